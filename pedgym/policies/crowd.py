"""Runs in which the whole crowd, or some of it, follows a policy. The rest follow the rule.

A follower's action is drawn from the policy's probabilities with the very number that the rule
would have used for that person and step. So all policies meet the same luck, and a run depends
on its seed alone.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from pedgym.engine.draws import CHOOSE, key_for, pick, uniform
from pedgym.engine.jit import kernel
from pedgym.engine.moves import TURN, TURN_BACK
from pedgym.engine.state import MAX_RADIUS, NOT_A_LEARNER, Array, Floats, Layout, State, world_at
from pedgym.envs.arrays import ArrayEnv
from pedgym.envs.episodes import SKIP, STEP
from pedgym.envs.learners import GroupSource, LearnersSource
from pedgym.envs.reward import Reward
from pedgym.policies.loading import load_policy, rule_of
from pedgym.policies.own import OwnPolicy
from pedgym.rules.step import LOG
from pedgym.scenario import Scenario, ScenarioSource
from pedgym.simulation import Simulation
from pedgym.worlds import People, Worlds

_CELLS_GAINED = Reward(progress=1, leaving=0, time=0, conflict=0, team=0)
_CELLS_IN_A_BATCH = 50_000  # of all its maps together, which also limits the people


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

    seed: int
    finished: bool
    people: int
    conflicts: int
    log: Array  # LOG, a row for each step
    followers: int  # how many there ever were
    followers_log: Array


def simulate(
    scenario: Scenario,
    spec: str,
    seed: int,
    *,
    followers: Followers = EVERYONE,
    keep_trace: bool = False,
) -> Simulation:
    """A run under the policy, from the same start as under the rule."""
    if spec == "tuned":
        from pedgym.policies.tuned import tune  # the search itself makes such runs

        spec = tune(scenario, followers).spec
    if native := _native(scenario, spec, followers):
        return Simulation(native, seed, keep_trace=keep_trace)
    return PolicyRun(scenario, spec, seed, followers)


def run_seeds(
    scenario: Scenario,
    spec: str,
    seeds: Sequence[int],
    followers: Followers = EVERYONE,
    *,
    waits_for_all: bool = True,
) -> list[Run]:
    """The runs that `simulate` gives, but many at once.

    Without `waits_for_all`, a run stops when the followers have left.
    """
    if native := _native(scenario, spec, followers):
        sim = _NetProgressRun(native, seeds[0])
        return [sim.whole_run(seed) for seed in seeds]
    size, runs = max(_CELLS_IN_A_BATCH // (scenario.width * scenario.height), 1), []
    for first in range(0, len(seeds), size):
        batch = seeds[first : first + size]
        runs += _Crowds(scenario, spec, followers, len(batch)).whole_runs(batch, waits_for_all)
    return runs


def _native(scenario: Scenario, spec: str, followers: Followers) -> Scenario | None:
    """The scenario whose own rule does what the policy does, if there is one."""
    rule = rule_of(spec, scenario) if followers.is_everyone else None
    if rule is None or rule.name != scenario.rule.name:
        return None
    return scenario.model_copy(update={"rule": rule})


class _NetProgressRun(Simulation):
    def _build(self, scenario: ScenarioSource, keep_trace: bool) -> Worlds:
        worlds = super()._build(scenario, keep_trace)
        _count_steps_back(worlds)
        return worlds

    def whole_run(self, seed: int) -> Run:
        self.reset(seed)
        result = self.run()
        people, log = result.people, result.history
        return Run(seed, result.finished, people, result.conflicts, log, people, log)


def _count_steps_back(worlds: Worlds) -> None:
    """Under `fang`'s own count, rocking back and forth in a jam would pass for walking."""
    worlds.layout = worlds.layout._replace(forward_only=False)


class _Crowds:
    """Some worlds, stepped together."""

    def __init__(self, scenario: Scenario, spec: str, followers: Followers, worlds: int) -> None:
        self.env = ArrayEnv(
            scenario,
            worlds,
            learners=followers.learners,
            group=followers.group,
            reward=_CELLS_GAINED,
            radius=_radius(scenario, spec),
            autoreset_mode="disabled",
            threads=1,
        )
        self.env.lift_step_limit()  # the callers keep it
        self._policy = load_policy(spec, self.env, seed=0)
        self._moves = np.array(self.env.format.moves)

    def start(self, seeds: Sequence[int]) -> None:
        self.env.order_start(list(seeds))
        self._observations = self.env.play()[0]

    def step(self, going: Array) -> Array:
        """Step the worlds that are `going`. Returns LOG by world, for all and for the followers."""
        core, books = self.env.core, self.env.books
        clock, slots = core.state.clock, books.slots
        acting = slots["active"] & going[:, None]
        chances = np.zeros((*acting.shape, len(self._moves)))
        self._weigh(acting, chances)
        _draw_actions(core.layout, core.state, self._moves, chances, slots)
        logs = np.zeros((2, len(going)), LOG)
        logs["present"] = clock["present"], acting.sum(axis=1)
        progress = clock["progress"].copy()
        # An episode ends with its last learner, but a run goes on.
        books.episodes["order"] = np.where(going, STEP, SKIP)
        self._observations = self.env.play()[0]
        logs["left"] = clock["left"], slots["terminated"].sum(axis=1)
        logs["progress"] = clock["progress"] - progress, slots["reward"].sum(axis=1)
        return logs

    def _weigh(self, acting: Array, chances: Floats) -> None:
        policy, observations = self._policy, self._observations
        if not isinstance(policy, OwnPolicy):
            chances[acting] = policy.probabilities(observations[acting])
            return
        # A matrix product's last digits depend on its size, so foreign code gets a world at a time.
        for w in np.flatnonzero(acting.any(axis=1)):
            chances[w, acting[w]] = policy.probabilities(observations[w, acting[w]])

    def whole_runs(self, seeds: Sequence[int], waits_for_all: bool) -> list[Run]:
        core, episodes = self.env.core, self.env.books.episodes
        _count_steps_back(core)
        self.start(seeds)
        clock, is_endless = core.state.clock, core.layout.has_inflow
        steps: list[Array] = []
        awaited = clock["present"] if waits_for_all else episodes["active"]  # views
        while len(steps) < core.max_steps and (going := (awaited > 0) | is_endless).any():
            steps.append(self.step(going))
        logs = np.array(steps)
        return [
            Run(
                seed=seed,
                finished=not (clock["present"][w] or is_endless),
                people=int(clock["people"][w]),
                conflicts=int(clock["conflicts"][w]),
                log=logs[: clock["step"][w], 0, w].copy(),
                followers=int(episodes["tickets"][w]),
                followers_log=logs[: clock["step"][w], 1, w].copy(),
            )
            for w, seed in enumerate(seeds)
        ]


def _radius(scenario: Scenario, spec: str) -> int | None:
    """How far the observations must reach. None leaves it to the environment."""
    rule = rule_of(spec, scenario)
    return None if rule is None else min(rule.sight(), MAX_RADIUS)


@kernel
def _draw_actions(
    layout: Layout, state: State, moves: Array, chances: Floats, slots: Array
) -> None:
    """Draw among the moves in the map's order, as `rules.step` does."""
    for w in range(len(slots)):
        world = world_at(layout, state, w, 0)
        key, odds = key_for(world, CHOOSE), world.choices.weights[:, 0]
        for index in range(world.clock.present):
            person = world.people[index]
            if person.slot == NOT_A_LEARNER:
                continue
            heading = layout.groups[person.group].heading
            for move in range(len(layout.moves)):
                odds[move] = 0
            for action in range(len(moves)):
                odds[TURN[heading, moves[action]]] = chances[w, person.slot, action]
            chosen = pick(odds, layout.moves, uniform(key, person.id))[0]
            for action in range(len(moves)):
                if moves[action] == TURN_BACK[heading, chosen]:
                    slots[w, person.slot].action = action


class PolicyRun(Simulation):
    """One such world, as a `Simulation`."""

    def __init__(
        self, scenario: Scenario, spec: str, seed: int, followers: Followers = EVERYONE
    ) -> None:
        self._crowds, self._followers = _Crowds(scenario, spec, followers, 1), followers
        super().__init__(scenario, seed)

    def _build(self, scenario: ScenarioSource, keep_trace: bool) -> Worlds:
        return self._crowds.env.core

    def _people(self, records: Array) -> People:
        """Pictures mark the learners, which would hide the groups if everyone were one."""
        people = super()._people(records)
        return replace(people, learners=people.learners & (not self._followers.is_everyone))

    def _start(self, seed: int) -> None:
        self._crowds.start([seed])

    def _advance(self, log: Array) -> None:
        for k in range(len(log)):
            if self.finished:
                return
            log[k] = self._crowds.step(np.ones(1, bool))[0, 0]
