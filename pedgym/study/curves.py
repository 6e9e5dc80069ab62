"""The evacuation curve of many runs."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pedgym.engine.state import Floats
from pedgym.measures import evacuation_curve
from pedgym.sim.simulation import Result

_POINTS = 120


@dataclass(frozen=True, eq=False)  # so that it is its own key in the cache of charts
class Band:
    """The evacuation curve: the people who are out, in the runs' mean and in 9 runs of 10."""

    seconds: Floats
    low: Floats
    mean: Floats
    high: Floats


def band_of(results: Sequence[Result]) -> Band | None:
    """None if nobody left."""
    curves = [evacuation_curve(result) for result in results]
    if not any(out[-1] for _, out in curves):
        return None
    end = max(times[out.argmax()] for times, out in curves)  # when the last one left
    seconds = np.linspace(0, end, _POINTS)
    people = np.array([np.interp(seconds, *curve) for curve in curves])
    low, high = np.percentile(people, [5, 95], axis=0)
    return Band(seconds, low, people.mean(axis=0), high)
