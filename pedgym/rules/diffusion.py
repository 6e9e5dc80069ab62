"""Diffusion and decay of a continuous field: equation 7 of Burstedde et al. 2001."""

from typing import Any, NamedTuple

import numpy as np

from pedgym.engine.grid import beside, inner_cells, mirror
from pedgym.engine.moves import BIT, EAST, NORTH, SOUTH, WEST
from pedgym.engine.state import ON_SEAM, Array, Layout
from pedgym.jit import inline

_ALL_OPEN = (np.float32(1),) * 4
_NEGLIGIBLE = np.float32(1e-20)  # smaller values would decay into subnormals, which are slow
_LONG_SPAN = 128  # cells: enough to be worth a loop of their own
_VECTOR = 8  # cells


class Floor(NamedTuple):
    """Where a field can flow. Empty for a world that never steps."""

    is_open: Array = np.zeros((2, 0), np.float32)  # by cell, 1 or 0: to the east, and to the south
    # Cuts the inner cells into spans. Every second one is open floor, with no wall beside it.
    cuts: Array = np.zeros(0, np.uint64)


def floor_of(layout: Layout) -> Floor:
    # A way across the seam is legal only from the map's side, so look from both ends.
    east = layout.legal & BIT[EAST] | np.roll(layout.legal, -1) & BIT[WEST]
    south = layout.legal & BIT[SOUTH] | np.roll(layout.legal, -layout.stride) & BIT[NORTH]
    # Any value will do on the seam, which is mirrored after the step.
    is_clear = (layout.legal & 15 == 15) | (layout.empty == ON_SEAM)
    is_clear[: layout.stride] = is_clear[-layout.stride :] = False
    spans = np.flatnonzero(np.diff(is_clear, prepend=False)).reshape(-1, 2)
    spans = (spans + np.array([_VECTOR - 1, 0])) // _VECTOR * _VECTOR
    spans = spans[spans[:, 1] - spans[:, 0] >= _LONG_SPAN]
    cuts = np.r_[layout.stride, spans.ravel(), len(is_clear) - layout.stride]
    return Floor(np.array([east > 0, south > 0], np.float32), cuts.astype(np.uint64))


@inline
def diffuse(rule: Any, layout: Layout, field: Array, spare: Array) -> None:
    """One step under the rule's `diffusion`, `decay` and `floor`. Nothing flows into a wall."""
    cuts, east, south = rule.floor.cuts, rule.floor.is_open[0], rule.floor.is_open[1]
    steps = layout.offsets[EAST], layout.offsets[NORTH], layout.offsets[SOUTH], layout.offsets[WEST]
    mirror(layout, field)
    for k in range(len(cuts) - 1):
        if k % 2:
            for cell in range(cuts[k], cuts[k + 1]):
                spare[cell] = _next_value(rule, steps, field, cell, _ALL_OPEN)
        else:
            for cell in range(cuts[k], cuts[k + 1]):
                above, before = beside(cell, steps[1]), beside(cell, steps[3])
                is_open = east[cell], south[above], south[cell], east[before]
                spare[cell] = _next_value(rule, steps, field, cell, is_open)
    for cell in inner_cells(layout):
        field[cell] = spare[cell]


@inline
def _next_value(rule: Any, steps: Any, field: Array, cell: Any, is_open: Any) -> Any:
    """By the five-point Laplacian. `steps` and `is_open` are for east, north, south and west."""
    # With constants in place of `steps`, the compiler adds slow shuffles.
    here = field[cell]
    flow = is_open[0] * (field[beside(cell, steps[0])] - here)
    flow += is_open[1] * (field[beside(cell, steps[1])] - here)
    flow += is_open[2] * (field[beside(cell, steps[2])] - here)
    flow += is_open[3] * (field[beside(cell, steps[3])] - here)
    value = np.float32(1 - rule.decay) * here + np.float32(rule.diffusion) * flow
    return value if value > _NEGLIGIBLE else np.float32(0)
