"""From runs to scores and their intervals, after Agarwal et al. (2021)."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.stats import trim_mean

from pedgym.engine.state import Floats
from pedgym.runs.statistics import bootstrap_interval
from pedgym.study.benchmark.tasks import Method

_RESAMPLES, _AT_ONCE = 2000, 100
_NEVER = 1e30  # stands in for the time of a run that was cut off, so that quantiles exist

Statistic = Callable[..., Any]  # of values, along an axis


def scores_of(method: Method, reference: Method) -> Floats:
    """The reference's time over the method's. 0 if it was cut off, or trapped more people."""
    return reference.steps / method.steps * (method.trapped <= reference.trapped)


def row_of(method: Method, reference: Method, rival: Method) -> dict[str, Any]:
    """What the JSON says of a method."""
    scores = scores_of(method, reference)
    measures: dict[str, tuple[Floats, Statistic]] = {
        "score": (scores, np.mean),
        "iqm": (scores, interquartile_mean),
        "finished": (np.isfinite(method.steps).astype(float), np.mean),
        "time_over_rival": (np.minimum(_middle(method) / _middle(rival), _NEVER), np.median),
    }
    return {
        "name": method.name,
        "sees": method.sees,
        "training_steps": method.training_steps,
        "training_seeds": len(scores),
        **{key: _number(of(values.ravel(), axis=0)) for key, (values, of) in measures.items()},
        "ci95": {key: list(map(_number, interval(*one))) for key, one in measures.items()},
        "scores": scores.tolist(),
    }


def interquartile_mean(values: Floats, axis: int) -> Floats:
    """The mean of the middle half."""
    return trim_mean(values, 0.25, axis=axis)


def interval(values: Floats, statistic: Statistic) -> list[float]:
    """The 95 % bootstrap interval of values by training seed, map and run.

    Training seeds and maps are both drawn anew. A drawn training seed plays every drawn map, as a
    trained policy does: drawing it for each map apart would average its luck away.
    """
    trainings, maps = values.shape[:2]
    random, resamples = np.random.RandomState(0), []
    for _ in range(_RESAMPLES // _AT_ONCE):
        rows = random.randint(trainings, size=(_AT_ONCE, trainings, 1))
        columns = random.randint(maps, size=(_AT_ONCE, 1, maps))
        resamples.append(statistic(values[rows, columns].reshape(_AT_ONCE, -1), axis=1))
    return bootstrap_interval(np.concatenate(resamples), maps) or []


def _middle(method: Method) -> Floats:
    """The time of the median run, by training seed and map."""
    return np.sort(method.steps)[..., method.steps.shape[-1] // 2]


def _number(value: Any) -> float | None:
    return float(value) if value < _NEVER**0.5 else None
