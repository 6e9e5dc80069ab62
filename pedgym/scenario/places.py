"""Where a map lies in the world: from cells to metres, through `origin` and `rotation`."""

import math

import numpy as np
from numpy.typing import ArrayLike

from pedgym.engine.state import Floats
from pedgym.scenario.model import Scenario


def turned(points: ArrayLike, degrees: float) -> Floats:
    """Points (..., 2) turned anticlockwise about (0, 0), with y upward."""
    found = np.asarray(points, float)
    if not degrees:
        return found
    cos, sin = math.cos(math.radians(degrees)), math.sin(math.radians(degrees))
    x, y = found[..., 0], found[..., 1]
    return np.stack([cos * x - sin * y, sin * x + cos * y], axis=-1)


def metres_from_corner(scenario: Scenario, cells: ArrayLike) -> Floats:
    """World metres of points (..., 2) given in cells right and up from the lower left corner."""
    return turned(np.multiply(cells, scenario.cell_size), scenario.rotation) + scenario.origin


def centres_in_metres(scenario: Scenario, cells: ArrayLike) -> Floats:
    """Where some cells of a scenario's map lie in the world, given its origin and rotation.

    Args:
        scenario: A `Scenario`.
        cells: (…, 2), as column and row on their floors.

    Returns their centres in metres, (…, 2), as x and y with y upward.
    """
    top_left = np.array([0.5, scenario.sheet.footprint[1] - 0.5])
    return metres_from_corner(scenario, top_left + np.multiply(cells, (1, -1)))


def shortest_moves(scenario: Scenario, moves: Floats) -> Floats:
    """Differences of positions, taken across a wrapped edge where that is shorter."""
    size = np.array([scenario.width, scenario.height])
    return moves - np.rint(moves / size) * size * scenario.wraps
