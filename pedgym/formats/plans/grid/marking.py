"""Which cells an exit or a start patch gets. Lengths are in cells."""

from collections.abc import Iterable, Sequence
from string import ascii_lowercase, ascii_uppercase

import numpy as np
from scipy import ndimage
from scipy.optimize import linear_sum_assignment

from pedgym.engine.state import Array, Floats
from pedgym.formats.plans.drawing import PlanError, Region, place
from pedgym.formats.plans.grid.doorways import Doorways
from pedgym.formats.plans.grid.sheet import FLOOR, NO_CELLS, WALL, Sheet, at, cells_of
from pedgym.scenario.places import turned

_REACH = 1.5  # by which a region may miss the floor
_SQUARE = 0.1  # by which a shape may miss a corner of its box, and still be that box
_THIN = 1.25  # the depth up to which an exit is a row of cells


def mark_exits(
    sheet: Sheet, regions: Iterable[Region], doorways: Doorways | None, *, strict: bool
) -> None:
    """Give each region a letter. One that misses the floor is an error, or else a report."""
    floor = _Floor(sheet)
    for region in regions:
        if doorways and doorways.mark(sheet, region):
            continue
        shape = doorways.along_wall(region) if doorways else region
        _mark(sheet, region, floor.cells_in(shape, as_row=True), "exit", strict)


def mark_starts(sheet: Sheet, regions: Iterable[Region], *, strict: bool) -> None:
    floor = _Floor(sheet)
    for region in regions:
        _mark(sheet, region, floor.cells_in(region), "start", strict)


def cells_in(sheet: Sheet, regions: Sequence[Region]) -> Array:
    """The floor that these start patches would get."""
    return np.concatenate([NO_CELLS, *map(_Floor(sheet).cells_in, regions)])


def _mark(sheet: Sheet, region: Region, cells: Array, what: str, strict: bool) -> None:
    cells = cells[~sheet.exits[at(cells)]]
    if len(cells):
        alphabet = ascii_uppercase if what == "exit" else ascii_lowercase
        sheet.tiles[at(cells)] = ord(region.letter or sheet.next_letter(alphabet))
        if region.note:
            sheet.report("drawing", region.note, NO_CELLS)
        return
    problem = f"the {what} at {place(region.middle)} is on no free floor"
    if strict:
        raise PlanError(f"{problem}. {_directions(sheet, region.middle, what == 'exit')}")
    sheet.report("drawing", f"T{problem[1:]}, and is left out.", cells)


def _directions(sheet: Sheet, point: Floats, is_exit: bool) -> str:
    floor = sheet.grid.to_metres(cells_of(sheet.tiles == FLOOR))
    if not len(floor):
        return "No floor is left for it."
    nearest = floor[np.linalg.norm(floor - point, axis=1).argmin()]
    return (
        f"The floor{'' if is_exit else ' with a way out'} spans {place(floor.min(axis=0))} to "
        f"{place(floor.max(axis=0))}, y upward, and is nearest at {place(nearest)}."
    )


class _Floor:
    def __init__(self, sheet: Sheet) -> None:
        self._tiles, self._grid = sheet.tiles, sheet.grid
        self._rooms = ndimage.label(sheet.tiles != WALL)[0]
        self._sizes = np.bincount(self._rooms.ravel())

    def cells_in(self, region: Region, as_row: bool = False) -> Array:
        """With `as_row`, a thin and slanted region gets as many cells as it is long."""
        outline = self._grid.to_cells(region.outline)
        low, high = outline.min(axis=0), outline.max(axis=0)
        shares = np.array([(0, 0), (1, 0), (1, 1), (0, 1), (0.5, 0.5)])
        if (self._distance(region, low + shares * (high - low)) <= _SQUARE).all():
            return self._in_box(low, high)
        if as_row and (strip := _as_strip(outline)):
            return self._along(*strip)
        cells = self._between(low - _REACH, high + _REACH)
        distance = self._distance(region, cells)
        limit = next((d for d in (0, 0.75) if (distance <= d).any()), _REACH)
        return cells[distance <= limit]

    def _distance(self, region: Region, cells: Array) -> Floats:
        return region.distance_to(self._grid.to_metres(cells)) / self._grid.cell_size

    def _is_roomy(self, cells: Array) -> bool:
        return bool(self._sizes[self._rooms[at(cells)]].max(initial=0) > len(cells))

    def _in_box(self, first: Floats, last: Floats) -> Array:
        """A box keeps its size to the nearest cell. One that lies in a wall moves out of it."""
        size = np.maximum(np.floor(last - first + 0.5 + 1e-4), 1)
        corner = (first + last) / 2 - (size - 1) / 2
        moves = [(dx, dy) for dx in (0, -1, 1, -2, 2) for dy in (0, -1, 1, -2, 2)]
        options = []
        for low in np.rint(corner) + moves:
            miss = np.abs(low - corner)
            if (miss <= np.where(size == 1, _REACH, 0.99) + 1e-6).all():
                cells = self._between(low, low + size - 1)
                # A box one cell deep may slide along itself, to fit a door.
                depth = round(miss[size == 1].sum(), 3)
                fit = (-depth, len(cells)) if size.min() == 1 else (0, 0)
                options.append(((self._is_roomy(cells), len(cells) > 0, *fit, -miss.sum()), cells))
        return max(options, key=lambda option: option[0])[1]

    def _along(self, ends: Floats, depth: float) -> Array:
        """A cell for each cell of a line's length, all on one side of any wall that it lies in."""
        run = ends[1] - ends[0]
        length = float(np.hypot(*run))
        count = max(int(length + 0.5 + 1e-4), 1)
        places = ends[0] + (np.arange(count)[:, None] + 0.5) / count * run
        near = self._between(ends.min(axis=0) - _REACH, ends.max(axis=0) + _REACH)
        aside = (near - ends[0]) @ turned(run / length, 90)
        options = []
        for side in (aside, -aside):
            cells = near[(side >= -depth / 2 - 0.01) & (side <= _REACH)]
            distance = np.linalg.norm(places[:, None] - cells, axis=2)
            which, cell = linear_sum_assignment(np.minimum(distance, 2 * _REACH) ** 2)
            miss = distance[which, cell]
            cells = cells[cell[miss <= _REACH + 0.25]]
            options.append(((self._is_roomy(cells), len(cells), -miss.sum()), cells))
        return max(options, key=lambda option: option[0])[1]

    def _between(self, low: Floats, high: Floats) -> Array:
        left, bottom = np.ceil(low).clip(0, self._tiles.shape[::-1]).astype(int)
        right, top = (np.floor(high) + 1).clip(0, self._tiles.shape[::-1]).astype(int)
        return cells_of(self._tiles[bottom:top, left:right] != WALL) + np.array([left, bottom])


def _as_strip(outline: Floats) -> tuple[Floats, float] | None:
    """The middle line and the depth of a convex outline, if it is thin."""
    sides = np.roll(outline, -1, axis=0) - outline
    dx, dy = sides[np.hypot(*sides.T).argmax()]
    angle = float(np.degrees(np.arctan2(dy, dx)))
    flat = turned(outline, -angle)
    (left, bottom), (right, top) = flat.min(axis=0), flat.max(axis=0)
    if top - bottom > _THIN or not 0 < right - left < 500:
        return None
    return turned([(left, (bottom + top) / 2), (right, (bottom + top) / 2)], angle), top - bottom
