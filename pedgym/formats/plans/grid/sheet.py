"""A map in the making: its tiles, its reports, and the floor that is of no use."""

from dataclasses import replace

import numpy as np
from scipy import ndimage

from pedgym.engine.state import Array
from pedgym.formats.plans.drawing import Grid, Kind, PlanError, Report, account_of, place

WALL, FLOOR = b"#."
NO_CELLS = np.zeros((0, 2), np.int64)
_LEAST_ROOM = 3  # cells a side. Narrower sealed floor is the inside of a wall or of furniture.


class Sheet:
    """Tiles by row and column from the bottom row. The reports' cells count from there too."""

    def __init__(self, tiles: Array, grid: Grid) -> None:
        self.tiles, self.grid = tiles, grid
        self.reports: list[Report] = []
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
        used = self.letters(alphabet)
        return next((letter for letter in alphabet if letter not in used), alphabet[-1])

    def report(self, kind: Kind, message: str, cells: Array) -> None:
        self.reports.append(Report(kind, message, cells))

    def place_of(self, cells: Array) -> str:
        """The place of the cell nearest to the cells' middle."""
        middle = np.linalg.norm(cells - cells.mean(axis=0), axis=1).argmin()
        return place(self.grid.to_metres(cells[middle]))

    def area(self, cells: Array) -> str:
        return f"{len(cells) * self.grid.cell_size**2:,.1f} m²"

    def account(self) -> str:
        (height, width), floor = self.tiles.shape, cells_of(self.tiles != WALL)
        size = f"The map has {width:,} × {height:,} cells of {self.grid.cell_size:g} m"
        return account_of(f"{size}, with {self.area(floor)} of floor.", self.reports)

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
            message = f"Sealed floor became wall: {self.area(cells)}"
            if count > 1:
                message += f" in {count:,} places, the largest ({self.area(largest)})"
            self.report("sealed", f"{message} at {self.place_of(largest)}.", cells)

    def crop(self) -> None:
        """Cut the map down to the floor and what is reported on, with a wall round them."""
        cells = cells_of(self.tiles != WALL)
        cells = np.concatenate([cells, *(report.cells for report in self.reports)])
        low, high = np.maximum(cells.min(axis=0) - 1, 0), cells.max(axis=0) + 2
        self.tiles = self.tiles[low[1] : high[1], low[0] : high[0]]
        self.grid = replace(self.grid, origin=self.grid.to_metres(low - 0.5))
        self.reports = [Report(r.kind, r.message, r.cells - low) for r in self.reports]


def _rooms_beside(pieces: Array, is_kept: Array) -> list[int]:
    """The pieces that are wide enough for rooms, but for the grounds round the kept floor."""
    cores = ndimage.minimum_filter(pieces > 0, _LEAST_ROOM, mode="constant")
    boxes, kept = ndimage.find_objects(pieces), np.count_nonzero(is_kept)

    def surrounds(piece: int) -> bool:
        box = boxes[piece - 1]
        if np.count_nonzero(is_kept[box]) < kept:
            return False
        others = ndimage.label(np.pad(pieces[box] != piece, 1, constant_values=True))[0]
        return bool((others[1:-1, 1:-1][is_kept[box]] != others[0, 0]).all())

    return [piece for piece in np.unique(pieces[cores]).tolist() if not surrounds(piece)]


def cells_of(mask: Array) -> Array:
    return np.argwhere(mask)[:, ::-1]


def at(cells: Array) -> tuple[Array, Array]:
    return cells[:, 1], cells[:, 0]
