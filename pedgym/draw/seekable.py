"""Runs as the viewer and the GIF writer see them: something that can go to any time."""

import math
import time
from typing import Protocol

import numpy as np

from pedgym.arguments import whole_number
from pedgym.engine.state import Array
from pedgym.scenario import Scenario
from pedgym.scenario.plan import is_evacuation
from pedgym.sim.simulation import Simulation
from pedgym.sim.snapshots import Snapshot

Moment = tuple[Snapshot, Snapshot | None, float]  # a step, the one before, the share made of it

WORK_SECONDS = 0.025  # of simulating in a frame; a run that needs more slows down
_TRIAL_UPDATES = 20_000_000
_LARGEST_TRIAL_MAP = 2**20  # cells; up to here the static field is cached


class SeekableRun(Protocol):
    scenario: Scenario
    title: str

    @property
    def end_seconds(self) -> float:
        """When the run ends. It may turn out to end sooner."""

    def seek(self, seconds: float, deadline: float = math.inf) -> float:
        """Go to a time, and return it; or an earlier one, if `time.monotonic` passes `deadline`."""

    def moment(self) -> Moment: ...

    def visits(self) -> Array:
        """By row and column, the steps so far at whose start someone stood there."""

    def restart(self) -> None: ...


def step_at(scenario: Scenario, seconds: float) -> tuple[int, float]:
    """The step that is under way at a time, and the share made of it, which is never 0."""
    steps = round(seconds / scenario.step_seconds, 6)
    return math.ceil(steps), steps - math.ceil(steps) + 1


class LiveRun:
    """A simulation, which goes back by starting again. Time counts from when it was handed in."""

    _now: Snapshot
    _before: Snapshot | None

    def __init__(
        self, sim: Simulation, steps: int | None, title: str | None = None, *, visits: bool = True
    ) -> None:
        self.scenario = sim.scenario
        self.title = sim.scenario.name if title is None else title
        self._sim, self._counts_visits = sim, visits
        self._steps = None if steps is None else whole_number(steps, "steps")
        self._begin()

    @property
    def end_seconds(self) -> float:
        return (self._last - self._first) * self.scenario.step_seconds

    def seek(self, seconds: float, deadline: float = math.inf) -> float:
        if self._first + step_at(self.scenario, seconds)[0] < self._sim.steps:
            self.restart()
        sim, (step, self._share) = self._sim, step_at(self.scenario, seconds)
        target = min(self._first + step, self._last)
        if sim.steps < target:
            while sim.steps < min(target - 1, self._last) and time.monotonic() < deadline:
                self._advance(1 if self._counts_visits else target - 1 - sim.steps)
            self._before = self._now if self._now.step == sim.steps else sim.snapshot()
            self._advance(1)
            self._now = sim.snapshot()
        if sim.steps == self._first + step:
            return seconds
        self._share = 1.0
        return (sim.steps - self._first) * self.scenario.step_seconds

    def moment(self) -> Moment:
        return self._now, self._before, self._share

    def visits(self) -> Array:
        return self._visits

    def restart(self) -> None:
        self._sim.reset(self._sim.seed)
        self._begin()

    def expected_seconds(self) -> float | None:
        """Roughly how long the run lasts, from a short trial of the rule. None if it has no end."""
        scenario, most = self.scenario, self._last - self._first
        if not is_evacuation(scenario):
            return self.end_seconds if self._steps is not None else None
        if scenario.width * scenario.height > _LARGEST_TRIAL_MAP:
            return min(most, 2 * (scenario.width + scenario.height)) * scenario.step_seconds
        trial = Simulation(scenario, self._sim.seed)
        result = trial.run(min(self._last, _TRIAL_UPDATES // (len(trial.ids) + 100) + 1))
        steps = result.steps * result.people / max(result.evacuated, 1) - self._first
        return min(max(steps, 1), most) * scenario.step_seconds

    def _begin(self) -> None:
        sim, scenario = self._sim, self.scenario
        self._first = sim.steps
        last = sim.max_steps if self._steps is None else sim.steps + self._steps
        self._last = sim.steps if sim.finished else min(last, scenario.max_steps or last)
        self._last = max(self._last, self._first)
        self._now, self._share = sim.snapshot(), 1.0
        self._before = None
        self._visits = np.zeros((scenario.height, scenario.width), np.int32)

    def _advance(self, steps: int) -> None:
        sim, target = self._sim, self._sim.steps + steps
        if sim.steps >= self._last:
            return
        if self._counts_visits:
            x, y = sim.cells.T
            self._visits[y, x] += 1
        if steps == 1:
            sim.step()
        else:
            sim.run(steps)
        if sim.finished or sim.steps < target:
            self._last = sim.steps
