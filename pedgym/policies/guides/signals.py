"""A building's signs during a run: what a guide sees there, and what it makes them show."""

import math
from numbers import Real
from weakref import WeakKeyDictionary

import numpy as np

from pedgym.engine.state import WALL, Array
from pedgym.errors import PedgymError
from pedgym.jit import Unchecked
from pedgym.policies.guides.base import Briefing, FixedSigns, Guide, masks_of
from pedgym.policies.guides.quickest import Quickest
from pedgym.scenario import Scenario
from pedgym.scenario.plan import Plan
from pedgym.sim.worlds import Worlds, WorldView
from pedgym.stepping.signs.table import FEATURES, HALVES, SMOKE, survey
from pedgym.stepping.signs.ways import SignWays, sign_ways

INTERVAL = 2.0  # seconds between a guide's decisions
PLANES = "walls", "exits", "people", "sent_to", "smoke", "shown"

_outlooks: WeakKeyDictionary[Scenario, SignWays] = WeakKeyDictionary()


def checked_interval(seconds: object) -> float:
    if (
        isinstance(seconds, bool)
        or not isinstance(seconds, Real)
        or not 0 < float(seconds) < math.inf
    ):
        raise PedgymError(f"interval must be a number of seconds above 0, not {seconds!r}.")
    return float(seconds)


class Signals:
    """The signs of some worlds of one scenario. Its callers hold the worlds' guard."""

    def __init__(self, core: Worlds, interval: float = INTERVAL) -> None:
        self._core, scenario = core, core.scenario
        self.steps = max(round(scenario.in_steps(min(checked_interval(interval), 1e6))), 1)
        # One look-up: the entry goes with the first of all equal scenarios, at any moment.
        self._outlook = outlook = _outlooks.get(scenario) or sign_ways(scenario, core.layout)
        _outlooks[scenario] = outlook
        self.shape = len(outlook.cells), len(outlook.exits), len(FEATURES)
        self._numbers = np.array([0, *outlook.exits], np.uint8)  # the engine's, by action
        self._sums, self._survey = np.zeros(self.shape, np.int64), Unchecked(survey)

    def table(self, w: int = 0) -> Array:
        return self._tables([w], is_whole=True)[0]

    def planes(self, w: int = 0) -> Array:
        """See PLANES. An exit is shown as its number over the number of exits."""
        layout, state, world = self._core.layout, self._core.state, WorldView(self._core, w)
        shares = np.zeros(256, np.float32)
        shares[self._numbers] = np.arange(len(self._numbers)) / self.shape[1]
        planes = np.zeros((len(PLANES), layout.height + 2, layout.stride), np.float32)
        walls, exits, _, _, _, shown = planes.reshape(len(PLANES), -1)
        walls[:], exits[:] = layout.empty == WALL, shares[layout.exit]
        shown[:] = shares[state.shown[w]][layout.features.sign_at] * (1 - walls)
        planes, people, smoke = planes[:, 1:-1, 1:-1].copy(), world.snapshot().present, world.smoke
        x, y = people.positions.T
        planes[0, Plan(world.scenario).cells_of(world.closed)] = 1
        planes[2, y, x], planes[3, y, x] = 1, shares[people.sent_to]
        planes[4] = smoke / (smoke + HALVES[SMOKE])
        return planes

    def show(self, actions: Array, w: int = 0) -> None:
        """People notice a change during the next step."""
        numbers, shown = self._numbers[actions], self._core.state.shown[w, :-1]
        if numbers.tobytes() != shown.tobytes():
            shown[:], self._core.clock["must_route"][w] = numbers, True

    def consult(self, guide: Guide, worlds: list[int]) -> None:
        """Let a guide set the signs of those worlds. Our own get only what they read."""
        if isinstance(guide, FixedSigns):
            chosen = guide.for_signs(len(worlds), self.shape[0])
        elif isinstance(guide, Quickest):
            chosen = guide.direct(self._tables(worlds, is_whole=False))
        else:
            clock, tables = self._core.clock, self._tables(worlds, is_whole=True)
            planes = None if guide.observation == "table" else np.array([*map(self.planes, worlds)])
            moments = clock["seed"][worlds], clock["step"][worlds]
            chosen = guide.choose(Briefing(tables, planes, masks_of(tables), *moments))
        for k, w in enumerate(worlds):
            self.show(chosen[k], w)

    def _tables(self, worlds: list[int], is_whole: bool) -> Array:
        core, tables = self._core, np.zeros((len(worlds), *self.shape), np.float32)
        for k, w in enumerate(worlds):
            self._survey(self._outlook, core.layout, core.state, w, self._sums, tables[k], is_whole)
        return tables
