"""One operator who sets all signs, as Gymnasium environments."""

from collections.abc import Mapping
from typing import Any

import gymnasium
import numpy as np
from gymnasium import spaces
from gymnasium.vector import AutoresetMode, VectorEnv
from gymnasium.vector.utils import batch_space

from pedgym.engine.state import Array
from pedgym.envs.adapter import GymnasiumAdapter
from pedgym.envs.guidance.sites import DEFAULT_SCENARIO, Sites
from pedgym.scenario.choice import VariedSource
from pedgym.sim.worlds import whole_number
from pedgym.stepping.arguments import checked_worlds
from pedgym.stepping.walkers import autoreset_mode_of, seeds_for
from pedgym.threads import guarded, read_only


def _action_space(sites: Sites) -> spaces.MultiDiscrete:
    return spaces.MultiDiscrete([sites.shape[1] + 1] * sites.shape[0])


class GuidanceEnv(GymnasiumAdapter, gymnasium.Env[Any, Any]):
    """One agent who sets all signs. It is what `gymnasium.make("PedCA-Guidance-v0")` wraps.

    An action gives each sign 0 for blank or an exit's number. An observation has a row of features
    for each sign and exit. `scenario`, `render_mode`, the other `options` and the reward are as for
    `guidance_env`.
    """

    array_env: Sites  # type: ignore[assignment]

    def __init__(
        self,
        scenario: VariedSource = DEFAULT_SCENARIO,
        *,
        render_mode: str | None = None,
        **options: Any,
    ) -> None:
        sites = Sites(scenario, 1, **options)
        self._adapt(sites, render_mode)
        self.observation_space, self.action_space = sites.observation_space(), _action_space(sites)
        self._mask = np.ones((sites.shape[0], sites.shape[1] + 1), bool)

    @guarded
    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Any, dict[str, Any]]:
        """Start an episode. `options={"scenario": …}` changes the scenario from now on."""
        sites = self.array_env
        sites.choose(options)
        sites.start(0, self._seed_for(seed))
        super().reset(seed=None if seed is None else int(seed))
        observation, info = self._look()
        return observation, info | (
            {"scenario": self.scenario.name} if sites.choice.is_named else {}
        )

    @guarded
    def step(self, action: Any) -> tuple[Any, float, bool, bool, dict[str, Any]]:
        """Set the signs, and let the crowd walk for `interval` seconds."""
        sites = self.array_env
        (reward,) = sites.step(sites.checked(action, sites.shape[:1])[None], [0])
        observation, info = self._look()
        return observation, reward, *sites.ends(0), info

    def action_masks(self) -> Array:
        """The current masks of all signs in a row, as sb3-contrib wants them."""
        return self._mask.ravel().copy()

    def render(self) -> Any:
        return self._show()

    def close(self) -> None:
        self._close_displays()

    def _look(self) -> tuple[Any, dict[str, Any]]:
        observation, info = self.array_env.look(0)
        self._mask = info["action_mask"] > 0
        if self.render_mode == "human":
            self.render()
        return observation, info


class GuidanceVectorEnv(GymnasiumAdapter, VectorEnv):
    """What `gymnasium.make_vec` returns. World i equals a single environment seeded seed + i."""

    array_env: Sites  # type: ignore[assignment]
    num_envs: int = read_only()
    autoreset_mode: AutoresetMode = read_only()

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
        self.num_envs = whole_number(num_envs, "num_envs", 1)
        limit = max_episode_steps
        self._limit = np.inf if limit is None else whole_number(limit, "max_episode_steps", 1)
        sites = Sites(scenario, num_envs, **options)
        self._adapt(sites, render_mode)
        self.autoreset_mode = self.metadata["autoreset_mode"] = autoreset_mode_of(autoreset_mode)
        self.single_observation_space = sites.observation_space()
        self.single_action_space = _action_space(sites)
        self.observation_space = batch_space(self.single_observation_space, num_envs)
        self.action_space = batch_space(self.single_action_space, num_envs)
        self._actions, self._ended = np.zeros(num_envs, int), np.zeros(num_envs, bool)

    @guarded
    def reset(
        self, *, seed: Any = None, options: dict[str, Any] | None = None
    ) -> tuple[Any, dict[str, Any]]:
        """Start episodes. The options are "reset_mask" and "scenario"."""
        only = np.ones(self.num_envs, bool)
        if isinstance(options, Mapping) and "reset_mask" in options:
            options = dict(options)
            only = checked_worlds(options.pop("reset_mask"), self.num_envs, "reset_mask")
            self.array_env.world()
        seeds = seeds_for(self._seed_for(seed), self.num_envs)
        self.array_env.choose(options)
        if np.ndim(seed) == 0:
            super().reset(seed=None if seed is None else int(seed))
        return self._look(self._start(only, seeds))

    @guarded
    def step(self, actions: Any) -> tuple[Any, Array, Array, Array, dict[str, Any]]:
        sites, mode = self.array_env, self.autoreset_mode
        if mode == AutoresetMode.DISABLED and self._ended.any():
            raise gymnasium.error.ResetNeeded(
                f"The episode of world {self._ended.argmax()} is over and autoreset is disabled. "
                'Call reset(options={"reset_mask": terminated | truncated}) first.'
            )
        going = np.flatnonzero(~self._ended).tolist()
        rewards, ends = np.zeros(self.num_envs), np.zeros((self.num_envs, 2), bool)
        rewards[going] = sites.step(actions, going)
        infos = self._start(self._ended.copy())
        for w in going:
            self._actions[w] += 1
            terminated, truncated = sites.ends(w)
            ends[w] = terminated, truncated or self._actions[w] >= self._limit
        self._ended = ends[:, 0] | ends[:, 1]
        if mode == AutoresetMode.SAME_STEP:
            for w in np.flatnonzero(self._ended).tolist():
                final = dict(zip(("final_obs", "final_info"), sites.look(w), strict=True))
                self._add_info(infos, final, w)
            infos |= self._start(self._ended.copy())
        observations, infos = self._look(infos)
        return observations, rewards, ends[:, 0].copy(), ends[:, 1].copy(), infos

    def render(self) -> Any:
        """One window is enough. Pictures come for every world, as in Gymnasium's own class."""
        if self.render_mode in (None, "human"):
            return self._show()
        return tuple(self._show(w) for w in range(self.num_envs))

    def close_extras(self, **kwargs: Any) -> None:
        self._close_displays()

    def _start(self, which: Array, seeds: list[int | None] | None = None) -> dict[str, Any]:
        sites, infos = self.array_env, dict[str, Any]()
        for w in np.flatnonzero(which).tolist():
            sites.start(w, seeds[w] if seeds else None)
            self._actions[w], self._ended[w] = 0, False
            if sites.choice.is_named:
                self._add_info(infos, {"scenario": sites.world(w).scenario.name}, w)
        return infos

    def _look(self, infos: dict[str, Any]) -> tuple[Any, dict[str, Any]]:
        seen, told = zip(*map(self.array_env.look, range(self.num_envs)), strict=True)
        for key in told[0]:
            infos[key] = np.array([info[key] for info in told])
            infos[f"_{key}"] = np.ones(self.num_envs, bool)
        if self.render_mode == "human":
            self.render()
        if isinstance(seen[0], dict):
            return {key: np.array([one[key] for one in seen]) for key in seen[0]}, infos
        return np.array(seen), infos
