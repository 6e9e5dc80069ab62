"""Each sign as an agent of a PettingZoo environment."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from gymnasium import spaces
from pettingzoo import AECEnv, ParallelEnv
from pettingzoo.utils.conversions import parallel_to_aec

from pedgym.engine.state import Array
from pedgym.envs.adapter import Adapter
from pedgym.envs.guidance.sites import DEFAULT_SCENARIO, Sites
from pedgym.envs.rendering import METADATA
from pedgym.errors import PedgymError
from pedgym.policies.guides.signals import PLANES
from pedgym.scenario.choice import VariedSource
from pedgym.stepping.actions import checked_action
from pedgym.threads import guarded


def guidance_env(scenario: VariedSource = DEFAULT_SCENARIO, **options: Any) -> "SignsEnv":
    """Return a PettingZoo parallel environment whose agents are the signs: sign_0, sign_1, …

    A sign sees a row of features for each exit, and chooses 0 for blank or an exit's number. All
    get the same reward: minus the person-seconds spent inside and the exposure to smoke, over the
    number of people. `state()` gives planes of the whole map.

    Args:
        scenario: One, a list, a family such as "building", or a function of a NumPy generator.
            A map without signs gets some.
        interval: The seconds for which an action holds. Default: 2.
        walkers: The policy that people walk by, as for `load_policy`. Default: the rule.
        max_steps: Where an episode is truncated, in the crowd's steps.
        pool: How many maps a family or a function prepares.
        render_mode: "human", "rgb_array" or "ansi".

    `gymnasium.make("PedCA-Guidance-v0")` takes these `options` too, and `observation`: "table",
    "planes" or "both".
    """
    return SignsEnv(scenario, **options)


def guidance_aec_env(scenario: VariedSource = DEFAULT_SCENARIO, **options: Any) -> AECEnv:
    """`guidance_env` with signs that take turns to hand in their actions."""
    return parallel_to_aec(SignsEnv(scenario, **options))


class SignsEnv(Adapter, ParallelEnv):
    metadata = METADATA | {"name": "pedgym_guidance_v0", "is_parallelizable": True}
    array_env: Sites  # type: ignore[assignment]

    def __init__(self, scenario: VariedSource, *, render_mode: str | None = None, **options: Any):
        if options.get("observation", "table") != "table":
            raise PedgymError("a sign sees its own rows of the table. state() gives the planes.")
        sites = Sites(scenario, 1, **options)
        self._adapt(sites, render_mode)
        signs, exits, features = sites.shape
        self.possible_agents = [f"sign_{k}" for k in range(signs)]
        self.agents: list[str] = []
        rows, actions = spaces.Box(0, 1, (exits, features), np.float32), spaces.Discrete(exits + 1)
        self.observation_spaces = dict.fromkeys(self.possible_agents, rows)
        self.action_spaces = dict.fromkeys(self.possible_agents, actions)
        self.state_space = spaces.Box(0, 1, (len(PLANES), *sites.size), np.float32)

    def observation_space(self, agent: str) -> spaces.Space[Any]:
        return self.observation_spaces[self._known(agent)]

    def action_space(self, agent: str) -> spaces.Space[Any]:
        return self.action_spaces[self._known(agent)]

    @guarded
    def reset(
        self, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[dict[str, Array], dict[str, dict[str, Any]]]:
        """Start an episode. `options={"scenario": …}` changes the scenario from now on."""
        sites = self.array_env
        if isinstance(options, Mapping):  # PettingZoo's own test sends this one
            options = {key: value for key, value in options.items() if key != "options"}
        sites.choose(options)
        sites.start(0, seed)
        self.agents = self.possible_agents.copy()
        return self._look({"scenario": self.scenario.name} if sites.choice.is_named else {})

    @guarded
    def step(self, actions: Mapping[str, Any]) -> tuple[dict[str, Any], ...]:
        """Every sign needs an action. All end together."""
        sites, names = self.array_env, self.possible_agents
        if not isinstance(actions, Mapping):
            raise PedgymError(f"the actions must be a dict by agent, not {type(actions).__name__}.")
        sites.world()
        if not (self.agents or actions):  # SuperSuit steps once more after the end
            return {}, {}, {}, {}, {}
        if missing := set(names) - set(map(self._known, actions)):
            raise PedgymError(f"the action of {min(missing)} is missing. Give one each.")
        row = [checked_action(actions[name], sites.shape[1] + 1, f" of {name}") for name in names]
        outcome = *sites.step([row], [0]), *sites.ends(0)
        self.agents = [] if any(outcome[1:]) else names.copy()
        observations, infos = self._look({})
        return observations, *(dict.fromkeys(names, value) for value in outcome), infos

    @guarded
    def state(self) -> Array:
        """The whole map as planes, for a centralised critic."""
        return self.array_env.planes(0)

    def render(self) -> Any:
        return self._show()

    def close(self) -> None:
        self._close_displays()

    def _known(self, agent: str) -> str:
        if agent not in self.action_spaces:
            last = self.possible_agents[-1]
            raise PedgymError(f"there is no agent {agent!r}. The agents are sign_0 to {last}.")
        return agent

    def _look(self, more: dict[str, Any]) -> tuple[dict[str, Array], dict[str, dict[str, Any]]]:
        (table, info), names = self.array_env.look(0), self.possible_agents
        infos = [info | more | {"action_mask": mask} for mask in info["action_mask"]]
        if self.render_mode == "human":
            self.render()
        return dict(zip(names, table, strict=True)), dict(zip(names, infos, strict=True))
