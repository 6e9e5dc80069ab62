"""The parts of a scenario that came with format 2: areas, events and signs."""

from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from pedgym.rules.base import FROM_LIST, WHOLE, Model
from pedgym.scenario.values import (
    Cell,
    FloorNumbers,
    Heading,
    Seconds,
    by_patch,
    letters_only,
    ordered,
)

MAX_EVENTS = 256
MAX_SIGNS = 4096

Action = Literal["close", "open", "smoke"]
ACTIONS: tuple[Action, ...] = ("close", "open", "smoke")

_DoorLetters = Annotated[
    str,
    Field(min_length=1, max_length=64),
    letters_only(r"[^a-zA-Z]", 'Use the letters of exits or patches, such as "A" or "Bd".'),
]
_PatchLetters = Annotated[
    str,
    Field(min_length=1, max_length=64),
    letters_only(
        r"[^a-z]", 'Smoke starts on patches of floor, which are small letters such as "k".'
    ),
]
_ExitLetter = Annotated[
    str,
    Field(min_length=1, max_length=1),
    letters_only(r"[^A-Z]", 'A sign shows an exit, which is a capital letter such as "B".'),
]


class Area(Model):
    """A patch of floor on which people walk more slowly."""

    speed: float = Field(1.0, ge=0.01, le=1, description="Multiplies the speed of those on it")
    stairs: Heading | None = Field(None, description="It is a stair, and this is the way up")


Areas = Annotated[dict[str, Area], AfterValidator(by_patch)]


class Event(Model):
    """Something that happens during a run: doors close or open, or smoke starts."""

    close: _DoorLetters | None = Field(None, description="Letters of exits or patches that close")
    open: _DoorLetters | None = Field(None, description="Or: of closed ones that open")
    smoke: _PatchLetters | None = Field(None, description="Or: of patches where smoke starts")
    at: Seconds | Annotated[tuple[Seconds, Seconds], FROM_LIST, AfterValidator(ordered)] = Field(
        0.0, description="When, in seconds: a number, or [min, max] for the seed to draw from"
    )
    pick: Annotated[int, Field(ge=1, le=64), WHOLE] | None = Field(
        None, description="How many of the letters the seed picks. Default: all"
    )
    floor: FloorNumbers | None = Field(
        None, description="The floors on which it happens: a number or a list. Default: all"
    )
    spread: float = Field(0.5, ge=0, le=1000, description="Speed of the smoke's front in m/s")
    extinction: float = Field(3.0, ge=0, le=1000, description="How thick the smoke gets, in 1/m")
    rise: Seconds = Field(10.0, description="Seconds from the front's arrival to the thickest")

    @model_validator(mode="after")
    def _check_it_is_one_thing(self) -> Self:
        given = [action for action in ACTIONS if getattr(self, action) is not None]
        if not given:
            raise ValueError('nothing happens. Add "close", "open" or "smoke" with some letters.')
        if len(given) > 1:
            raise ValueError(f'"{given[0]}" and "{given[1]}" are two events. Give each its own.')
        if self.smoke is None and (
            keys := self.model_fields_set & {"spread", "extinction", "rise"}
        ):
            raise ValueError(f'"{min(keys)}" belongs to a "smoke" event. Remove it.')
        if self.pick is not None and self.pick > len(self.letters):
            raise ValueError(
                f'"pick" asks for {self.pick} of the {len(self.letters)} letters "{self.letters}". '
                "Lower it, or add letters."
            )
        return self

    @property
    def action(self) -> Action:
        return next(action for action in ACTIONS if getattr(self, action) is not None)

    @property
    def letters(self) -> str:
        """Those that it names, each once."""
        return "".join(sorted(set(getattr(self, self.action))))

    @property
    def window(self) -> tuple[float, float]:
        """Its earliest and latest time in seconds."""
        return self.at if isinstance(self.at, tuple) else (self.at, self.at)


class Sign(Model):
    """It tells people which exit to head for. It rules the cells to which it is the nearest."""

    at: Cell = Field(description="Its cell [x, y], or [x, y, floor]")
    floor: FloorNumbers | None = Field(
        None, description="Its floor, or a list for one such sign on each. Default: 0"
    )
    shows: _ExitLetter | None = Field(None, description="The exit that it shows. Default: blank")
