"""A building's signs during a run: when a guide acts, what it sees, and what the signs show."""

import math
from numbers import Real
from weakref import WeakKeyDictionary

import numpy as np

from pedgym.engine.cells import on_map
from pedgym.engine.state import WALL, Array
from pedgym.errors import PedgymError
from pedgym.scenario import Scenario
from pedgym.scenario.happenings import closed_by
from pedgym.scenario.plan import Plan
from pedgym.sim.prepared import PreparedMap
from pedgym.sim.view import WorldView
from pedgym.sim.worlds import Worlds
from pedgym.stepping.signs.table import FEATURE_COUNTS, FEATURES, HALVES, SMOKE, write_tables
from pedgym.stepping.signs.ways import SignWays, sign_ways

INTERVAL = 2.0  # seconds between a guide's decisions
INTERVALS = INTERVAL, 6.0  # the same in each version of the environment
PLANES = "walls", "exits", "people", "sent_to", "smoke", "shown"
OBSERVATIONS = "table", "planes", "both"

_known_ways: WeakKeyDictionary[Scenario, SignWays] = WeakKeyDictionary()


def checked_interval(seconds: object) -> float:
    is_number = isinstance(seconds, Real) and not isinstance(seconds, bool)
    if not (is_number and 0 < (interval := float(seconds)) < math.inf):  # type: ignore[arg-type]
        raise PedgymError(f"interval must be a number of seconds above 0, not {seconds!r}.")
    return interval


def checked_version(version: object, name: str = "version") -> int:
    if isinstance(version, bool) or version not in range(len(INTERVALS)):
        raise PedgymError(f"{name} must be 0 or 1, not {version!r}.")
    return int(version)  # type: ignore[call-overload]


def steps_between(scenario: Scenario, interval: float) -> int:
    """From one of a guide's decisions to the next. The first is made before the first step."""
    return max(round(scenario.in_steps(min(interval, 1e6))), 1)


def supply_ways(prepared: PreparedMap) -> None:
    """Make a map with signs ready for the functions below."""
    scenario = prepared.scenario
    # One look-up: the entry goes with the first of all equal scenarios, at any moment.
    ways = _known_ways.get(scenario) or sign_ways(prepared)
    _known_ways[scenario] = ways
    prepared.supply(write_tables=ways)


def ways_of(prepared: PreparedMap) -> SignWays:
    return prepared.inputs["write_tables"]


def tables_of(
    worlds: Worlds, which: Array, shape: tuple[int, int], version: int, is_whole: bool = True
) -> Array:
    """By world, sign, exit and feature. It is zeros beyond a map's own, and outside `which`."""
    tables = np.zeros((worlds.count, *shape, FEATURE_COUNTS[version]), np.float32)
    sums = np.zeros((worlds.count, *shape, len(FEATURES)), np.int64)
    worlds.call(write_tables, which, sums, tables, is_whole)
    return tables


def planes_of(worlds: Worlds, w: int) -> Array:
    """See PLANES. An exit is shown as its number over the number of exits."""
    layout, world, letters = (
        worlds.maps[w].layout,
        WorldView(worlds, w),
        ways_of(worlds.maps[w]).exits,
    )
    shares = np.zeros(256, np.float32)
    shares[letters] = np.arange(1, len(letters) + 1) / len(letters)
    planes = np.zeros((len(PLANES), layout.height, layout.width), np.float32)
    walls, exits, people, sent_to, smoke, shown = planes
    walls[:] = on_map(layout.width, layout.empty) == WALL
    exits[:] = shares[on_map(layout.width, layout.exit)]
    shown[:] = shares[worlds.state.shown[w]][on_map(layout.width, layout.features.sign_at)]
    shown *= 1 - walls
    plan, snapshot = Plan(world.scenario), world.snapshot()
    walls[plan.cells_of(closed_by(plan, snapshot.happened))] = 1
    present, extinction = snapshot.present, world.smoke
    x, y = present.cells.T
    people[y, x], sent_to[y, x] = 1, shares[present.sent_to]
    smoke[:] = extinction / (extinction + HALVES[SMOKE])
    return planes


def show(worlds: Worlds, w: int, actions: Array) -> None:
    """People notice a change during the next step. An exit that the map lacks means blank."""
    ways = ways_of(worlds.maps[w])
    shown, numbers = worlds.state.shown[w, : len(ways.cells)], ways.numbers[actions]
    if (numbers := numbers[: len(shown)]).tobytes() != shown.tobytes():
        shown[:], worlds.clock["must_route"][w] = numbers, True
