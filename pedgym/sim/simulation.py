"""A scenario, running."""

import copy
from dataclasses import dataclass, field
from typing import Any, Self

import numpy as np

from pedgym.arguments import as_seed, whole_number
from pedgym.engine.state import Array, record
from pedgym.pictured import Pictured
from pedgym.rules.step import reseed_world
from pedgym.scenario import ScenarioSource
from pedgym.sim.counting import PatchCounter
from pedgym.sim.prepared import PreparedMap
from pedgym.sim.runner import Runner
from pedgym.sim.view import WorldView
from pedgym.sim.worlds import Worlds
from pedgym.threads import guarded

_HISTORY = record(present="i4", left="i4", progress="f8")


@dataclass(frozen=True)
class Result:
    """What a run has come to so far. `Simulation.run` returns it.

    Attributes:
        seed: The run's seed.
        steps: The steps made.
        seconds: The same in simulated seconds. If the run has finished, this is the evacuation
            time.
        people: How many were ever there.
        evacuated: How many have left.
        finished: Whether everyone has left who can. False if the run was cut off.
        updates: Pedestrian-steps: the people present, summed over the steps.
        conflicts: Cells that several people wanted at once, summed over the steps.
        exits: How many have left through each exit, by its letter.
        history: A record for each step: the people `present` at its start, those who `left` in it,
            and their `progress` in cells.
        retreats: For each step, the cells lost by stepping back, which `progress` leaves out under
            `fang`. None under the other rules.
        trapped: How many people closed doors have left with no way out.
        exposure: Smoke's extinction coefficient (1/m) × seconds, summed over people. Those who end
            trapped count as staying until the step limit.
        stuck_at: The cells of a gridlock, if the run was cut off in one. Else empty.
        turned_away: How many would have come, but found no room on their start cells.
        floor_seconds: By floor: when it was last left. 0 if nobody was there, and None if somebody
            still is.
        counts: For each letter of `simulate(count=)`: the `people` who have stepped onto that
            patch, and their `flow` in people a second. Under `floors`, the same for each floor.
    """

    seed: int
    steps: int
    seconds: float
    people: int
    evacuated: int
    finished: bool
    updates: int
    conflicts: int
    exits: dict[str, int]
    history: Array = field(repr=False, compare=False)
    retreats: Array | None = field(default=None, repr=False, compare=False)
    trapped: int = 0
    exposure: float = 0.0
    stuck_at: list[list[int]] = field(default_factory=list)
    turned_away: int = 0
    floor_seconds: list[float | None] = field(default_factory=list)
    counts: dict[str, dict[str, Any]] = field(default_factory=dict)

    @property
    def net_history(self) -> Array:
        """`history`, with steps back counted against `progress` under every rule."""
        if self.retreats is None:
            return self.history
        history = self.history.copy()
        history["progress"] -= self.retreats
        return history

    def mean_speed_after(self, warmup: int) -> float | None:
        """`mean_speed` without the first `warmup` steps."""
        return _speed(self.history, warmup)

    def net_speed_after(self, warmup: int) -> float | None:
        """`net_speed` without the first `warmup` steps."""
        return _speed(self.net_history, warmup)

    def forward_speed_after(self, warmup: int) -> float | None:
        """`forward_speed` without the first `warmup` steps."""
        return None if self.retreats is None else _speed(self.history, warmup)

    @property
    def mean_speed(self) -> float | None:
        """As the rule's paper counts it: `forward_speed` under `fang`, else `net_speed`."""
        return self.mean_speed_after(0)

    @property
    def net_speed(self) -> float | None:
        """Cells gained less cells lost, per pedestrian and step. None if nobody was there.

        A gain is along the heading, or towards the exit.
        """
        return self.net_speed_after(0)

    @property
    def forward_speed(self) -> float | None:
        """`net_speed` with steps back left out, as `fang` counts. None under other rules."""
        return self.forward_speed_after(0)


def _speed(history: Array, warmup: int) -> float | None:
    rows = history[whole_number(warmup, "warmup") :]
    updates = int(rows["present"].sum())
    return float(rows["progress"].sum()) / updates if updates else None


def result_of(runner: Runner, w: int) -> Result:
    """The run so far of one of the runner's worlds. Every `Result` is made here."""
    world, log = WorldView(runner.worlds, w), runner.log[w]
    steps, scenario = world.steps, world.scenario
    counter = next((one for one in runner.controllers if isinstance(one, PatchCounter)), None)
    history = np.empty(steps, _HISTORY)
    for name in _HISTORY.names or ():
        history[name] = log[name][:steps]
    return Result(
        seed=world.seed,
        steps=steps,
        seconds=round(steps * scenario.step_seconds, 9),
        people=world.people,
        evacuated=world.evacuated,
        finished=world.finished,
        updates=world.updates,
        conflicts=world._clock("conflicts"),
        exits=world.exit_counts,
        history=history,
        retreats=log["retreat"][:steps].copy() if scenario.rule.traits.forward_only else None,
        trapped=world.trapped,
        exposure=world.exposure,
        stuck_at=world.stuck_at(log[:steps]),
        turned_away=world.turned_away,
        floor_seconds=world.floor_seconds(log[:steps]),
        counts=counter.counts(w) if counter else {},
    )


class Simulation(WorldView, Pictured):
    """One run of a scenario, in which everyone follows the scenario's rule.

    Args:
        scenario: A bundled name, a path, a dict or a `Scenario`.
        seed: Decides where people start and all that follows. None draws a fresh one.
        keep_trace: Simulate the trace even where it cannot change a move (`kirchner` with k_d = 0),
            so that you can look at it. The run is the same either way.

    Threads that share a simulation take turns. `pedgym.simulate` makes one in which people follow a
    policy or a guide.
    """

    def __init__(
        self, scenario: ScenarioSource = "room", seed: int | None = 0, *, keep_trace: bool = False
    ) -> None:
        self._adopt(Runner(Worlds(PreparedMap(scenario, keep_trace), 1)), seed)

    @classmethod
    def of(cls, runner: Runner, seed: int | None) -> Self:
        """A run under the runner's controllers."""
        sim = object.__new__(cls)
        sim._adopt(runner, seed)
        return sim

    def _adopt(self, runner: Runner, seed: int | None) -> None:
        super().__init__(runner.worlds, 0)
        self._runner = runner
        self.reset(seed)

    @guarded
    def reset(self, seed: int | None = 0) -> None:
        """Start again with this `seed`; None draws a fresh one. It is quicker than a new object."""
        self._runner.start([as_seed(seed)])

    @property
    @guarded
    def done(self) -> bool:
        """Whether the run has finished or reached `max_steps`."""
        return self.finished or self.steps >= self.max_steps

    @guarded
    def step(self) -> None:
        """Make one step, unless the run is over."""
        self.advance(1)

    @guarded
    def run(self, steps: int | None = None) -> Result:
        """Run to the end, or for that many more `steps`, and return the `Result` so far.

        A number of steps may pass the default step limit, but not a `max_steps` that the scenario
        states.
        """
        self.advance(steps)
        return result_of(self._runner, 0)

    @guarded
    def advance(self, steps: int | None = None) -> None:
        """`run(steps)` without making a `Result`."""
        steps = None if steps is None else whole_number(steps, "steps")
        self._runner.advance(self._map.end_of(self.steps, steps))

    @guarded
    def fork(self, seed: int | None = None) -> Self:
        """Return a copy that goes on from here with the luck of `seed`; None draws a fresh one.

        Events and start delays that are still to come are drawn again, given that they have not
        happened yet. People keep their speeds, and whether they obey signs. `copy.deepcopy` gives
        a copy with the same luck.
        """
        seed, other = as_seed(seed), copy.deepcopy(self, {id(self._map): self._map})
        other._worlds.call(reseed_world, np.uint64(seed))
        return other

    @guarded
    def __deepcopy__(self, memo: dict[int, Any]) -> Self:
        other = memo[id(self)] = object.__new__(type(self))
        vars(other).update(copy.deepcopy(vars(self), memo))
        return other

    def __getstate__(self) -> dict[str, Any]:
        """Of a copy, since pickle reads it later, when another thread may be in a step."""
        return vars(copy.deepcopy(self))
