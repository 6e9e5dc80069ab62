"""Which cells an exit or a start patch gets. Lengths are in cells."""

from collections.abc import Iterable, Sequence
from itertools import product
from string import ascii_lowercase, ascii_uppercase

import numpy as np
from scipy import ndimage
from scipy.optimize import linear_sum_assignment

from pedgym.engine.state import Array, Floats
from pedgym.formats.plans.drawing import PlanError, Region, direction, lengths
from pedgym.formats.plans.grid.doors import lanes_in
from pedgym.formats.plans.grid.doorways import Doorways
from pedgym.formats.plans.grid.tile_map import FLOOR, WALL, TileMap, at, cells_of
from pedgym.formats.plans.reports import NO_CELLS, place
from pedgym.scenario.places import turned

_REACH = 1.5  # by which a region may miss the floor
_THICKEST_WALL = 2.6  # the same for an exit, which may be drawn on the outer face
_SQUARE = 0.1  # by which a shape may miss a corner of its box, and still be that box
_THIN = 1.25  # the depth up to which an exit is a row of cells


def mark_exits(
    tile_map: TileMap, regions: Iterable[Region], doorways: Doorways | None, *, strict: bool
) -> list[tuple[Region, Array]]:
    """Give each region a letter. One that misses the floor is an error, or else a report.

    Returns those that lie in no doorway, each with its cells.
    """
    floor, on_floor = _CellFinder(tile_map, bool(doorways and doorways.outside.any())), []
    for region in regions:
        if doorways and doorways.mark(tile_map, region, floor.rooms):
            continue
        shape = doorways.along_wall(region) if doorways else region
        what = "stairway" if region.is_stairway else "exit"
        cells = _mark(tile_map, region, floor.cells_in(shape, as_row=True), what, strict)
        # A text grid's own exits are where its author wants them.
        if len(cells) and (region.is_stairway or not region.letter):
            on_floor.append((shape, cells))
    return on_floor


def mark_starts(tile_map: TileMap, regions: Iterable[Region], *, strict: bool) -> None:
    floor = _CellFinder(tile_map)
    for region in regions:
        _mark(tile_map, region, floor.cells_in(region), "start", strict)


def cells_in(tile_map: TileMap, regions: Sequence[Region]) -> Array:
    """The floor that these start patches would get."""
    return np.concatenate([NO_CELLS, *map(_CellFinder(tile_map).cells_in, regions)])


def _mark(tile_map: TileMap, region: Region, cells: Array, what: str, strict: bool) -> Array:
    cells = cells[~tile_map.exits[at(cells)]]
    if len(cells):
        alphabet = ascii_uppercase if what == "exit" else ascii_lowercase
        tile_map.tiles[at(cells)] = ord(region.letter or tile_map.next_letter(alphabet))
        if region.note:
            tile_map.report("drawing", region.note, NO_CELLS)
        return cells
    problem = f"the {what} at {place(region.middle)} is on no free floor"
    if strict:
        raise PlanError(f"{problem}. {_directions(tile_map, region.middle, what == 'exit')}")
    tile_map.report("drawing", f"T{problem[1:]}, and is left out.", cells)
    return cells


def _directions(tile_map: TileMap, point: Floats, is_exit: bool) -> str:
    floor = tile_map.grid.to_metres(cells_of(tile_map.tiles == FLOOR))
    if not len(floor):
        return "No floor is left for it."
    nearest = floor[np.linalg.norm(floor - point, axis=1).argmin()]
    return (
        f"The floor{'' if is_exit else ' with a way out'} spans {place(floor.min(axis=0))} to "
        f"{place(floor.max(axis=0))}, y upward, and is nearest at {place(nearest)}."
    )


class _CellFinder:
    def __init__(self, tile_map: TileMap, has_hollows: bool = False) -> None:
        self._map, self._grid = tile_map, tile_map.grid
        self._pieces = ndimage.label(tile_map.tiles != WALL)[0]
        self._sizes = np.bincount(self._pieces.ravel())
        # Where walls are drawn as lines, a narrow piece of floor is the hollow of one.
        self.rooms = tile_map.rooms() if has_hollows else self._pieces > 0

    def cells_in(self, region: Region, as_row: bool = False) -> Array:
        """With `as_row`, a thin and slanted region gets as many cells as it is long."""
        outline = self._grid.to_cells(region.outline)
        low, high = outline.min(axis=0), outline.max(axis=0)
        shares = np.array([(0, 0), (1, 0), (1, 1), (0, 1), (0.5, 0.5)])
        if (self._distance(region, low + shares * (high - low)) <= _SQUARE).all():
            return self._in_box(low, high, as_row)
        if as_row and (strip := as_strip(outline)):
            return self._along(*strip)
        cells = self._map.floor_between(low - _REACH, high + _REACH)
        distance = self._distance(region, cells)
        limit = next((d for d in (0, 0.75) if (distance <= d).any()), _REACH)
        return cells[distance <= limit]

    def _distance(self, region: Region, cells: Array) -> Floats:
        return region.distance_to(self._grid.to_metres(cells)) / self._grid.cell_size

    def _is_roomy(self, cells: Array) -> tuple[bool, bool]:
        leads_on = self._sizes[self._pieces[at(cells)]].max(initial=0) > len(cells)
        return bool(self.rooms[at(cells)].any()), bool(leads_on)

    def _in_box(self, first: Floats, last: Floats, as_row: bool) -> Array:
        """A box keeps its size to the nearest cell. One that lies in a wall moves out of it."""
        size = np.maximum(np.floor(last - first + 0.5 + 1e-4), 1)
        if as_row and size.min() == 1:
            size[size.argmax()] = lanes_in((last - first)[size.argmax()])
        corner = (first + last) / 2 - (size - 1) / 2
        moves = list(product((0, -1, 1, -2, 2, -3, 3), repeat=2))
        reach = np.where(size == 1, *((_THICKEST_WALL, _REACH) if as_row else (_REACH, 0.99)))
        options = []
        for low in np.rint(corner) + moves:
            miss = np.abs(low - corner)
            if (miss <= reach + 1e-6).all():
                cells = self._map.floor_between(low, low + size - 1)
                # A box one cell deep may slide along itself, to fit a door.
                depth = round(miss[size == 1].sum(), 3)
                fit = (-depth, len(cells)) if size.min() == 1 else (0, 0)
                options.append(((self._is_roomy(cells), len(cells) > 0, *fit, -miss.sum()), cells))
        return max(options, key=lambda option: option[0])[1]

    def _along(self, ends: Floats, depth: float) -> Array:
        """A cell for each cell of a line's length, all on one side of any wall that it lies in."""
        run = ends[1] - ends[0]
        length = float(lengths(ends))
        count = lanes_in(length)
        places = ends[0] + (np.arange(count)[:, None] + 0.5) / count * run
        near = self._map.floor_between(ends.min(axis=0) - _REACH, ends.max(axis=0) + _REACH)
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


def as_strip(outline: Floats) -> tuple[Floats, float] | None:
    """The middle line and the depth of a convex outline, if it is thin."""
    sides = np.stack([outline, np.roll(outline, -1, axis=0)], axis=1)
    angle = float(direction(sides[lengths(sides).argmax()]))
    flat = turned(outline, -angle)
    (left, bottom), (right, top) = flat.min(axis=0), flat.max(axis=0)
    if top - bottom > _THIN or not 0 < right - left < 500:
        return None
    return turned([(left, (bottom + top) / 2), (right, (bottom + top) / 2)], angle), top - bottom
