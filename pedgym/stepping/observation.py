"""What a pedestrian sees: five planes of a square window around it, then its own state.

A sixth plane, of smoke, is there on request. With a heading, the window and the moves are turned so
that ahead is up. Every value lies in [−1, 1]. docs/researchers/environments.md lists them.
"""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from pedgym.engine.cells import cell_at, place_of_cell
from pedgym.engine.features.slowing import extinction_at
from pedgym.engine.grid import (
    allows,
    feels_pressure,
    free_moves,
    holdup_saved,
    is_ready,
    last_move,
    with_pressure,
)
from pedgym.engine.moves import AHEAD, DX, DY, OPPOSITE, RIGHT, STAY, TURN, TURN_BACK
from pedgym.engine.state import CLOSED, MEMORY_SIZE, WALL, Array, Features, Layout, Record, World
from pedgym.errors import PedgymError
from pedgym.jit import inline, optional

WALLS, PEOPLE, OTHERS, TRACE, STATIC, SMOKE = range(6)
PLANES = 5  # without smoke

# The own state. The last move takes the first eight places, one for each move but staying.
READY, CONFLICT, HAS_HEADING, PACE, MEMORY = range(8, 13)
OWN_SIZE = MEMORY + MEMORY_SIZE

# In the plane of people, and in that of others.
IS_CLOSED = 0.5
IS_ONCOMING, GOES_ELSEWHERE = 1.0, 0.5


@dataclass(frozen=True)
class Format:
    """The shape of an environment's observations and actions."""

    radius: int
    planes: bool  # a stack of planes, with one for each value of the own state; else flat
    moves: tuple[int, ...]  # the move that each action stands for, as the pedestrian sees it
    smoke: bool = False

    @property
    def depth(self) -> int:
        """The planes of the window."""
        return PLANES + self.smoke

    @property
    def side(self) -> int:
        return 2 * self.radius + 1

    @property
    def size(self) -> int:
        """The length of a flat observation."""
        return self.depth * self.side**2 + OWN_SIZE

    @property
    def shape(self) -> tuple[int, ...]:
        return (self.depth + OWN_SIZE, self.side, self.side) if self.planes else (self.size,)

    def split(self, flat: Array) -> tuple[Array, Array]:
        """Flat observations as the window, (…, plane, row, column), and the own state."""
        window = flat[..., :-OWN_SIZE].reshape(*flat.shape[:-1], self.depth, self.side, self.side)
        return window, flat[..., -OWN_SIZE:]

    def to_planes(self, flat: Array) -> Array:
        planes = np.empty(
            (*flat.shape[:-1], self.depth + OWN_SIZE, self.side, self.side), np.float32
        )
        planes[..., : self.depth, :, :], own = self.split(flat)
        planes[..., self.depth :, :, :] = own[..., None, None]
        return planes

    def to_rows(self, observations: Any) -> tuple[Array, tuple[int, ...]]:
        """One observation or any batch as flat rows, and the shape of the batch."""
        values = np.asarray(observations, np.float32)
        if values.shape[-len(self.shape) :] != self.shape:
            raise PedgymError(
                f"an observation of this environment has the shape {self.shape}, "
                f"and neither it nor a batch of them has {values.shape}."
            )
        batch = values.shape[: -len(self.shape)]
        if self.planes:
            window = values[..., : self.depth, :, :].reshape(*batch, self.size - OWN_SIZE)
            values = np.concatenate([window, values[..., self.depth :, 0, 0]], axis=-1)
        return np.require(values.reshape(-1, self.size), requirements=["C", "W"]), batch

    def at_targets(self, rows: Array, plane: int, dx: Array, dy: Array) -> Array:
        return self.split(rows)[0][:, plane, self.radius + dy, self.radius + dx]

    def masks(self, rows: Array) -> Array:
        """The action masks, worked out from the observations alone."""
        dx, dy = DX[list(self.moves)], DY[list(self.moves)]
        blocked = self.at_targets(rows, PEOPLE, dx, dy) + (rows[:, READY - OWN_SIZE, None] < 0.5)
        for x, y in ((dx, dy), (dx, 0 * dy), (0 * dx, dy)):
            blocked += self.at_targets(rows, WALLS, x, y)
        return (blocked < 0.25) | (np.array(self.moves) == STAY)


class WindowTables(NamedTuple):
    """Tables that let the kernel fill a window without a branch."""

    radius: int
    moves: Array  # by action
    # By heading and place in the window: its offset in x, and in y, as indices into `lines`.
    offsets: Array
    # For each x from −radius on, the grid's column; then for each y, the first cell of its row.
    # Beyond the edge they wrap, or stay on the border.
    lines: Array
    ahead: Array  # by place in the window: the static plane of someone with a heading
    looks: Array  # by observer's kind and `occupant`: the values of the first three planes


def window_tables(layout: Layout, form: Format) -> WindowTables:
    radius = form.radius
    down, right = np.mgrid[-radius : radius + 1, -radius : radius + 1].reshape(2, -1)
    offsets = np.zeros((5, form.side**2, 2), np.uint32)
    for heading in range(5):
        ahead, to_right = TURN[heading, AHEAD], TURN[heading, RIGHT]
        offsets[heading, :, 0] = right * DX[to_right] - down * DX[ahead] + radius
        offsets[heading, :, 1] = right * DY[to_right] - down * DY[ahead] + radius
    offsets[..., 1] += layout.width + 2 * radius

    def line(length: int, wraps: bool) -> Array:
        places = np.arange(-radius, length + radius)
        return places % length if wraps else places.clip(-1, length)

    columns, rows = line(layout.width, layout.wrap_x), line(layout.height, layout.wrap_y)
    lines = np.concatenate([columns + 1, cell_at(layout.width, -1, rows)]).astype(np.uint32)
    moves, ahead = np.array(form.moves, np.uint8), (-down * 0.5 / radius).astype(np.float32)
    return WindowTables(radius, moves, offsets, lines, ahead, _looks(layout.kinds))


def _looks(kinds: Array) -> Array:
    looks = np.zeros((len(kinds), 256, 4), np.float32)
    looks[:, WALL, WALLS] = 1
    looks[:, CLOSED, PEOPLE] = IS_CLOSED
    members = looks[:, 1 : len(kinds) + 1]
    members[..., PEOPLE] = 1
    heading, goal = kinds["heading"], kinds["goal"]
    members[goal[:, None] != goal, OTHERS] = GOES_ELSEWHERE
    members[(OPPOSITE[heading][:, None] == heading) & (heading != STAY), OTHERS] = IS_ONCOMING
    return looks


@inline
def observe(tables: WindowTables, world: World, person: Record, out: Array, mask: Array) -> None:
    """Write the person's flat observation and its action mask."""
    heading = world.layout.groups[person.group].heading
    _write_window(tables, world, person, out)
    first, own = SMOKE * tables.offsets.shape[1], out[len(out) - OWN_SIZE :]
    if first < len(out) - OWN_SIZE:
        for k in range(first, len(out) - OWN_SIZE):
            out[k] = 0
        _write_smoke(world.layout.features, world, out[first : len(out) - OWN_SIZE])
    last = TURN_BACK[heading, last_move(world, person)]
    for move in range(1, 9):
        own[move - 1] = move == last
    own[READY] = is_ready(world, person)
    own[CONFLICT] = person.conflict_at == world.clock.step
    own[HAS_HEADING] = heading != STAY
    own[PACE] = person.pace if person.pace > 0 else 1
    for k in range(MEMORY_SIZE):
        own[MEMORY + k] = _squash(person.memory[k])
    free = free_moves(world, person) * (person.exit == 0)
    for action in range(len(mask)):
        mask[action] = allows(free, TURN[heading, tables.moves[action]])


@inline
def _write_window(tables: WindowTables, world: World, person: Record, out: Array) -> None:
    """Gathering is kept apart from arithmetic, which then becomes vector instructions."""
    layout, group, area = world.layout, world.layout.groups[person.group], tables.offsets.shape[1]
    walls, people, others = out[WALLS * area :], out[PEOPLE * area :], out[OTHERS * area :]
    trace, drop = out[TRACE * area :], out[STATIC * area :]
    cells = world.window
    x, y = place_of_cell(layout.width, person.cell)
    columns, rows = tables.lines[np.uint64(x) :], tables.lines[np.uint64(y) :]
    offsets, looks = tables.offsets[group.heading], tables.looks[person.kind]
    for k in range(area):
        cells[k] = cell = columns[offsets[k, 0]] + rows[offsets[k, 1]]
        seen = looks[world.occupant[cell]]
        walls[k], people[k], others[k] = seen[WALLS], seen[PEOPLE], seen[OTHERS]
    if layout.keeps_trace:
        own_trace = world.trace[person.group]
        for k in range(area):
            trace[k] = own_trace[cells[k]]
        for k in range(area):
            trace[k] = _squash(trace[k])
    else:
        for k in range(area):
            trace[k] = 0
    if group.heading == STAY:
        static, scale = layout.static[person.field], 0.5 / tables.radius
        here, is_pressed = static[person.cell], feels_pressure(world, person)
        for k in range(area):
            cell = cells[k]
            gained = here - static[cell] + holdup_saved(world, person, cell)
            if is_pressed:
                gained = with_pressure(world, person.cell, cell, gained, person.gain)
            drop[k] = gained * scale
    else:
        for k in range(area):
            drop[k] = tables.ahead[k]
    one = np.float32(1)
    for k in range(area):
        clipped = drop[k] if drop[k] > -one else -one
        drop[k] = (clipped if clipped < one else one) * (one - walls[k])


@optional
def _write_smoke(features: Features, world: World, plane: Array) -> None:
    """For the cells that `_write_window` has just listed."""
    if world.clock.burning:
        for k in range(len(plane)):
            plane[k] = _squash(extinction_at(features, world, world.window[k]))


@inline
def _squash(value: Any) -> Any:
    return value / (np.float32(1) + value)


@inline
def unsquash(squashed: Any) -> float:
    """Undo the squashing of a trace or a memory. Those above 1 are whole numbers."""
    value = squashed / max(1.0 - squashed, 1e-8)
    return np.floor(value + 0.5) if value > 1.5 else value
