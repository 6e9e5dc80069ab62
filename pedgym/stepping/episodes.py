"""The one way to run episodes, for walkers and for signs: seeds, maps, starting and restarting."""

import dataclasses
import warnings
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from gymnasium import spaces
from gymnasium.error import ResetNeeded
from gymnasium.vector import AutoresetMode

from pedgym.arguments import as_seed, whole_number
from pedgym.engine.state import Array
from pedgym.errors import PedgymError, suggest
from pedgym.scenario import Scenario
from pedgym.scenario.choice import ScenarioChoice, VariedSource, choice_of, is_pooled
from pedgym.sim.pool import MapPool
from pedgym.sim.prepared import PreparedMap
from pedgym.sim.view import WorldView
from pedgym.sim.worlds import Worlds
from pedgym.stepping.records import (
    EPISODE,
    EVERY_WORLD,
    LOOK,
    SKIP,
    SLOT,
    START,
    STARTING_WORLDS,
    STEP,
    Records,
)
from pedgym.threads import Guard, core_count, derived, guarded, read_only

_LEAST_WORK_FOR_A_THREAD = 10_000  # pedestrian-updates: about what waking one costs
_AUTORESET_MODES = {mode.name.lower(): mode for mode in AutoresetMode} | {
    mode.value: mode for mode in AutoresetMode
}
_PETTINGZOOS_PROBE = {"options": 1}  # its checker passes this to see that `reset` takes options


class Transition(NamedTuple):
    """What `ArrayEnv.reset` and `step` return. All arrays are new, and by world and slot.

    Attributes:
        observations: Zeros in an idle slot. A leaver's last observation is there once.
        rewards: Of this step.
        terminated: The learner left in this step.
        truncated: It was still there at the step limit.
        masks: 1 for each action that is allowed. An idle slot can only stay.
        active: The slot holds a learner, whose action the next step uses.
        ids: The id of the person in the slot, or −1.
        conflicts: The learner wanted the same cell as someone else.
        ended: By world alone: its episode ended in this step.
        statistics: By name and world: the totals of the episode that this step was part of, such as
            `steps`, `seconds`, `people`, `evacuated`, `conflicts`, `mean_speed` and `finished`.
        final_observations: With the autoreset mode "same_step", the last observations of the worlds
            that ended, a row for each such world. Else None.
        final_masks: Likewise their last masks.
    """

    observations: Array
    rewards: Array
    terminated: Array
    truncated: Array
    masks: Array
    active: Array
    ids: Array
    conflicts: Array
    ended: Array
    statistics: dict[str, Array]
    final_observations: Array | None = None
    final_masks: Array | None = None


class Agents(NamedTuple):
    """Who is behind the latest observations. The last three arrays are by world and slot."""

    seeds: Array
    steps: Array
    ids: Array
    active: Array
    masks: Array  # empty if the observations tell them
    by_name: Mapping[str, int] = {}  # the ids, where agents have names


class Episodes:
    """Worlds with slots for agents. A subclass says what those do, see and earn.

    Its callers hold `guard`. Observations are flat rows until `shaped` gives them their form.
    """

    worlds: int = read_only()
    batch: Worlds = read_only()
    guard: Guard = read_only()
    autoreset_mode: AutoresetMode = read_only()
    observation_space: spaces.Space[Any]  # of one agent
    action_space: Any
    _shapes: tuple[tuple[int, ...], tuple[int, ...]]  # of a flat observation, and of a mask

    def __init__(
        self,
        source: VariedSource,
        worlds: int,
        pool: int | None,
        autoreset_mode: AutoresetMode | str,
    ) -> None:
        self.worlds = whole_number(worlds, "worlds", 1)
        self.autoreset_mode = _autoreset_mode_of(autoreset_mode)
        self._pool_size = None if pool is None else whole_number(pool, "pool")
        if pool is not None and not is_pooled(source):
            raise PedgymError('pool is for a family of maps, such as "generated", or a function.')
        self._choice = choice_of(source, self._pool_size)
        self.was_seeded, self._is_started = np.zeros(self.worlds, bool), False

    def _make_worlds(self, pool: MapPool, slots: int, threads: int | None, work: float) -> None:
        """`work` is that of one world's step, in pedestrian-updates."""
        self._pool, self.batch = pool, Worlds(pool.first, self.worlds)
        self.guard = self.batch.guard
        episodes = np.zeros(self.worlds, EPISODE)
        self.batch.records = Records(episodes, np.zeros((self.worlds, slots), SLOT))
        enough = min(core_count(), int(self.worlds * work) // _LEAST_WORK_FOR_A_THREAD + 1)
        self.threads = enough if threads is None else threads

    @derived
    def scenario(self) -> Scenario:
        """The `Scenario` of the first world's episode. `world(i).scenario` gives the others'."""
        return self.batch.maps[0].scenario

    @derived
    def max_steps(self) -> int:
        """Where the first world's episode is truncated."""
        return self.batch.maps[0].max_steps

    @derived
    def slots(self) -> int:
        """The rows that each world has for its learners."""
        return self.batch.records.slots.shape[1]

    @derived
    def records(self) -> Records:
        return self.batch.records

    @derived
    def maps(self) -> MapPool:
        return self._pool

    @property
    def threads(self) -> int:
        return self.batch.threads

    @threads.setter
    def threads(self, count: int) -> None:
        self.batch.threads = min(whole_number(count, "threads", 1), self.worlds)

    @guarded
    def world(self, index: int = 0) -> WorldView:
        """A view of world `index`, with `ids`, `positions` and so on as a `Simulation` has them."""
        self.require_started()
        return WorldView(self.batch, range(self.worlds)[index])

    @guarded
    def statistics(self) -> dict[str, Array]:
        """By world: the totals of its episode so far.

        `trapped` and `exposure` are there if a scenario has doors that close, or smoke.
        """
        clock = self.batch.clock
        return {
            "steps": clock["step"].copy(),
            "seconds": clock["step"] * self.batch.facts["step_seconds"],
            **{key: clock[key].copy() for key in ("people", "evacuated", "conflicts")},
            "mean_speed": clock["progress"] / np.maximum(clock["updates"], 1),
            **{key: clock[key].copy() for key in ("finished", *self._pool.hazards)},
        }

    @guarded
    def agents(self) -> Agents | None:
        if not self._is_started:
            return None
        clock, slots = self.batch.clock, self.records.slots
        no_masks = np.zeros((self.worlds, 0), bool)
        return Agents(clock["seed"], clock["step"], slots["id"], slots["active"], no_masks)

    def require_started(self) -> None:
        if not self._is_started:
            raise ResetNeeded("The episode has not begun. Call reset() first.")

    def scenario_names(self, worlds: Array) -> list[str]:
        return [self.batch.maps[w].scenario.name for w in worlds.tolist()]

    def pool_for(self, source: VariedSource) -> MapPool:
        choice = choice_of(source, self._pool_size if is_pooled(source) else None)
        return self._prepared(dataclasses.replace(choice, is_named=True))

    def pool_in(self, options: Any) -> MapPool | None:
        """The maps that the options of a `reset` ask for. Unknown options get a warning."""
        if options is None or (isinstance(options, Mapping) and options == _PETTINGZOOS_PROBE):
            return None
        if not isinstance(options, Mapping):
            example = '{"scenario": "hall"}'
            raise PedgymError(
                f"the options of reset must be a dict, such as {example}, not {options!r}."
            )
        for key in options.keys() - {"scenario"}:
            remedy = suggest(key, ["scenario"])
            warnings.warn(f"reset ignores the option {key!r}. {remedy}", stacklevel=4)
        return self.pool_for(options["scenario"]) if "scenario" in options else None

    def choose(self, pool: MapPool, all_restart: bool = False) -> None:
        """Episodes that start from now on draw from this pool. Those under way go on."""
        self._pool = pool

    def order_start(
        self, seed: Any, only: Array | None = None, pool: MapPool | None = None
    ) -> None:
        """Have the next `play` start new episodes, from another pool if one is given."""
        seeds = _seeds_for(seed, self.worlds)
        if pool:
            self.choose(pool, all_restart=only is None)
        for w in range(self.worlds) if only is None else np.flatnonzero(only).tolist():
            # Copies of a world that nobody seeded must not all play the same episodes.
            if seeds[w] is not None or not self.was_seeded[w]:
                self._seed(w, as_seed(seeds[w]))
                self.was_seeded[w] = seeds[w] is not None
        self.records.episodes["order"][slice(None) if only is None else only] = START
        self._is_started = True

    def play(self) -> tuple[Array, Array]:
        """Carry out each world's order. Returns flat observations, and masks."""
        rows = self.batch.records.slots.shape
        observations = np.empty((*rows, *self._shapes[0]), np.float32)
        masks = np.empty((*rows, *self._shapes[1]), np.int8)
        self._draw_maps()
        self._carry_out(observations, masks, EVERY_WORLD)
        return observations, masks

    def start(self, seed: Any, only: Any, options: Any, totals: "Totals") -> Transition:
        """As `ArrayEnv.reset`, with flat observations."""
        if only is None:
            self.order_start(seed, pool=self.pool_in(options))
            return self._transition(*self.play(), totals)
        if (only := np.asarray(only)).dtype != bool or only.shape != (self.worlds,):
            raise PedgymError(f"the worlds to reset must be {self.worlds} booleans, not {only!r}.")
        self.require_started()
        self.order_start(seed, only, self.pool_in(options))
        orders = self.records.episodes["order"]
        pending = orders[~only]
        orders[~only] = np.where(pending == STEP, LOOK, SKIP)
        try:
            return self._transition(*self.play(), totals)
        finally:
            orders[~only] = pending

    def advance(self, actions: Any, totals: "Totals") -> Transition:
        """As `ArrayEnv.step`, with flat observations."""
        self.require_started()
        self.take(actions)
        observations, masks = self.play()
        transition = self._transition(observations, masks, totals)
        ended = transition.ended
        if self.autoreset_mode != AutoresetMode.SAME_STEP or not ended.any():
            return transition
        finals: Any = {"final_observations": observations[ended], "final_masks": masks[ended]}
        self._draw_maps()
        self._carry_out(observations, masks, STARTING_WORLDS)
        slots = self.records.slots
        return transition._replace(active=slots["active"].copy(), ids=slots["id"].copy(), **finals)

    def _transition(self, observations: Array, masks: Array, totals: "Totals") -> Transition:
        slots = self.records.slots
        outcome = (slots[key].copy() for key in ("reward", "terminated", "truncated"))
        who = (slots[key].copy() for key in ("active", "id", "conflict"))
        ended = self.records.episodes["ended"].copy()
        return Transition._make((observations, *outcome, masks, *who, ended, totals(), None, None))

    def _draw_maps(self) -> None:
        """Put each world that is about to start on the map that its seed draws."""
        batch, pool = self.batch, self._pool
        if batch.shared and batch.shared is pool.only:
            return
        episodes = batch.records.episodes
        starting = np.flatnonzero(episodes["order"] == START)
        if pool.only and len(starting) == self.worlds:
            batch.share(pool.only)
        elif len(starting):
            maps = [pool.draw(seed) for seed in episodes["seed"][starting].tolist()]
            if pool.choice.maker:
                self._require_room(maps)
            batch.place(starting, maps)

    def _seed(self, w: int, seed: int) -> None:
        self.records.episodes["seed"][w] = seed

    # What walkers and signs do in ways of their own.

    def take(self, actions: Any) -> None:
        """Check the actions, by world and slot, and keep them for the next `play`."""
        raise NotImplementedError

    def shaped(self, flat: Array) -> Any:
        raise NotImplementedError

    def infos(self) -> dict[str, Array]:
        """By world: what Gymnasium's infos tell of the agent in the first slot, but its mask."""
        raise NotImplementedError

    def limit_episodes(self, actions: int) -> None:
        raise NotImplementedError

    def _prepared(self, choice: ScenarioChoice) -> MapPool:
        raise NotImplementedError

    def _require_room(self, maps: Sequence[PreparedMap]) -> None:
        """Raise if a map does not fit the arrays."""
        raise NotImplementedError

    def _carry_out(self, observations: Array, masks: Array, which: int) -> None:
        raise NotImplementedError


Totals = Callable[[], dict[str, Array]]  # `Episodes.statistics` or `infos`


def _seeds_for(seed: Any, worlds: int) -> list[int | None]:
    if seed is None:
        return [None] * worlds
    if np.ndim(seed) == 0:
        return list(range(first := as_seed(seed), first + worlds))
    if len(seed) != worlds:
        raise PedgymError(f"there are {worlds} worlds and {len(seed)} seeds. Give one each.")
    return [None if one is None else as_seed(one) for one in seed]


def _autoreset_mode_of(mode: AutoresetMode | str) -> AutoresetMode:
    if isinstance(mode, AutoresetMode):
        return mode
    if mode not in _AUTORESET_MODES:
        remedy = suggest(mode, (known.name.lower() for known in AutoresetMode))
        raise PedgymError(f"there is no autoreset mode {mode!r}. {remedy}")
    return _AUTORESET_MODES[mode]
