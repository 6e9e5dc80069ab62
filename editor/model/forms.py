"""The settings as rows of a form, made from the scenario's JSON Schema."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cache
from typing import Any

from pedgym.scenario.model import json_schema
from pedgym.scenario.parts import ACTIONS
from pedgym.scenario.text.json_text import KeyPath
from pedgym.scenario.values import listed_floors

from .document import Document
from .features import action_of, feature_letters
from .rows import Kind, Row, Schema

_DRAWN = ("version", "map", "layers", "floors")
_OWN_TABS = ("groups", "rule", "areas", "events", "signs", "stairways")
_FOR_SMOKE = ("spread", "extinction", "rise")
_WIDEST_GRID = 4
_SEEN_IN_SMOKE = 3  # metres at an extinction of 1/m


def world_rows(document: Document) -> list[Row]:
    return list(_rows(_schema(), (), document.fields, document.model, 0, _DRAWN + _OWN_TABS))


def rule_rows(document: Document) -> list[Row]:
    """The first row picks the rule."""
    schemas, rule = _rule_schemas(), document.model.rule
    own = schemas[rule.name]
    picker = Row(
        ("rule", "name"), "choice", {"enum": list(schemas)}, own["description"], rule.name, None
    )
    return [picker, *_rows(own, ("rule",), document.fields.get("rule", {}), rule, 0, ("name",))]


def group_rows(document: Document, index: int) -> list[Row]:
    schema = _resolved(_schema()["properties"]["groups"]["items"])
    given, model = document.settings["groups"][index], document.model.groups[index]
    rows = _rows(schema, ("groups", index), given, model, 0, _without_floors(document, given))
    return [_fitted(row, document) for row in rows]


def _without_floors(document: Document, given: dict[str, Any]) -> list[str]:
    """The field to skip on a single map."""
    return [] if document.is_building or "floor" in given else ["floor"]


def part_rows(document: Document, path: KeyPath) -> list[Row]:
    """The form of an area, event, stairway or sign."""
    field, key = str(path[0]), path[1]
    schema = _schema()["properties"][field]
    schema = next(form for form in schema.get("anyOf", [schema]) if form.get("type") != "null")
    parts = [schema.get("items"), *schema.get("patternProperties", {}).values()]
    schema = _resolved(next(filter(None, [*parts, schema.get("additionalProperties")])))
    given = document.fields[field][key]
    skip = ["floor"] if field == "signs" else _without_floors(document, given)
    if field == "events":
        skip += [action for action in ACTIONS if action != action_of(given)]
        skip += ["pick"] * (len(given[action_of(given)]) == 1 and "pick" not in given)
        skip += _FOR_SMOKE * ("smoke" in skip)
    model = getattr(document.model, field)[key]
    rows = [_fitted(row, document) for row in _rows(schema, path, given, model, 0, skip)]
    if field == "areas" and model.stairs:  # stairs slow people by themselves
        return [
            replace(row, title="Of stair speed") if row.name == "speed" else row
            for row in rows[::-1]
        ]
    return rows


def _fitted(row: Row, document: Document) -> Row:
    """With what depends on the map: the letters to choose from, and the area of a cell."""
    patches = "".join(filter(str.islower, document.letters))
    crowds = "".join(letter for letter in patches if letter not in feature_letters(document))
    letters = {"exits": document.exits, "knows": document.exits, "start": crowds}
    doors = "".join(event.get("close") or event.get("open") or "" for event in document.events)
    letters |= dict.fromkeys(("close", "open"), document.exits + _among(patches, doors))
    letters["smoke"] = _among(patches, "".join(e.get("smoke") or "" for e in document.events))
    if row.name in letters:
        return replace(row, letters=letters[row.name])
    if row.name == "shows":
        return replace(row, kind="choice", schema={"enum": list(document.exits)})
    if row.name == "floor":
        return replace(row, kind="list", value=listed_floors(row.value) or None, schema={})
    if row.name == "extinction":
        return replace(row, factor=_SEEN_IN_SMOKE, is_inverse=True)
    if row.unit == "people/m²":
        return replace(row, factor=1 / document.model.cell_size**2)
    return replace(row, factor=100) if row.unit.startswith("%") else row


def _among(letters: str, named: str) -> str:
    return "".join(letter for letter in letters if letter in named)


@cache
def _schema() -> Schema:
    return json_schema()


def _resolved(schema: Schema) -> Schema:
    if "$ref" not in schema:
        return schema
    return {**_schema()["$defs"][schema["$ref"].rsplit("/", 1)[1]], **schema}


def _rule_schemas() -> dict[str, Schema]:
    rules = map(_resolved, _schema()["properties"]["rule"]["oneOf"])
    return {rule["properties"]["name"]["const"]: rule for rule in rules}


def _rows(
    schema: Schema, path: KeyPath, given: Any, model: Any, depth: int, skip: Sequence[str] = ()
) -> Iterator[Row]:
    for key, field in schema["properties"].items():
        if key in skip:
            continue
        value, forms = (given or {}).get(key), field.get("anyOf", [field])
        if "oneOf" in forms[0]:  # a delay. Only a log-normal one needs more than two boxes
            forms = forms[0]["oneOf"][2:] if isinstance(value, dict) else forms[0]["oneOf"][:2]
        forms = [_resolved(form) for form in forms if form.get("type") != "null"]
        kind = _kind(forms)
        if key == "passing" and value is None and key in given:  # switched off, against the rule
            value = False
        effective = getattr(model, key, field.get("default"))
        default = effective if value is None else field.get("default")
        about = field.get("description", "")
        yield Row((*path, key), kind, forms[0], about, value, default, depth)
        if kind == "heading":
            yield from _rows(forms[0], (*path, key), value, effective, depth + 1)


def _kind(forms: list[Schema]) -> Kind:
    first = forms[0]
    if len(forms) > 1:
        is_pair = len(forms) == 2 and _is_grid(forms[1]) and len(forms[1]["prefixItems"]) == 2
        return "range" if _is_number(first) and is_pair else "json"
    if "enum" in first or first.get("type") == "boolean":
        return "choice"
    if "properties" in first:
        return "heading"
    if "prefixItems" in first:
        return "numbers" if _is_grid(first) or all(map(_is_grid, first["prefixItems"])) else "json"
    if first.get("type") == "array":
        return "list" if first["items"].get("type") in ("number", "integer", "array") else "json"
    return "number" if _is_number(first) else "text" if first.get("type") == "string" else "json"


def _is_number(schema: Schema) -> bool:
    return schema.get("type") in ("number", "integer")


def _is_grid(schema: Schema) -> bool:
    items = schema.get("prefixItems", ())
    return 0 < len(items) <= _WIDEST_GRID and all(map(_is_number, items))
