"""A map's unguided time: the unit of version 1's rewards, and a third of its step limit."""

from functools import partial

import numpy as np

from pedgym.runs.trials import Trial
from pedgym.runs.tuned import FIRST_SEED
from pedgym.sim.prepared import PreparedMap
from pedgym.stepping.signs.control import ways_of

_SEEDS, _PATIENCE = range(FIRST_SEED, FIRST_SEED + 3), 3
_SURE = 1.5  # an episode may last this many estimates, whatever the runs would show
_SAMPLED_CELLS = 500  # of a group's start


def set_unguided_time(prepared: PreparedMap, trial: Trial, is_kept: bool, is_cut: bool) -> None:
    """The runs cost more than an episode. So a map that is not kept gets an estimate as its unit,
    and makes them only if its episode lasts long. Unless it `is_cut`, the step limit stays.
    """
    most = prepared.max_steps
    prepared.unguided_steps = _measured(trial) if is_kept else _estimated(prepared)
    if is_cut and is_kept:
        prepared.max_steps = min(most, _PATIENCE * prepared.unguided_steps)
    elif is_cut:
        least = min(most, int(_SURE * prepared.unguided_steps))
        prepared.limit_later(least, partial(_limit, trial, least, most))


def _limit(trial: Trial, least: int, most: int) -> int:
    return min(max(_PATIENCE * _measured(trial), least), most)


def _measured(trial: Trial) -> int:
    return max(1, *(run.result.steps for run in trial.runs(_SEEDS)))


def _estimated(prepared: PreparedMap) -> int:
    """The latest start, and the longest walk and queue if all take their nearest known exit."""
    layout, ways = prepared.layout, ways_of(prepared)
    groups = layout.groups[layout.groups["heading"] == 0]
    queues, walk = np.zeros(len(ways.exits)), 0.0
    for group in groups:
        first, end = group["given" if group["given"][1] > group["given"][0] else "start"]
        cells = layout.starts[first : end : (end - first) // _SAMPLED_CELLS + 1]
        far = layout.static[ways.routes[:, None], cells]
        far[int(group["knows"] or group["exits"]) >> ways.exits & 1 == 0] = np.inf
        people = (group["count"] + group["arrivals"]) / max(len(cells), 1)
        queues += people * np.bincount(far.argmin(axis=0), minlength=len(queues))
        longest = np.nan_to_num(far.min(axis=0), posinf=0).max(initial=0)
        walk = max(walk, longest / (group["pace"].mean() or 1))
    queue = prepared.scenario.in_steps((queues / ways.flows).max())
    return int(groups["delay"].max() + groups["arrive_at"].max() + walk + queue) + 1
