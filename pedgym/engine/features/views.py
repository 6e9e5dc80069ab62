"""What can be seen from a cell. Walls and closed doors block the view, and smoke shortens it."""

import math
from typing import Any

import numpy as np

from pedgym.engine.cells import cell_at, place_of_cell
from pedgym.engine.features.slowing import extinction_at, metres_to_smoke
from pedgym.engine.state import WALL, Array, Features, World
from pedgym.jit import inline, kernel

WITHIN_REACH = 1.5  # cells: what is this near is noticed in any smoke
# Jin's rule for reflecting signs: one sees as far as extinction × metres adds up to this.
OPTICAL_DEPTH = 3.0


@kernel
def find_views(grid: Array, width: int, cells: Array, sight: float, nearest: Array) -> None:
    """Note by cell the nearest of some `cells` that is in view. `grid` is as `World.occupant`."""
    height, reach = len(grid) // (width + 2) - 2, int(sight)
    for target in cells:
        x, y = place_of_cell(width, target)
        for row in range(max(y - reach, 0), min(y + reach + 1, height)):
            for column in range(max(x - reach, 0), min(x + reach + 1, width)):
                cell = cell_at(width, column, row)
                far = cells_between(width, cell, target)
                is_nearer = not nearest[cell] or far < cells_between(width, cell, nearest[cell])
                if grid[cell] != WALL and far <= sight and is_nearer:
                    nearest[cell] = (
                        target if _is_clear(grid, width, cell, target) else nearest[cell]
                    )


@inline
def cells_between(width: int, one: Any, other: Any) -> float:
    (x, y), (other_x, other_y) = place_of_cell(width, one), place_of_cell(width, other)
    return math.sqrt((x - other_x) ** 2 + (y - other_y) ** 2)


@inline
def _is_clear(grid: Array, width: int, eye: Any, target: Any) -> bool:
    """Whether the line between two centres cuts no wall. It may graze one corner."""
    (x, y), (end_x, end_y) = place_of_cell(width, eye), place_of_cell(width, target)
    run, rise = abs(end_x - x), abs(end_y - y)
    along_x, along_y = (1 if end_x > x else -1), (width + 2) * (1 if end_y > y else -1)
    cell, error = np.int64(eye), run - rise  # its sign says which edge the line meets first
    while cell != target:
        if error == 0 and grid[cell + along_x] == WALL and grid[cell + along_y] == WALL:
            return False
        in_x, in_y = error >= 0, error <= 0
        cell += along_x * in_x + along_y * in_y
        error += 2 * (run * in_y - rise * in_x)
        if grid[cell] == WALL and cell != target:
            return False
    return True


@inline
def is_seen(features: Features, world: World, eye: Any, target: Any, sight: float) -> bool:
    """For a target that `find_views` has found, or 0. It adds what changes: doors and smoke."""
    width = world.layout.width
    far = cells_between(width, eye, target)
    if not target or far <= WITHIN_REACH:
        return target != 0
    if far > sight or (
        world.clock.door_state and not _is_clear(world.occupant, width, eye, target)
    ):
        return False
    if metres_to_smoke(features, world, eye) > far * features.cell_size:
        return True
    (x, y), (end_x, end_y) = place_of_cell(width, eye), place_of_cell(width, target)
    count, total = int(far), 0.0
    for k in range(count):
        share = (k + 1) / count
        cell = cell_at(width, round(x + share * (end_x - x)), round(y + share * (end_y - y)))
        total += extinction_at(features, world, cell)
    return total / count * far * features.cell_size <= OPTICAL_DEPTH
