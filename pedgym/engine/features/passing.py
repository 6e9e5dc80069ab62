"""Squeezing past: someone who has made no progress for a while trades places with a neighbour.

The idea is from Blue and Adler's two-way model (2001). The world does it, whatever the two chose.
"""

from typing import Any

import numpy as np

from pedgym.engine.draws import PARTNER, TRADE, key_for, larger, uniform
from pedgym.engine.grid import allows, is_own_exit, legal_at, neighbour, quickest_gain
from pedgym.engine.moves import BIT, LENGTH, MEMBER, OPPOSITE, PER_LENGTH, SET_SIZE, STAY
from pedgym.engine.resolve import step_onto
from pedgym.engine.state import CLOSED, FREE, NEVER, Features, Record, World
from pedgym.jit import inline

_NOTICEABLE = 0.3  # cells: a smaller gain is no progress, and a smaller loss no reason to refuse
_CHANCE_TO_ASK = 0.5  # a step. Only those who do not ask can be asked
_LONGEST_WAIT = 2**16 - 1


@inline
def trade_places(features: Features, world: World) -> None:
    if features.passing == np.inf or not _count_waits(features, world):
        return
    clock, key = world.clock, key_for(world, TRADE)
    end = clock.moving
    for index in range(clock.present):
        person = world.people[index]
        if _asks(features, person, key) and _stood_ready(world, person):
            move = _best_trade(features, world, person, key)
            if move != STAY:
                target = neighbour(world.layout, person.cell, move)
                world.claims[target] |= BIT[move]
                _list_mover(world, end, index, target, move)
                end += 1
    _swap(features, world, _keep_winners(world, end))


@inline
def _count_waits(features: Features, world: World) -> bool:
    """Note who stands where, and for how long in vain. Returns whether anyone has had enough."""
    longest = 0
    for index in range(world.clock.present):
        person = world.people[index]
        world.standing[person.cell] = index
        has_moved = person.moved_at == world.clock.step
        waited = person.waited + (has_moved | (person.ready_at < world.clock.step))
        has_gained = has_moved & (person.gain > _NOTICEABLE)
        person.waited = min(waited, _LONGEST_WAIT) * (not has_gained)
        longest = max(longest, person.waited)
    return longest >= features.passing


@inline
def _stood_ready(world: World, person: Record) -> bool:
    """Whether it could have moved in this step, and has not."""
    return person.moved_at != world.clock.step and person.ready_at < world.clock.step


@inline
def _is_delayed(world: World, person: Record) -> bool:
    """Whether its delay has lasted through this step."""
    return person.moved_at == NEVER and person.ready_at >= world.clock.step


@inline
def _asks(features: Features, person: Record, key: Any) -> bool:
    return person.waited >= features.passing and uniform(key, person.id) < _CHANCE_TO_ASK


@inline
def _best_trade(features: Features, world: World, person: Record, key: Any) -> int:
    """The move onto a willing neighbour that gains most, or STAY."""
    layout, best, most = world.layout, STAY, _NOTICEABLE
    for move in range(1, len(layout.moves)):
        target = neighbour(layout, person.cell, move)
        if not (
            FREE < world.occupant[target] < CLOSED and allows(legal_at(world, person.cell), move)
        ):
            continue
        other = world.people[world.standing[target]]
        if _is_delayed(world, other) or (
            _is_bound_elsewhere(world, person, other) and _stood_ready(world, other)
        ):
            gained = quickest_gain(world, person, person.cell, move) * PER_LENGTH[move]
            if gained > most and _agrees(features, world, other, OPPOSITE[move], person, key):
                best, most = move, gained
    return best


@inline
def _is_bound_elsewhere(world: World, person: Record, other: Record) -> bool:
    kinds = world.layout.kinds
    return kinds[person.kind].goal != kinds[other.kind].goal or person.field != other.field


@inline
def _agrees(
    features: Features, world: World, person: Record, move: Any, asker: Record, key: Any
) -> bool:
    """After a long standstill people also accept a loss, or a full ring would stand for good."""
    if _asks(features, person, key) or not allows(legal_at(world, person.cell), move):
        return False
    if _is_delayed(world, person):  # it lets anyone by, but does not leave before its time
        return not is_own_exit(world.layout, person, asker.cell)
    is_desperate = min(person.waited, asker.waited) >= features.desperation
    return is_desperate or quickest_gain(world, person, person.cell, move) > -_NOTICEABLE


@inline
def _keep_winners(world: World, end: int) -> int:
    """Of those who ask the same neighbour, keep one. Returns where the list then ends."""
    key, kept = key_for(world, PARTNER), world.clock.moving
    for k in range(world.clock.moving, end):
        mover = world.movers[k]
        rivals = world.claims[mover.target]
        mover.claim = (
            mover.move == MEMBER[rivals, int(uniform(key, mover.target) * SET_SIZE[rivals])]
        )
    for k in range(world.clock.moving, end):
        mover = world.movers[k]
        world.claims[mover.target] = 0
        if mover.claim:
            _list_mover(world, kept, mover.person, mover.target, mover.move)
            kept += 1
    return kept


@inline
def _swap(features: Features, world: World, end: int) -> None:
    """Take all to their new cells. The partners join the movers, unless they are delayed."""
    clock = world.clock
    first, count = clock.moving, end - clock.moving
    for k in range(first, end):
        mover = world.movers[k]
        _list_mover(
            world, k + count, world.standing[mover.target], mover.origin, OPPOSITE[mover.move]
        )
    for k in range(first, end + count):
        mover = world.movers[k]
        person = world.people[mover.person]
        is_delayed = _is_delayed(world, person)
        clock.progress += step_onto(world, mover, False)
        walking = LENGTH[mover.move] / person.pace if person.pace > 0 else 1.0
        if is_delayed:  # it has still not started, and is not carried on its way for nothing
            person.moved_at, person.gain, clock.must_route = NEVER, 0.0, True
            person.ready_at += walking
        else:
            person.ready_at = clock.step - 1 + larger(walking, features.squeezing)
            person.waited = 0
            world.movers[clock.moving] = mover
            clock.moving += 1


@inline
def _list_mover(world: World, k: int, index: Any, target: Any, move: Any) -> None:
    mover = world.movers[k]
    mover.person, mover.origin = index, world.people[index].cell
    mover.target, mover.move = target, move
