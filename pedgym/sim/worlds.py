"""The engine's arrays for a scenario, and a view of one world in the user's terms."""

import operator
import secrets
from dataclasses import dataclass
from functools import cached_property
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np

from pedgym.engine.state import (
    CLOCK,
    EXIT_LETTERS,
    NOT_A_LEARNER,
    Array,
    Floats,
    Layout,
    State,
    allocate,
)
from pedgym.errors import PedgymError
from pedgym.rules.step import move_probabilities
from pedgym.scenario import Scenario, ScenarioSource, load_scenario
from pedgym.scenario.arrays.features import letters_of
from pedgym.scenario.arrays.layout import build_layout, default_step_limit
from pedgym.scenario.happenings import Happening, happenings_of, smoke_at
from pedgym.sim.gridlock import stuck_cells
from pedgym.threads import Guard, guarded

_MOST_BYTES = 2**36

_with_signs: WeakKeyDictionary[Scenario, dict[bool, tuple[Layout, Any]]] = WeakKeyDictionary()


def whole_number(value: Any, name: str, least: int = 0) -> int:
    """`value` as an int, or an error that names the argument."""
    try:
        if not isinstance(value, bool) and operator.index(value) >= least:
            return operator.index(value)
    except TypeError:
        pass
    raise PedgymError(f"{name} must be a whole number of at least {least}, not {value!r}.")


def as_seed(seed: Any) -> int:
    """A seed for the engine. None draws a fresh one from the system."""
    if seed is None:
        return secrets.randbits(63)
    return whole_number(seed, "seed") % 2**64


def require_memory(layout: Layout, count: int) -> None:
    if count > 1 and count * sum(array.nbytes for array in allocate(layout, 1)) > _MOST_BYTES:
        raise PedgymError(f"{count:,} worlds of this scenario would take over 64 GB. Use fewer.")


def _prepared(scenario: Scenario, keep_trace: bool) -> tuple[Layout, Any]:
    """Signs can take dozens of static fields, so those are kept while their scenario lives."""
    made = _with_signs.setdefault(scenario, {}) if scenario.signs else {}
    if keep_trace not in made:
        layout = build_layout(scenario, keep_trace)
        made[keep_trace] = layout, scenario.rule.constants_for(layout)
    return made[keep_trace]


class Worlds:
    """Some worlds of one scenario. Plain arrays, so a copy or a pickle continues identically."""

    def __init__(self, scenario: ScenarioSource, count: int, keep_trace: bool) -> None:
        self.guard = Guard()  # held by whoever reads or changes `state`
        self.scenario = load_scenario(scenario, check=not isinstance(scenario, Scenario))
        self.layout, self.rule = _prepared(self.scenario, keep_trace)
        require_memory(self.layout, count)
        self.state = allocate(self.layout, count)
        self.max_steps = self.scenario.max_steps or default_step_limit(self.scenario, self.layout)
        used = int(np.bitwise_or.reduce(self.layout.groups["exits"]))
        self.exits_in_use = [e for e in range(len(EXIT_LETTERS)) if used & 2 << e]

    @cached_property
    def clock(self) -> dict[str, Array]:
        """Views of the clocks' fields. Making one costs more than reading it."""
        return {field: self.state.clock[field] for field in CLOCK.names or ()}

    def holding(self, state: State, guard: Guard) -> "Worlds":
        """The same scenario with other worlds."""
        other = object.__new__(Worlds)
        vars(other).update(vars(self), state=state, guard=guard)
        vars(other).pop("clock", None)
        return other

    def __getstate__(self) -> dict[str, Any]:
        """Without the views, whose copies would not follow the copy's clocks."""
        with self.guard:  # the arrays are read after this returns, when a step may be under way
            state = State(*(array.copy() for array in self.state))
        kept = {name: value for name, value in vars(self).items() if name != "clock"}
        return kept | {"state": state}


@dataclass(frozen=True, eq=False)
class People:
    """Some people at one moment. Each array has a row for each, in the order of their ids.

    Attributes:
        ids: A person keeps its id throughout a run.
        positions: Their cells, (n, 2) as x, y.
        groups: The index of each one's group.
        learners: Whether actions from outside steer it.
        unhappy: Its mood under `burstedde-continuous`. All False under the other rules.
        sent_to: The exit that a sign has sent it to, A being 1, or 0. It may be None if there are
            no signs.
    """

    ids: Array
    positions: Array
    groups: Array
    learners: Array
    unhappy: Array
    sent_to: Array | None = None


@dataclass(frozen=True, eq=False)
class Snapshot:
    """A world at one moment: what a picture, a recording or a measurement needs.

    Attributes:
        step: The steps made.
        present: The `People` who are there.
        departed: The `People` who left in the last step, standing on their exits.
        evacuated: How many have left so far.
        trace: By group, row and column. None if it is not kept.
        closed: The letters of the exits and patches that are closed.
        happened: The events so far, each a `Happening`.
        shown: For each sign, the letter of the exit that it shows, or "".
        trapped: How many people have no way out.
    """

    step: int
    present: People
    departed: People
    evacuated: int
    trace: Array | None
    closed: str = ""
    happened: tuple[Happening, ...] = ()
    shown: tuple[str, ...] = ()
    trapped: int = 0


class WorldView:
    """Reads one of the worlds. Every array that it returns is a copy."""

    def __init__(self, worlds: Worlds, index: int) -> None:
        self._worlds, self._index = worlds, index

    @property
    def guard(self) -> Guard:
        """A lock that every call takes. `with sim.guard:` keeps other threads out for longer."""
        return self._worlds.guard

    @property
    def scenario(self) -> Scenario:
        """The `Scenario` of this run."""
        return self._worlds.scenario

    @property
    def seed(self) -> int:
        """The seed of this run."""
        return self._clock("seed")

    @property
    def steps(self) -> int:
        """The steps made so far."""
        return self._clock("step")

    @property
    def max_steps(self) -> int:
        """The step limit: the scenario's `max_steps`, or its default."""
        return self._worlds.max_steps

    @property
    @guarded
    def finished(self) -> bool:
        """Whether everyone has left who can, and nobody more can come."""
        return bool(self._clock("finished"))

    @property
    def people(self) -> int:
        """Everyone who has been there so far."""
        return self._clock("people")

    @property
    def evacuated(self) -> int:
        """How many have left so far."""
        return self._clock("evacuated")

    @property
    def updates(self) -> int:
        """The pedestrian-steps so far."""
        return self._clock("updates")

    @property
    def trapped(self) -> int:
        """How many people have no way to an exit of theirs, because of closed doors."""
        return self._clock("trapped")

    @property
    def exposure(self) -> float:
        """The smoke's extinction coefficient (1/m) × seconds, summed over people, so far."""
        return float(self._clock("exposure"))

    @property
    @guarded
    def events(self) -> tuple[Happening, ...]:
        """A `Happening` for each of the run's events, in order, those still to come included."""
        return happenings_of(self.scenario, self._worlds.state.schedule[self._index])

    @property
    @guarded
    def closed(self) -> str:
        """The letters of the exits and patches that are closed now."""
        layout = self._worlds.layout
        if not layout.has_doors:
            return ""
        return letters_of(int(layout.features.door_states[self._clock("door_state")]))

    @property
    @guarded
    def smoke(self) -> Floats:
        """The smoke now, as its extinction coefficient in 1/m, by row and column."""
        return smoke_at(self.scenario, self.events, self.steps * self.scenario.step_seconds)

    @property
    @guarded
    def shown(self) -> tuple[str, ...]:
        """The letter of the exit that each sign shows, or "" for a blank one."""
        numbers = self._worlds.state.shown[self._index, :-1].tolist()
        return tuple(EXIT_LETTERS[number - 1] if number else "" for number in numbers)

    @property
    @guarded
    def ids(self) -> Array:
        """The ids of those present, ascending."""
        return self._records("people", "present")["id"].copy()

    @property
    @guarded
    def positions(self) -> Array:
        """The cell of each of `ids`, (n, 2) as x, y from the top left."""
        return self._positions(self._records("people", "present"))

    @property
    @guarded
    def groups(self) -> Array:
        """The index of the group of each of `ids`."""
        return self._records("people", "present")["group"].astype(np.int64)

    @property
    @guarded
    def trace(self) -> Array | None:
        """The trace by group, row and column, or None if it is not kept."""
        layout, trace = self._worlds.layout, self._worlds.state.trace[self._index]
        if not layout.keeps_trace:
            return None
        return trace.reshape(len(trace), -1, layout.stride)[:, 1:-1, 1:-1].copy()

    @property
    @guarded
    def exit_counts(self) -> dict[str, int]:
        """How many have left through each exit that some group uses."""
        counts = self._worlds.clock["by_exit"]
        return {EXIT_LETTERS[e]: counts.item(self._index, e) for e in self._worlds.exits_in_use}

    @guarded
    def probabilities(self) -> Floats:
        """The chance with which the rule picks each move next, a row for each of `ids`."""
        worlds = self._worlds
        ids = worlds.state.people[self._index, : self._clock("present")]["id"]
        chances = np.empty((len(ids), len(worlds.layout.moves)))
        move_probabilities(worlds.rule, worlds.layout, worlds.state, self._index, chances)
        return chances[np.argsort(ids)]

    @guarded
    def snapshot(self) -> Snapshot:
        """The world as it is now, as a `Snapshot`."""
        return Snapshot(
            step=self.steps,
            present=self._people(self._records("people", "present")),
            departed=self._people(self._records("leavers", "left")),
            evacuated=self._clock("evacuated"),
            trace=self.trace,
            closed=self.closed,
            happened=self.events[: self._clock("fired")],
            shown=self.shown,
            trapped=self.trapped,
        )

    @guarded
    def stuck_at(self, log: Array) -> list[list[int]]:
        """The cells [x, y] of a gridlock, if any, given the engine's log of the run."""
        if self.finished:
            return []
        people = self._worlds.state.people[self._index, : self._clock("present")]
        return stuck_cells(self.scenario, self._worlds.layout, people, log)

    def _clock(self, field: str) -> int:
        return self._worlds.clock[field].item(self._index)

    def _records(self, array: str, count: str) -> Array:
        records = getattr(self._worlds.state, array)[self._index, : self._clock(count)]
        return records.take(np.argsort(records["id"]))

    def _positions(self, records: Array) -> Array:
        y, x = np.divmod(records["cell"].astype(np.int64), self._worlds.layout.stride)
        return np.stack([x, y], axis=1) - 1

    def _people(self, records: Array) -> People:
        groups = len(self.scenario.groups)
        return People(
            ids=records["id"].copy(),
            positions=self._positions(records),
            groups=records["group"].astype(np.int64),
            learners=records["slot"] > NOT_A_LEARNER,
            unhappy=(records["memory"][:, 0] > 0) & self.scenario.rule.traits.has_moods,
            sent_to=(records["kind"] + 1).astype(np.int64).clip(groups) - groups,
        )
