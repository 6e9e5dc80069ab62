"""A small chart of curves against time."""

import math
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from pedgym.draw import theme
from pedgym.draw.backend import pygame
from pedgym.draw.map.labels import label, write
from pedgym.draw.map.overlays import ticks
from pedgym.engine.state import Floats
from pedgym.study.curves import Band

from ..controls import style

_FINE = 3  # curves are drawn this much too large and shrunk, which smooths them


class Line(NamedTuple):
    name: str
    band: Band
    colour: theme.Colour


@lru_cache(maxsize=2)
def chart(
    size: tuple[int, int], lines: Sequence[Line]
) -> tuple[pygame.Surface, pygame.Rect, float]:
    """The picture, the part of it that holds the curves, and the seconds at that part's end."""
    end = max(float(line.band.seconds[-1]) for line in lines) or 1.0
    top = max(math.ceil(line.band.high[-1]) for line in lines) or 1
    surface, left = pygame.Surface(size, depth=32), label(f"{top:,}", 11).width + 6
    surface.fill(style.PANEL)
    plot = pygame.Rect(left, 4, size[0] - left - 2, size[1] - 24)
    fine = pygame.Surface((plot.width * _FINE, plot.height * _FINE), depth=32)
    fine.fill(theme.WHITE)

    def points(seconds: Floats, people: Floats) -> list[list[float]]:
        y = 2 * _FINE + (1 - people / top) * (fine.height - 4 * _FINE)
        return np.stack([seconds / end * (fine.width - 1), y], axis=1).tolist()

    for tick in ticks(end, plot.width, 48):
        x = tick / end * plot.width
        fine.fill(theme.BACKGROUND, (x * _FINE, 0, _FINE, fine.height))
        words = label(f"{tick:,.8g} s", 11, theme.MUTED)
        surface.blit(
            words, words.get_rect(midtop=(plot.left + x, plot.bottom + 2)).clamp(surface.get_rect())
        )
    for _, band, colour in reversed(lines):
        rim = points(band.seconds, band.low) + points(band.seconds, band.high)[::-1]
        pygame.draw.polygon(fine, theme.mix(theme.WHITE, colour, 0.2), rim)
    for _, band, colour in reversed(lines):
        pygame.draw.lines(fine, colour, False, points(band.seconds, band.mean), 2 * _FINE)
    surface.blit(pygame.transform.smoothscale(fine, plot.size), plot)
    pygame.draw.rect(surface, style.BORDER, plot, 1)
    write(surface, f"{top:,}", 11, theme.MUTED, midright=(left - 5, plot.top + 4))
    write(surface, "0", 11, theme.MUTED, midright=(left - 5, plot.bottom - 4))
    for k, (name, _, colour) in enumerate(lines if len(lines) > 1 else ()):
        corner = plot.right - 7, plot.bottom - 3 - 16 * (len(lines) - 1 - k)
        write(surface, name, 12, colour, "bold", plot.width // 2, bottomright=corner)
    return surface, plot, end
