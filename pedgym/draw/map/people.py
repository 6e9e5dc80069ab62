"""Drawing people: a disc, or an arrowhead with a heading; hollow when unhappy or waiting."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from pedgym.draw import theme
from pedgym.draw.backend import pygame
from pedgym.draw.map.camera import Camera, clipped
from pedgym.draw.map.labels import FINE, large_image, shrunk
from pedgym.draw.map.motion import DrawnPeople
from pedgym.draw.scene import NOWHERE
from pedgym.engine.state import EXIT_LETTERS

_SPRITES_FROM = 4  # pixels a cell; below, a person is a square of pixels
_OPACITIES = 8
_MOST_RINGS = 8  # more marked people than this get their colour alone
_BY_DESTINATION = (*map(theme.exit_colour, EXIT_LETTERS), theme.NO_EXIT)  # from exit A, which is 1
_ARROWHEAD = ((0.97, 0.5), (0.07, 0.93), (0.2, 0.5), (0.07, 0.07))
DEGREES = {"east": 0, "north": 90, "west": 180, "south": 270}


def draw_people(
    surface: pygame.Surface, camera: Camera, drawn: DrawnPeople, headings: Sequence[str | None] = ()
) -> None:
    """Draw those who are in sight. `headings` has an entry for each group, or none at all."""
    area, scale = camera.viewport.clip(surface.get_clip()), camera.scale
    x = (drawn.positions[:, 0] + 0.5) * scale + camera.left
    y = (drawn.positions[:, 1] + 0.5) * scale + camera.top
    seen = (x > area.left - scale) & (x < area.right + scale)
    seen &= (y > area.top - scale) & (y < area.bottom + scale)
    if not seen.all():
        drawn, x, y = drawn.only(seen), x[seen], y[seen]
    if not (len(x) and area):
        return
    with clipped(surface, area):
        if scale < _SPRITES_FROM:
            _draw_squares(surface, drawn, x, y, max(1, round(scale)))
        else:
            _draw_sprites(surface, drawn, x, y, round(scale), headings)
        if np.count_nonzero(drawn.marked) <= _MOST_RINGS:
            ring = _ring(max(18, round(scale) + 8))
            for centre in zip(x[drawn.marked], y[drawn.marked], strict=True):
                surface.blit(ring, [round(value - ring.width / 2) for value in centre])


@lru_cache(maxsize=1024)
def sprite(
    size: int, colour: theme.Colour, heading: str | None, hollow: bool = False, alpha: int = 255
) -> pygame.Surface:
    """One person, `size` pixels square. Do not alter it."""
    side = size * FINE
    rim = colour if hollow else theme.mix(colour, theme.INK, 0.35)
    if colour == theme.AGENT:
        rim = theme.INK
    image, pen = large_image(size, rim)
    fill = theme.mix(theme.WHITE, colour, 0.12) if hollow else colour
    width = round(side * (0.14 if hollow else 0.05 if size >= 8 else 0))
    if heading is None:
        pen.ellipse((side * 0.08, side * 0.08, side * 0.92 - 1, side * 0.92 - 1), fill, rim, width)
    else:
        pen.polygon([(x * side, y * side) for x, y in _ARROWHEAD], fill, rim, width)
        image = image.rotate(DEGREES[heading])
    image.putalpha(image.getchannel("A").point(lambda value: value * alpha // 255))
    return shrunk(image)


@lru_cache(maxsize=16)
def _ring(size: int) -> pygame.Surface:
    (image, pen), last = large_image(size, theme.INK), size * FINE - 1
    pen.ellipse((0, 0, last, last), None, theme.INK, 4 * FINE)
    pen.ellipse((FINE, FINE, last - FINE, last - FINE), None, theme.AGENT, 2 * FINE)
    return shrunk(image)


def _draw_sprites(
    surface: pygame.Surface,
    drawn: DrawnPeople,
    x: np.ndarray,
    y: np.ndarray,
    size: int,
    headings: Sequence[str | None],
) -> None:
    fades = np.ceil(drawn.opacity * _OPACITIES).astype(np.int64)
    kinds = drawn.groups * (NOWHERE + 1) + drawn.bound_for
    looks = ((kinds * 2 + drawn.marked) * 2 + drawn.hollow) * (_OPACITIES + 1) + fades
    corners = np.floor(np.stack([x, y], axis=1) - size / 2 + 0.5).astype(np.int64)
    for look, first in zip(*np.unique(looks, return_index=True), strict=True):
        group, bound_for = int(drawn.groups[first]), int(drawn.bound_for[first])
        colour = _BY_DESTINATION[bound_for - 1] if bound_for else theme.group_colour(group)
        image = sprite(
            size,
            theme.AGENT if drawn.marked[first] else colour,
            headings[group] if group < len(headings) else None,
            bool(drawn.hollow[first]),
            255 * int(fades[first]) // _OPACITIES,
        )
        surface.fblits([(image, corner) for corner in corners[looks == look].tolist()])


def _draw_squares(
    surface: pygame.Surface, drawn: DrawnPeople, x: np.ndarray, y: np.ndarray, size: int
) -> None:
    kinds, colours = drawn.bound_for - 1, list(_BY_DESTINATION)
    if not drawn.bound_for.all():
        kinds, colours = drawn.groups, [*map(theme.group_colour, range(drawn.groups.max() + 1))]
    pale = [theme.mix(colour, theme.WHITE, 0.55) for colour in colours]
    palette = np.array([surface.map_rgb(c) & 0xFFFFFFFF for c in (*colours, *pale, theme.AGENT)])
    values = palette[np.where(drawn.marked, -1, kinds + len(colours) * drawn.hollow)]
    area, pixels = surface.get_clip(), pygame.surfarray.pixels2d(surface)
    left, top = (np.floor(centres - size / 2 + 0.5).astype(np.intp) for centres in (x, y))
    for dx, dy in np.ndindex(size, size):
        columns = (left + dx).clip(area.left, area.right - 1)
        pixels[columns, (top + dy).clip(area.top, area.bottom - 1)] = values
