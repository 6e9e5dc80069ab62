"""Drawing signs: an exit's letter on its colour, with an arrow along the way there."""

import math
from collections.abc import Sequence
from functools import lru_cache

import numpy as np
from PIL import Image

from pedgym.draw import theme
from pedgym.draw.backend import pygame
from pedgym.draw.map.camera import Camera, clipped
from pedgym.draw.map.labels import FINE, large_image, shrunk, write
from pedgym.draw.map.tiles import paint
from pedgym.draw.scene import DrawnSign
from pedgym.engine.state import Array

_LETTERED_FROM = 12  # pixels
_TURN = 15  # degrees to which arrows are rounded
_ARROW = ((0, 0.2), (0.68, 0.2), (0.68, 0.46), (1.24, 0), (0.68, -0.46), (0.68, -0.2), (0, -0.2))
_REACH = 1.35  # of the picture from its centre, in widths of the disc


def draw_signs(
    surface: pygame.Surface, camera: Camera, signs: Sequence[DrawnSign], cells: int
) -> None:
    """`cells` is the size of the map. Signs that are close on the screen are drawn smaller."""
    if not signs:
        return
    spacing = math.sqrt(cells / len(signs)) * camera.scale
    size = round(max(min(max(1.2 * camera.scale, 17), 32, spacing / 2.5), 4))
    with clipped(surface, camera.viewport):
        for (x, y), shows, degrees in signs:
            turned = None if degrees is None else round(degrees / _TURN) * _TURN
            image = sign_picture(size, shows, turned)
            surface.blit(image, image.get_rect(center=camera.to_screen(x + 0.5, y + 0.5)))


def draw_zone(surface: pygame.Surface, camera: Camera, is_ruled: Array) -> None:
    """Outline the floor that one sign rules, given by row and column."""
    pixels, area = camera.project(is_ruled)
    if pixels.size:
        wide = np.pad(pixels, 2)
        inside = wide[4:, 4:] & wide[4:, :-4] & wide[:-4, 4:] & wide[:-4, :-4]
        paint(surface, pixels & ~inside, area, [theme.FLOOR, theme.AGENT])


@lru_cache(maxsize=1024)
def sign_picture(size: int, shows: str, degrees: int | None) -> pygame.Surface:
    """Centred, with a disc `size` pixels wide. Without a way it is pale. Do not alter it."""
    middle, unit = math.ceil(size * _REACH) * FINE, size * FINE
    image, pen = large_image(2 * middle // FINE, theme.WHITE)
    colour = theme.exit_colour(shows) if shows else theme.MUTED
    disc, halo = ([middle - r] * 2 + [middle + r] * 2 for r in (unit / 2, unit / 2 + 1.5 * FINE))
    if not shows:
        diamond = middle, middle, 0.34 * unit
        pen.regular_polygon(diamond, 4, 45, theme.WHITE, theme.MUTED, FINE)
    elif degrees is None:
        pen.ellipse(disc, theme.WHITE, colour, FINE)
    else:
        arrow = [(middle + x * unit, middle + y * unit) for x, y in _ARROW]
        pen.line([*arrow, arrow[0]], theme.WHITE, 3 * FINE, "curve")
        pen.ellipse(halo, theme.WHITE)
        pen.polygon(arrow, theme.INK)
        pen.ellipse(disc, colour, theme.INK, FINE)
        image = image.rotate(degrees, Image.Resampling.BILINEAR)
    picture = shrunk(image).copy()
    if shows and size >= _LETTERED_FROM:
        ink = theme.MUTED if degrees is None else theme.ink_on(colour)
        write(picture, shows, round(size * 0.68), ink, "bold", center=picture.get_rect().center)
    return picture
