"""Episodes whose one agent sets all signs."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from gymnasium import spaces
from gymnasium.vector import AutoresetMode

from pedgym.engine.state import Array
from pedgym.errors import PedgymError, ScenarioError
from pedgym.scenario import Scenario
from pedgym.scenario.model import MAX_STEPS
from pedgym.scenario.plan import Plan
from pedgym.scenario.signs import MOST_PLACED, with_signs
from pedgym.sim.pool import MapPool
from pedgym.sim.prepared import PreparedMap
from pedgym.sim.runner import Controller, Runner
from pedgym.stepping.actions import checked_signs
from pedgym.stepping.episodes import Agents, Episodes
from pedgym.stepping.records import EVERY_WORLD, SKIP, START, STEP
from pedgym.stepping.signs.control import (
    OBSERVATIONS,
    PLANES,
    checked_interval,
    planes_of,
    show,
    steps_to_decision,
    tables_of,
)
from pedgym.stepping.signs.table import FEATURES, masks_of
from pedgym.threads import guarded, read_only

_TRIAL_MAPS = 8  # that a function is asked for, to see how large its buildings are


class SignEpisodes(Episodes):
    shape: tuple[int, int] = read_only()  # the most signs and exits
    size: tuple[int, int] = read_only()  # of the planes: rows, columns
    observation: str = read_only()

    def _set_up(
        self, observation: str, interval: float, walkers: Sequence[Controller], threads: int | None
    ) -> None:
        if observation not in OBSERVATIONS:
            raise PedgymError(
                f'observation must be "table", "planes" or "both", not {observation!r}.'
            )
        self.observation, self.interval = observation, checked_interval(interval)
        choice = self._choice
        known = [*choice.scenarios, *map(choice.made_for, range(_TRIAL_MAPS * bool(choice.maker)))]
        signs, exits, rows, columns = np.max([*map(_needs, known)], axis=0).tolist()
        if choice.maker and len(set(known)) > 1:  # later maps may be larger
            signs, exits = max(signs, MOST_PLACED), exits + 2
            rows, columns = math.ceil(1.5 * rows), math.ceil(1.5 * columns)
        self.shape, self.size = (signs, exits), (rows, columns)
        shapes = {"table": (signs, exits, len(FEATURES)), "planes": (len(PLANES), rows, columns)}
        self._parts = {key: shapes[key] for key in shapes if observation in (key, "both")}
        self._shapes = (sum(map(math.prod, self._parts.values())),), (signs, exits + 1)
        boxes: Any = {key: spaces.Box(0, 1, one, np.float32) for key, one in self._parts.items()}
        self.observation_space = boxes.get(observation) or spaces.Dict(boxes)
        self.action_space = spaces.MultiDiscrete([exits + 1] * signs)
        pool = self._prepared(choice)
        work = pool.first.capacity * self.interval / pool.first.scenario.step_seconds
        self._make_worlds(pool, 1, threads, min(work, 1e9))
        self._runner = Runner(self.batch, walkers, keeps_log=False)
        self._actions = np.zeros((self.worlds, signs), np.int64)
        self._masks = np.ones((self.worlds, 1, signs, exits + 1), bool)
        self._decisions, self._max_decisions = np.zeros(self.worlds, np.int64), MAX_STEPS + 1
        self._next_seeds: dict[int, np.random.Generator] = {}

    def limit_episodes(self, actions: int) -> None:
        self._max_decisions = actions

    def choose(self, pool: MapPool, all_restart: bool = False) -> None:
        for scenario in pool.choice.scenarios:
            self._require_fit(scenario)
        self._pool = pool

    def take(self, actions: Any) -> None:
        shape = self._actions.shape
        self._actions[:] = checked_signs(np.reshape(actions, shape), shape, self.shape[1])

    def shaped(self, flat: Array) -> Any:
        parts, first = {}, 0
        for key, shape in self._parts.items():
            values = flat[..., first : (first := first + math.prod(shape))]
            parts[key] = np.ascontiguousarray(values).reshape(*flat.shape[:-1], *shape)
        return parts if self.observation == "both" else parts[self.observation]

    def infos(self) -> dict[str, Array]:
        totals, clock = self.statistics(), self.batch.clock
        infos = {key: totals[key] for key in ("steps", "seconds", "people", "evacuated")}
        return infos | {key: clock[key].copy() for key in ("trapped", "exposure")}

    @guarded
    def agents(self) -> Agents | None:
        agents = super().agents()
        return agents and agents._replace(masks=self._masks)

    def planes(self, w: int) -> Array:
        """Filled up with wall. Only those of `state` can be too large, and are then cut."""
        self.require_started()
        own = planes_of(self.batch, w)[:, : self.size[0], : self.size[1]]
        planes = np.zeros((len(PLANES), *self.size), np.float32)
        planes[0], planes[:, : own.shape[1], : own.shape[2]] = 1, own
        return planes

    def _seed(self, w: int, seed: int) -> None:
        super()._seed(w, seed)
        self._next_seeds[w] = np.random.default_rng(seed)

    def _carry_out(self, observations: Array, masks: Array, which: int) -> None:
        episodes, slots = self.records
        is_all, starting = which == EVERY_WORLD, episodes["order"] == START
        for key in ("reward", "terminated", "truncated"):
            slots[key] = 0
        episodes["ended"] = False
        if is_all and (going := episodes["order"] == STEP).any():
            self._walk_on(going)
        if starting.any():
            self._runner.start(episodes["seed"], starting)
            episodes["order"][starting], self._decisions[starting] = STEP, 0
            slots["active"][starting] = True
            for w in np.flatnonzero(starting).tolist():
                episodes["seed"][w] = self._next_seeds[w].integers(2**63)
        meant = starting | is_all
        tables = tables_of(self.batch, meant, self.shape)[meant]
        masks[meant, 0] = self._masks[meant, 0] = masks_of(tables)
        if "table" in self._parts:
            observations[meant, 0, : tables[0].size] = tables.reshape(len(tables), -1)
        for w in np.flatnonzero(meant).tolist() if "planes" in self._parts else ():
            planes = self.planes(w).ravel()
            observations[w, 0, -len(planes) :] = planes

    def _walk_on(self, going: Array) -> None:
        """Set the signs, and go on to the next decision."""
        batch, (episodes, slots) = self.batch, self.records
        for w in np.flatnonzero(going).tolist():
            show(batch, w, self._actions[w])
        clock, limits = batch.clock, [one.max_steps for one in batch.maps]
        before, between = self._costs(), steps_to_decision(batch, self.interval)[1]
        self._runner.advance(going * np.minimum(clock["step"] + between, limits))
        self._decisions += going
        finished = going & clock["finished"]
        is_late = (clock["step"] >= limits) & ~finished
        cut_off = going & (is_late | (self._decisions >= self._max_decisions))
        slots["reward"][:, 0] = (before - self._costs()) / np.maximum(clock["people"], 1)
        slots["terminated"][:, 0], slots["truncated"][:, 0] = finished, cut_off
        episodes["ended"] = ended = finished | cut_off
        episodes["order"][ended] = SKIP if self.autoreset_mode == AutoresetMode.DISABLED else START

    def _costs(self) -> Array:
        """Person-seconds inside, and exposure."""
        clock = self.batch.clock
        return clock["updates"] * self.batch.facts["step_seconds"] + clock["exposure"]

    def _require_room(self, maps: Sequence[PreparedMap]) -> None:
        for prepared in maps:
            self._require_fit(prepared.scenario)

    def _require_fit(self, scenario: Scenario) -> None:
        signs, exits, rows, columns = _needs(scenario)
        is_drawn = self.observation != "table"
        if (
            signs > self.shape[0]
            or exits > self.shape[1]
            or (is_drawn and (rows > self.size[0] or columns > self.size[1]))
        ):
            raise ScenarioError(
                f"{scenario.name or 'a scenario'} has {signs} signs and {exits} exits on "
                f"{columns} × {rows} cells, and the environment has room for {self.shape[0]} and "
                f"{self.shape[1]} on {self.size[1]} × {self.size[0]}. Make the environment with a "
                "list or a pool that holds the largest map."
            )


def _needs(scenario: Scenario) -> tuple[int, int, int, int]:
    signs = with_signs(scenario).signs
    return len(signs), len(Plan(scenario).signed_exits), scenario.height, scenario.width
