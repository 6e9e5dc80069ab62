"""Slow floor, stairs and smoke. They lengthen the wait that follows a move."""

from typing import Any

import numpy as np

from pedgym.engine.draws import larger
from pedgym.engine.moves import LENGTH
from pedgym.engine.state import Features, Record, World
from pedgym.jit import inline

# Frantzich and Nilsson's speed in smoke, as equation 11 of the FDS+Evac guide applies it.
_SPEED_LOST_PER_EXTINCTION, _LEAST_SHARE_OF_SPEED = 0.081, 0.1


@inline
def slow_movers(features: Features, world: World) -> None:
    clock = world.clock
    if not (len(features.area) or clock.burning):
        return
    for k in range(clock.moving):
        person = world.people[world.movers[k].person]
        slowness = floor_slowness(features, person.cell, person.move)
        if clock.burning:
            slowness /= speed_in_smoke(extinction_at(features, world, person.cell))
        if person.pace > 0:
            person.ready_at += (slowness - 1) * LENGTH[person.move] / person.pace
        elif slowness > 1:
            person.ready_at = larger(person.ready_at, clock.step - 1.0) + slowness


@inline
def floor_slowness(features: Features, cell: Any, move: Any) -> float:
    """How many times as long as on plain floor a move onto the cell takes."""
    return features.slowness[features.area[cell], move] if len(features.area) else 1.0


@inline
def speed_in_smoke(extinction: float) -> float:
    """As a share of the speed in clear air."""
    return larger(1 - _SPEED_LOST_PER_EXTINCTION * extinction, _LEAST_SHARE_OF_SPEED)


@inline
def extinction_at(features: Features, world: World, cell: Any) -> float:
    """In 1/m. Where the smoke of several fires meets, the thickest counts."""
    thickest = 0.0
    for k in range(world.clock.burning):
        fire = world.fires[k]
        distance = features.smoke_ways[fire.source, cell]
        smoke = behind_the_front(
            features.events[fire.event], world.clock.step - fire.since, distance
        )
        thickest = larger(smoke, thickest)
    return thickest


@inline
def metres_to_smoke(features: Features, world: World, cell: Any) -> float:
    """The walk to the nearest front."""
    nearest = np.inf
    for k in range(world.clock.burning):
        fire = world.fires[k]
        age = world.clock.step - fire.since
        if age >= 0:  # a fire is listed a step early
            reach = age / features.events[fire.event].steps_per_cell
            nearest = min(nearest, larger(features.smoke_ways[fire.source, cell] - reach, 0.0))
    return nearest * features.cell_size


@inline
def behind_the_front(event: Record, age: float, distance: Any) -> Any:
    """The extinction some cells from a fire that is `age` steps old. It takes arrays too."""
    since_the_front = age - distance * event["steps_per_cell"]
    grown = np.minimum((since_the_front + 1e-9) * event["growth"], 1.0)
    return event["extinction"] * np.maximum(grown, 0.0)


@inline
def add_exposure(features: Features, world: World) -> None:
    """The sum is in whole millionths, so that the order of the people cannot change it."""
    if world.clock.burning:
        total = 0
        for index in range(world.clock.present):
            total += int(1e6 * extinction_at(features, world, world.people[index].cell) + 0.5)
        world.clock.exposure += total / 1e6 * features.step_seconds
