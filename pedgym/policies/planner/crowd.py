"""Steering one world by a plan, through what any policy may see of it."""

from functools import lru_cache

import numpy as np

from pedgym.engine.moves import STAY
from pedgym.engine.state import Array
from pedgym.policies.planner.graph import NO_NODE, Conventions, Graph, graph_of
from pedgym.policies.planner.planning import Effort, make_plan
from pedgym.scenario import Scenario
from pedgym.scenario.arrays.layout import build_layout
from pedgym.worlds import WorldView


@lru_cache(1024)
def _graph(scenario: Scenario, conventions: Conventions) -> Graph:
    return graph_of(build_layout(scenario, keep_trace=False), conventions)


class Steering:
    def __init__(self, conventions: Conventions, effort: Effort) -> None:
        self._conventions, self._effort = conventions, effort
        self._ids, self._ways = np.zeros(0, np.int64), np.zeros((0, 2), np.int32)

    def moves(self, world: WorldView) -> Array:
        """The next move of each of `world.ids`."""
        graph, ids = _graph(world.scenario, self._conventions), world.ids
        x, y = world.positions.T
        nodes = graph.nodes[y, x]
        ways = self._ways[np.isin(self._ids, ids)]
        if len(ways) != len(ids) or (ways[:, 0] != nodes).any() or ways.shape[1] < 2 or (ways[:, 1] == NO_NODE).any():
            ways = make_plan(graph, nodes, world.groups, self._effort).ways
        self._ids, self._ways = ids, ways[:, 1:]
        return (graph.neighbours[nodes] == ways[:, 1:2]).argmax(axis=1)
