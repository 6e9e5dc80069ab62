"""Shortest ways and minimum cuts. On a large grid, scipy's take several times as long."""

from typing import Any, NamedTuple, Self

import numpy as np

from pedgym.engine.state import Array, Floats
from pedgym.jit import Unchecked, inline, kernel

CLOSED, STRAIGHT, DIAGONAL = range(3)  # an edge's kind, which takes less memory than its length
_LENGTHS = np.array([np.inf, 1, np.sqrt(2)])

SINK = 0
_SHARE_RAISED = 0.04  # of the nodes, between two measurements of all heights


class Graph(NamedTuple):
    """Directed edges, sorted by their tails. Node n has those from `first[n]` to `first[n + 1]`."""

    first: Array
    tails: Array
    heads: Array
    kinds: Array

    @classmethod
    def of(cls, size: int, tails: Array, heads: Array, kinds: Array) -> Self:
        tails, heads = tails.astype(np.int32), heads.astype(np.int32)
        order = np.argsort(tails, kind="stable")
        return cls(_firsts(size, tails), tails[order], heads[order], kinds[order].astype(np.uint8))

    def reversed(self) -> Self:
        return self.of(len(self.first) - 1, self.heads, self.tails, self.kinds)

    def only(self, is_kept: Array) -> Self:
        """With some edges straight, and the others closed."""
        return self._replace(kinds=is_kept.view(np.uint8))

    def next_to(self, nodes: Array) -> Array:
        """The nodes to which an edge leads from one of these."""
        heads = [self.heads[self.first[node] : self.first[node + 1]] for node in nodes.tolist()]
        return np.unique(np.concatenate([self.heads[:0], *heads]))

    def distances(self, sources: Array) -> Floats:
        """By node: the way from the nearest source, or inf. No source may be given twice."""
        size = len(self.first) - 1
        found, is_queued = np.full(size, np.inf), np.zeros(size, bool)
        found[sources], is_queued[sources] = 0, True
        _SPREAD(self, found, is_queued, _queue_of(sources, size), len(sources))
        return found


def behind_minimum_cut(supplies: Array, *edges: tuple[Any, Any, Any]) -> Array:
    """Marks the fewest nodes that a minimum cut parts from `SINK`: none if all supplies get there.

    Each set of edges comes as tails, heads and capacities. The method is Goldberg and Tarjan's:
    push excess downhill, and raise a node that is left with some.
    """
    size, excess = len(supplies), supplies.astype(np.int64)
    graph, room, opposite = _with_opposites(size, edges)
    while True:
        heights = graph.only((room > 0).take(opposite)).distances(np.array([SINK]))
        excess[SINK] = 0
        active = np.flatnonzero((excess > 0) & np.isfinite(heights))
        if not len(active):
            return np.isfinite(graph.only(room > 0).distances(np.flatnonzero(excess)))
        active = active[np.argsort(-heights[active])]
        _PUSH(graph, room, opposite, heights, excess, _queue_of(active, size), len(active))


def _with_opposites(size: int, edges: tuple[Any, ...]) -> tuple[Graph, Array, Array]:
    """Each edge, and one without capacity against it. By edge: the capacity, and the other one."""
    columns = zip(*(np.broadcast_arrays(*edge) for edge in edges), strict=True)
    tails, heads, room = (np.concatenate(column, dtype=np.int32) for column in columns)
    tails, heads, room = np.append(tails, heads), np.append(heads, tails), np.append(room, 0 * room)
    order = np.argsort(tails, kind="stable")
    place = np.empty_like(tails)
    place[order] = np.arange(len(order))
    graph = Graph(_firsts(size, tails), tails[order], heads[order], np.ones(len(order), np.uint8))
    return graph, room[order], np.roll(place, len(order) // 2)[order]


def _firsts(size: int, tails: Array) -> Array:
    return np.append(0, np.bincount(tails, minlength=size).cumsum()).astype(np.int32)


def _queue_of(nodes: Array, size: int) -> Array:
    """A ring with a place for every node, and these at its front."""
    queue = np.empty(size, np.int64)
    queue[: len(nodes)] = nodes
    return queue


@inline
def _in_ring(place: int, size: int) -> int:
    return place if place < size else place - size


@kernel
def _spread(graph: Graph, found: Floats, is_queued: Array, queue: Array, waiting: int) -> None:
    """Bellman and Ford's search, with a queue. Lengths differ so little that few nodes return."""
    front, size = 0, len(queue)
    while waiting:
        node = queue[front]
        for edge in range(graph.first[node], graph.first[node + 1]):
            head, way = graph.heads[edge], found[node] + _LENGTHS[graph.kinds[edge]]
            if way < found[head]:
                found[head] = way
                if not is_queued[head]:
                    queue[_in_ring(front + waiting, size)], is_queued[head] = head, True
                    waiting += 1
        is_queued[node] = False
        front, waiting = _in_ring(front + 1, size), waiting - 1


@kernel
def _push(
    graph: Graph,
    room: Array,
    opposite: Array,
    heights: Floats,
    excess: Array,
    queue: Array,
    waiting: int,
) -> None:
    """Rid the queued nodes of their excess, in turn, until the heights are worth measuring anew."""
    front, size, raised = 0, len(queue), 0
    while waiting and raised < size * _SHARE_RAISED:
        node, lowest = queue[front], np.inf
        for edge in range(graph.first[node], graph.first[node + 1]):
            head = graph.heads[edge]
            if room[edge] and heights[head] < heights[node]:
                if head != SINK and not excess[head]:
                    queue[_in_ring(front + waiting, size)] = head
                    waiting += 1
                amount = room[edge] if room[edge] < excess[node] else excess[node]
                room[edge] -= amount
                room[opposite[edge]] += amount
                excess[node] -= amount
                excess[head] += amount
                if not excess[node]:
                    break
            elif room[edge] and heights[head] < lowest:
                lowest = heights[head]
        if excess[node]:
            heights[node], raised = lowest + 1, raised + 1
        if not excess[node] or heights[node] >= size:
            front, waiting = _in_ring(front + 1, size), waiting - 1


_SPREAD, _PUSH = Unchecked(_spread), Unchecked(_push)
