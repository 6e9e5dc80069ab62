"""A crowd of learners as a PettingZoo environment."""

from typing import Any

import numpy as np
from gymnasium import spaces
from pettingzoo import AECEnv

from pedgym.engine.state import Array
from pedgym.envs.adapter import METADATA
from pedgym.envs.agents import AgentsEnv, Infos, Outcome, taking_turns
from pedgym.envs.arrays import ArrayEnv
from pedgym.errors import PedgymError
from pedgym.scenario.choice import VariedSource
from pedgym.sim.pool import MapPool
from pedgym.stepping.episodes import Agents
from pedgym.stepping.fitting import margin_for, setup_of, trial_maps
from pedgym.stepping.global_state import STATE_PLANES, global_state
from pedgym.stepping.learners import LearnersSource, most_in_an_episode
from pedgym.threads import guarded

_MOST_AGENTS = 5_000_000


def parallel_env(
    scenario: VariedSource = "room", learners: LearnersSource = "all", **options: Any
) -> "CrowdEnv":
    """Return a PettingZoo parallel environment whose agents are pedestrians: ped_0, ped_1, …

    Args:
        scenario: As for `ArrayEnv`: one scenario, or a list, a family or a function.
        learners: "all", a share, a number or "group:NAME". The rest follow the scenario's rule,
            or the policy given as `others`.
        fixed_agents: Every agent is there from reset to the end, and all end together. One
            that has no pedestrian sees zeros and can only stay.
        agent_infos: Each info also has the agent's `position`, `id` and `conflict`.
        state_goals: `state()` has a further plane for each group, that tells where it is bound.
        numeric_infos: Leave the scenario's name out of the infos, as TorchRL needs.
        render_mode: "human", "rgb_array" or "ansi".

    The other `options` are those of `ArrayEnv`: `group`, `others`, `reward`, `observation`,
    `radius`, `smoke`, `max_steps`, `slots` and `pool`.
    """
    return CrowdEnv(scenario, learners, **options)


def aec_env(
    scenario: VariedSource = "room", learners: LearnersSource = "all", **options: Any
) -> AECEnv:
    """Return a PettingZoo AEC environment, whose agents take turns to hand in their actions.

    Everyone still moves at once. `scenario`, `learners` and `options` are as for `parallel_env`.
    """
    return taking_turns(CrowdEnv(scenario, learners, **options))


class CrowdEnv(AgentsEnv):
    """What `parallel_env` returns: a PettingZoo `ParallelEnv`.

    `agents` names the learners who are there now, and `possible_agents` all who may come.
    """

    metadata = METADATA | {"name": "pedgym_crowd_v0", "is_parallelizable": True}

    def __init__(
        self,
        scenario: VariedSource,
        learners: LearnersSource,
        *,
        fixed_agents: bool = False,
        agent_infos: bool = False,
        state_goals: bool = False,
        numeric_infos: bool = False,
        render_mode: str | None = None,
        max_cycles: int | None = None,  # PettingZoo's name for max_steps
        **options: Any,
    ) -> None:
        options |= {"numeric_infos": numeric_infos, "render_mode": render_mode}
        options |= {"learners": learners, "max_cycles": max_cycles}
        arrays = self._adapt_agents(ArrayEnv, scenario, options, skip_idle_steps=True)
        self._is_fixed, self._tells_more = bool(fixed_agents), bool(agent_infos)
        if fixed_agents:
            arrays.fix_slots(", since its agents are fixed")
        self._names, self._acting_slots = np.zeros(0, object), np.zeros(0, np.int64)
        self._tells_goals = bool(state_goals)
        self._state_shape: tuple[int, ...] = 0, 0, 0
        self._make_room(*self._room_for(arrays.maps))

    @guarded
    def state(self) -> Array:
        """The whole map as six planes from 0 to 1, for a centralised critic.

        They are walls, exits, people, learners, trace, and distance to the nearest exit. With
        `state_goals`, the distance to each group's own exits follows. A small map is filled up with
        wall to the shape of `state_space`.
        """
        return global_state(self.array_env.world(), self._state_shape)

    @property
    def agents_now(self) -> Agents | None:
        agents, slots = self.array_env.agents(), self.array_env.records.slots[0]
        used = np.flatnonzero(slots["number"] >= 0) if agents else np.zeros(0, int)
        names = self._names[used if self._is_fixed else slots["number"][used]]
        ids = dict(zip(names, slots["id"][used].tolist(), strict=True))
        return agents and agents._replace(by_name=ids)

    def _order_start(self, seed: int | None, pool: MapPool | None) -> None:
        room = pool and self._room_for(pool)
        super()._order_start(seed, pool)
        if room:
            self._make_room(*room)

    def _take(self, actions: Any) -> None:
        self.array_env.records.slots["action"][0, self._acting_slots] = actions

    def _room_for(self, pool: MapPool) -> tuple[int, list[int]]:
        """The most agents that an episode has, and the shape of the largest `state`."""
        maps = trial_maps(pool)
        sizes = [(len(one.layout.groups), one.layout.height, one.layout.width) for one in maps]
        shape = [margin_for(pool, needs) for needs in zip(*sizes, strict=True)]
        shape[0] = STATE_PLANES + shape[0] * self._tells_goals
        if self._is_fixed:
            return self.array_env.slots, shape
        needs = [
            most_in_an_episode(setup_of(one).learners, one.layout, one.max_steps) for one in maps
        ]
        if (total := margin_for(pool, needs)) > _MOST_AGENTS:
            raise PedgymError(
                f"an episode could have {total:,} agents, and the limit is {_MOST_AGENTS:,}. "
                "Lower max_steps, or use fixed_agents=True or pedgym.ArrayEnv."
            )
        return total, shape

    def _make_room(self, agents: int, shape: list[int]) -> None:
        """Names are only ever added."""
        arrays = self.array_env
        if arrays.maps.choice.maker:  # a later map may fill all slots
            agents = max(agents, arrays.slots)
        if agents > len(self._names):
            names = [f"ped_{number}" for number in range(agents)]
            self._name_agents(names, arrays.observation_space, arrays.action_space)
            self._names = np.array(names, object)
        if not self._is_fixed:
            arrays.limit_learners(len(self._names))
        self._state_shape = tuple(map(max, shape, self._state_shape))
        self.state_space = spaces.Box(0, 1, self._state_shape, np.float32)

    def _play(self) -> Outcome:
        arrays = self.array_env
        observations, masks = (output[0] for output in arrays.play())
        slots = arrays.records.slots[0]
        if self._is_fixed:
            used, named = np.arange(len(slots)), self._names
            acting, terminated, truncated = self._end_together(observations, masks, slots)
        else:
            used = np.flatnonzero(slots["number"] >= 0)
            if len(used) < len(slots):
                observations, masks, slots = observations[used], masks[used], slots.take(used)
            named = self._names[slots["number"]]
            acting, terminated, truncated = slots["active"], slots["terminated"], slots["truncated"]
        names = named.tolist()
        self._acting, self._acting_slots = named[acting].tolist(), used[acting]
        terminations = dict.fromkeys(names, False)
        truncations = terminations.copy()
        terminations.update(dict.fromkeys(named[terminated], True))
        truncations.update(dict.fromkeys(named[truncated], True))
        return (
            dict(zip(names, arrays.shaped(observations), strict=True)),
            dict(zip(names, slots["reward"].tolist(), strict=True)),
            terminations,
            truncations,
            self._infos(names, masks, slots),
        )

    def _end_together(self, observations: Array, masks: Array, slots: Array) -> Array:
        """Who acts, is terminated and is truncated, if each agent is a slot. Blanks the leavers."""
        observations[slots["terminated"]], masks[slots["terminated"], 1:] = 0, 0
        episode, learners = self.array_env.records.episodes[0], self.array_env.learners
        is_over = bool(episode["ended"])
        more_to_come = learners.can_arrive and episode["learners"] < learners.total
        more_to_come &= not self.array_env.batch.clock["finished"][0]
        is_cut_off = is_over and bool(slots["truncated"].any() or more_to_come)
        flags = [not is_over, is_over and not is_cut_off, is_cut_off]
        return np.repeat(np.array(flags)[:, None], len(slots), axis=1)

    def _infos(self, names: list[str], masks: Array, slots: Array) -> Infos:
        """Every info has every number from the start, as TorchRL needs."""
        totals = {key: values.item() for key, values in self.array_env.statistics().items()}
        totals["action_mask"] = None
        infos = {}
        for name, mask in zip(names, masks, strict=True):
            infos[name] = info = totals.copy()  # twice as fast as building a dict
            info["action_mask"] = mask
        columns: dict[str, Any] = {}
        if self._is_fixed:
            columns["active"] = (slots["active"] | slots["truncated"]).tolist()
        if self._tells_more:
            positions = self.array_env.positions(np.zeros(1, int), slots["cell"])
            positions[slots["id"] < 0] = -1
            columns["position"], columns["id"] = positions, slots["id"].tolist()
            columns["conflict"] = slots["conflict"].tolist()
        for key, values in columns.items():
            for info, value in zip(infos.values(), values, strict=True):
                info[key] = value
        return infos
