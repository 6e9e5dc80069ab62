"""Building the grid from a map, and what a pedestrian can tell from its place on it."""

from typing import Any

import numpy as np

from pedgym.engine.cells import bordered, place_of_cell
from pedgym.engine.draws import larger
from pedgym.engine.moves import ALONG, BIT, DX, DY, OPPOSITE, STAY
from pedgym.engine.state import FREE, ON_SEAM, SEAM, WALL, Array, Layout, Record, World
from pedgym.jit import inline

LEAST_GAIN = -2.0  # cells: what a move into a wall counts as
SAME_WAY = 0.3  # cells: someone whom a move would gain this much goes that way
_LEAST_SHARE_OF_A_GAIN = 0.25  # that is left of it against any pressure
_SHARE_TO_GIVE_UP = 0.5  # of the last move's gain, for the sake of lower pressure
_LEVEL = 1e-6  # cells: a smaller gain is a rounding error
_MOST_TABULATED_CELLS = 100_000
_BIT_IF_FREE = np.outer(BIT, np.arange(256) == FREE)  # by move and occupant


def legal_moves(
    walls: Array, move_count: int, wrap_x: bool, wrap_y: bool, closed: Any = False
) -> Array:
    """For each map cell, the set of moves that neither enter a wall nor pass its corner.

    The mask `closed` marks cells that are like walls, but can be left.
    """
    height, width = walls.shape
    floor = bordered(~(walls | closed), False, wrap_x, wrap_y)

    def floor_at(dx: int, dy: int) -> Array:
        return floor[1 + dy : 1 + dy + height, 1 + dx : 1 + dx + width]

    legal = np.zeros(walls.shape, np.uint8)
    for move in range(1, move_count):
        dx, dy = DX[move], DY[move]
        has_room = floor_at(dx, 0) & floor_at(0, dy) if dx and dy else True
        legal |= (~walls & floor_at(dx, dy) & has_room) * BIT[move]
    return legal


def fold_table(width: int, height: int, wrap_x: bool, wrap_y: bool) -> Array:
    """See `Layout.fold`. Where the map does not wrap, the border folds onto a corner of itself."""
    if not (wrap_x or wrap_y):
        return np.zeros(0, np.uint32)
    cells = np.arange((height + 2) * (width + 2), dtype=np.uint32).reshape(height + 2, width + 2)
    return bordered(cells[1:-1, 1:-1], 0, wrap_x, wrap_y).ravel()


def empty_grid(walls: Array, wrap_x: bool, wrap_y: bool) -> Array:
    """See `Layout.empty`."""
    grid = bordered(np.full(walls.shape, ON_SEAM, np.uint8), WALL, wrap_x, wrap_y)
    grid[1:-1, 1:-1] = np.where(walls, np.uint8(WALL), np.uint8(FREE))
    return grid.ravel()


def seam_of(empty: Array, fold: Array) -> Array:
    """See `Layout.seam`."""
    cells = np.flatnonzero(empty == ON_SEAM)
    seam = np.zeros(len(cells), SEAM)
    seam["cell"], seam["source"] = cells, fold[cells]
    return seam


def move_offsets(stride: int) -> Array:
    return DY * stride + DX


@inline
def neighbour(layout: Layout, cell: Any, move: Any) -> Any:
    """The cell that `move` leads to."""
    target = shifted(layout, cell, move)
    if len(layout.seam) and layout.empty[target] == ON_SEAM:  # rare, so the processor runs ahead
        return np.uint64(layout.fold[target])
    return target


def neighbours(layout: Layout, moves: Any) -> Array:
    """`neighbour` by cell, then by move if there are several. From the border, any cell will do."""
    cells = np.arange(layout.empty.size)
    targets = np.add.outer(cells, layout.offsets[moves]) % len(cells)
    return layout.fold[targets] if len(layout.fold) else targets


@inline
def shifted(layout: Layout, cell: Any, move: Any) -> Any:
    """`neighbour` without folding: enough to read an array that is repeated on the seam."""
    return np.uint64(np.int64(cell) + layout.offsets[move])


@inline
def beside(cell: Any, offset: int) -> Any:
    """`shifted` for a loop over the grid, which must look up its offset before it begins."""
    return np.uint64(np.int64(cell) + offset)


@inline
def adjacent(layout: Layout, cell: Any, move: Any) -> Any:
    """`shifted` for a loop over all moves, which the compiler unrolls into fixed offsets."""
    return np.uint64(np.int64(cell) + DY[move] * layout.stride + DX[move])


@inline
def inner_cells(layout: Layout) -> range:
    """All but the top and bottom border: those with a cell on each of their four sides."""
    return range(np.uint64(layout.stride), np.uint64(len(layout.empty) - layout.stride))


@inline
def mirror(layout: Layout, field: Array) -> None:
    """Repeat on the border what lies on the far side."""
    for k in range(len(layout.seam)):
        field[layout.seam[k].cell] = field[layout.seam[k].source]


@inline
def legal_at(world: World, cell: Any) -> Any:
    """The set of moves that no wall and no closed door forbids."""
    return world.layout.legal_by_doors[np.uint64(world.clock.door_state), cell]


@inline
def is_own_exit(layout: Layout, person: Record, cell: Any) -> bool:
    number = layout.exit[cell]
    return number != 0 and layout.groups[person.group].exits >> number & 1 != 0


@inline
def is_ready(world: World, person: Record) -> bool:
    """Whether the person's delay and speed let it move in the coming step."""
    return person.ready_at < world.clock.step + 1


@inline
def free_moves(world: World, person: Record) -> int:
    """The set of moves that the person can try in the coming step."""
    layout, free = world.layout, 0
    for move in range(1, len(layout.moves)):
        free |= _BIT_IF_FREE[move, world.occupant[adjacent(layout, person.cell, move)]]
    return _permitted(world, person, person.cell, free)


@inline
def if_free(world: World, mover: Record) -> Any:
    """`free_moves`, looking at the mover's own move alone."""
    free = _BIT_IF_FREE[mover.move, world.occupant[mover.target]]
    return _permitted(world, world.people[mover.person], mover.origin, free)


@inline
def _permitted(world: World, person: Record, cell: Any, free: Any) -> Any:
    """Of some moves to free cells, those that the walls and the person's speed allow."""
    layout = world.layout
    if len(layout.moves) > 5:  # only a diagonal move can be illegal with a free target
        free &= legal_at(world, cell)
    return free * is_ready(world, person) if layout.has_waiting else free


@inline
def allows(moves: Any, move: Any) -> bool:
    """Whether `move` is in the set `moves`, or is staying."""
    return ((moves << 1 | 1) >> move) & 1 != 0


@inline
def last_move(world: World, person: Record) -> int:
    """The move made in the last completed step."""
    return person.move * np.uint8(person.moved_at == world.clock.step)


@inline
def gain(layout: Layout, person: Record, move: Any) -> float:
    """The cells that `move` gains along the heading, or down the static field."""
    group = layout.groups[person.group]
    if group.heading != STAY:
        return ALONG[group.heading, move]
    target = shifted(layout, person.cell, move)
    drop = layout.static[person.field, person.cell] - layout.static[person.field, target]
    return larger(drop, LEAST_GAIN)


@inline
def write_gains(layout: Layout, person: Record, out: Array) -> None:
    """`gain` for every move."""
    group, cell = layout.groups[person.group], person.cell
    heading = group.heading
    if heading != STAY:
        for move in range(len(layout.moves)):
            out[move] = ALONG[heading, move]
    else:
        static = layout.static[person.field]
        here = static[cell]
        for move in range(len(layout.moves)):
            out[move] = larger(here - static[adjacent(layout, cell, move)], LEAST_GAIN)


@inline
def holdup_saved(world: World, person: Record, cell: Any) -> float:
    """How much less the crowds add to the person's way from `cell` than from where it stands."""
    if not world.layout.keeps_holdups:
        return 0.0
    holdups = world.holdups[person.route]
    return np.float64(holdups[person.cell]) - holdups[cell]


@inline
def feels_pressure(world: World, person: Record) -> bool:
    """Whoever has stood ready for a second is in a queue, and only closes up."""
    layout = world.layout
    return layout.keeps_pressure and world.clock.step - person.ready_at < layout.steps_per_second


@inline
def with_pressure(world: World, cell: Any, target: Any, gained: float, last_gain: float) -> float:
    """What going from a cell to a target is worth, if it gains that much and the pressure counts.

    A way forward always stays worth something. A way that gains nothing is worth more only right
    after a move that gained twice what it loses. So pressure stops nobody, and leads nobody in a
    circle.
    """
    eased = gained + (np.float64(world.pressure[cell]) - world.pressure[target])
    forward = larger(eased, _LEAST_SHARE_OF_A_GAIN * gained)
    aside = eased if gained > _LEVEL - _SHARE_TO_GIVE_UP * last_gain else gained
    return forward if gained > _LEVEL else aside


@inline
def quickest_gain(world: World, person: Record, cell: Any, move: Any) -> float:
    """What a move from any cell would gain the person, hold-ups included."""
    layout = world.layout
    heading = layout.groups[person.group].heading
    if heading != STAY:
        return ALONG[heading, move]
    static = layout.static[person.field]
    gained = static[cell] - static[adjacent(layout, cell, move)]
    if layout.keeps_holdups:
        holdups = world.holdups[person.route]
        gained += np.float64(holdups[cell]) - holdups[adjacent(layout, cell, move)]
    return gained


@inline
def gain_of_kind(world: World, kind: Any, cell: Any, move: Any) -> float:
    """What a move onto the cell would gain a person of that kind."""
    layout = world.layout
    if layout.kinds[kind].heading != STAY:
        return ALONG[layout.kinds[kind].heading, move]
    static = layout.static[layout.fields[world.clock.door_state, layout.kinds[kind].route]]
    return static[shifted(layout, cell, OPPOSITE[move])] - static[cell]


def gain_table(layout: Layout) -> Array | None:
    """`gain` by a person's field, cell and move, and 0 for a move that a wall forbids.

    None for a large map, where a table would miss the cache and be slower than the formula.
    """
    by_state = layout.legal_by_doors
    if len(layout.groups) * by_state.size > _MOST_TABULATED_CELLS:
        return None
    moves = list(layout.moves)
    targets, is_legal = neighbours(layout, moves), by_state[..., None] & BIT[moves] > 0
    rows = max(len(layout.static), layout.groups["field"].max(initial=0) + 1)
    table = np.zeros((rows, *targets.shape))
    for (state, _), field in np.ndenumerate(layout.fields):
        static = layout.static[field, :, None]
        is_known = is_legal[state] & np.isfinite(static)
        np.subtract(static, static[targets, 0], table[field], where=is_known)
    for group in layout.groups[layout.groups["heading"] != STAY]:
        table[group["field"]] = ALONG[group["heading"], moves] * is_legal[0]
    return np.maximum(table, LEAST_GAIN, out=table)


@inline
def way_to_go(layout: Layout, person: Record) -> float:
    """The quantity that `gain` lowers. With a heading, its zero is arbitrary."""
    group = layout.groups[person.group]
    if group.heading == STAY:
        return layout.static[person.field, person.cell]
    x, y = place_of_cell(layout.width, person.cell)
    return -float((x + 1) * DX[group.heading] + (y + 1) * DY[group.heading])
