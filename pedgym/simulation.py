"""A scenario, running."""

from dataclasses import dataclass, field

import numpy as np

from pedgym.engine.jit import Unchecked
from pedgym.engine.state import Array
from pedgym.rules.step import LOG, advance_world, start_world
from pedgym.scenario import ScenarioSource
from pedgym.scenario.model import MAX_STEPS
from pedgym.worlds import Worlds, WorldView, as_seed, whole_number

# Compiled code hands back control after about this many updates, so that Ctrl-C works.
_UPDATES_PER_CALL = 4_000_000
# A crowd this large is kept sorted by cell, which keeps the grid's reads in the processor's cache.
_SORTED_FROM = 50_000
_STEPS_BETWEEN_SORTS = 64


@dataclass(frozen=True)
class Result:
    """A run so far."""

    seed: int
    steps: int
    seconds: float
    people: int  # everyone who was ever there
    evacuated: int
    finished: bool  # False if the run was cut off
    updates: int  # pedestrian-steps
    conflicts: int  # contested cells, summed over the steps
    exits: dict[str, int]  # people by exit
    # A row for each step: `present` at its start, `left` in it, and `progress` in cells.
    history: Array = field(repr=False, compare=False)

    def mean_speed_after(self, warmup: int) -> float | None:
        """Cells gained per pedestrian and step after `warmup` steps. None if nobody was there."""
        rows = self.history[whole_number(warmup, "warmup") :]
        updates = int(rows["present"].sum())
        return float(rows["progress"].sum()) / updates if updates else None

    @property
    def mean_speed(self) -> float | None:
        """Cells gained along the heading, or towards the exit, per pedestrian and step."""
        return self.mean_speed_after(0)


class Simulation(WorldView):
    """One world in which everyone follows the scenario's rule.

    A seed of None draws a fresh one. A trace that cannot change a move (`kirchner` with k_d = 0)
    is simulated only with `keep_trace=True`; the run is the same either way.
    """

    def __init__(
        self, scenario: ScenarioSource = "room", seed: int | None = 0, *, keep_trace: bool = False
    ) -> None:
        super().__init__(self._build(scenario, keep_trace), 0)
        self._start_world, self._advance_world = Unchecked(start_world), Unchecked(advance_world)
        self._history = np.zeros(256, LOG)  # later runs write over it
        self.reset(seed)

    def reset(self, seed: int | None = 0) -> None:
        """Start again, without working out the static field anew."""
        self._start(as_seed(seed))

    @property
    def done(self) -> bool:
        """Whether the run has finished or reached `max_steps`."""
        return self.finished or self.steps >= self.max_steps

    def step(self) -> None:
        """Make one step, unless the run is over."""
        self._go(1)

    def run(self, steps: int | None = None) -> Result:
        """Run to the end, or that many more steps. Only a stated `max_steps` cuts those short."""
        self._go(self.max_steps - self.steps if steps is None else whole_number(steps, "steps"))
        steps = self.steps
        return Result(
            seed=self._clock("seed"),
            steps=steps,
            seconds=round(steps * self.scenario.step_seconds, 9),
            people=self._clock("people"),
            evacuated=self._clock("evacuated"),
            finished=self.finished,
            updates=self._clock("updates"),
            conflicts=self._clock("conflicts"),
            exits=self.exit_counts,
            # Through bytes: NumPy copies records field by field.
            history=np.frombuffer(bytearray(self._history[:steps].tobytes()), LOG),
        )

    def _go(self, steps: int) -> None:
        end = min(self.steps + steps, self.scenario.max_steps or MAX_STEPS)
        while (now := self.steps) < end and not self.finished:
            room = self._worlds.state.people.shape[1]
            count = min(end - now, _UPDATES_PER_CALL // (room + 100) + 1)
            if room >= _SORTED_FROM:
                count = min(count, _STEPS_BETWEEN_SORTS - now % _STEPS_BETWEEN_SORTS)
                if now % _STEPS_BETWEEN_SORTS == 0:
                    self._sort_by_cell()
            if len(self._history) < now + count:
                self._history = np.concatenate([self._history, np.zeros(now + count, LOG)])
            self._advance(self._history[now : now + count])

    def _sort_by_cell(self) -> None:
        people = self._worlds.state.people[0, : self._clock("present")]
        raw = people.view(f"V{people.itemsize}")  # NumPy copies records field by field
        raw[:] = raw.take(np.argsort(people["cell"]))

    # A run under a policy replaces these three.

    def _build(self, scenario: ScenarioSource, keep_trace: bool) -> Worlds:
        return Worlds(scenario, 1, keep_trace)

    def _start(self, seed: int) -> None:
        worlds = self._worlds
        self._start_world(worlds.rule, worlds.layout, worlds.state, np.uint64(seed))

    def _advance(self, log: Array) -> None:
        self._advance_world(self._worlds.rule, self._worlds.layout, self._worlds.state, log)
