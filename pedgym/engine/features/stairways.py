"""Going through links: between a doorway and its stairwell, or the stairs of two storeys.

The world does it, for rules and learners alike, before anyone chooses. Whoever stands at a link
that lies on their way takes it as their move of the step.
"""

from typing import Any

import numpy as np

from pedgym.engine.draws import MERGE, key_for, larger, uniform
from pedgym.engine.features.slowing import extinction_at, floor_slowness, speed_in_smoke
from pedgym.engine.grid import holdup_saved, is_ready
from pedgym.engine.resolve import close_cell
from pedgym.engine.state import CLOSED, FREE, ON_A_STAIRWAY, Record, Storeys, World
from pedgym.jit import inline, optional

_ON_THE_WAY = 0.7  # cells. A link is one cell long, so that is nearly what the best move gains
_NONE = -1


@inline
def go_through_links(storeys: Storeys, world: World) -> None:
    """Lists in `world.movers` those who have."""
    world.clock.moving = 0
    for index in range(world.clock.present):
        world.standing[world.people[index].cell] = index
    step = world.clock.step
    for k in range(len(storeys.ends)):
        cell = storeys.ends[k]
        if world.occupant[cell] == FREE and world.takes_at[k] < step + 1:
            winner = _winning_link(storeys, world, cell)
            if winner != _NONE:
                link = storeys.links[winner]
                _go(storeys, world, link, world.standing[link.origin], False)
                close_cell(world, link.origin, step + 1, 0, world.layout.time_gap)
                world.takes_at[k] = larger(world.takes_at[k], step) + link.headway
        elif _is_ready_at(world, cell):
            _trade(storeys, world, cell)


@optional
def note_leavers(storeys: Storeys, world: World) -> None:
    for mover in world.movers[: world.clock.moving * (world.clock.left * storeys.floors > 0)]:
        if world.people[mover.person].exit:
            world.left_at[storeys.floor[mover.target]] = world.clock.step


@inline
def is_open(world: World, link: Record) -> bool:
    return not world.layout.features.door_states[world.clock.door_state] & link.letters


@inline
def _is_ready_at(world: World, cell: Any) -> bool:
    is_taken = FREE < world.occupant[cell] < CLOSED
    return is_taken and is_ready(world, world.people[world.standing[cell]])


@inline
def _winning_link(storeys: Storeys, world: World, cell: Any) -> int:
    """Of those into a free cell. Floor and stair are equally likely, whatever their widths."""
    key, winner, least = key_for(world, MERGE), _NONE, np.inf
    for back in storeys.links[storeys.first_link[cell] : storeys.first_link[cell + 1]]:
        if _is_ready_at(world, back.target):
            draw = uniform(key, 4 * np.int64(cell) + back.end) + 1e-6 * uniform(
                key, 4 * np.int64(back.target) + 3
            )
            link = _link_to(storeys, back.target, cell)
            if draw < least and _is_wanted(storeys, world, storeys.links[link]):
                winner, least = link, draw
    return winner


@inline
def _link_to(storeys: Storeys, origin: Any, target: Any) -> Any:
    link = np.int64(storeys.first_link[origin])
    while storeys.links[link].target != target:
        link += 1
    return link


@inline
def _is_wanted(storeys: Storeys, world: World, link: Record) -> bool:
    """By whoever stands on its origin: it is on their way, and no other end is better."""
    person = world.people[world.standing[link.origin]]
    gained = _gain(world, person, link)
    for other in storeys.links[
        storeys.first_link[link.origin] : storeys.first_link[link.origin + 1]
    ]:
        if other.end != link.end and _gain(world, person, other) > gained + _ON_THE_WAY:
            return False
    return gained > _ON_THE_WAY


@inline
def _gain(world: World, person: Record, link: Record) -> float:
    static = world.layout.static[person.field]
    gained = static[link.origin] - static[link.target] + holdup_saved(world, person, link.target)
    return gained if is_open(world, link) else -np.inf


@inline
def _trade(storeys: Storeys, world: World, cell: Any) -> None:
    """As `passing` has it on a floor."""
    features, person = world.layout.features, world.people[world.standing[cell]]
    if person.waited < features.passing:
        return
    for link in storeys.links[storeys.first_link[cell] : storeys.first_link[cell + 1]]:
        if _is_ready_at(world, link.target) and _is_wanted(storeys, world, link):
            other = world.people[world.standing[link.target]]
            back = storeys.links[_link_to(storeys, link.target, cell)]
            is_desperate = min(person.waited, other.waited) >= features.desperation
            is_desperate &= person.field != other.field and is_open(world, back)
            if is_desperate or _is_wanted(storeys, world, back):
                one, two = world.standing[cell], world.standing[link.target]
                _go(storeys, world, link, one, True)
                _go(storeys, world, back, two, True)
                return


@inline
def _go(storeys: Storeys, world: World, link: Record, index: Any, squeezes: bool) -> None:
    features, clock = world.layout.features, world.clock
    person, static = world.people[index], world.layout.static[world.people[index].field]
    person.gain = larger(static[link.origin] - static[link.target], -1.0)
    person.cell, person.move, person.moved_at = link.target, link.move, clock.step + 1
    steps = floor_slowness(features, link.target, link.move) / (
        person.pace if person.pace > 0 else 1.0
    )
    steps /= speed_in_smoke(extinction_at(features, world, link.target))
    person.ready_at = larger(person.ready_at, clock.step) + larger(
        steps, features.squeezing * squeezes
    )
    person.waited = 0
    world.occupant[link.target], world.standing[link.target] = person.kind + 1, index
    world.movers[clock.moving].person = index
    clock.moving += 1
    clock.progress += person.gain
    if storeys.floor[link.origin] != ON_A_STAIRWAY:
        world.left_at[storeys.floor[link.origin]] = clock.step + 1
