"""A scenario as the editor holds it. It is always well-formed, but need not be able to run."""

import copy
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import chain
from typing import Any, NamedTuple

import numpy as np
from pydantic import ValidationError

from pedgym.engine.state import Array
from pedgym.errors import PedgymError
from pedgym.scenario import Group, Scenario, load_scenario
from pedgym.scenario.boxes import Box, boxes_around
from pedgym.scenario.changes import apply_changes
from pedgym.scenario.places import turned
from pedgym.scenario.text.json_text import KeyPath
from pedgym.scenario.text.messages import explain

from .backdrop import Backdrop
from .policy_choice import BY_THE_RULE, PolicyChoice

WALL, FLOOR = ord("#"), ord(".")
NOBODY = np.zeros((0, 3), np.int32)
STAND_IN = ["."]  # for a map, where only the settings matter
MOST_PIECES = 200  # of one letter, that are marked on the map

Cell = tuple[int, int]
Fields = dict[str, Any]
Grids = tuple[Array, ...]  # a map, then its layers


class SettingError(PedgymError):
    """A value that no scenario file may hold."""

    def __init__(self, path: KeyPath, message: str) -> None:
        super().__init__(message)
        self.path = path


class Variant(NamedTuple):
    """A design that is kept for comparing. The first is the baseline."""

    name: str
    design: "Document"
    policies: PolicyChoice = BY_THE_RULE


@dataclass(frozen=True, eq=False)
class Document:
    """Never altered: an edit makes a new one, which shares what did not change.

    A group's `positions` is an empty list in `fields`, and its cells are rows of `people`, so
    that drawing stays fast among many thousands of them.

    A building has "floors" in `fields`, with their names and repeats but a stand-in for each map.
    Its groups keep their positions. Tools never see it whole: `floors.on_floor` cuts a floor out.
    """

    tiles: Array  # ASCII codes by row and column
    people: Array  # (n, 3): x, y, group; in the order of the groups
    fields: Fields  # the file's fields apart from the map; those left to their defaults stay out
    backdrop: Backdrop | None = None
    policies: PolicyChoice = BY_THE_RULE
    variants: tuple[Variant, ...] = ()
    layers: Grids = ()
    upper: tuple[Grids, ...] = ()  # of a building's other "floors"; `tiles` is its lowest
    elsewhere: str = ""  # of a floor that was cut out: the letters on the other floors

    @classmethod
    def of(cls, scenario: Scenario) -> "Document":
        parts: Any = scenario.floors or [scenario]
        stacks = [tuple(map(_codes, (part.map, *part.layers))) for part in parts]
        return cls(NOBODY, _people_of(scenario), _fields_of(scenario)).with_stacks(stacks)

    @classmethod
    def from_dict(cls, data: Fields) -> "Document":
        return cls.of(load_scenario(dict(data), check=False))

    def __getstate__(self) -> dict[str, Any]:
        """Without what is cached, which a background process need not be sent."""
        return {name: getattr(self, name) for name in self.__dataclass_fields__}

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Document) and self._extras == other._extras and self.runs_as(other)

    @property
    def _extras(self) -> dict[str, Any]:
        """What is kept with the work, but is no part of the scenario."""
        return {"backdrop": self.backdrop, "policies": self.policies, "variants": self.variants}

    @cached_property
    def design(self) -> "Document":
        """The scenario alone."""
        return replace(self, backdrop=None, policies=BY_THE_RULE, variants=())

    def with_design(self, design: "Document") -> "Document":
        return replace(design, **self._extras)

    def runs_as(self, other: "Document | None") -> bool:
        """Whether both are the same scenario, whatever is kept with them."""
        return self is other or (
            other is not None
            and self.fields == other.fields
            and np.array_equal(self.people, other.people)
            and list(map(len, self.stacks)) == list(map(len, other.stacks))
            and all(
                a is b or np.array_equal(a, b)
                for a, b in zip(chain(*self.stacks), chain(*other.stacks), strict=True)
            )
        )

    @property
    def grids(self) -> Grids:
        return self.tiles, *self.layers

    @property
    def stacks(self) -> tuple[Grids, ...]:
        """The grids of each of the "floors", or of the one map."""
        return self.grids, *self.upper

    def with_grids(self, grids: Sequence[Array]) -> "Document":
        return replace(self, tiles=grids[0], layers=tuple(grids[1:]))

    def with_stacks(self, stacks: Sequence[Grids]) -> "Document":
        return replace(self.with_grids(stacks[0]), upper=tuple(stacks[1:]))

    @property
    def is_building(self) -> bool:
        return "floors" in self.fields

    @property
    def stairways(self) -> dict[str, Fields]:
        return dict(self.fields.get("stairways") or {})

    @property
    def single_people(self) -> list[int]:
        """How many of each group have a cell of their own."""
        drawn = np.bincount(self.people[:, 2], minlength=len(self.groups)).tolist()
        return [len(g.get("positions") or ()) + n for g, n in zip(self.groups, drawn, strict=False)]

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
        text = b"".join(
            [self.elsewhere.encode(), *(grid.tobytes() for grid in chain(*self.stacks))]
        )
        return "".join(chr(code) for code in range(65, 123) if code in text)

    @cached_property
    def exit_boxes(self) -> dict[str, list[Box]]:
        here = (letter for letter in self.exits if ord(letter) in self.tiles)
        return {k: boxes_around(self.tiles == ord(k))[:MOST_PIECES] for k in here}

    @cached_property
    def derived(self) -> dict[Any, Any]:
        """Where others keep what they have worked out from it, for as long as it lives."""
        return {}

    @cached_property
    def settings(self) -> Fields:
        """The fields with the groups' positions written out."""
        cells, owners = self.people[:, :2], self.people[:, 2]
        groups = [
            group | {"positions": [*group["positions"], *cells[owners == index].tolist()]}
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
        drawn = [_written(grids) for grids in self.stacks]
        if not self.is_building:
            return self.settings | drawn[0] | {"version": 3 if self.layers else self.model.version}
        floors = zip(self.fields["floors"], drawn, strict=True)
        return self.settings | {"version": 3, "floors": [floor | maps for floor, maps in floors]}

    @cached_property
    def scenario(self) -> Scenario:
        """Raises `SettingError` for a building that is too large."""
        return _validated(self.to_dict())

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
    return _validated(fields if fields.get("floors") else {**fields, "map": STAND_IN})


def _validated(data: Fields) -> Scenario:
    try:
        return Scenario.model_validate(data)
    except ValidationError as error:
        raise SettingError(*next(explain(error, Scenario))) from None


def _codes(rows: Sequence[str]) -> Array:
    return np.frombuffer("".join(rows).encode(), np.uint8).reshape(len(rows), -1)


def _written(grids: Grids) -> Fields:
    rows, *layers = ([row.tobytes().decode() for row in grid] for grid in grids)
    return {"map": rows} | ({"layers": layers} if layers else {})


def _is_drawn(scenario: Scenario, group: Group) -> bool:
    """Whether its positions become rows of `people`."""
    is_flat = not (scenario.floors or any(any(cell[2:]) for cell in group.positions or ()))
    return group.positions is not None and is_flat


def _people_of(scenario: Scenario) -> Array:
    rows = [
        (*cell[:2], index)
        for index, group in enumerate(scenario.groups)
        if _is_drawn(scenario, group)
        for cell in group.positions or ()
    ]
    return np.array(rows, np.int32).reshape(-1, 3)


def _fields_of(scenario: Scenario) -> Fields:
    fields = {k: v for k, v in scenario.to_dict().items() if k not in ("map", "layers")}
    fields["version"] = 1  # the true one follows from what is used, and `to_dict` sets it
    for floor in fields.get("floors", ()):
        floor["map"] = STAND_IN
        floor.pop("layers", None)
    for group, given in zip(scenario.groups, fields.get("groups", ()), strict=True):
        if _is_drawn(scenario, group):
            given["positions"] = []
    return fields
