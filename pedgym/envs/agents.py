"""What the PettingZoo environments of walkers and of signs have in common."""

import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np
from gymnasium import spaces
from pettingzoo import AECEnv, ParallelEnv
from pettingzoo.utils.conversions import parallel_to_aec_wrapper
from pettingzoo.utils.wrappers import OrderEnforcingWrapper

from pedgym.engine.state import Array
from pedgym.envs.adapter import Adapter, episode_is_over, nobody_came
from pedgym.errors import PedgymError
from pedgym.sim.pool import MapPool
from pedgym.stepping.actions import checked_action
from pedgym.threads import Guard, guarded

Observations = dict[str, Array]
Infos = dict[str, dict[str, Any]]
Outcome = tuple[Observations, dict[str, float], dict[str, bool], dict[str, bool], Infos]


class AgentsEnv(Adapter, ParallelEnv):
    np_random: np.random.Generator | None = None  # if set, it seeds the resets that have no seed

    def _adapt_agents(self, kind: Any, scenario: Any, options: dict[str, Any], **fixed: Any) -> Any:
        options.setdefault("max_steps", options.pop("max_cycles", None))  # PettingZoo's name
        self.possible_agents: list[str] = []
        self.agents: list[str] = []
        self._acting: list[str] = []  # users may change `agents`
        self._is_unused_copy = False
        return self._adapt(kind, scenario, options, worlds=1, **fixed)

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__.update(state, _is_unused_copy=True)

    def observation_space(self, agent: str) -> spaces.Box:
        return self.observation_spaces[self._known(agent)]

    def action_space(self, agent: str) -> spaces.Discrete:
        return self.action_spaces[self._known(agent)]

    @guarded
    def reset(
        self, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Observations, Infos]:
        """Start an episode from `seed`, and return the observations and the infos, by agent.

        `options={"scenario": …}` changes the scenario from now on.
        """
        self._order_start(self._seed_for(seed), self.array_env.pool_in(options))
        observations, _, _, _, infos = self._played()
        if not self.agents:
            raise nobody_came(self.array_env)
        for info in infos.values() if self._tells_names else ():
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
            raise episode_is_over(self.array_env)
        self._take(self._checked(actions))
        return self._played()

    def _name_agents(self, names: list[str], observations: Any, actions: Any) -> None:
        self.possible_agents = names
        self.observation_spaces = dict.fromkeys(names, observations)
        self.action_spaces = dict.fromkeys(names, actions)

    def _played(self) -> Outcome:
        self._acting, self._is_unused_copy = [], False  # in case a user's function raises
        outcome = self._play()
        self.agents = self._acting.copy()
        self._show_in_window()
        return outcome

    def _seed_for(self, seed: int | None) -> int | None:
        arrays = self.array_env
        if seed is not None:
            self.np_random = None
        elif self.np_random is not None:
            return int(self.np_random.integers(2**63))
        elif self._is_unused_copy and arrays.was_seeded[0] and not arrays.world().steps:
            warnings.warn(
                "this is a copy of a seeded environment, so it plays the same episodes as every "
                "other copy. To tell copies apart, seed each, or do not seed the original.",
                stacklevel=4,
            )
        return seed

    def _known(self, agent: str) -> str:
        if agent not in self.action_spaces:
            first, last = self.possible_agents[0], self.possible_agents[-1]
            raise PedgymError(f"there is no agent {agent!r}. The agents are {first} to {last}.")
        return agent

    def _checked(self, actions: Mapping[str, Any]) -> Any:
        if not isinstance(actions, Mapping):
            raise PedgymError(f"the actions must be a dict by agent, not {type(actions).__name__}.")
        count = self.action_spaces[self._acting[0]].n
        chosen: list[Any] = list(map(actions.get, self._acting))
        try:  # bytes() takes only integers from 0 to 255, and is the quickest check of that
            numbers = np.frombuffer(bytes(chosen), np.uint8)
            if len(actions) == len(chosen) and numbers.max() < count:
                return numbers
        except (TypeError, ValueError):
            pass
        for agent in actions:
            self._known(agent)
        if missing := [agent for agent in self._acting if agent not in actions]:
            more = f" and {len(missing) - 1} more" if len(missing) > 1 else ""
            raise PedgymError(f"the action of {missing[0]}{more} is missing. Give one each.")
        return [checked_action(actions[agent], count, f" of {agent}") for agent in self._acting]

    def _order_start(self, seed: int | None, pool: MapPool | None) -> None:
        self.array_env.order_start(seed, pool=pool)

    def _take(self, actions: Any) -> None:
        """Those of `_acting`, in its order."""
        raise NotImplementedError

    def _play(self) -> Outcome:
        """Also lists in `_acting` those who act next."""
        raise NotImplementedError


def taking_turns(env: AgentsEnv) -> AECEnv:
    return OrderEnforcingWrapper(_TakingTurns(env))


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
