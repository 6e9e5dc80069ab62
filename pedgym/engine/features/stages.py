"""Where the features enter a step. For a scenario that has none, nothing here is compiled."""

from typing import Any

import numpy as np

from pedgym.engine.features.events import draw_schedule, fire_events, seal_doors, use_door_state
from pedgym.engine.features.passing import trade_places
from pedgym.engine.features.routes import has_hope, route
from pedgym.engine.features.sight import count_queues, route_by_sight
from pedgym.engine.features.slowing import add_exposure, slow_movers
from pedgym.engine.features.stairways import go_through_links, note_leavers
from pedgym.engine.state import Features, Storeys, World
from pedgym.jit import inline, optional


@optional
def begin(features: Features, world: World) -> None:
    """Set the scene once the crowd stands."""
    draw_schedule(features, world, 0.0)
    use_door_state(world, 0)
    for sign in range(len(features.shows)):
        world.shown[sign] = features.shows[sign]


@optional
def redraw_events(features: Features, world: World) -> None:
    """After a change of the seed. Those before the end of the coming step have happened."""
    draw_schedule(features, world, world.clock.step + 1.0)
    _end_if_hopeless(features, world)


@optional
def before_choices(features: Features, world: World) -> None:
    _change_floors(features.storeys, world)


@optional
def _change_floors(storeys: Storeys, world: World) -> None:
    if storeys.floors:
        go_through_links(storeys, world)
        _route_movers(world.layout.features, world)


@optional
def after_moves(features: Features, world: World) -> None:
    """Follows the conflicts. Those who trade places join `world.movers`."""
    trade_places(features, world)
    slow_movers(features, world)
    note_leavers(features.storeys, world)
    _route_movers(features, world)
    seal_doors(features, world)


@optional
def before_inflow(features: Features, world: World) -> None:
    """A time gap may just have ended on a closed cell, where nobody may come in."""
    seal_doors(features, world)


@optional
def between_steps(features: Features, world: World, first_newcomer: int) -> None:
    """Let the events happen that are due, and tell everyone what has changed."""
    clock = world.clock
    fire_events(features, world)
    if clock.step > 0:
        add_exposure(features, world)
    seal_doors(features, world)
    count_queues(features.sight, world)
    for index in range(0 if clock.must_route else first_newcomer, clock.present):
        _route(features, world, index, index >= first_newcomer, True)
    _end_if_hopeless(features, world)


@inline
def _route_movers(features: Features, world: World) -> None:
    if world.layout.has_doors or len(features.shows):
        for k in range(world.clock.moving):
            _route(features, world, np.int64(world.movers[k].person), False, False)


@inline
def _route(features: Features, world: World, index: Any, is_new: bool, may_look: bool) -> None:
    person = world.people[index]
    if person.exit:
        return
    if len(world.beliefs) and world.layout.groups[person.group].sight:
        route_by_sight(features.sight, world, index, is_new, may_look)
    else:
        route(features, world, person)


@inline
def _end_if_hopeless(features: Features, world: World) -> None:
    if world.clock.trapped == world.clock.present:
        world.clock.finished = not has_hope(features, world)
