"""From a file and some options to a scenario."""

import os
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence, Sized
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from numbers import Real
from pathlib import Path
from string import ascii_letters, ascii_lowercase, ascii_uppercase
from typing import Any, NamedTuple

import numpy as np

from pedgym.errors import ScenarioError
from pedgym.files import decode
from pedgym.formats.plans.drawing import (
    Drawing,
    Grid,
    PlanError,
    Region,
    ScaleError,
    corners_of,
    error_details,
)
from pedgym.formats.plans.grid.axes import main_axis
from pedgym.formats.plans.grid.conversion import mark_drawing, mark_tiles
from pedgym.formats.plans.grid.floors import align, check_stairways, lettered
from pedgym.formats.plans.grid.gridding import lay_grid
from pedgym.formats.plans.grid.tile_map import FLOOR, WALL, TileMap
from pedgym.formats.plans.grid.windows import shut_windows
from pedgym.formats.plans.readers import detection
from pedgym.formats.plans.readers.dxf import Layer
from pedgym.formats.plans.reports import Report, fold_reports, weightiest_first
from pedgym.scenario import Scenario, load_scenario
from pedgym.scenario.model import FORMAT_VERSION
from pedgym.scenario.places import turned
from pedgym.scenario.values import MAX_FLOORS

WRONG_UNIT = "If that is not its true size, the unit is wrong: correct it with --scale."
_OUTSIDE_METRES = 2.0  # that `keep_outside` leaves round a drawing

PlanPaths = str | os.PathLike[str] | Sequence[str | os.PathLike[str]]
Places = Sequence[Sequence[float]]


class Imported(NamedTuple):
    """What `import_plan` returns.

    Attributes:
        scenario: The plan as a `Scenario`.
        reports: A `Report` for each way in which its map differs from the plan, the
            weightiest first.
    """

    scenario: Scenario
    reports: list[Report]


def import_plan(
    path: str | os.PathLike[str] | Sequence[str | os.PathLike[str]],
    *,
    scale: float | None = None,
    exits: Sequence[Sequence[float]] = (),
    starts: Sequence[Sequence[float]] = (),
    people: int | None = None,
    layers: Mapping[str, str] | None = None,
    keep_outside: bool = False,
    changes: Mapping[str, Any] | None = None,
    turn: bool = True,
    min_wall: float | None = None,
    allow_sealed: bool = False,
    stairways: Sequence[Sequence[float]] = (),
) -> Imported:
    """Convert a floor plan. Returns the scenario, and reports on where it differs from the plan.

    Args:
        path: A WKT or DXF file, a picture, a ROS or MovingAI map, or a text grid. Or a list
            of them in the same coordinates, one for each floor from the lowest up.
        scale: Metres per unit, pixel or tile. A picture needs it.
        exits: Exits to add. Each is a point (x, y) or a box (x1, y1, x2, y2) in the plan's metres,
            with y upward. In a building, one more number names its floor. Default: floor 0.
        starts: Patches on which people start, given likewise, in place of the plan's own. In a
            building the default is every floor.
        people: Add one group of this many.
        layers: The role of DXF layers by name: "walls", "obstacles", "floor", "exits", "starts" or
            "ignore".
        keep_outside: Make the ground round a building floor too.
        changes: Fields to set, as for `load_scenario`. `cell_size` or `rule` decides how large the
            cells are.
        turn: Turn the grid to the main axes of the walls. The scenario's `rotation` says how it
            lies.
        min_wall: In a picture, lines thinner than this many metres are no walls. 0 keeps all.
            Default: chosen from the picture.
        allow_sealed: Go on even if most of the floor has no way out.
        stairways: The doorway of each stairway, as a point or a box. It is marked on all floors.

    Raises `ScaleError` or `LayerError` where asking the user helps, and else `PlanError`. The lines
    after an error's first give the map's size and the reports so far.
    """
    return run_floors(floors_of(**locals()))


def list_layers(path: str | os.PathLike[str]) -> list[Layer]:
    """Return a `Layer` for each layer that holds lines or shapes in the DXF file at `path`."""
    with _naming(path):
        return detection.describe_layers(Path(path).expanduser())


@dataclass
class PlanImport:
    """The arguments of `import_plan`, and what has been made of them, even if it has failed.

    A plan is read, cut into cells, and checked. Only the cutting depends on how the grid lies.
    """

    path: str | os.PathLike[str]
    scale: float | None = None
    exits: Sequence[Sequence[float]] = ()
    starts: Sequence[Sequence[float]] = ()
    people: int | None = None
    layers: Mapping[str, str] | None = None
    keep_outside: bool = False
    changes: Mapping[str, Any] | None = None
    turn: bool = True
    min_wall: float | None = None
    allow_sealed: bool = False
    stairways: Sequence[Sequence[float]] = ()
    plan: Drawing | detection.Tiles | None = field(default=None, init=False)
    tile_map: TileMap | None = field(default=None, init=False)

    def read(self, cell_size: float) -> Drawing | detection.Tiles:
        scale, min_wall = self.scale, self.min_wall
        if scale is not None and not (isinstance(scale, Real) and 1e-9 <= scale <= 1e9):
            raise ScaleError(f"the scale cannot be {scale!r}. Give the metres per unit, above 0.")
        if min_wall is not None and not (isinstance(min_wall, Real) and 0 <= min_wall <= 100):
            raise PlanError(f"the thinnest wall cannot be {min_wall!r}. Give metres, 0 or more.")
        self._exits, self._starts = list(map(_region, self.exits)), list(map(_region, self.starts))
        file = Path(self.path).expanduser()
        self.plan = detection.read(file, scale, cell_size, self.layers or {}, min_wall)
        return self.plan

    def cut(
        self,
        cell_size: float,
        rotation: float,
        stairways: Sequence[Region] = (),
        like: Grid | None = None,
        taken: str = "",
    ) -> TileMap:
        """The plan that was read, as cells with exits and start patches.

        In a building it gets the grid of another floor, and no letter that is `taken`.
        """
        plan, exits, starts = self.plan, self._exits, self._starts
        assert plan is not None
        own = "".join(region.letter or "" for region in stairways)
        if not isinstance(plan, Drawing):
            self.tile_map = TileMap(plan.tiles, plan.picture.grid, plan.reports, own, taken)
            mark_tiles(self.tile_map, exits, starts, stairways)
            return self.tile_map
        doors = [*exits, *stairways]
        drawing = shut_windows(plan, cell_size, doors)
        if self.keep_outside and plan.has_outside:
            drawing = _with_outside(drawing, exits, rotation)
        marked = replace(drawing, exits=(*drawing.exits, *doors))
        gridded = lay_grid(marked, cell_size, rotation, like)
        tiles = np.where(gridded.floor, np.uint8(FLOOR), np.uint8(WALL))
        self.tile_map = TileMap(tiles, gridded.grid, drawing.reports, own, taken)
        try:
            mark_drawing(self.tile_map, drawing, gridded, exits, starts, stairways)
        finally:  # a missing layer may be why an exit is on no floor
            if plan.unused:
                from pedgym.formats.plans.readers.dxf.unused import report_lost_floor

                report_lost_floor(plan.unused, plan.solid, self.tile_map)
        return self.tile_map

    @property
    def name(self) -> str:
        return decode(os.fsencode(Path(self.path).stem))

    @property
    def size(self) -> tuple[float, float]:
        """The plan's width and height in metres."""
        assert self.plan is not None
        if isinstance(self.plan, Drawing):
            width, height = np.ptp(self.plan.walls.reshape(-1, 2), axis=0).tolist()
        else:
            height, width = np.multiply(self.plan.tiles.shape, self.plan.picture.grid.cell_size)
        return round(float(width), 2), round(float(height), 2)

    def size_in_words(self) -> str:
        assert self.plan is not None
        width, height = self.size
        return f"The plan is {width:,g} × {height:,g} m, read {self.plan.unit}."

    def details(self) -> str:
        """Lines to follow an error, whose cause often lies in the size or in a report."""
        if self.plan is None:
            return ""
        lines, reports = [f"{self.size_in_words()} {WRONG_UNIT}"], self.plan.reports
        if tile_map := self.tile_map:
            (height, width), size = tile_map.tiles.shape, tile_map.grid.cell_size
            area, reports = np.count_nonzero(tile_map.tiles != WALL) * size**2, tile_map.reports
            cells = f"{width:,} × {height:,} cells of {size:g} m"
            lines.append(f"The map has {cells}, with {area:,.1f} m² of floor.")
        return "\n".join([*lines, *map(str, fold_reports(reports))])


def floors_of(path: PlanPaths, **options: Any) -> list[PlanImport]:
    """An import for each floor, from the arguments of `import_plan`."""
    paths = [path] if isinstance(path, str | os.PathLike) else list(path)
    if not 1 <= len(paths) <= MAX_FLOORS:
        raise PlanError(f"give 1 to {MAX_FLOORS} plans, one for each floor, not {len(paths)}.")
    exits = _by_floor(options.pop("exits", ()), len(paths), [0])
    starts = _by_floor(options.pop("starts", ()), len(paths), range(len(paths)))
    each = zip(paths, exits, starts, strict=True)
    return [PlanImport(one, exits=own, starts=start, **options) for one, own, start in each]


def _by_floor(places: Places, count: int, usual: Sequence[int]) -> list[list[Sequence[float]]]:
    """In a building, a place may have its floor as one more number."""
    found: list[list[Sequence[float]]] = [[] for _ in range(count)]
    for numbers in places:
        floors = usual
        if count > 1 and isinstance(numbers, Sized) and len(numbers) in (3, 5):
            if numbers[-1] not in range(count):
                raise PlanError(
                    f"{numbers!r} is on no floor. Its last number must be 0 to {count - 1}."
                )
            numbers, floors = numbers[:-1], [int(numbers[-1])]
        for floor in floors:
            found[floor].append(numbers)
    return found


def run_floors(jobs: Sequence[PlanImport]) -> Imported:
    """The jobs differ only in their paths, exits and starts."""
    first, is_building = jobs[0], len(jobs) > 1
    changes = dict(first.changes or {})
    settings = {k: v for k, v in changes.items() if not k.startswith(("groups", "floors", "stair"))}
    cell_size = load_scenario({"version": 1, "map": ["."]}, settings, check=False).cell_size
    if len(first.stairways) and not is_building:
        raise PlanError("a stairway joins floors. Give one plan for each, from the lowest up.")
    if is_building and not len(first.stairways):
        raise PlanError("nothing joins the floors. Mark a doorway with --stairway X1,Y1,X2,Y2.")
    for job in jobs:
        job.plan = job.tile_map = None
    for job in jobs:
        with error_details(job.details), _naming(job.path):
            job.read(cell_size)
    maps = _cut_floors(jobs, cell_size)
    with error_details(first.details):
        has_exit = any(set(one.letters(ascii_uppercase)) - set(one.stairways) for one in maps)
        if first.people and not has_exit and not any(k.startswith("groups") for k in changes):
            with _naming(first.path):
                raise PlanError("it marks no exit for the people. Add one with --exit X1,Y1,X2,Y2.")
        scenario = _scenario(jobs, maps, changes)
    reports = []
    for number, (one, floor) in enumerate(zip(maps, scenario.sheet.floors, strict=False)):
        corner, where = (floor.x, floor.y + len(one.tiles) - 1), f"Floor {number}: " * is_building
        reports += [
            replace(r, message=where + r.message, cells=r.cells * (1, -1) + corner)
            for r in one.reports
            if not (number and r.kind == "turned")
        ]
    return Imported(scenario, weightiest_first(reports))


def _cut_floors(jobs: Sequence[PlanImport], cell_size: float) -> list[TileMap]:
    """The lowest floor lays the grid, unless some plan is made of cells already."""
    first, plans = jobs[0], [job.plan for job in jobs]
    grids = [plan for plan in plans if plan is not None and not isinstance(plan, Drawing)]
    like, rotation = grids[0].picture.grid if grids else None, 0.0
    if first.turn and not grids and isinstance(first.plan, Drawing):
        rotation = main_axis(first.plan, cell_size)
    taken = "".join(chr(code) for plan in grids for code in np.unique(plan.tiles))
    for drawing in (plan for plan in plans if isinstance(plan, Drawing)):
        taken += "".join(region.letter or "" for region in (*drawing.exits, *drawing.starts))
    stairways = lettered(list(map(_region, first.stairways)), taken)
    taken = taken * (len(jobs) > 1) + "".join((r.letter or "").lower() for r in stairways)
    maps = []
    for job in jobs:
        assert job.plan is not None
        with error_details(job.details), _naming(job.path):
            maps.append(one := job.cut(cell_size, rotation, stairways, like, taken))
            if not job.allow_sealed:
                _check_loss(one, job.plan)
        like, taken = like or one.grid, taken + one.letters(ascii_letters)
    if len(maps) > 1:
        check_stairways(maps, stairways)
        align(maps)
    return maps


def _scenario(jobs: Sequence[PlanImport], maps: list[TileMap], changes: dict[str, Any]) -> Scenario:
    first, grid = jobs[0], maps[0].grid
    data: dict[str, Any] = {"version": FORMAT_VERSION}
    if len(jobs) == 1:
        data |= {"name": first.name, "map": maps[0].rows()}
    else:
        each = zip(jobs, maps, strict=True)
        data["floors"] = [{"name": job.name, "map": one.rows()} for job, one in each]
        data["stairways"] = {letter: {} for letter in maps[0].stairways.lower()}
    if first.people is not None:
        patches = {letter for one in maps for letter in one.letters(ascii_lowercase)}
        letters = "".join(sorted(patches))
        data["groups"] = [{"count": first.people, **({"start": letters} if letters else {})}]
    data |= {"cell_size": grid.cell_size, "origin": (np.round(grid.origin, 9) + 0.0).tolist()}
    try:
        return load_scenario(data | {"rotation": grid.rotation}, changes)
    except ScenarioError as error:
        groups = load_scenario(data, changes, check=False).groups
        people = sum(group.count or 0 for group in groups)
        if people <= sum(np.count_nonzero((m.tiles != WALL) & ~m.exits) + m.lost for m in maps):
            raise
        raise ScenarioError(
            f"{os.fspath(first.path)}: {people:,} people do not fit in the whole plan, so its "
            f"unit is likely wrong. Give the metres per unit with --scale.\n{error}"
        ) from None


@contextmanager
def _naming(path: str | os.PathLike[str]) -> Iterator[None]:
    try:
        yield
    except PlanError as error:
        raise type(error)(f"{os.fspath(path)}: {error}") from None


def _with_outside(drawing: Drawing, exits: Sequence[Region], rotation: float) -> Drawing:
    if drawing.edge is not None:
        return drawing.fenced(drawing.edge)
    outlines = [region.outline for region in (*drawing.exits, *drawing.starts, *exits)]
    box = corners_of(turned(np.concatenate([drawing.walls.reshape(-1, 2), *outlines]), -rotation))
    yard = _OUTSIDE_METRES * np.array([(-1, -1), (1, -1), (1, 1), (-1, 1)])
    return drawing.fenced(turned(box + yard, rotation))


def _check_loss(tile_map: TileMap, plan: Drawing | detection.Tiles) -> None:
    kept = np.count_nonzero(tile_map.tiles != WALL)
    if tile_map.lost <= kept:
        return
    areas: Counter[str] = Counter()
    for report in tile_map.reports:
        areas[report.kind] += len(report.cells)
    if areas["cut-off"] > areas["sealed"]:
        cause = "The grid closes its doors: check the scale, or widen them in the plan"
    elif not isinstance(plan, Drawing):
        cause = "Walls seal it off: open a door, or add an exit there"
    elif plan.edge is not None:
        cause = (
            "Lines seal it off, as door swings, thresholds and lettering do: erase them, or give "
            "the thickness of the thinnest real wall with --min-wall"
        )
    else:
        cause = "Lines seal it off: leave out doors and furniture, or add an exit there"
    way = "to an exit" if tile_map.exits.any() else "to the rest"
    share = tile_map.lost / (tile_map.lost + kept)
    raise PlanError(
        f"most of its floor, {share:.0%}, has no way {way} and would become wall. {cause}. To "
        "import what is left, use --allow-sealed."
    )


def _region(numbers: Sequence[float]) -> Region:
    try:
        corners = np.array(numbers, float)
    except (TypeError, ValueError):
        corners = np.zeros(0)
    if corners.shape not in ((2,), (4,)) or not (np.abs(corners) < 1e9).all():
        raise PlanError(f"{numbers!r} is no place. Give x, y or x1, y1, x2, y2, in metres.")
    return Region(corners_of(corners.reshape(-1, 2)))
