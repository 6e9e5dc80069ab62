"""Experience for PPO, gathered from the array interface with no idle rows.

A `VecEnv` has a fixed number of rows, of which half are empty on average while a room empties.
Here a step has a row for each learner present, and an index leads to its row in the next step.
Whoever can only stay needs no network, and its reward goes to its last choice.
"""

from collections.abc import Callable, Iterator
from dataclasses import astuple
from functools import reduce
from typing import NamedTuple

import numpy as np

from pedgym.engine.state import Array
from pedgym.envs.arrays import ArrayEnv, Transition
from pedgym.jit import kernel
from pedgym.policies.viewpoint import Viewpoint
from pedgym.scenario.model import MAX_STEPS
from pedgym.study.train import FIRST_TRAINING_SEED
from pedgym.study.train.settings import Settings

GONE = -1

_LEAST_STEPS = 16  # in a rollout, so that advantages look some way ahead
# Every so many steps, those who can only stay are valued too, or the critic would not know them.
_STEPS_BETWEEN_ROLL_CALLS = 8

# From inputs and masks to the outputs drawn, their log-probabilities, and the values.
Actor = Callable[[Array, Array], tuple[Array, Array, Array]]


class Samples(NamedTuple):
    """A row for each choice, in the order of sb3-contrib's minibatches."""

    inputs: Array
    outputs: Array
    values: Array
    log_chances: Array
    advantages: Array
    returns: Array
    masks: Array


class Step(NamedTuple):
    """A row for each learner present."""

    values: Array  # 0 unless it `was_valued`
    was_valued: Array
    acted: Array  # False for someone cut off by the step limit, who is here only to be valued
    rewards: Array
    successors: Array  # the row in the next step, or GONE


class Collector:
    """The learners of an environment that restarts its worlds, as rows."""

    def __init__(self, env: ArrayEnv, seeds: np.random.Generator, settings: Settings) -> None:
        self.env, self._seeds, self._settings = env, seeds, settings
        # The critic learns best from returns of about 1, whatever unit the reward has.
        reward, self._scale = self.env.reward, min(20 * (1 - settings.gamma), 1) or 1
        if not callable(reward):
            self._scale *= 0.1 / (abs(reward.progress) or max(map(abs, astuple(reward))) or 1)

    def start(self, first_limit: int) -> None:
        """A first episode of its own length keeps the collectors out of step with each other."""
        self.env.limit_episodes(first_limit)
        self._keep(self.env.reset(draw_seed(self._seeds)))
        self.env.limit_episodes(MAX_STEPS)

    def observations(self, rows: Array) -> Array:
        return self._observations.take(self._seen[rows], axis=0)

    def step(self, actions: Array) -> tuple[Array, Array]:
        """Take an action for each row. Returns the rewards, and each one's next row."""
        acted, seen = self.acting, self._seen
        by_slot = np.zeros((self.env.worlds, self.env.slots), np.int64)
        by_slot.ravel()[seen] = actions
        now = self._keep(self.env.step(by_slot))
        stays = acted & ~now.terminated.ravel()[seen]
        rewards = self._scale * now.rewards.ravel()[seen]
        if share := self._settings.neighbours:
            rewards[acted] += share * (self._nearby(seen[acted], rewards[acted]) - rewards[acted])
        return rewards, np.where(stays, self._seen.searchsorted(seen), GONE)

    def _nearby(self, slots: Array, rewards: Array) -> Array:
        """For those slots, the mean reward of all within sight, themselves included."""
        env, worlds = self.env, slots // self.env.slots
        x, y = env.positions(worlds, env.records.slots["cell"][worlds, slots % env.slots]).T
        # Rows and worlds lie so far apart on one line that nobody sees from one into the next.
        radius = env.format.radius
        width, height = x.max(initial=0) + radius + 1, y.max(initial=0) + radius + 1
        places = (worlds * height + y) * width + x
        order, means = places.argsort(), np.empty(len(slots))
        totals = np.zeros((2, len(slots)))
        _sum_nearby(
            places[order], np.append(0, rewards[order].cumsum(dtype=float)), width, radius, totals
        )
        means[order] = totals[0] / totals[1]
        return means

    def _keep(self, now: Transition) -> Transition:
        self._seen = seen = np.flatnonzero(now.active | now.truncated)
        self._observations = now.observations.reshape(-1, self.env.format.size)
        self.masks = now.masks.reshape(-1, len(self.env.format.moves)).take(seen, axis=0)
        self.acting = now.active.ravel()[seen]
        return now


@kernel
def _sum_nearby(places: Array, before: Array, width: int, radius: int, totals: Array) -> None:
    """Add up rewards and heads. `places` ascend, and `before` sums the rewards up to each."""
    for line in range(-radius, radius + 1):
        first = end = 0
        for k in range(len(places)):
            middle = places[k] + line * width
            while first < len(places) and places[first] < middle - radius:
                first += 1
            while end < len(places) and places[end] <= middle + radius:
                end += 1
            totals[0, k] += before[end] - before[first]
            totals[1, k] += end - first


def draw_seed(seeds: np.random.Generator) -> int:
    return FIRST_TRAINING_SEED + int(seeds.integers(FIRST_TRAINING_SEED // 2))


def gather(
    collectors: list[Collector], view: Viewpoint, actor: Actor, settings: Settings
) -> tuple[Samples, int]:
    """Play on for a rollout. Returns its samples, and its learner-steps."""
    steps: list[Step] = []
    choices, count = [], 0
    while True:
        is_last = count >= settings.rollout and len(steps) >= _LEAST_STEPS
        acted = np.concatenate([collector.acting for collector in collectors])
        masks = np.concatenate([collector.masks for collector in collectors]).astype(bool)
        is_roll_call = is_last or len(steps) % _STEPS_BETWEEN_ROLL_CALLS == 0
        valued = reduce(np.logical_or, masks.T[1:], ~acted | is_roll_call)
        inputs, actions = view(
            np.concatenate([f.observations(v) for f, v in _by_collector(collectors, valued)])
        )
        masks = masks[np.flatnonzero(valued)[:, None], actions]
        values, chosen = np.zeros(len(acted), np.float32), np.zeros(len(acted), np.int64)
        outputs, log_chances, values[valued] = actor(inputs, masks)
        if is_last:
            break
        chosen[valued] = actions[np.arange(len(actions)), outputs]
        steps.append(Step(values, valued, acted, *_step_all(collectors, chosen)))
        kept = slice(None) if acted.all() else acted[valued]
        choices.append([one[kept] for one in (inputs, outputs, values[valued], log_chances, masks)])
        count += int(acted.sum())
    gains = advantages(steps, values, settings.gamma, settings.gae_lambda)
    inputs, outputs, values, log_chances, masks = map(np.concatenate, zip(*choices, strict=True))
    return Samples(inputs, outputs, values, log_chances, gains, gains + values, masks), count


def advantages(steps: list[Step], last_values: Array, gamma: float, lam: float) -> Array:
    """Generalised advantage estimates (Schulman et al. 2016) of the valued rows that acted."""
    found, ahead = [], last_values
    for step in reversed(steps):
        target = step.rewards + gamma * np.append(ahead, 0)[step.successors]  # GONE picks the 0
        gains = (target - step.values) * step.acted
        found.append(gains[step.acted & step.was_valued])
        ahead = np.where(step.was_valued, step.values + lam * gains, target)
    return np.concatenate(found[::-1]).astype(np.float32)


def _by_collector(collectors: list[Collector], rows: Array) -> Iterator[tuple[Collector, Array]]:
    first = 0
    for collector in collectors:
        end = first + len(collector.acting)
        yield collector, rows[first:end]
        first = end


def _step_all(collectors: list[Collector], actions: Array) -> tuple[Array, Array]:
    rewards, successors, next_first = [], [], 0
    for collector, own in _by_collector(collectors, actions):
        paid, onward = collector.step(own)
        rewards.append(paid)
        successors.append(np.where(onward == GONE, GONE, onward + next_first))
        next_first += len(collector.acting)
    return np.concatenate(rewards), np.concatenate(successors)
