"""What a policy is shown in a step, and how pedestrians are told apart from step to step."""

from collections.abc import Callable
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from pedgym.engine.state import Array
from pedgym.errors import PolicyError
from pedgym.scenario import Scenario
from pedgym.scenario.happenings import Happening
from pedgym.sim.view import WorldView

_SHOWN = "ids", "positions", "floors", "groups", "steps", "closed", "smoke", "shown"
_ODD = np.uint64(0x9E3779B97F4A7C15)  # spreads seeds evenly over the keys


class Identities(NamedTuple):
    """Who is behind each row."""

    keys: Array
    is_first: Array
    worlds: Array
    ids: Array
    seeds: Array
    steps: Array
    view: Callable[[int], WorldView]  # of a world, by its index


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
        self.has_shown_a_world = False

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

    @property
    def world_index(self) -> Array:
        """int64, (n,): the world that each row is in. It ascends."""
        return self._known().worlds

    @property
    def ids(self) -> Array:
        """int64, (n,): the person behind each row, as that world's `ids` name it."""
        return self._known().ids

    def world(self, index: int) -> "SeenWorld":
        """The whole world with that `index`, one of `world_index`, as a `SeenWorld`."""
        if index not in self.world_index:
            raise PolicyError(f"no row is in world {index!r}. Give a value of seen.world_index.")
        self.has_shown_a_world = True
        return SeenWorld(self._known().view(int(index)))

    def _known(self) -> Identities:
        if self.who is None:
            raise PolicyError(
                "the policy asks who is who, and these observations do not tell. Give it all the "
                "latest observations of its environment in one call, as the environment gave them."
            )
        return self.who


class SeenWorld:
    """One world as a policy may know it. It follows the run, and never shows what is to come.

    `ids`, `positions`, `floors`, `groups`, `steps`, `closed`, `smoke` and `shown` are as in a
    `Simulation`, and cover everyone, whoever steers them. Only pedgym makes one, from its `view`.
    """

    __slots__ = ("_view",)

    def __init__(self, view: WorldView) -> None:
        self._view = view

    @property
    def scenario(self) -> Scenario:
        """The world's `Scenario`, with only the events so far, each as it has happened."""
        view = self._view
        if not view.scenario.events:
            return view.scenario
        return _as_happened(view.scenario, view.events[: view._clock("fired")])

    def __getattr__(self, name: str) -> Any:
        if name not in _SHOWN:
            raise AttributeError(f"a policy's view of a world has no {name!r}")
        return getattr(self._view, name)

    def __dir__(self) -> list[str]:
        return ["scenario", *_SHOWN]


@lru_cache(maxsize=256)
def _as_happened(scenario: Scenario, happenings: tuple[Happening, ...]) -> Scenario:
    events = [
        scenario.events[one.event].model_copy(
            update={one.action: one.letters, "at": one.seconds, "pick": None}
        )
        for one in happenings
    ]
    return scenario.model_copy(update={"events": tuple(events)})


class KeyRegistry:
    """Gives keys, and remembers since when each has been there. Call it in every step."""

    def __init__(self) -> None:
        self._known = np.zeros((4, 0), np.int64)  # keys, ascending; first and last steps; worlds

    def __call__(
        self, seeds: Array, steps: Array, worlds: Array, ids: Array
    ) -> tuple[Array, Array]:
        """The key of each agent, and whether it is new. `seeds` and `steps` are by world."""
        offsets, steps = _offsets(seeds)[worlds], steps[worlds]
        keys = ((offsets + ids.astype(np.uint64)) & np.uint64(2**63 - 1)).astype(np.int64)
        since = steps.copy()
        if count := self._known.shape[1]:
            key, first, last, _ = self._known[:, np.searchsorted(self._known[0], keys) % count]
            since = np.where((key == keys) & (last <= steps), first, steps)
        resting = self._known[:, ~np.isin(self._known[3], worlds)]  # in worlds that sit this out
        known = np.concatenate([np.stack([keys, since, steps, worlds]), resting], axis=1)
        self._known = known[:, np.argsort(known[0], kind="stable")]
        return keys, since == steps


def _offsets(seeds: Array) -> Array:
    """A world's keys depend on its seed alone, unless an earlier world has the same."""
    offsets = seeds * _ODD
    if len(set(seeds.tolist())) < len(seeds):
        twins = [np.count_nonzero(seeds[:w] == seed) for w, seed in enumerate(seeds)]
        offsets += np.array(twins, np.uint64) << np.uint64(36)
    return offsets
