"""A trace made of whole units. `World.marks` lists where they lie, so the map's size is no cost."""

from typing import Any

import numpy as np

from pedgym.engine.draws import happens
from pedgym.engine.state import Floats, World
from pedgym.jit import inline

TALLEST_CODED = 256  # up to here, each whole number has a `pile_code` of its own
LIFTED, LANDED = range(2)  # the rows of `World.places`
_CELL_BITS = 25  # enough for the largest map with its border


@inline
def add_units(world: World, count: Any) -> None:
    """One on each of the first places in `world.places[LANDED]`."""
    marked = np.uint64(world.clock.marked)
    for k in range(count):
        place = world.marks[marked] = world.places[LANDED, k]
        group, cell = group_and_cell(place)
        marked += np.uint64(world.trace[group, cell] == 0)
        world.trace[group, cell] += np.float32(1)
    world.clock.marked = marked


@inline
def deposit_units(world: World) -> None:
    """Everyone who has just moved leaves one unit on the cell it came from."""
    count = np.uint64(world.clock.moving)
    for k in range(count):
        mover = world.movers[k]
        world.places[LANDED, k] = place_of(world.people[mover.person].group, mover.origin)
    add_units(world, count)


@inline
def thin_piles(world: World, key: Any, chance: float) -> None:
    """Each pile loses one unit with the given chance."""
    clock, marks, losers, count = world.clock, world.marks, world.places[LIFTED], np.uint64(0)
    for k in range(clock.marked):
        losers[count] = k
        count += np.uint64(happens(key, marks[k], chance))
    end = np.uint64(clock.marked)
    while count:  # from the back, so that the last mark can take the place of an empty pile's
        count -= np.uint64(1)
        loser = np.uint64(losers[count])
        group, cell = group_and_cell(marks[loser])
        world.trace[group, cell] -= np.float32(1)
        is_gone = np.uint64(world.trace[group, cell] == 0)
        end -= is_gone
        marks[loser] = marks[end if is_gone else loser]
    clock.marked = end


def by_pile(values: Floats) -> Floats:
    """Values for piles of 0, 1, 2, ... units, at most TALLEST_CODED, as a table for `pile_code`."""
    codes = pile_code(np.arange(len(values)))
    table = np.zeros(codes[-1] + 1)
    table[codes] = values
    return table


@inline
def pile_code(units: Any) -> Any:
    """The top half of a float's bits. As an index it is far cheaper than a conversion."""
    return np.float32(units).view(np.uint32) >> np.uint32(16)


@inline
def lift_units(world: World) -> Any:
    """Move all piles to `world.places[LIFTED]`, with their sizes in `world.spare`. Counts them."""
    piles, world.clock.marked = np.uint64(world.clock.marked), 0
    for k in range(piles):
        place = world.places[LIFTED, k] = world.marks[k]
        group, cell = group_and_cell(place)
        world.spare[k], world.trace[group, cell] = world.trace[group, cell], 0
    return piles


@inline
def group_and_cell(place: Any) -> tuple[Any, Any]:
    return np.uint64(place >> _CELL_BITS), np.uint64(place & (1 << _CELL_BITS) - 1)


@inline
def place_of(group: Any, cell: Any) -> int:
    """One number for a group's cell, to key a draw on."""
    return int(np.int64(group) << _CELL_BITS | np.int64(cell))
