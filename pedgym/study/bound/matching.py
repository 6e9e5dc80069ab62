"""A number of steps that no policy can beat from a given start.

docs/researchers/comparing.md has the proof.

A cut is any set of cells. Those who cannot reach their exits without entering it each need one of
its cells, no sooner than they can walk there, and early enough to walk on to an exit. A cell takes
one person every few steps. If people cannot be matched to such slots by step T, no run ends by T.
That holds for every cut, so the search for narrow ones can only make the bound tighter, not wrong.
"""

from collections.abc import Callable
from dataclasses import dataclass
from types import SimpleNamespace
from typing import Any

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import breadth_first_order, maximum_flow

from pedgym.arguments import as_seed
from pedgym.engine.draws import TIME_GAP, key_for, uniform
from pedgym.engine.state import NO_ROUTE, Array, Floats, Layout
from pedgym.scenario import Scenario, ScenarioSource
from pedgym.scenario.plan import is_evacuation
from pedgym.sim.prepared import PreparedMap
from pedgym.sim.runner import Runner
from pedgym.sim.worlds import Worlds
from pedgym.study.bound.ways import Crowd, Ways, whole_steps

_MOST_CELLS_FOR_INNER_CUTS = 250_000
_MOST_CELLS_WITH_DRAWS = 200  # in a larger cut, time gaps are all rounded down
_MOST_CUTS, _MOST_SHARED_DOORS = 12, 3  # for each set of exits
_SOURCE, _SINK = 0, 1


def lower_bound(scenario: ScenarioSource, seed: int = 0) -> int | None:
    """A number of steps that any policy needs at least, to get everyone out.

    Args:
        scenario: A bundled name, a path, a dict or a `Scenario`.
        seed: The bound holds for the start that this seed gives.

    Returns None if the world cannot empty, if people come during the run, or if closing doors
    could trap somebody. The bound is tight at a crowded narrow door, and loose where exits are wide
    or many.
    """
    return Bounds(scenario).at(seed).steps


def why_no_bound(scenario: Scenario) -> str:
    """The reason, for a scenario in which `lower_bound` has given None."""
    if not is_evacuation(scenario):
        return "the world never empties"
    if any(group.has_newcomers for group in scenario.groups):
        return "people come during the run"
    if _may_trap(PreparedMap(scenario).layout):
        return "closing doors could trap somebody, and such a run ends early"
    return "in some runs someone cannot reach an exit at all"


@dataclass(frozen=True)
class Bound:
    steps: int | None
    exits_only: int | None = None  # what the exit cells alone prove


class Bounds:
    """The bounds of one scenario. What does not depend on the seed is worked out once."""

    def __init__(self, scenario: ScenarioSource) -> None:
        self._map = prepared = PreparedMap(scenario)
        self._can_empty = is_evacuation(prepared.scenario) and not _may_trap(prepared.layout)
        self._can_empty &= not prepared.layout.has_inflow
        self._runner, self._ways = Runner(Worlds(prepared, 1)), Ways(prepared.layout)

    def at(self, seed: int) -> Bound:
        if not self._can_empty:
            return Bound(None)
        ways, people, seed = self._ways, self._runner.worlds.state.people[0], as_seed(seed)
        self._runner.start([seed])
        crowd = Crowd.of(people, self._map.layout, self._map.scenario.rule, seed)
        if ways.can_escape(crowd, np.zeros(0, int)).sum() < len(crowd):
            return Bound(None)
        parts = [crowd[crowd.exits == exits] for exits in np.unique(crowd.exits)]
        parts += [crowd] * (len(parts) > 1)
        steps = 1
        for part in parts:
            steps = _Cut(ways, crowd, ways.exit_cells(part), part).first_feasible(steps)
        exits_only = steps
        if ways.floor_cells <= _MOST_CELLS_FOR_INNER_CUTS:
            if ways.may_trade:
                crowd, parts = crowd.pushed_ahead(), [part.pushed_ahead() for part in parts]
            for part in parts:
                steps = self._tightened(crowd, part, steps)
            for part in parts[:-1]:
                steps = self._tightened_by_shared_doors(crowd, part, steps)
        return Bound(steps, exits_only)

    def _tightened(self, crowd: Crowd, part: Crowd, steps: int) -> int:
        """Raise `steps` for as long as a cut is found that the part cannot pass in time."""
        ways = self._ways
        for _ in range(_MOST_CUTS):
            cells = _narrowest(ways, part, steps)
            if cells is None:
                break
            before, steps = steps, _Cut(ways, crowd, cells).first_feasible(steps)
            if steps == before:
                break
        return steps

    def _tightened_by_shared_doors(self, crowd: Crowd, part: Crowd, steps: int) -> int:
        """A door that is wide enough for one part may not be for all who use it."""
        ways = self._ways
        tried, share_of_time = ways.exit_cells(part), steps * len(part) // len(crowd)
        for _ in range(_MOST_SHARED_DOORS):
            cells = _narrowest(ways, part, share_of_time, spared=tried)
            if cells is None:
                break
            steps = _Cut(ways, crowd, cells).first_feasible(steps)
            tried = np.append(tried, cells)
        return steps


def _may_trap(layout: Layout) -> bool:
    """Whether closed doors can leave someone with no way. Such a run may end early."""
    if not layout.has_doors:
        return False
    has_way = np.isfinite(layout.static).reshape(-1, layout.routes, layout.empty.size)
    for group, kind in zip(layout.groups, layout.kinds, strict=False):
        if kind["route"] != NO_ROUTE:
            single = layout.kinds["route"][len(layout.groups) :]
            is_own = (group["exits"] >> np.arange(1, len(single) + 1) & 1 > 0) & group["searches"]
            can_leave: Any = has_way[:, [kind["route"], *single[is_own]]].any(axis=1)
            if (can_leave[0] & (group["exits"] >> layout.exit & 1 == 0) & ~can_leave).any():
                return True
    return False


class _Cut:
    """Some cells, and the people who must enter one of them."""

    def __init__(self, ways: Ways, crowd: Crowd, cells: Array, users: Crowd | None = None) -> None:
        self._users = users = crowd[~ways.can_escape(crowd, cells)] if users is None else users
        self._timetable = _Timetable(ways, users, cells)
        # By person and cell: the first step in which it can enter. Nobody enters an occupied cell.
        self._arrivals = np.maximum(ways.arrivals(users, cells), ways.first_free(crowd, cells))

    def first_feasible(self, at_least: int) -> int:
        """The first deadline, from `at_least` on, for which everyone gets a slot."""
        if not len(self._users):
            return at_least
        last_walker = int((self._arrivals + self._timetable.onward).min(axis=1).max())
        return _first_true(self._is_feasible, max(at_least, last_walker))

    def _is_feasible(self, deadline: int) -> bool:
        return _all_get_slots(self._timetable.slots_from(self._arrivals, deadline))


class _Timetable:
    """When some people can enter some cells, if all must have left by a deadline."""

    def __init__(self, ways: Ways, users: Crowd, cells: Array) -> None:
        self._cells, self._users, self._gap = cells, users, ways.layout.time_gap
        self._exit_gap, self._may_trade = ways.layout.exit_gap, ways.may_trade
        self.onward = ways.onward(users, cells)
        self._ends_all, self._ends_any = ways.are_exits(users, cells)
        # The steps that the fastest spends on a cell that is not its exit.
        self._stay = int(whole_steps(np.ones(1), users.pace.max(initial=1e-9))[0])

    def slots_from(self, arrivals: Floats, deadline: int) -> Array:
        """How many entries each cell (the last axis) allows from the step of each arrival on."""
        last = deadline - self.onward
        headway = self._headway(slice(None), int(self._exit_gap), int(self._gap))
        with np.errstate(invalid="ignore"):  # inf, where there is no way
            counts = np.nan_to_num(np.floor((last - arrivals) / headway) + 1)
        counts = counts.clip(0, len(self._users)).astype(np.int32)
        if (self._gap % 1 or self._exit_gap % 1) and len(self._cells) <= _MOST_CELLS_WITH_DRAWS:
            for k in np.flatnonzero(counts.any(axis=0)).tolist():
                slots = self._latest_slots(k, int(last[k]), int(counts[:, k].max()))
                exact = len(slots) - np.searchsorted(slots, arrivals[:, k])
                counts[:, k] = np.minimum(counts[:, k], exact)
        return counts

    def _headway(self, which: Any, gap_as_exit: Any, gap_as_floor: Any) -> Array:
        """The steps from one entry to the next."""
        as_exit = 2 + gap_as_exit
        as_floor = 1 if self._users.stride.any() else self._stay + 1 + gap_as_floor
        if self._may_trade:  # someone can take the cell the moment that its occupant may leave
            as_floor = self._stay
        mixed = np.where(self._ends_any[which], np.minimum(as_exit, as_floor), as_floor)
        return np.where(self._ends_all[which], as_exit, mixed)

    def _latest_slots(self, k: int, last: int, count: int) -> Array:
        """A cell's entries packed against `last`, with the time gaps as this seed rounds them."""
        longest = int(max(self._gap, self._exit_gap)) + 1
        first = max(last - count * int(self._headway(k, longest, longest)), 1)
        steps = np.arange(first, last + 1)
        gaps = self._gaps(k, steps, self._exit_gap), self._gaps(k, steps + self._stay, self._gap)
        reopens = steps + self._headway(k, *gaps)  # never falls from one step to the next
        previous = (np.searchsorted(reopens, steps, side="right") - 1).tolist()
        slots, index = [], len(steps) - 1
        while index >= 0:
            slots.append(first + index)
            index = previous[index]
        return np.array(slots[::-1])

    def _gaps(self, k: int, steps: Array, gap: float) -> Array:
        """For how long the cell stays closed if it is vacated in each of the steps."""
        seeds = np.full(len(steps), self._users.seed, np.uint64)
        world: Any = SimpleNamespace(clock=SimpleNamespace(seed=seeds, step=steps))
        with np.errstate(over="ignore"):
            draws: Any = uniform(key_for(world, TIME_GAP), self._cells[k])
        return (gap + draws).astype(np.int64)


def _all_get_slots(counts: Array) -> bool:
    """Whether there is a matching, if person i can use the last counts[i, c] slots of cell c."""
    people, cells = counts.shape
    if not counts.any(axis=1).all() or counts.max(axis=0).sum() < people:
        return False
    if cells == 1:
        return bool((np.sort(counts[:, 0]) > np.arange(people)).all())
    counts = counts.clip(max=people)
    person, cell = np.nonzero(counts)
    # A node for each count that occurs at a cell holds the slots that no lower count reaches,
    # and passes people on to the next lower one.
    keys, node = np.unique(cell * (people + 1) + counts[person, cell], return_inverse=True)
    has_lower = np.diff(keys // (people + 1), prepend=-1) == 0
    held = np.where(has_lower, np.diff(keys, prepend=0), keys % (people + 1))
    persons, nodes = 2 + np.arange(people), 2 + people + np.arange(len(keys))
    network = _network(
        nodes[-1] + 1,
        (_SOURCE, persons, 1),
        (persons[person], nodes[node], 1),
        (nodes[has_lower], nodes[has_lower] - 1, people),
        (nodes, _SINK, held),
    )
    return maximum_flow(network, _SOURCE, _SINK).flow_value == people


def _narrowest(ways: Ways, part: Crowd, deadline: int, spared: Array | None = None) -> Array | None:
    """A cut with fewer slots than people behind it, as the minimum cut of a flow. None if none."""
    cells, people = ways.floor, len(part)
    timetable = _Timetable(ways, part, cells)
    slots = timetable.slots_from(ways.first_arrivals(part)[None], deadline)[0]
    into, out_of = (2 + side + 2 * np.arange(len(cells)) for side in (0, 1))
    ends_all, ends_any = ways.are_exits(part, cells)
    origin, target = ways.neighbours(part)
    goes_on = ~ends_all[origin]
    if spared is not None:
        slots[ways.index[spared]] = people + 1
    network = _network(
        2 + 2 * len(cells),
        (_SOURCE, out_of[ways.index[part.cell]], 1),
        (into, out_of, slots),
        (out_of[origin[goes_on]], into[target[goes_on]], people + 1),
        (out_of[ends_any], _SINK, people + 1),
    )
    flow = maximum_flow(network, _SOURCE, _SINK)
    if flow.flow_value == people:
        return None
    reached = np.zeros(network.shape[0], bool)
    reached[breadth_first_order((network - flow.flow) > 0, _SOURCE, return_predecessors=False)] = 1
    return cells[reached[into] & ~reached[out_of]]


def _network(size: int, *edges: tuple[Any, Any, Any]) -> Any:
    """From sets of edges, each as tails, heads and capacities."""
    columns = zip(*(np.broadcast_arrays(*edge) for edge in edges), strict=True)
    tails, heads, capacities = (np.concatenate(column).astype(np.int32) for column in columns)
    return csr_array((capacities, (tails, heads)), shape=(size, size))


def _first_true(holds: Callable[[int], bool], low: int) -> int:
    """The first number from `low` on for which `holds`, which stays true from there."""
    high, stride = low, 1
    while not holds(high):
        low, high, stride = high + 1, high + stride, 4 * stride
    while low < high:
        middle = (low + high) // 2
        low, high = (low, middle) if holds(middle) else (middle + 1, high)
    return high
