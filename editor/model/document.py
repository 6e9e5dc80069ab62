"""A scenario as the editor holds it. It is always well-formed, but need not be able to run."""

import copy
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from pydantic import ValidationError

from pedgym.engine.state import Array
from pedgym.errors import PedgymError
from pedgym.scenario import Scenario
from pedgym.scenario.boxes import Box
from pedgym.scenario.changes import apply_changes
from pedgym.scenario.places import turned
from pedgym.scenario.plan import Plan, positions_of
from pedgym.scenario.text.json_text import KeyPath
from pedgym.scenario.text.messages import explain

from .backdrop import Backdrop

WALL, FLOOR = ord("#"), ord(".")
NOBODY = np.zeros((0, 3), np.int32)

Cell = tuple[int, int]
Fields = dict[str, Any]


class SettingError(PedgymError):
    """A value that no scenario file may hold."""

    def __init__(self, path: KeyPath, message: str) -> None:
        super().__init__(message)
        self.path = path


@dataclass(frozen=True, eq=False)
class Document:
    """Never altered: an edit makes a new one, which shares what did not change.

    A group's `positions` is an empty list in `fields`, and its cells are rows of `people`, so
    that drawing stays fast among many thousands of them.
    """

    tiles: Array  # ASCII codes by row and column
    people: Array  # (n, 3): x, y, group; in the order of the groups
    fields: Fields  # the file's fields apart from the map; those left to their defaults stay out
    backdrop: Backdrop | None = None

    @classmethod
    def of(cls, scenario: Scenario) -> "Document":
        return cls(Plan(scenario).tiles, _people_of(scenario), _fields_of(scenario))

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, Document) and self.backdrop == other.backdrop and self.runs_as(other)
        )

    def runs_as(self, other: "Document | None") -> bool:
        """Whether both are the same scenario, whatever picture lies on them."""
        return self is other or (
            other is not None
            and self.fields == other.fields
            and np.array_equal(self.people, other.people)
            and (self.tiles is other.tiles or np.array_equal(self.tiles, other.tiles))
        )

    @property
    def width(self) -> int:
        return int(self.tiles.shape[1])

    @property
    def height(self) -> int:
        return int(self.tiles.shape[0])

    @property
    def box(self) -> Box:
        return Box(0, 0, self.width, self.height)

    @property
    def groups(self) -> list[Fields]:
        return list(self.fields.get("groups", ()))

    @property
    def areas(self) -> dict[str, Fields]:
        return dict(self.fields.get("areas") or {})

    @property
    def events(self) -> list[Fields]:
        return list(self.fields.get("events") or ())

    @property
    def signs(self) -> list[Fields]:
        return list(self.fields.get("signs") or ())

    @property
    def exits(self) -> str:
        return "".join(filter(str.isupper, self.letters))

    @cached_property
    def model(self) -> Scenario:
        """The settings with their defaults filled in, on a stand-in for the map."""
        return _validate(self.fields)

    @cached_property
    def letters(self) -> str:
        """The letters of the exits and patches on the map."""
        text = self.tiles.tobytes()
        return "".join(chr(code) for code in range(65, 123) if code in text)

    @cached_property
    def settings(self) -> Fields:
        """The fields with the groups' positions written out."""
        groups = [
            {**group, "positions": self.people[self.people[:, 2] == index, :2].tolist()}
            if holds_positions(group)
            else group
            for index, group in enumerate(self.groups)
        ]
        return {**self.fields, "groups": groups} if groups else self.fields

    @property
    def corner(self) -> tuple[float, float]:
        """The origin in metres along the map's own axes, which `rotation` turns in the world."""
        x, y = turned(self.model.origin, -self.model.rotation).tolist()
        return x, y

    def to_dict(self) -> Fields:
        return {**self.settings, "map": [row.tobytes().decode() for row in self.tiles]}

    def to_scenario(self) -> Scenario:
        return Scenario.model_validate(self.to_dict())

    def contains(self, cell: Cell) -> bool:
        return self.box.holds(cell)

    def group_at(self, cell: Cell) -> int | None:
        """The group of the person drawn on a cell."""
        found = self.people[(self.people[:, 0] == cell[0]) & (self.people[:, 1] == cell[1])]
        return int(found[0, 2]) if len(found) else None

    def with_settings(self, changes: Mapping[str, Any]) -> "Document":
        """Change fields by dotted path, as `--set` does. Raises `SettingError`."""
        fields = copy.deepcopy(self.fields)
        apply_changes(fields, copy.deepcopy(dict(changes)))
        scenario = _validate(fields)
        kept = [
            index
            for index, group in enumerate(scenario.groups)
            if group.positions is not None and f"groups.{index}.positions" not in changes
        ]
        people = in_order(self.people[np.isin(self.people[:, 2], kept)], _people_of(scenario))
        return replace(self, people=people, fields=_fields_of(scenario))


def holds_positions(group: Fields) -> bool:
    return group.get("positions") is not None


def in_order(*people: Array) -> Array:
    """Some arrays of people as one, in the order of the groups."""
    joined = np.concatenate(people).astype(np.int32)
    return joined[np.argsort(joined[:, 2], kind="stable")]


def _validate(fields: Fields) -> Scenario:
    try:
        return Scenario.model_validate({**fields, "map": ["."]})
    except ValidationError as error:
        raise SettingError(*next(explain(error, Scenario))) from None


def _people_of(scenario: Scenario) -> Array:
    cells = map(positions_of, scenario.groups)
    return in_order(NOBODY, *(np.insert(xy, 2, index, axis=1) for index, xy in enumerate(cells)))


def _fields_of(scenario: Scenario) -> Fields:
    fields = scenario.to_dict()
    del fields["map"]
    for group in filter(holds_positions, fields.get("groups", ())):
        group["positions"] = []
    return fields
