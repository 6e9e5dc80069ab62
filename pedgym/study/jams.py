"""The map of jams: how dense the crowd gets round each cell."""

import numpy as np

from pedgym.engine.state import Array
from pedgym.scenario import Scenario
from pedgym.scenario.plan import Plan

JAM_RUNS = 12  # a map of jams is made from this many runs
LOOK_SECONDS = 0.5  # between two looks at the crowd
LOOKS = 6  # that are averaged, so that a group which only walks past is no jam
_SQUARE_METRES = 1.2  # the side of the square in which people are counted
_MOST_REACH = 4  # cells


class JamMeter:
    """The people on the floor of a square round each cell, at their most, averaged over runs.

    Only cells that someone stood on are worked out, so an empty map costs nothing.
    """

    def __init__(self, scenario: Scenario) -> None:
        size = scenario.cell_size
        self._reach = reach = min(max(round((_SQUARE_METRES / size - 1) / 2), 0), _MOST_REACH)
        self._area = np.pad(~Plan(scenario).walls, reach) * np.float32(size**2)
        span = np.arange(-reach, reach + 1)
        self._around = np.add.outer(span * self._area.shape[1], span).ravel()
        self._looks: list[Array] = []
        self._counts, self._peak, self._sum = np.zeros((3, self._area.size), np.float32)
        self.every = max(round(LOOK_SECONDS / scenario.step_seconds), 1)  # steps between looks
        self.runs = 0

    def look(self, positions: Array) -> None:
        x, y = positions.T + self._reach
        self._looks.append(y * self._area.shape[1] + x)
        self._counts[self._looks[-1]] += 1
        if len(self._looks) > LOOKS:
            self._counts[self._looks.pop(0)] -= 1
        cells = self._looks[-1]
        square = cells[:, None] + self._around
        density = self._counts[square].sum(axis=1) / self._area.ravel()[square].sum(axis=1) / LOOKS
        self._peak[cells] = np.maximum(self._peak[cells], density)

    def end_run(self) -> None:
        self._sum += self._peak
        self._peak[:] = self._counts[:] = 0
        self._looks, self.runs = [], self.runs + 1

    def densities(self) -> Array:
        """People/m² by row and column."""
        (height, width), reach = self._area.shape, self._reach
        mean = self._sum.reshape(height, width) / max(self.runs, 1)
        return mean[reach : height - reach, reach : width - reach]
