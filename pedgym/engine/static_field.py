"""The static field: the walking distance to the nearest exit, at any angle.

Dijkstra's algorithm over the cells, in which each cell remembers its *anchor*: the last point of
its shortest path, either an exit's centre or a wall's corner. A neighbour inherits the anchor. If
a wall is in the way, the path is pulled taut round that wall's corners, like a string.

Points are in half cells, so that centres (odd) and corners (even) are whole numbers and all
geometry is exact.
"""

import math

import numpy as np

from pedgym.engine.draws import larger
from pedgym.engine.heap import ENTRY, drop_first, push
from pedgym.engine.moves import DX, DY
from pedgym.engine.state import Array, Floats
from pedgym.jit import Unchecked, inline, kernel

Point = tuple[int, int]

# Each cell lies at least this far above the one it was reached from, so a move always leads down.
_LEAST_DROP = 1e-4
_NO_LINKS = np.zeros((0, 2), np.int64)


def static_field(
    walls: Array, exits: Array, wrap_x: bool, wrap_y: bool, links: Array = _NO_LINKS
) -> Floats:
    """Distances in cells between cell centres, by row and column. inf where there is no way.

    `links` are pairs of cells, numbered in reading order and sorted, that count as neighbours.
    """
    room = 8 + int(np.bincount(links[:, 0]).max(initial=0))  # that one cell may need in the queue
    walls = np.array(walls, bool, order="C")
    distance = np.full(walls.shape, np.inf)
    distance[exits] = 0
    anchors = np.zeros((*walls.shape, 2), np.int32)  # seen from the cell's centre
    queue = np.zeros(size := int(np.count_nonzero(exits)), ENTRY)
    queue["cell"] = np.flatnonzero(exits)
    search = Unchecked(_search)  # a checked call would first search all packages for plug-ins
    while size:
        queue = np.concatenate([queue[:size], np.zeros(size + 2 * room, ENTRY)])
        size = search(walls, wrap_x, wrap_y, links, distance, anchors, queue, size, room)
    return distance


@kernel
def _search(
    walls: Array,
    wrap_x: bool,
    wrap_y: bool,
    links: Array,
    distance: Floats,
    anchors: Array,
    queue: Array,
    size: int,
    room: int,
) -> int:
    """Go on until the queue is empty or nearly full. Returns its size."""
    # The work is in a part, since numba compiles a helper twice if kernels and parts both call it.
    while 0 < size < len(queue) - room:
        reached, cell = queue[0].distance, queue[0].cell
        size = _settle_nearest(walls, wrap_x, wrap_y, distance, anchors, queue, size)
        if len(links):
            size = _follow_links(walls, links, distance, anchors, queue, size, reached, cell)
    return size


@inline
def _follow_links(
    walls: Array,
    links: Array,
    distance: Floats,
    anchors: Array,
    queue: Array,
    size: int,
    reached: float,
    cell: int,
) -> int:
    """Beyond a link, paths start anew from the centre of its target."""
    first, end = 0, len(links)
    while first < end:
        middle = (first + end) >> 1
        first, end = (middle + 1, end) if links[middle, 0] < cell else (first, middle)
    while first < len(links) and links[first, 0] == cell:
        y = _floor(links[first, 1], walls.shape[1])
        x = links[first, 1] - y * walls.shape[1]
        if not walls[y, x] and reached + 1 < distance[y, x] - 1e-9:
            distance[y, x], anchors[y, x, 0], anchors[y, x, 1] = reached + 1, 0, 0
            push(queue, size, reached + 1, links[first, 1])
            size += 1
        first += 1
    return size


@inline
def _settle_nearest(
    walls: Array,
    wrap_x: bool,
    wrap_y: bool,
    distance: Floats,
    anchors: Array,
    queue: Array,
    size: int,
) -> int:
    height, width = walls.shape
    reached, cell = queue[0].distance, queue[0].cell
    drop_first(queue, size)
    size -= 1
    y = _floor(cell, width)
    x = cell - y * width
    if reached > distance[y, x]:
        return size
    here = 2 * x + 1, 2 * y + 1
    anchor = here[0] + anchors[y, x, 0], here[1] + anchors[y, x, 1]
    to_anchor = reached - _length(anchor, here)
    for move in range(1, 9):
        dx, dy = DX[move], DY[move]
        there = here[0] + 2 * dx, here[1] + 2 * dy
        nx = _wrapped(x + dx, width) if wrap_x else x + dx
        ny = _wrapped(y + dy, height) if wrap_y else y + dy
        if not (0 <= nx < width and 0 <= ny < height) or walls[ny, nx]:
            continue
        aim, above = there, reached
        if dx and dy:
            # Round a wall's corner. The cell in between may lie on a way to another exit.
            if walls[y, nx] == walls[ny, x]:
                continue
            aim = here[0] + dx, here[1] + dy
            above = distance[ny, x] if walls[y, nx] else distance[y, nx]
        known, rest = distance[ny, nx] - 1e-9, _length(aim, there)
        if larger(to_anchor + _length(anchor, aim) + rest, above + _LEAST_DROP) >= known:
            continue
        last, to_last = anchor, to_anchor
        if rest or not _plainly_visible(anchors, anchor, here, there):
            last, to_last = _pull_taut(walls, anchor, to_anchor, here, aim)
        if rest:
            last, to_last = aim, to_last + _length(last, aim)
        found = larger(to_last + _length(last, there), above + _LEAST_DROP)
        if found < known:
            distance[ny, nx] = found
            anchors[ny, nx, 0], anchors[ny, nx, 1] = last[0] - there[0], last[1] - there[1]
            push(queue, size, found, ny * width + nx)
            size += 1
    return size


@inline
def _length(a: Point, b: Point) -> float:
    dx, dy = a[0] - b[0], a[1] - b[1]
    return math.sqrt(dx * dx + dy * dy) / 2


# Dividing whole numbers is many times slower than dividing floats, which is exact at these sizes.


@inline
def _floor(numerator: int, denominator: int) -> int:
    return math.floor(numerator / denominator)


@inline
def _wrapped(place: int, length: int) -> int:
    return place if 0 <= place < length else place % length


@inline
def _cross(origin: Point, a: Point, b: Point) -> int:
    return (a[0] - origin[0]) * (b[1] - origin[1]) - (a[1] - origin[1]) * (b[0] - origin[0])


@inline
def _plainly_visible(anchors: Array, anchor: Point, here: Point, there: Point) -> bool:
    """Whether `there` sees the anchor for a reason that needs no walk along the line.

    It does if the line stays in the row or column of the move, or if the two neighbours on the
    anchor's side both see it: no wall fits between their lines of sight.
    """
    dx, dy = anchor[0] - there[0], anchor[1] - there[1]
    if here[1] == there[1]:
        towards, across, other = (here[0] - there[0]) * dx, dy, (there[0], there[1] + _two(dy))
    else:
        towards, across, other = (here[1] - there[1]) * dy, dx, (there[0] + _two(dx), there[1])
    if towards <= 0:
        return False
    if abs(across) <= 1:
        return True
    y, x = _wrapped(other[1] >> 1, anchors.shape[0]), _wrapped(other[0] >> 1, anchors.shape[1])
    return other[0] + anchors[y, x, 0] == anchor[0] and other[1] + anchors[y, x, 1] == anchor[1]


@inline
def _two(sign: int) -> int:
    return 2 if sign > 0 else -2


@inline
def _pull_taut(
    walls: Array, anchor: Point, to_anchor: float, here: Point, there: Point
) -> tuple[Point, float]:
    """Tighten the path anchor, here, there. Returns its last bend and the distance up to that."""
    while True:
        corner = _first_bend(walls, anchor, here, there)
        if corner == there:
            return anchor, to_anchor
        anchor, to_anchor = corner, to_anchor + _length(anchor, corner)


@inline
def _first_bend(walls: Array, anchor: Point, here: Point, there: Point) -> Point:
    """Of the walls that the line from anchor to there cuts, the corner furthest round to `here`."""
    turn, bend = _cross(anchor, there, here), there
    if turn == 0:
        return bend
    side = 1 if turn > 0 else -1
    (left, left_y), (right, right_y) = (anchor, there) if anchor[0] < there[0] else (there, anchor)
    run, rise = right - left, right_y - left_y
    # The heights, in rows times `scale`, at which the line enters and leaves a column.
    leaves, scale = (left_y * run, 2 * run) if run else (left_y, 2)
    for column in range(left >> 1, (right + 1) >> 1):
        enters, edge = leaves, 2 * column + 2
        leaves = left_y * run + (edge - left) * rise if edge < right else right_y * (scale >> 1)
        low, high = (enters, leaves) if rise > 0 else (leaves, enters)
        x = _wrapped(column, walls.shape[1])
        for row in range(_floor(low, scale), -_floor(-high, scale)):
            if walls[_wrapped(row, walls.shape[0]), x]:
                for k in range(4):
                    corner = 2 * (column + k % 2), 2 * (row + k // 2)
                    if side * _cross(anchor, bend, corner) > 0:
                        bend = corner
    return bend
