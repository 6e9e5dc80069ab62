"""Measuring a plan's doors on a grid, and moving single walls until they are as wide as drawn."""

import heapq
import math
from collections import defaultdict, deque
from collections.abc import Iterator
from itertools import product

import numpy as np

from pedgym.engine.state import Array, Floats
from pedgym.formats.plans.drawing import lengths
from pedgym.formats.plans.grid.links import Cuts
from pedgym.formats.plans.grid.passages import Passages

Cell = tuple[int, int]  # row, column

ROUNDING = 0.52  # a door of 2.5 cells is right with 2 and with 3
CLOSED_COST = 4
UNKNOWN = -1
_CORRIDOR_WEIGHT = 1 / 32  # of a cell missing along one cell of corridor, against one in a door
_NEAR = 1.5  # cells this near a section count for its width
_RING = ((0, 1), (1, 1), (1, 0), (1, -1), (0, -1), (-1, -1), (-1, 0), (-1, 1))


def lanes_in(width: float) -> int:
    """The cells of an exit. A width halfway between two counts gets the lower."""
    return max(math.ceil(width - ROUNDING), 1)


class DoorWidths:
    """Sections across passages, over a `floor` that `widen` and `trim` change in place."""

    def __init__(
        self,
        passages: Passages,
        shift: Floats,
        floor: Array,
        free: Array,
        cuts: Cuts,
        is_exit: Array,
    ) -> None:
        self._floor, self._free, self._cuts = floor, free, cuts
        self._sections = sections = passages.sections + shift
        width, is_door = lengths(sections), passages.is_door
        self._weight = np.where(is_door, 1, _CORRIDOR_WEIGHT)
        # Away from doors it is enough that as many cells fit in as do along the grid's nearer axis.
        along_axis = np.ptp(sections, axis=1).max(axis=1) * passages.is_neck
        due = np.where(is_door, width, np.maximum(along_axis, np.minimum(width, 1)))
        self.least = np.ceil(due - ROUNDING)
        self.most = np.where(is_door, np.floor(width + ROUNDING), np.inf)
        # At a way out, a width halfway between two counts always gets the lower, so that the times
        # do not hang on how the grid happens to lie.
        self._aim = np.where(is_exit, np.maximum(self.least, 1), self.most)
        self._halves = [_cells_near(section) for section in sections]
        self._through: dict[Cell, list[int]] = defaultdict(list)
        for index, (first, second) in enumerate(self._halves):
            for cell in first + second:
                self._through[cell].append(index)
        self.cells = np.array([self._measure(k) for k in range(len(sections))], np.int64)

    def cost(self) -> float:
        return sum(self._cost(index, count) for index, count in enumerate(self.cells.tolist()))

    def widen(self) -> None:
        """Where a passage is too narrow, put a thin wall into the cell on its other side."""
        for index in np.flatnonzero((self.cells >= 0) & (self.cells < self.least)).tolist():
            first, second = self._halves[index]
            for cell in 2 * (first + second):
                is_narrow = self.cells[index] < self.least[index]
                if is_narrow and self._free[cell] and not self._floor[cell]:
                    self._try(index, [cell, *self._floor_behind_walls(cell)])

    def trim(self) -> None:
        """Where a door is too wide, add wall beside a jamb."""
        for index in np.flatnonzero(self.cells > self._aim).tolist():
            ends = self._sections[index]
            first, second = self._halves[index]
            by_nearness = sorted(
                first + second, key=lambda cell: np.hypot(*(ends - cell[::-1]).T).min()
            )
            for cell in by_nearness:
                is_wide = self.cells[index] > self._aim[index]
                if is_wide and self._is_spare(cell) and self._try(index, [cell]):
                    self._trim_along(cell, ends)

    def _trim_along(self, cell: Cell, ends: Floats) -> None:
        """Carry a new piece of wall on through a deep door or a corridor, to leave no bump."""
        run = np.abs(ends[1] - ends[0])
        dy, dx = (0, 1) if run[0] > run[1] else (1, 0)

        def row_of_floor(y: int, x: int) -> list[bool]:
            steps = range(-int(run.max()) - 4, int(run.max()) + 5)
            return [self._is_floor((y + k * dy, x + k * dx)) for k in steps]

        pattern = row_of_floor(*cell)
        middle = len(pattern) // 2
        if pattern[middle - 1] == pattern[middle + 1]:
            return
        side = 1 if pattern[middle + 1] else -1
        pattern[middle] = True
        across = slice(middle - side, middle + side * (int(run.max() + ROUNDING) + 2), side)
        for sign in (1, -1):
            y, x = cell[0] + sign * dx, cell[1] + sign * dy
            while row_of_floor(y, x)[across] == pattern[across] and self._is_spare((y, x)):
                if not self._try(None, [(y, x)]):
                    break
                y, x = y + sign * dx, x + sign * dy

    def _cost(self, index: int, cells: int) -> float:
        if cells == UNKNOWN:
            return 0
        missing = max(self.least[index] - cells, 0)
        closed = CLOSED_COST if missing and not cells else 0
        return closed + self._weight[index] * missing + max(cells - self._aim[index], 0) / 2

    def _try(self, index: int | None, flipped: list[Cell]) -> bool:
        """Flip cells between wall and floor, if that helps one section and, in sum, all of them."""

        def gain(counts: dict[int, int]) -> float:
            return sum(self._cost(k, self.cells[k]) - self._cost(k, n) for k, n in counts.items())

        where = tuple(np.transpose(flipped))
        self._floor[where] ^= True
        if index is None or gain({index: self._measure(index)}) > 0:
            touched = {k for cell in flipped for k in self._through.get(cell, ())}
            counts = {k: self._measure(k) for k in touched}
            if gain(counts) > 0 or (index is None and gain(counts) == 0):
                self.cells[list(counts)] = list(counts.values())
                return True
        self._floor[where] ^= True
        return False

    def _floor_behind_walls(self, cell: Cell) -> Iterator[Cell]:
        y, x = cell
        east, north = self._cuts.east, self._cuts.north
        for other, is_cut in (
            ((y, x + 1), east[y, x]),
            ((y, x - 1), east[y, x - 1]),
            ((y + 1, x), north[y, x]),
            ((y - 1, x), north[y - 1, x]),
        ):
            if is_cut and self._floor[other]:
                yield other

    def _is_floor(self, cell: Cell) -> bool:
        height, width = self._floor.shape
        return 0 <= cell[0] < height and 0 <= cell[1] < width and bool(self._floor[cell])

    def _is_spare(self, cell: Cell) -> bool:
        """Whether the cell is floor beside a wall, and no way needs it."""
        ring = [self._is_floor((cell[0] + dy, cell[1] + dx)) for dy, dx in _RING]
        ways = sum(ring[k] and not (ring[k + 1] and ring[(k + 2) % 8]) for k in (0, 2, 4, 6))
        return self._is_floor(cell) and ways == 1 and not all(ring[::2])

    def _measure(self, index: int) -> int:
        """The fewest floor cells that would join the two jambs: as many people pass abreast."""
        first, second = self._halves[index]
        is_floor = {cell: self._floor.item(cell) for cell in first + second}
        start, goal = (next((c for c in half if not is_floor[c]), None) for half in (first, second))
        if start is None or goal is None:  # a post too thin to take a cell
            return UNKNOWN
        queue = deque([(start, 0)])
        while queue:
            (y, x), count = queue.popleft()
            if (y, x) == goal:
                return count
            for dy, dx in _RING:
                step = is_floor.pop(cell := (y + dy, x + dx), None)
                if step is not None:
                    (queue.append if step else queue.appendleft)((cell, count + step))
        return UNKNOWN


def cells_across(floor: Array, section: Floats) -> Array:
    """The fewest floor cells that join the jambs, as x, y: in a row, and near to the section."""
    first, second = _cells_near(section)
    start, goal = (next((c for c in half if not floor[c]), None) for half in (first, second))
    (x0, y0), (dx, dy) = section[0], (section[1] - section[0]) / lengths(section)
    unvisited = {*first, *second}
    queue: list[tuple[float, Cell, tuple[Cell, ...]]] = [(0, start, ())] if start else []
    while queue:
        cost, (y, x), taken = heapq.heappop(queue)
        if (y, x) == goal:
            return np.array(taken, np.int64).reshape(-1, 2)[:, ::-1]
        if (y, x) in unvisited:
            unvisited.remove((y, x))
            for up, right in _RING:
                if (cell := (y + up, x + right)) in unvisited:
                    aside = abs((cell[0] - y0) * dx - (cell[1] - x0) * dy)
                    bend = 0.1 * (up * right != 0 and (floor[cell] or floor[y, x]))
                    step = floor[cell] * (1 + 0.002 * aside) + bend
                    heapq.heappush(queue, (cost + step, cell, taken + (cell,) * int(floor[cell])))
    return np.zeros((0, 2), np.int64)


def _cells_near(section: Floats) -> tuple[list[Cell], list[Cell]]:
    """The cells round each half of a section, beginning with those in its jamb."""
    start, end = (complex(x, y) for x, y in section.tolist())
    width = abs(end - start)
    turn = width / (end - start)
    (left, bottom), (right, top) = section.min(axis=0) - _NEAR, section.max(axis=0) + _NEAR
    halves: tuple[list[tuple[float, Cell]], ...] = ([], [])
    for y, x in product(range(int(bottom) + 1, int(top) + 1), range(int(left) + 1, int(right) + 1)):
        seen = (complex(x, y) - start) * turn
        if abs(seen - min(max(seen.real, 0), width)) <= _NEAR:
            is_second = seen.real > width / 2
            halves[is_second].append((abs(seen - (width + 0.4 if is_second else -0.4)), (y, x)))
    first, second = ([cell for _, cell in sorted(half)] for half in halves)
    return first, second
