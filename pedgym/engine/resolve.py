"""The second half of a step: conflicts, friction, moving and leaving.

Rules and learners go through the same functions, so neither has an advantage.
"""

from typing import Any

import numpy as np

from pedgym.engine.draws import FRICTION, TIME_GAP, WINNER, key_for, larger, pick, uniform
from pedgym.engine.grid import gain, is_own_exit, neighbour
from pedgym.engine.jit import inline
from pedgym.engine.moves import LENGTH, MEMBER, OPPOSITE, SET_SIZE, STAY
from pedgym.engine.state import CLOSED, FREE, Record, World


@inline
def resolve(world: World) -> None:
    """Settle the claims of `world.movers`, move the winners, and keep only those in the list."""
    clock = world.clock
    keys = key_for(world, FRICTION), key_for(world, WINNER)
    for k in range(clock.moving):
        mover = world.movers[k]
        rivals = world.claims[mover.target]
        if rivals & (rivals - 1) and mover.claim:
            person = world.people[mover.person]
            person.conflict_at = clock.step
            clock.conflicts += person.wish == MEMBER[rivals, 0]  # once for each cell
            mover.claim *= person.wish == _winning_move(world, mover.target, keys)
    moved = np.uint32(0)
    for k in range(clock.moving):
        mover, kept = world.movers[k], world.movers[moved]
        world.claims[mover.target] = 0
        kept.person, kept.origin, kept.target = mover.person, mover.origin, mover.target
        moved = np.uint32(moved + (mover.claim != 0))
    clock.moving = moved
    for k in range(moved):
        mover = world.movers[k]
        person = world.people[mover.person]
        clock.progress += walk(world, person, person.wish, mover, 1)


@inline
def _winning_move(world: World, cell: Any, keys: tuple[Any, Any]) -> int:
    """The move that gets a contested cell, or STAY. Every rival works out the same answer."""
    layout, rivals = world.layout, world.claims[cell]
    friction_key, winner_key = keys
    if layout.friction > 0 and uniform(friction_key, cell) < layout.friction:
        return STAY
    draw, count = uniform(winner_key, cell), SET_SIZE[rivals]
    if not layout.weighted_conflicts:
        return MEMBER[rivals, int(draw * count)]
    bids = world.choices.totals[:count]
    for k in range(count):
        bids[k] = world.bids[neighbour(layout, cell, OPPOSITE[MEMBER[rivals, k]])]
    return MEMBER[rivals, pick(bids, bids, draw)[0]]


@inline
def walk(world: World, person: Record, move: Any, mover: Record, cells: Any) -> float:
    """Take a person to its mover's target, `cells` moves away, and return the progress.

    More than one move needs a heading.
    """
    layout, clock, target = world.layout, world.clock, mover.target
    _vacate(world, mover.origin, 0)
    gained = cells * gain(layout, person, move)
    person.cell = target
    if is_own_exit(layout, person, target):
        person.exit = layout.exit[target]
        _vacate(world, target, 1)  # as though it walked on in the next step
        clock.left += 1
    else:
        world.occupant[target] = person.group + 1
    person.gain, person.move, person.moved_at = gained, move, clock.step
    if person.pace > 0:
        person.ready_at = larger(person.ready_at, clock.step - 1.0) + LENGTH[move] / person.pace
    return larger(gained, 0.0) if layout.forward_only else gained


@inline
def _vacate(world: World, cell: Any, steps: int) -> None:
    """Free a cell after `steps` more steps and the time gap."""
    clock = world.clock
    if world.layout.time_gap > 0:  # rounded up or down at random, keeping the mean
        steps += int(world.layout.time_gap + uniform(key_for(world, TIME_GAP), cell))
    world.occupant[cell] = CLOSED if steps else FREE
    if steps:
        closure = world.closures[clock.closed]
        closure.cell, closure.until = cell, clock.step + steps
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
    clock.evacuated += clock.left
