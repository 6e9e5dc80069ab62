"""A map as the planner sees it: its floor cells as nodes, and what each move costs each group."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from pedgym.engine.cells import on_map
from pedgym.engine.grid import neighbours
from pedgym.engine.moves import AHEAD, BIT, LEFT, RIGHT, STAY, TURN, TURN_BACK
from pedgym.engine.state import FREE, Array, Floats, Layout, record

STEP_COST = 128
NO_NODE = -1

# A move from a node: where it leads, what it costs, and the least cost and steps from there on.
MOVE = record(target="i4", cost="i4", remaining="i4", steps="i4")

_WIDEST_PASSAGE = 8  # cells to one side: a wall that is further away counts as being there
_TURNS = np.array([0, 0, 1, 3, 2, 0.5, 2, 2.5, 1])  # by move, as the walker sees it


@dataclass(frozen=True)
class Conventions:
    """Small costs that settle which of several equally quick ways is taken. A step costs 128.

    A pupil cannot copy arbitrary choices, but it can copy these.
    """

    left_side: float = 0  # of a step at the left wall of a passage, falling to 0 at its middle
    lagging: float = 0  # of a step, for each cell that is still to go
    turning: float = 0  # of a move to the right; twice that to the left, and three times back


class Graph(NamedTuple):
    """A goal is a set of exits. Nodes number the floor cells in the order of the map."""

    neighbours: Array  # by node and move: a node, or NO_NODE
    moves: Array  # MOVE by goal and node, the best first; those that walls forbid lead to NO_NODE
    remaining: Array  # by goal and node: the least cost to an exit, and 0 if there is no way
    is_exit: Array  # by goal and node
    goals: Array  # by group
    nodes: Array  # by row and column of the map


def graph_of(layout: Layout, legal: Array, conventions: Conventions) -> Graph:
    """For groups that look for exits. `legal` is `Layout.legal` with the doors as they are now."""
    cells, moves = np.flatnonzero(layout.empty == FREE), list(layout.moves)
    nodes = np.full(len(layout.empty), NO_NODE, np.int32)
    nodes[cells] = np.arange(len(cells))
    is_legal = (legal[cells, None] & BIT[moves] > 0) | np.equal(moves, STAY)
    targets = np.where(is_legal, nodes[neighbours(layout, moves)[cells]], np.int32(NO_NODE))
    fields, firsts, goals = np.unique(
        layout.groups["field"], return_index=True, return_inverse=True
    )
    is_exit = layout.groups["exits"][firsts, None] >> layout.exit[cells] & 1 > 0
    statics = layout.static[fields][:, cells]
    options, remaining = zip(
        *(_options(targets, *one, conventions) for one in zip(statics, is_exit, strict=True)),
        strict=True,
    )
    by_place = on_map(layout.width, nodes).copy()
    return Graph(targets, np.stack(options), np.stack(remaining), is_exit, goals, by_place)


def _options(
    targets: Array, static: Floats, is_exit: Array, conventions: Conventions
) -> tuple[Array, Array]:
    """One goal's `Graph.moves` and `Graph.remaining`."""
    static = np.where(np.isfinite(static), static, 0)
    is_legal = targets != NO_NODE
    ahead = np.where(is_legal, static[targets], np.inf)
    costs = _costs(targets, static, AHEAD + ahead[:, AHEAD : LEFT + 1].argmin(axis=1), conventions)
    ends = targets[is_legal], np.nonzero(is_legal)[0].astype(np.int32)
    backward = csr_array((costs[is_legal], ends), shape=(len(targets),) * 2)
    remaining, steps = (
        dijkstra(backward, indices=np.flatnonzero(is_exit), unweighted=counts, min_only=True)
        for counts in (False, True)
    )
    has_way = np.isfinite(remaining)
    is_legal &= has_way[targets] == has_way[:, None]
    remaining = np.where(has_way, remaining, 0).astype(np.int32)
    options = np.zeros(targets.shape, MOVE)
    options["target"] = np.where(is_legal, targets, NO_NODE)
    options["cost"], options["remaining"] = costs, remaining[targets]
    options["steps"] = np.where(has_way, steps, 0)[targets]
    is_idle_move = (options["remaining"] >= remaining[:, None]) & (targets != targets[:, :1])
    order = np.lexsort((ahead, is_idle_move, costs + options["remaining"], ~is_legal))
    return np.take_along_axis(options, order, axis=1), remaining


def _costs(targets: Array, static: Floats, facings: Array, conventions: Conventions) -> Floats:
    """By node and move. Someone faces the steepest way down the static field, as a network does."""
    left, right = (_room_to(targets, TURN[facings, side]) for side in (LEFT, RIGHT))
    leftness = np.maximum(right - left, 0) / np.maximum(right + left, 1)
    of_node = conventions.left_side * leftness + conventions.lagging * static
    turns = _TURNS[TURN_BACK[facings, : targets.shape[1]]]
    return np.rint(STEP_COST + of_node[targets] + conventions.turning * turns)


def _room_to(targets: Array, moves: Array) -> Array:
    """By node: how often its move can be made before a wall comes."""
    nodes, room = np.arange(len(targets)), np.zeros(len(targets))
    for _ in range(_WIDEST_PASSAGE):
        nodes = np.where(nodes == NO_NODE, NO_NODE, targets[nodes, moves])
        room += nodes != NO_NODE
    return room
