"""A trial: everything about a run but its seed. And a run as a row of a table."""

from collections.abc import Iterator, Sequence
from contextlib import nullcontext
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any

from pedgym.policies.guides.base import Guide
from pedgym.policies.guides.signals import INTERVAL
from pedgym.policies.guides.specs import GuideSpec, fit_guide, users_guide
from pedgym.policies.specs import Spec, rule_of, user_code
from pedgym.policies.user_code import UserCode
from pedgym.runs.crowds import EVERYONE, Crowds, Followers, PolicyRun, Run
from pedgym.runs.guided import GuidedRun
from pedgym.scenario import Scenario
from pedgym.scenario.signs import with_signs
from pedgym.sim.simulation import Result, Simulation

Row = dict[str, Any]

SPEEDS = ("mean_speed", "net_speed", "forward_speed")

_CELLS_IN_A_BATCH = 50_000  # of all its maps together, which also limits the people
_MOST_IN_A_BATCH = 50


@dataclass(frozen=True)
class Trial:
    """Runs that differ only in their seed. It pickles, if a user's own policy does."""

    scenario: Scenario
    steps: int | None = None  # as for `Simulation.run`
    warmup: int = 0
    policy: Spec | None = None  # in place of the rule; `pedgym.runs.loading.settled` makes one
    followers: Followers = EVERYONE  # of the policy
    waits_for_all: bool = True  # else a run stops when the followers have left
    guide: GuideSpec | None = None  # sets the signs; `pedgym.runs.loading.guided` makes one
    interval: float = INTERVAL  # seconds between its decisions

    def __post_init__(self) -> None:
        if self.guide is not None:
            object.__setattr__(self, "scenario", with_signs(self.scenario))

    @property
    def is_native(self) -> bool:
        """Whether the engine makes a run by itself, with no policy asked between the steps."""
        return self._native is not None

    @property
    def is_foreign(self) -> bool:
        """Whether a run calls a user's own code."""
        return self._user is not None or self._guide_user is not None

    @property
    def batch_size(self) -> int:
        """How many worlds are stepped together under a policy."""
        if self._user and not self._user.decides:
            return 1  # a function is called for each world or person anyway
        cells = self.scenario.width * self.scenario.height
        return min(max(_CELLS_IN_A_BATCH // cells, 1), _MOST_IN_A_BATCH)

    def simulation(self, seed: int | None, keep_trace: bool = False) -> Simulation:
        """One run, at its start."""
        if self._native is None:
            return PolicyRun(self._crowds(1), seed)
        if guide := self._guide():
            return GuidedRun(self._native, guide, self.interval, seed, keep_trace)
        return Simulation(self._native, seed, keep_trace=keep_trace)

    def simulations(
        self, seeds: Sequence[int], idle: list[Simulation] | None = None
    ) -> Iterator[Simulation]:
        """One simulation, started anew for each seed. It is borrowed from `idle`."""
        idle = [] if idle is None else idle
        try:
            sim = idle.pop()
        except IndexError:
            sim = self.simulation(0)
        for seed in seeds:
            sim.reset(seed)
            yield sim
        idle.append(sim)

    def runs(self, seeds: Sequence[int], idle: list[Simulation] | None = None) -> Iterator[Run]:
        """The runs that `simulation` gives, made to their end, and under a policy many at once."""
        if self.is_native:
            for sim in self.simulations(seeds, idle):
                yield Run(sim.run(self.steps))
            return
        user, size = self._user, self.batch_size
        for first in range(0, len(seeds), size):
            batch = seeds[first : first + size]
            with user.guard if user else nullcontext():  # the keys of two batches may coincide
                made = self._crowds(len(batch)).whole_runs(batch, self.steps, self.waits_for_all)
            yield from made

    def row(self, result: Result) -> Row:
        """`row_of`, with the conditions that no table should leave out."""
        return row_of(result, self.warmup) | {"friction": self.scenario.friction}

    def _crowds(self, worlds: int) -> Crowds:
        crowds = Crowds(self.scenario, self._user or self.policy or "rule", self.followers, worlds)
        if guide := self._guide():
            crowds.let_guide(guide, self.interval)
        return crowds

    def _guide(self) -> Guide | None:
        spec = self._guide_user or self.guide
        return None if spec is None else fit_guide(spec, self.scenario)

    def __getstate__(self) -> dict[str, Any]:
        return {field.name: getattr(self, field.name) for field in fields(self)}

    @cached_property
    def _user(self) -> UserCode | None:
        """Found once, so that saving the user's file in the middle of a study changes nothing."""
        return user_code(self.policy)

    @cached_property
    def _guide_user(self) -> UserCode | None:
        return users_guide(self.guide)

    @cached_property
    def _native(self) -> Scenario | None:
        """The scenario whose own rule does what the policy does, if there is one."""
        if not self.followers.is_everyone:
            return None
        if self.policy is None:
            return self.scenario
        rule = rule_of(self.policy, self.scenario)
        if rule is None or rule.name != self.scenario.rule.name:
            return None
        if rule == self.scenario.rule:
            return self.scenario
        return self.scenario.model_copy(update={"rule": rule})


def row_of(result: Result, warmup: int = 0) -> Row:
    """A run as `run`, `sweep` and `compare` report it: in JSON, CSV and data frames."""
    return {
        "seed": result.seed,
        "steps": result.steps,
        "seconds": result.seconds,
        "people": result.people,
        "evacuated": result.evacuated,
        "finished": result.finished,
        "mean_speed": result.mean_speed_after(warmup),
        "conflicts": result.conflicts,
        "exits": result.exits,
        "net_speed": result.net_speed_after(warmup),
        "forward_speed": result.forward_speed_after(warmup),
        "trapped": result.trapped,
        "exposure": result.exposure,
        "stuck_at": result.stuck_at,
    }


def flat(row: Row) -> Row:
    """A row for a table, with a column such as `exit_A` for each exit."""
    exits = {f"exit_{letter}": count for letter, count in row.get("exits", {}).items()}
    return {key: value for key, value in row.items() if key != "exits"} | exits
