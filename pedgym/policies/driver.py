"""Letting a policy drive some people of a batch, with the run's own luck.

An action is drawn from the policy's probabilities with the very number that the rule would have
used for that person and step. So all policies meet the same luck, and a run depends on its seed
alone.
"""

import numpy as np

from pedgym.engine.draws import CHOOSE, key_at, pick, uniform
from pedgym.engine.moves import TURN
from pedgym.engine.state import Array, Floats
from pedgym.jit import kernel
from pedgym.policies.base import Policy
from pedgym.policies.seen import KeyRegistry, Seen


class Driver:
    """Chooses for some people of one batch of worlds, step after step. The maps may differ."""

    def __init__(self, policy: Policy) -> None:
        self.policy, self._roster = policy, KeyRegistry()
        # By heading: the move on the map that each action stands for, and the other way round.
        self._moves = TURN[:, list(policy.format.moves)].astype(np.int64)
        self._actions = np.zeros(TURN.shape, np.int64)
        np.put_along_axis(self._actions, self._moves, np.arange(self._moves.shape[1]), axis=1)

    def actions(
        self, clock: Array, worlds: Array, ids: Array, headings: Array, rows: Array, masks: Array
    ) -> Array:
        """An action for each person, in the coming step.

        `clock` is by world. The rest is by person, with `worlds` ascending. `rows` are flat
        observations of the policy's radius.
        """
        form, count = self.policy.format, len(ids)
        if not count:
            return np.zeros(0, np.int64)
        who = self._roster(clock, worlds, ids) if self.policy.is_foreign else None
        seen = Seen(form.to_planes(rows) if form.planes else rows, masks > 0, who)
        odds, moves = np.zeros((count, len(TURN))), np.empty(count, np.int64)
        np.put_along_axis(odds, self._moves[headings], self.policy.decide(seen), axis=1)
        _draw_moves(clock["seed"][worlds], clock["step"][worlds], ids.astype(np.int64), odds, moves)
        return self._actions[headings, moves]


@kernel
def _draw_moves(seeds: Array, steps: Array, ids: Array, odds: Floats, moves: Array) -> None:
    """Draw among the moves in the map's order, as `rules.step` does."""
    for k in range(len(ids)):
        moves[k] = pick(odds[k], odds[k], uniform(key_at(seeds[k], steps[k], CHOOSE), ids[k]))[0]
