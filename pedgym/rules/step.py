"""One step of a world under any rule: choose, resolve, settle. Everything runs through here."""

from typing import Any

import numpy as np

from pedgym.engine.arrivals import admit_inflow, more_can_come, populate, redraw_delays
from pedgym.engine.draws import CHOOSE, branch, exponentiate, fraction, key_for, pick
from pedgym.engine.features.stages import (
    after_moves,
    before_choices,
    before_inflow,
    begin,
    between_steps,
    redraw_events,
)
from pedgym.engine.grid import free_moves, if_free, mirror, neighbour
from pedgym.engine.moves import STAY
from pedgym.engine.resolve import remove_leavers, reopen_cells, resolve
from pedgym.engine.state import (
    BLOCK,
    NOT_A_LEARNER,
    Floats,
    World,
    has_world,
    read_world,
)
from pedgym.jit import inline, kernel
from pedgym.rules import base
from pedgym.rules.base import LOGARITHMS, ODDS

prepare, weigh = base.prepare.call, base.weigh.call
hinder, settle = base.hinder.call, base.settle.call
welcome, reorient = base.welcome.call, base.reorient.call


@inline
def start_or_step(rule: Any, world: World, starts: bool, seed: Any, has_learners: bool) -> None:
    """A learner's `wish` must hold its action. Everyone else follows the rule.

    Both are one function, so that their common end is compiled once.
    """
    first_newcomer = 0
    if starts:
        populate(world, seed)
        begin(world.layout.features, world)
    else:
        first_newcomer = _step(rule, world, has_learners)
    _get_ready(rule, world, first_newcomer)


@inline
def _step(rule: Any, world: World, has_learners: bool) -> int:
    """Returns the place in `people` of the first newcomer."""
    clock = world.clock
    before_choices(world.layout.features, world)
    prepare(rule, world)
    choosers, clock.moving = _list_choosers(world), 0
    for first in range(0, choosers, BLOCK):
        count = min(BLOCK, choosers - first)
        form = _weigh_block(rule, world, first, count, has_learners)
        _draw_block(world, count, form)
        _claim(world, first, count, has_learners)
    hinder(rule, world)
    clock.step += 1
    clock.updates += clock.present
    clock.left = 0
    resolve(world)
    after_moves(world.layout.features, world)
    settle(rule, world)
    remove_leavers(world)
    reopen_cells(world)
    first_newcomer = clock.present
    if world.layout.has_inflow:
        before_inflow(world.layout.features, world)
        admit_inflow(world)
    return first_newcomer


@inline
def _get_ready(rule: Any, world: World, first_newcomer: int) -> None:
    """Leave the world as the next step, and any observation, must find it."""
    clock = world.clock
    clock.finished = clock.present == 0 and not more_can_come(world, 0)
    between_steps(world.layout.features, world, first_newcomer)
    if clock.must_route:
        clock.must_route = False
        for index in range(first_newcomer):
            reorient(rule, world, world.people[index])
    for index in range(first_newcomer, clock.present):
        welcome(rule, world, world.people[index])
    _mirror(world)


# The parts of choosing are short loops in which no branch depends on a draw. The processor can then
# work on several people at once.


@inline
def _list_choosers(world: World) -> Any:
    """List in `movers` those who have a choice. In a crowd most people are boxed in."""
    movers, count = world.movers, np.uint64(0)
    if world.layout.draws_blocked_moves:
        return world.clock.present
    for index in range(world.clock.present):
        free = free_moves(world, world.people[index])
        movers[count].person, movers[count].free = index, free
        count += np.uint64(free != 0)
    return np.int64(count)


@inline
def _chooser(world: World, k: int) -> Any:
    """The place in `people` of the k-th who has a choice."""
    return np.uint32(k) if world.layout.draws_blocked_moves else world.movers[np.uint64(k)].person


@inline
def _weigh_block(rule: Any, world: World, first: int, count: int, has_learners: bool) -> bool:
    """Give each of some choosers a column of `choices`. Returns the form of the weights."""
    key, form = key_for(world, CHOOSE), ODDS
    for k in range(count):
        person = world.people[_chooser(world, first + k)]
        if not has_learners or person.slot == NOT_A_LEARNER:
            world.choices.draws[k] = branch(key, person.id)
            free = world.movers[np.uint64(first + k)].free
            form = weigh(rule, world, person, free, world.choices.weights[:, k])
    return form


@inline
def _draw_block(world: World, count: int, form: bool) -> None:
    choices, moves = world.choices, world.layout.moves
    count = (count + 3) & ~3  # to fill a vector with stale columns beats stopping short
    if form == LOGARITHMS:
        exponentiate(choices.weights, moves, count)
    for k in range(count):
        draw = fraction(choices.draws[k])
        choices.picks[k], choices.totals[k] = pick(choices.weights[:, k], moves, draw)


@inline
def _claim(world: World, first: int, count: int, has_learners: bool) -> None:
    """Keep in `world.movers` those who want to move, and note their claims on free cells."""
    layout, choices = world.layout, world.choices
    start = end = np.uint64(world.clock.moving)
    for k in range(count):
        index = _chooser(world, first + k)
        person, mover = world.people[index], world.movers[end]
        follows_rule = not has_learners or person.slot == NOT_A_LEARNER
        wish = person.wish = np.uint8(choices.picks[k]) if follows_rule else person.wish
        if layout.weighted_conflicts:
            bid = choices.weights[wish, k] / choices.totals[k]
            world.bids[person.cell] = bid if follows_rule else 1.0
        mover.person, mover.origin, mover.move = index, person.cell, wish
        end += np.uint64(wish != STAY)
    for k in range(start, end):
        mover = world.movers[k]
        mover.target = neighbour(layout, mover.origin, mover.move)
        mover.claim = if_free(world, mover)
        world.claims[mover.target] |= mover.claim
    world.clock.moving = end


@inline
def _mirror(world: World) -> None:
    mirror(world.layout, world.occupant)
    if world.layout.keeps_trace:
        for group in range(len(world.trace)):
            mirror(world.layout, world.trace[group])


@kernel
def reseed_world(worlds: Any, w: int, _: int, seed: Any) -> None:
    """Go on with other luck, and draw again all that has not yet happened."""
    world = read_world(worlds, w, w)[1]
    world.clock.seed = seed
    redraw_delays(world)
    redraw_events(world.layout.features, world)


@inline
def write_probabilities(rule: Any, world: World, index: int, out: Floats) -> None:
    """The chance with which a person will choose each move in the coming step."""
    person, moves, odds = world.people[index], world.layout.moves, world.choices.weights[:, 0]
    if weigh(rule, world, person, free_moves(world, person), odds) == LOGARITHMS:
        exponentiate(world.choices.weights, moves, 1)
    total = pick(odds, moves, 0.0)[1]
    for move in range(len(moves)):
        out[move] = odds[move] / total


@kernel
def move_probabilities(worlds: Any, w: int, _: int, out: Floats) -> None:
    if has_world(worlds, w):
        rule, world, _inputs = read_world(worlds, w, w)
        prepare(rule, world)
        for index in range(world.clock.present):
            write_probabilities(rule, world, index, out[index])
