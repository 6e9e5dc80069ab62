"""The arrays that hold a world.

The grid is the map with a border one cell wide, flattened: cell (x, y) is number
(y + 1) * stride + x + 1. The border is wall; where the map wraps, `Layout.fold` leads from it to
the cell on the far side. On that seam the occupants, the static field and the trace repeat the far
side between steps, so reading them needs no folding.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from pedgym.engine.jit import by_address, macro

Floats = NDArray[np.float64]
Array = NDArray[Any]
Record = Any  # one element of a record array; kernels reach its fields as attributes

# What `occupant` holds. In between, g + 1 is a member of group g.
FREE, CLOSED, WALL = 0, 254, 255
ON_SEAM = 253  # in `Layout.empty` alone

EXIT_LETTERS = "ABCDEFGHIJKLMNOPQRSTUVWXYZ"
MEMORY_SIZE = 5
NOT_A_LEARNER = -1
NEVER = -1
BLOCK = 64
MAX_RADIUS = 32  # of an observation

# A flag as a tuple that is empty or not. The compiler knows which, and drops the other branch.
Fixed = tuple[bool, ...]


def fixed(flag: bool) -> Fixed:
    return (True,) * flag


def record(**fields: Any) -> np.dtype:
    return np.dtype(list(fields.items()), align=True)


PERSON = record(
    id="i8",
    ready_at="f8",  # the time, in steps, from which it may move again
    cell="u4",
    slot="i4",  # a learner's row in the arrays of actions and observations
    moved_at="i4",  # the number of the last step in which it moved; the first is 1
    conflict_at="i4",  # likewise, in which it was part of a conflict
    pace="f4",  # free speed in cells a step; 0 is one move a step, whatever its length
    gain="f4",  # cells gained in step `moved_at`
    memory=("f4", MEMORY_SIZE),  # the rule's own; never negative
    group="u1",
    wish="u1",  # the move it chose last
    move="u1",  # the move it made last
    exit="u1",  # the exit it has stepped on, A being 1
)

GROUP = record(
    heading="u1",  # STAY: towards its exits
    field="u1",  # its row in `Layout.static`
    exits="u4",  # bit e is set if exit e is one of its own
    count="i8",
    first_id="i8",
    # Ranges in `Layout.starts`: where its people stand if given one by one, and its start cells.
    given=("i8", 2),
    start=("i8", 2),
    inflow="f8",
    delay=("f8", 2),  # steps
    pace=("f8", 2),
)

CLOCK = record(
    seed="u8",
    step="i8",  # steps completed
    present="i8",  # how many of `people` are in use; likewise the next four
    moving="i8",
    left="i8",
    closed="i8",
    marked="i8",
    people="i8",  # everyone so far, and so the next id
    evacuated="i8",
    updates="i8",
    conflicts="i8",
    progress="f8",
    retreat="f8",  # cells lost that `progress` leaves out, under a rule that is `forward_only`
    tallest="f4",  # the tallest pile of trace so far, if the rule keeps track
    by_exit=("i8", len(EXIT_LETTERS)),
)

# Someone who may move: its set of free moves, the move that it chose, and that as a set for as long
# as it claims the target. `cells` is for a rule's own strides.
MOVER = record(person="u4", origin="u4", target="u4", free="u1", move="u1", claim="u1", cells="u1")
SEAM = record(cell="u4", source="u4")
CLOSURE = record(cell="u4", until="i4")

# People choose BLOCK at a time. Each has a column, so that vector instructions serve several.
CHOICES = record(
    weights=("f8", (9, BLOCK)),  # by move
    draws=("u8", BLOCK),  # random bits
    totals=("f8", BLOCK),
    picks=("i8", BLOCK),
)


class Layout(NamedTuple):
    """What never changes. All worlds of a batch share it."""

    moves: tuple[int, ...]  # a tuple, so that the compiler knows how many and unrolls the loops
    width: int
    height: int
    stride: int
    wrap_x: bool
    wrap_y: bool
    friction: float
    time_gap: float  # steps
    has_inflow: bool
    has_waiting: bool  # some group has a delay or a speed
    keeps_trace: bool
    keeps_holdups: bool
    weighted_conflicts: Fixed
    draws_blocked_moves: Fixed
    forward_only: bool
    offsets: Array  # by move: what it adds to a cell's number
    groups: Array  # GROUP
    placing_order: Array
    starts: Array
    empty: Array  # `occupant` with nobody there, but ON_SEAM on the seam
    legal: Array  # by cell: the set of moves that no wall forbids
    exit: Array  # by cell: 0, or the exit's number
    fold: Array  # by cell: the map cell that it stands for; empty unless the map wraps
    seam: Array  # SEAM: the border cells that stand for a map cell
    static: Floats  # by exit set and cell: walking distance, inf where there is no way


class State(NamedTuple):
    """What changes. Each array has the worlds along its first axis."""

    clock: Array
    people: Array
    leavers: Array
    movers: Array
    closures: Array
    occupant: Array
    claims: Array
    bids: Array
    trace: Array
    holdups: Array
    marks: Array
    spare: Array
    choices: Array
    window: Array
    notes: Array


class World(NamedTuple):
    """One world of a `State`, as the kernels see it."""

    layout: Layout
    clock: Record
    people: Array  # PERSON, in no particular order
    leavers: Array  # PERSON: those who left in the last step
    movers: Array  # MOVER: those who want to move; after resolving, those who did
    closures: Array  # CLOSURE: the cells that are CLOSED
    occupant: Array  # by cell
    claims: Array  # by cell: the set of moves by which people want to enter it
    bids: Array  # by cell: the probability with which its occupant chose its move
    trace: Array  # by group and cell
    holdups: Array  # by static field and cell: what crowds add to it; then a row for the rule
    marks: Array  # the places where a trace of whole units is not zero, and as much room again
    spare: Array  # room for the rule's update of trace or hold-ups
    choices: Record  # CHOICES
    window: Array  # room for the cells that one person sees
    notes: Array  # room for what the rule prepares: some rows of a byte for each cell


@macro
def world_at(layout: Layout, state: State, w: int, scratch: int) -> World:
    """World `w`. Arrays that hold nothing between steps are borrowed from world `scratch`.

    A thread that borrows the same ones for all of its worlds keeps them in the processor's cache.
    """
    world = World(
        layout,
        state.clock[w],
        state.people[w],
        state.leavers[w],
        state.movers[scratch],
        state.closures[w],
        state.occupant[w],
        state.claims[scratch],
        state.bids[scratch],
        state.trace[w],
        state.holdups[w],
        state.marks[w],
        state.spare[scratch],
        state.choices[scratch],
        state.window[scratch],
        state.notes[scratch],
    )
    return by_address(world)


def allocate(layout: Layout, worlds: int) -> State:
    """Empty worlds. The system maps the pages of a large array only once they are written."""
    cells = layout.empty.size
    floor = int(np.count_nonzero(layout.empty == FREE))
    people = floor if layout.has_inflow else int(layout.groups["count"].sum())
    exits = min(people, int(np.count_nonzero(layout.exit)))
    # In a step a person vacates two cells at most (a change of lane, then a stride) and an exit.
    closures = min(floor, 3 * people * (int(layout.time_gap) + 3))
    traced = cells if layout.keeps_trace else 0
    held_up = cells if layout.keeps_holdups else 0
    marks = len(layout.groups) * traced + 1

    def zeros(dtype: Any, *shape: int) -> Array:
        return np.zeros((worlds, *shape), dtype)

    return State(
        clock=zeros(CLOCK),
        people=zeros(PERSON, people),
        leavers=zeros(PERSON, exits),
        movers=zeros(MOVER, people + 1),
        closures=zeros(CLOSURE, closures),
        occupant=zeros(np.uint8, cells),
        claims=zeros(np.uint8, cells),
        bids=zeros(np.float32, cells if layout.weighted_conflicts else 0),
        trace=zeros(np.float32, len(layout.groups), traced),
        holdups=zeros(np.float32, len(layout.static) + 1, held_up),
        marks=zeros(np.uint32, 2, marks),
        spare=zeros(np.float32, max(marks, held_up)),
        choices=zeros(CHOICES),
        window=zeros(np.uint32, (2 * MAX_RADIUS + 1) ** 2),
        notes=zeros(np.uint8, 3, cells),
    )
