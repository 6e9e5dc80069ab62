"""One world in the user's terms."""

import numpy as np

from pedgym.engine.arrivals import arrivals_due
from pedgym.engine.cells import on_map, places_of
from pedgym.engine.state import EXIT_LETTERS, NEVER, NOT_A_LEARNER, Array, Floats
from pedgym.rules.step import move_probabilities
from pedgym.scenario import Scenario
from pedgym.scenario.arrays.features import letters_of
from pedgym.scenario.happenings import Happening, exposure_during, happenings_of, smoke_at
from pedgym.scenario.model import MAX_STEPS
from pedgym.scenario.plan import Plan
from pedgym.sim.gridlock import stuck_cells
from pedgym.sim.prepared import PreparedMap
from pedgym.sim.snapshots import People, Snapshot
from pedgym.sim.worlds import Worlds
from pedgym.threads import Guard, guarded


class WorldView:
    """Reads one of the worlds, on whichever map it is. Every array that it returns is a copy."""

    def __init__(self, worlds: Worlds, index: int) -> None:
        self._worlds, self._index = worlds, index

    @property
    def guard(self) -> Guard:
        """A lock that every call takes. `with sim.guard:` keeps other threads out for longer."""
        return self._worlds.guard

    @property
    def scenario(self) -> Scenario:
        """The `Scenario` of this run."""
        return self._map.scenario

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
        return self._map.max_steps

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
    @guarded
    def exposure(self) -> float:
        """The smoke's extinction coefficient (1/m) × seconds, summed over people, so far.

        Once a run has ended, those who are trapped count as staying until the step limit.
        """
        so_far = float(self._clock("exposure"))
        if not (self.trapped and self.finished):
            return so_far
        steps = range(self.steps + 1, self.max_steps + 1)
        return so_far + exposure_during(self.scenario, self.events, self.cells, steps)

    @property
    @guarded
    def turned_away(self) -> int:
        """How many would have come by now, but have found no room on their start cells."""
        if not (layout := self._map.layout).has_inflow:
            return 0
        now = MAX_STEPS if self.finished else self.steps
        due = sum(arrivals_due(group, now) for group in layout.groups if group["arrivals"])
        waiting = due - self._worlds.array_of(self._index, "arrived").sum()
        return self._clock("turned_away") + int(waiting)

    @property
    @guarded
    def events(self) -> tuple[Happening, ...]:
        """A `Happening` for each of the run's events, in order, those still to come included."""
        return happenings_of(self.scenario, self._worlds.array_of(self._index, "schedule"))

    @property
    @guarded
    def closed(self) -> str:
        """The letters of the exits and patches that are closed now, on some floor at least."""
        layout = self._map.layout
        if not layout.has_doors:
            return ""
        letters = letters_of(int(layout.features.door_states[self._clock("door_state")]))
        return Plan(self.scenario).split.as_named(letters) if self.scenario.floors else letters

    @property
    @guarded
    def smoke(self) -> Floats:
        """The smoke now, as its extinction coefficient in 1/m, by row and column."""
        return smoke_at(self.scenario, self.events, self.steps * self.scenario.step_seconds)

    @property
    @guarded
    def shown(self) -> tuple[str, ...]:
        """The letter of the exit that each sign shows, or "" for a blank one."""
        numbers = self._worlds.array_of(self._index, "shown")[:-1].tolist()
        return tuple(EXIT_LETTERS[number - 1] if number else "" for number in numbers)

    @property
    @guarded
    def ids(self) -> Array:
        """The ids of those present, ascending."""
        return self._records("people", "present")["id"].copy()

    @property
    @guarded
    def positions(self) -> Array:
        """The cell of each of `ids`, (n, 2) as x, y from the top left of its floor."""
        return self.scenario.sheet.locate(self.cells)[0] if self.scenario.floors else self.cells

    @property
    @guarded
    def floors(self) -> Floats:
        """The floor of each of `ids`. On a stairway it is a fraction: 2.5 is halfway up to 3."""
        return self.scenario.sheet.locate(self.cells)[1]

    @property
    @guarded
    def cells(self) -> Array:
        """Like `positions`, but on the scenario's `map`, which holds all floors side by side."""
        return places_of(self._map.layout.width, self._records("people", "present")["cell"])

    @property
    @guarded
    def groups(self) -> Array:
        """The index of the group of each of `ids`."""
        return self._records("people", "present")["group"].astype(np.int64)

    @property
    @guarded
    def trace(self) -> Array | None:
        """The trace by group, row and column, or None if it is not kept."""
        layout = self._map.layout
        if not layout.keeps_trace:
            return None
        return on_map(layout.width, self._worlds.array_of(self._index, "trace")).copy()

    @property
    @guarded
    def exit_counts(self) -> dict[str, int]:
        """How many have left through each exit that some group uses."""
        counts = self._worlds.clock["by_exit"]
        return {EXIT_LETTERS[e]: counts.item(self._index, e) for e in self._map.exits_in_use}

    @guarded
    def probabilities(self) -> Floats:
        """The chance with which the rule picks each move next, a row for each of `ids`."""
        ids = self._worlds.state.people[self._index, : self._clock("present")]["id"]
        chances = np.empty((len(ids), len(self._map.layout.moves)))
        self._worlds.call_for(self._index, move_probabilities, chances)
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
    def floor_seconds(self, log: Array) -> list[float | None]:
        """See `Result`. It needs the engine's log of the run."""
        scenario = self.scenario
        if scenario.floors:
            steps, taken = self._worlds.array_of(self._index, "left_at").tolist(), set(self.floors)
            seconds = (round(step * scenario.step_seconds, 9) for step in steps)
            return [None if floor in taken else time for floor, time in enumerate(seconds)]
        if self._clock("present"):
            return [None]
        left = log["left"].nonzero()[0]
        return [round((left.item(-1) + 1) * scenario.step_seconds, 9) if len(left) else 0.0]

    @guarded
    def stuck_at(self, log: Array) -> list[list[int]]:
        """The cells [x, y] of a gridlock, if any, given the engine's log of the run."""
        if self.finished:
            return []
        people = self._worlds.state.people[self._index, : self._clock("present")]
        return stuck_cells(self.scenario, self._map.layout, people, log)

    @property
    def _map(self) -> PreparedMap:
        return self._worlds.maps[self._index]

    def _clock(self, field: str) -> int:
        return self._worlds.clock[field].item(self._index)

    def _records(self, array: str, count: str) -> Array:
        records = getattr(self._worlds.state, array)[self._index, : self._clock(count)]
        return records.take(np.argsort(records["id"]))

    def _people(self, records: Array) -> People:
        groups = len(self.scenario.groups)
        return People(
            ids=records["id"].copy(),
            positions=places_of(self._map.layout.width, records["cell"]),
            groups=records["group"].astype(np.int64),
            learners=records["slot"] > NOT_A_LEARNER,
            unhappy=(records["memory"][:, 0] > 0) & self.scenario.rule.traits.has_moods,
            sent_to=(records["kind"] + 1).astype(np.int64).clip(groups) - groups,
            waiting=(records["moved_at"] == NEVER) & (records["ready_at"] >= self.steps + 1),
        ).on_floors(self.scenario)
