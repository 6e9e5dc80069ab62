"""Learning from the planner: its moves are the examples, from wherever the pupil has got to.

Pupil and planner take turns at steering each world. So the pupil is shown the way out of its own
jams, which the planner alone would never meet (DAgger; Ross, Gordon and Bagnell 2011).
"""

import numpy as np

from pedgym.engine.state import Array
from pedgym.envs.arrays import ArrayEnv
from pedgym.policies.base import drawn
from pedgym.policies.network import Network
from pedgym.policies.planner.graph import Conventions
from pedgym.policies.planner.steering import SHORT_STEPS, Steering
from pedgym.policies.viewpoint import Viewpoint
from pedgym.study.train.rollouts import draw_seed

_CONVENTIONS = Conventions(left_side=32, lagging=1, turning=1)
_PUPILS_STEPS = 10  # in a turn, on average
_SHARE_OF_WATCHING = 0.25  # of the training, over which the pupil's turns grow to that from nothing


class Lessons:
    """Examples of the planner's moves, in an environment that restarts its worlds."""

    def __init__(self, env: ArrayEnv, seeds: np.random.Generator) -> None:
        self._env, self._random, self._view = env, seeds, Viewpoint(env.format, env.format.radius)
        self._now = env.reset(draw_seed(seeds))
        self._teachers: list[Steering | None] = [None] * env.worlds  # None in the pupil's turn
        self._steps_left = np.zeros(env.worlds, np.int64)  # of the turn

    def gather(self, pupil: Network, count: int, done: float) -> tuple[list[Array], int]:
        """At least `count` examples, as inputs, masks and outputs; and the learner-steps made.

        `done` is the share of the training that is over.
        """
        examples, steps = [], 0
        while count > 0:
            self._take_turns(_PUPILS_STEPS * min(done / _SHARE_OF_WATCHING, 1))
            steps += int(self._now.active.sum())
            examples.append(self._step(pupil))
            count -= len(examples[-1][0]) or 1  # a crowd that cannot move must not hang it
        return [np.concatenate(column) for column in zip(*examples, strict=True)], steps

    def _take_turns(self, mean_steps: float) -> None:
        is_new = self._now.statistics["steps"] == 0
        for w in np.flatnonzero(is_new | (self._steps_left <= 0)).tolist():
            steps = 0
            if is_new[w] or self._teachers[w]:
                steps = self._random.geometric(1 / (1 + mean_steps)) - 1
            self._teachers[w] = None if steps else Steering(_CONVENTIONS)
            self._steps_left[w] = steps or SHORT_STEPS
        self._steps_left -= 1

    def _step(self, pupil: Network) -> tuple[Array, Array, Array]:
        env, now = self._env, self._now
        actions, is_taught = np.zeros(now.active.shape, np.int64), np.zeros_like(now.active)
        for w, teacher in enumerate(self._teachers):
            if teacher and len(slots := np.flatnonzero(now.active[w])):
                slots, is_taught[w] = slots[now.ids[w, slots].argsort()], True
                actions[w, slots] = teacher.moves(env.world(w), now.masks[w, slots] > 0)
        has_choice = now.active & now.masks[..., 1:].any(axis=-1)
        alone, taught = has_choice & ~is_taught, has_choice & is_taught
        chances = pupil.decide(self._view, now.observations[alone])
        actions[alone] = drawn(chances, self._random.random(len(chances)))
        self._now = env.step(actions)
        inputs, meanings = self._view(now.observations[taught])
        masks = np.take_along_axis(now.masks[taught], meanings, axis=1) > 0
        return inputs, masks, (meanings == actions[taught][:, None]).argmax(axis=1)
