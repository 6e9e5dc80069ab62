"""The job that counts the people who pass each doorway inside a building."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from pedgym.engine.state import Array
from pedgym.scenario.boxes import Box
from pedgym.scenario.plan import Plan
from pedgym.scenario.signs import doorways

from ..model.document import Document
from ..model.features import letters_of
from ..model.policy_choice import PolicyChoice

COUNTED_RUNS = 3
_MOST_CELLS = 250_000  # beyond, finding the doorways and following each step take too long
_STEPS_A_TURN = 10


class DoorCount(NamedTuple):
    box: Box  # on the sheet
    people: float  # in the mean
    letter: str  # if it is a closing door or a stairway's


def door_counts(document: Document, policies: PolicyChoice) -> Iterator[list[DoorCount] | None]:
    """Unlike `simulate(count=)`, it needs no letter on a doorway. Each person counts once."""
    plan = Plan(document.to_scenario())
    if plan.tiles.size > _MOST_CELLS:
        return
    named = letters_of(document, "door", "stairway")
    is_door = _between_rooms(doorways(plan) & plan.plain_floor, plan.walls) | plan.cells_of(named)
    numbers, count = ndimage.label(is_door)
    passed = set()
    for sim in policies.trial(plan.scenario).simulations(range(COUNTED_RUNS * bool(count)), []):
        before = -1
        while not sim.finished and before < sim.steps < sim.max_steps:  # all may be trapped
            before = sim.steps
            sim.advance(1)
            doors = numbers[tuple(sim.cells.T[::-1])]
            pairs = zip(doors[doors > 0].tolist(), sim.ids[doors > 0].tolist(), strict=True)
            passed |= {(door, person, sim.seed) for door, person in pairs}
            if before % _STEPS_A_TURN == 0:
                yield None
    people = np.bincount([door for door, _, _ in passed], minlength=count + 1) / COUNTED_RUNS
    masks = {letter: plan.cells_of(letter) for letter in named}
    yield [
        DoorCount(
            Box(x.start, y.start, x.stop - x.start, y.stop - y.start),
            float(people[number]),
            next((letter for letter, mask in masks.items() if mask[y, x].any()), ""),
        )
        for number, (y, x) in enumerate(ndimage.find_objects(numbers), 1)
    ]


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
