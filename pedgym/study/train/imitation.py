"""Learning from the planner: its moves are the examples, from wherever the pupil has got to.

Pupil and planner take turns at steering each world. So the pupil is shown the way out of its own
jams, which the planner alone would never meet (DAgger; Ross, Gordon and Bagnell 2011).
"""

import numpy as np

from pedgym.engine.state import Array
from pedgym.envs.arrays import ArrayEnv
from pedgym.policies.base import drawn
from pedgym.policies.network import Network
from pedgym.policies.planner.crowd import Steering
from pedgym.policies.viewpoint import Viewpoint
from pedgym.study.train.rollouts import draw_seed


class Lessons:
    def __init__(self, env: ArrayEnv, seeds: np.random.Generator, conventions, effort, shown, alone) -> None:
        self._env, self._seeds = env, seeds
        self._teacher = conventions, effort
        self._shown, self._alone = shown, alone
        self._view = Viewpoint(env.format, env.format.radius)
        self._now = env.reset(draw_seed(seeds))
        self._teachers: list[Steering | None] = [None] * env.worlds
        self._turns = np.zeros(env.worlds, np.int64)

    def step(self, pupil: Network, freedom: float) -> tuple[Array, Array, Array]:
        env, now = self._env, self._now
        actions = np.zeros(now.active.shape, np.int64)
        for w in np.flatnonzero(now.active.any(axis=1)).tolist():
            if now.statistics["steps"][w] == 0:
                self._teachers[w], self._turns[w] = None, self._seeds.geometric(1 / (1 + freedom * self._alone / 2)) - 1
            elif self._turns[w] <= 0 and self._teachers[w]:
                self._teachers[w], self._turns[w] = None, self._seeds.geometric(1 / (1 + freedom * self._alone)) - 1
            if self._turns[w] <= 0:
                self._teachers[w], self._turns[w] = Steering(*self._teacher), self._shown
            if teacher := self._teachers[w]:
                world, here = env.world(w), now.active[w]
                actions[w, here] = teacher.moves(world)[world.ids.searchsorted(now.ids[w, here])]
        self._turns -= 1
        is_taught = np.array([one is not None for one in self._teachers])[:, None]
        choosing = now.active & now.masks[..., 1:].any(axis=-1)
        alone, taught = choosing & ~is_taught, choosing & is_taught
        actions[alone] = drawn(pupil.decide(self._view, now.observations[alone]), self._seeds)
        inputs, meanings = self._view(now.observations[taught])
        masks = np.take_along_axis(now.masks[taught], meanings, axis=1) > 0
        outputs = (meanings == actions[taught][:, None]).argmax(axis=1)
        self._now = env.step(actions)
        ok = masks[np.arange(len(masks)), outputs]
        return inputs[ok], masks[ok], outputs[ok]
