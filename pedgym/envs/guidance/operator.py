"""One operator who sets all signs, as Gymnasium environments."""

from typing import Any

import numpy as np
from gymnasium.vector import AutoresetMode

from pedgym.envs.adapter import episode_is_over
from pedgym.envs.guidance.arrays import DEFAULT_SCENARIO, SignArrays
from pedgym.envs.single import OneAgentEnv
from pedgym.envs.vector import OneAgentVectorEnv
from pedgym.scenario.choice import VariedSource
from pedgym.threads import guarded


class GuidanceEnv(OneAgentEnv):
    """One agent who sets all signs. It is what `gymnasium.make("PedCA-Guidance-v1")` wraps.

    An action gives each sign 0 for blank or an exit's number. An observation has a row of features
    for each sign and exit. `scenario`, `render_mode`, the other `options` and the reward are as for
    `guidance_env`.
    """

    def __init__(
        self,
        scenario: VariedSource = DEFAULT_SCENARIO,
        *,
        render_mode: str | None = None,
        **options: Any,
    ) -> None:
        self._adapt_one(SignArrays, scenario, options | {"render_mode": render_mode})
        signs, exits = self.array_env.shape
        self._mask = np.ones((signs, exits + 1), np.int8)

    @guarded
    def step(self, action: Any) -> tuple[Any, float, bool, bool, dict[str, Any]]:
        """Set the signs, and let the crowd walk for `interval` seconds."""
        self.array_env.take_one(action)
        if not self._is_running:
            raise episode_is_over(self.array_env)
        return self._play()

    def _play(self) -> tuple[Any, float, bool, bool, dict[str, Any]]:
        observation, *outcome, info = self.array_env.play_one()
        self._mask, self._is_running = info["action_mask"].copy(), not any(outcome[1:])
        if self.array_env.version:  # the form that `action_space.sample` takes
            info["action_mask"] = tuple(info["action_mask"])
        self._show_in_window()
        return observation, *outcome, info


class GuidanceVectorEnv(OneAgentVectorEnv):
    """What `gymnasium.make_vec` returns. World i equals a single environment seeded seed + i."""

    _tells_of_all = True

    def __init__(
        self,
        num_envs: int = 1,
        scenario: VariedSource = DEFAULT_SCENARIO,
        *,
        autoreset_mode: AutoresetMode | str = AutoresetMode.NEXT_STEP,
        max_episode_steps: int | None = None,
        render_mode: str | None = None,
        **options: Any,
    ) -> None:
        options |= {"autoreset_mode": autoreset_mode, "max_episode_steps": max_episode_steps}
        self._adapt_many(SignArrays, num_envs, scenario, options | {"render_mode": render_mode})
