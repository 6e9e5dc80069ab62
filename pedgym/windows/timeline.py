"""The time slider under the evacuation curves."""

from collections.abc import Sequence
from itertools import cycle
from typing import NamedTuple

import numpy as np

from pedgym.draw import theme
from pedgym.draw.backend import pygame
from pedgym.draw.map.labels import write
from pedgym.draw.map.overlays import ticks
from pedgym.draw.map.people import sprite
from pedgym.engine.state import Array

# The first two are apart from the groups' colours, and from each other for all eyes.
_COLOURS = theme.EXIT, theme.PURPLE, theme.ALERT, theme.INK, *map(theme.group_colour, (0, 2, 4, 3))
_NAMES_IN_A_COLUMN = 4
_PLOT, _SLIDER = 84, 44
_LEFT, _RIGHT = 68, 36
_FINE = 3  # curves are drawn this much too large and shrunk, which smooths them


class Curve(NamedTuple):
    title: str
    step_seconds: float
    evacuated: Array  # by step, from 0

    def at(self, seconds: Array | float) -> Array:
        steps = np.floor(np.asarray(seconds) / self.step_seconds + 1e-6).astype(np.intp)
        return self.evacuated.take(steps, mode="clip")

    @property
    def end_seconds(self) -> float:
        return (len(self.evacuated) - 1) * self.step_seconds


class Timeline:
    """Where nobody ever leaves there is no curve, and only the slider."""

    def __init__(self, curves: Sequence[Curve]) -> None:
        self.area = pygame.Rect(0, 0, 0, 0)
        self.curves = curves
        self.end_seconds = max(curve.end_seconds for curve in curves) or 1.0
        self._most = max(int(curve.evacuated[-1]) for curve in curves)
        self.height = _SLIDER + _PLOT * (self._most > 0)
        self._backdrop = pygame.Surface((0, 0))

    def seconds_at(self, x: float) -> float:
        plot = self._plot()
        return min(max((x - plot.left) / plot.width, 0), 1) * self.end_seconds

    def draw(self, surface: pygame.Surface, top: int, seconds: float) -> None:
        self.area = pygame.Rect(0, top, surface.width, self.height)
        if self._backdrop.size != self.area.size:
            self._backdrop = self._draw_backdrop()
        surface.blit(self._backdrop, self.area)
        plot = self._plot().move(0, top)
        x, rail = round(plot.left + seconds / self.end_seconds * plot.width), _rail(plot)
        pygame.draw.rect(surface, theme.WALL, (*rail.topleft, x - rail.left, rail.height), 0, 3)
        if self._most:
            pygame.draw.line(surface, theme.MUTED, (x, plot.top), (x, rail.top))
            for curve, colour in zip(self.curves, cycle(_COLOURS)):
                y = plot.bottom - int(curve.at(seconds)) / self._most * plot.height
                surface.blit(sprite(10, colour, None), (x - 5, round(y) - 5))
        surface.blit(sprite(18, theme.WALL, None, hollow=True), (x - 9, rail.centery - 9))

    def _plot(self) -> pygame.Rect:
        """Relative to the area."""
        return pygame.Rect(
            _LEFT, 6, max(self.area.width - _LEFT - _RIGHT, 2), self.height - _SLIDER
        )

    def _draw_backdrop(self) -> pygame.Surface:
        surface, plot = pygame.Surface(self.area.size, depth=32), self._plot()
        surface.fill(theme.BACKGROUND)
        rail = _rail(plot)
        pygame.draw.rect(surface, theme.mix(theme.BAR, theme.INK, 0.12), rail, 0, 3)
        for tick in ticks(self.end_seconds, plot.width, 70):
            x = plot.left + tick / self.end_seconds * plot.width
            write(surface, f"{tick:,.8g} s", 11, theme.MUTED, midtop=(x, rail.bottom + 5))
        if self._most:
            surface.blit(self._draw_curves(plot.size), plot)
            for text, y in ((f"{self._most:,}", plot.top + 5), ("0", plot.bottom - 5)):
                write(surface, text, 11, theme.MUTED, midright=(plot.left - 8, y))
            write(surface, "out", 11, theme.MUTED, midright=(plot.left - 8, plot.centery))
            for k, (curve, colour) in enumerate(zip(self.curves, cycle(_COLOURS))):
                name = curve.title if len(self.curves) > 1 else "Evacuation curve"
                column, row = divmod(k, _NAMES_IN_A_COLUMN)
                room = plot.width // (3 if len(self.curves) <= _NAMES_IN_A_COLUMN else 6)
                corner = plot.left + 8 + column * (room + 8), plot.top + 3 + 16 * row
                write(surface, name, 12, colour, "bold", room, topleft=corner)
        return surface

    def _draw_curves(self, size: tuple[int, int]) -> pygame.Surface:
        fine = pygame.Surface((size[0] * _FINE, size[1] * _FINE), depth=32)
        fine.fill(theme.FLOOR)
        for curve, colour in zip(self.curves, cycle(_COLOURS)):
            seconds = np.linspace(0, curve.end_seconds, size[0])
            x = seconds / self.end_seconds * (fine.width - 1)
            y = _FINE + (1 - curve.at(seconds) / self._most) * (fine.height - 2 * _FINE)
            pygame.draw.lines(fine, colour, False, np.stack([x, y], axis=1).tolist(), 2 * _FINE)
        return pygame.transform.smoothscale(fine, size)


def _rail(plot: pygame.Rect) -> pygame.Rect:
    return pygame.Rect(plot.left, plot.bottom + 8, plot.width, 6)
