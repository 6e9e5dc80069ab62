"""Playing recordings."""

import math
from collections.abc import Sequence

import numpy as np

from pedgym.draw.seekable import Moment, step_at
from pedgym.engine.state import Array
from pedgym.formats.recording import Recording
from pedgym.windows.timeline import Curve, Timeline
from pedgym.windows.viewer import Viewer, starting_speed


class RecordedRun:
    def __init__(self, recording: Recording, title: str) -> None:
        self.scenario, self.title = recording.scenario, title
        self.end_seconds = recording.steps * self.scenario.step_seconds
        self._recording = recording
        self._moment: Moment = recording.snapshot(0), None, 1.0
        self._visits = np.zeros((self.scenario.height, self.scenario.width), np.int64)
        self._counted = 0  # the step up to which `_visits` counts

    def seek(self, seconds: float, deadline: float = math.inf) -> float:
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
        self.seek(0)


class Replay(Viewer):
    """One recording, or two side by side."""

    def __init__(self, recordings: Sequence[Recording]) -> None:
        named = list(zip(recordings, _titles(recordings), strict=True))
        runs = [RecordedRun(recording, title) for recording, title in named]
        curves = [Curve(title, r.scenario.step_seconds, r.evacuated) for r, title in named]
        timeline = Timeline(curves)
        super().__init__(runs, starting_speed(timeline.end_seconds), timeline=timeline)


def _titles(recordings: Sequence[Recording]) -> list[str]:
    """What was run; or the files, where that does not tell the recordings apart."""

    def described(recording: Recording) -> str:
        seed = "" if recording.seed is None else f"seed {recording.seed}"
        return ", ".join(filter(None, (recording.scenario.name, recording.title, seed)))

    titles = [described(recording) for recording in recordings]
    names = [recording.path.name for recording in recordings]
    paths = [str(recording.path) for recording in recordings]
    return next((each for each in (titles, names) if len(set(each) - {""}) == len(each)), paths)
