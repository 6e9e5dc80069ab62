"""The connected pieces of a floor. Importing `scipy.ndimage` for it would slow every start."""

import numpy as np

from pedgym.engine.state import Array


def number_rooms(floor: Array, wrap_x: bool, wrap_y: bool) -> Array:
    """For each cell its piece's number, from 1 in reading order, and 0 off the floor.

    Side by side is what counts: a diagonal move needs floor on both sides anyway.
    """
    height, stride = len(floor), floor.shape[1] + 1
    cells = np.pad(floor, ((0, 0), (0, 1))).ravel()  # so that a run of floor ends with its row
    edges = _edges(cells)
    # Pairs of cells that join two runs: one for each stretch where they touch, and the seams.
    above = _edges(cells[:-stride] & cells[stride:])[::2]
    west, north = np.arange(height * wrap_x) * stride, np.arange((stride - 1) * wrap_y)
    others = above + stride, west + stride - 2, north + (height - 1) * stride
    pairs = np.stack([np.concatenate([above, west, north]), np.concatenate(others)])
    runs = np.searchsorted(edges[::2], pairs[:, cells[pairs].all(axis=0)], "right") - 1
    first = first_of_each_piece(len(edges) // 2, runs)
    numbers = np.zeros(len(edges) + 1, np.int32)  # of the gaps and the runs in turn
    numbers[1::2] = np.cumsum(first == np.arange(len(first)))[first]
    lengths = np.diff(edges, prepend=0, append=len(cells))
    return numbers.repeat(lengths).reshape(height, stride)[:, :-1]


def _edges(cells: Array) -> Array:
    """Where each run of True starts, and where it has ended."""
    return np.flatnonzero(np.diff(cells, prepend=False))


def first_of_each_piece(count: int, pairs: Array) -> Array:
    """For each of `count` runs, the first one that the pairs join it to."""
    first = np.arange(count)
    while pairs.size:
        np.minimum.at(first, pairs.max(axis=0), pairs.min(axis=0))
        while ((further := first[first]) != first).any():
            first = further
        pairs = first[pairs]
        pairs = pairs[:, pairs[0] != pairs[1]]
    return first
