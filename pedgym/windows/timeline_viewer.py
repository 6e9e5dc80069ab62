"""The viewer for runs whose ends are known: with their curves, a slider and steps backwards."""

import math
from collections.abc import Sequence

from pedgym.draw.backend import pygame
from pedgym.draw.seekable import SeekableRun
from pedgym.windows.timeline import Curve, Timeline
from pedgym.windows.viewer import Viewer, starting_speed


class TimelineViewer(Viewer):
    """Some runs side by side, above a curve for each."""

    step_keys = "← →"

    def __init__(self, runs: Sequence[SeekableRun], curves: Sequence[Curve]) -> None:
        super().__init__(runs, starting_speed(max(curve.end_seconds for curve in curves)))
        self.timeline = Timeline(curves)
        self._is_sliding = False

    def handle(self, event: pygame.Event) -> None:
        if event.type == pygame.MOUSEBUTTONDOWN and event.button == pygame.BUTTON_LEFT:
            self._is_sliding = self.timeline.area.collidepoint(event.pos)
        elif event.type == pygame.MOUSEBUTTONUP and event.button == pygame.BUTTON_LEFT:
            self._is_sliding = False
        if self._is_sliding and event.type in (pygame.MOUSEBUTTONDOWN, pygame.MOUSEMOTION):
            steps = round(self.timeline.seconds_at(event.pos[0]) / self._step_seconds)
            self._seek(steps * self._step_seconds)
        else:
            super().handle(event)

    def tick(self, elapsed: float) -> None:
        if not self._is_sliding:
            super().tick(elapsed)

    def _press(self, key: int) -> None:
        if key == pygame.K_LEFT:
            self.paused = True
            self._seek((math.ceil(self._steps()) - 1) * self._step_seconds)
        elif key in (pygame.K_HOME, pygame.K_END):
            self._seek(0 if key == pygame.K_HOME else self.end_seconds)
        else:
            super()._press(key)

    def _controls_height(self) -> int:
        return self.timeline.height

    def _draw_controls(self, surface: pygame.Surface, top: int) -> None:
        self.timeline.draw(surface, top, self.seconds)
