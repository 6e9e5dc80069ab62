"""Many single-pedestrian worlds as a Gymnasium vector environment, stepped natively."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from gymnasium.error import ResetNeeded
from gymnasium.vector import AutoresetMode, VectorEnv
from gymnasium.vector.utils import batch_space

from pedgym.engine.state import Array
from pedgym.envs.adapter import GymnasiumAdapter, nobody_came
from pedgym.envs.arrays import ArrayEnv, Transition
from pedgym.errors import PedgymError
from pedgym.scenario.choice import VariedSource
from pedgym.sim.worlds import whole_number
from pedgym.stepping.walker_step import SKIP, START
from pedgym.threads import guarded, read_only


class PedestrianVectorEnv(GymnasiumAdapter, VectorEnv):
    """Many worlds with one learner in each. It is what `gymnasium.make_vec` returns.

    Args:
        num_envs: How many worlds. World i equals a single environment seeded seed + i.
        scenario: As for `ArrayEnv`.
        max_episode_steps: Truncate an episode after this many actions.
        render_mode: "human", "rgb_array" or "ansi".
        options: Those of `PedestrianEnv`, and `autoreset_mode` and `threads` as for `ArrayEnv`.
    """

    num_envs: int = read_only()
    autoreset_mode: AutoresetMode = read_only()

    def __init__(
        self,
        num_envs: int = 1,
        scenario: VariedSource = "room",
        *,
        max_episode_steps: int | None = None,
        render_mode: str | None = None,
        **options: Any,
    ) -> None:
        self.num_envs = whole_number(num_envs, "num_envs", 1)
        arrays = ArrayEnv(scenario, num_envs, learners=1, slots=1, skip_idle_steps=True, **options)
        if max_episode_steps is not None:
            arrays.limit_episodes(whole_number(max_episode_steps, "max_episode_steps", 1))
        self._adapt(arrays, render_mode)
        self.autoreset_mode = self.metadata["autoreset_mode"] = arrays.autoreset_mode
        self.single_observation_space = arrays.observation_space
        self.single_action_space = arrays.action_space
        self.observation_space = batch_space(arrays.observation_space, num_envs)
        self.action_space = batch_space(arrays.action_space, num_envs)

    @guarded
    def reset(
        self, *, seed: Any = None, options: dict[str, Any] | None = None
    ) -> tuple[Array, dict[str, Any]]:
        """Start episodes. The options are "reset_mask" and "scenario"."""
        only = None
        if isinstance(options, Mapping):
            options = dict(options)
            only = options.pop("reset_mask", None)
        transition = self.array_env.reset(self._seed_for(seed), only=only, options=options)
        if np.ndim(seed) == 0:
            super().reset(seed=None if seed is None else int(seed))
        elif self._np_random_seed == -1:
            self._np_random = self._np_random_seed = None
        started = np.ones(self.num_envs, bool) if only is None else np.array(only)
        if (empty := started & ~transition.active[:, 0]).any():
            raise nobody_came(self.array_env, int(empty.argmax()))
        self._show_in_window()
        totals = self._totals(transition.statistics)
        infos = _infos(transition.masks, transition.conflicts, totals, started)
        return transition.observations[:, 0], infos | self._names(started)

    @guarded
    def step(self, actions: Any) -> tuple[Array, Array, Array, Array, dict[str, Any]]:
        arrays, actions = self.array_env, np.asarray(actions)
        if actions.shape != (self.num_envs,):
            raise PedgymError(
                f"the actions must have the shape ({self.num_envs},), not {actions.shape}."
            )
        if arrays.autoreset_mode == AutoresetMode.DISABLED and (
            (over := arrays.books.episodes["order"] == SKIP).any()
        ):
            raise ResetNeeded(
                f"The episode of world {over.argmax()} is over and autoreset is disabled. "
                'Call reset(options={"reset_mask": terminated | truncated}) first.'
            )
        starting = arrays.books.episodes["order"] == START
        transition = arrays.step_briefly(actions[:, None])
        if arrays.autoreset_mode == AutoresetMode.SAME_STEP:
            starting = transition.ended.copy()
        self._show_in_window()
        return (
            transition.observations[:, 0],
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

    def close_extras(self, **kwargs: Any) -> None:
        self._close_displays()

    def _names(self, started: Array) -> dict[str, Any]:
        if not (self.array_env.deck.choice.is_named and started.any()):
            return {}
        names = np.full(self.num_envs, None, object)
        names[started] = self.array_env.scenario_names(np.flatnonzero(started))
        return {"scenario": names, "_scenario": started.copy()}

    def _show_in_window(self) -> None:
        if self.render_mode == "human":
            self.render()

    def _totals(self, statistics: dict[str, Array]) -> dict[str, Array]:
        return {key: statistics[key] for key in ("steps", *self.array_env.deck.hazards)}

    def _step_infos(self, transition: Transition) -> dict[str, Any]:
        everyone, ended = np.ones(self.num_envs, bool), transition.ended
        conflicts, totals = transition.conflicts, self._totals(transition.statistics)
        if transition.final_observations is None:
            return _infos(transition.masks, conflicts, totals, everyone)
        final_masks = np.zeros_like(transition.masks)
        final_masks[ended] = transition.final_masks
        final_observations = np.full(self.num_envs, None, object)
        for w, observation in zip(
            np.flatnonzero(ended), transition.final_observations, strict=True
        ):
            final_observations[w] = observation[0]
        now = self._totals(self.array_env.statistics())
        finals = {key: values * ended for key, values in totals.items()}
        return {
            **_infos(transition.masks, conflicts & ~ended[:, None], now, everyone),
            "final_obs": final_observations,
            "_final_obs": ended.copy(),
            "final_info": _infos(final_masks, conflicts & ended[:, None], finals, ended),
            "_final_info": ended.copy(),
        }


def _infos(
    masks: Array, conflicts: Array, totals: dict[str, Array], valid: Array
) -> dict[str, Any]:
    infos = {"action_mask": masks[:, 0], "conflict": conflicts[:, 0], **totals}
    return infos | {f"_{key}": valid.copy() for key in infos}
