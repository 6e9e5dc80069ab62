"""From places (x, y) on a map to the numbers of the engine's cells, and back.

The grid is the map with a border one cell wide, flattened. So a move is the addition of an offset.
"""

from typing import Any

import numpy as np

from pedgym.engine.state import Array
from pedgym.jit import inline


@inline
def cell_at(width: Any, x: Any, y: Any) -> Any:
    """On a map that wide. It takes arrays too."""
    return (y + 1) * (width + 2) + x + 1


@inline
def place_of_cell(width: Any, cell: Any) -> tuple[Any, Any]:
    """Its x and y. The division is of 32 bits, which is several times quicker than of 64."""
    row = np.uint32(np.uint32(cell) // np.uint32(width + 2))
    return np.int64(cell) - np.int64(row) * (width + 2) - 1, np.int64(row) - 1


def places_of(width: Any, cells: Array) -> Array:
    """(n, 2) as x, y. `width` may have a value for each cell."""
    return np.stack(place_of_cell(width, cells), axis=1)


def on_map(width: int, grid: Array) -> Array:
    """A view of values by cell, along the last axis, as by row and column of the map."""
    return grid.reshape(*grid.shape[:-1], -1, width + 2)[..., 1:-1, 1:-1]


def bordered(values: Array, border: Any, wrap_x: bool = False, wrap_y: bool = False) -> Array:
    """`values` with a border that repeats the far side where the map wraps."""
    grid = np.full(np.add(values.shape, 2), border, values.dtype)  # np.pad takes ten times as long
    grid[1:-1, 1:-1] = values
    if wrap_x:
        grid[:, 0], grid[:, -1] = grid[:, -2], grid[:, 1]
    if wrap_y:
        grid[0], grid[-1] = grid[-2], grid[1]
    return grid
