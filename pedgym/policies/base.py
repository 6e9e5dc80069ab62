"""The one protocol of all policies, for walkers and for signs."""

import zlib
from collections.abc import Mapping, Sequence
from typing import Any, Protocol

import numpy as np

from pedgym.arguments import as_seed
from pedgym.engine.draws import pick
from pedgym.engine.state import Array, Floats
from pedgym.jit import kernel
from pedgym.policies.seen import Identities, KeyRegistry, Seen
from pedgym.policies.user_code import UserCode
from pedgym.sim.view import WorldView
from pedgym.stepping.episodes import Agents
from pedgym.threads import Guard

# The chances by row; the shape in which the rows came; and who is behind them, if that is known.
Weighed = tuple[Floats, tuple[int, ...], Identities | None]


class Environment(Protocol):
    """What a policy asks of the environment whose observations it gets."""

    def agents(self) -> Agents | None: ...

    def world(self, index: int) -> WorldView: ...


class Policy:
    """What `load_policy` returns. `policy(observations)` draws actions.

    Give it one observation, an array of them or a dict by agent, and it answers in the same form.
    Threads that share a policy take turns.
    """

    user: UserCode | None = None  # the user's own code that it calls
    asks_who = False  # `decide` wants to know who is behind each row
    env: Environment | None = None

    def __init__(self) -> None:
        self.guard, self._keys = Guard(), KeyRegistry()
        self.seed(None)

    def seed(self, seed: int | None) -> None:
        """Restart the policy's own random draws from `seed`."""
        self._generator = np.random.default_rng(as_seed(seed))

    def __call__(self, observations: Any) -> Any:
        """An int for one observation, and an array or a dict of actions for several."""
        observations, names = _listed(observations)
        with self.guard:
            chances, batch, who = self._weighed(observations, names)
            actions = self._drawn(chances, who).reshape(batch + chances.shape[1:-1])
        if names is not None:
            return dict(zip(names, actions.tolist(), strict=True))
        return actions if actions.ndim else int(actions)

    def probabilities(self, observations: Any) -> Any:
        """The chance of each action for these `observations`, along a new last axis."""
        observations, names = _listed(observations)
        with self.guard:
            chances, batch, _ = self._weighed(observations, names)
        chances = chances.reshape(batch + chances.shape[1:])
        return chances if names is None else dict(zip(names, chances, strict=True))

    def decide(self, seen: Seen) -> Floats:
        """The chances, in the shape of `seen.masks`. So a policy goes wherever a user's own may."""
        raise NotImplementedError

    def _weighed(self, observations: Any, names: Sequence[Any] | None) -> Weighed:
        raise NotImplementedError

    def _drawn(self, chances: Floats, who: Identities | None) -> Array:
        return drawn(chances, self._generator.random(chances.shape[:-1]))

    def _identify(self, shown: Array, names: Sequence[Any] | None = None) -> Identities | None:
        """Of the rows that are `shown`, if they are by agent, by slot, or the active slots'."""
        if not (self.env and (agents := self.env.agents())):
            return None
        if names is None:
            meant = agents.active | (len(shown) == agents.active.size)
            worlds, ids = np.nonzero(meant)[0], agents.ids[meant]
        else:  # all in one world
            worlds = np.zeros(len(names), np.int64)
            ids = np.array([agents.by_name.get(name, -1) for name in names], np.int64)
            if not any(name in agents.by_name for name in names):  # a wrapper has renamed them
                ids = np.array([zlib.crc32(str(name).encode()) for name in names], np.int64)
        if len(ids) != len(shown):
            return None
        worlds, ids, seeds, steps = worlds[shown], ids[shown], agents.seeds, agents.steps
        keys = self._keys(seeds, steps, worlds, ids)
        return Identities(*keys, worlds, ids, seeds[worlds], steps[worlds], self.env.world)


def _listed(observations: Any) -> tuple[Any, list[Any] | None]:
    """The observations of a dict by agent as a list, with the agents' names."""
    if isinstance(observations, Mapping) and "table" not in observations:
        return list(observations.values()), list(observations)
    return observations, None


def drawn(chances: Floats, luck: Floats) -> Array:
    """A place along the last axis for each number of `luck`, drawn with those chances."""
    columns = np.zeros(luck.size, np.int64)
    rows = np.ascontiguousarray(chances, np.float64).reshape(luck.size, chances.shape[-1])
    _draw(rows, luck.ravel(), columns)
    return columns.reshape(luck.shape)


@kernel
def _draw(chances: Floats, luck: Floats, columns: Array) -> None:
    for r in range(len(chances)):
        columns[r] = pick(chances[r], chances[r], luck[r])[0]
