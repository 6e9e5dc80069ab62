"""From a file and some options to a scenario."""

import math
import os
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from numbers import Real
from pathlib import Path
from string import ascii_letters, ascii_lowercase
from typing import Any, NamedTuple

import numpy as np

from pedgym.engine.state import Array
from pedgym.files import decode
from pedgym.formats.plans.drawing import Drawing, Grid, PlanError, Region, Report, ScaleError
from pedgym.formats.plans.grid.conversion import convert
from pedgym.formats.plans.grid.sheet import FLOOR, WALL, Sheet, cells_of
from pedgym.formats.plans.readers import dxf, movingai, picture, text_grid, wkt
from pedgym.scenario import Scenario, load_scenario
from pedgym.scenario.model import FORMAT_VERSION

SUFFIXES = (".wkt", ".dxf", ".map", ".txt", ".csv", *picture.SUFFIXES)
MAX_FILE_BYTES = 64 * 2**20
_YARD_METRES = 2.0  # of outside that `keep_outside` leaves round a drawing


class Imported(NamedTuple):
    scenario: Scenario
    reports: list[Report]


class Layer(NamedTuple):
    name: str
    shapes: int
    role: str  # what an import makes of it unless told otherwise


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
) -> Imported:
    """Convert a floor plan. Returns the scenario, and reports on where it differs from the plan.

    `scale` is metres per unit, pixel or tile. Each of `exits` and `starts` is a point (x, y) or a
    box (x1, y1, x2, y2) in the plan's metres, y upward. `layers` gives DXF layers a role: "walls",
    "obstacles", "floor", "exits", "starts" or "ignore". `changes` is as in `load_scenario`.

    Raises `ScaleError` or `LayerError` where asking the user helps, and else `PlanError`.
    """
    file, changes = Path(path).expanduser(), dict(changes or {})
    settings = {key: value for key, value in changes.items() if not key.startswith("groups")}
    data: dict[str, Any] = {"version": FORMAT_VERSION, "name": decode(os.fsencode(file.stem))}
    cell_size = load_scenario({**data, "map": ["."]}, settings, check=False).cell_size
    with _naming(path):
        if scale is not None and not (isinstance(scale, Real) and 1e-9 <= scale <= 1e9):
            raise ScaleError(f"the scale cannot be {scale!r}. Give the metres per unit, above 0.")
        doors, patches = list(map(_region, exits)), list(map(_region, starts))
        plan = _read(file, scale, cell_size, layers or {})
        if isinstance(plan, Drawing):
            drawing = _with_outside(plan, doors) if keep_outside and plan.has_outside else plan
            sheet = convert(drawing, cell_size, doors, patches)
        else:
            sheet = _from_tiles(plan, cell_size, doors, patches)
        if people and not sheet.exits.any() and settings == changes:
            raise PlanError("it marks no exit for the people. Add one with --exit X1,Y1,X2,Y2.")
    data["map"] = [row.tobytes().decode() for row in sheet.tiles[::-1]]
    if people is not None:
        letters = sheet.letters(ascii_lowercase)
        data["groups"] = [{"count": people, **({"start": letters} if letters else {})}]
    data |= {"cell_size": cell_size, "origin": (np.round(sheet.grid.origin, 9) + 0.0).tolist()}
    top = len(sheet.tiles) - 1
    reports = [replace(r, cells=r.cells * (1, -1) + (0, top)) for r in sheet.reports]
    return Imported(load_scenario(data, changes), reports)


def list_layers(path: str | os.PathLike[str]) -> list[Layer]:
    """The layers of a DXF file that hold lines or shapes."""
    file = Path(path).expanduser()
    with _naming(path):
        if file.suffix.lower() != ".dxf":
            raise PlanError("only a DXF file has layers.")
        return [Layer(*layer) for layer in dxf.describe_layers(file, _contents(file))]


@contextmanager
def _naming(path: str | os.PathLike[str]) -> Iterator[None]:
    try:
        yield
    except PlanError as error:
        raise type(error)(f"{os.fspath(path)}: {error}") from None


def _contents(file: Path) -> bytes:
    try:
        if not file.is_file():
            cause = "it is not an ordinary file" if file.exists() else "there is no such file"
            raise PlanError(f"{cause}. Give the path of a floor plan.")
        if file.stat().st_size > MAX_FILE_BYTES:
            raise PlanError("the file is over the limit of 64 MB. Export only the walls.")
        return file.read_bytes()
    except OSError as error:
        raise PlanError(f"it cannot be read ({error.strerror}).") from None


def _read(
    file: Path, scale: float | None, cell_size: float, layers: Mapping[str, str]
) -> Drawing | Array:
    """A drawing, or tiles that are cells already."""
    data, suffix = _contents(file), file.suffix.lower()
    if suffix == ".dxf":
        return dxf.read_dxf(file, data, scale, cell_size, layers)
    if layers:
        raise PlanError("only a DXF file has layers. Leave out --layer.")
    if suffix in picture.SUFFIXES:
        return picture.read_picture(data, scale, cell_size)
    text = decode(data)
    if suffix in (".dwg", ".pdf", ".svg", ".ifc", ".json", ".xml") or "\0" in text:
        raise PlanError("this format cannot be imported. Export the plan as DXF, WKT or PNG.")
    if suffix == ".wkt" or wkt.START.match(text):
        return wkt.read_wkt(text, scale, cell_size)
    is_movingai = suffix == ".map" or movingai.START.match(text)
    tiles = movingai.read_movingai(text) if is_movingai else text_grid.read_text_grid(text)
    return tiles if scale is None or math.isclose(scale, cell_size) else _to_scale(tiles, scale)


def _to_scale(tiles: Array, scale: float) -> Drawing:
    def region(letter: str) -> Region:
        mask = np.pad(tiles == ord(letter), 1)
        cells = cells_of(mask)
        left, bottom, right, top = np.r_[cells.min(axis=0) - 1, cells.max(axis=0)] * scale
        if len(cells) == np.prod(np.ptp(cells, axis=0) + 1):
            return Region((left, bottom, right, top), letter=letter)
        return Region(
            (left, bottom, right, top),
            lambda x, y: np.where(picture.look_up(mask, x / scale + 1, y / scale + 1), 0, np.inf),
            letter,
        )

    letters = sorted(set(tiles.tobytes().decode()) & set(ascii_letters))
    drawing = replace(
        picture.from_pixels(tiles == WALL, scale),
        exits=tuple(region(letter) for letter in letters if letter.isupper()),
        starts=tuple(region(letter) for letter in letters if letter.islower()),
    )
    return _with_outside(drawing, [])


def _with_outside(drawing: Drawing, exits: Sequence[Region]) -> Drawing:
    if drawing.sheet:
        return drawing.fenced(drawing.sheet)
    boxes = [region.box for region in (*drawing.exits, *drawing.starts, *exits)]
    points = np.concatenate([drawing.walls.reshape(-1, 2), np.reshape(boxes, (-1, 2))])
    low, high = points.min(axis=0) - _YARD_METRES, points.max(axis=0) + _YARD_METRES
    return drawing.fenced((low[0], low[1], high[0], high[1]))


def _from_tiles(
    tiles: Array, cell_size: float, exits: Sequence[Region], starts: Sequence[Region]
) -> Sheet:
    sheet = Sheet(tiles, Grid(np.zeros(2), cell_size))
    if starts:
        tiles[sheet.starts] = FLOOR
    sheet.mark(exits, as_exits=True, strict=True)
    sheet.report_sealed(sheet.fill_sealed(starts))
    sheet.mark(starts, as_exits=False, strict=True)
    return sheet


def _region(numbers: Sequence[float]) -> Region:
    try:
        corners = np.array(numbers, float)
    except (TypeError, ValueError):
        corners = np.zeros(0)
    if corners.shape not in ((2,), (4,)) or not (np.abs(corners) < 1e9).all():
        raise PlanError(f"{numbers!r} is no place. Give x, y or x1, y1, x2, y2, in metres.")
    corners = corners.reshape(-1, 2)
    (left, bottom), (right, top) = corners.min(axis=0), corners.max(axis=0)
    return Region((left, bottom, right, top))
