"""Each sign as an agent of a PettingZoo environment."""

from typing import Any

import numpy as np
from gymnasium import spaces
from pettingzoo import AECEnv

from pedgym.engine.state import Array
from pedgym.envs.adapter import METADATA
from pedgym.envs.agents import AgentsEnv, Outcome, taking_turns
from pedgym.envs.guidance.arrays import DEFAULT_SCENARIO, SignArrays
from pedgym.errors import PedgymError
from pedgym.scenario.choice import VariedSource
from pedgym.stepping.signs.control import PLANES
from pedgym.threads import guarded


def guidance_env(scenario: VariedSource = DEFAULT_SCENARIO, **options: Any) -> "SignsEnv":
    """Return a PettingZoo parallel environment whose agents are the signs: sign_0, sign_1, …

    A sign sees a row of features for each exit, and chooses 0 for blank or an exit's number. All
    get the same reward. `state()` gives planes of the whole map.

    Args:
        scenario: One, a list, a family such as "building", or a function of a NumPy generator.
            A map without signs gets some. Default: "concourse", or "gallery" in version 1.
        version: 0 charges for the mean time inside and for smoke. 1 charges for the time until the
            last is out, ends an episode at three times the unguided time, and shows what people
            know. Default: 0.
        interval: The seconds for which an action holds. Default: 2, or 6 in version 1.
        walkers: The policy that people walk by, as for `load_policy`. Default: the rule.
        max_steps: Where an episode is truncated, in the crowd's steps.
        pool: How many maps a family or a function prepares.
        numeric_infos: Leave the scenario's name out of the infos, as TorchRL needs.
        render_mode: "human", "rgb_array" or "ansi".

    `gymnasium.make("PedCA-Guidance-v1")` takes these `options` too, and `observation`: "table",
    "planes" or "both". `make_vec` also takes `autoreset_mode` and `threads`, as for `ArrayEnv`.
    """
    return SignsEnv(scenario, **options)


def guidance_aec_env(scenario: VariedSource = DEFAULT_SCENARIO, **options: Any) -> AECEnv:
    """`guidance_env` with signs that take turns to hand in their actions."""
    return taking_turns(SignsEnv(scenario, **options))


class SignsEnv(AgentsEnv):
    metadata = METADATA | {"name": "pedgym_guidance_v0", "is_parallelizable": True}

    def __init__(self, scenario: VariedSource, **options: Any):
        if options.get("observation", "table") != "table":
            raise PedgymError("a sign sees its own rows of the table. state() gives the planes.")
        arrays = self._adapt_agents(SignArrays, scenario, options, autoreset_mode="next_step")
        self.metadata["name"] = f"pedgym_guidance_v{arrays.version}"
        signs, exits, features = arrays.observation_space.shape
        rows, actions = spaces.Box(0, 1, (exits, features), np.float32), spaces.Discrete(exits + 1)
        self._name_agents([f"sign_{k}" for k in range(signs)], rows, actions)
        self.state_space = spaces.Box(0, 1, (len(PLANES), *arrays.size), np.float32)

    @guarded
    def state(self) -> Array:
        """The whole map as planes, for a centralised critic."""
        return self.array_env.planes(0)

    def _take(self, actions: Any) -> None:
        self.array_env.take_one(actions)

    def _play(self) -> Outcome:
        (table, reward, *ends, info), names = self.array_env.play_one(), self.possible_agents
        self._acting = [] if any(ends) else names.copy()
        infos = [info | {"action_mask": mask} for mask in info["action_mask"]]
        return (
            dict(zip(names, table, strict=True)),
            dict.fromkeys(names, reward),
            dict.fromkeys(names, ends[0]),
            dict.fromkeys(names, ends[1]),
            dict(zip(names, infos, strict=True)),
        )
