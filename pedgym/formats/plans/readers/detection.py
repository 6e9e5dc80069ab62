"""Choosing the reader for a file, by its content and its name."""

import math
import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from string import ascii_letters
from typing import NamedTuple

import numpy as np

from pedgym.engine.state import Array
from pedgym.files import decode, encoding_fault
from pedgym.formats.plans.drawing import (
    Drawing,
    Grid,
    Picture,
    PlanError,
    Region,
    corners_of,
    error_details,
    look_up,
)
from pedgym.formats.plans.grid.tile_map import WALL, cells_of
from pedgym.formats.plans.readers import dxf, movingai, picture, ros, text_grid, wkt
from pedgym.formats.plans.reports import Report
from pedgym.scenario import foreign
from pedgym.scenario.text.json_text import plain_json

_BY_SUFFIX = {".wkt": foreign.WKT, ".dxf": foreign.DXF, ".map": foreign.MOVINGAI}
_BY_SUFFIX |= dict.fromkeys(ros.SUFFIXES, foreign.ROS)
_BY_SUFFIX |= dict.fromkeys(picture.SUFFIXES, foreign.PICTURE)
SUFFIXES = (*_BY_SUFFIX, ".txt", ".csv", ".tsv")
MAX_FILE_BYTES = 64 * 2**20


class Tiles(NamedTuple):
    """A plan whose tiles are cells already."""

    tiles: Array
    reports: list[Report]
    picture: Picture
    unit: str = "with a cell for each tile"


def read(
    file: Path,
    scale: float | None,
    cell_size: float,
    layers: Mapping[str, str],
    min_wall: float | None,
) -> Drawing | Tiles:
    data = _contents(file)
    kind = _kind(file, data)
    if layers and kind != foreign.DXF:
        raise PlanError("only a DXF file has layers. Leave out --layer.")
    if kind == foreign.PICTURE and scale is None and (description := _description_of(file)):
        file, data, kind = description, _contents(description), foreign.ROS
    if kind == foreign.PICTURE:
        return picture.read_picture(data, scale, cell_size, min_wall)
    if min_wall is not None:
        raise PlanError("only a drawn picture has thick and thin lines. Leave out --min-wall.")
    if kind == foreign.DXF:
        return dxf.read_dxf(file, data, scale, cell_size, layers)
    text = decode(data)
    if kind == foreign.ROS:
        return ros.read_ros(file, text, scale, cell_size, _contents)
    if kind == foreign.WKT:
        return wkt.read_wkt(text, scale, cell_size)
    with error_details(lambda: f"Its {fault}" if (fault := encoding_fault(data)) else ""):
        if kind == foreign.MOVINGAI:
            tiles, reports = movingai.read_movingai(text), list[Report]()
        else:
            tiles, reports = text_grid.read_text_grid(text)
    pixels = np.uint8(255) * (tiles != WALL)
    plan = Tiles(tiles, reports, Picture(pixels, Grid(np.zeros(2), scale or cell_size)))
    return plan if scale is None or math.isclose(scale, cell_size) else _to_scale(plan, scale)


def describe_layers(file: Path) -> list[dxf.Layer]:
    if _kind(file, data := _contents(file)) != foreign.DXF:
        raise PlanError("only a DXF file has layers.")
    return dxf.describe_layers(file, data)


def _kind(file: Path, data: bytes) -> foreign.Foreign | None:
    """The content counts before the name, which may be wrong. None for a text grid."""
    found, suffix = foreign.identify(data), file.suffix.lower()
    if found and found.remedy:
        raise PlanError(f"this is {found.name}, which cannot be imported. {found.remedy}.")
    if found in _BY_SUFFIX.values():
        return found
    if _BY_SUFFIX.get(suffix) in (foreign.DXF, foreign.PICTURE, foreign.ROS):
        return _BY_SUFFIX[suffix]
    text = decode(data)
    is_json = suffix == ".json" or re.match(r'\s*+(\{|\[\s*+[\[{"\d])', plain_json(text[:10_000]))
    if is_json and re.search(r'"(map|floors)"\s*:\s*\[', text):
        raise PlanError("this is a scenario already. Use it with `pedgym run` or `pedgym edit`.")
    if is_json or "\0" in text or suffix in (".dwg", ".pdf", ".svg", ".ifc", ".xml"):
        what = "JSON" if is_json else "a ZIP archive" if data[:2] == b"PK" else "a file"
        raise PlanError(
            f"this is {what} in a format that pedgym does not know. Export the plan as DXF, WKT "
            "or PNG."
        )
    return _BY_SUFFIX.get(suffix)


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


def _description_of(image: Path) -> Path | None:
    """The YAML file of the same name, if that makes the picture a ROS map."""
    for file in map(image.with_suffix, ros.SUFFIXES):
        with suppress(PlanError, OSError):
            if ros.parse(decode(_contents(file))).picture_beside(file).samefile(image):
                return file
    return None


def _to_scale(plan: Tiles, scale: float) -> Drawing:
    def region(letter: str) -> Region:
        mask = plan.tiles == ord(letter)
        cells = cells_of(mask)
        outline = corners_of(np.array([cells.min(axis=0), cells.max(axis=0) + 1]) * scale)
        if len(cells) == np.prod(np.ptp(cells, axis=0) + 1):
            return Region(outline, letter=letter)
        return Region(
            outline,
            lambda x, y: np.where(look_up(mask, x / scale, y / scale), 0, np.inf),
            letter,
        )

    letters = sorted(set(plan.tiles.tobytes().decode()) & set(ascii_letters))
    drawing = picture.from_pixels(plan.tiles == WALL, scale)
    assert drawing.edge is not None
    return replace(
        drawing.fenced(drawing.edge),
        exits=tuple(region(letter) for letter in letters if letter.isupper()),
        starts=tuple(region(letter) for letter in letters if letter.islower()),
        reports=tuple(plan.reports),
        unit=f"at {scale:g} m a tile",
        picture=plan.picture,
        edge=None,
        chords=np.zeros((0, 2, 2)),  # tiles lie along their own axes
    )
