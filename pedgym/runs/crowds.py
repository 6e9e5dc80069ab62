"""Runs in which the whole crowd, or some of it, follows a policy. The rest follow the rule."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from pedgym.engine.state import Array
from pedgym.policies.driver import Driver
from pedgym.policies.guides.base import Guide
from pedgym.policies.guides.signals import Signals
from pedgym.policies.specs import Spec, fit, radius_for, wants_smoke
from pedgym.rules.step import LOG
from pedgym.scenario import Scenario, ScenarioSource
from pedgym.scenario.model import MAX_STEPS
from pedgym.sim.simulation import Result, Simulation, result_of
from pedgym.sim.worlds import People, Worlds, WorldView
from pedgym.stepping.learners import GroupSource, LearnersSource
from pedgym.stepping.reward import Reward
from pedgym.stepping.walker_step import SKIP, STEP
from pedgym.stepping.walkers import Stepper

_CELLS_GAINED = Reward(progress=1, leaving=0, time=0, conflict=0, team=0)


@dataclass(frozen=True)
class Followers:
    """Who follows the policy, in the words of the environments' `learners` and `group`."""

    learners: LearnersSource = "all"
    group: GroupSource = None

    @property
    def is_everyone(self) -> bool:
        is_whole = self.learners == "all" or (type(self.learners) is float and self.learners == 1)
        return is_whole and self.group is None


EVERYONE = Followers()


@dataclass(frozen=True, eq=False)
class Run:
    """What happened in a run. Its logs count steps back against the progress, under every rule."""

    result: Result
    own: tuple[int, Array] | None = None  # the followers' number and log. None: as everyone's

    @property
    def log(self) -> Array:
        """A row for each step, as in `Result.history`."""
        return self.result.net_history

    @property
    def followers(self) -> int:
        """How many there ever were."""
        return self.result.people if self.own is None else self.own[0]

    @property
    def followers_log(self) -> Array:
        return self.log if self.own is None else self.own[1]


class Crowds:
    """Some worlds, stepped together."""

    def __init__(self, scenario: Scenario, spec: Spec, followers: Followers, worlds: int) -> None:
        self.followers = followers
        self.env = Stepper(
            scenario,
            worlds,
            learners=followers.learners,
            group=followers.group,
            reward=_CELLS_GAINED,
            radius=radius_for(spec, scenario),
            smoke=wants_smoke(spec),
            autoreset_mode="disabled",
            threads=1,
        )
        self.env.lift_step_limit()  # the callers keep it
        self._driver = Driver(fit(spec, self.env))
        self._guidance: tuple[Guide, Signals] | None = None

    def let_guide(self, guide: Guide, interval: float) -> None:
        self._guidance = guide, Signals(self.env.core, interval)

    def start(self, seeds: Sequence[int]) -> None:
        self.env.order_start(list(seeds))
        self._shown = self.env.play()

    def step(self, going: Array) -> Array:
        """Step the worlds that are `going`. Returns LOG by world, for all and for the followers."""
        core, books = self.env.core, self.env.books
        clock, slots = core.state.clock, books.slots
        if self._guidance:
            guide, signals = self._guidance
            if due := np.flatnonzero(going & (clock["step"] % signals.steps == 0)).tolist():
                signals.consult(guide, due)
        acting = slots["active"] & going[:, None]
        headings = core.layout.groups["heading"][slots["group"][acting]]
        people = np.nonzero(acting)[0], slots["id"][acting], headings
        shown = (array[acting] for array in self._shown)
        slots["action"][acting] = self._driver.actions(clock, *people, *shown)
        logs = np.zeros((2, len(going)), LOG)
        logs["present"] = clock["present"], acting.sum(axis=1)
        progress, retreat = clock["progress"].copy(), clock["retreat"].copy()
        # An episode ends with its last learner, but a run goes on.
        books.episodes["order"] = np.where(going, STEP, SKIP)
        self._shown = self.env.play()
        logs["left"] = clock["left"], slots["terminated"].sum(axis=1)
        logs["progress"] = clock["progress"] - progress, slots["reward"].sum(axis=1)
        logs["retreat"][0] = clock["retreat"] - retreat
        return logs

    def whole_runs(self, seeds: Sequence[int], steps: int | None, waits_for_all: bool) -> list[Run]:
        core, episodes = self.env.core, self.env.books.episodes
        limit = (
            core.max_steps if steps is None else min(steps, core.scenario.max_steps or MAX_STEPS)
        )
        self.start(seeds)
        views = [WorldView(core, w) for w in range(len(seeds))]
        clock, is_endless = core.state.clock, core.layout.has_inflow
        made: list[Array] = []
        while len(made) < limit:
            going = ~clock["finished"] & ((episodes["active"] > 0) | (waits_for_all or is_endless))
            if not going.any():
                break
            made.append(self.step(going))
        logs = np.array(made, LOG).reshape(len(made), 2, len(seeds))
        return [
            Run(
                result_of(view, logs[:, 0, w]),
                (int(episodes["tickets"][w]), logs[: view.steps, 1, w].copy()),
            )
            for w, view in enumerate(views)
        ]


class PolicyRun(Simulation):
    """One such world, as a `Simulation`."""

    def __init__(self, crowds: Crowds, seed: int | None) -> None:
        self._crowds = crowds
        super().__init__(crowds.env.scenario, seed)

    def _build(self, scenario: ScenarioSource, keep_trace: bool) -> Worlds:
        return self._crowds.env.core

    def _people(self, records: Array) -> People:
        """Pictures mark the learners, which would hide the groups if everyone were one."""
        people = super()._people(records)
        return replace(people, learners=people.learners & (not self._crowds.followers.is_everyone))

    def _start(self, seed: int) -> None:
        self._crowds.start([seed])

    def _advance(self, log: Array) -> None:
        for k in range(len(log)):
            if self.finished:
                return
            log[k] = self._crowds.step(np.ones(1, bool))[0, 0]
