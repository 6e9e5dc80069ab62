"""One field of a form: how its value is shown in boxes, and read back from them."""

import json
import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal

from pedgym.errors import PedgymError
from pedgym.scenario.parts import ACTIONS
from pedgym.scenario.text.json_text import KeyPath

from .labels import NEVER, label_of
from .words import parse_number

Schema = dict[str, Any]
Kind = Literal["heading", "choice", "text", "number", "numbers", "range", "list", "json"]

_PROSE_FROM = 2000  # a text that may be this long gets a box of several lines
_MOST_ITEMS_TYPED = 300
_FLOOR_RANGE = re.compile(r"\b(\d{1,3}) *(?:-|–|to) *(\d{1,3})\b")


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
        if not self.schema.get("minimum", 0) <= number <= most * 1.001:  # as it is shown, rounded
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
