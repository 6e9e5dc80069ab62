"""Improving a guide's numbers by an evolution strategy (Salimans et al. 2017).

A whole run is judged at once, since one sign's choice shows only many seconds later,
among dozens of others. Each random change is tried with both signs on the same building and seed.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from pedgym.engine.state import Floats
from pedgym.policies.specs import Spec
from pedgym.runs.many import Job, Order, run_all
from pedgym.runs.trials import Trial
from pedgym.sim.simulation import Result
from pedgym.study.train import FIRST_TRAINING_SEED

PAIRS = 48  # of runs in a round

_WEIGHT_OF_EXPOSURE = 0.25
_LOSS_OF_A_TRAPPED_PERSON = 3.0  # as though the run took twenty times as long
_LARGEST_DIFFERENCE = 2.5  # times the typical one: a rare jam must not steer a whole round
_MOMENTUM = 0.7


def loss_of(result: Result) -> float:
    """The logarithm of the time, and a part of that of the person-seconds plus the exposure.

    Trapping people ends a run early, which must not count as a gain.
    """
    steps = max(result.steps, 1) * (1 if result.finished else 2)
    burden = result.updates * result.seconds / max(result.steps, 1) + result.exposure
    loss = math.log(steps) + _WEIGHT_OF_EXPOSURE * math.log1p(burden)
    return loss + _LOSS_OF_A_TRAPPED_PERSON * result.trapped


def losses(job: Job) -> list[float]:
    return [*map(loss_of, job.results())]


def evolve(
    guide_at: Callable[[Floats], Spec], size: int, trials: Sequence[Trial], rounds: int, seed: int
) -> Iterator[Floats]:
    """Yield the point after each round. It starts at 0, and 1 is a sensible change to a number."""
    random = np.random.default_rng(seed)
    point, drift = np.zeros(size), np.zeros(size)
    for done in range(rounds):
        changes = random.standard_normal((PAIRS, size))
        places = random.integers(len(trials), size=PAIRS).tolist()
        seeds = (FIRST_TRAINING_SEED + random.integers(2**60, size=PAIRS)).tolist()
        orders = [
            Order(replace(trials[place], guide=guide_at(point + sign * change)), [own], losses)
            for change, place, own in zip(changes, places, seeds, strict=True)
            for sign in (1, -1)
        ]
        differences = np.reshape(run_all(orders), (PAIRS, 2)) @ [1, -1]
        typical = max(float(np.abs(differences).mean()), 1e-9)
        pull = (differences / typical).clip(-_LARGEST_DIFFERENCE, _LARGEST_DIFFERENCE)
        drift = _MOMENTUM * drift + (1 - _MOMENTUM) * (pull @ changes) / PAIRS
        point = point - (1 - 0.9 * done / rounds) * drift
        yield point
