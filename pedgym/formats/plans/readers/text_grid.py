"""Plain text grids: one character for each tile, or a table of them."""

import re
from collections.abc import Mapping
from string import ascii_letters

import numpy as np

from pedgym.engine.state import Array
from pedgym.formats.plans.drawing import PlanError
from pedgym.formats.plans.grid.sheet import FLOOR, WALL
from pedgym.scenario.model import MAX_SIDE

_TILES = dict.fromkeys("#1@*+-|=█", "#") | dict.fromkeys(".0", ".") | {" ": " "}
_TILES |= {letter: letter for letter in ascii_letters}
_REMEDY = "Use # or 1 for wall, . or 0 for floor, a-z for a start patch and A-Z for an exit."
_BLANK = ord(" ")


def read_text_grid(text: str) -> Array:
    text = re.sub(r"\Asep=.\n", "", text.replace("\xa0", " ").rstrip("\x1a"))
    if text.count("\n") > 4 * MAX_SIDE:
        raise PlanError(f"it has over {MAX_SIDE:,} rows, the most that a map holds. Crop it.")
    lines = enumerate(text.split("\n"), 1)
    rows = {number: line.rstrip() for number, line in lines if line.strip(" \t,;")}
    if not rows:
        raise PlanError("the file is empty. Write one row of tiles a line.")
    if separator := _separator(list(rows.values())):
        rows = {number: _fields(row, separator, number) for number, row in rows.items()}
    tiles = to_tiles(rows, _TILES, _REMEDY)
    blank = tiles == _BLANK
    if not (tiles == WALL).any() and (tiles == ord("X")).any():
        raise PlanError(f"it has no wall, and X would be an exit. {_REMEDY}")
    # Where dots mark the floor, blanks are outside. Else they are floor, but for the corners.
    outside = blank if (tiles == FLOOR).any() else _in_margin(blank) & _in_margin(blank.T).T
    tiles[blank] = np.where(outside[blank], WALL, FLOOR)
    rows_used, columns_used = (np.flatnonzero(~blank.all(axis=axis)) for axis in (1, 0))
    if not len(rows_used):
        raise PlanError(f"it holds no tile. {_REMEDY}")
    return tiles[:, columns_used[0] : columns_used[-1] + 1]


def _separator(rows: list[str]) -> str | None:
    if all(re.fullmatch(r"\s*[^\s,;]+( +[^\s,;]+)+", row) for row in rows):
        fields = [row.split() for row in rows]
        is_even = len(set(map(len, fields))) == 1
        if is_even and all(len(_plain(field)) == 1 for row in fields for field in row):
            return " "
    return next((mark for mark in ",;\t" if any(mark in row.strip() for row in rows)), None)


def _plain(field: str) -> str:
    """A field without quotes, and 0 or 1 without decimals."""
    field = field.strip().strip('"').strip()
    return field[0] if len(field) > 1 and re.fullmatch(r"[01](\.0*)?([eE]\+?0+)?", field) else field


def _fields(row: str, separator: str, number: int) -> str:
    fields = [_plain(field) or " " for field in row.split(separator.strip(" ") or None)]
    if long := next((field for field in fields if len(field) > 1), None):
        raise PlanError(f"line {number}: {long[:20]!r} is not one tile. {_REMEDY}")
    return "".join(fields)


def _in_margin(blank: Array) -> Array:
    """The blanks at either end of their row."""
    leading = np.logical_and.accumulate
    return leading(blank, axis=1) | leading(blank[:, ::-1], axis=1)[:, ::-1]


def to_tiles(rows: Mapping[int, str], meanings: Mapping[str, str], remedy: str) -> Array:
    """Rows by line number as tiles, from the bottom row. Short rows end in blanks."""
    width = max(map(len, rows.values()), default=0)
    for number, row in rows.items():
        if strays := set(row) - meanings.keys():
            column = min(map(row.index, strays))
            raise PlanError(
                f"line {number}, column {column + 1}: {row[column]!r} is no tile. {remedy}"
            )
    if not 0 < max(width, len(rows)) <= MAX_SIDE:
        raise PlanError(
            f"it has {width:,} × {len(rows):,} tiles, and a map holds 1 to {MAX_SIDE:,} a side."
        )
    text = "".join(row.ljust(width) for row in rows.values()).translate(
        {ord(key): tile for key, tile in meanings.items()}
    )
    return np.frombuffer(text.encode(), np.uint8).reshape(-1, width)[::-1].copy()
