"""Marking the edges of a map that are joined."""

from pedgym.draw import theme
from pedgym.draw.backend import pygame
from pedgym.draw.map.camera import Camera, clipped

_DASH = 6  # pixels
_ARROW = 5


def draw_seams(
    surface: pygame.Surface, camera: Camera, width: int, height: int, wraps: tuple[bool, bool]
) -> None:
    """A dashed line just outside each joined edge, with arrowheads that point through it."""
    whole = camera.rect_of(0, 0, width, height)
    seen = whole.clip(camera.viewport)
    if not seen:
        return
    sides = [(0, whole.left - 2, -1), (0, whole.right + 1, 1)] * wraps[0]
    sides += [(1, whole.top - 2, -1), (1, whole.bottom + 1, 1)] * wraps[1]
    with clipped(surface, camera.viewport):
        for axis, edge, outwards in sides:
            order = -1 if axis else 1  # points are written across the edge, then along it
            first, last = (seen.left, seen.right) if axis else (seen.top, seen.bottom)
            for along in range(first, last, 2 * _DASH):
                start, end = (edge, along), (edge, min(along + _DASH, last) - 1)
                pygame.draw.line(surface, theme.PURPLE, start[::order], end[::order], 2)
            middle = (first + last) // 2
            for gap, share in ((5, 0.0), (11, 0.45)):
                foot = edge + outwards * gap
                tip = foot + outwards * _ARROW, middle
                points = (foot, middle - _ARROW), tip, (foot, middle + _ARROW)
                colour = theme.mix(theme.PURPLE, theme.BACKGROUND, share)
                pygame.draw.lines(surface, colour, False, [p[::order] for p in points], 2)
