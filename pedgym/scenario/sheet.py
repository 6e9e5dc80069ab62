"""A building on one grid: its floors side by side, each with the stairs down from it.

A stairwell is a straight strip for each storey. *Links* join the ends of the strips to each other
and to the doorways. Recordings hold the sheet's cells, so where things lie must not change.
"""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property, lru_cache
from itertools import combinations
from typing import NamedTuple

import numpy as np

from pedgym.arguments import whole_number
from pedgym.engine.cells import bordered
from pedgym.engine.moves import NORTH, SOUTH
from pedgym.engine.state import Array, Floats, record
from pedgym.errors import PedgymError
from pedgym.scenario.floors import Floor, Grid, PlacedError, Stairway
from pedgym.scenario.values import MAX_FLOORS, MAX_SIDE, FrozenDict

MAX_CELLS = 4_000_000  # of all floors together
STAIRWELL = "^"  # in place of a letter, on the cells of the strips
SLOPE = math.hypot(0.178, 0.279) / 0.178  # metres walked for each one risen, on SFPE's usual steps

_WALL, _PLAIN = b"#."
_WIDE_TO_HIGH = 2.0  # the shape that suits a screen
_NO_STAIRWAYS = FrozenDict()

# What meets at a landing: the strip that leads down, the doorway, and the strip that leads up.
BELOW, DOORWAY, ABOVE = range(3)
# One way through a link. Cells are numbered in reading order. `end` is that of the target.
_LINK = record(origin="i8", target="i8", move="u1", end="u1", stairway="u1")


class PlacedFloor(NamedTuple):
    """A floor's place on the sheet, in cells."""

    name: str
    x: int
    y: int
    width: int
    height: int

    @property
    def slices(self) -> tuple[slice, slice]:
        return slice(self.y, self.y + self.height), slice(self.x, self.x + self.width)


class Strip(NamedTuple):
    """The part of a stairwell that leads from a floor, at its top row, to the one below."""

    letter: str
    floor: int
    x: int
    y: int
    lanes: int
    length: int

    @property
    def slices(self) -> tuple[slice, slice]:
        return slice(self.y, self.y + self.length), slice(self.x, self.x + self.lanes)


def metres_a_storey(stairway: Stairway) -> float:
    """Two flights, and two landings that are as long as they are wide."""
    return SLOPE * stairway.rise + 2 * stairway.width


@dataclass(frozen=True)
class Sheet:
    """Of a `map` with `layers`, or else of some `storeys`. Its arrays are by row and column."""

    map: Grid
    layers: tuple[Grid, ...]
    storeys: tuple[Floor, ...]
    stairways: Mapping[str, Stairway]
    cell_size: float

    @property
    def floors(self) -> list[PlacedFloor]:
        """By number, so with `repeat` spelled out."""
        return self._arrangement[0]

    @property
    def strips(self) -> list[Strip]:
        return self._arrangement[1]

    @property
    def blocks(self) -> list[PlacedFloor]:
        """For each floor, the room that it takes together with its strips."""
        return self._arrangement[2]

    @property
    def footprint(self) -> tuple[int, int]:
        """The width and height that hold any floor. Their cells [0, 0] lie above each other."""
        return max(one.width for one in self.floors), max(one.height for one in self.floors)

    @property
    def gap(self) -> int:
        """The cells between two blocks."""
        return _gap(self.blocks)

    @cached_property
    def grids(self) -> list[Array]:
        """ASCII codes: the map, then its layers."""
        if not self.storeys:
            return [_codes(rows) for rows in (self.map, *self.layers)]
        shape = max(b.y + b.height for b in self.blocks), max(b.x + b.width for b in self.blocks)
        grids = np.full((2 + max(len(s.layers) for s in self.storeys), *shape), _PLAIN, np.uint8)
        grids[0] = _WALL
        for floor, storey in zip(self.floors, self._each, strict=True):
            for grid, rows in zip(grids, (storey.map, *storey.layers), strict=False):
                grid[floor.slices] = _codes(rows)
        for strip in self.strips:
            grids[0][strip.slices], grids[-1][strip.slices] = _PLAIN, ord(STAIRWELL)
        grids.flags.writeable = False
        return list(grids)

    @cached_property
    def rows(self) -> Grid:
        return tuple(row.tobytes().decode() for row in self.grids[0])

    @cached_property
    def letters(self) -> str:
        """All that its cells bear."""
        maps = [(one.map, *one.layers) for one in self.storeys] or [(self.map, *self.layers)]
        text = "".join(row for grids in maps for rows in grids for row in rows)
        return "".join(
            chr(code) for code in range(128) if chr(code).isalpha() and chr(code) in text
        )

    def cells_of(self, letters: str) -> Array:
        """The mask of the cells that bear one of the letters. Only the map's own "." counts."""
        found = np.zeros(self.grids[0].shape, bool)
        for code in set(letters.encode()):
            for grid in self.grids[: 1 if code == _PLAIN else None]:
                found |= grid == code
        return found

    def on_floors(self, numbers: list[int]) -> Array:
        """The mask of those floors, or of all if the list is empty. It leaves out the strips."""
        found = np.zeros(self.grids[0].shape, bool)
        for number, floor in enumerate(self.floors):
            found[floor.slices] = not numbers or number in numbers
        return found

    @cached_property
    def outside(self) -> Array:
        """The mask of what lies between the floors and the strips. To the engine it is wall."""
        outside = ~self.on_floors([])
        for strip in self.strips:
            outside[strip._replace(x=strip.x - 1, lanes=strip.lanes + 2).slices] = False
        return outside

    def place(self, cells: Array) -> Array:
        """Cells (n, 3) as x, y and floor, on the sheet. Unknown floors count as the highest."""
        corners = np.array([floor[1:3] for floor in self.floors])
        return cells[:, :2] + corners[cells[:, 2].clip(max=len(corners) - 1)]

    def locate(self, cells: Array) -> tuple[Array, Floats]:
        """Cells (n, 2) of the sheet as x and y on their floors, and those floors.

        A strip counts as lying to the right of the floor at its top, and its floor is a fraction.
        """
        if not self.storeys:
            return cells, np.zeros(len(cells))
        floors = self.heights[cells[:, 1], cells[:, 0]].astype(np.float64).round(4)
        corners = np.array([floor[1:3] for floor in self.floors])
        return cells - corners[np.ceil(floors).astype(int)], floors

    def label(self, number: int) -> str:
        """Such as "floor 3 (Office)"."""
        name = self.floors[number].name
        return f"floor {number}" + f" ({name})" * bool(name)

    def checked_floor(self, number: object) -> int | None:
        """A user's choice of one floor, or of none."""
        if number is None or whole_number(number, "floor") < len(self.floors):
            return None if number is None else whole_number(number, "floor")
        raise PedgymError(f"there is no floor {number}. The highest is {len(self.floors) - 1}.")

    def describe(self, cell: Array) -> str:
        """A cell of the sheet, as a message names it."""
        (place,), (floor,) = self.locate(np.reshape(cell, (1, 2)))
        if floor % 1:
            strip = next(
                s for s in self.strips if s.floor == math.ceil(floor) and s.x + s.lanes > cell[0]
            )
            return f'{place.tolist()} on stairway "{strip.letter}" below {self.label(strip.floor)}'
        return str(place.tolist()) + f" on {self.label(int(floor))}" * bool(self.storeys)

    @cached_property
    def heights(self) -> Array:
        """Each cell's floor."""
        heights = np.zeros(self.grids[0].shape, np.float32)
        for number, block in enumerate(self.blocks):
            heights[block.slices] = number
        for strip in self.strips:
            heights[strip.slices] -= ((np.arange(strip.length) + 0.5) / strip.length)[:, None]
        return heights

    def floors_with(self, letter: str) -> list[int]:
        def has(storey: Floor) -> bool:
            return any(letter in row for rows in (storey.map, *storey.layers) for row in rows)

        found = {storey: has(storey) for storey in self.storeys}
        return [number for number, storey in enumerate(self._each) if found[storey]]

    @cached_property
    def links(self) -> Array:
        """Both ways of each link, in the order of their origins."""
        found = []
        for letter in self.stairways:
            for ends in self._landings(letter):
                for (low, lower), (high, upper) in combinations(ends.items(), 2):
                    count = max(len(lower), len(upper))
                    for k in range(count):  # side by side, and the shorter repeats its cells
                        below, above = (one[k * len(one) // count] for one in (lower, upper))
                        found.append((below, above, NORTH, high, ord(letter)))
                        found.append((above, below, SOUTH, low, ord(letter)))
        return np.array(sorted(found), _LINK)

    def _landings(self, letter: str) -> Iterator[dict[int, list[int]]]:
        """The cells that meet on each floor."""
        strips = {strip.floor: strip for strip in self.strips if strip.letter == letter}
        patch, width = self.cells_of(letter), self.grids[0].shape[1]
        beside = bordered(~patch & (self.grids[0] != _WALL), False)
        edge = patch & (beside[:-2, 1:-1] | beside[2:, 1:-1] | beside[1:-1, :-2] | beside[1:-1, 2:])
        for number in range(min(strips) - 1, max(strips) + 1) if strips else ():
            floor, ends = self.floors[number], {}
            if below := strips.get(number):
                ends[BELOW] = [below.y * width + below.x + k for k in range(below.lanes)]
            y, x = np.nonzero((edge if edge[floor.slices].any() else patch)[floor.slices])
            if len(y):
                ends[DOORWAY] = ((y + floor.y) * width + x + floor.x).tolist()
            if above := strips.get(number + 1):
                first = (above.y + above.length - 1) * width + above.x
                ends[ABOVE] = [first + k for k in range(above.lanes)]
            yield ends

    @cached_property
    def _each(self) -> list[Floor]:
        if (count := sum(storey.repeat for storey in self.storeys)) > MAX_FLOORS:
            message = f"with their repeats they are {count:,}. The limit is {MAX_FLOORS} floors."
            raise PlacedError(message, "floors")
        return [storey for storey in self.storeys for _ in range(storey.repeat)]

    @cached_property
    def _arrangement(self) -> tuple[list[PlacedFloor], list[Strip], list[PlacedFloor]]:
        if not self.storeys:
            only = [PlacedFloor("", 0, 0, len(self.map[0]), len(self.map))]
            return only, [], only
        floors = [PlacedFloor(one.name, 0, 0, len(one.map[0]), len(one.map)) for one in self._each]
        blocks, strips = floors.copy(), []
        for letter, stairway in sorted(self.stairways.items()):
            lanes = max(math.ceil(stairway.width / self.cell_size - 0.25), 1)
            length = max(round(metres_a_storey(stairway) / self.cell_size), 2)
            served = self.floors_with(letter) or [0]
            for number in range(served[0] + 1, served[-1] + 1):
                block = blocks[number]  # a gap, a wall, the lanes and a wall
                strips.append(Strip(letter, number, block.width + 3, 0, lanes, length))
                wider, higher = block.width + lanes + 4, max(block.height, length)
                blocks[number] = block._replace(width=wider, height=higher)
        if len(floors) > 1 and floors[0].width == floors[1].width:  # so that the columns line up
            blocks[0] = blocks[0]._replace(width=blocks[1].width)
        blocks = _in_rows(blocks)
        floors = [one._replace(x=at.x, y=at.y) for one, at in zip(floors, blocks, strict=True)]
        strips = [s._replace(x=s.x + blocks[s.floor].x, y=blocks[s.floor].y) for s in strips]
        return floors, strips, blocks


@lru_cache(maxsize=8)
def sheet_of(
    rows: Grid,
    layers: tuple[Grid, ...],
    floors: tuple[Floor, ...] = (),
    stairways: Mapping[str, Stairway] = _NO_STAIRWAYS,
    cell_size: float = 0.0,
) -> Sheet:
    return Sheet(rows, layers, floors, stairways, cell_size)


def _codes(rows: Grid) -> Array:
    return np.frombuffer("".join(rows).encode(), np.uint8).reshape(len(rows), -1)


def _gap(blocks: list[PlacedFloor]) -> int:
    """Room for a caption when all are on a screen, but never much beside a floor's own size."""
    cells = sum(block.width * block.height for block in blocks)
    return max(round(min(math.sqrt(cells) / 18, math.sqrt(cells / len(blocks)) / 8)), 3)


def _in_rows(blocks: list[PlacedFloor]) -> list[PlacedFloor]:
    """In reading order, with gaps for captions, in the rows that show them largest on a screen."""
    sizes = np.cumsum([block.width * block.height for block in blocks])
    if sizes[-1] > MAX_CELLS:
        raise PlacedError(
            f"up to floor {(sizes > MAX_CELLS).argmax()} they have more than {MAX_CELLS:,} cells, "
            "stairways included, which is the limit. Use fewer floors, or larger cells.",
            "floors",
        )
    gap = _gap(blocks)

    def laid(in_a_row: int) -> tuple[float, list[PlacedFloor]]:
        placed, right, y = [], 0, 0
        for first in range(0, len(blocks), in_a_row):
            x, row = 0, blocks[first : first + in_a_row]
            for block in row:
                placed.append(block._replace(x=x, y=y))
                x += block.width + gap
            right, y = max(right, x - gap), y + max(block.height for block in row) + gap
        fits = max(right, y - gap) <= MAX_SIDE
        return max(right / _WIDE_TO_HIGH, y - gap) if fits else math.inf, placed

    size, placed = min(map(laid, range(1, len(blocks) + 1)), key=lambda one: one[0])
    if size == math.inf:
        message = f"side by side they are over {MAX_SIDE:,} cells long. Use larger cells."
        raise PlacedError(message, "floors")
    return placed
