"""Episodes whose one agent sets all signs."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from gymnasium import spaces
from gymnasium.vector import AutoresetMode

from pedgym.engine.state import Array
from pedgym.errors import PedgymError, ScenarioError
from pedgym.jit import Unchecked
from pedgym.scenario import Scenario
from pedgym.scenario.model import MAX_STEPS
from pedgym.scenario.plan import Plan
from pedgym.scenario.signs import most_placed, with_signs
from pedgym.sim.pool import MapPool
from pedgym.sim.prepared import PreparedMap
from pedgym.sim.runner import Controller, Runner
from pedgym.stepping.actions import checked_signs
from pedgym.stepping.episodes import Agents, Episodes
from pedgym.stepping.records import EVERY_WORLD, START, STEP
from pedgym.stepping.signs.control import (
    OBSERVATIONS,
    PLANES,
    checked_interval,
    planes_of,
    show,
    steps_between,
    tables_of,
)
from pedgym.stepping.signs.reward import TALLY, account
from pedgym.stepping.signs.table import FEATURE_COUNTS, masks_of
from pedgym.threads import guarded, read_only

_TRIAL_MAPS = 8  # that a function is asked for, to see how large its buildings are


class SignEpisodes(Episodes):
    shape: tuple[int, int] = read_only()  # the most signs and exits
    size: tuple[int, int] = read_only()  # of the planes: rows, columns
    observation: str = read_only()
    version: int = read_only()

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
        signs, exits, rows, columns = np.max(
            [_needs(one, self.version) for one in known], axis=0
        ).tolist()
        if self.version and (family := choice.family):
            exits, (rows, columns) = family.most_exits, family.largest
            signs = max(signs, most_placed(exits))
        elif choice.maker and len(set(known)) > 1:  # later maps may be larger
            exits += 2
            signs = max(signs, most_placed(exits * self.version))
            rows, columns = math.ceil(1.5 * rows), math.ceil(1.5 * columns)
        self.shape, self.size = (signs, exits), (rows, columns)
        table = signs, exits, FEATURE_COUNTS[self.version]
        shapes = {"table": table, "planes": (len(PLANES), rows, columns)}
        self.parts = {key: shapes[key] for key in shapes if observation in (key, "both")}
        self._shapes = (sum(map(math.prod, self.parts.values())),), (signs, exits + 1)
        boxes: Any = {key: spaces.Box(0, 1, one, np.float32) for key, one in self.parts.items()}
        self.observation_space = boxes.get(observation) or spaces.Dict(boxes)
        self.action_space = spaces.MultiDiscrete([exits + 1] * signs)
        pool = self._prepared(choice)
        work = pool.first.capacity * self.interval / pool.first.scenario.step_seconds
        self._make_worlds(pool, 1, threads, min(work, 1e9))
        self._runner = Runner(self.batch, walkers, keeps_log=False)
        self._actions = np.zeros((self.worlds, signs), np.int64)
        self._masks = np.ones((self.worlds, 1, signs, exits + 1), bool)
        self._tallies, self._max_decisions = np.zeros(self.worlds, TALLY), MAX_STEPS + 1
        self._account = Unchecked(account)
        self._next_seeds: dict[int, np.random.Generator] = {}

    def limit_episodes(self, actions: int) -> None:
        self._max_decisions = min(actions, MAX_STEPS + 1)

    def choose(self, pool: MapPool, all_restart: bool = False) -> None:
        for scenario in pool.choice.scenarios:
            self._require_fit(scenario)
        self._pool = pool

    def take(self, actions: Any) -> None:
        self._actions[:] = checked_signs(actions[:, 0], self._actions.shape, self.shape[1])

    def take_one(self, action: Any) -> None:
        """For a single world."""
        self._actions[0] = checked_signs(action, self.shape[:1], self.shape[1])

    def shaped(self, flat: Array) -> Any:
        parts, first = {}, 0
        for key, shape in self.parts.items():
            values = flat[..., first : (first := first + math.prod(shape))]
            parts[key] = np.ascontiguousarray(values).reshape(*flat.shape[:-1], *shape)
        return parts if self.observation == "both" else parts[self.observation]

    def infos(self) -> dict[str, Array]:
        clock = self.batch.clock
        times = {
            "steps": clock["step"].copy(),
            "seconds": clock["step"] * self._tallies["step_seconds"],
        }
        return times | {
            key: clock[key].copy() for key in ("people", "evacuated", "trapped", "exposure")
        }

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
        going = (episodes["order"] == STEP) & is_all
        for w in going.nonzero()[0].tolist():
            show(self.batch, w, self._actions[w])
        self._runner.advance(self._tallies["until"] * going)
        if len(started := starting.nonzero()[0]):
            self._runner.start(episodes["seed"], starting)
        for w in started.tolist():
            prepared, episodes["seed"][w] = self.batch.maps[w], self._next_seeds[w].integers(2**63)
            between = steps_between(prepared.scenario, self.interval)
            limit, unit = prepared.least_steps or prepared.max_steps, prepared.unguided_steps
            self._tallies[w] = 0, 0, between, limit, unit, prepared.scenario.step_seconds, *[0] * 4
        clock, limits = self.batch.clock, self._tallies["max_steps"]
        is_near = (clock["step"] + self._tallies["between"] > limits) | (clock["trapped"] > 0)
        for w in (is_near & (going | starting)).nonzero()[0].tolist():
            limits[w] = self.batch.maps[w].max_steps
        restarts = self.autoreset_mode != AutoresetMode.DISABLED
        arrays = self.batch.state.clock, episodes, slots, self._tallies
        self._account(*arrays, going, starting, self._max_decisions, restarts)
        meant = slice(None) if is_all else starting
        tables = tables_of(self.batch, starting | is_all, self.shape, self.version)[meant]
        masks[meant, 0] = self._masks[meant, 0] = masks_of(tables)
        if "table" in self.parts:
            observations[meant, 0, : tables[0].size] = tables.reshape(len(tables), -1)
        for w in np.arange(self.worlds)[meant].tolist() if "planes" in self.parts else ():
            planes = self.planes(w).ravel()
            observations[w, 0, -len(planes) :] = planes

    def _require_room(self, maps: Sequence[PreparedMap]) -> None:
        for prepared in maps:
            self._require_fit(prepared.scenario)

    def _require_fit(self, scenario: Scenario) -> None:
        signs, exits, rows, columns = _needs(scenario, self.version)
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


def _needs(scenario: Scenario, version: int) -> tuple[int, int, int, int]:
    signs = with_signs(scenario, version).signs
    return len(signs), len(Plan(scenario).signed_exits), scenario.height, scenario.width
