"""Drawing what lies on the floor: stairs, slow floor and smoke."""

from collections.abc import Mapping
from functools import lru_cache

import numpy as np

from pedgym.draw import theme
from pedgym.draw.backend import pygame
from pedgym.draw.map.camera import Camera, clipped
from pedgym.draw.map.labels import large_image, shrunk
from pedgym.draw.map.people import DEGREES
from pedgym.draw.map.tiles import middles, paint, shade
from pedgym.engine.state import Array

_SHADES = 6
SMOKE_SHADES = [theme.mix(theme.WHITE, theme.SMOKE, k / _SHADES) for k in range(_SHADES + 1)]

_PATTERN_FROM = 5  # pixels a cell
_MOST_ARROWS = 60
_ARROW = ((5, 38), (50, 38), (50, 14), (97, 50), (50, 86), (50, 62), (5, 62))  # per cent


def draw_areas(
    surface: pygame.Surface,
    camera: Camera,
    tiles: Array,
    areas: Mapping[str, str | None],
    *,
    tinted: bool = True,
) -> None:
    """`areas` gives a patch's letter its way up, or None for slow floor.

    Stairs get treads and an arrow that points up them, and slow floor gets dots.
    """
    rows, columns = camera.visible(*tiles.shape[::-1])
    seen, scale = tiles[rows, columns], camera.scale
    with clipped(surface, camera.viewport):
        for way_up in dict.fromkeys(areas.values()):
            is_of_kind = np.zeros(256, np.uint8)
            is_of_kind[[ord(letter) for letter in areas if areas[letter] == way_up]] = 1
            cells = is_of_kind[seen]
            pixels, area = camera.project_part(cells, rows, columns)
            if not pixels.any():
                continue
            if tinted:
                paint(surface, pixels, area, [theme.FLOOR, _tint(way_up)])
            y, x = np.nonzero(cells)
            x, y = x + columns.start, y + rows.start
            if scale >= _PATTERN_FROM:
                corners = np.ceil(np.stack([x, y], 1) * scale + (camera.left, camera.top) - 0.5)
                image = _pattern(int(np.ceil(scale)), way_up)
                surface.fblits([(image, corner) for corner in corners.tolist()])
            if way_up and scale >= 1:
                arrow = _arrow(round(min(max(2.6 * scale, 14), 40, 6 * scale)), way_up)
                for left, top in list(middles(x, y, 1, 1))[:_MOST_ARROWS]:
                    centre = camera.to_screen(left + 0.5, top + 0.5)
                    surface.blit(arrow, arrow.get_rect(center=centre))


def draw_smoke(surface: pygame.Surface, camera: Camera, smoke: Array) -> None:
    """Darken what is there. `smoke` is by row and column, from 0 to 1 for the thickest."""
    shades = camera.project(smoke, lambda seen: np.ceil(seen.clip(0, 1) * _SHADES).astype(np.uint8))
    shade(surface, *shades, SMOKE_SHADES)


def area_icon(size: int, way_up: str | None) -> pygame.Surface:
    """For a legend."""
    icon = pygame.Surface((size, size), depth=32)
    icon.fill(_tint(way_up))
    for corner in np.ndindex(2, 2):
        icon.blit(_pattern(size // 2, way_up), np.multiply(corner, size // 2).tolist())
    if way_up:
        icon.blit(_arrow(size, way_up))
    pygame.draw.rect(icon, _ink(way_up), icon.get_rect(), 1)
    return icon


def _tint(way_up: str | None) -> theme.Colour:
    return theme.STAIRS if way_up else theme.SLOW


def _ink(way_up: str | None) -> theme.Colour:
    return theme.mix(_tint(way_up), theme.INK, 0.3)


@lru_cache(maxsize=32)
def _pattern(size: int, way_up: str | None) -> pygame.Surface:
    cell, dot = pygame.Surface((size, size), pygame.SRCALPHA), max(round(size / 6), 1)
    if way_up is None:
        cell.fill(_ink(way_up), ((size - dot) // 2, (size - dot) // 2, dot, dot))
    else:
        cell.fill(_ink(way_up), (0, 0, size, 1) if DEGREES[way_up] % 180 else (0, 0, 1, size))
    return cell


@lru_cache(maxsize=32)
def _arrow(size: int, way_up: str) -> pygame.Surface:
    image, pen = large_image(size, theme.MUTED)
    pen.polygon([(x / 100 * image.width, y / 100 * image.width) for x, y in _ARROW], theme.MUTED)
    return shrunk(image.rotate(DEGREES[way_up]))
