"""What a rule set provides: a model of its parameters, and its versions of the compiled hooks."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Annotated, Any, ClassVar, Literal, Self

import numpy as np
from pydantic import BaseModel, BeforeValidator, ConfigDict, Field

from pedgym.engine.state import Floats, Layout, Record, World
from pedgym.jit import Hook

Neighbourhood = Literal["von-neumann", "moore"]


def _whole(value: object) -> object:
    return int(value) if isinstance(value, float) and value.is_integer() else value


def _tuple(value: object) -> object:
    return tuple(value) if isinstance(value, list) else value


# JSON has no tuples and does not tell 6 from 6.0. Otherwise the models are strict.
WHOLE = BeforeValidator(_whole)
FROM_LIST = BeforeValidator(_tuple)

Probability = Annotated[float, Field(ge=0, le=1)]
Coupling = Annotated[float, Field(ge=0, le=1e6)]
SignedCoupling = Annotated[float, Field(ge=-1e6, le=1e6)]


class Model(BaseModel):
    """A part of a scenario file."""

    model_config = ConfigDict(
        frozen=True,
        strict=True,
        extra="forbid",
        allow_inf_nan=False,
        defer_build=True,
    )

    @property
    def derived_fields(self) -> tuple[str, ...]:
        """Those that validation works out from the others."""
        return ()

    def model_copy(self, *, update: Mapping[str, Any] | None = None, deep: bool = False) -> Self:
        """A copy with the fields in `update` changed. A bad value raises, as in the constructor."""
        copy = super().model_copy(update=update, deep=deep)
        return copy.revalidated() if update else copy

    def revalidated(self) -> Self:
        """The same values, validated however they got here. Raises pydantic's `ValidationError`.

        `model_construct`, `copy` and unpickling all skip validation, and kernels check no index.
        """
        own = {key: value for key, value in vars(self).items() if key not in self.derived_fields}
        values = {key: _revalidated(value) for key, value in own.items()}
        given = self.model_fields_set
        fresh = self.model_validate({key: values[key] for key in values if key in given})
        # A value that is not the default, or no longer is, must be written when this is saved.
        given = given | {key for key in values if not _alike(values[key], vars(fresh).get(key))}
        if given != self.model_fields_set:
            fresh = self.model_validate({key: values[key] for key in values if key in given})
        is_same = given == self.model_fields_set and _alike(vars(self), vars(fresh))
        is_same &= all(type(value) is not dict for value in vars(self).values())  # could change
        return self if is_same else fresh


def _revalidated(value: Any) -> Any:
    if isinstance(value, Model):
        return value.revalidated()
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    if isinstance(value, dict):
        return {key: _revalidated(item) for key, item in value.items()}
    return tuple(map(_revalidated, value)) if isinstance(value, list | tuple) else value


def _alike(one: Any, other: Any) -> bool:
    """Equal, and of the same types throughout."""
    if isinstance(one, dict) and isinstance(other, dict):  # a model's own kind of dict too
        return one.keys() == other.keys() and all(_alike(one[key], other[key]) for key in one)
    if one is other or type(one) is not type(other):
        return one is other
    if isinstance(one, Model):
        return _alike(vars(one), vars(other))
    if isinstance(one, tuple):
        return len(one) == len(other) and all(map(_alike, one, other))
    return bool(one == other)


@dataclass(frozen=True)
class Traits:
    """What the engine and the environments need to know about a rule."""

    # The defaults of the scenario's fields of the same names.
    neighbourhood: Neighbourhood = "von-neumann"
    cell_size: float = 0.4
    step_seconds: float = 0.3
    friction: float = 0.0
    time_gap: float = 0.0
    passing: float | None = None
    speed: float | None = None  # of groups that state none, in m/s. None: one move a step

    choice_parameters: tuple[str, ...] = ()  # a policy may set these; the rest shape the world
    former_choices: tuple[str, ...] = ()  # they shape the world, but old specs may name them
    needs_features: bool = False  # its hooks read `Layout.features`, so it is never left empty
    has_own_speeds: bool = False  # it moves people by speeds that nothing else can lower
    door_flow: float | None = None  # people/(m s) through a door, if the rule was fitted to one
    # Its defaults were fitted at this cell size and step. Other steps are made to give its times.
    is_fitted: bool = False
    has_pressure: bool = False  # it keeps `World.pressure` up to date
    has_trace: bool = False
    has_memory: bool = False  # it reads `PERSON.memory`, which only its own world fills
    has_moods: bool = False  # memory[0] is 1 while a person is unhappy
    weighted_conflicts: bool = False  # rivals win in proportion to their moves' probabilities
    draws_blocked_moves: bool = False  # it does not read `free`, so those boxed in choose too
    forward_only: bool = False  # steps back do not count against the mean speed
    # The place in `PERSON.memory` of the most cells that the rule carries someone after their move.
    stride_at: int | None = None
    actions: tuple[int, ...] | None = None  # the moves open to a learner, if not all


@dataclass(frozen=True)
class Setting:
    """The facts about a scenario that decide whether a rule fits it."""

    neighbourhood: Neighbourhood
    headings: tuple[str | None, ...]  # by group
    has_speeds: bool


class Rule(Model):
    """A rule set's parameters."""

    traits: ClassVar[Traits]
    name: str

    @property
    def is_stock(self) -> bool:
        """False for a user's subclass, which no file can name."""
        return type(self).__module__.startswith(f"{__package__}.")

    def constants(self) -> Any:
        """The parameters as a named tuple for the kernels. Its class picks the hooks' versions."""
        raise NotImplementedError

    def constants_for(self, layout: Layout) -> Any:
        """`constants`, with whatever can be worked out beforehand for one map.

        A rule that always needs the map has this and the next in place of `constants`.
        """
        return self.constants()

    def constants_for_window(self, layout: Layout) -> Any:
        """The same for an observation's window, of which only the size stays the same."""
        return self.constants()

    def reads_trace(self) -> bool:
        """Whether the trace can change a move. If not, it is kept only for those who watch it."""
        return self.traits.has_trace

    def keeps_holdups(self, has_slow_floor: bool) -> bool:
        """Whether it works out what crowds and slow floor add to the static field."""
        return False

    def sight(self) -> int:
        """How many cells away the choice looks."""
        return 1

    def misfit(self, setting: Setting) -> str | None:
        """Why the rule cannot run in a scenario, with the remedy; None if it can."""
        return None


def missing_heading(setting: Setting) -> str | None:
    """The misfit of a rule for corridors."""
    if None not in setting.headings:
        return None
    return (
        f"it needs a heading for every group, and groups.{setting.headings.index(None)} has none. "
        'Add one, such as "heading": "east", or choose another rule.'
    )


def chance_per_step(chance: float, stated_for: float, step_seconds: float) -> float:
    """The chance of losing a step that costs as much time as `chance` does with other steps."""
    lost = chance * stated_for
    return lost / (lost + (1 - chance) * step_seconds)


ODDS, LOGARITHMS = False, True


@Hook
def prepare(rule: Any, world: World) -> None:
    """Work out for all cells at once what `weigh` would work out for each person."""
    return  # numba's debug mode fails on a function that is only a docstring


@Hook
def weigh(rule: Any, world: World, person: Record, free: int, out: Floats) -> bool:
    """Write the odds of each move, given the set of those that are free. Returns their form.

    The form, ODDS or their LOGARITHMS, must be the same for everyone. The function may read only
    what an observation holds, since the rule also acts as a policy through it.
    """
    raise NotImplementedError


@Hook
def hinder(rule: Any, world: World) -> None:
    """Withdraw claims of `world.movers` before the conflicts are settled, learners' too."""
    return


@Hook
def settle(rule: Any, world: World) -> None:
    """What follows the moves of a step: trace, memory, a second stage."""
    return


@Hook
def welcome(rule: Any, world: World, person: Record) -> None:
    """Set up a newcomer."""
    return


@Hook
def reorient(rule: Any, world: World, person: Record) -> None:
    """Renew what a person remembers of its static field, which may have changed."""
    return
