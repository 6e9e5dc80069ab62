"""A rule's choice parameters as a unit cube, worked out from the rule's model alone."""

import json
import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from pedgym.engine.state import Floats
from pedgym.rules import Rule

# Couplings are exponents. Beyond this one a choice is as good as certain, and nothing changes.
_STRONGEST = 50.0
_LINEAR_UP_TO = 0.25  # a wide range is searched on a log scale, which is linear this near to 0
_MOST_WHOLE = 16  # whole numbers are counts of cells or steps


@dataclass(frozen=True)
class Axis:
    """One parameter: some options, or a range of numbers."""

    path: str
    start: Any  # the scenario's value
    options: tuple[Any, ...] = ()
    low: float = 0.0
    high: float = 1.0

    def value(self, place: float) -> Any:
        if self.options:
            return self.options[min(int(place * len(self.options)), len(self.options) - 1)]
        low, high = self._scaled(self.low), self._scaled(self.high)
        value = low + place * (high - low)
        if self._is_wide:
            value = float(f"{math.sinh(value) * _LINEAR_UP_TO:.3g}")
        return round(value, 2) + 0.0  # short enough to type, and never −0

    def place(self) -> float:
        """Where the scenario's value lies."""
        if self.options:
            return (self.options.index(self.start) + 0.5) / len(self.options)
        if self.start is None:
            return 0.5
        low, high = self._scaled(self.low), self._scaled(self.high)
        return (self._scaled(self.start) - low) / (high - low)

    @property
    def _is_wide(self) -> bool:
        return self.high - self.low > 10

    def _scaled(self, value: float) -> float:
        return math.asinh(value / _LINEAR_UP_TO) if self._is_wide else value


class Space:
    def __init__(self, rule: Rule) -> None:
        self._name = rule.name
        schema, values = type(rule).model_json_schema(), rule.model_dump()
        self.axes: list[Axis] = []
        # A table, such as `matrix`, stands in for numbers that are searched, so it is taken away.
        self._dropped: dict[str, None] = {}
        for name in rule.traits.choice_parameters:
            for path, field, value in _leaves(
                name, schema["properties"][name], values[name], schema.get("$defs", {})
            ):
                if axis := _axis(path, field, value):
                    self.axes.append(axis)
                elif value is not None:
                    self._dropped[path] = None
        self.start = np.array([axis.place() for axis in self.axes])

    def spec(self, point: Floats) -> str:
        """The policy spec of a point. It names only what differs from the scenario's rule."""
        changes: dict[str, Any] = {}
        for axis, place, start in zip(self.axes, point.tolist(), self.start, strict=True):
            if place != start and (value := axis.value(place)) != axis.start:
                changes[axis.path] = value
        if not changes:
            return self._name
        pairs = (f"{path}={_written(value)}" for path, value in (self._dropped | changes).items())
        return f"{self._name}:{','.join(pairs)}"


def _leaves(
    path: str, field: dict[str, Any], value: Any, definitions: dict[str, Any]
) -> Iterator[tuple[str, dict[str, Any], Any]]:
    if "$ref" in field:
        field = definitions[field["$ref"].rpartition("/")[2]]
    if "properties" not in field:
        yield path, field, value
        return
    for name, inner in field["properties"].items():
        yield from _leaves(f"{path}.{name}", inner, value[name], definitions)


def _axis(path: str, field: dict[str, Any], value: Any) -> Axis | None:
    field = field.get("anyOf", [field])[0]  # an optional value
    kind = field.get("type")
    low = field.get("minimum", field.get("exclusiveMinimum", -math.inf))
    high = field.get("maximum", field.get("exclusiveMaximum", math.inf))
    if kind == "number":
        low = max(low, min(-_STRONGEST, 4 * (value or 0)))
        return Axis(path, value, low=low, high=min(high, max(_STRONGEST, 4 * (value or 0))))
    if kind == "integer":
        options = list(range(int(max(low, -_MOST_WHOLE)), int(min(high, _MOST_WHOLE)) + 1))
    elif kind == "boolean" or "enum" in field:
        options = field.get("enum", [False, True])
    else:
        return None
    return Axis(path, value, tuple(dict.fromkeys([*options, value])))


def _written(value: Any) -> str:
    if isinstance(value, float):
        return f"{value:g}"
    return value if isinstance(value, str) else json.dumps(value)
