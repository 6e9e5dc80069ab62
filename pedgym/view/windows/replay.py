"""Playing recordings: the viewer, with a slider and steps backwards."""

import math
from collections.abc import Sequence

import numpy as np

from pedgym.engine.state import Array
from pedgym.formats.recording import Recording
from pedgym.view.backend import pygame
from pedgym.view.tracks import Moment, step_at
from pedgym.view.windows.timeline import Curve, Timeline
from pedgym.view.windows.viewer import Viewer, starting_speed


class RecordedTrack:
    def __init__(self, recording: Recording, title: str) -> None:
        self.scenario, self.title = recording.scenario, title
        self.end_seconds = recording.steps * self.scenario.step_seconds
        self._recording = recording
        self._moment: Moment = recording.snapshot(0), None, 1.0
        self._visits = np.zeros((self.scenario.height, self.scenario.width), np.int64)
        self._counted = 0  # the step up to which `_visits` counts

    def wind(self, seconds: float, deadline: float = math.inf) -> float:
        seconds = min(seconds, self.end_seconds)
        (step, share), (now, before, _) = step_at(self.scenario, seconds), self._moment
        if step != now.step:
            before = now if now.step == step - 1 else self._recording.snapshot(max(step - 1, 0))
            now = self._recording.snapshot(step)
        self._moment = now, before, share
        return seconds

    def moment(self) -> Moment:
        return self._moment

    def visits(self) -> Array:
        step = self._moment[0].step
        first, stop = sorted((self._counted, step))
        self._visits += np.sign(step - self._counted) * self._recording.visits(first, stop)
        self._counted = step
        return self._visits

    def restart(self) -> None:
        self.wind(0)


class Replay(Viewer):
    """One recording, or two side by side."""

    step_keys = "← →"

    def __init__(self, recordings: Sequence[Recording]) -> None:
        named = list(zip(recordings, _titles(recordings), strict=True))
        tracks = [RecordedTrack(recording, title) for recording, title in named]
        curves = [Curve(title, r.scenario.step_seconds, r.evacuated) for r, title in named]
        super().__init__(tracks, starting_speed(max(track.end_seconds for track in tracks)))
        self.timeline = Timeline(curves)
        self._is_sliding = False

    def handle(self, event: pygame.Event) -> None:
        if event.type == pygame.MOUSEBUTTONDOWN and event.button == pygame.BUTTON_LEFT:
            self._is_sliding = self.timeline.area.collidepoint(event.pos)
        elif event.type == pygame.MOUSEBUTTONUP and event.button == pygame.BUTTON_LEFT:
            self._is_sliding = False
        if self._is_sliding and event.type in (pygame.MOUSEBUTTONDOWN, pygame.MOUSEMOTION):
            steps = round(self.timeline.seconds_at(event.pos[0]) / self._step_seconds)
            self._wind(steps * self._step_seconds)
        else:
            super().handle(event)

    def tick(self, elapsed: float) -> None:
        if not self._is_sliding:
            super().tick(elapsed)

    def _press(self, key: int) -> None:
        if key == pygame.K_LEFT:
            self.paused = True
            self._wind((math.ceil(self._steps()) - 1) * self._step_seconds)
        elif key in (pygame.K_HOME, pygame.K_END):
            self._wind(0 if key == pygame.K_HOME else self.end_seconds)
        else:
            super()._press(key)

    def _controls_height(self) -> int:
        return self.timeline.height

    def _draw_controls(self, surface: pygame.Surface, top: int) -> None:
        self.timeline.draw(surface, top, self.seconds)


def _titles(recordings: Sequence[Recording]) -> list[str]:
    """What was run; or the files, where that does not tell the recordings apart."""

    def described(recording: Recording) -> str:
        seed = "" if recording.seed is None else f"seed {recording.seed}"
        return ", ".join(filter(None, (recording.scenario.name, recording.title, seed)))

    titles = [described(recording) for recording in recordings]
    names = [recording.path.name for recording in recordings]
    paths = [str(recording.path) for recording in recordings]
    return next((each for each in (titles, names) if len(set(each) - {""}) == len(each)), paths)
