"""Training a guide: a small network that corrects the estimates of `quickest`."""

import time
from collections.abc import Generator, Mapping
from dataclasses import dataclass, replace
from itertools import cycle
from typing import Any

import numpy as np

from pedgym.engine.state import Floats
from pedgym.errors import ScenarioError
from pedgym.policies.guides.network import OUTPUTS, GuideNetwork
from pedgym.policies.guides.quickest import CostWeights
from pedgym.policies.guides.trained import TrainedGuide
from pedgym.policies.specs import Spec
from pedgym.runs.many import Job, Order, run_all
from pedgym.runs.trials import Trial
from pedgym.scenario import Scenario, load_scenario
from pedgym.scenario.families import family_named, members_of
from pedgym.scenario.families.venue import CROWDS, VENUE
from pedgym.scenario.plan import Plan, is_evacuation
from pedgym.stepping.signs.table import FEATURES
from pedgym.study.train import FIRST_TRAINING_SEED
from pedgym.study.train.evolution import PAIRS, evolve, loss_of

_USUAL_RUNS = {True: 20_000, False: 6_000}  # for a family, and for one map
_TRAINING_MAPS, _VALIDATION_MAPS, _VALIDATION_RUNS = 90, 30, 120
_MIX = "seeing", "blind", "seeing", "all-knowing"  # the crowds of the venues, in turn
_VALIDATIONS, _FULL_EFFORT, _LEAST_EFFORT = 8, 6_000, 0.3
_MIXED_UNITS = 6  # besides one unit for each feature
# What a sensible change of a weight is: of the first layer, and towards each output.
_HIDDEN_CHANGE, _OUTPUT_CHANGES = 0.03, (0.25, 0.1, 0.1)


@dataclass(frozen=True)
class GuideScore:
    """Means over the validation runs."""

    loss: float
    seconds: float
    exposure: float  # for each person

    def __str__(self) -> str:
        return f"{self.seconds:,.1f} s" + f", exposure {self.exposure:,.1f}" * (self.exposure > 0)


@dataclass(frozen=True)
class GuideCheckpoint:
    runs: int  # of training so far
    trained: TrainedGuide
    score: GuideScore
    is_best: bool  # so far, `quickest` included

    @property
    def point(self) -> tuple[float, float, bool]:
        """As `Checkpoint.point`."""
        return self.runs, self.score.seconds, False

    def __str__(self) -> str:
        return f"After {self.runs:>7,} runs: {self.score}"


class GuideTraining:
    """On one scenario, or on maps of a family. Validation has maps and seeds of its own."""

    def __init__(
        self,
        source: str,
        changes: Mapping[str, Any],
        seed: int,
        command: str,
        runs: int | None = None,
    ) -> None:
        if members_of(source):
            raise ScenarioError(f"{source} is a test set. Train on {source.removesuffix('-test')}.")
        is_family = family_named(source) is not None
        self._runs = runs or _USUAL_RUNS[is_family]
        # A short training would otherwise spend most of its time on preparing and validating.
        self._effort = float(np.clip(self._runs / _FULL_EFFORT, _LEAST_EFFORT, 1))
        count = round(self._effort * (_TRAINING_MAPS + _VALIDATION_MAPS))
        names = [f"{source}-{k}" for k in range(count)] if is_family else [source]
        crowds = cycle([CROWDS[kind] for kind in _MIX] if source == VENUE.name else [{}])
        loaded = (load_scenario(name, {**next(crowds), **changes}) for name in names)
        maps = list(filter(_has_a_choice, loaded))
        if not maps:
            raise ScenarioError(
                f"{source}: a guide needs a crowd that leaves, with several exits to choose from."
            )
        trials = [Trial(one, guide="none") for one in maps]
        cut = len(trials) * _TRAINING_MAPS // (_TRAINING_MAPS + _VALIDATION_MAPS)
        self._training, self._validation = trials[:cut] or trials, trials[cut:]
        self.name = source if is_family else maps[0].name
        self._seed, self._command = seed, command
        mixed = np.random.default_rng(seed).standard_normal((_MIXED_UNITS, len(FEATURES)))
        mixed = np.column_stack([mixed / 2, -mixed.sum(axis=1) / 6])  # at the bend for a usual row
        self._hidden = np.concatenate([np.eye(len(FEATURES), len(FEATURES) + 1), mixed])
        self.unguided, self.quickest = self._score("none"), self._score("quickest")
        self._size = self._hidden.size + len(self._hidden) * OUTPUTS
        self.start = GuideCheckpoint(0, self._at(np.zeros(self._size)), self.quickest, True)

    def run(self, minutes: float | None = None) -> Generator[GuideCheckpoint, None, None]:
        """Train from `start`, which is `quickest`, and yield after each validation."""
        best, size = self.quickest, self._size
        rounds, began = -(-self._runs // (2 * PAIRS)), time.monotonic()
        checks = round(self._effort * _VALIDATIONS)
        points = evolve(lambda at: self._at(at).guide(), size, self._training, rounds, self._seed)
        for done, point in enumerate(points, 1):
            is_late = minutes is not None and time.monotonic() - began > 60 * minutes
            if is_late or done * checks // rounds > (done - 1) * checks // rounds:
                trained = self._at(point)
                score = self._score(trained.guide())
                yield GuideCheckpoint(2 * PAIRS * done, trained, score, score.loss < best.loss)
                best = min(best, score, key=lambda one: one.loss)
            if is_late:
                return

    def _at(self, point: Floats) -> TrainedGuide:
        first, second = np.split(point, [self._hidden.size])
        hidden = self._hidden + _HIDDEN_CHANGE * first.reshape(self._hidden.shape)
        network = GuideNetwork(hidden, second.reshape(-1, OUTPUTS) * _OUTPUT_CHANGES)
        return TrainedGuide(network, CostWeights(), self._command)

    def _score(self, guide: Spec) -> GuideScore:
        each = max(round(self._effort * _VALIDATION_RUNS) // len(self._validation), 1)
        seeds = range(FIRST_TRAINING_SEED - each, FIRST_TRAINING_SEED)
        orders = [Order(replace(trial, guide=guide), seeds, _scores) for trial in self._validation]
        return GuideScore(*np.mean(run_all(orders), axis=(0, 1)).tolist())


def _has_a_choice(scenario: Scenario) -> bool:
    return is_evacuation(scenario) and any(len(exits) > 1 for exits in Plan(scenario).exit_sets)


def _scores(job: Job) -> list[tuple[float, float, float]]:
    return [(loss_of(one), one.seconds, one.exposure / one.people) for one in job.results()]
