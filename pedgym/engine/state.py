"""The arrays that hold a world.

`cells.py` says how cells are numbered. The border is wall; where the map wraps, `Layout.fold` leads
from it to the far side. On that seam the occupants and all fields repeat the far side between
steps, so reading them needs no folding.
"""

from collections import namedtuple
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from pedgym.jit import from_table

Floats = NDArray[np.float64]
Array = NDArray[Any]
Record = Any  # one element of a record array; kernels reach its fields as attributes

# What `occupant` holds. In between, k + 1 is a person of kind k.
FREE, CLOSED, WALL = 0, 254, 255
ON_SEAM = 253  # in `Layout.empty` alone

EXIT_LETTERS = "ABCDEFGHIJKLMNOPQRSTUVWXYZ"
LETTERS = EXIT_LETTERS + EXIT_LETTERS.lower()  # in a set of letters, bit k stands for the k-th
NO_ROUTE = 255
CLOSE, OPEN, SMOKE = range(3)
MEMORY_SIZE = 5
NOT_A_LEARNER = -1
NEVER = -1
BLOCK = 64
MAX_RADIUS = 32  # of an observation
LONG_HOP = 3  # cells: the furthest that one pass smooths `World.density`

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
    conflict_at="i4",  # likewise of a conflict. Before any, NEVER less the step in which it came
    pace="f4",  # free speed in cells a step; 0 is one move a step, whatever its length
    gain="f4",  # cells gained in step `moved_at`
    memory=("f4", MEMORY_SIZE),  # the rule's own; never negative
    field="u2",  # its row in `Layout.static`; with a heading, one beyond those
    waited="u2",  # steps without progress, if people may trade places
    kind="u1",  # its group, unless it is bound for one exit
    route="u1",  # its kind's, or `Layout.routes` while hold-ups mean nothing to it
    is_trapped="?",  # closed doors leave it no way
    group="u1",
    wish="u1",  # the move it chose last
    move="u1",  # the move it made last
    exit="u1",  # the exit it has stepped on, A being 1
)

GROUP = record(
    heading="u1",  # STAY: towards its exits
    field="u2",  # its people's, while all doors are open
    exits="u4",  # bit e is set if exit e is one of its own
    count="i8",
    first_id="i8",
    # Ranges in `Layout.starts`: where its people stand if given one by one, and its start cells.
    given=("i8", 2),
    start=("i8", 2),
    inflow="f8",
    arrivals="i8",
    arrive_at=("f8", 2),  # the steps of the first and the last
    knows="u4",  # like `exits`
    searches="?",  # its people may not know all their exits
    sight="f8",  # cells; 0 for people who know of doors at once, and ignore smoke
    compliance="f8",
    delay=("f8", 2),  # steps
    pace=("f8", 2),
)

# There is a kind of person for each group, and then for those who are bound for each single exit.
# People of different goals are bound elsewhere.
KIND = record(heading="u1", route="u1", goal="u2")

CLOCK = record(
    seed="u8",
    first_seed="u8",  # the same, unless the run is a fork
    step="i8",  # steps completed
    present="i8",  # how many of `people` are in use; likewise the next four
    moving="i8",
    left="i8",
    closed="i8",
    marked="i8",
    people="i8",  # everyone so far, and so the next id
    evacuated="i8",
    turned_away="i8",  # by inflow, since a start cell was taken
    updates="i8",
    conflicts="i8",
    progress="f8",
    retreat="f8",  # cells lost that `progress` leaves out, under a rule that is `forward_only`
    finished="?",  # nobody else can leave, and nobody more can come
    must_route="?",  # doors or signs have changed, and not everyone has been told
    trapped="i8",  # people with no way at the moment
    exposure="f8",
    fired="i8",  # how much of `schedule` has happened
    burning="i8",  # how many of `fires` are in use
    door_state="i8",
    doors_changed_at="i8",
    tallest="f4",  # the tallest pile of trace so far, if the rule keeps track
    by_exit=("i8", len(EXIT_LETTERS)),
)

# Someone who may move: its set of free moves, the move that it chose, and that as a set for as long
# as it claims the target. `cells` is for a rule's own strides.
MOVER = record(person="u4", origin="u4", target="u4", free="u1", move="u1", claim="u1", cells="u1")
SEAM = record(cell="u4", source="u4")
CLOSURE = record(cell="u4", until="i4")

# An event as the scenario states it, in steps; as a seed drew it; and one patch of its smoke.
EVENT_RECORD = record(
    action="i8",
    letters="i8",
    count="i8",  # of its letters
    pick="i8",
    at=("f8", 2),
    steps_per_cell="f8",  # of the smoke's front
    growth="f8",  # the share of `extinction` by which smoke thickens in a step
    extinction="f8",
)
SCHEDULED = record(at="f8", event="i8", letters="i8")
FIRE = record(since="f8", event="i8", source="i8")
DOOR_CELL = record(cell="u4", letters="i8")
# One way between a stairwell's cell and a cell that is elsewhere on the grid. `end` tells apart the
# three places that meet at a landing, `letters` are the doors that close the target, and `headway`
# is the steps for which it then takes nobody else.
LINK = record(origin="u4", target="u4", move="u1", end="u1", letters="i8", headway="f8")
ON_A_STAIRWAY = 255  # in place of a floor

# What someone with sight believes. The arrays are by an exit's number, and times are in steps.
_BY_EXIT = "f4", len(EXIT_LETTERS) + 1
BELIEF = record(
    knows="u4",  # like `GROUP.exits`
    door_state="u2",
    changes="u1",  # how often it has changed its mind
    told="u1",  # the exit that it follows because of a sign, or 0
    free_at=_BY_EXIT,  # when it could pass there, by the queue that it saw last
    smoke=_BY_EXIT,  # the thickest that it has seen on the way there
    smoke_from=_BY_EXIT,  # how far from the exit it was then
)
QUEUE_BINS = 128  # metres from an exit, to which those who are bound for it are counted

# People choose BLOCK at a time. Each has a column, so that vector instructions serve several.
CHOICES = record(
    weights=("f8", (9, BLOCK)),  # by move
    draws=("u8", BLOCK),  # random bits
    totals=("f8", BLOCK),
    picks=("i8", BLOCK),
)


class Sight(NamedTuple):
    """The part of a layout for people with `sight`."""

    interval: int  # steps between two looks
    exits: Array  # their numbers
    flows: Floats  # by an exit's number: the people a step that it passes, roughly
    letters: Array  # of all exits and doors, as places in LETTERS
    in_view: Array  # by cell and such letter: its nearest cell that no wall hides, or 0
    counts_queues: Array  # by route: its hold-ups tell of distant queues, for people without sight


class Storeys(NamedTuple):
    """The part of a layout for a building with `floors`.

    Any map with sight has it too, so that one compiled version serves maps with and without.
    """

    floors: int  # 0 without `floors`
    floor: Array  # by cell
    links: Array  # LINK, in the order of their origins. Each is there both ways
    first_link: Array  # by cell, and one more: where its links begin
    ends: Array  # the cells that have links


class Features(NamedTuple):
    """The part of a layout that `engine.features` reads. Times are in steps."""

    cell_size: float
    step_seconds: float
    passing: float  # inf: nobody trades places
    desperation: float  # the wait after which people trade even at a loss
    squeezing: float  # how long a trade takes
    area: Array  # by cell: its row in `slowness`; empty if all floor is plain
    slowness: Floats  # by area and move
    events: Array  # EVENT_RECORD
    door_states: Array  # each set of letters that can be closed at once, the empty one first
    door_cells: Array  # DOOR_CELL: all that can close
    smoke_letters: Array  # by source of smoke
    smoke_ways: Array  # by source and cell: walking distance
    sign_at: Array  # by cell
    shows: Array  # by sign: the exit's number that it shows at first, or 0
    sight: Any  # Sight, or an empty tuple
    storeys: Any  # Storeys, or an empty tuple


class Layout(NamedTuple):
    """What never changes. All worlds of a batch share it."""

    moves: tuple[int, ...]  # a tuple, so that the compiler knows how many and unrolls the loops
    width: int
    height: int
    stride: int
    wrap_x: bool
    wrap_y: bool
    steps_per_second: float
    friction: float
    time_gap: float  # steps
    exit_gap: float  # the same, for an exit through which someone has left
    has_inflow: bool  # or arrivals
    has_waiting: bool  # not everyone can move in every step
    has_doors: bool  # some event closes cells
    routes: int  # the sets of exits that have static fields
    keeps_trace: bool
    keeps_holdups: bool
    keeps_pressure: bool
    weighted_conflicts: Fixed
    draws_blocked_moves: Fixed
    forward_only: bool
    offsets: Array  # by move: what it adds to a cell's number
    groups: Array  # GROUP
    kinds: Array  # KIND
    delays: Floats  # by group: evenly spaced quantiles in steps. Zeros where `GROUP.delay` is all
    can_enter: Array  # by door state and group: some of its start cells are open
    placing_order: Array
    starts: Array
    empty: Array  # `occupant` with nobody there, but ON_SEAM on the seam
    legal_by_doors: Array  # by door state and cell: the set of moves that no wall or door forbids
    exit: Array  # by cell: 0, or the exit's number
    fold: Array  # by cell: the map cell that it stands for; empty unless the map wraps
    seam: Array  # SEAM: the border cells that stand for a map cell
    static: Floats  # by field and cell: walking distance, inf where there is no way
    fields: Array  # by door state and route: its row in `static`
    features: Any  # Features, or an empty tuple

    @property
    def legal(self) -> Array:
        """With all doors open. Kernels use `legal_at`."""
        return self.legal_by_doors[0]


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
    holdups: Array  # by route and cell: what crowds add; then a row of zeros and one for the rule
    density: Array  # by cell, smoothed; before and after the cells lie LONG_HOP more rows
    pressure: Array  # by cell: the cells of way that people would give to be clear of the crowd
    marks: Array  # the places where a trace of whole units is not zero
    places: Array  # room for two more lists of such places
    spare: Array  # room for the rule's update of trace or density
    choices: Record  # CHOICES
    window: Array  # room for the cells that one person sees
    notes: Array  # room for what the rule prepares: some rows of a byte for each cell
    schedule: Array  # SCHEDULED: the events, in the order of their times
    fires: Array  # FIRE
    shown: Array  # by sign: an exit's number or 0; then a 0 for the cells that have no sign
    standing: Array  # room for who stands on each cell, as a place in `people`
    best_moves: Array  # by route and cell: 1 + the quickest move, if the rule has noted it
    arrived: Array  # by group: how many of its arrivals have come
    beliefs: Array  # BELIEF: one beside each of `people`, if anybody has sight
    queues: Array  # by an exit's number and metres from it: how many are bound there and nearer
    left_at: Array  # by floor: the last step in which somebody has left it
    takes_at: Floats  # for each of `Storeys.ends`: the time from which someone may come onto it


# What changes: the arrays of a `World`, each with the worlds along a first axis.
if TYPE_CHECKING:
    State = Any
else:
    State = namedtuple("State", World._fields[1:])

# Arrays that hold nothing between steps. A thread borrows them from one world for all of its own,
# which keeps them in the processor's cache. Worlds on different maps can share only the first kind.
SCRATCH_FOR_ANY_MAP = frozenset({"movers", "claims", "places", "choices", "window"})
SCRATCH = SCRATCH_FOR_ANY_MAP | {"bids", "spare", "notes", "standing"}


@from_table
def has_world(worlds: Any, w: int) -> bool:
    return True


@from_table
def read_world(worlds: Any, w: int, lender: int) -> tuple[Any, World, Any]:
    """World `w` with its rule and a kernel's inputs. `sim/worlds.py` shows how a kernel uses it."""
    rule, layout, inputs, state, is_batch = worlds
    w, scratch = w * is_batch, lender * is_batch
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
        state.density[w],
        state.pressure[w],
        state.marks[w],
        state.places[scratch],
        state.spare[scratch],
        state.choices[scratch],
        state.window[scratch],
        state.notes[scratch],
        state.schedule[w],
        state.fires[w],
        state.shown[w],
        state.standing[scratch],
        state.best_moves[w],
        state.arrived[w],
        state.beliefs[w],
        state.queues[w],
        state.left_at[w],
        state.takes_at[w],
    )
    return rule, world, inputs


def allocate(layout: Layout, worlds: int) -> State:
    """Empty worlds. The system maps the pages of a large array only once they are written."""
    cells = layout.empty.size
    floor = int(np.count_nonzero(layout.empty == FREE))
    people = int((layout.groups["count"] + layout.groups["arrivals"]).sum())
    people = floor if layout.groups["inflow"].any() else min(people, floor)
    exits = min(people, int(np.count_nonzero(layout.exit)))
    # In a step a person vacates two cells at most (a change of lane, then a stride) and an exit.
    closures = min(floor, 3 * people * (int(max(layout.time_gap, layout.exit_gap)) + 3))
    traced = cells if layout.keeps_trace else 0
    held_up = cells if layout.keeps_holdups else 0
    smoothed = (cells + 2 * LONG_HOP * layout.stride) * layout.keeps_pressure
    marks = len(layout.groups) * traced + 1
    features = layout.features
    events = features.events if features else np.zeros(0, EVENT_RECORD)
    sees = bool(features and features.sight)
    storeys = features.storeys.floors if features and features.storeys else 0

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
        holdups=zeros(np.float32, layout.routes + 2, held_up),
        density=zeros(np.float32, smoothed),
        pressure=zeros(np.float32, cells * layout.keeps_pressure),
        marks=zeros(np.uint32, marks),
        places=zeros(np.uint32, 2, marks),
        spare=zeros(np.float32, max(marks, smoothed)),
        choices=zeros(CHOICES),
        window=zeros(np.uint32, (2 * MAX_RADIUS + 1) ** 2),
        notes=zeros(np.uint8, 3, cells),
        schedule=zeros(SCHEDULED, len(events)),
        fires=zeros(FIRE, int(events["pick"][events["action"] == SMOKE].sum())),
        shown=zeros(np.uint8, len(features.shows) + 1 if features else 0),
        standing=zeros(
            np.uint32, cells if features and (features.passing < np.inf or storeys) else 0
        ),
        best_moves=zeros(np.uint8, layout.routes + 1, cells if features else 0),
        arrived=zeros(np.int64, len(layout.groups)),
        beliefs=zeros(BELIEF, people * sees),
        queues=zeros(np.int32, (len(EXIT_LETTERS) + 1) * sees, QUEUE_BINS + 1),
        left_at=zeros(np.int64, storeys),
        takes_at=zeros(np.float64, len(features.storeys.ends) if storeys else 0),
    )
