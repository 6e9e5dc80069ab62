"""Parsing JSON as people type it, and finding a value's line in the text for an error message."""

import json
import re
from collections.abc import Collection, Iterator
from contextlib import suppress
from typing import Any

import numpy as np

from pedgym.errors import ScenarioError

MAX_NESTING = 16

KeyPath = tuple[str | int, ...]

_STRING = r'"(?:[^"\\\n]++|\\.)*+"?'
_TOKEN = re.compile(rf'{_STRING}|[\[\]{{}},:]|[^\s\[\]{{}},:"]++')
# A # is also a wall. A row of the map that has lost its quotes must not vanish as a comment.
_COMMENT = r"""//.*|/\*(?s:.*?\*/)|#(?![#.a-zA-Z]++[ \t]*(?:["',\]/#\n]|\Z)).*"""
_GAP = rf"(?:\s|(?>{_COMMENT}))*+"
# Each match is a stretch of plain JSON, and then what is to be blanked. The last branch takes
# whatever fits neither, so that no match fails and is tried again from further on.
_NEXT_EXTRA = re.compile(
    rf"(?P<plain>(?:{_STRING}|[\[{{,]\s*,|[^\s\"/#,\[{{]++|[ \t\n\[{{]|,(?!{_GAP}[\]}}]))*+)"
    rf"(?:(?P<comment>{_COMMENT})|[,\s]|(?P<rest>(?s:.*)))"
)
_QUOTED = re.compile(
    r"(?P<literal>true|false|-?(0|[1-9]\d{0,17}))|[-+]?(\d++\.?\d*+|\.\d++)([eE][-+]?\d++)?", re.A
)


class _RepeatedKeyError(Exception):
    pass


def parse(text: str, source: str) -> Any:
    """The value that `text` holds. `source` names it in errors."""
    text = plain_json(text)
    if not text.strip():
        raise ScenarioError(f'{source}: the file is empty. A scenario needs "version" and "map".')
    if _nesting(text) > MAX_NESTING:
        raise ScenarioError(
            f"{source}: brackets are nested more than {MAX_NESTING} deep. "
            "A scenario needs five levels; check that this is the right file."
        )
    try:
        return json.loads(text, object_pairs_hook=_unique_keys)
    except json.JSONDecodeError as error:
        raise ScenarioError(
            f"{source}, line {error.lineno}, column {error.colno}: this is not valid JSON "
            f"({error.msg.removesuffix(' at')}). {_syntax_remedy(error)}"
        ) from None
    except _RepeatedKeyError:
        raise ScenarioError(_describe_repeated_key(text, source)) from None
    except ValueError:
        raise ScenarioError(f"{source}: a number has thousands of digits. Shorten it.") from None


def plain_json(text: str) -> str:
    """The text with blanks for its comments, trailing commas and odd spaces. No line moves."""

    def blanked(match: re.Match[str]) -> str:
        extra = match[0][len(match["plain"]) :]
        return match["plain"] + (match["rest"] or re.sub(".", " ", extra))

    return _NEXT_EXTRA.sub(blanked, text)


def has_comments(text: str) -> bool:
    """Whether the text is a JSON object with comments in or round it."""
    is_commented = any(match["comment"] for match in _NEXT_EXTRA.finditer(text))
    return is_commented and plain_json(text).lstrip().startswith("{")


def unquoted(value: Any, keys: Collection[str], key: str = "") -> Any:
    """A copy in which the numbers, true and false under these keys have lost their quotes."""
    if isinstance(value, dict):
        return {name: unquoted(item, keys, name) for name, item in value.items()}
    if isinstance(value, list):
        return [unquoted(item, keys, key) for item in value]
    if key in keys and isinstance(value, str) and (found := _QUOTED.fullmatch(value.strip())):
        return json.loads(found[0]) if found["literal"] else float(found[0])
    return value


def is_misread(data: bytes) -> bool:
    """Whether the data is JSON in an encoding in which a backslash can be half of a character."""
    for encoding in ("cp932", "gb18030", "cp950", "johab"):
        with suppress(ValueError, RecursionError):
            json.loads(plain_json(data.decode(encoding)))
            return True
    return False


def line_of(text: str, path: KeyPath) -> int | None:
    """The line of the value at `path`, or of the nearest enclosing value that is there."""
    offset = None
    for place, start in _places(plain_json(text)):
        if place == path[: len(place)]:
            offset = start
            if len(place) == len(path):
                break
    return None if offset is None else _line_at(text, offset)


def dotted(path: KeyPath) -> str:
    return ".".join(str(part)[:60] for part in path)


def _line_at(text: str, offset: int) -> int:
    return text.count("\n", 0, offset) + 1


def _nesting(text: str) -> int:
    brackets = re.sub(rf'{_STRING}|[^\[\]{{}}"]++', "", text).encode()
    opens = np.isin(np.frombuffer(brackets, np.uint8), list(b"[{"))
    return int(np.cumsum(opens.astype(np.int8) * 2 - 1, dtype=np.int32).max(initial=0))


def _unique_keys(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    mapping = dict(pairs)
    if len(mapping) < len(pairs):
        raise _RepeatedKeyError
    return mapping


def _describe_repeated_key(text: str, source: str) -> str:
    first_seen: dict[KeyPath, int] = {}
    for place, start in _places(text):
        if isinstance(place[-1], str) and first_seen.setdefault(place, start) != start:
            break
    return (
        f'{source}, line {_line_at(text, start)}: {dotted(place)}: the key "{place[-1]}" is '
        f"repeated (first on line {_line_at(text, first_seen[place])}). Keep one of the two."
    )


def _places(text: str) -> Iterator[tuple[KeyPath, int]]:
    """The path and offset of every member of an object or a list."""
    path: list[str | int] = []
    expects_member = False
    for match in _TOKEN.finditer(text):
        token = match[0]
        if expects_member and token not in ("]", "}"):
            path[-1] = path[-1] + 1 if isinstance(path[-1], int) else json.loads(token)
            yield tuple(path), match.start()
        expects_member = token in ("[", "{", ",")
        if token in ("[", "{"):
            path.append(-1 if token == "[" else "")
        elif token in ("]", "}"):
            path.pop()


def _syntax_remedy(error: json.JSONDecodeError) -> str:
    after = error.doc[error.pos :].lstrip()
    if not after:
        return "The file ends too early: close every bracket, or restore the missing part."
    if after[0] in "'‘’“”":
        return 'Write text in straight double quotes (").'
    if after.startswith("/*"):
        return "End the comment with */."
    if after.startswith("#"):
        return "Put a row of the map in double quotes, or start a comment with //."
    if "','" in error.msg:
        return "Add the comma or bracket that is missing before this place."
    return "Check the quotes, commas and brackets at this place."
