"""Laying a grid over a drawing so that no wall leaks and the doors keep their width."""

from dataclasses import dataclass
from itertools import product

import numpy as np

from pedgym.engine.state import Array, Floats
from pedgym.formats.plans.drawing import Drawing, Grid, PlanError, check_extent, corners_of, lengths
from pedgym.formats.plans.grid import links
from pedgym.formats.plans.grid.doors import CLOSED_COST, ROUNDING, DoorWidths
from pedgym.formats.plans.grid.passages import SPACING, Passages, find_passages, wall_points
from pedgym.scenario.places import turned

MAX_PIECES = 3_000_000
MAX_POINTS = 600_000
MARGIN = 4  # cells round the drawing, which spare every look at a neighbour a test of its bounds
_OFFSETS = np.arange(40) / 40
_OFFSETS_TRIED = 3  # along each axis
_EFFORT = 12_000_000  # about as many cells are gridded in all, to compare offsets
_EFFORT_PER_SECTION = 1500


@dataclass(frozen=True)
class GriddedPlan:
    grid: Grid
    floor: Array
    passages: Passages
    doors: DoorWidths
    gaps: links.Cuts  # the ways that lead through a gap in an outer wall
    shift: Floats  # from the coordinates of `passages` to the grid's


def find_walls_and_passages(
    drawing: Drawing, cell_size: float, rotation: float
) -> tuple[Floats, Floats, Passages]:
    """A corner of the plan in metres; and its walls and passages, in turned cells from there."""
    check_extent(drawing.walls, cell_size)
    start = drawing.walls.min(axis=(0, 1))
    corner = start + turned(turned(drawing.walls - start, -rotation).min(axis=(0, 1)), rotation)
    walls = turned(drawing.walls - corner, -rotation) / cell_size
    if rotation:  # so that the last bits of a sine decide no tie
        walls = np.round(walls, 6)
        check_extent(walls * cell_size, cell_size)
    check_detail(links.piece_counts(walls, SPACING).sum(), MAX_PIECES)
    points = wall_points(walls, links.split(walls, SPACING))
    check_detail(len(points), MAX_POINTS)

    def is_free(at: Floats) -> Array:
        return drawing.is_free(*(corner + turned(at * cell_size, rotation)).T)

    return corner, walls, find_passages(points, is_free, drawing.has_outside)


def lay_grid(
    drawing: Drawing, cell_size: float, rotation: float, like: Grid | None = None
) -> GriddedPlan:
    """The best of some offsets of the grid, or that of `like`.

    Its floor still holds the outside and sealed rooms.
    """
    corner, walls, passages = find_walls_and_passages(drawing, cell_size, rotation)
    pieces = np.concatenate([links.split(walls, SPACING), passages.cracks])
    width, height = (walls.max(axis=(0, 1)) + 2 * MARGIN + 2).astype(int).tolist()
    outlines = (turned(exit.outline - corner, -rotation) / cell_size for exit in drawing.exits)
    exits = np.reshape([corners_of(outline)[::2] for outline in outlines], (-1, 2, 2))
    middles = passages.sections.mean(axis=1)[:, None]
    is_near = ((exits[:, 0] - 1 < middles) & (middles < exits[:, 1] + 1)).all(axis=2).any(axis=1)
    is_exit = passages.is_door & (is_near | passages.is_gap)
    tries = _EFFORT // (width * height + len(pieces) + _EFFORT_PER_SECTION * len(passages.sections))
    best = None
    if like:
        offsets = [np.round(like.to_cells(corner) + 0.5, 6) % 1]
    else:
        offsets = _promising_offsets(walls, passages, exits)
    for offset in offsets[: max(tries, 1)]:
        origin = corner - turned((MARGIN + offset) * cell_size, rotation)
        grid = Grid(np.round(origin, 9), cell_size, rotation)
        found = _grid_at(
            drawing, grid, grid.to_cells(corner), (height, width), pieces, passages, is_exit
        )
        if best is None or found.doors.cost() < best.doors.cost():
            best = found
        if not best.doors.cost():
            break
    assert best is not None
    return best


def check_detail(count: int, limit: int) -> None:
    if count > limit:
        raise PlanError(
            "it has too much detail to convert. Keep only the walls (no hatching, text or "
            "furniture), crop it, or check the scale."
        )


def _promising_offsets(walls: Floats, passages: Passages, exits: Floats) -> list[Floats]:
    doors = passages.sections[passages.is_door]
    x, y = (_offsets_along(axis, walls, doors, exits) for axis in (0, 1))
    ranks = sorted(product(range(_OFFSETS_TRIED), repeat=2), key=sum)
    return [np.array([x[i], y[j]]) for i, j in ranks]


def _offsets_along(axis: int, walls: Floats, doors: Floats, exits: Floats) -> list[float]:
    """Offsets that put enough centres into the doors, and then walls on the edges of cells."""
    spans = np.concatenate([doors, exits])
    spans = spans[np.ptp(spans[..., axis], axis=1) > 2 * np.ptp(spans[..., 1 - axis], axis=1)]
    low, high = np.sort(spans[..., axis], axis=1).T
    straight = walls[np.ptp(walls[..., axis], axis=1) < 0.01]
    weights = lengths(straight) / (lengths(straight).sum() + 1e-9)

    def cost(offset: float) -> float:
        centres = np.ceil(high + offset - 0.501) - np.floor(low + offset - 0.499) - 1
        missing = centres < high - low - ROUNDING
        surplus = centres > high - low + ROUNDING
        astray = np.abs((straight[:, 0, axis] + offset + 0.5) % 1 - 0.5) @ weights
        return (missing * (1 + CLOSED_COST * (centres < 1)) + surplus / 10).sum() + astray

    chosen: list[float] = []
    for offset in sorted(_OFFSETS.tolist(), key=cost):
        if all(0.12 < abs(offset - other) < 0.88 for other in chosen):
            chosen.append(offset)
    return chosen


def _grid_at(
    drawing: Drawing,
    grid: Grid,
    shift: Floats,
    shape: tuple[int, int],
    pieces: Floats,
    passages: Passages,
    is_exit: Array,
) -> GriddedPlan:
    pieces = pieces + shift
    cuts = links.find_cuts(pieces, shape)
    gaps = links.find_cuts(links.split(passages.gaps + shift, SPACING), shape)
    shut = cuts._replace(east=cuts.east | gaps.east, north=cuts.north | gaps.north)
    piece = links.linked_pieces(~cuts.on_wall, shut)
    free = _free_centres(drawing, grid, piece)
    free[links.posts(pieces, cuts)] = False
    # A thin wall takes its cells from the outside or from a sealed place, where there is one.
    worth = np.log1p(np.bincount(piece.ravel()), dtype=np.float32) / 1000
    worth[piece[0, 0]] = 0
    wanted = _wanted(passages.lanes + shift, shape) + worth[piece]
    floor = _wall_one_side(free, cuts, wanted)
    doors = DoorWidths(passages, shift, floor, free, cuts, is_exit)
    doors.widen()
    doors.trim()
    return GriddedPlan(grid, floor, passages, doors, gaps, shift)


def _free_centres(drawing: Drawing, grid: Grid, piece: Array) -> Array:
    """Centres with no wall between them are all free or all solid, so one answers for the rest."""
    sample = np.zeros(piece.max() + 1, np.int64)
    sample[piece.ravel()] = np.arange(piece.size)
    centres = grid.to_metres(np.column_stack(np.unravel_index(sample, piece.shape)[::-1]))
    return drawing.is_free(*centres.T)[piece] & (piece > 0)


def _wanted(sections: Floats, shape: tuple[int, int]) -> Array:
    """How much the passages need each cell as floor: the narrower they are, the more."""
    wanted = np.zeros(shape, np.float32)
    width = lengths(sections)
    lanes = np.ceil(width - ROUNDING)
    for lane in range(int(lanes.max(initial=0))):
        has = lanes > lane
        middle, count = sections[has].mean(axis=1), lanes[has]
        across = (sections[has, 1] - sections[has, 0]) / width[has, None]
        cells = np.rint(middle + (lane - (count[:, None] - 1) / 2) * across).astype(np.int64)
        within = np.abs(((cells - middle) * across).sum(axis=1)) < width[has] / 2
        np.maximum.at(wanted, tuple(cells[within].T[::-1]), 1 / count[within])
    return wanted


def _wall_one_side(free: Array, cuts: links.Cuts, wanted: Array) -> Array:
    """Of two free cells with a wall between, wall the less wanted, or else the nearer."""
    floor, width = free.flatten(), free.shape[1]
    pairs = []
    for cut, lean, step in ((cuts.east, cuts.lean_east, 1), (cuts.north, cuts.lean_north, width)):
        near = np.flatnonzero(cut & free)
        near = near[free.flat[near + step]]
        preference = 1e6 * (wanted.flat[near] - wanted.flat[near + step]) + lean.flat[near]
        floor[near + step * (preference > 1e-3)] = False
        pairs.append(np.column_stack([near, near + step]))
    # A cell is floor again if all cells behind its walls were walled for other reasons. Cells of
    # one colour of a chessboard are no neighbours, so they can be decided at once.
    cell, other = np.concatenate([*pairs, *(pair[:, ::-1] for pair in pairs)]).T
    for colour in (0, 1):
        needed = cell[floor[other]]
        floor[np.setdiff1d(cell[(cell // width + cell % width) % 2 == colour], needed)] = True
    return floor.reshape(free.shape)
