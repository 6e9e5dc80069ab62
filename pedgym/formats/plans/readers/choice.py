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
from pedgym.formats.plans.drawing import Drawing, PlanError, Region, Report, corners_of, explained
from pedgym.formats.plans.grid.sheet import WALL, cells_of
from pedgym.formats.plans.readers import dxf, movingai, picture, ros, text_grid, wkt
from pedgym.scenario import foreign

SUFFIXES = (".wkt", ".dxf", ".map", ".txt", ".csv", ".tsv", *ros.SUFFIXES, *picture.SUFFIXES)
MAX_FILE_BYTES = 64 * 2**20


class Tiles(NamedTuple):
    """A plan whose tiles are cells already."""

    tiles: Array
    reports: list[Report]


def read(
    file: Path,
    scale: float | None,
    cell_size: float,
    layers: Mapping[str, str],
    min_wall: float | None,
) -> Drawing | Tiles:
    data = _contents(file)
    kind, suffix = _kind(file, data), file.suffix.lower()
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
    if re.match(r'\s*+\{.*"map"\s*:\s*\[', text, re.S):
        raise PlanError("this is a scenario already. Use it with `pedgym run` or `pedgym edit`.")
    is_other = suffix in (".dwg", ".pdf", ".svg", ".ifc", ".json", ".xml") or "\0" in text
    if is_other or re.match(r"\s*+[{\[]", text):
        raise PlanError("this format cannot be imported. Export the plan as DXF, WKT or PNG.")
    if suffix == ".wkt" or wkt.START.match(text):
        return wkt.read_wkt(text, scale, cell_size)
    with explained(lambda: f"Its {fault}" if (fault := encoding_fault(data)) else ""):
        if suffix == ".map" or movingai.START.match(text):
            plan = Tiles(movingai.read_movingai(text), [])
        else:
            plan = Tiles(*text_grid.read_text_grid(text))
    return plan if scale is None or math.isclose(scale, cell_size) else _to_scale(plan, scale)


def describe_layers(file: Path) -> list[tuple[str, int, str]]:
    if _kind(file, data := _contents(file)) != foreign.DXF:
        raise PlanError("only a DXF file has layers.")
    return dxf.describe_layers(file, data)


def _kind(file: Path, data: bytes) -> foreign.Foreign | None:
    """The content counts before the name, which may be wrong."""
    found = foreign.identify(data)
    if found and found.remedy:
        raise PlanError(f"this is {found.name}, which cannot be imported. {found.remedy}.")
    by_suffix = {".dxf": foreign.DXF} | dict.fromkeys(picture.SUFFIXES, foreign.PICTURE)
    by_suffix |= dict.fromkeys(ros.SUFFIXES, foreign.ROS)
    return found if found in by_suffix.values() else by_suffix.get(file.suffix.lower())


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
        mask = np.pad(plan.tiles == ord(letter), 1)
        cells = cells_of(mask)
        outline = corners_of(np.array([cells.min(axis=0) - 1, cells.max(axis=0)]) * scale)
        if len(cells) == np.prod(np.ptp(cells, axis=0) + 1):
            return Region(outline, letter=letter)
        return Region(
            outline,
            lambda x, y: np.where(picture.look_up(mask, x / scale + 1, y / scale + 1), 0, np.inf),
            letter,
        )

    letters = sorted(set(plan.tiles.tobytes().decode()) & set(ascii_letters))
    drawing = picture.from_pixels(plan.tiles == WALL, scale)
    assert drawing.sheet is not None
    return replace(
        drawing.fenced(drawing.sheet),
        exits=tuple(region(letter) for letter in letters if letter.isupper()),
        starts=tuple(region(letter) for letter in letters if letter.islower()),
        reports=tuple(plan.reports),
        sheet=None,
        chords=np.zeros((0, 2, 2)),  # tiles lie along their own axes
    )
