"""How to train, and what works for each kind of task."""

import shlex
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

from pedgym.arguments import whole_number
from pedgym.engine.state import MAX_RADIUS
from pedgym.errors import PedgymError, suggest
from pedgym.policies.trained import Task
from pedgym.scenario.changes import parse_value
from pedgym.stepping.reward import RewardSource

_MOST_LAYERS, _WIDEST_LAYER = 8, 1024  # which a policy's file can hold


def _flag(name: str) -> str:
    return "--" + name.replace("_", "-")


@dataclass(frozen=True)
class Settings:
    teacher: str | None = None  # whose moves are imitated. None: PPO learns from the reward
    reward: str = "conflict=0.5"  # as on the command line
    # The share of a learner's reward that is replaced by the mean of those whom it sees.
    neighbours: float = 0.0
    radius: int | None = None  # None: the environment's
    layers: tuple[int, ...] = (64, 64)
    episode_steps: int | None = None  # None: until the scenario ends
    # On one map: some worlds hold only a part of its crowd, and others draw from this family.
    easier_family: str | None = None
    # Learner-steps in all: on one map, and on a family.
    usual_steps: tuple[int, int] = (2_000_000, 10_000_000)
    learners_at_once: int = 720  # on one map, as far as whole crowds allow
    rollout: int = 4096
    minibatch: int = 512
    epochs: int = 1
    gamma: float = 0.95
    gae_lambda: float = 0.8
    # These two fall to zero in a straight line over the training.
    learning_rate: float = 4e-3
    entropy: float = 0.01

    def __post_init__(self) -> None:
        for name in ("neighbours", "gamma", "gae_lambda", "entropy", "learning_rate"):
            if not 0 <= (value := getattr(self, name)) <= 1:
                raise PedgymError(f"{_flag(name)} must be from 0 to 1, not {value:g}.")
        for name in ("radius", "episode_steps"):
            if (value := getattr(self, name)) is not None:
                whole_number(value, _flag(name), 1)
        if (self.radius or 1) > MAX_RADIUS:
            raise PedgymError(f"--radius must be at most {MAX_RADIUS}, not {self.radius}.")
        sizes_fit = all(type(size) is int and 0 < size <= _WIDEST_LAYER for size in self.layers)
        if not (sizes_fit and 0 < len(self.layers) <= _MOST_LAYERS):
            raise PedgymError(
                f"--layers must be up to {_MOST_LAYERS} sizes from 1 to {_WIDEST_LAYER:,}, "
                "such as 128,64."
            )


BY_TASK: dict[Task, Settings] = {
    "doors": Settings(),
    # Lanes form in the first steps of a run. The rest, flowing or jammed, teaches little.
    "corridor": Settings(
        episode_steps=150, learners_at_once=1500, rollout=16_384, minibatch=1024, learning_rate=2e-3
    ),
    # Stepping aside pays only others, and much later. A step costs what a cell's progress earns,
    # so that nobody gains by lingering among neighbours who walk.
    "crossing": Settings(
        reward="time=0.1,leaving=0,conflict=0.02",
        neighbours=0.8,
        radius=3,
        layers=(128, 64),
        episode_steps=200,
        easier_family="crossing",
        usual_steps=(3_000_000, 10_000_000),
        learners_at_once=500,
        rollout=32_768,
        minibatch=1024,
        gamma=0.98,
        gae_lambda=0.9,
        learning_rate=1.5e-3,
    ),
    "calibrated": Settings(
        reward="time=0.1,leaving=0,conflict=0.02",
        neighbours=0.8,
        usual_steps=(5_000_000, 10_000_000),
        rollout=16_384,
        gamma=0.98,
        gae_lambda=0.9,
        learning_rate=2e-3,
    ),
}

# For every kind of task. A rollout counts the teacher's examples.
_IMITATION = Settings(
    teacher="planner",
    radius=4,
    layers=(192, 96),
    episode_steps=300,
    usual_steps=(1_000_000, 3_000_000),
    rollout=8192,
    learning_rate=2e-3,
)
_FOR_PPO_ALONE = "reward", "neighbours", "gamma", "gae_lambda", "entropy"


def settings_for(task: Task, given: Mapping[str, Any]) -> tuple[Settings, str]:
    """The task's settings with those given in their place, and the flags that say so.

    A reward that is given is meant as it stands, so it is not shared unless that is given too.
    """
    if "teacher" in given:
        _check_imitation(given)
        settings, names = replace(_IMITATION, **given), dict.fromkeys(given)
    else:
        settings = replace(BY_TASK[task], neighbours=0.0) if "reward" in given else BY_TASK[task]
        settings = replace(settings, **given)
        names = dict.fromkeys(["reward", *["neighbours"] * (settings.neighbours > 0), *given])
    values = vars(settings) | {"layers": ",".join(map(str, settings.layers))}
    return settings, " ".join(f"{_flag(name)} {shlex.quote(str(values[name]))}" for name in names)


def _check_imitation(given: Mapping[str, Any]) -> None:
    if (teacher := given["teacher"]) != "planner":
        raise PedgymError(f'there is no teacher "{teacher}". {suggest(teacher, ["planner"])}')
    for name in _FOR_PPO_ALONE:
        if name in given:
            raise PedgymError(f"{_flag(name)} is for learning from a reward, not from a --teacher.")


def parse_reward(text: str) -> RewardSource:
    """A name, or weights such as "conflict=0.3,team=0.5"."""
    if "=" not in text:
        return text
    pairs = (pair.partition("=") for pair in text.split(","))
    return {name.strip(): parse_value(weight) for name, _, weight in pairs}
