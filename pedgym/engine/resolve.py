"""The second half of a step: conflicts, friction, moving and leaving.

Rules and learners go through the same functions, so neither has an advantage.
"""

from typing import Any

import numpy as np

from pedgym.engine.draws import (
    AS_FLOAT,
    FRICTION,
    TIME_GAP,
    WINNER,
    key_at,
    key_for,
    larger,
    pick,
    uniform,
)
from pedgym.engine.grid import gain, is_own_exit, neighbour
from pedgym.engine.moves import LENGTH, MEMBER, OPPOSITE, SET_SIZE, STAY
from pedgym.engine.state import CLOSED, FREE, Record, World
from pedgym.jit import inline


@inline
def resolve(world: World) -> None:
    """Settle the claims of `world.movers`, move the winners, and keep only those in the list."""
    clock = world.clock
    keys = key_for(world, FRICTION), key_for(world, WINNER)
    for k in range(clock.moving):
        mover = world.movers[k]
        rivals = world.claims[mover.target]
        if rivals & (rivals - 1) and mover.claim:
            world.people[mover.person].conflict_at = clock.step
            clock.conflicts += mover.move == MEMBER[rivals, 0]  # once for each cell
            mover.claim *= mover.move == _winning_move(world, mover.target, keys)
    moved = np.uint64(0)
    for k in range(clock.moving):
        mover, kept = world.movers[k], world.movers[moved]
        person, origin, target, move = mover.person, mover.origin, mover.target, mover.move
        moved += np.uint64(mover.claim != 0)
        kept.person, kept.origin, kept.target, kept.move = person, origin, target, move
        world.claims[target] = 0
    clock.moving = moved
    walk(world, False)


@inline
def _winning_move(world: World, cell: Any, keys: tuple[Any, Any]) -> int:
    """The move that gets a contested cell, or STAY. Every rival works out the same answer."""
    layout, rivals = world.layout, world.claims[cell]
    friction_key, winner_key = keys
    if layout.friction > 0 and uniform(friction_key, cell) < layout.friction:
        return STAY
    draw, count = uniform(winner_key, cell), SET_SIZE[rivals]
    if not layout.weighted_conflicts:
        return MEMBER[rivals, np.uint8(draw * count)]
    bids = world.choices.totals[:count]
    for k in range(count):
        bids[k] = world.bids[neighbour(layout, cell, OPPOSITE[MEMBER[rivals, k]])]
    return MEMBER[rivals, pick(bids, bids, draw)[0]]


@inline
def walk(world: World, strides: bool) -> None:
    """Take the movers to their targets: one move away, or `cells` moves along their heading."""
    layout, clock = world.layout, world.clock
    movers, step, progress = world.movers[: clock.moving], clock.step, clock.progress
    for k in range(len(movers)):
        world.occupant[movers[k].origin] = FREE
        progress += step_onto(world, movers[k], strides)
    clock.progress = progress
    if layout.time_gap > 0:
        for k in range(len(movers)):
            close_cell(world, movers[k].origin, step, 0, layout.time_gap)
    if layout.has_waiting:
        for k in range(len(movers)):
            person = world.people[movers[k].person]
            if person.pace > 0:
                duration = LENGTH[person.move] / person.pace
                person.ready_at = larger(person.ready_at, step - 1.0) + duration


@inline
def step_onto(world: World, mover: Record, strides: bool) -> float:
    """Put someone on its target. Returns what that adds to the crowd's progress."""
    layout, clock = world.layout, world.clock
    person, move, target = world.people[mover.person], mover.move, mover.target
    gained = AS_FLOAT[mover.cells] if strides else gain(layout, person, move)
    world.occupant[target] = person.kind + 1
    person.cell, person.gain, person.move, person.moved_at = target, gained, move, clock.step
    if is_own_exit(layout, person, target):
        person.exit = layout.exit[target]
        close_cell(world, target, clock.step, 1, layout.exit_gap)  # as though it walked on
        clock.left += 1
    if layout.forward_only and gained < 0:
        clock.retreat -= gained
        return 0.0
    return gained


@inline
def close_cell(world: World, cell: Any, step: int, steps: int, gap: float) -> None:
    """Keep a cell that is left in a step closed for `steps` more steps and a time gap."""
    clock = world.clock
    if gap > 0:  # rounded up or down at random, keeping the mean
        steps += int(gap + uniform(key_at(clock.seed, step, TIME_GAP), cell))
    if step + steps > clock.step:
        world.occupant[cell] = CLOSED
        closure = world.closures[clock.closed]
        closure.cell, closure.until = cell, step + steps
        clock.closed += 1


@inline
def reopen_cells(world: World) -> None:
    clock, kept = world.clock, 0
    for k in range(clock.closed):
        closure = world.closures[k]
        if closure.until <= clock.step:
            world.occupant[closure.cell] = FREE
        else:
            world.closures[kept] = closure
            kept += 1
    clock.closed = kept


@inline
def remove_leavers(world: World) -> None:
    """Move those who stand on their exit from `people` to `leavers`."""
    clock, index = world.clock, 0
    for k in range(clock.left):
        while not world.people[index].exit:
            index += 1
        world.leavers[k] = world.people[index]
        clock.by_exit[world.leavers[k].exit - 1] += 1
        clock.present -= 1
        world.people[index] = world.people[clock.present]
        if len(world.beliefs):
            world.beliefs[index] = world.beliefs[clock.present]
    clock.evacuated += clock.left
