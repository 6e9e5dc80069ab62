"""A crowd of learners as a PettingZoo environment."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from gymnasium import spaces
from gymnasium.error import ResetNeeded
from pettingzoo import AECEnv, ParallelEnv
from pettingzoo.utils.conversions import parallel_to_aec_wrapper
from pettingzoo.utils.wrappers import OrderEnforcingWrapper

from pedgym.engine.state import Array
from pedgym.envs.arrays import ArrayEnv
from pedgym.envs.global_state import STATE_PLANES, global_state
from pedgym.envs.learners import LearnersSource, most_in_an_episode
from pedgym.envs.rendering import METADATA, Display
from pedgym.envs.single import checked_action, nobody_came
from pedgym.errors import PedgymError
from pedgym.scenario import ScenarioSource

_MOST_AGENTS = 5_000_000

Observations = dict[str, Array]
Infos = dict[str, dict[str, Any]]
Outcome = tuple[Observations, dict[str, float], dict[str, bool], dict[str, bool], Infos]


def parallel_env(
    scenario: ScenarioSource = "room", learners: LearnersSource = "all", **options: Any
) -> "CrowdEnv":
    """A PettingZoo parallel environment with the agents ped_0, ped_1, …

    `learners` is "all", a share, a number or "group:NAME"; the rest follow the scenario's rule.
    The options are `group`, `reward`, `observation`, `radius`, `max_steps` and `render_mode`.
    """
    return CrowdEnv(scenario, learners, **options)


def aec_env(
    scenario: ScenarioSource = "room", learners: LearnersSource = "all", **options: Any
) -> AECEnv:
    """`parallel_env` with agents that take turns to hand in their actions."""
    return OrderEnforcingWrapper(_TakingTurns(CrowdEnv(scenario, learners, **options)))


class CrowdEnv(ParallelEnv):
    metadata = METADATA | {"name": "pedgym_crowd_v0", "is_parallelizable": True}

    def __init__(
        self,
        scenario: ScenarioSource,
        learners: LearnersSource,
        *,
        render_mode: str | None = None,
        max_cycles: int | None = None,  # PettingZoo's name for max_steps
        **options: Any,
    ) -> None:
        self.render_mode, self._display = render_mode, Display(render_mode)
        options.setdefault("max_steps", max_cycles)
        self.array_env = arrays = ArrayEnv(
            scenario, 1, learners=learners, skip_idle_steps=True, **options
        )
        self.scenario = arrays.scenario
        total = most_in_an_episode(arrays.learners, arrays.core.layout, arrays.max_steps)
        if total > _MOST_AGENTS:
            raise PedgymError(
                f"an episode could have {total:,} agents, and the limit is {_MOST_AGENTS:,}. "
                "Lower max_steps, or use pedgym.ArrayEnv."
            )
        arrays.learners = arrays.learners._replace(total=total)
        self.possible_agents = [f"ped_{ticket}" for ticket in range(total)]
        self.agents: list[str] = []
        self.observation_spaces = dict.fromkeys(self.possible_agents, arrays.observation_space)
        self.action_spaces = dict.fromkeys(self.possible_agents, arrays.action_space)
        shape = STATE_PLANES, self.scenario.height, self.scenario.width
        self.state_space = spaces.Box(0, 1, shape, np.float32)
        self._names = np.array(self.possible_agents, object)
        self._acting: list[str] = []  # users may change `agents`
        self._acting_slots = np.zeros(0, np.int64)

    def observation_space(self, agent: str) -> spaces.Box:
        self._require_known(agent)
        return self.array_env.observation_space

    def action_space(self, agent: str) -> spaces.Discrete:
        self._require_known(agent)
        return self.array_env.action_space

    def reset(
        self, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Observations, Infos]:
        self.array_env.order_start(seed)
        observations, _, _, _, infos = self._play()
        if not self.agents:
            raise nobody_came(self.array_env)
        return observations, infos

    def step(self, actions: Mapping[str, Any]) -> Outcome:
        """Each of `agents` needs an action. Those for agents that are not there are ignored."""
        if not self._acting:
            self.array_env.require_started()
            raise ResetNeeded("The episode is over. Call reset() before the next step.")
        self.array_env.books.slots["action"][0, self._acting_slots] = self._checked(actions)
        return self._play()

    def state(self) -> Array:
        """The whole map as planes, for a centralised critic."""
        return global_state(self.array_env)

    def render(self) -> Any:
        return self._display.show(self.array_env.world())

    def close(self) -> None:
        self._display.close()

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
        observations, masks = (output[0] for output in arrays.play())
        slots = arrays.books.slots[0]
        used = np.flatnonzero(slots["ticket"] >= 0)
        if len(used) < len(slots):
            observations, masks, slots = observations[used], masks[used], slots.take(used)
        named = self._names[slots["ticket"]]
        names = named.tolist()
        self._acting, self._acting_slots = named[slots["active"]].tolist(), used[slots["active"]]
        self.agents = self._acting.copy()
        # Every info has every key from the start, as TorchRL needs.
        totals = {key: values.item() for key, values in arrays.statistics().items()}
        totals["action_mask"] = None
        infos = {}
        for name, mask in zip(names, masks, strict=True):
            infos[name] = info = totals.copy()  # twice as fast as building a dict
            info["action_mask"] = mask
        terminations = dict.fromkeys(names, False)
        truncations = terminations.copy()
        terminations.update(dict.fromkeys(named[slots["terminated"]], True))
        truncations.update(dict.fromkeys(named[slots["truncated"]], True))
        if self.render_mode == "human":
            self.render()
        return (
            dict(zip(names, arrays.shaped(observations), strict=True)),
            dict(zip(names, slots["reward"].tolist(), strict=True)),
            terminations,
            truncations,
            infos,
        )


class _TakingTurns(parallel_to_aec_wrapper):
    """Refuses a bad action when it is handed in, and not at the end of the round."""

    def step(self, action: Any) -> None:
        agent = self.agent_selection
        if self.terminations[agent] or self.truncations[agent]:
            if action is not None:
                raise PedgymError(f"{agent} is done, so its only action is None, not {action!r}.")
        else:
            checked_action(action, self.env.action_space(agent).n, f" of {agent}")
        super().step(action)
