"""Which floor each sign rules."""

from typing import Any

import numpy as np

from pedgym.engine.grid import bordered, legal_moves
from pedgym.engine.moves import BIT, DX, DY, LENGTH
from pedgym.engine.state import Array
from pedgym.scenario.model import Scenario
from pedgym.scenario.plan import Plan


def sign_zones(scenario: Scenario) -> Array:
    """By row and column: the index of the sign that is the shortest walk away, or −1."""
    from scipy.sparse.csgraph import dijkstra

    places = [y * scenario.width + x for x, y in (sign.at for sign in scenario.signs)]
    graph = floor_graph(~Plan(scenario).walls, *scenario.wraps)
    nearest = dijkstra(graph, indices=places, min_only=True, return_predecessors=True)[2]
    numbers = np.full(graph.shape[0] + 1, -1)
    numbers[places] = range(len(places))
    return numbers[np.maximum(nearest, -1)].reshape(scenario.height, scenario.width)


def floor_graph(floor: Array, wrap_x: bool, wrap_y: bool) -> Any:
    """The cells in reading order, joined by the nine moves with their lengths."""
    from scipy.sparse import csr_array

    numbers = np.arange(floor.size, dtype=np.int32).reshape(floor.shape)
    around, legal = bordered(numbers, 0, wrap_x, wrap_y), legal_moves(~floor, 9, wrap_x, wrap_y)
    y, x, move = np.nonzero(legal[..., None] & BIT)
    ends = numbers[y, x], around[y + 1 + DY[move], x + 1 + DX[move]]
    return csr_array((LENGTH[move], ends), shape=(floor.size, floor.size))
