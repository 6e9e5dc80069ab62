"""A one-way walkway with lanes and speeds: Blue and Adler 1998.

The choice is the first of the paper's two stages, the lane. The second, the advance, follows for
everyone, learners too.
"""

import math
from typing import Annotated, Any, Literal, NamedTuple, Self

import numpy as np
from pydantic import Field, model_validator

from pedgym.engine.draws import AS_FLOAT, RULE, key_for, pick, uniform
from pedgym.engine.grid import (
    beside,
    inner_cells,
    is_own_exit,
    is_ready,
    mirror,
    neighbour,
    neighbours,
)
from pedgym.engine.moves import DX, LEFT, RIGHT, STAY, TURN
from pedgym.engine.resolve import walk
from pedgym.engine.state import CLOSED, FREE, Array, Floats, Layout, Record, World
from pedgym.jit import inline
from pedgym.rules.base import (
    FROM_LIST,
    ODDS,
    WHOLE,
    Probability,
    Rule,
    Setting,
    Traits,
    missing_heading,
    prepare,
    settle,
    weigh,
    welcome,
)

CLASS, SLOW_DOWN = RULE, RULE + 1
TOP_SPEED, SPEED = range(2)  # the memory, in cells a step

# Gaps up to _GLANCE are measured for all cells at once, in vector instructions. The notes hold each
# cell's gap; and that plus 1 if rule 1 lets a step to the left, or right, end there, or else 0.
GAP, TO_LEFT, TO_RIGHT = range(3)
_GLANCE = 4  # at most 6, or it overruns _BEST_LANES

Cells = Annotated[int, Field(ge=1, le=16), WHOLE]


class BlueAdlerConstants(NamedTuple):
    speeds: Floats
    shares: Floats
    look_ahead: int  # 0: the walker's top speed
    slow_down: float
    limit_acceleration: bool
    has_exits: bool
    is_plain: bool  # none of those three, nobody waits, and a glance covers every speed
    wraps_sideways: bool  # the outer lanes are neighbours
    lanes: Floats  # by whether the left, own and right lane is best, as bits: each move's chance
    sides: tuple[int, int]  # the offsets of the cells to the left and right
    ahead: Array  # by cell: those 0 to _GLANCE cells further on


class BlueAdler(Rule):
    """A one-way walkway: change lane, then advance several cells (Blue and Adler 1998)."""

    traits = Traits(
        cell_size=0.457,
        step_seconds=1.0,
        choice_parameters=("look_ahead", "stay_of_three", "stay_of_two", "right_of_two"),
        has_own_speeds=True,
        has_memory=True,
        draws_blocked_moves=True,
        stride_at=TOP_SPEED,
        actions=(STAY, RIGHT, LEFT),
    )

    name: Literal["blue-adler"] = "blue-adler"
    speeds: Annotated[tuple[Cells, ...], FROM_LIST] = Field(
        (2, 3, 4), min_length=1, max_length=16, description="Top speed of each class, cells a step"
    )
    shares: Annotated[tuple[Probability, ...], FROM_LIST] = Field(
        (0.05, 0.9, 0.05), max_length=16, description="Share of the walkers in each class"
    )
    look_ahead: Annotated[int, Field(ge=1, le=4096), WHOLE] | None = Field(
        None, description="Cells up to which lanes are compared. Default: the own top speed"
    )
    stay_of_three: Probability = Field(0.8, description="Rule 4a: keep the lane when all three tie")
    right_of_two: Probability = Field(0.5, description="Rule 4b: go right when both sides tie")
    stay_of_two: Probability = Field(0.5, description="Rule 4c: keep the lane when one side ties")
    slow_down: Probability = Field(0.0, description="Rule A: chance to lose a cell of speed")
    limit_acceleration: bool = Field(False, description="Rule B: gain one cell a step at most")

    @model_validator(mode="after")
    def _check_classes(self) -> Self:
        if len(self.speeds) != len(self.shares):
            raise ValueError(
                f"there are {len(self.speeds)} speeds and {len(self.shares)} shares. "
                "Give one share for each speed."
            )
        if not math.isclose(sum(self.shares), 1, abs_tol=0.011):
            raise ValueError(f"the shares add up to {sum(self.shares):g}. Make them add up to 1.")
        return self

    def constants_for(self, layout: Layout) -> BlueAdlerConstants:
        stay_3, stay_2, right_2 = self.stay_of_three, self.stay_of_two, self.right_of_two
        lanes = np.zeros((2, 2, 2, 3))
        lanes[1, 0, 0], lanes[0, 1, 0], lanes[0, 0, 1] = np.eye(3)  # rules 2 and 3
        lanes[1, 1, 1] = (1 - stay_3) / 2, stay_3, (1 - stay_3) / 2  # rule 4a
        lanes[1, 0, 1] = 1 - right_2, 0, right_2  # rule 4b
        lanes[1, 1, 0], lanes[0, 1, 1] = (1 - stay_2, stay_2, 0), (0, stay_2, 1 - stay_2)  # rule 4c
        heading, by_move = layout.groups["heading"][0], np.zeros((8, len(layout.moves)))
        by_move[:, TURN[heading, [LEFT, STAY, RIGHT]]] = lanes.reshape(8, 3)
        onward = neighbours(layout, heading).astype(np.uint32)
        ahead = [np.arange(len(onward), dtype=np.uint32)]
        for _ in range(_GLANCE):
            ahead.append(onward[ahead[-1]])
        has_exits = bool(layout.groups["exits"].any())
        is_modified = self.slow_down or self.limit_acceleration or layout.has_waiting
        return BlueAdlerConstants(
            np.array(self.speeds, np.float64),
            np.array(self.shares),
            self.look_ahead or 0,
            self.slow_down,
            self.limit_acceleration,
            has_exits,
            not (is_modified or has_exits) and max(self.speeds) <= _GLANCE,
            layout.wrap_y if DX[heading] else layout.wrap_x,
            by_move,
            tuple(layout.offsets[TURN[heading, [LEFT, RIGHT]]].tolist()),
            np.stack(ahead, axis=1),
        )

    def constants_for_window(self, layout: Layout) -> BlueAdlerConstants:
        return self.constants_for(layout)

    def sight(self) -> int:
        return max(2, self.look_ahead or max(self.speeds))

    def misfit(self, setting: Setting) -> str | None:
        if len(set(setting.headings) - {None}) > 1:
            return 'it is for one-way traffic. Give all groups one heading, or use "fang".'
        if setting.neighbourhood == "moore":
            return 'it has no diagonal moves. Remove "neighbourhood".'
        if setting.has_speeds:
            return 'it has speed classes of its own. Replace the groups\' "speed" by "rule.speeds".'
        return missing_heading(setting)


@welcome.of(BlueAdlerConstants)
def _assign_class(rule: BlueAdlerConstants, world: World, person: Record) -> None:
    draw = uniform(key_for(world, CLASS), person.id)
    person.memory[TOP_SPEED] = rule.speeds[pick(rule.shares, rule.shares, draw)[0]]


@prepare.of(BlueAdlerConstants)
def _survey(rule: BlueAdlerConstants, world: World) -> None:
    occupant, notes = world.occupant, world.notes
    _measure_gaps(world)
    for side in range(2):
        across = rule.sides[side]
        for cell in inner_cells(world.layout):
            rival = occupant[beside(cell, across)]
            is_open = (occupant[cell] == FREE) & ((rival == FREE) | (rival >= CLOSED))  # rule 1
            notes[TO_LEFT + side, cell] = (notes[GAP, cell] + 1) * is_open
        if rule.wraps_sideways:
            mirror(world.layout, notes[TO_LEFT + side])


@inline
def _measure_gaps(world: World) -> None:
    """Each round looks one cell further. They take turns with a spare row, and end in GAP."""
    layout, onward = world.layout, world.layout.offsets[world.layout.groups[0].heading]
    gaps, shorter = world.notes[TO_LEFT], world.notes[GAP]
    for looked in range(_GLANCE):
        if looked:
            mirror(layout, shorter)
        for cell in inner_cells(layout):
            ahead = beside(cell, onward)
            gaps[cell] = (shorter[ahead] * (looked > 0) + 1) * (world.occupant[ahead] == FREE)
        gaps, shorter = shorter, gaps


@inline
def _best_lanes(reach: Any, left: Any, own: Any, right: Any) -> Any:
    """The lanes with the largest gap, as bits. Gaps beyond `reach` are all as good."""
    best = np.minimum(np.maximum(own, np.maximum(left, right)), reach)
    return np.uint8(4 * (left >= best) + 2 * (own >= best) + (right >= best))


# For all gaps within a glance, the sides' plus 1. Eight a side makes the index a matter of shifts.
_BEST_LANES = _best_lanes(*np.mgrid[:8, -1:7, :8, -1:7])


@weigh.of(BlueAdlerConstants)
def _weigh(rule: BlueAdlerConstants, world: World, person: Record, free: int, out: Floats) -> bool:
    cell, notes = person.cell, world.notes
    reach = rule.look_ahead or int(person.memory[TOP_SPEED] + np.float32(0.5))
    own = np.int64(notes[GAP, cell])
    left = notes[TO_LEFT, np.uint64(cell + rule.sides[0])] - 1  # −1 where the lane is closed
    right = notes[TO_RIGHT, np.uint64(cell + rule.sides[1])] - 1
    if world.layout.has_waiting and not is_ready(world, person):
        left = right = -1
    if 0 <= reach <= _GLANCE:
        gaps = np.uint64(reach), np.uint64(left + 1), np.uint64(own), np.uint64(right + 1)
        best = _BEST_LANES[gaps]
    else:
        turned = TURN[world.layout.groups[0].heading]
        own = _look_on(rule, world, cell, own, reach)
        left = _look_on(rule, world, neighbour(world.layout, cell, turned[LEFT]), left, reach)
        right = _look_on(rule, world, neighbour(world.layout, cell, turned[RIGHT]), right, reach)
        best = _best_lanes(reach, left, own, right)
    lanes = rule.lanes[best]
    for move in range(len(world.layout.moves)):
        out[move] = lanes[move]
    return ODDS


@inline
def _look_on(rule: BlueAdlerConstants, world: World, cell: Any, gap: Any, reach: int) -> Any:
    """Follow a gap beyond the first glance, to its end or to at least `reach`."""
    seen = _GLANCE
    while seen < reach and gap == seen:
        cell, seen = rule.ahead[cell, _GLANCE], seen + _GLANCE
        gap += world.notes[GAP, cell]
    return gap


@settle.of(BlueAdlerConstants)
def _advance(rule: BlueAdlerConstants, world: World) -> None:
    # All speeds are fixed before anyone moves. Gaps in one direction cannot overlap, so this
    # stage has no conflicts.
    heading, moving = world.layout.groups[0].heading, np.uint64(0)
    mirror(world.layout, world.occupant)
    _measure_gaps(world)
    for index in range(world.clock.present):
        person, mover = world.people[index], world.movers[moving]
        gap: Any = np.int64(world.notes[GAP, person.cell])
        limit = int(person.memory[TOP_SPEED])
        if rule.is_plain:
            speed = min(gap, limit)  # rule 5
            mover.target, mover.cells = rule.ahead[person.cell, np.uint64(speed)], speed
        else:
            speed = _speed(rule, world, person, gap, limit)
            mover.target, mover.cells = _stride(rule, world, person, speed)
        mover.person, mover.origin, mover.move = index, person.cell, heading
        person.memory[SPEED] = AS_FLOAT[np.uint8(speed)]
        moving += np.uint64(speed > 0)
    world.clock.moving = moving
    walk(world, True)


@inline
def _speed(rule: BlueAdlerConstants, world: World, person: Record, gap: Any, limit: int) -> int:
    """Rule 5 with all that can modify it."""
    if person.exit or (world.layout.has_waiting and person.ready_at >= world.clock.step):
        return 0
    if rule.limit_acceleration:  # rule B
        limit = min(limit, int(person.memory[SPEED]) + 1)
    speed = min(_look_on(rule, world, person.cell, gap, limit), limit)
    if rule.slow_down > 0 and speed > 1:  # rule A
        speed -= uniform(key_for(world, SLOW_DOWN), person.id) < rule.slow_down
    return speed


@inline
def _stride(rule: BlueAdlerConstants, world: World, person: Record, speed: int) -> tuple[Any, int]:
    """Where a speed takes the person, stopping on its exit, and how many cells that is."""
    cell = person.cell
    if speed <= _GLANCE and not rule.has_exits:
        return rule.ahead[cell, np.uint8(speed)], speed
    for cells in range(1, speed + 1):
        cell = rule.ahead[cell, 1]
        if is_own_exit(world.layout, person, cell):
            return cell, cells
    return cell, speed
