"""Telling a crowd that is locked from one that has only run out of time."""

import math
from collections.abc import Sequence

import numpy as np

from pedgym.engine.cells import bordered, places_of
from pedgym.engine.state import Array, Layout
from pedgym.scenario import Scenario
from pedgym.scenario.rooms import number_rooms

_QUIET_SECONDS, _LEAST_QUIET_STEPS = 15, 20
_STANDSTILL = 0.02  # of their free speed


def stuck_cells(scenario: Scenario, layout: Layout, people: Array, log: Array) -> list[list[int]]:
    """The cells [x, y] of those who are locked at the end of a run that was cut off.

    A crowd is locked if in the last quarter of the run, and for at least 15 s, nobody has left and
    it has come no nearer. `people` are the engine's records, and `log` has a row for each step.
    """
    quiet = max(len(log) // 4, math.ceil(scenario.in_steps(_QUIET_SECONDS)), _LEAST_QUIET_STEPS)
    since = len(log) - quiet
    has_started = (people["moved_at"] > 0) | (people["ready_at"] < since)
    people = people[has_started & ~people["is_trapped"]]
    if since < 0 or not len(people) or log["left"][since:].any():
        return []
    is_slow = (people["moved_at"] > 0) & (people["ready_at"] - people["moved_at"] > quiet / 2)
    if (is_slow & (people["ready_at"] > since)).any():  # one move takes most of that time
        return []
    slowest = people["pace"].min(initial=1, where=people["pace"] > 0)
    walked = (log["progress"] - log["retreat"])[since:].sum() / (quiet * len(people) * slowest)
    if walked > _STANDSTILL:
        return []
    cells = places_of(layout.width, people["cell"])
    is_stuck = _face_others(scenario, cells, layout.kinds["goal"][people["kind"]])
    if not is_stuck.any():
        is_stuck = people["moved_at"] <= since
    if scenario.floors:
        places, floors = scenario.sheet.locate(cells)
        cells = np.column_stack([places, np.ceil(floors).astype(int)])
    return sorted(cells[is_stuck].tolist())


def _face_others(scenario: Scenario, cells: Array, goals: Array) -> Array:
    """Whether each belongs to a knot of people, gaps of a cell included, who go different ways."""
    taken = np.zeros((scenario.height, scenario.width), bool)
    taken[cells[:, 1], cells[:, 0]] = True
    wide = bordered(taken, False, *scenario.wraps)
    near = taken | wide[:-2, 1:-1] | wide[1:-1, :-2] | wide[:-2, :-2]
    floor = np.array([[tile != "#" for tile in row] for row in scenario.map])
    knots = number_rooms(near & floor, *scenario.wraps)[cells[:, 1], cells[:, 0]]
    kinds = np.bincount(np.unique(np.stack([knots, goals]), axis=1)[0])
    return kinds[knots] > 1


def explain_lock(scenario: Scenario, cells: Sequence[Sequence[int]]) -> str:
    """Where a crowd is locked, and what would free it."""
    places = np.array(cells)
    middle = places[np.abs(places - np.median(places, axis=0)).sum(axis=1).argmin()].tolist()
    who = "1 person is" if len(places) == 1 else f"{len(places):,} people are"
    goals = {(group.heading, group.exits) for group in scenario.groups}
    if scenario.passing is None and (len(goals) > 1 or scenario.signs):
        remedy = 'Let them squeeze past each other with "passing": 1, or widen the passage.'
    elif any(group.heading for group in scenario.groups):
        remedy = "Clear the way along their heading, or give them exits to look for."
    else:
        remedy = "They do not move on. Check the policy, the signs and the friction."
    return f"{who} locked around cell {middle}. {remedy}"
