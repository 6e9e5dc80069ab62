"""What all policies for walkers share, and the two simplest."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from pedgym.engine.moves import DX, DY
from pedgym.engine.state import Array, Floats
from pedgym.policies.base import Policy, Weighed
from pedgym.policies.seen import Seen
from pedgym.stepping.observation import STATIC, Format
from pedgym.threads import read_only


class WalkerPolicy(Policy):
    """A subclass has `_chances` if it reads nothing but observations. Otherwise it has `decide`."""

    format: Format = read_only()

    def __init__(self, form: Format) -> None:
        super().__init__()
        self.format = form

    @property
    def observation(self) -> str:
        """The form of the observations that it reads: "flat" or "planes"."""
        return "planes" if self.format.planes else "flat"

    @property
    def radius(self) -> int:
        """How many cells far those reach."""
        return self.format.radius

    @property
    def smoke(self) -> bool:
        """Whether they have the plane of smoke."""
        return self.format.smoke

    def decide(self, seen: Seen) -> Floats:
        return self._chances(self.format.to_rows(seen.observations)[0])

    def _chances(self, rows: Array) -> Floats:
        raise NotImplementedError

    def _weighed(self, observations: Any, names: Sequence[Any] | None) -> Weighed:
        form = self.format
        rows, batch = form.to_rows(np.zeros((0, *form.shape)) if names == [] else observations)
        if type(self).decide is WalkerPolicy.decide:
            return self._chances(rows), batch, None
        # An idle slot's observation is all zeros. A function has always been shown those too.
        shown = np.logical_or(rows.any(axis=1), not self.asks_who).reshape(-1)
        chances = np.zeros((len(rows), len(form.moves)))
        chances[:, 0], rows = 1, rows[shown]
        who = self._identify(shown, names) if self.asks_who else None
        observations = form.to_planes(rows) if form.planes else rows
        chances[shown] = self.decide(Seen(observations, form.masks(rows), who))
        return chances, batch, who


class Random(WalkerPolicy):
    """Any allowed action, staying included."""

    def _chances(self, rows: Array) -> Floats:
        return _evenly(self.format.masks(rows))


class Greedy(WalkerPolicy):
    """The allowed move that gains most, or staying if none gains anything."""

    def _chances(self, rows: Array) -> Floats:
        moves = list(self.format.moves)
        gains = self.format.at_targets(rows, STATIC, DX[moves], DY[moves])
        gains = np.where(self.format.masks(rows) & (gains > 1e-6), gains, -1)
        gains[:, 0] = 0
        return _evenly(gains >= gains.max(axis=1, keepdims=True) - 5e-7)


def _evenly(choices: Array) -> Floats:
    return choices / choices.sum(axis=1, keepdims=True)
