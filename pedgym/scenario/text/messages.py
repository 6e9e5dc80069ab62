"""pydantic's findings in our own words: a place, the cause, and a remedy."""

import json
from collections.abc import Iterator
from typing import Any, get_args

from pydantic import BaseModel, ValidationError

from pedgym.errors import suggest
from pedgym.rules import RULES
from pedgym.scenario.floors import Floor, PlacedError, Stairway
from pedgym.scenario.model import Group, Scenario
from pedgym.scenario.parts import Area, Event, Sign
from pedgym.scenario.text.json_text import KeyPath
from pedgym.scenario.timing import Arrivals, LogNormal

_WANTED = {
    "int_type": "a whole number",
    "float_type": "a number",
    "finite_number": "a finite number",
    "string_type": "text in double quotes",
    "string_unicode": "valid Unicode text",
    "bool_type": "true or false",
    "tuple_type": "a list in [ ]",
    "dict_type": "an object in { }",
    "model_type": "an object in { }",
    "model_attributes_type": 'an object in { }, such as {"name": "kirchner"}',
}
_PARTS = Area, Event, Sign, Arrivals, LogNormal, Floor, Stairway
_BOUNDS = {
    "greater_than_equal": ("ge", "at least"),
    "greater_than": ("gt", "more than"),
    "less_than_equal": ("le", "at most"),
    "less_than": ("lt", "less than"),
}


def explain(error: ValidationError, model: type[BaseModel]) -> Iterator[tuple[KeyPath, str]]:
    """Each fault that validating `model` found, as its place and a message."""
    placed = [(*_follow(model, fault["loc"]), fault) for fault in error.errors()]
    # Where a field has two forms, the form that was not meant fails on its type. That is noise.
    placed.sort(key=lambda item: (item[2]["type"] != "extra_forbidden", item[2]["type"] in _WANTED))
    reported: list[KeyPath] = []
    for path, owner, fault in placed:
        if any(earlier[: len(path)] == path for earlier in reported):
            continue
        if fault["type"] == "too_short" and not fault["ctx"]["actual_length"] and fault["input"]:
            continue  # its items failed, and have their own message
        reported.append(path)
        cause = fault.get("ctx", {}).get("error")
        if isinstance(cause, PlacedError):
            path += cause.place
        yield path, _message(fault, path, owner)


def quoted_fields(error: ValidationError, model: type[BaseModel]) -> set[str]:
    """The names of the fields that were given text where a number, true or false belongs."""
    kinds = ("int_type", "float_type", "bool_type")
    faults = (f for f in error.errors() if f["type"] in kinds and isinstance(f["input"], str))
    paths = (_follow(model, fault["loc"])[0] for fault in faults)
    return {next(part for part in reversed(path) if isinstance(part, str)) for path in paths}


def _follow(model: type[BaseModel], location: KeyPath) -> tuple[KeyPath, type[BaseModel]]:
    """The location without pydantic's labels for the members of a union, and its last model."""
    path: list[str | int] = []
    owner = inner = model
    is_object, is_labelled = True, False
    for part in location:
        if path in (["areas"], ["stairways"]):
            path.append(part)  # a key of the user's
        elif path == ["rule"] and part in RULES and inner is model:
            inner, is_object = RULES[str(part)], True
        elif path[-1:] == ["delay"] and not is_labelled:
            is_labelled = True
        elif isinstance(part, int):
            path.append(part)
        elif is_object:
            path.append(part)
            owner, field = inner, inner.model_fields.get(part)
            models = _models_in(field.annotation) if field else []
            is_object = bool(models)
            inner = models[0] if len(models) == 1 else inner
    return tuple(path), owner


def _models_in(annotation: Any) -> list[type[BaseModel]]:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        return [annotation]
    return [model for part in get_args(annotation) for model in _models_in(part)]


def _message(fault: Any, path: KeyPath, owner: type[BaseModel]) -> str:
    kind, context, value = fault["type"], fault.get("ctx", {}), _show(fault["input"])
    if kind == "extra_forbidden":
        return f'unknown key "{str(path[-1])[:60]}". {_key_remedy(str(path[-1]), owner)}'
    if kind == "value_error":
        return str(context["error"])
    if kind == "missing":
        if isinstance(path[-1], int):
            return f"{value} is too short. Add the missing item."
        return (
            'it is missing. Add "version": 1.' if path == ("version",) else "it is missing. Add it."
        )
    if kind == "union_tag_invalid":
        return f'there is no rule "{context["tag"][:60]}". {suggest(context["tag"], RULES)}'
    if kind == "literal_error":
        choices = context["expected"].replace(" or ", ", ").replace("'", "").split(", ")
        return f"{value} is not allowed. {suggest(fault['input'], choices)}"
    if kind in _BOUNDS:
        key, words = _BOUNDS[kind]
        return f"{value} is out of range. Give a value of {words} {context[key]:,.10g}."
    if kind in ("too_long", "string_too_long"):
        return f"it is too long. The limit is {context['max_length']:,}."
    if kind in ("too_short", "string_too_short"):
        return "it is empty. Fill it in."
    if kind in _WANTED:
        return f"{value} does not fit here. Give {_WANTED[kind]}."
    return f"{value} does not fit here. {fault['msg']}."


def _key_remedy(key: str, owner: type[BaseModel]) -> str:
    homes: dict[str, type[BaseModel]] = {
        "at the top level": Scenario,
        'inside one of the "groups"': Group,
    }
    for where, home in homes.items():
        if key in home.model_fields and owner not in _PARTS:
            return f"It belongs {where}."
    rules = [name for name, rule in RULES.items() if key in rule.model_fields]
    if rules and owner in homes.values():
        return 'It belongs inside "rule".'
    if rules:
        return f"It belongs to {rules[0]}. Use one of: {', '.join(owner.model_fields)}."
    return suggest(key, owner.model_fields)


def _show(value: object) -> str:
    try:
        text = json.dumps(value)
    except (TypeError, ValueError, RecursionError):
        text = f"a {type(value).__name__}"
    return text if len(text) <= 60 else f"{text[:57]}..."
