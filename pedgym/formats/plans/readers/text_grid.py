"""Plain text grids: one character for each tile, or a table of them."""

import re
from collections import Counter
from collections.abc import Mapping
from string import ascii_letters, ascii_uppercase

import numpy as np

from pedgym.engine.state import Array
from pedgym.formats.plans.drawing import PlanError
from pedgym.formats.plans.grid.tile_map import FLOOR, WALL, cells_of
from pedgym.formats.plans.reports import Report, listed
from pedgym.scenario.model import MAX_SIDE

_TILES = dict.fromkeys("#1@*+-|=█", "#") | dict.fromkeys(".0", ".") | {" ": " "}
_TILES |= {letter: letter for letter in ascii_letters}
_REMEDY = "Use # or 1 for wall, . or 0 for floor, a-z for a start patch and A-Z for an exit."
_COLUMNS = [first + last for first in ("", *ascii_uppercase) for last in ascii_uppercase]
_LETTERS = re.compile(r"(?!.*(\S)\1\1)(?!(\S +)*\S$)(?=.*[^\W\d])[\w ]+")
_IN_A_ROW = re.compile(r"^[a-z ]+$|^([#|]) +[a-z]+ +\1$")  # words that may be start patches
_BLANK = ord(" ")
_WALL_LETTERS = "WX"  # what people write for a wall, where they know nothing of our tiles
_PLAIN = {0xA0: " ", 0x3000: " "} | {code + 0xFEE0: code for code in range(33, 127)}  # full width


def read_text_grid(text: str) -> tuple[Array, list[Report]]:
    """The tiles from the bottom row, and reports on what was in doubt."""
    text = re.sub(r"\Asep=.\n", "\n", text.translate(_PLAIN).rstrip("\x1a"))
    if text.count("\n") > 4 * MAX_SIDE:
        raise PlanError(f"it has over {MAX_SIDE:,} rows, the most that a map holds. Crop it.")
    lines = text.split("\n")
    titles = _blank_titles(lines)
    rows, notes = _rows(lines)
    if titles:
        notes.append(f"Text round the grid was skipped: {listed(titles, 5)}.")
    tiles = to_tiles(rows, _TILES, _REMEDY)
    used = cells_of(tiles != _BLANK)
    if not len(used):
        raise PlanError(f"it holds no tile. {_REMEDY}")
    (left, bottom), (right, top) = used.min(axis=0), used.max(axis=0) + 1
    tiles = tiles[bottom:top, left:right].copy()
    notes += _read_letters(tiles)
    blank = tiles == _BLANK
    # Where dots mark the floor, blanks are outside. Else they are floor, but for the corners.
    outside = blank if (tiles == FLOOR).any() else _in_corner(blank)
    tiles[blank] = np.where(outside[blank], WALL, FLOOR)
    return tiles, [Report("drawing", note) for note in notes]


def _blank_titles(lines: list[str]) -> list[str]:
    """Empty the lines of text above and below the grid. Returns each one's number and start."""
    counts = Counter("".join(lines))
    filled = {k: line.strip(" \t,;") for k, line in enumerate(lines) if line.strip(" \t,;")}
    text = {k for k, line in filled.items() if _is_text(line)}
    # Letters are tiles too. A line of nothing else is text only if the grid is closed without it.
    letters = {k for k, line in filled.items() if _LETTERS.fullmatch(line)} - text
    for k, line in filled.items():
        is_rule = re.fullmatch("[-=_*~]+", line) and counts[line[0]] == len(line)
        if is_rule and (k - 1 in text or k - 1 in letters):  # it underlines a title
            text.add(k)
    rows = [k for k in filled if k not in text and k not in letters]
    is_table, titles = _separator([lines[k].rstrip() for k in rows]), []
    for edge, step in zip(rows[:1] + rows[-1:], (-1, 1), strict=False):
        is_closed = is_table or not re.search("[.0 ]", filled[edge])
        beyond = [k for k in filled if (k - edge) * step > 0]
        titles += [k for k in beyond if k in text or is_closed]
    for k in titles:
        lines[k] = ""
    return [f"line {k + 1} ({filled[k][:20]!r})" for k in titles]


def _is_text(line: str) -> bool:
    """Whether a line reads as words or a date, and not as a row of tiles with a slip in it."""
    fields = list(filter(None, map(_plain, re.split("[,;\t]", line))))
    if 2 * sum(len(field) == 1 for field in fields) > max(len(fields), 1):
        return False
    has_strays = bool(set(line) - _TILES.keys())
    words = re.findall(r"(?<![^\W\d]|[#.])[^\W\d_]{2,}+(?!#|\.[.#])", line)
    is_phrase = any(re.fullmatch(r"[A-Z]?[a-z]{3,}", word) and len(set(word)) > 2 for word in words)
    is_date = re.search(r"\d[-/.:]\d\d[-/.:]\d\d", line) and has_strays
    return bool(is_date or (words and has_strays) or (is_phrase and not _IN_A_ROW.search(line)))


def _rows(lines: list[str]) -> tuple[dict[int, str], list[str]]:
    """The rows by line number, one character a tile. Empty ones between the others stay."""
    filled = [number for number, line in enumerate(lines, 1) if line.strip(" \t,;")]
    if not filled:
        raise PlanError("the file is empty. Write one row of tiles a line.")
    rows = {number: lines[number - 1] for number in range(filled[0], filled[-1] + 1)}
    if len(rows) > 3 and not any(list(rows.values())[1::2]):  # each line break was doubled
        rows = dict(list(rows.items())[::2])
    separator = _separator([lines[number - 1].rstrip() for number in filled])
    # In a table an empty row has its separators, and among dots it has its dots.
    empty = [number for number, row in rows.items() if not row.strip(" ")]
    if separator or any(re.search("[.0]", row) for row in rows.values()):
        rows = {number: row for number, row in rows.items() if row.strip(" ")}
        notes = [f"Line {number} is empty, and was skipped." for number in empty[:5]]
    else:
        notes = [f"Line {number} is empty, and became a row of floor." for number in empty[:5]]
    if separator:
        table = {
            n: list(map(_plain, row.split(separator.strip(" ") or None))) for n, row in rows.items()
        }
        notes += _drop_labels(table)
        return {number: _joined(fields, number) for number, fields in table.items()}, notes
    return {number: row.rstrip() for number, row in rows.items()}, notes


def _read_letters(tiles: Array) -> list[str]:
    """Make wall of a letter that evidently is, refuse one that may be, and note lesser doubts."""
    is_tile = tiles != _BLANK
    rim = is_tile & ~(_between(is_tile) & _between(is_tile.T).T)
    counts = np.bincount(tiles.ravel(), minlength=128)
    on_rim = np.bincount(tiles[rim], minlength=128) / np.count_nonzero(rim)
    has_walls, notes = counts[WALL] > 0, []
    for letter in _WALL_LETTERS:
        cases = [ord(letter), ord(letter.lower())]
        if min(tiles.shape) > 2 and on_rim[cases].sum() > 0.5 and counts[cases].sum() > 3:
            written = chr(cases[counts[cases].argmax()])
            notes.append(f"{written} was read as wall, since it runs round the plan.")
            tiles[np.isin(tiles, cases)], counts[cases], has_walls = WALL, 0, True
    exits = [letter for letter in ascii_uppercase if counts[ord(letter)]]
    is_foreign = bool(notes)
    floor = np.count_nonzero(tiles != WALL)
    for letter in exits:
        count, is_rim = counts[ord(letter)], on_rim[ord(letter)] > 0.5
        if not has_walls and (
            letter in _WALL_LETTERS or (is_rim and letter not in "AE" and count > 7)
        ):
            raise PlanError(f"it has no wall, and {letter} would be an exit. {_REMEDY}")
        if count > max(floor / 2, 3) and not is_rim:
            raise PlanError(f"most of its floor is {letter}, which would be an exit. {_REMEDY}")
        is_foreign |= letter in _WALL_LETTERS or (is_rim and count > 7)
    if is_foreign and exits:
        found = ", ".join(f"{counts[ord(letter)]:,} of {letter}" for letter in exits)
        notes.append(f"Capital letters are exits: {found}. If one is not, write # or . for it.")
    return notes


def _between(mask: Array) -> Array:
    """The places with some of the mask on either side of them in their row."""
    before = np.cumsum(mask, axis=1) - mask
    return (before > 0) & (before + mask < mask.sum(axis=1, keepdims=True))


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


def _drop_labels(table: dict[int, list[str]]) -> list[str]:
    """Take off a first row and column that count the others, as spreadsheets and pandas add."""

    def counts(labels: list[str]) -> bool:
        labels = list(filter(None, labels))
        numbers = list(map(str, range(len(labels) + 1)))
        series = numbers[:-1], numbers[1:], numbers[:0:-1], numbers[-2::-1], _COLUMNS[: len(labels)]
        return len(labels) > 2 and labels in series

    notes, first = [], min(table)
    if len(table) > 1 and counts(table[first]):
        del table[first]
        notes.append(f"Line {first} only labels the columns, and was skipped.")
    if counts([fields[0] for fields in table.values()]):
        table.update({number: fields[1:] for number, fields in table.items()})
        notes.append("The first column only labels the rows, and was skipped.")
    return notes


def _joined(fields: list[str], number: int) -> str:
    if long := next((field for field in fields if len(field) > 1), None):
        source = "Tiled exports such numbers for its tiles. " * bool(re.fullmatch(r"-1|\d+", long))
        raise PlanError(f"line {number}: {long[:20]!r} is not one tile. {source}{_REMEDY}")
    return "".join(field or " " for field in fields)


def _in_corner(blank: Array) -> Array:
    """The blanks at an end of both their row and their column. An empty row has no ends."""
    is_inner = _between(~blank) | _between(~blank.T).T
    return blank & ~is_inner & ~blank.all(axis=1, keepdims=True)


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
