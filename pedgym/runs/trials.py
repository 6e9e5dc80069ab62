"""A trial: everything about a run but its seed. And a run as a row of a table."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import nullcontext
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any

from pedgym.arguments import as_seed
from pedgym.errors import PedgymError
from pedgym.policies.control import GuideController, WalkerController
from pedgym.policies.specs import GUIDES, Spec, fit, format_of, rule_of, signed_for, user_code
from pedgym.policies.user_code import UserCode
from pedgym.runs.followers import EVERYONE, FollowerLog, Followers, Run
from pedgym.runs.pool import borrowed
from pedgym.scenario import Scenario
from pedgym.sim.counting import PatchCounter, check_counted
from pedgym.sim.prepared import PreparedMap
from pedgym.sim.runner import Controller, Runner
from pedgym.sim.simulation import Result, Simulation, result_of
from pedgym.sim.worlds import Worlds
from pedgym.stepping.fitting import Target
from pedgym.stepping.observation import window_tables
from pedgym.stepping.signs.control import INTERVAL, checked_interval, supply_ways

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
    guide: Spec | None = None  # sets the signs; `pedgym.runs.loading.guided` makes one
    interval: float | None = None  # seconds between its decisions. None: as the guide states
    count: str = ""  # the letters of the patches at which people are counted

    def __post_init__(self) -> None:
        if self.count != "":
            check_counted(self.scenario, self.count)
        if self.guide is not None:
            object.__setattr__(self, "scenario", signed_for(self.guide, self.scenario))
        if self.interval is not None:
            checked_interval(self.interval)

    @property
    def is_native(self) -> bool:
        """Whether the engine makes a run by itself, with no policy asked between the steps."""
        return self._native is not None

    @property
    def is_foreign(self) -> bool:
        """Whether a run calls a user's own code."""
        return self._user is not None or self._guide_user is not None

    @property
    def is_central(self) -> bool:
        """Whether the walkers' policy has looked at a whole world, in the runs so far."""
        return self._user.is_central if self._user else self.policy == "planner"

    @property
    def batch_size(self) -> int:
        """How many worlds are stepped together under a policy."""
        if self._user and not self._user.decides:
            return 1  # a function is called for each world or person anyway
        cells = self.scenario.width * self.scenario.height
        return min(max(_CELLS_IN_A_BATCH // cells, 1), _MOST_IN_A_BATCH)

    def prepared(self, keep_trace: bool = False) -> PreparedMap:
        """The map, with all that the trial's controllers need of it."""
        prepared = PreparedMap(self._native or self.scenario, keep_trace or not self.is_native)
        prepared.supply(observe_walkers=None)
        if not self.is_native:
            target = self._target(prepared)
            tables = window_tables(prepared.layout, target.format)
            prepared.supply(observe_walkers=tables, count_followers=target.learners)
        if self.guide is not None:
            supply_ways(prepared)
        return prepared

    def walkers(self, prepared: PreparedMap) -> WalkerController:
        policy = fit(self._user or self.policy or "rule", self._target(prepared))
        return WalkerController(policy, of_learners=not self.followers.is_everyone)

    def simulation(
        self, seed: int | None, keep_trace: bool = False, controllers: Sequence[Controller] = ()
    ) -> Simulation:
        """One run, at its start. `controllers` join its own."""
        runner = self._runner(1, keep_trace)
        runner.controllers += controllers
        return Simulation.of(runner, seed)

    def simulations(
        self, seeds: Sequence[int], idle: list[Simulation] | None = None
    ) -> Iterator[Simulation]:
        """One simulation, started anew for each seed. It is borrowed from `idle`."""
        with borrowed([] if idle is None else idle, lambda: self.simulation(0)) as sim:
            for seed in seeds:
                sim.reset(seed)
                yield sim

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
                made = self._together(batch)
            yield from made

    def row(self, result: Result) -> Row:
        """`row_of`, with the conditions that no table should leave out."""
        return row_of(result, self.warmup) | {"friction": self.scenario.friction}

    def _together(self, seeds: Sequence[int]) -> list[Run]:
        runner = self._runner(len(seeds), waits_for_all=self.waits_for_all)
        runner.start([as_seed(seed) for seed in seeds])
        runner.advance(runner.worlds.maps[0].end_of(0, self.steps))
        results = [result_of(runner, w) for w in range(len(seeds))]
        own = next((one for one in runner.controllers if isinstance(one, FollowerLog)), None)
        return [Run(one, own.of(w, one.steps) if own else None) for w, one in enumerate(results)]

    def _runner(self, worlds: int, keep_trace: bool = False, waits_for_all: bool = True) -> Runner:
        prepared, controllers = self.prepared(keep_trace), list[Controller]()
        if self.count:
            controllers.append(PatchCounter(self.scenario, self.count, worlds))
        if not self.followers.is_everyone:
            controllers.append(
                FollowerLog(worlds, not (waits_for_all or prepared.layout.has_inflow))
            )
        if (spec := self._guide_user or self.guide) is not None:
            guide = fit(spec, self.scenario, GUIDES)
            interval = self.interval or guide.interval or INTERVAL
            controllers.append(GuideController(guide, prepared, interval))
        if not self.is_native:
            controllers.append(self.walkers(prepared))
        return Runner(Worlds(prepared, worlds), controllers)

    def _target(self, prepared: PreparedMap) -> Target:
        form = format_of(self._user or self.policy or "rule", self.scenario)
        return Target.of(prepared, form, self.followers.learners, self.followers.group)

    def __getstate__(self) -> dict[str, Any]:
        return {field.name: getattr(self, field.name) for field in fields(self)}

    @cached_property
    def _user(self) -> UserCode | None:
        """Found once, so that saving the user's file in the middle of a study changes nothing."""
        return user_code(self.policy)

    @cached_property
    def _guide_user(self) -> UserCode | None:
        return user_code(self.guide, GUIDES)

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


def check_warmup(warmup: int, max_steps: int, name: str) -> None:
    if warmup >= max_steps:
        raise PedgymError(
            f"a warm-up of {warmup:,} leaves none of the {max_steps:,} steps of "
            f"{name or 'the scenario'}. Shorten it, or allow more steps."
        )


def row_of(result: Result, warmup: int = 0) -> Row:
    """A run as `run`, `sweep` and `compare` report it: in JSON, CSV and data frames."""
    speed = result.mean_speed_after(warmup)
    return {
        "seed": result.seed,
        "steps": result.steps,
        "seconds": result.seconds,
        "people": result.people,
        "evacuated": result.evacuated,
        "finished": result.finished,
        "mean_speed": speed,
        "conflicts": result.conflicts,
        "exits": result.exits,
        "net_speed": speed if result.retreats is None else result.net_speed_after(warmup),
        "forward_speed": result.forward_speed_after(warmup),
        "trapped": result.trapped,
        "exposure": result.exposure,
        "stuck_at": result.stuck_at,
        "turned_away": result.turned_away,
        **({"floor_seconds": result.floor_seconds} if len(result.floor_seconds) > 1 else {}),
        **({"counts": result.counts} if result.counts else {}),
    }


def flat(row: Row) -> Row:
    """A row for a table, with a column such as `exit_A` for each exit."""
    columns = {f"exit_{letter}": count for letter, count in row.get("exits", {}).items()}
    columns |= {f"floor_{k}_seconds": time for k, time in enumerate(row.get("floor_seconds", ()))}
    for letter, count in row.get("counts", {}).items():
        columns |= {f"{key}_{letter}": count[key] for key in ("people", "flow")}
    nested = "exits", "floor_seconds", "counts"
    return {key: value for key, value in row.items() if key not in nested} | columns


def newest_last(columns: Iterable[str]) -> list[str]:
    """Each once. Columns keep their places from one release to the next."""
    return sorted(dict.fromkeys(columns), key=lambda column: column == "turned_away")
