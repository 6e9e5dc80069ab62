"""The job that counts the people who pass each doorway inside a building."""

import math
from collections.abc import Iterator
from itertools import product
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from pedgym.engine.state import Array
from pedgym.scenario.boxes import Box
from pedgym.scenario.plan import Plan
from pedgym.scenario.signs import doorways
from pedgym.sim.counting import EntryCounter

from ..model.document import Document
from ..model.features import letters_of
from ..model.policy_choice import PolicyChoice

COUNTED_RUNS = 3
_MOST_CELLS = 250_000  # beyond, finding the doorways and following each step take too long
_STEPS_A_TURN = 10
_WIDEST_CORNER = 1.6  # metres
_WALL_END = [[0, 0, 0], [1, 1, 0], [0, 0, 0]], [[0, 1, 1], [0, 0, 1], [0, 1, 1]]  # wall, and floor


class DoorCount(NamedTuple):
    box: Box  # on the sheet
    people: float  # in the mean
    letter: str  # if it is a closing door or a stairway's


def door_counts(document: Document, policies: PolicyChoice) -> Iterator[list[DoorCount] | None]:
    """Unlike `simulate(count=)`, it needs no letter on a doorway."""
    plan = Plan(document.scenario)
    if plan.tiles.size > _MOST_CELLS:
        return
    named = letters_of(document, "door", "stairway")
    is_door = inner_doorways(plan) | plan.cells_of(named)
    numbers, count = ndimage.label(is_door)
    if not count:
        return
    counter, passed = EntryCounter({"": is_door}, numbers, 1), []
    sim = policies.trial(plan.scenario).simulation(0, controllers=[counter])
    for seed in range(COUNTED_RUNS):
        sim.reset(seed)
        while not sim.done:
            sim.advance(min(_STEPS_A_TURN, sim.max_steps - sim.steps))
            yield None
        passed += [door for door, _ in counter.entered[0][""]]
    people = np.bincount(passed, minlength=count + 1) / COUNTED_RUNS
    masks = {letter: plan.cells_of(letter) for letter in named}
    yield [
        DoorCount(
            Box(x.start, y.start, x.stop - x.start, y.stop - y.start),
            float(people[number]),
            next((letter for letter, mask in masks.items() if mask[y, x].any()), ""),
        )
        for number, (y, x) in enumerate(ndimage.find_objects(numbers), 1)
    ]


def inner_doorways(plan: Plan) -> Array:
    walls, usual = plan.walls, doorways(plan) & plan.plain_floor
    others = _between_wall_ends(walls, _WIDEST_CORNER / plan.scenario.cell_size)
    others = _between_rooms(others & plan.plain_floor & ~usual, walls | usual)
    return _between_rooms(usual | others, walls)


def _between_wall_ends(walls: Array, reach: float) -> Array:
    """From each free end of a thin wall straight on, and then aside to the nearest wall's edge.

    That finds what `doorways` misses: a gap that takes a room's corner, or has a short jamb.
    """
    rim = round(reach) + 2
    is_built = ndimage.label(np.pad(walls, rim, constant_values=True))[0] == 1
    walls, gaps = np.pad(walls, rim, constant_values=True), np.zeros_like(is_built)
    is_edge = ~ndimage.minimum_filter1d(walls, 3, 0) & ~ndimage.minimum_filter1d(walls, 3, 1)
    ahead = sorted(product(range(-rim, rim), range(1, rim)), key=lambda step: math.hypot(*step))
    steps = [step for step in ahead if math.hypot(*step) <= reach + 1]
    for turns in range(4):  # so that the ends point to the right
        wall, built, edge, gap = (np.rot90(a, turns) for a in (walls, is_built, is_edge, gaps))
        for y, x in np.argwhere(ndimage.binary_hit_or_miss(wall, *_WALL_END)).tolist():
            dy, dx = next((step for step in steps if wall[y + step[0], x + step[1]]), (0, 0))
            # A wall that stands alone may be a shelf, unless a built one goes on in line with it.
            is_in_line = dy == 0 and built[y, x + dx + 1]
            if edge[y + dy, x + dx] and (built[y, x] or is_in_line):
                gap[y, x : x + dx] = gap[min(y, y + dy) : max(y, y + dy) + 1, x + dx] = True
    return (gaps & ~walls)[rim:-rim, rim:-rim]


def _between_rooms(gaps: Array, walls: Array) -> Array:
    """Without the gaps that have one room on both sides, as those between rows of seats."""
    numbers, rooms = ndimage.label(gaps)[0], ndimage.label(~(gaps | walls))[0]
    highest = ndimage.maximum_filter(rooms, 3)
    lowest = ndimage.minimum_filter(np.where(rooms, rooms, rooms.max()), 3)
    each = np.arange(1, numbers.max() + 1)
    if not len(each):
        return gaps
    parts = ndimage.maximum(highest, numbers, each) > ndimage.minimum(lowest, numbers, each)
    return np.isin(numbers, each[parts])
