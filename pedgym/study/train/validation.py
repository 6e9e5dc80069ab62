"""Scoring a policy during training: on time, or on speed where nobody finishes. Never on reward."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from pedgym.envs.arrays import ArrayEnv
from pedgym.policies import Policy
from pedgym.policies.specs import as_spec
from pedgym.runs.followers import Followers
from pedgym.runs.many import Job, Order, run_all
from pedgym.runs.scores import followers_inside
from pedgym.runs.trials import Trial
from pedgym.scenario import Scenario
from pedgym.scenario.plan import is_evacuation
from pedgym.stepping.learners import LearnersSource

FIRST_VALIDATION_SEED = 2**61

_PEOPLE = 1200  # in all runs together
_MOST_RUNS = 128
_PEOPLE_ON_A_MAP = 250  # at least, in its runs together: a rare gridlock must show
_STEPS_FOR_SPEED = 300
_PATIENCE = 3  # a run is cut off at this many times the rule's longest


@dataclass(frozen=True)
class Score:
    is_time: bool
    # The mean steps until the last learner is out, a run cut off counting with its limit.
    # Or the cells that a learner gains per step, those that it steps back counting against it.
    value: float
    finished: float = 1.0  # the share of the runs
    stranded: float = 0.0  # the share of the learners who were still inside when cut off

    def beats(self, other: "Score") -> bool:
        if self.is_time:
            mine, theirs = ((-one.finished, one.stranded, one.value) for one in (self, other))
            return mine < theirs
        return self.value > other.value

    def __str__(self) -> str:
        if not self.is_time:
            return f"{self.value:.3f} cells a step"
        cut_off = (
            f" ({1 - self.finished:.0%} of runs cut off, {self.stranded:.1%} of people inside)"
        )
        return f"{self.value:,.1f} steps{cut_off * (self.finished < 1)}"


class Validation:
    """The same runs each time, on seeds that training never draws."""

    def __init__(
        self, scenarios: Sequence[Scenario], learners: LearnersSource, radius: int | None = None
    ) -> None:
        self._envs = [
            ArrayEnv(scenario, learners=learners, radius=radius) for scenario in scenarios
        ]
        self._is_timed, self._orders = is_evacuation(scenarios[0]), []
        people = np.mean([max(e.maps.first.capacity // 10, e.slots) for e in self._envs])
        runs = max(_PEOPLE // len(scenarios), _PEOPLE_ON_A_MAP) // people
        seeds = range(
            FIRST_VALIDATION_SEED, FIRST_VALIDATION_SEED + int(np.clip(runs, 1, _MOST_RUNS))
        )
        for env in self._envs:
            # Where learners must first arrive, a short run might hold none.
            is_short = not self._is_timed and env.learners.initial
            limit = min(_STEPS_FOR_SPEED, env.max_steps) if is_short else None
            trial = Trial(env.scenario, limit, followers=Followers(learners), waits_for_all=False)
            self._orders.append(Order(trial, seeds, _totals))
        by_rule = run_all(self._orders)
        self.rule = self._score(by_rule)
        if self._is_timed:
            limits = (
                min(_PATIENCE * max(steps for steps, *_ in runs), env.max_steps)
                for runs, env in zip(by_rule, self._envs, strict=True)
            )
            self._orders = [
                _with(order, steps=limit) for order, limit in zip(self._orders, limits, strict=True)
            ]

    def score(self, policy_for: Callable[[ArrayEnv], Policy]) -> Score:
        pairs = zip(self._orders, self._envs, strict=True)
        orders = [_with(order, policy=as_spec(policy_for(env))) for order, env in pairs]
        return self._score(run_all(orders))

    def _score(self, totals: list[list[Any]]) -> Score:
        steps, inside, learners, cells, actions = np.concatenate(totals).T
        if self._is_timed:
            stranded = float(inside.sum() / max(learners.sum(), 1))
            return Score(True, float(steps.mean()), float((inside == 0).mean()), stranded)
        return Score(False, float(cells.sum() / max(actions.sum(), 1)))


def _with(order: Order, **changes: Any) -> Order:
    return replace(order, trial=replace(order.trial, **changes))


def _totals(job: Job) -> list[tuple[int, int, int, float, int]]:
    """By run: its steps, the learners inside and in all, the cells they gained, their actions."""
    totals = []
    for run in job.runs():
        cells, actions = (run.followers_log[key].sum() for key in ("progress", "present"))
        totals.append((run.result.steps, followers_inside(run), run.followers, cells, actions))
    return totals
