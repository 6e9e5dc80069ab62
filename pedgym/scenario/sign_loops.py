"""Signs that send people round in a circle."""

from collections.abc import Sequence

import numpy as np

from pedgym.scenario.model import Scenario
from pedgym.scenario.plan import Plan
from pedgym.scenario.signs import floor_graph, sign_zones


def sign_loop(scenario: Scenario, shown: Sequence[str]) -> list[int]:
    """The signs of one loop, or none. `shown` has an exit's letter for each sign, or "".

    It follows someone who obeys from each lit sign, by the shortest way and with all doors open.
    """
    from scipy.sparse.csgraph import dijkstra

    if len(letters := set(shown) - {""}) < 2:
        return []
    plan, zones, onwards = Plan(scenario), sign_zones(scenario).ravel(), {}
    graph = floor_graph(plan)
    for letter in letters:
        cells = np.flatnonzero(plan.cells_of(letter))
        onwards[letter] = dijkstra(graph, indices=cells, min_only=True, return_predecessors=True)[1]
    for (x, y), letter in zip(plan.sign_cells, shown, strict=True):
        cell, turns = y * scenario.width + x, list[int]()
        while letter and (cell := onwards[letter][cell]) >= 0:
            if shown[zones[cell]] not in ("", letter) and onwards[shown[zones[cell]]][cell] >= 0:
                if cell in turns:
                    return sorted(set(zones[turns[turns.index(cell) :]].tolist()))
                letter = shown[zones[cell]]
                turns.append(cell)
    return []
