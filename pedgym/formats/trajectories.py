"""Trajectories for other tools: PedPy's text format and JuPedSim's SQLite.

Positions are the centres of cells in world metres, y upward. Frame k is the state after k steps.

PedPy ignores the move into a person's last frame, and would count nobody at a line before an exit.
So whoever leaves stands on their exit for two frames. No one else can enter it in the second.

With floors, the file has everyone and a column for the floor. Beside it, each floor has a file of
its own that PedPy can analyse.
"""

import os
import sqlite3
from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager
from functools import lru_cache
from itertools import repeat
from pathlib import Path

import numpy as np
from scipy import ndimage

from pedgym.engine.state import Array, Floats
from pedgym.errors import PedgymError
from pedgym.files import atomic, check_writable, naming_errors
from pedgym.scenario import Scenario
from pedgym.scenario.places import centres_in_metres, metres_from_corner, shortest_moves, turned
from pedgym.scenario.plan import Plan
from pedgym.sim.snapshots import People, Snapshot

AddFrame = Callable[[int, Array, Array, Floats], None]  # the frame; ids, their cells and floors
Corner = tuple[int, int]

_GEOMETRY_HASH = 1  # only a key: there is one geometry
_SCHEMA = """
PRAGMA journal_mode = OFF;
PRAGMA synchronous = OFF;
CREATE TABLE metadata (key TEXT PRIMARY KEY NOT NULL, value TEXT NOT NULL);
CREATE TABLE geometry (hash INTEGER NOT NULL, wkt TEXT NOT NULL);
CREATE TABLE frame_data (frame INTEGER NOT NULL, geometry_hash INTEGER NOT NULL);
CREATE TABLE trajectory_data (
    frame INTEGER NOT NULL, id INTEGER NOT NULL,
    pos_x REAL NOT NULL, pos_y REAL NOT NULL, ori_x REAL NOT NULL, ori_y REAL NOT NULL
);
CREATE INDEX frame_id_idx ON trajectory_data (frame, id);
"""


def check_trajectory_path(path: str | os.PathLike[str]) -> None:
    if Path(path).suffix.lower() not in _WRITERS:
        raise PedgymError(
            f"{path}: the extension chooses the format. Use .txt for PedPy's text format, "
            "or .sqlite for JuPedSim's."
        )
    check_writable(path)


def trajectory_files(path: str | os.PathLike[str], scenario: Scenario) -> dict[int | None, Path]:
    """By floor, and under None the file of everyone."""
    file, floors = Path(path), range(len(scenario.sheet.floors) if scenario.floors else 0)
    return {None: file} | {k: file.with_stem(f"{file.stem}-floor-{k}") for k in floors}


@contextmanager
def write_trajectory(
    path: str | os.PathLike[str], scenario: Scenario
) -> Iterator[Callable[[Snapshot], None]]:
    """Yield a function to call with each snapshot of a run. The file appears at the end."""
    check_trajectory_path(path)
    writer = _WRITERS[Path(path).suffix.lower()]
    try:
        with ExitStack() as files:
            adders = {
                floor: files.enter_context(
                    writer(files.enter_context(atomic(file)), scenario, floor)
                )
                for floor, file in trajectory_files(path, scenario).items()
            }
            frames = _Frames(adders)
            yield naming_errors(path)(frames.add)  # the caller may be writing other files too
            frames.finish()
    except sqlite3.Error as error:
        raise PedgymError(f"{path}: cannot be written ({error}). Check the disk's space.") from None


class _Frames:
    def __init__(self, adders: dict[int | None, AddFrame]) -> None:
        self._adders, self._step = adders, 0
        self._leaving: list[People] = []

    def add(self, snapshot: Snapshot) -> None:
        self._write(snapshot.step, [snapshot.present, snapshot.departed, *self._leaving])
        self._step = snapshot.step
        self._leaving = [snapshot.departed] if len(snapshot.departed.ids) else []

    def finish(self) -> None:
        if self._leaving:
            self._write(self._step + 1, self._leaving)

    def _write(self, frame: int, crowds: list[People]) -> None:
        ids = np.concatenate([people.ids for people in crowds])
        cells = np.concatenate([people.positions for people in crowds])
        floors = np.concatenate(
            [0.0 * one.ids if one.floors is None else one.floors for one in crowds]
        )
        order = np.argsort(ids, kind="stable")
        for floor, add_frame in self._adders.items():
            rows = order if floor is None else order[floors[order] == floor]
            add_frame(frame, ids[rows], cells[rows], floors[rows])


def _rounded(metres: Floats) -> Floats:
    return np.round(metres, 6) + 0.0


@contextmanager
def _text(path: Path, scenario: Scenario, floor: int | None) -> Iterator[AddFrame]:
    has_floors = bool(scenario.floors) and floor is None
    spelled = lru_cache(2**16)(repr)  # people stand on the same few places again and again
    with path.open("w", encoding="ascii", newline="\n") as file:
        # PedPy looks for units in every comment, so no text of the user's may stand here.
        file.write("# pedgym trajectory, version 1\n")
        file.write(f"# framerate: {1 / scenario.step_seconds!r}\n# id frame x/m y/m")
        file.write(" floor\n" if has_floors else "\n")

        def add_frame(frame: int, ids: Array, cells: Array, floors: Floats) -> None:
            places = _rounded(centres_in_metres(scenario, cells))
            rows = zip(ids.tolist(), *places.T.tolist(), strict=True)
            lines = [f"{who} {frame} {spelled(x)} {spelled(y)}\n" for who, x, y in rows]
            if has_floors:
                lines = [f"{a[:-1]} {b:g}\n" for a, b in zip(lines, floors.tolist(), strict=True)]
            file.write("".join(lines))

        yield add_frame


@contextmanager
def _sqlite(path: Path, scenario: Scenario, floor: int | None) -> Iterator[AddFrame]:
    has_floors = bool(scenario.floors) and floor is None
    facing, size = _Facing(scenario), np.array(scenario.sheet.footprint)
    corners = _rounded(metres_from_corner(scenario, size * [(0, 0), (1, 0), (0, 1), (1, 1)]))
    (xmin, ymin), (xmax, ymax) = corners.min(axis=0).tolist(), corners.max(axis=0).tolist()
    metadata = {"version": 2, "fps": 1 / scenario.step_seconds}
    metadata |= {"xmin": xmin, "xmax": xmax, "ymin": ymin, "ymax": ymax}
    with closing(sqlite3.connect(path)) as database:
        database.executescript(_SCHEMA + "ALTER TABLE trajectory_data ADD floor REAL;" * has_floors)
        insert = f"INSERT INTO trajectory_data VALUES (?, ?, ?, ?, ?, ?{', ?' * has_floors})"
        pairs = [(key, repr(value)) for key, value in metadata.items()]
        database.executemany("INSERT INTO metadata VALUES (?, ?)", pairs)
        database.execute(
            "INSERT INTO geometry VALUES (?, ?)",
            (_GEOMETRY_HASH, walkable_area(scenario, floor or 0)),
        )

        def add_frame(frame: int, ids: Array, cells: Array, floors: Floats) -> None:
            places = _rounded(centres_in_metres(scenario, cells))
            columns = ids, *places.T, *turned(facing.update(ids, cells), scenario.rotation).T
            columns += (floors,) * has_floors
            rows = zip(repeat(frame), *(column.tolist() for column in columns))
            database.executemany(insert, rows)
            database.execute("INSERT INTO frame_data VALUES (?, ?)", (frame, _GEOMETRY_HASH))

        yield add_frame
        database.commit()


_WRITERS = {".txt": _text, ".sqlite": _sqlite, ".sqlite3": _sqlite, ".db": _sqlite}


class _Facing:
    """The unit vector of each person's latest move, y upward. Zero before their first."""

    def __init__(self, scenario: Scenario) -> None:
        self._scenario = scenario
        self._ids, self._cells, self._facing = np.zeros(0, int), np.zeros((0, 2)), np.zeros((0, 2))

    def update(self, ids: Array, cells: Array) -> Floats:
        _, now, before = np.intersect1d(ids, self._ids, assume_unique=True, return_indices=True)
        move = shortest_moves(self._scenario, cells[now] - self._cells[before]) * (1, -1)
        length = np.linalg.norm(move, axis=1, keepdims=True)
        facing = np.zeros((len(ids), 2))
        facing[now] = np.where(length > 0, move / np.maximum(length, 1), self._facing[before])
        self._ids, self._cells, self._facing = ids, cells, facing + 0.0
        return self._facing


def walkable_area(scenario: Scenario, floor: int = 0) -> str:
    """The floor that people can get to, as WKT. PedPy takes it only if it is in one piece."""
    plan = Plan(scenario)
    is_used = np.zeros(plan.rooms.max() + 1, bool)
    for group in scenario.groups:
        x, y = plan.positions(group).T
        is_used[plan.rooms[y, x]] = True
        if group.count or group.density or group.has_newcomers:
            is_used[plan.rooms[plan.start_cells(group)]] = True
    polygons: dict[int, list[str]] = defaultdict(list)
    cells = is_used[plan.rooms][plan.sheet.floors[floor].slices]
    cells = np.pad(cells, ((0, plan.sheet.footprint[1] - len(cells)), (0, 0)))
    for piece, ring in _rings(ndimage.label(cells[::-1])[0]):
        x, y = _rounded(metres_from_corner(scenario, ring)).T.tolist()
        polygons[piece].append(f"({', '.join(map('{!r} {!r}'.format, x, y))})")
    texts = [f"({', '.join(rings)})" for rings in polygons.values()]
    if len(texts) > 1:
        return f"MULTIPOLYGON ({', '.join(texts)})"
    return f"POLYGON {texts[0] if texts else 'EMPTY'}"


def _rings(pieces: Array) -> Iterator[tuple[int, list[Corner]]]:
    """The outlines of the numbered pieces, with the floor on their left. Outer ones come first."""
    padded = np.pad(pieces, 1)
    edges: dict[tuple[int, int, int, int], int] = {}  # x, y, dx, dy: the piece on its left
    for dx, dy, from_x, from_y in ((1, 0, 0, 0), (0, 1, 1, 0), (-1, 0, 1, 1), (0, -1, 0, 1)):
        on_right = np.roll(padded, (dx, -dy), axis=(0, 1))[1:-1, 1:-1]
        for y, x in np.argwhere((pieces > 0) & (on_right == 0)).tolist():
            edges[x + from_x, y + from_y, dx, dy] = int(pieces[y, x])
    done = set()
    for first, piece in edges.items():
        edge, corners = first, []
        while edge not in done:
            done.add(edge)
            x, y, dx, dy = edge
            x, y = x + dx, y + dy
            # Where two walls touch at a corner, turning right gives each a ring of its own. A ring
            # that touched itself would not be valid.
            turns = ((x, y, dy, -dx), (x, y, dx, dy), (x, y, -dy, dx))
            edge = next(turn for turn in turns if edges.get(turn) == piece)
            if edge[2:] != (dx, dy):
                corners.append((x, y))
        if corners:
            yield piece, [*corners, corners[0]]
