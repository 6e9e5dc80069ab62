"""A binary heap of cells, the nearest first. numba's `heapq` takes seconds to compile."""

from typing import Any

from pedgym.engine.state import Array, record
from pedgym.jit import inline

ENTRY = record(distance="f8", cell="i8")


@inline
def push(heap: Array, size: int, distance: float, cell: int) -> None:
    """Add an entry to the first `size`."""
    hole = size
    while hole > 0 and _precedes(distance, cell, heap[(hole - 1) >> 1]):
        heap[hole] = heap[(hole - 1) >> 1]
        hole = (hole - 1) >> 1
    heap[hole].distance, heap[hole].cell = distance, cell


@inline
def drop_first(heap: Array, size: int) -> None:
    """Remove entry 0 of the first `size`."""
    hole, last = 0, size - 1
    while 2 * hole + 1 < last:
        child = 2 * hole + 1
        child += _precedes(heap[child + 1].distance, heap[child + 1].cell, heap[child])
        heap[hole] = heap[child]
        hole = child
    push(heap, hole, heap[last].distance, heap[last].cell)


@inline
def _precedes(distance: float, cell: int, other: Any) -> bool:
    return (distance < other.distance) | ((distance == other.distance) & (cell < other.cell))
