"""Experience for PPO, gathered from the array interface with no idle rows.

A `VecEnv` has a fixed number of rows, of which half are empty on average while a room empties.
Here a step has a row for each learner present, and an index leads to its row in the next step.
"""

from collections.abc import Callable
from dataclasses import astuple, dataclass
from typing import NamedTuple

import numpy as np

from pedgym.engine.state import Array
from pedgym.envs.arrays import ArrayEnv, Transition
from pedgym.policies.network import Viewpoint
from pedgym.scenario.model import MAX_STEPS

# Training draws its seeds from here upward. Validation has the range below, users the small ones.
FIRST_TRAINING_SEED = 2**62
GONE = -1

_LEAST_STEPS = 16  # in a rollout, so that advantages look some way ahead

# From inputs and masks to the outputs drawn, their log-probabilities, and the values.
Actor = Callable[[Array, Array], tuple[Array, Array, Array]]


@dataclass(frozen=True)
class Settings:
    layers: tuple[int, ...] = (64, 64)
    rollout: int = 16_384
    minibatch: int = 1024
    epochs: int = 1
    gamma: float = 0.95
    gae_lambda: float = 0.8
    # These two fall to zero in a straight line over the training.
    learning_rate: float = 2e-3
    entropy: float = 0.01


class Samples(NamedTuple):
    """A row for each learner and step, in the order of sb3-contrib's minibatches."""

    inputs: Array
    outputs: Array
    values: Array
    log_chances: Array
    advantages: Array
    returns: Array
    masks: Array


class Step(NamedTuple):
    values: Array
    acted: Array  # False for someone cut off by the step limit, who is here only to be valued
    rewards: Array
    successors: Array  # the row in the next step, or GONE


class Feed:
    """The learners of an environment that restarts its worlds, as rows."""

    def __init__(self, env: ArrayEnv, seeds: np.random.Generator) -> None:
        self.env, self._seeds = env, seeds
        # The critic learns best from returns of about 1, whatever unit the reward has.
        reward, self._scale = self.env.reward, 1.0
        if not callable(reward):
            self._scale = 0.1 / (abs(reward.progress) or max(map(abs, astuple(reward))) or 1)

    def start(self, first_limit: int) -> None:
        """A first episode of its own length keeps the feeds out of step with each other."""
        self.env.limit_episodes(first_limit)
        self._keep(self.env.reset(draw_seed(self._seeds)))
        self.env.limit_episodes(MAX_STEPS)

    def step(self, actions: Array) -> tuple[Array, Array]:
        """Take an action for each of `rows`. Returns the rewards, and each one's next row."""
        acted, seen = self.acting, self._seen
        by_slot = np.zeros((self.env.worlds, self.env.slots), np.int64)
        by_slot.ravel()[seen] = actions
        now = self._keep(self.env.step(by_slot))
        stays = acted & ~now.terminated.ravel()[seen]
        rewards = self._scale * now.rewards.ravel()[seen]
        return rewards, np.where(stays, self._seen.searchsorted(seen), GONE)

    def _keep(self, now: Transition) -> Transition:
        self._seen = seen = np.flatnonzero(now.active | now.truncated)
        self.rows = now.observations.reshape(-1, self.env.format.size)[seen]
        self.masks = now.masks.reshape(-1, len(self.env.format.moves))[seen]
        self.acting = now.active.ravel()[seen]
        return now


def draw_seed(seeds: np.random.Generator) -> int:
    return FIRST_TRAINING_SEED + int(seeds.integers(FIRST_TRAINING_SEED // 2))


def gather(feeds: list[Feed], view: Viewpoint, actor: Actor, settings: Settings) -> Samples:
    """Play on until there are enough samples for a rollout."""
    steps: list[Step] = []
    choices, count = [], settings.rollout
    while True:
        inputs, actions = view(np.concatenate([feed.rows for feed in feeds]))
        masks = np.concatenate([feed.masks for feed in feeds]).astype(bool)
        masks = np.take_along_axis(masks, actions, axis=1)
        outputs, log_chances, values = actor(inputs, masks)
        if count <= 0 and len(steps) >= _LEAST_STEPS:
            break
        acted = np.concatenate([feed.acting for feed in feeds])
        chosen = actions[np.arange(len(actions)), outputs]
        steps.append(Step(values, acted, *_step_all(feeds, chosen)))
        kept = slice(None) if acted.all() else acted
        choices.append((inputs[kept], outputs[kept], values[kept], log_chances[kept], masks[kept]))
        count -= int(acted.sum())
    gains = advantages(steps, values, settings.gamma, settings.gae_lambda)
    inputs, outputs, values, log_chances, masks = map(np.concatenate, zip(*choices, strict=True))
    return Samples(inputs, outputs, values, log_chances, gains, gains + values, masks)


def advantages(steps: list[Step], last_values: Array, gamma: float, lam: float) -> Array:
    """Generalised advantage estimates (Schulman et al. 2016) of the rows that acted."""
    found, ahead = [], last_values
    for step in reversed(steps):
        target = step.rewards + gamma * np.append(ahead, 0)[step.successors]  # GONE picks the 0
        gains = (target - step.values) * step.acted
        found.append(gains[step.acted])
        ahead = step.values + lam * gains
    return np.concatenate(found[::-1]).astype(np.float32)


def _step_all(feeds: list[Feed], actions: Array) -> tuple[Array, Array]:
    rewards, successors, first, next_first = [], [], 0, 0
    for feed in feeds:
        end = first + len(feed.rows)
        paid, onward = feed.step(actions[first:end])
        rewards.append(paid)
        successors.append(np.where(onward == GONE, GONE, onward + next_first))
        first, next_first = end, next_first + len(feed.rows)
    return np.concatenate(rewards), np.concatenate(successors)
