"""The settings as rows of a form, made from the scenario's JSON Schema."""

import copy
import json
import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cache
from typing import Any, Literal

from pedgym.errors import PedgymError
from pedgym.scenario.changes import apply_changes
from pedgym.scenario.model import json_schema
from pedgym.scenario.parts import ACTIONS
from pedgym.scenario.text.json_text import KeyPath, dotted
from pedgym.scenario.values import listed_floors

from .document import Document, SettingError
from .features import action_of, feature_letters
from .labels import NEVER, label_of

Schema = dict[str, Any]
Kind = Literal["heading", "choice", "text", "number", "numbers", "range", "list", "json"]

_OWN_PAGES: tuple[str, ...] = ("version", "map", "groups", "rule", "areas", "events", "signs")
_OWN_PAGES += ("layers", "floors", "stairways")
_FOR_SMOKE = ("spread", "extinction", "rise")
_PROSE_FROM = 2000  # a text that may be this long gets a box of several lines
_MOST_ITEMS_TYPED = 300
_WIDEST_GRID = 4
_FLOOR_RANGE = re.compile(r"\b(\d{1,3}) *(?:-|–|to) *(\d{1,3})\b")
_SEEN_IN_SMOKE = 3  # metres at an extinction of 1/m
_ARRIVALS = {"count": 50, "at": [0, 60]}  # each stands in until it is typed


@dataclass(frozen=True)
class Row:
    """One field. `numbers` is a fixed tuple or matrix; `range` is a number or a pair."""

    path: KeyPath
    kind: Kind
    schema: Schema
    description: str
    value: Any  # None unless it is set
    default: Any  # what holds in its place; None if the description says
    depth: int = 0
    factor: float = 1  # from the file's number to the one that is shown
    is_inverse: bool = False  # what is shown is `factor` over the file's number
    title: str = ""  # in place of the usual label
    letters: str = ""  # of a text that names exits or patches: those that can be chosen

    @property
    def name(self) -> str:
        return str(self.path[-1])

    @property
    def label(self) -> str:
        return self.title or label_of(self.path)[0]

    @property
    def unit(self) -> str:
        return label_of(self.path)[1]

    @property
    def is_required(self) -> bool:
        is_action = self.path[0] == "events" and self.name in ACTIONS
        return is_action or self.path[::2] == ("signs", "at") or self.path == ("rule", "name")

    @property
    def chosen_letters(self) -> str:
        return str(
            self.letters * (self.name in ("exits", "knows")) if self.value is None else self.value
        )

    def toggled(self, letter: str) -> str | None:
        """The value with a letter added or taken out."""
        chosen = "".join(sorted(set(self.chosen_letters) ^ {letter}))
        if self.name in ("exits", "knows"):
            return None if chosen == self.letters else chosen
        return chosen or (None if self.name == "start" else letter)

    @property
    def choices(self) -> list[Any]:
        return list(self.schema.get("enum", (True, False)))

    @property
    def grid(self) -> tuple[int, int]:
        """The rows and columns of its boxes."""
        if self.kind != "numbers":
            return 1, 2 if self.kind == "range" else 1
        items = self.schema["prefixItems"]
        inner = items[0].get("prefixItems")
        return (len(items), len(inner)) if inner else (1, len(items))

    @property
    def is_prose(self) -> bool:
        return self.kind == "text" and self.schema.get("maxLength", 0) >= _PROSE_FROM

    @property
    def is_too_long_to_type(self) -> bool:
        return isinstance(self.value, list) and len(self.value) > _MOST_ITEMS_TYPED

    @property
    def limits(self) -> str:
        low = self.schema.get("minimum", self.schema.get("exclusiveMinimum"))
        high = self.schema.get("maximum", self.schema.get("exclusiveMaximum"))
        if low is None or high is None or self.is_inverse:
            return ""
        return f"From {low * self.factor:,.10g} to {float(f'{high * self.factor:.4g}'):,.10g}."

    def texts(self, value: Any) -> list[str]:
        """A value as its boxes show it."""
        count = math.prod(self.grid)
        if value is None:
            return [""] * count
        if value is False and self.name == "passing":
            return [NEVER]
        if self.is_inverse:
            return [_show(float(f"{self.factor / value:.4g}")) if value else "clear"]
        if self.factor != 1:
            return [_show(float(f"{value * self.factor:.4g}"))]
        if self.kind in ("numbers", "range"):
            return [*map(_show, _flat(value)), ""][:count]
        if self.kind == "list":
            return [", ".join(map(_show, value)) or "[]"]
        if self.kind == "text" and value == "" and self.default is None:
            return ['""']  # where a blank box means something else
        return [json.dumps(value) if self.kind == "json" else _show(value)]

    def parse(self, texts: Sequence[str]) -> Any:
        """The value that the boxes stand for. Blank boxes stand for None: the default."""
        if not "".join(texts).strip():
            return None
        if self.kind == "text":
            return "" if texts[0] == '""' and self.default is None else texts[0]
        if self.name == "passing" and texts[0].strip().lower() in (NEVER, "off", "no"):
            return False
        if self.is_inverse:
            return self._parse_inverse(texts[0])
        if self.factor != 1:
            return self._parse_scaled(texts[0])
        if self.kind == "number":
            return parse_number(texts[0], self.schema.get("type") == "integer")
        if self.name == "floor":
            return self._parse_json(_FLOOR_RANGE.sub(_spelled_out, texts[0]))
        if self.kind in ("list", "json"):
            return self._parse_json(texts[0])
        numbers = [parse_number(text) if text.strip() else None for text in texts]
        given = [number for number in numbers if number is not None]
        if self.kind == "range":
            return given if len(given) == 2 else given[0]
        # A blank box keeps its default. With none it is 0 in a matrix, or like its neighbour.
        rows, columns = self.grid
        spare = _flat(self.default or [0 if rows > 1 else given[0]] * len(texts))
        full = [b if a is None else a for a, b in zip(numbers, spare, strict=True)]
        return [full[k : k + columns] for k in range(0, len(full), columns)] if rows > 1 else full

    def _parse_inverse(self, text: str) -> float:
        if text.strip() == "clear":
            return 0
        if (number := parse_number(text)) < (least := self.factor / self.schema["maximum"]):
            raise PedgymError(f"That is out of range. Give at least {least:g}.")
        return round(self.factor / number, 9)

    def _parse_scaled(self, text: str) -> float:
        number, most = parse_number(text) / self.factor, self.schema.get("maximum", math.inf)
        if (
            not self.schema.get("minimum", 0) <= number <= most * 1.001
        ):  # the limit shown is rounded
            raise PedgymError(f"That is out of range. {self.limits}")
        return float(min(round(number, 9), most))

    def _parse_json(self, text: str) -> Any:
        try:
            if self.kind == "json":
                return json.loads(text)
            items = json.loads("[" + re.sub(r"(?<=[\d\]])[\s;]+(?=[-\d\[])", ",", text) + "]")
        except (ValueError, RecursionError):
            example = "[1, 2], [3, 4]" if self._nests else "1, 2, 3"
            form = "JSON" if self.kind == "json" else f"a list, such as {example}"
            raise PedgymError(f"Write this as {form}.") from None
        # The list may have been typed with its own brackets.
        is_wrapped = len(items) == 1 and isinstance(items[0], list)
        if is_wrapped and (not self._nests or all(isinstance(item, list) for item in items[0])):
            return items[0]
        return items

    @property
    def _nests(self) -> bool:
        return bool(self.schema.get("items", {}).get("type") == "array")


def _spelled_out(floors: re.Match[str]) -> str:
    first, last = sorted(map(int, floors.groups()))
    return ", ".join(map(str, range(first, last + 1)))


def world_rows(document: Document) -> list[Row]:
    rows = _rows(_schema(), (), document.fields, document.model, 0, _OWN_PAGES)
    return list(rows)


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


class Draft:
    """What has been typed but refused.

    It is tried again with each later entry, so that fields which must agree (a list of speeds and
    one of shares, the chances of a matrix) can be changed one at a time.
    """

    def __init__(self) -> None:
        self.texts: dict[KeyPath, list[str]] = {}
        self.errors: dict[KeyPath, str] = {}
        self.refused_by: Document | None = None
        self._values: dict[KeyPath, Any] = {}

    def type(self, document: Document, row: Row, texts: list[str]) -> Document:
        """The document with the entry made, or the same one if it is refused."""
        self.texts[row.path] = texts
        try:
            return self.set(document, row, row.parse(texts))
        except PedgymError as error:
            self._values.pop(row.path, None)
            self.errors[row.path], self.refused_by = str(error), document
            return document

    def set(self, document: Document, row: Row, value: Any) -> Document:
        refusals = []
        for values in ({**self._values, row.path: value}, {row.path: value}):
            try:
                changed = document.with_settings(_changes(document, values))
            except SettingError as error:
                refusals.append(error)
                continue
            for path in values:
                for entries in (self.texts, self.errors, self._values):
                    entries.pop(path, None)
            return changed
        together, alone = refusals
        is_own = alone.path[: len(row.path)] == row.path
        self._values[row.path], self.refused_by = value, document
        self.errors[row.path] = sentence(str(alone if is_own else together))
        return document


def _changes(document: Document, values: dict[KeyPath, Any]) -> dict[str, Any]:
    """Dotted changes. A nested object that they leave empty goes, so that its default holds."""
    changes = {dotted(path): value for path, value in values.items()}
    fields = copy.deepcopy(document.fields)
    for path in values:
        if path[2:3] == ("arrivals",) and len(path) > 3:
            if values[path] is None:
                return {dotted(path[:3]): None}
            fields["groups"][path[1]].setdefault("arrivals", copy.deepcopy(_ARRIVALS))
            changes = {dotted(path[:3]): fields["groups"][path[1]]["arrivals"], **changes}
    apply_changes(fields, changes)
    for path in values:
        if len(path) > (2 if path[0] == "rule" else 3):
            parent: Any = fields
            for key in path[:-1]:
                parent = parent[key]
            if not parent:
                changes[dotted(path[:-1])] = None
    return changes


def sentence(message: str) -> str:
    """A message that was written to follow a path, standing alone."""
    first = message.partition(" ")[0]
    return message[:1].upper() + message[1:] if first.isalpha() else message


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
        return (
            "list"
            if _is_number(first["items"]) or first["items"].get("type") == "array"
            else "json"
        )
    return "number" if _is_number(first) else "text" if first.get("type") == "string" else "json"


def _is_number(schema: Schema) -> bool:
    return schema.get("type") in ("number", "integer")


def _is_grid(schema: Schema) -> bool:
    items = schema.get("prefixItems", ())
    return 0 < len(items) <= _WIDEST_GRID and all(map(_is_number, items))


def _flat(value: Any) -> list[Any]:
    if isinstance(value, list | tuple):
        return [number for item in value for number in _flat(item)]
    return [value]


def _show(value: Any) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float):
        return repr(value).removesuffix(".0")
    return str(list(value) if isinstance(value, tuple) else value)


def parse_number(text: str, is_whole: bool = False) -> float:
    """A number as people type it: `0,5` is a half, and `1,000` people are a thousand."""
    plain = text.strip().replace("−", "-")
    if re.fullmatch(r"-?[1-9]\d{0,2}(,\d{3})+", plain):
        if not is_whole:
            raise PedgymError(f'"{plain}" can be read in two ways. Write it without a comma.')
        plain = plain.replace(",", "")
    try:
        number = float(plain.replace(",", "."))
    except ValueError:
        number = math.nan
    if not math.isfinite(number):
        raise PedgymError(f'"{plain[:30]}" is not a number. Write one, such as 2.')
    if is_whole and not number.is_integer():
        raise PedgymError(f"{plain[:30]} is not a whole number. Round it.")
    return int(number) if number.is_integer() and abs(number) < 1e15 else number
