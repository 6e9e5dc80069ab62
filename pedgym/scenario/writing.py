"""Saving a scenario, one map row and one group a line, so that files diff well."""

import json
import os
import warnings
from pathlib import Path
from typing import Any

from pedgym.errors import ScenarioError
from pedgym.files import copy_file, decode, earlier_names, write_text
from pedgym.scenario.model import Scenario
from pedgym.scenario.reading import MAX_FILE_BYTES, ScenarioSource, load_scenario
from pedgym.scenario.text import json_text

# The lists that have a line for each item, and what such an item is.
_ITEMS = dict.fromkeys(("map", "groups", "events", "signs"), "")
_ITEMS |= {"floors": "one floor", "layers": "map"}


def to_json(scenario: ScenarioSource) -> str:
    """The text of the scenario's file."""
    fields = load_scenario(scenario, check=False).to_dict()
    return "{\n" + ",\n".join(f'  "{key}": {_value(key, fields[key])}' for key in fields) + "\n}\n"


def save_scenario(scenario: ScenarioSource, path: str | os.PathLike[str]) -> None:
    """Write a scenario as a JSON file. The file is replaced whole or not at all.

    Comments are lost, so a file that has some is first copied to `NAME-earlier-1.json`, with a
    warning.

    Args:
        scenario: A bundled name, a path, a dict or a `Scenario`. It need not be able to run.
        path: The file to write.
    """
    if isinstance(scenario, Scenario) and not scenario.rule.is_stock:
        raise ScenarioError(
            f"{path}: a file cannot name your own class {type(scenario.rule).__name__}, and would "
            f"open with the stock {scenario.rule.name}. Save a copy that has that rule."
        )
    text = to_json(scenario)
    if len(text.encode()) > MAX_FILE_BYTES:
        raise ScenarioError(
            f"{path}: the file would be over the limit of 64 MB. "
            'Give large groups a "count" and a "start" patch in place of "positions".'
        )
    if has_comments(file := Path(path)):
        copy_file(file, copy := next(earlier_names(file)))
        message = f"{file} has comments, which saving removes. The old file is kept as {copy.name}."
        warnings.warn(message, stacklevel=2)
    write_text(path, text)


def has_comments(file: Path) -> bool:
    """Whether there is a scenario file whose comments saving would remove."""
    is_readable = file.is_file() and os.access(file, os.R_OK)
    if not is_readable or file.stat().st_size > MAX_FILE_BYTES:
        return False
    return json_text.has_comments(decode(file.read_bytes()))


def _value(key: str, value: Any, indent: str = "  ") -> str:
    inner = indent + "  "
    if key == "one floor":
        lines = [f'"{name}": {_value(name, part, inner)}' for name, part in value.items()]
    elif key in _ITEMS and value:
        lines = [_value(_ITEMS[key], item, inner) for item in value]
    else:
        return json.dumps(value, ensure_ascii=False)
    opening, closing = "{}" if isinstance(value, dict) else "[]"
    return f"{opening}\n" + ",\n".join(inner + line for line in lines) + f"\n{indent}{closing}"
