"""Many worlds with one agent in each as a Gymnasium vector environment, stepped natively."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from gymnasium.error import ResetNeeded
from gymnasium.vector import AutoresetMode, VectorEnv
from gymnasium.vector.utils import batch_space

from pedgym.arguments import whole_number
from pedgym.engine.state import Array
from pedgym.envs.adapter import GymnasiumAdapter, nobody_came
from pedgym.envs.arrays import ArrayEnv
from pedgym.errors import PedgymError
from pedgym.scenario.choice import VariedSource
from pedgym.stepping.episodes import Transition
from pedgym.stepping.records import SKIP, START
from pedgym.threads import guarded, read_only


class OneAgentVectorEnv(GymnasiumAdapter, VectorEnv):
    num_envs: int = read_only()
    autoreset_mode: AutoresetMode = read_only()
    _tells_of_all = False  # the infos of a partial reset count for the other worlds too
    close, close_extras = VectorEnv.close, GymnasiumAdapter.close

    def _adapt_many(
        self, kind: Any, count: int, scenario: Any, options: dict[str, Any], **fixed: Any
    ) -> None:
        self.num_envs = whole_number(count, "num_envs", 1)
        limit = options.pop("max_episode_steps", None)
        arrays = self._adapt(kind, scenario, options, worlds=count, **fixed)
        if limit is not None:
            arrays.limit_episodes(whole_number(limit, "max_episode_steps", 1))
        self.autoreset_mode = self.metadata["autoreset_mode"] = arrays.autoreset_mode
        self.single_observation_space = arrays.observation_space
        self.single_action_space = arrays.action_space
        self.observation_space = batch_space(arrays.observation_space, count)
        self.action_space = batch_space(arrays.action_space, count)

    @guarded
    def reset(
        self, *, seed: Any = None, options: dict[str, Any] | None = None
    ) -> tuple[Any, dict[str, Any]]:
        """Start episodes. The options are "reset_mask" and "scenario"."""
        arrays, only = self.array_env, None
        if isinstance(options, Mapping):
            options = dict(options)
            only = options.pop("reset_mask", None)
        transition = arrays.start(self._seed_for(seed), only, options, arrays.infos)
        if np.ndim(seed) == 0:
            super().reset(seed=None if seed is None else int(seed))
        elif self._np_random_seed == -1:
            self._np_random = self._np_random_seed = None
        started = np.ones(self.num_envs, bool) if only is None else np.array(only)
        if (empty := started & ~transition.active[:, 0]).any():
            raise nobody_came(arrays, int(empty.argmax()))
        self._show_in_window()
        infos = _infos(transition.masks, transition.statistics, started | self._tells_of_all)
        infos |= self._names(started)
        return arrays.shaped(transition.observations[:, 0]), infos

    @guarded
    def step(self, actions: Any) -> tuple[Any, Array, Array, Array, dict[str, Any]]:
        arrays, actions = self.array_env, np.asarray(actions)
        if actions.shape != (shape := self.action_space.shape):
            raise PedgymError(f"the actions must have the shape {shape}, not {actions.shape}.")
        orders = arrays.records.episodes["order"]
        if self.autoreset_mode == AutoresetMode.DISABLED and (over := orders == SKIP).any():
            raise ResetNeeded(
                f"The episode of world {over.argmax()} is over and autoreset is disabled. "
                'Call reset(options={"reset_mask": terminated | truncated}) first.'
            )
        starting = orders == START
        transition = arrays.advance(actions[:, None], arrays.infos)
        if self.autoreset_mode == AutoresetMode.SAME_STEP:
            starting = transition.ended.copy()
        self._show_in_window()
        return (
            arrays.shaped(transition.observations[:, 0]),
            transition.rewards[:, 0],
            transition.terminated[:, 0],
            transition.truncated[:, 0],
            self._step_infos(transition) | self._names(starting),
        )

    def render(self) -> Any:
        """One window is enough. Pictures come for every world, as in Gymnasium's own class."""
        if self.render_mode in (None, "human"):
            return self._show()
        with self.guard:
            return tuple(self._show(w) for w in range(self.num_envs))

    def _names(self, started: Array) -> dict[str, Any]:
        if not (self._tells_names and started.any()):
            return {}
        names = np.full(self.num_envs, None, object)
        names[started] = self.array_env.scenario_names(np.flatnonzero(started))
        return {"scenario": names, "_scenario": started.copy()}

    def _step_infos(self, transition: Transition) -> dict[str, Any]:
        everyone, ended, arrays = np.ones(self.num_envs, bool), transition.ended, self.array_env
        if transition.final_observations is None:
            return _infos(transition.masks, transition.statistics, everyone)
        final_masks = np.zeros_like(transition.masks)
        final_masks[ended] = transition.final_masks
        final_observations = np.full(self.num_envs, None, object)
        for w, flat in zip(np.flatnonzero(ended), transition.final_observations, strict=True):
            final_observations[w] = arrays.shaped(flat[0])
        finals = {key: values * ended for key, values in transition.statistics.items()}
        return {
            **_infos(transition.masks, arrays.infos(), everyone),
            "final_obs": final_observations,
            "_final_obs": ended.copy(),
            "final_info": _infos(final_masks, finals, ended),
            "_final_info": ended.copy(),
        }


class PedestrianVectorEnv(OneAgentVectorEnv):
    """Many worlds with one learner in each. It is what `gymnasium.make_vec` returns.

    Args:
        num_envs: How many worlds. World i equals a single environment seeded seed + i.
        scenario: As for `ArrayEnv`.
        max_episode_steps: Truncate an episode after this many actions.
        render_mode: "human", "rgb_array" or "ansi".
        options: Those of `PedestrianEnv`, and `autoreset_mode` and `threads` as for `ArrayEnv`.
    """

    def __init__(
        self,
        num_envs: int = 1,
        scenario: VariedSource = "room",
        *,
        max_episode_steps: int | None = None,
        render_mode: str | None = None,
        **options: Any,
    ) -> None:
        options |= {"max_episode_steps": max_episode_steps, "render_mode": render_mode}
        fixed = {"learners": 1, "slots": 1, "skip_idle_steps": True}
        self._adapt_many(ArrayEnv, num_envs, scenario, options, **fixed)


def _infos(masks: Array, totals: dict[str, Array], valid: Array) -> dict[str, Any]:
    infos = {"action_mask": masks[:, 0], **totals}
    return infos | {f"_{key}": valid.copy() for key in infos}
