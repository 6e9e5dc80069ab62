"""What a policy is shown in a step, and how pedestrians are told apart from step to step."""

from typing import Any, NamedTuple

import numpy as np

from pedgym.engine.state import Array
from pedgym.errors import PolicyError

_ODD = np.uint64(0x9E3779B97F4A7C15)  # spreads seeds evenly over the keys


class Identities(NamedTuple):
    """Who is behind each row."""

    keys: Array
    is_first: Array
    worlds: Array
    seeds: Array
    steps: Array


class Seen:
    """What the method `decide(seen)` of your own policy gets.

    It has a row for each learner who is present, of all worlds. `decide` returns probabilities, (n,
    actions), or actions, (n,). The arrays are the policy's to keep.

    Attributes:
        observations: float32, (n, …). The policy's own attributes `observation`, `radius` and
            `smoke`, if it has them, decide the form.
        masks: bool, (n, actions): true where an action is allowed.
    """

    def __init__(self, observations: Any, masks: Array, who: Identities | None = None) -> None:
        self.observations, self.masks, self.who = observations, masks, who

    def __len__(self) -> int:
        return len(self.masks)

    @property
    def keys(self) -> Array:
        """int64, (n,): the same for one pedestrian throughout one run, and for nobody else."""
        return self._known().keys

    @property
    def is_first(self) -> Array:
        """bool, (n,): it is the pedestrian's first step, so a recurrent state starts afresh."""
        return self._known().is_first

    def _known(self) -> Identities:
        if self.who is None:
            raise PolicyError(
                "the policy asks who is who, and these observations do not tell. Give it all the "
                "latest observations of its environment in one call, as the environment gave them."
            )
        return self.who


class KeyRegistry:
    """Gives keys, and remembers since when each has been there. Call it in every step."""

    def __init__(self) -> None:
        self._known = np.zeros((4, 0), np.int64)  # keys, ascending; first and last steps; worlds

    def __call__(self, seeds: Array, steps: Array, worlds: Array, ids: Array) -> Identities:
        """For the agents with these `ids` in these `worlds`. `seeds` and `steps` are by world."""
        offsets, steps = _offsets(seeds)[worlds], steps[worlds]
        keys = ((offsets + ids.astype(np.uint64)) & np.uint64(2**63 - 1)).astype(np.int64)
        since = steps.copy()
        if count := self._known.shape[1]:
            key, first, last, _ = self._known[:, np.searchsorted(self._known[0], keys) % count]
            since = np.where((key == keys) & (last <= steps), first, steps)
        resting = self._known[:, ~np.isin(self._known[3], worlds)]  # in worlds that sit this out
        known = np.concatenate([np.stack([keys, since, steps, worlds]), resting], axis=1)
        self._known = known[:, np.argsort(known[0], kind="stable")]
        return Identities(keys, since == steps, worlds, seeds[worlds], steps)


def _offsets(seeds: Array) -> Array:
    """A world's keys depend on its seed alone, unless an earlier world has the same."""
    offsets = seeds * _ODD
    if len(set(seeds.tolist())) < len(seeds):
        twins = [np.count_nonzero(seeds[:w] == seed) for w, seed in enumerate(seeds)]
        offsets += np.array(twins, np.uint64) << np.uint64(36)
    return offsets
