"""A crowd of learners as a PettingZoo environment."""

import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np
from gymnasium import spaces
from gymnasium.error import ResetNeeded
from pettingzoo import AECEnv, ParallelEnv
from pettingzoo.utils.conversions import parallel_to_aec_wrapper
from pettingzoo.utils.wrappers import OrderEnforcingWrapper

from pedgym.engine.state import Array
from pedgym.envs.adapter import Adapter, nobody_came
from pedgym.envs.arrays import ArrayEnv
from pedgym.envs.global_state import STATE_PLANES, global_state
from pedgym.envs.rendering import METADATA
from pedgym.errors import PedgymError
from pedgym.scenario.choice import VariedSource
from pedgym.sim.decks import Deck
from pedgym.stepping.actions import checked_action
from pedgym.stepping.fitting import margin_for, setup_of, trial_stages
from pedgym.stepping.learners import LearnersSource, most_in_an_episode
from pedgym.threads import Guard, guarded

_MOST_AGENTS = 5_000_000

Observations = dict[str, Array]
Infos = dict[str, dict[str, Any]]
Outcome = tuple[Observations, dict[str, float], dict[str, bool], dict[str, bool], Infos]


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
    return OrderEnforcingWrapper(_TakingTurns(CrowdEnv(scenario, learners, **options)))


class CrowdEnv(Adapter, ParallelEnv):
    """What `parallel_env` returns: a PettingZoo `ParallelEnv`.

    `agents` names the learners who are there now, and `possible_agents` all who may come.
    """

    metadata = METADATA | {"name": "pedgym_crowd_v0", "is_parallelizable": True}
    np_random: np.random.Generator | None = None  # if set, it seeds the resets that have no seed

    def __init__(
        self,
        scenario: VariedSource,
        learners: LearnersSource,
        *,
        fixed_agents: bool = False,
        agent_infos: bool = False,
        numeric_infos: bool = False,
        render_mode: str | None = None,
        max_cycles: int | None = None,  # PettingZoo's name for max_steps
        **options: Any,
    ) -> None:
        options.setdefault("max_steps", max_cycles)
        arrays = ArrayEnv(scenario, 1, learners=learners, skip_idle_steps=True, **options)
        self._adapt(arrays, render_mode)
        self._is_fixed, self._tells_more = bool(fixed_agents), bool(agent_infos)
        self._is_numeric = bool(numeric_infos)
        if fixed_agents:
            arrays.fix_slots(", since its agents are fixed")
        self.possible_agents: list[str] = []
        self.agents: list[str] = []
        self._names = np.zeros(0, object)
        self._map_shape = 0, 0
        self._make_room(*self._room_for(arrays.deck))
        self._acting: list[str] = []  # users may change `agents`
        self._acting_slots = np.zeros(0, np.int64)
        self._is_unused_copy = False

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__.update(state, _is_unused_copy=True)

    def observation_space(self, agent: str) -> spaces.Box:
        self._require_known(agent)
        return self.array_env.observation_space

    def action_space(self, agent: str) -> spaces.Discrete:
        self._require_known(agent)
        return self.array_env.action_space

    @guarded
    def reset(
        self, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Observations, Infos]:
        """Start an episode from `seed`, and return the observations and the infos, by agent.

        `options={"scenario": …}` changes the scenario from now on.
        """
        arrays = self.array_env
        deck = arrays.deck_in(options)
        room = deck and self._room_for(deck)
        arrays.order_start(self._seed_for(seed), deck=deck)
        if room:
            self._make_room(*room)
        observations, _, _, _, infos = self._play()
        if not self.agents:
            raise nobody_came(arrays)
        if arrays.deck.choice.is_named and not self._is_numeric:
            for info in infos.values():
                info["scenario"] = self.scenario.name
        return observations, infos

    @guarded
    def step(self, actions: Mapping[str, Any]) -> Outcome:
        """Make a step, and return observations, rewards, terminations, truncations and infos.

        `actions` is a dict with an action for each of `agents`, as for `ArrayEnv.step`. Actions for
        agents that are not there are ignored.
        """
        if not self._acting:
            self.array_env.require_started()
            if isinstance(actions, Mapping) and not actions:  # SuperSuit asks once more
                return {}, {}, {}, {}, {}
            raise ResetNeeded("The episode is over. Call reset() before the next step.")
        self.array_env.books.slots["action"][0, self._acting_slots] = self._checked(actions)
        return self._play()

    @guarded
    def state(self) -> Array:
        """The whole map as six planes from 0 to 1, for a centralised critic.

        They are walls, exits, people, learners, trace, and distance to the nearest exit. A small
        map is filled up with wall to the shape of `state_space`.
        """
        return global_state(self.array_env, self._map_shape)

    def render(self) -> Any:
        return self._show()

    def close(self) -> None:
        self._close_displays()

    def _seed_for(self, seed: int | None) -> int | None:
        arrays = self.array_env
        if seed is not None:
            self.np_random = None
        elif self.np_random is not None:
            return int(self.np_random.integers(2**63))
        elif self._is_unused_copy and arrays.was_seeded and not arrays.world().steps:
            warnings.warn(
                "this is a copy of a seeded environment, so it plays the same episodes as every "
                "other copy. To tell copies apart, seed each, or do not seed the original.",
                stacklevel=4,
            )
        return seed

    def _room_for(self, deck: Deck) -> tuple[int, tuple[int, int]]:
        """The most agents that an episode has, and the height and width of the largest map."""
        stages = trial_stages(deck)
        shape = tuple(
            margin_for(deck, [getattr(stage.core.layout, side) for stage in stages])
            for side in ("height", "width")
        )
        if self._is_fixed:
            return self.array_env.slots, (shape[0], shape[1])
        needs = [
            most_in_an_episode(setup_of(one).learners, one.core.layout, one.core.max_steps)
            for one in stages
        ]
        if (total := margin_for(deck, needs)) > _MOST_AGENTS:
            raise PedgymError(
                f"an episode could have {total:,} agents, and the limit is {_MOST_AGENTS:,}. "
                "Lower max_steps, or use fixed_agents=True or pedgym.ArrayEnv."
            )
        return total, (shape[0], shape[1])

    def _make_room(self, agents: int, map_shape: tuple[int, int]) -> None:
        """Names are only ever added."""
        arrays = self.array_env
        if arrays.deck.choice.maker:  # a later map may fill all slots
            agents = max(agents, arrays.slots)
        if agents > len(self._names):
            self.possible_agents = [f"ped_{ticket}" for ticket in range(agents)]
            self._names = np.array(self.possible_agents, object)
            self.observation_spaces = dict.fromkeys(self.possible_agents, arrays.observation_space)
            self.action_spaces = dict.fromkeys(self.possible_agents, arrays.action_space)
        if not self._is_fixed:
            arrays.limit_learners(len(self._names))
        self._map_shape = (
            max(map_shape[0], self._map_shape[0]),
            max(map_shape[1], self._map_shape[1]),
        )
        self.state_space = spaces.Box(0, 1, (STATE_PLANES, *self._map_shape), np.float32)

    def _require_known(self, agent: str) -> None:
        if agent not in self.action_spaces:
            raise PedgymError(
                f"there is no agent {agent!r}. The agents are ped_0 to {self.possible_agents[-1]}."
            )

    def _checked(self, actions: Mapping[str, Any]) -> Any:
        if not isinstance(actions, Mapping):
            raise PedgymError(f"the actions must be a dict by agent, not {type(actions).__name__}.")
        count = len(self.array_env.format.moves)
        chosen: list[Any] = list(map(actions.get, self._acting))
        try:  # bytes() takes only integers from 0 to 255, and is the quickest check of that
            numbers = np.frombuffer(bytes(chosen), np.uint8)
            if len(actions) == len(chosen) and numbers.max() < count:
                return numbers
        except (TypeError, ValueError):
            pass
        for agent in actions:
            self._require_known(agent)
        if missing := [agent for agent in self._acting if agent not in actions]:
            more = f" and {len(missing) - 1} more" if len(missing) > 1 else ""
            raise PedgymError(f"the action of {missing[0]}{more} is missing. Give one each.")
        return [checked_action(actions[agent], count, f" of {agent}") for agent in self._acting]

    def _play(self) -> Outcome:
        arrays = self.array_env
        self._acting, self._is_unused_copy = [], False  # in case a user's function raises
        observations, masks = (output[0] for output in arrays.play())
        slots = arrays.books.slots[0]
        if self._is_fixed:
            used, named = np.arange(len(slots)), self._names
            acting, terminated, truncated = self._end_together(observations, masks, slots)
        else:
            used = np.flatnonzero(slots["ticket"] >= 0)
            if len(used) < len(slots):
                observations, masks, slots = observations[used], masks[used], slots.take(used)
            named = self._names[slots["ticket"]]
            acting, terminated, truncated = slots["active"], slots["terminated"], slots["truncated"]
        names = named.tolist()
        self._acting, self._acting_slots = named[acting].tolist(), used[acting]
        self.agents = self._acting.copy()
        terminations = dict.fromkeys(names, False)
        truncations = terminations.copy()
        terminations.update(dict.fromkeys(named[terminated], True))
        truncations.update(dict.fromkeys(named[truncated], True))
        if self._render_mode == "human":
            self.render()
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
        episode, learners = self.array_env.books.episodes[0], self.array_env.learners
        is_over = bool(episode["ended"])
        more_to_come = learners.can_arrive and episode["tickets"] < learners.total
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


class _TakingTurns(parallel_to_aec_wrapper):
    """Refuses a bad action when it is handed in, and not at the end of the round."""

    @property
    def guard(self) -> Guard:
        return self.env.guard

    @guarded
    def reset(self, seed: int | None = None, options: dict[str, Any] | None = None) -> None:
        super().reset(seed, options)
        for name in ("possible_agents", "observation_spaces", "action_spaces", "state_space"):
            self.__dict__[name] = getattr(self.env, name)  # another scenario may have changed them

    @guarded
    def step(self, action: Any) -> None:
        agent = self.agent_selection
        if self.terminations[agent] or self.truncations[agent]:
            if action is not None:
                raise PedgymError(f"{agent} is done, so its only action is None, not {action!r}.")
        else:
            checked_action(action, self.env.action_space(agent).n, f" of {agent}")
        super().step(action)
