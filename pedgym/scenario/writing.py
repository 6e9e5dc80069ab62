"""Saving a scenario, one map row and one group a line, so that files diff well."""

import json
import os
from typing import Any

from pedgym.errors import ScenarioError
from pedgym.files import write_text
from pedgym.scenario.model import Scenario
from pedgym.scenario.reading import MAX_FILE_BYTES, ScenarioSource, load_scenario


def to_json(scenario: ScenarioSource) -> str:
    """The text of the scenario's file."""
    fields = load_scenario(scenario, check=False).to_dict()
    return "{\n" + ",\n".join(f'  "{key}": {_value(key, fields[key])}' for key in fields) + "\n}\n"


def save_scenario(scenario: ScenarioSource, path: str | os.PathLike[str]) -> None:
    """Write a scenario as a JSON file. The file is replaced whole or not at all.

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
    write_text(path, text)


def _value(key: str, value: Any) -> str:
    if key in ("map", "groups", "events", "signs") and value:
        return "[\n" + ",\n".join(f"    {_value('', item)}" for item in value) + "\n  ]"
    return json.dumps(value, ensure_ascii=False)
