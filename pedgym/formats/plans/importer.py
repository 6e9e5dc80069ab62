"""From a file and some options to a scenario."""

import os
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from numbers import Real
from pathlib import Path
from string import ascii_lowercase
from typing import Any, NamedTuple

import numpy as np

from pedgym.files import decode
from pedgym.formats.plans.drawing import (
    Drawing,
    PlanError,
    Region,
    Report,
    ScaleError,
    corners_of,
    explained,
)
from pedgym.formats.plans.grid.axes import main_axis
from pedgym.formats.plans.grid.conversion import convert, from_tiles
from pedgym.formats.plans.grid.sheet import WALL, Sheet
from pedgym.formats.plans.grid.windows import shut_windows
from pedgym.formats.plans.readers import choice
from pedgym.scenario import Scenario, load_scenario
from pedgym.scenario.model import FORMAT_VERSION
from pedgym.scenario.places import turned

SUFFIXES = choice.SUFFIXES
_YARD_METRES = 2.0  # of outside that `keep_outside` leaves round a drawing


class Imported(NamedTuple):
    """What `import_plan` returns.

    Attributes:
        scenario: The plan as a `Scenario`.
        reports: A `Report` for each way in which its map differs from the plan.
    """

    scenario: Scenario
    reports: list[Report]


class Layer(NamedTuple):
    """A layer of a DXF file.

    Attributes:
        name: Its name in the file.
        shapes: How many lines and shapes it holds.
        role: What an import makes of it, unless told otherwise.
    """

    name: str
    shapes: int
    role: str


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
    file, changes = Path(path).expanduser(), dict(changes or {})
    settings = {key: value for key, value in changes.items() if not key.startswith("groups")}
    data: dict[str, Any] = {"version": FORMAT_VERSION, "name": decode(os.fsencode(file.stem))}
    cell_size = load_scenario({**data, "map": ["."]}, settings, check=False).cell_size
    with _naming(path):
        if scale is not None and not (isinstance(scale, Real) and 1e-9 <= scale <= 1e9):
            raise ScaleError(f"the scale cannot be {scale!r}. Give the metres per unit, above 0.")
        if min_wall is not None and not (isinstance(min_wall, Real) and 0 <= min_wall <= 100):
            raise PlanError(f"the thinnest wall cannot be {min_wall!r}. Give metres, 0 or more.")
        doors, patches = list(map(_region, exits)), list(map(_region, starts))
        plan = choice.read(file, scale, cell_size, layers or {}, min_wall)
        if isinstance(plan, Drawing):
            with explained(plan.account):
                rotation = main_axis(plan, cell_size) if turn else 0.0
                drawing = shut_windows(plan, cell_size, doors)
            if keep_outside and plan.has_outside:
                drawing = _with_outside(drawing, doors, rotation)
            sheet = convert(drawing, cell_size, rotation, doors, patches)
        else:
            sheet = from_tiles(plan.tiles, plan.reports, cell_size, doors, patches)
        with explained(sheet.account):
            if not allow_sealed:
                _check_loss(sheet, plan)
            if people and not sheet.exits.any() and settings == changes:
                raise PlanError("it marks no exit for the people. Add one with --exit X1,Y1,X2,Y2.")
    data["map"] = [row.tobytes().decode() for row in sheet.tiles[::-1]]
    if people is not None:
        letters = sheet.letters(ascii_lowercase)
        data["groups"] = [{"count": people, **({"start": letters} if letters else {})}]
    data |= {"cell_size": cell_size, "origin": (np.round(sheet.grid.origin, 9) + 0.0).tolist()}
    data["rotation"] = sheet.grid.rotation
    top = len(sheet.tiles) - 1
    reports = [replace(r, cells=r.cells * (1, -1) + (0, top)) for r in sheet.reports]
    with explained(sheet.account):
        return Imported(load_scenario(data, changes), reports)


def list_layers(path: str | os.PathLike[str]) -> list[Layer]:
    """Return a `Layer` for each layer that holds lines or shapes in the DXF file at `path`."""
    file = Path(path).expanduser()
    with _naming(path):
        return [Layer(*layer) for layer in choice.describe_layers(file)]


@contextmanager
def _naming(path: str | os.PathLike[str]) -> Iterator[None]:
    try:
        yield
    except PlanError as error:
        raise type(error)(f"{os.fspath(path)}: {error}") from None


def _with_outside(drawing: Drawing, exits: Sequence[Region], rotation: float) -> Drawing:
    if drawing.sheet is not None:
        return drawing.fenced(drawing.sheet)
    outlines = [region.outline for region in (*drawing.exits, *drawing.starts, *exits)]
    box = corners_of(turned(np.concatenate([drawing.walls.reshape(-1, 2), *outlines]), -rotation))
    yard = _YARD_METRES * np.array([(-1, -1), (1, -1), (1, 1), (-1, 1)])
    return drawing.fenced(turned(box + yard, rotation))


def _check_loss(sheet: Sheet, plan: Drawing | choice.Tiles) -> None:
    kept = np.count_nonzero(sheet.tiles != WALL)
    if sheet.lost <= kept:
        return
    areas: Counter[str] = Counter()
    for report in sheet.reports:
        areas[report.kind] += len(report.cells)
    if areas["cut-off"] > areas["sealed"]:
        cause = "The grid closes its doors: check the scale, or set a smaller cell_size"
    elif not isinstance(plan, Drawing):
        cause = "Walls seal it off: open a door, or add an exit there"
    elif plan.sheet is not None:
        cause = (
            "Lines seal it off, as door swings, thresholds and lettering do: erase them, or give "
            "the thickness of the thinnest real wall with --min-wall"
        )
    else:
        cause = "Lines seal it off: leave out doors and furniture, or add an exit there"
    way = "to an exit" if sheet.exits.any() else "to the rest"
    raise PlanError(
        f"most of its floor, {sheet.lost / (sheet.lost + kept):.0%}, has no way {way} and would "
        f"become wall. {cause}. To import what is left, use --allow-sealed."
    )


def _region(numbers: Sequence[float]) -> Region:
    try:
        corners = np.array(numbers, float)
    except (TypeError, ValueError):
        corners = np.zeros(0)
    if corners.shape not in ((2,), (4,)) or not (np.abs(corners) < 1e9).all():
        raise PlanError(f"{numbers!r} is no place. Give x, y or x1, y1, x2, y2, in metres.")
    return Region(corners_of(corners.reshape(-1, 2)))
