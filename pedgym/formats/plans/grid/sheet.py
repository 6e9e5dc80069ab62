"""A map in the making: its exits and start patches, and the floor that is of no use."""

from collections.abc import Iterable, Sequence
from string import ascii_lowercase, ascii_uppercase

import numpy as np
from scipy import ndimage

from pedgym.engine.state import Array, Floats
from pedgym.formats.plans.drawing import Grid, Kind, PlanError, Region, Report, place

WALL, FLOOR = b"#."
_REACH = 1.5  # cells by which a region may miss the floor


class Sheet:
    """Tiles by row and column from the bottom row. The reports' cells count from there too."""

    def __init__(self, tiles: Array, grid: Grid) -> None:
        self.tiles, self.grid = tiles, grid
        self.reports: list[Report] = []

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

    def mark(self, regions: Iterable[Region], *, as_exits: bool, strict: bool) -> None:
        """Give each region a letter. One that misses the floor is an error, or else a report."""
        what, alphabet = ("exit", ascii_uppercase) if as_exits else ("start", ascii_lowercase)
        rooms = ndimage.label(self.tiles != WALL)[0]
        sizes = np.bincount(rooms.ravel())
        for region in regions:
            cells = self._cells_in(region, rooms, sizes)
            cells = cells[~self.exits[at(cells)]] if len(cells) else cells
            if len(cells):
                self.tiles[at(cells)] = ord(region.letter or self.next_letter(alphabet))
                continue
            middle = np.reshape(region.box, (2, 2)).mean(axis=0)
            problem = f"the {what} at {place(middle)} is on no free floor"
            if strict:
                raise PlanError(f"{problem}. {self._directions(middle, as_exits)}")
            self.report("drawing", f"T{problem[1:]}, and is left out.", cells)

    def _directions(self, point: Floats, is_exit: bool) -> str:
        floor = self.grid.to_metres(cells_of(self.tiles == FLOOR))
        if not len(floor):
            return "No floor is left for it."
        nearest = floor[np.linalg.norm(floor - point, axis=1).argmin()]
        return (
            f"The floor{'' if is_exit else ' with a way out'} spans {place(floor.min(axis=0))} to "
            f"{place(floor.max(axis=0))}, y upward, and is nearest at {place(nearest)}."
        )

    def _cells_in(self, region: Region, rooms: Array, sizes: Array) -> Array:
        box = self.grid.to_cells(np.reshape(region.box, (2, 2)))
        if region.distance is not None:
            cells = self._floor_in(box[0] - _REACH, box[1] + _REACH)
            distance = region.distance(*self.grid.to_metres(cells).T) / self.grid.cell_size
            limit = next((d for d in (0, 0.75) if (distance <= d).any()), _REACH)
            return cells[distance <= limit]
        # A box keeps its size to the nearest cell. One that lies in a wall moves out of it.
        size = np.maximum(np.floor(box[1] - box[0] + 0.5 + 1e-6), 1)
        corner = box.mean(axis=0) - (size - 1) / 2
        moves = [(dx, dy) for dx in (0, -1, 1, -2, 2) for dy in (0, -1, 1, -2, 2)]
        options = []
        for low in np.rint(corner) + moves:
            miss = np.abs(low - corner)
            if (miss <= np.where(size == 1, _REACH, 0.99) + 1e-6).all():
                cells = self._floor_in(low, low + size - 1)
                is_roomy = sizes[rooms[at(cells)]].max(initial=0) > len(cells)
                # A box one cell deep may slide along itself, to fit a door.
                fit = (-miss[size == 1].sum(), len(cells)) if size.min() == 1 else (0, 0)
                options.append(((is_roomy, len(cells) > 0, *fit, -miss.sum()), cells))
        return max(options, key=lambda option: option[0])[1]

    def _floor_in(self, low: Floats, high: Floats) -> Array:
        left, bottom = np.ceil(low).clip(0, self.tiles.shape[::-1]).astype(int)
        right, top = (np.floor(high) + 1).clip(0, self.tiles.shape[::-1]).astype(int)
        return cells_of(self.tiles[bottom:top, left:right] != WALL) + np.array([left, bottom])

    def fill_sealed(self, starts: Sequence[Region]) -> Array:
        """Wall the floor that has no exit. Returns a number for each piece of it, else 0.

        On a map without exits, the floor with start patches is kept, or else the largest piece.
        """
        rooms = ndimage.label(self.tiles != WALL)[0]
        sizes = np.bincount(rooms.ravel(), minlength=2)
        if not sizes[1]:
            raise PlanError("no cell of it is floor. Check the scale, and that walls are dark.")
        kept = rooms[self.exits]
        if not len(kept):
            patches = [self._cells_in(region, rooms, sizes) for region in starts]
            kept = np.concatenate([rooms[self.starts], *(rooms[at(cells)] for cells in patches)])
        rooms[np.isin(rooms, kept if len(kept) else 1 + sizes[1:].argmax())] = 0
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
        self.grid = Grid(self.grid.origin + low * self.grid.cell_size, self.grid.cell_size)
        self.reports = [Report(r.kind, r.message, r.cells - low) for r in self.reports]


def cells_of(mask: Array) -> Array:
    return np.argwhere(mask)[:, ::-1]


def at(cells: Array) -> tuple[Array, Array]:
    return cells[:, 1], cells[:, 0]
