"""Which straight ways between the centres of neighbouring cells a plan's walls cut.

Lengths are in cells, and the centres are the points with whole coordinates.
"""

from typing import NamedTuple

import numpy as np
from scipy import ndimage

from pedgym.engine.state import Array, Floats
from pedgym.formats.plans.drawing import lengths

_TOUCH = 1e-5  # a wall this near a way cuts it, so that no rounding can open one


class Cuts(NamedTuple):
    """By row and column: the ways east and north from each cell."""

    east: Array
    north: Array
    lean_east: Array  # above 0 where the wall is nearer to the far cell
    lean_north: Array
    on_wall: Array


def piece_counts(lines: Floats, longest: float) -> Array:
    return np.maximum(np.ceil(lengths(lines) / longest), 1).astype(np.int64)


def split(lines: Floats, longest: float) -> Floats:
    """The lines in equal pieces of at most that length."""
    counts = piece_counts(lines, longest)
    line = np.repeat(np.arange(len(lines)), counts)
    number = np.arange(len(line)) - (np.cumsum(counts) - counts)[line]
    shares = (number[:, None] + (0, 1)) / counts[line, None]
    return lines[line, :1] + shares[..., None] * (lines[line, 1:] - lines[line, :1])


def _crossings(along: Floats, across: Floats) -> tuple[Array, Array, Floats]:
    """Where short pieces meet the lines on which `across` is whole: line, way, share of the way."""
    line = np.rint((across[:, 0] + across[:, 1]) / 2)
    first, second = across[:, 0] - line, across[:, 1] - line
    meets = (np.minimum(first, second) <= _TOUCH) & (np.maximum(first, second) >= -_TOUCH)
    along, line, first, rise = along[meets], line[meets], first[meets], (second - first)[meets]
    rise[np.abs(rise) < 1e-14] = 1e-14
    shares = (((-_TOUCH, _TOUCH) - first[:, None]) / rise[:, None]).clip(0, 1)
    ends = np.sort(along[:, :1] + shares * (along[:, 1:] - along[:, :1]), axis=1)
    ends = np.ravel(ends + np.array([-_TOUCH, _TOUCH]))
    way = np.floor(ends)
    return line.repeat(2).astype(np.int64), way.astype(np.int64), ends - way


def find_cuts(pieces: Floats, shape: tuple[int, int]) -> Cuts:
    """`pieces` are at most half a cell long, and keep a cell clear of the grid's edge."""
    x, y = pieces[..., 0], pieces[..., 1]
    cuts = Cuts(*(np.zeros(shape, kind) for kind in (bool, bool, np.float32, np.float32, bool)))
    for along, across, cut, lean, on_wall in (
        (x, y, cuts.east, cuts.lean_east, cuts.on_wall),
        (y, x, cuts.north.T, cuts.lean_north.T, cuts.on_wall.T),
    ):
        line, way, share = _crossings(along, across)
        cut[line, way] = True
        ways, which = np.unique(np.ravel_multi_index((line, way), cut.shape), return_inverse=True)
        nearest, farthest = np.ones(len(ways)), np.zeros(len(ways))
        np.minimum.at(nearest, which, share)
        np.maximum.at(farthest, which, share)
        lean[np.unravel_index(ways, cut.shape)] = nearest + farthest - 1
        at_centre = share <= 2 * _TOUCH
        on_wall[line[at_centre], way[at_centre]] = True
    return cuts


def posts(pieces: Floats, cuts: Cuts) -> tuple[Array, Array]:
    """The rows and columns of the cells nearest to obstacles that cut only a diagonal way.

    A diagonal move needs floor on all four cells of its square. So where a side of the square is
    cut, the wall that closes the side closes the diagonals too.
    """
    x, y = pieces[..., 0], pieces[..., 1]
    rows, columns = [], []
    for slope in (1, -1):
        line, left, share = _crossings(x, y - slope * x)
        low = line + slope * left - (slope < 0)
        sides = cuts.east[low, left] | cuts.east[low + 1, left]
        alone = ~(sides | cuts.north[low, left] | cuts.north[low, left + 1])
        column = (left + (share > 0.5))[alone]
        rows.append(line[alone] + slope * column)
        columns.append(column)
    return np.concatenate(rows), np.concatenate(columns)


def linked_pieces(floor: Array, cuts: Cuts) -> Array:
    """A number for each piece of floor that uncut ways join, and 0 off the floor."""
    fine = np.zeros((2 * floor.shape[0], 2 * floor.shape[1]), bool)
    fine[::2, ::2] = floor
    fine[::2, 1::2] = floor & ~cuts.east
    fine[1::2, ::2] = floor & ~cuts.north
    return ndimage.label(fine)[0][::2, ::2].copy()
