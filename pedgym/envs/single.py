"""One pedestrian as a Gymnasium environment."""

from functools import cached_property
from typing import TYPE_CHECKING, Any, Literal, NamedTuple

import gymnasium
import numpy as np

from pedgym.engine.state import Array
from pedgym.envs.adapter import GymnasiumAdapter, episode_is_over, nobody_came
from pedgym.envs.arrays import ArrayEnv
from pedgym.scenario.choice import VariedSource
from pedgym.stepping.actions import checked_action
from pedgym.stepping.learners import GroupSource
from pedgym.stepping.reward import RewardSource
from pedgym.threads import guarded

if TYPE_CHECKING:
    from pedgym.policies.specs import PolicySource


class _Views(NamedTuple):
    action: Array
    outcome: Array
    steps: Array
    hazards: dict[str, Array]


class OneAgentEnv(GymnasiumAdapter, gymnasium.Env[Any, Any]):
    """One world with one agent, a walker or a guide."""

    _mask: Array
    _is_running = False

    def _adapt_one(self, kind: Any, scenario: Any, options: dict[str, Any], **fixed: Any) -> None:
        episodes = self._adapt(
            kind, scenario, options, worlds=1, autoreset_mode="next_step", **fixed
        )
        self.observation_space = episodes.observation_space
        self.action_space = episodes.action_space

    @guarded
    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Any, dict[str, Any]]:
        """Start an episode from `seed`, and return the observation and the info.

        `options={"scenario": …}` changes the scenario from now on.
        """
        arrays = self.array_env
        arrays.order_start(self._seed_for(seed), pool=arrays.pool_in(options))
        vars(self).pop("_views", None)  # another scenario has other arrays
        super().reset(seed=None if seed is None else int(seed))
        observation, _, _, _, info = self._play()
        if not self._is_running:
            raise nobody_came(arrays)
        if self._tells_names:
            info["scenario"] = self.scenario.name
        return observation, info

    def action_masks(self) -> Array:
        """Which actions are allowed now, as one row of booleans. sb3-contrib looks for this."""
        with self.guard:
            return self._mask.astype(bool).ravel()

    def _play(self) -> tuple[Any, float, bool, bool, dict[str, Any]]:
        raise NotImplementedError


class PedestrianEnv(OneAgentEnv):
    """One pedestrian in a crowd. It is what `gymnasium.make("PedCA-Evacuation-v0")` wraps.

    The agent is a random member of the crowd, or of `group`. `render_mode` is "human", "rgb_array"
    or "ansi". `scenario`, `others`, `reward`, `observation`, `radius`, `smoke`, `max_steps` and
    `pool` are as for `ArrayEnv`. Of the other `options`, `numeric_infos` is as for `parallel_env`.
    """

    def __init__(
        self,
        scenario: VariedSource = "room",
        *,
        group: GroupSource = None,
        others: "PolicySource | None" = None,
        reward: RewardSource = None,
        observation: Literal["flat", "planes"] = "flat",
        radius: int | None = None,
        smoke: bool = False,
        max_steps: int | None = None,
        pool: int | None = None,
        render_mode: str | None = None,
        **options: Any,
    ) -> None:
        options |= {"group": group, "others": others, "reward": reward, "observation": observation}
        options |= {"radius": radius, "smoke": smoke, "max_steps": max_steps, "pool": pool}
        options["render_mode"] = render_mode
        self._adapt_one(ArrayEnv, scenario, options, learners=1, slots=1, skip_idle_steps=True)
        self._mask = np.zeros(len(self.array_env.format.moves), np.int8)

    def step(self, action: Any) -> tuple[Array, float, bool, bool, dict[str, Any]]:
        """Make a step, and return the observation, the reward, terminated, truncated and the info.

        `action` is as for `ArrayEnv.step`. The info has `action_mask`, `conflict` and `steps`.
        """
        with self.guard:
            if not self._is_running:
                raise episode_is_over(self.array_env)
            self._views.action[0] = checked_action(action, len(self._mask))
            return self._play()

    @cached_property
    def _views(self) -> _Views:
        """Making a view costs more than reading it."""
        slots, clock = self.array_env.records.slots[0], self.array_env.batch.state.clock
        outcome = slots[["reward", "active", "terminated", "truncated", "conflict"]]
        hazards = {key: clock[key] for key in self.array_env.maps.hazards}
        return _Views(slots["action"], outcome, clock["step"], hazards)

    def __getstate__(self) -> dict[str, Any]:
        """Without the views, whose copies would not follow the copy's arrays."""
        return {name: value for name, value in vars(self).copy().items() if name != "_views"}

    def _play(self) -> tuple[Array, float, bool, bool, dict[str, Any]]:
        arrays, self._is_running = self.array_env, False  # in case a user's function raises
        observations, masks = arrays.play_over()
        _, outcome, steps, hazards = self._views
        reward, self._is_running, terminated, truncated, conflict = outcome.item()
        self._mask = masks[0, 0]
        info = {"action_mask": self._mask.copy(), "conflict": conflict, "steps": steps.item()}
        if hazards:
            info |= {key: total.item() for key, total in hazards.items()}
        if self._render_mode == "human":
            self.render()
        return arrays.shaped(observations[0, 0].copy()), reward, terminated, truncated, info
