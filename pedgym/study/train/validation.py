"""Scoring a policy during training: on time, or on speed where nobody finishes. Never on reward."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from pedgym.engine.state import Array
from pedgym.envs.arrays import ArrayEnv
from pedgym.envs.learners import LearnersSource
from pedgym.envs.reward import Reward
from pedgym.policies import Policy, load_policy
from pedgym.scenario import Scenario
from pedgym.scenario.plan import is_evacuation

FIRST_VALIDATION_SEED = 2**61

_CELLS_GAINED = Reward(progress=1.0, leaving=0.0, time=0.0)
_PEOPLE = 1200  # in all worlds together
_MOST_WORLDS = 128
_STEPS_FOR_SPEED = 300
_PATIENCE = 3  # a run is cut off at this many times the rule's longest


@dataclass(frozen=True)
class Score:
    is_time: bool
    # The mean steps until the last learner is out, a run cut off counting with its limit.
    # Or the cells that a learner gains per step, those that it steps back counting against it.
    value: float
    finished: float = 1.0  # the share of the runs

    def beats(self, other: "Score") -> bool:
        if self.is_time:
            return (-self.finished, self.value) < (-other.finished, other.value)
        return self.value > other.value

    def __str__(self) -> str:
        if not self.is_time:
            return f"{self.value:.3f} cells a step"
        cut_off = f" ({1 - self.finished:.0%} of runs cut off)" if self.finished < 1 else ""
        return f"{self.value:,.1f} steps{cut_off}"


class Validation:
    """The same runs each time, on seeds that training never draws."""

    def __init__(self, scenarios: Sequence[Scenario], learners: LearnersSource) -> None:
        self._envs = [_environment(one, learners, len(scenarios)) for one in scenarios]
        self._is_timed = is_evacuation(scenarios[0])
        if not self._is_timed:
            for env in self._envs:
                env.limit_episodes(_STEPS_FOR_SPEED)
        self.rule = self.score(lambda env: load_policy("rule", env))
        if self._is_timed:
            for env in self._envs:
                env.limit_episodes(_PATIENCE * int(env.statistics()["steps"].max()))

    def score(self, policy_for: Callable[[ArrayEnv], Policy]) -> Score:
        runs = [_play(env, policy_for(env)) for env in self._envs]
        steps, cut_off, cells, actions = np.concatenate(runs, axis=1)
        if self._is_timed:
            return Score(True, float(steps.mean()), float(1 - cut_off.mean()))
        return Score(False, float(cells.sum() / max(actions.sum(), 1)))


def _environment(scenario: Scenario, learners: LearnersSource, maps: int) -> ArrayEnv:
    single = ArrayEnv(scenario, learners=learners)
    people = max(single.core.state.people.shape[1] // 10, single.slots)
    return ArrayEnv(
        scenario,
        int(np.clip(_PEOPLE // (people * maps), 1, _MOST_WORLDS)),
        learners=learners,
        reward=_CELLS_GAINED,
        autoreset_mode="disabled",
        skip_idle_steps=True,
        threads=1,
    )


def _play(env: ArrayEnv, policy: Policy) -> Array:
    """By world: its steps, whether it was cut off, the cells gained and the actions taken."""
    policy.seed(FIRST_VALIDATION_SEED)
    now = env.reset(FIRST_VALIDATION_SEED)
    actions, totals = np.zeros(now.active.shape, np.int64), np.zeros((3, env.worlds))
    while (active := now.active).any():
        actions[active] = policy(now.observations[active])
        now = env.step(actions)
        totals += now.truncated.any(axis=1), now.rewards.sum(axis=1), active.sum(axis=1)
    return np.vstack([now.statistics["steps"], totals])
