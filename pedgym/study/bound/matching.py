"""A number of steps that no policy can beat from a given start.

docs/researchers/comparing.md has the proof.

A cut is any set of cells. Those who cannot reach their exits without entering it each need one of
its cells, no sooner than they can walk there, and early enough to walk on to an exit. A cell takes
one person every few steps. If people cannot be matched to such slots by step T, no run ends by T.
That holds for every cut, so the search for narrow ones can only make the bound tighter, not wrong.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from types import SimpleNamespace
from typing import Any

import numpy as np

from pedgym.arguments import as_seed
from pedgym.engine.draws import TIME_GAP, key_for, uniform
from pedgym.engine.state import NO_ROUTE, Array, Floats, Layout
from pedgym.scenario import Scenario, ScenarioSource
from pedgym.scenario.plan import is_evacuation
from pedgym.sim.prepared import PreparedMap
from pedgym.sim.runner import Runner
from pedgym.sim.worlds import Worlds
from pedgym.study.bound.graphs import SINK, behind_minimum_cut
from pedgym.study.bound.slots import packed_slots, short_of_slots
from pedgym.study.bound.ways import Crowd, Ways, whole_steps

_MOST_CELLS_FOR_INNER_CUTS = 250_000
_MOST_CELLS_WITH_DRAWS = 200  # in a larger cut, time gaps are all rounded down
_MOST_CUTS, _MOST_SHARED_DOORS = 12, 3  # for each set of exits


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
    has_way = np.isfinite(layout.static)[layout.fields]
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
        deadline, late = max(at_least, last_walker), self._arrivals
        # Each matching that fails names some people, and counting their slots gives the next try.
        while len(late):
            deadline = _first_true(partial(self._has_slots, late.min(axis=0), len(late)), deadline)
            slots = self._timetable.slots_from(self._arrivals, deadline)
            late = self._arrivals[short_of_slots(slots)]
        return deadline

    def _has_slots(self, first_arrivals: Floats, people: int, deadline: int) -> bool:
        return self._timetable.slots_from(first_arrivals[None], deadline).sum() >= people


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
        headways = self._headways(int(self._exit_gap), int(self._gap))
        to_spare = deadline - self.onward - arrivals  # −inf, where there is no way
        counts = (np.floor(to_spare / headways) + 1).clip(0, len(self._users)).astype(np.int32)
        if (self._gap % 1 or self._exit_gap % 1) and len(self._cells) <= _MOST_CELLS_WITH_DRAWS:
            # A gap that is rounded up adds one step, so there is no need to look further back.
            rows = to_spare.clip(0, counts * (headways + 1)).astype(np.int64)
            slots = packed_slots(self._drawn_headways(deadline, int(rows.max()) + 1))
            counts = np.minimum(counts, np.take_along_axis(slots, rows, axis=0))
        return counts

    def _headways(self, gap_as_exit: Any, gap_as_floor: Any) -> Array:
        """By cell: the steps from one entry to the next."""
        as_exit = 2 + gap_as_exit
        as_floor = 1 if self._users.stride.any() else self._stay + 1 + gap_as_floor
        if self._may_trade:  # someone can take the cell the moment that its occupant may leave
            as_floor = self._stay
        mixed = np.where(self._ends_any, np.minimum(as_exit, as_floor), as_floor)
        return np.where(self._ends_all, as_exit, mixed)

    def _drawn_headways(self, deadline: int, span: int) -> Array:
        """By step, back from each cell's last entry: with the time gaps as the seed rounds them."""
        steps = (deadline - self.onward - np.arange(span)[:, None]).clip(0).astype(np.int64)
        as_exit = self._gaps(steps, self._exit_gap)
        return self._headways(as_exit, self._gaps(steps + self._stay, self._gap))

    def _gaps(self, steps: Array, gap: float) -> Array:
        """For how long each cell stays closed if it is vacated in each of the steps."""
        seeds = np.full(steps.shape, self._users.seed, np.uint64)
        world: Any = SimpleNamespace(clock=SimpleNamespace(seed=seeds, step=steps))
        with np.errstate(over="ignore"):
            draws: Any = uniform(key_for(world, TIME_GAP), self._cells)
        return (gap + draws).astype(np.int64)


def _narrowest(ways: Ways, part: Crowd, deadline: int, spared: Array | None = None) -> Array | None:
    """A cut with fewer slots than people behind it, as the minimum cut of a flow. None if none."""
    cells, people = ways.floor, len(part)
    timetable = _Timetable(ways, part, cells)
    slots = timetable.slots_from(ways.first_arrivals(part)[None], deadline)[0]
    into, out_of = (1 + side + 2 * np.arange(len(cells)) for side in (0, 1))
    ends_all, ends_any = ways.are_exits(part, cells)
    origin, target = ways.neighbours(part)
    goes_on = ~ends_all[origin]
    if spared is not None:
        slots[ways.index[spared]] = people + 1
    is_behind = behind_minimum_cut(
        np.bincount(out_of[ways.index[part.cell]], minlength=1 + 2 * len(cells)),
        (into, out_of, slots),
        (out_of[origin[goes_on]], into[target[goes_on]], people + 1),
        (out_of[ends_any], SINK, people + 1),
    )
    return cells[is_behind[into] & ~is_behind[out_of]] if is_behind.any() else None


def _first_true(holds: Callable[[int], bool], low: int) -> int:
    """The first number from `low` on for which `holds`, which stays true from there."""
    high, stride = low, 1
    while not holds(high):
        low, high, stride = high + 1, high + stride, 4 * stride
    while low < high:
        middle = (low + high) // 2
        low, high = (low, middle) if holds(middle) else (middle + 1, high)
    return high
