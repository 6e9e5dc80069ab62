"""From a file and some options to a scenario."""

import os
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from numbers import Real
from pathlib import Path
from string import ascii_lowercase
from typing import Any, NamedTuple

import numpy as np

from pedgym.errors import ScenarioError
from pedgym.files import decode
from pedgym.formats.plans.drawing import (
    Drawing,
    PlanError,
    Region,
    ScaleError,
    corners_of,
    error_details,
)
from pedgym.formats.plans.grid.axes import main_axis
from pedgym.formats.plans.grid.conversion import mark_drawing, mark_tiles
from pedgym.formats.plans.grid.gridding import lay_grid
from pedgym.formats.plans.grid.tile_map import FLOOR, WALL, TileMap
from pedgym.formats.plans.grid.windows import shut_windows
from pedgym.formats.plans.readers import detection
from pedgym.formats.plans.readers.dxf import Layer
from pedgym.formats.plans.reports import Report, fold_reports, weightiest_first
from pedgym.scenario import Scenario, load_scenario
from pedgym.scenario.model import FORMAT_VERSION
from pedgym.scenario.places import turned

WRONG_UNIT = "If that is not its true size, the unit is wrong: correct it with --scale."
_OUTSIDE_METRES = 2.0  # that `keep_outside` leaves round a drawing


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
    path: str | os.PathLike[str],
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
) -> Imported:
    """Convert a floor plan. Returns the scenario, and reports on where it differs from the plan.

    Args:
        path: A WKT or DXF file, a picture, a ROS or MovingAI map, or a text grid.
        scale: Metres per unit, pixel or tile. A picture needs it.
        exits: Exits to add. Each is a point (x, y) or a box (x1, y1, x2, y2) in the plan's metres,
            with y upward.
        starts: Patches on which people start, given likewise, in place of the plan's own.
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

    Raises `ScaleError` or `LayerError` where asking the user helps, and else `PlanError`. The lines
    after an error's first give the map's size and the reports so far.
    """
    return PlanImport(**locals()).run()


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
    plan: Drawing | detection.Tiles | None = field(default=None, init=False)
    tile_map: TileMap | None = field(default=None, init=False)

    def run(self) -> Imported:
        changes, self.plan, self.tile_map = dict(self.changes or {}), None, None
        settings = {key: value for key, value in changes.items() if not key.startswith("groups")}
        name = decode(os.fsencode(Path(self.path).stem))
        data: dict[str, Any] = {"version": FORMAT_VERSION, "name": name}
        cell_size = load_scenario({**data, "map": ["."]}, settings, check=False).cell_size
        with error_details(self._details):
            with _naming(self.path):
                plan, rotation = self.read(cell_size), 0.0
                if self.turn and isinstance(plan, Drawing):
                    rotation = main_axis(plan, cell_size)
                tile_map = self.cut(cell_size, rotation)
                if not self.allow_sealed:
                    _check_loss(tile_map, plan)
                if self.people and not tile_map.exits.any() and settings == changes:
                    raise PlanError(
                        "it marks no exit for the people. Add one with --exit X1,Y1,X2,Y2."
                    )
            scenario = self._scenario(tile_map, data, changes)
        top = len(tile_map.tiles) - 1
        reports = [replace(r, cells=r.cells * (1, -1) + (0, top)) for r in tile_map.reports]
        return Imported(scenario, weightiest_first(reports))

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

    def cut(self, cell_size: float, rotation: float) -> TileMap:
        """The plan that was read, as cells with exits and start patches."""
        plan, exits = self.plan, self._exits
        assert plan is not None
        if not isinstance(plan, Drawing):
            self.tile_map = TileMap(plan.tiles, plan.picture.grid, plan.reports)
            mark_tiles(self.tile_map, exits, self._starts)
            return self.tile_map
        drawing = shut_windows(plan, cell_size, exits)
        if self.keep_outside and plan.has_outside:
            drawing = _with_outside(drawing, exits, rotation)
        gridded = lay_grid(replace(drawing, exits=(*drawing.exits, *exits)), cell_size, rotation)
        tiles = np.where(gridded.floor, np.uint8(FLOOR), np.uint8(WALL))
        self.tile_map = TileMap(tiles, gridded.grid, drawing.reports)
        try:
            mark_drawing(self.tile_map, drawing, gridded, exits, self._starts)
        finally:  # a missing layer may be why an exit is on no floor
            if plan.unused:
                from pedgym.formats.plans.readers.dxf.unused import report_lost_floor

                report_lost_floor(plan.unused, plan.solid, self.tile_map)
        return self.tile_map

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

    def _scenario(
        self, tile_map: TileMap, data: dict[str, Any], changes: dict[str, Any]
    ) -> Scenario:
        grid = tile_map.grid
        data = data | {"map": [row.tobytes().decode() for row in tile_map.tiles[::-1]]}
        if self.people is not None:
            letters = tile_map.letters(ascii_lowercase)
            data["groups"] = [{"count": self.people, **({"start": letters} if letters else {})}]
        data |= {"cell_size": grid.cell_size, "origin": (np.round(grid.origin, 9) + 0.0).tolist()}
        try:
            return load_scenario(data | {"rotation": grid.rotation}, changes)
        except ScenarioError as error:
            groups = load_scenario(data, changes, check=False).groups
            people = sum(group.count or 0 for group in groups)
            if (
                people
                <= np.count_nonzero((tile_map.tiles != WALL) & ~tile_map.exits) + tile_map.lost
            ):
                raise
            raise ScenarioError(
                f"{os.fspath(self.path)}: {people:,} people do not fit in the whole plan, so its "
                f"unit is likely wrong. Give the metres per unit with --scale.\n{error}"
            ) from None

    def _details(self) -> str:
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
