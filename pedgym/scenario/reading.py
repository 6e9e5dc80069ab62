"""Loading a scenario from a bundled name, a file or a dict."""

import os
import shlex
import warnings
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import ValidationError

from pedgym._checkout import SCENARIOS
from pedgym.errors import ScenarioError, suggest
from pedgym.files import decode, encoding_fault
from pedgym.rules import Rule
from pedgym.scenario.changes import apply_changes
from pedgym.scenario.checks.basics import find_problems
from pedgym.scenario.families import generated_data
from pedgym.scenario.foreign import identify
from pedgym.scenario.model import FORMAT_VERSION, Scenario
from pedgym.scenario.text import json_text
from pedgym.scenario.text.json_text import MAX_NESTING, KeyPath
from pedgym.scenario.text.messages import explain, quoted_fields

MAX_FILE_BYTES = 64 * 2**20
_MOST_FAULTS_SHOWN = 8

ScenarioSource = str | os.PathLike[str] | Mapping[str, Any] | Scenario


def bundled_names() -> list[str]:
    return sorted(path.stem for path in SCENARIOS.glob("*.json"))


def load_scenario(
    source: ScenarioSource, changes: Mapping[str, Any] | None = None, *, check: bool = True
) -> Scenario:
    """Read and check a scenario, and return it as a `Scenario`.

    Args:
        source: A bundled name such as "room", a file's path, a dict in the file's format, or a
            `Scenario`. A bundled name wins over a file of that name: write "./room" for the file.
        changes: New values by path, such as `{"friction": 0.6, "rule.k_s": 10}`. The path
            "groups.*.density" reaches every group, and the value None restores a default.
        check: If False, a well-formed scenario loads even if it cannot run.

    A bad scenario raises `ScenarioError`.
    """
    text = None
    if isinstance(source, Scenario):
        source = _revalidate(source)
        label, data = source.name or "scenario", source.to_dict() if changes else source
    elif isinstance(source, Mapping):
        label, data = "scenario", _plain(source)
    elif isinstance(source, str) and (generated := generated_data(source)):
        label, data = source, generated
    elif isinstance(source, str | os.PathLike):
        label, path = os.fspath(source), locate(source)
        text, data = _parse(_read(path, label), label)
        data.setdefault("name", decode(os.fsencode(path.stem)))
    else:
        raise ScenarioError(
            f"a scenario is a bundled name, a path or a dict, not {type(source).__name__}."
        )
    if changes and isinstance(data, dict):
        own = source.rule if isinstance(source, Scenario) and not source.rule.is_stock else None
        if own:
            data["rule"] = own.model_dump(mode="json", exclude_unset=True) | {"name": own.name}
        apply_changes(data, _plain(changes))
        if own and isinstance(rule := data.get("rule"), dict) and rule.get("name") == own.name:
            data["rule"] = _validate_as(type(own), rule, label)
        label, text = f"{label} with your changes", None
    scenario = data if isinstance(data, Scenario) else _validate(data, label, text)
    if check:
        errors = [(p.path, p.message) for p in find_problems(scenario) if p.severity == "error"]
        if errors:
            raise _refusal(errors, label, text)
    return scenario


def locate(source: str | os.PathLike[str]) -> Path:
    """The file that a bundled name or a path stands for. `./room` is a file, `room` is bundled."""
    if isinstance(source, str) and source in bundled_names():
        return SCENARIOS / f"{source}.json"
    return Path(source).expanduser()


def _read(path: Path, label: str) -> bytes:
    try:
        if path.is_dir():
            raise ScenarioError(f"{label} is a folder. Give the path of a scenario file.")
        with path.open("rb") as file:
            size = path.stat().st_size  # 0 for a pipe
            too_large = size > MAX_FILE_BYTES
            data = b"" if too_large else file.read(size or MAX_FILE_BYTES + 1)
    except FileNotFoundError:
        nearby = [str(other) for other in path.parent.glob("*.json")]
        remedy = suggest(label, [*bundled_names(), *nearby])
        if not remedy.startswith("Did"):
            remedy = "Check the path, or see `pedgym list`."
        raise ScenarioError(
            f"{label}: there is no such file or bundled scenario. {remedy}"
        ) from None
    except OSError as error:
        raise ScenarioError(f"{label[:200]}: cannot be read ({error.strerror}).") from None
    if too_large or len(data) > MAX_FILE_BYTES:
        raise ScenarioError(f"{label}: the file is over the limit of 64 MB. Use a smaller map.")
    return data


def _parse(content: bytes, label: str) -> tuple[str, dict[str, Any]]:
    """A file's text, and the object in it."""
    text = decode(content)
    try:
        data = json_text.parse(text, label)
    except ScenarioError:
        _refuse_other_format(content, label)
        if json_text.is_misread(content) and (fault := encoding_fault(content, has_failed=True)):
            raise ScenarioError(f"{label}: {fault}") from None
        raise
    if not (isinstance(data, dict) and data.keys() & {"map", "floors"}):
        _refuse_other_format(content, label)
    if not isinstance(data, dict):
        raise ScenarioError(f'{label}: a scenario is an object in {{ }} with "version" and "map".')
    if fault := encoding_fault(content):
        warnings.warn(f"{label}: its text may be garbled: {fault}", UnicodeWarning, stacklevel=3)
    return text, data


def _refuse_other_format(content: bytes, label: str) -> None:
    if found := identify(content):
        if found.remedy:
            remedy = f"{found.remedy}, then convert that with `pedgym import`."
        else:
            plan, output = shlex.quote(label), shlex.quote(f"{Path(label).stem}-plan.json")
            remedy = f"Convert it first: pedgym import {plan} --output {output}"
        raise ScenarioError(f"{label}: this is {found.name}, not a scenario. {remedy}") from None
    if content.startswith(b"PK\3\4"):
        raise ScenarioError(
            f"{label}: this is a ZIP archive, not a scenario. A recording opens with "
            "`pedgym replay`, and a trained policy goes after --policy."
        ) from None


def _plain(value: Any, depth: int = 0) -> Any:
    """A copy made of JSON's types, so that tuples and NumPy's numbers and arrays do as well."""
    if depth > MAX_NESTING:
        raise ScenarioError(f"scenario: it is nested more than {MAX_NESTING} deep. Flatten it.")
    if isinstance(value, Mapping):
        return {str(key): _plain(item, depth + 1) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item, depth + 1) for item in value]
    return value.tolist() if isinstance(value, np.ndarray | np.generic) else value


def _validate(data: dict[str, Any], label: str, text: str | None) -> Scenario:
    version = data.get("version")
    if isinstance(version, int | float) and version > FORMAT_VERSION:
        message = (
            f"the file has format version {version}, and this pedgym reads up to "
            f"{FORMAT_VERSION}. Upgrade pedgym to a newer release."
        )
        raise _refusal([(("version",), message)], label, text)
    try:
        return Scenario.model_validate(data)
    except ValidationError as error:
        if (mended := json_text.unquoted(data, quoted_fields(error, Scenario))) == data:
            raise _refusal(explain(error, Scenario), label, text) from None
    return _validate(mended, label, text)


def _validate_as(kind: type[Rule], data: dict[str, Any], label: str) -> Rule:
    """So that changes keep a user's subclass of a rule."""
    try:
        return kind.model_validate(data)
    except ValidationError as error:
        faults = [(("rule", *path), message) for path, message in explain(error, kind)]
        raise _refusal(faults, f"{label} with your changes", None) from None


def _revalidate(scenario: Scenario) -> Scenario:
    try:
        return scenario.revalidated()
    except ValidationError as error:
        part = () if error.title == type(scenario).__name__ else (error.title,)
        faults = [((*part, *path), message) for path, message in explain(error, Scenario)]
        raise _refusal(faults, str(vars(scenario).get("name") or "scenario"), None) from None


def _refusal(faults: Iterable[tuple[KeyPath, str]], label: str, text: str | None) -> ScenarioError:
    lines: list[str] = []
    for path, message in faults:
        if len(lines) == _MOST_FAULTS_SHOWN:
            lines.append("There is more; mend these first.")
            break
        line = json_text.line_of(text, path) if text else None
        where = label if line is None else f"{label}, line {line}"
        lines.append(": ".join(filter(None, (where, json_text.dotted(path), message))))
    return ScenarioError("\n".join(lines))
