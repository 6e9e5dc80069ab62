"""What all policies share, and the two simplest."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from pedgym.engine.moves import DX, DY
from pedgym.engine.state import Array, Floats
from pedgym.jit import kernel
from pedgym.policies.seen import Seen
from pedgym.sim.worlds import as_seed
from pedgym.stepping.observation import STATIC, Format
from pedgym.threads import Guard, read_only


class Policy:
    """What `load_policy` returns. `policy(observations)` draws actions.

    Give it one observation, an array of them or a dict by agent, and it answers in the same form.
    Threads that share a policy take turns.
    """

    format: Format = read_only()
    is_foreign = False  # it calls a user's code, which may want to know who is who

    def __init__(self, form: Format) -> None:
        self.format, self.guard = form, Guard()
        self.seed(None)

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

    def seed(self, seed: int | None) -> None:
        """Restart the policy's own random draws from `seed`."""
        self._generator = np.random.default_rng(as_seed(seed))

    def __call__(self, observations: Any) -> Any:
        """An int for one observation, and an array or a dict of actions for several."""
        with self.guard:
            chances, batch = self._weighed(observations)
            actions = drawn(chances, self._generator)
        if isinstance(observations, Mapping):
            return dict(zip(observations, actions.tolist(), strict=True))
        return actions.reshape(batch) if batch else int(actions[0])

    def probabilities(self, observations: Any) -> Any:
        """The chance of each action for these `observations`, along a new last axis."""
        with self.guard:
            chances, batch = self._weighed(observations)
        chances = chances.reshape(*batch, len(self.format.moves))
        if isinstance(observations, Mapping):
            return dict(zip(observations, chances, strict=True))
        return chances

    def decide(self, seen: Seen) -> Floats:
        """The chances for each row of `seen`. So a policy goes wherever a user's own may."""
        return self.probabilities(seen.observations)

    def _weighed(self, observations: Any) -> tuple[Floats, tuple[int, ...]]:
        agents = list(observations) if isinstance(observations, Mapping) else None
        if agents is not None:
            observations = list(observations.values()) or np.zeros((0, *self.format.shape))
        rows, batch = self.format.to_rows(observations)
        return self._chances_of(rows, agents), batch

    def _chances_of(self, rows: Array, agents: Sequence[Any] | None) -> Floats:
        return self._chances(rows)

    def _chances(self, rows: Array) -> Floats:
        raise NotImplementedError


class Random(Policy):
    """Any allowed action, staying included."""

    def _chances(self, rows: Array) -> Floats:
        return _evenly(self.format.masks(rows))


class Greedy(Policy):
    """The allowed move that gains most, or staying if none gains anything."""

    def _chances(self, rows: Array) -> Floats:
        moves = list(self.format.moves)
        gains = self.format.at_targets(rows, STATIC, DX[moves], DY[moves])
        gains = np.where(self.format.masks(rows) & (gains > 1e-6), gains, -1)
        gains[:, 0] = 0
        return _evenly(gains >= gains.max(axis=1, keepdims=True) - 5e-7)


def _evenly(choices: Array) -> Floats:
    return choices / choices.sum(axis=1, keepdims=True)


def drawn(chances: Floats, generator: np.random.Generator) -> Array:
    """A column for each row, drawn with those chances."""
    columns = np.zeros(len(chances), np.int64)
    _draw(np.ascontiguousarray(chances, np.float64), generator.random(len(chances)), columns)
    return columns


@kernel
def _draw(chances: Floats, luck: Floats, columns: Array) -> None:
    for r in range(len(chances)):
        total = below = 0.0
        for chance in chances[r]:
            total += chance
        for k in range(chances.shape[1] - 1):
            below += chances[r, k]
            columns[r] += below <= luck[r] * total
