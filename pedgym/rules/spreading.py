"""The smoothed density of the crowd under `calibrated`, and the pressure that it exerts.

People lean towards lower pressure, so that a crowd fills the width that is there. The pressure is
the same for all routes and reaches a few metres: it tells nobody of a distant queue.
`with_pressure` in engine/grid.py applies it to a move.
"""

from typing import Any, NamedTuple

import numpy as np

from pedgym.engine.grid import mirror
from pedgym.engine.moves import BIT, EAST, NORTH, SOUTH, WEST
from pedgym.engine.state import LONG_HOP, Array, Layout, World
from pedgym.jit import inline

# These were chosen on the corners that docs/explanations/real-crowds.md names.
_RENEWED = 0.2  # the share of the density that a second replaces
_EXCHANGED = np.float32(0.2)  # the share of a difference that two cells exchange in one pass
_STIFFNESS = np.float32(150)  # cells of way that a move from a full floor to an empty one is worth
_FREE_DENSITY = np.float32(0.025)  # about what one person who stands by a wall makes

_TRACE = np.float32(1e-9)  # keeps the density from decaying into subnormal numbers, which are slow
_SIDES = NORTH, EAST, SOUTH, WEST


class Smoothing(NamedTuple):
    interval: int = 1  # the steps in a second
    # For hops of one cell and of LONG_HOP, and by cell: the set of directions that no wall blocks.
    hops: Array = np.zeros((2, 0), np.uint8)


def smoothing_for(layout: Layout) -> Smoothing:
    hops = np.zeros((2, len(layout.legal) * layout.keeps_pressure), np.uint8)
    for side in _SIDES if layout.keeps_pressure else ():
        along = [np.roll(layout.legal, -k * layout.offsets[side]) for k in range(LONG_HOP + 1)]
        hops[0] |= layout.legal & BIT[side]
        hops[1] |= (np.bitwise_and.reduce(along[:-1]) & BIT[side]) * (along[-1] != 0)  # no seam
    return Smoothing(max(round(layout.steps_per_second), 1), hops)


@inline
def update_pressure(smoothing: Smoothing, world: World) -> bool:
    """Count where people stand, and once a second renew the pressure. Returns whether it did."""
    if not world.layout.keeps_pressure:
        return False
    density = world.density[LONG_HOP * world.layout.stride :]
    weight = np.float32(_RENEWED / (1 - _RENEWED) / smoothing.interval)
    for index in range(world.clock.present):
        density[world.people[index].cell] += weight
    if (world.clock.step - 1) % smoothing.interval:
        return False
    # A long hop spreads as far as nine short ones, and the short ones then even out its pattern.
    for k in range(6):
        hop, ways = (1, smoothing.hops[0]) if k > 1 else (LONG_HOP, smoothing.hops[1])
        old, new = (world.spare, world.density) if k % 2 else (world.density, world.spare)
        _exchange(world.layout, hop, ways, old, new)
    for cell in range(len(world.pressure)):
        density[cell] = density[cell] * np.float32(1 - _RENEWED) + _TRACE
        excess = density[cell] - _FREE_DENSITY
        world.pressure[cell] = _STIFFNESS * excess if excess > 0 else np.float32(0)
    mirror(world.layout, world.pressure)
    return True


@inline
def _exchange(layout: Layout, hop: int, ways: Array, old: Array, new: Array) -> None:
    """One pass of diffusion between cells `hop` apart. Margins let every cell read all four."""
    first, rows = LONG_HOP * layout.stride, hop * layout.stride
    here, out = old[first:], new[first:]
    north, south = old[first - rows :], old[first + rows :]
    west, east = old[first - hop :], old[first + hop :]
    mirror(layout, here)
    for cell in range(np.uint64(len(ways))):
        own, way = here[cell], ways[cell]
        # Summed in pairs, so that a turned or mirrored map gives the same values.
        in_y = (north[cell] - own) * _has(way, NORTH) + (south[cell] - own) * _has(way, SOUTH)
        in_x = (west[cell] - own) * _has(way, WEST) + (east[cell] - own) * _has(way, EAST)
        out[cell] = own + _EXCHANGED * (in_x + in_y)


@inline
def _has(ways: Any, side: int) -> Any:
    return np.float32(np.int32(ways >> side - 1 & 1))
