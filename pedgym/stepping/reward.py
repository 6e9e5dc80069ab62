"""What a learner is paid for."""

import dataclasses
import math
from collections.abc import Callable, Mapping
from numbers import Real
from typing import Any

import numpy as np

from pedgym.engine.state import Array
from pedgym.errors import PedgymError, suggest
from pedgym.scenario import Scenario


@dataclasses.dataclass(frozen=True, kw_only=True)
class Reward:
    """The weights of a step's reward: progress × cells gained + leaving − time − penalties.

    Attributes:
        progress: Paid for each cell gained towards the exit, or along the heading.
        leaving: Paid in the step onto the exit.
        time: Charged in every step.
        conflict: Charged in a step in which someone else wanted the same cell, whoever got it.
        team: Blends the result with the mean over the world's learners: 0 is selfish, and at 1 all
            get the same.
        exposure: Charged for smoke: for each unit of extinction (1/m) × seconds.
        common: All learners get one reward: `time` is charged once a step, and the rest is summed
            over them and divided by their number so far. If some end trapped, `time` is charged
            for every step up to the limit.
    """

    progress: float = 0.1
    leaving: float = 0.5
    time: float = 0.01
    conflict: float = 0.0
    team: float = 0.0
    exposure: float = 0.0
    common: bool = False

    def __post_init__(self) -> None:
        for name, weight in dataclasses.asdict(self).items():
            if not isinstance(weight, Real) or not math.isfinite(weight):
                raise PedgymError(f"the reward's {name} must be a finite number, not {weight!r}.")
        if not 0 <= self.team <= 1:
            raise PedgymError(f"the reward's team must be from 0 to 1, not {self.team}.")
        if self.common not in (True, False) or (self.common and self.team):
            raise PedgymError("the reward's common must be True or False, and not go with team.")


@dataclasses.dataclass(frozen=True, eq=False)
class Moves:
    """What a reward function gets: a row for each learner that acted in a step, of all worlds.

    The function returns a reward for each row, or one number for all.

    Attributes:
        gained: Cells towards its exit, or along its heading. Negative for a step back.
        left: Whether it stepped onto its exit.
        conflict: Whether someone else wanted the same cell, whoever got it.
        position: Its cell after the step, (n, 2) as x, y.
        id: The person's id within its episode.
        group: The index of its group.
        world: The index of its world.
        exposure: The smoke's extinction on its cell (1/m) × the step's seconds. 0 for a leaver.
    """

    gained: Array
    left: Array
    conflict: Array
    position: Array
    id: Array
    group: Array
    world: Array
    exposure: Array


RewardFunction = Callable[[Moves], Any]
RewardSource = Reward | str | Mapping[str, float] | RewardFunction | None

_EVACUATING = Reward()
_WALKING = Reward(progress=1.0, leaving=0.0, time=0.0)


def resolve_reward(source: RewardSource, scenario: Scenario) -> Reward:
    """The weights for a name, or for changes to the scenario's default."""
    if isinstance(source, Reward):
        return source
    if callable(source):  # it is called after the step, and its answer replaces the weights'
        return _EVACUATING
    default = _WALKING if all(group.heading for group in scenario.groups) else _EVACUATING
    named: dict[str, dict[str, float]]
    named = {"selfish": {}, "polite": {"conflict": default.progress}, "team": {"team": 1.0}}
    named["common"] = {"common": True, "time": _EVACUATING.time}
    if isinstance(source, str):
        if source not in named:
            raise PedgymError(f'there is no reward "{source}". {suggest(source, named)}')
        source = named[source]
    if not isinstance(source, Mapping | None):
        raise PedgymError(
            f"a reward is a name, a dict of weights, a Reward or a function, not {source!r}."
        )
    weights = dataclasses.asdict(default)
    for name in source or {}:
        if name not in weights:
            raise PedgymError(f'a reward has no weight "{name}". {suggest(name, weights)}')
    return dataclasses.replace(default, **(source or {}))  # type: ignore[arg-type]


def checked_rewards(answer: Any, count: int) -> Array:
    """What a reward function returned, as a number for each learner. One number serves all."""
    rewards = np.asarray(answer)
    if rewards.dtype.kind not in "biuf" or rewards.shape not in ((), (count,)):
        what = f"the shape {rewards.shape}" if rewards.dtype.kind in "biuf" else repr(answer)[:80]
        raise PedgymError(
            f"the reward function returned {what} for {count} learners. "
            "Return a number for each, or one for all."
        )
    if not np.isfinite(rewards).all():
        raise PedgymError("the reward function returned NaN or infinity. Return finite numbers.")
    return rewards
