"""A map in the making: its tiles, its reports, and the floor that is of no use."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np
from scipy import ndimage

from pedgym.engine.state import Array, Floats
from pedgym.formats.plans.drawing import Grid, PlanError
from pedgym.formats.plans.reports import LOST_FLOOR, Kind, Report, place

WALL, FLOOR = b"#."
SIDES = np.array([(0, 1), (1, 0), (0, -1), (-1, 0)])
_LEAST_ROOM = 3  # cells a side. Narrower sealed floor is the inside of a wall or of furniture.


class TileMap:
    """Tiles by row and column from the bottom row. The reports' cells count from there too."""

    def __init__(
        self,
        tiles: Array,
        grid: Grid,
        reports: Iterable[Report],
        stairways: str = "",
        taken: str = "",
    ) -> None:
        self.tiles, self.grid = tiles, grid
        self.reports = list(reports)
        self.guessed_exits = ""  # the letters of gaps that became exits unasked
        self.taken = taken  # letters that other floors have
        self.stairways = stairways  # the letters of the exits that stand for stairways
        self.lost = 0  # cells of rooms that became wall for want of a way out

    @property
    def exits(self) -> Array:
        return (self.tiles >= ord("A")) & (self.tiles <= ord("Z"))

    @property
    def starts(self) -> Array:
        return self.tiles >= ord("a")

    def letters(self, alphabet: str) -> str:
        counts = np.bincount(self.tiles[self.tiles > FLOOR], minlength=128)
        return "".join(letter for letter in alphabet if counts[ord(letter)])

    def next_letter(self, alphabet: str) -> str:
        """An unused letter. When they run out, the last one serves for all the rest."""
        used = self.letters(alphabet) + self.stairways + self.taken
        return next((letter for letter in alphabet if letter not in used), alphabet[-1])

    def name_of(self, letter: str) -> str:
        return f"Stairway {letter.lower()}" if letter in self.stairways else f"Exit {letter}"

    def rows(self) -> list[str]:
        """As a scenario has them."""
        patches = str.maketrans(self.stairways, self.stairways.lower())
        return [row.tobytes().decode().translate(patches) for row in self.tiles[::-1]]

    def report(self, kind: Kind, message: str, cells: Array, size: float = 0.0) -> None:
        self.reports.append(Report(kind, message, cells, size))

    def place_of(self, cells: Array) -> str:
        """The place of the cell nearest to the cells' middle."""
        middle = np.linalg.norm(cells - cells.mean(axis=0), axis=1).argmin()
        return place(self.grid.to_metres(cells[middle]))

    def area(self, cells: Array) -> float:
        return len(cells) * self.grid.cell_size**2

    def floor_between(self, low: Floats, high: Floats) -> Array:
        """The cells, other than wall, whose centres lie in a box."""
        left, bottom = np.ceil(low).clip(0, self.tiles.shape[::-1]).astype(int)
        right, top = (np.floor(high) + 1).clip(0, self.tiles.shape[::-1]).astype(int)
        return cells_of(self.tiles[bottom:top, left:right] != WALL) + np.array([left, bottom])

    def lost_floor(self) -> Array:
        """The mask of the cells that reports name as lost."""
        mask = np.zeros(self.tiles.shape, bool)
        for report in self.reports:
            mask[at(report.cells)] |= report.kind in LOST_FLOOR
        return mask

    def rooms(self) -> Array:
        """The mask of the pieces of floor that are wider somewhere than the inside of a wall."""
        pieces = ndimage.label(self.tiles != WALL)[0]
        return np.isin(pieces, _wide_pieces(pieces))

    def fill_sealed(self, starts: Array) -> Array:
        """Wall the floor that has no exit. Returns a number for each piece of it, else 0.

        On a map without exits, the floor with start patches is kept, or else the largest piece.
        """
        rooms = ndimage.label(self.tiles != WALL)[0]
        sizes = np.bincount(rooms.ravel(), minlength=2)
        if not sizes[1]:
            raise PlanError("no cell of it is floor. Check the scale, and that walls are dark.")
        kept = rooms[self.exits]
        if not len(kept):
            kept = np.concatenate([rooms[self.starts], rooms[at(starts)]])
        is_kept = np.isin(rooms, kept if len(kept) else 1 + sizes[1:].argmax())
        rooms[is_kept] = 0
        self.lost = int(sizes[_rooms_beside(rooms, is_kept)].sum()) if rooms.any() else 0
        self.tiles[rooms > 0] = WALL
        return rooms

    def report_sealed(self, rooms: Array) -> None:
        if rooms.any():
            sizes = np.bincount(rooms[rooms > 0])
            cells, largest = cells_of(rooms > 0), cells_of(rooms == sizes.argmax())
            count = np.count_nonzero(sizes)
            message = f"Sealed floor became wall: {self.area(cells):,.1f} m²"
            if count > 1:
                message += f" in {count:,} places, the largest ({self.area(largest):,.1f} m²)"
            self.report(
                "sealed", f"{message} at {self.place_of(largest)}.", cells, self.area(cells)
            )

    def crop(self, cells: Array, border: int) -> None:
        """Cut the map down to the box round some cells, and a border beyond it."""
        low, high = np.maximum(cells.min(axis=0) - border, 0), cells.max(axis=0) + border + 1
        self.tiles = self.tiles[low[1] : high[1], low[0] : high[0]]
        self.grid = replace(self.grid, origin=self.grid.to_metres(low - 0.5))
        self.reports = [replace(report, cells=report.cells - low) for report in self.reports]


def _wide_pieces(pieces: Array) -> list[int]:
    cores = ndimage.minimum_filter(pieces > 0, _LEAST_ROOM, mode="constant")
    return np.unique(pieces[cores]).tolist()


def _rooms_beside(pieces: Array, is_kept: Array) -> list[int]:
    """The pieces that are wide enough for rooms, but for the grounds round the kept floor."""
    boxes, kept = ndimage.find_objects(pieces), np.count_nonzero(is_kept)

    def surrounds(piece: int) -> bool:
        box = boxes[piece - 1]
        if np.count_nonzero(is_kept[box]) < kept:
            return False
        others = ndimage.label(np.pad(pieces[box] != piece, 1, constant_values=True))[0]
        return bool((others[1:-1, 1:-1][is_kept[box]] != others[0, 0]).all())

    return [piece for piece in _wide_pieces(pieces) if not surrounds(piece)]


def cells_of(mask: Array) -> Array:
    return np.argwhere(mask)[:, ::-1]


def at(cells: Array) -> tuple[Array, Array]:
    return cells[:, 1], cells[:, 0]
