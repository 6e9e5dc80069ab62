"""What a scenario file can say. The JSON Schema and the editor's forms are made from this."""

import math
from collections.abc import Callable
from itertools import chain
from typing import Annotated, Any, Literal, Self

from pydantic import (
    AfterValidator,
    BeforeValidator,
    Field,
    ValidationError,
    field_validator,
    model_serializer,
    model_validator,
)

from pedgym.pictured import Pictured
from pedgym.rules import AnyRule, Kirchner
from pedgym.rules.base import FROM_LIST, WHOLE, Model, Neighbourhood, Probability
from pedgym.scenario.floors import Floor, Layers, Map, PlacedError, Stairways, check_layers
from pedgym.scenario.parts import MAX_EVENTS, MAX_SIGNS, Areas, Event, Sign
from pedgym.scenario.sheet import Sheet, sheet_of
from pedgym.scenario.timing import Arrivals, Delay
from pedgym.scenario.values import (
    MAX_FLOORS,
    MAX_SIDE,
    Cell,
    FloorNumbers,
    FrozenDict,
    Heading,
    letters_only,
    listed_floors,
    ordered,
)

FORMAT_VERSION = 3
# The fields of a scenario or a group that came later, each with the version that first holds it.
LATER_FIELDS = dict.fromkeys(("passing", "areas", "events", "signs", "compliance", "rotation"), 2)
LATER_FIELDS |= dict.fromkeys(
    ("knows", "sight", "arrivals", "layers", "floors", "stairways", "floor"), 3
)
MAX_GROUPS = 64
MAX_STEPS = 1_000_000_000
SPEED_SLACK = 1.01  # lets 1.34 m/s pass where a cell a step is 1.333

_SHORTEST_STEP = 0.001
_FASTEST_BY_DEFAULT = 4.0  # m/s; more is likely a slip, and needs `step_seconds` to be given


def _never(value: object) -> object:
    return None if value is False else value  # `--set passing=null` would restore the default


def _can_see(metres: float) -> float:
    if metres <= 0:
        raise ValueError(
            f"with a sight of {metres:g} they would see nothing. Give some metres, such as 15, or "
            "leave it out for people who know of doors at once and ignore smoke."
        )
    return metres


def _default_passing(fields: dict[str, Any]) -> float | None:
    """People who find their own way turn back, and those on stairways meet. They must get past."""
    may_turn = any(group.finds_its_way for group in fields.get("groups", ()))
    return _rules_own("passing")(fields) or (1.0 if may_turn or fields.get("stairways") else None)


def _named(rule: object) -> object:
    return {"name": "kirchner", **rule} if isinstance(rule, dict) else rule


def _rules_own(trait: str) -> Callable[[dict[str, Any]], Any]:
    return lambda fields: getattr(fields.get("rule", Kirchner).traits, trait)


def _default_step(fields: dict[str, Any]) -> float:
    """The rule's own. A fitted rule's is shortened until the fastest can walk at their speed."""
    traits = fields.get("rule", Kirchner).traits
    if not traits.is_fitted:
        return traits.step_seconds
    speeds = [group.speed or traits.speed for group in fields.get("groups", ())] or [traits.speed]
    fastest = max(speed[1] if isinstance(speed, tuple) else speed for speed in speeds)
    longest = fields.get("cell_size", traits.cell_size) / min(fastest, _FASTEST_BY_DEFAULT)
    if longest * SPEED_SLACK >= traits.step_seconds:
        return traits.step_seconds
    per_second = 100 if longest >= 0.05 else 1000
    return max(math.floor(longest * per_second + 1e-9) / per_second, _SHORTEST_STEP)


Speed = Annotated[float, Field(ge=0.01, le=100)]
Metres = Annotated[float, Field(ge=-1e9, le=1e9)]
StartLetters = Annotated[
    str,
    Field(min_length=1, max_length=64),
    letters_only(
        r"[^.a-zA-Z]", 'Use the letters of map cells, such as "ab", or "." for plain floor.'
    ),
]
ExitLetters = Annotated[
    str, Field(max_length=64), letters_only(r"[^A-Z]", 'Exits are capital letters, such as "AB".')
]


class Group(Model):
    """People who start in the same place and go the same way."""

    name: str = Field("", max_length=200, description="Shown in legends")
    count: Annotated[int, Field(ge=0, le=MAX_SIDE**2), WHOLE] | None = Field(
        None, description="How many stand on its start cells at first"
    )
    density: Probability | None = Field(None, description="Or: the share of those cells they fill")
    positions: Annotated[tuple[Cell, ...], Field(fail_fast=True), FROM_LIST] | None = Field(
        None, description="Or: the cell of each, [x, y] or [x, y, floor]"
    )
    start: StartLetters | None = Field(
        None, description="Letters of its start cells. Default: all floor with a way to its exits"
    )
    floor: FloorNumbers | None = Field(
        None, description="The floors of its start cells: a number or a list. Default: all"
    )
    exits: ExitLetters | None = Field(
        None, description="Letters of its exits; other exits are floor to it. Default: all"
    )
    heading: Heading | None = Field(
        None, description="The direction it walks in. Default: towards its exits"
    )
    inflow: Probability = Field(
        0.0, description="Chance per step of a newcomer on a free start cell"
    )
    arrivals: Arrivals | None = Field(
        None, description="People who come onto its start cells, evenly between two times"
    )
    delay: Delay | None = Field(
        None, description="Seconds before a person starts: a number, [min, max] or a log-normal"
    )
    speed: Speed | Annotated[tuple[Speed, Speed], FROM_LIST, AfterValidator(ordered)] | None = (
        Field(None, description="Free speed in m/s, a number or [min, max]. Default: the rule's")
    )
    compliance: Probability = Field(1.0, description="The share of its people who obey signs")
    knows: ExitLetters | None = Field(
        None, description="Letters of the exits that its people know at the start. Default: all"
    )
    sight: Annotated[float, AfterValidator(_can_see), Field(le=1000)] | None = Field(
        None,
        description="Metres within which they see exits, queues, smoke and closed doors. "
        "Default: they know of doors at once, and ignore smoke",
    )

    @property
    def has_newcomers(self) -> bool:
        return bool(self.inflow or (self.arrivals and self.arrivals.count))

    @property
    def finds_its_way(self) -> bool:
        """Whether its people differ in the exits that they know or choose."""
        return self.knows is not None or self.sight is not None

    @model_validator(mode="after")
    def _check_size_is_given_once(self) -> Self:
        given = [key for key in ("count", "density", "positions") if getattr(self, key) is not None]
        if len(given) > 1:
            raise ValueError(f'"{given[0]}" and "{given[1]}" both say who is there. Keep one.')
        return self


class Scenario(Model, Pictured):
    """A map, the people on it, and the rule they follow.

    Its attributes are the fields of a scenario file, and cannot be changed. `load_scenario` makes
    one, or a changed copy. With `floors`, its `map`, `width` and `height` are those of one sheet on
    which all floors lie side by side, as in its pictures.
    """

    version: Annotated[int, Field(ge=1, le=FORMAT_VERSION), WHOLE] = Field(
        description="The version of the file format. Saving writes the lowest that is enough"
    )
    name: str = Field("", max_length=1000, description="Default: the file's name")
    description: str = Field("", max_length=100_000, description="What the scenario shows")
    map: Map
    layers: Layers = ()
    floors: Annotated[tuple[Floor, ...], Field(fail_fast=True), FROM_LIST] = Field(
        (),
        max_length=MAX_FLOORS,
        repr=False,
        description="In place of `map`: the storeys, from the lowest up",
    )
    stairways: Stairways = Field(
        default_factory=FrozenDict,
        description="Stairwells between the floors, by the letter of their doorways",
    )
    groups: Annotated[tuple[Group, ...], Field(fail_fast=True), FROM_LIST] = Field(
        (), max_length=MAX_GROUPS, description="Who is there"
    )
    rule: Annotated[AnyRule, Field(discriminator="name"), BeforeValidator(_named)] = Field(
        Kirchner(), description="The rule that people follow, and its parameters"
    )
    friction: Probability = Field(
        default_factory=_rules_own("friction"), description="Chance that nobody wins a conflict"
    )
    time_gap: float = Field(
        default_factory=_rules_own("time_gap"),
        ge=0,
        le=60,
        description="Seconds for which a vacated cell stays closed",
    )
    passing: Annotated[Annotated[float, Field(ge=0, le=60)] | None, BeforeValidator(_never)] = (
        Field(
            default_factory=_default_passing,
            description="Seconds without progress after which people squeeze past each other",
        )
    )
    neighbourhood: Neighbourhood = Field(
        default_factory=_rules_own("neighbourhood"), description="moore adds the diagonal moves"
    )
    cell_size: float = Field(
        default_factory=_rules_own("cell_size"), ge=0.001, le=100, description="Metres"
    )
    step_seconds: float = Field(
        default_factory=_default_step, ge=_SHORTEST_STEP, le=3600, description="Seconds a step"
    )
    wrap: Literal["none", "x", "y", "xy"] = Field(
        "none", description="The directions in which the map's edges are joined"
    )
    origin: Annotated[tuple[Metres, Metres], FROM_LIST] = Field(
        (0.0, 0.0), description="Metres [x, y] of the map's lower left corner, y upward"
    )
    rotation: float = Field(
        0.0, ge=-360, le=360, description="Degrees anticlockwise about the origin"
    )
    max_steps: Annotated[int, Field(ge=1, le=MAX_STEPS), WHOLE] | None = Field(
        None, description="Where a run stops. Default: ample for the map and the crowd"
    )
    areas: Areas = Field(
        default_factory=FrozenDict,
        description="Slow floor and stairs, by the letter of a patch",
    )
    events: Annotated[tuple[Event, ...], Field(fail_fast=True), FROM_LIST] = Field(
        (), max_length=MAX_EVENTS, description="Doors that close and open, and smoke"
    )
    signs: Annotated[tuple[Sign, ...], Field(fail_fast=True), FROM_LIST] = Field(
        (), max_length=MAX_SIGNS, description="Signs that send people to exits"
    )

    @field_validator("signs")
    @classmethod
    def _one_on_each_floor(cls, signs: tuple[Sign, ...]) -> tuple[Sign, ...]:
        found: list[Sign] = []
        for k, sign in enumerate(signs):
            numbers = listed_floors(sign.floor)
            if numbers and sign.at[2:] not in ((), tuple(numbers)):
                raise PlacedError("its cell names another floor. Remove one of them.", k, "floor")
            rest = sign.model_dump(include={"shows"}, exclude_unset=True)
            found += [Sign(at=(*sign.at[:2], number), **rest) for number in numbers] or [sign]
        if len(found) > MAX_SIGNS:
            raise ValueError(f"on all floors they are {len(found):,}. The limit is {MAX_SIGNS:,}.")
        return tuple(found)

    @model_validator(mode="before")
    @classmethod
    def _floors_stand_for_the_map(cls, data: Any) -> Any:
        if not (isinstance(data, dict) and data.get("floors")):
            return data
        if key := next((key for key in ("map", "layers") if data.get(key)), None):
            raise PlacedError(f'with "floors", each floor has its own "{key}". Move it there.', key)
        return data | {"map": ["#"]}  # until the floors have been checked

    @model_validator(mode="after")
    def _lay_out_the_floors(self) -> Self:
        check_layers(self.map, self.layers, "the map")
        if self.floors:
            vars(self)["map"] = self.sheet.rows
            self.model_fields_set.discard("map")
        return self

    @model_serializer(mode="wrap")
    def _without_the_sheet(self, serialize: Callable[[Any], Any]) -> Any:
        return {k: value for k, value in serialize(self).items() if k not in self.derived_fields}

    @model_validator(mode="wrap")
    @classmethod
    def _report_only_true_faults(cls, data: Any, validate: Callable[[Any], Self]) -> Self:
        """After any fault, pydantic also blames each field whose default depends on the rule."""
        try:
            return validate(data)
        except ValidationError as error:
            faults: Any = [f for f in error.errors() if f["type"] != "default_factory_not_called"]
            raise ValidationError.from_exception_data(error.title, faults) from None

    @model_validator(mode="after")
    def _take_the_lowest_version(self) -> Self:
        """So that earlier releases open every file that uses nothing new."""
        parts: list[Model] = [self, *self.groups, *self.events, *self.signs]
        for part in parts:
            for key in part.model_fields_set & LATER_FIELDS.keys():
                field = type(part).model_fields[key]
                default = field.get_default(call_default_factory=True, validated_data=vars(part))
                if getattr(part, key) == default:
                    part.model_fields_set.discard(key)
        needs = [LATER_FIELDS.get(key, 1) for part in parts for key in part.model_fields_set]
        needs += [3 for group in self.groups if not isinstance(group.delay, tuple | None)]
        cells = chain((sign.at for sign in self.signs), *(g.positions or () for g in self.groups))
        vars(self)["version"] = 3 if 3 in map(len, cells) else max(needs)
        return self

    @property
    def derived_fields(self) -> tuple[str, ...]:
        return ("map",) if self.floors and "map" not in self.model_fields_set else ()

    @property
    def sheet(self) -> Sheet:
        """Where its floors and stairwells lie on the `map`."""
        if self.floors:
            return sheet_of((), (), self.floors, FrozenDict(self.stairways), self.cell_size)
        return sheet_of(self.map, self.layers)

    @property
    def width(self) -> int:
        """The map's width in cells."""
        return len(self.map[0])

    @property
    def height(self) -> int:
        """The map's height in cells."""
        return len(self.map)

    @property
    def wraps(self) -> tuple[bool, bool]:
        """Whether the map wraps in x, and in y."""
        return "x" in self.wrap, "y" in self.wrap

    @property
    def has_goals(self) -> bool:
        """Whether someone can be bound for one exit of its own: by a sign, or by its choice."""
        return bool(self.signs) or any(group.finds_its_way for group in self.groups)

    def in_steps(self, seconds: float) -> float:
        return round(seconds / self.step_seconds, 9)  # 0.6 s / 0.3 s must be 2 steps exactly

    def to_dict(self) -> dict[str, Any]:
        """The scenario as a file holds it. Fields left to their defaults stay out."""
        data = self.model_dump(mode="json", exclude_unset=True)
        if "rule" in data:
            data["rule"] = {"name": self.rule.name, **data["rule"]}
        return data


def json_schema() -> dict[str, Any]:
    """The JSON Schema of a scenario file."""
    schema = Scenario.model_json_schema()
    for definition in schema["$defs"].values():
        rule_name = definition["properties"].get("name", {}).get("const")
        if rule_name not in (None, "kirchner"):
            definition["required"] = ["name"]
    for owner in (schema, schema["$defs"]["Floor"]):
        owner["properties"]["map"]["items"]["pattern"] = f"^[#.a-zA-Z]{{1,{MAX_SIDE}}}$"
    schema["required"].remove("map")
    schema["anyOf"] = [{"required": [key]} for key in ("map", "floors")]
    return {"$schema": "https://json-schema.org/draft/2020-12/schema", **schema}
