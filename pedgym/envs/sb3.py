"""The array interface as a Stable-Baselines3 `VecEnv`, with a row for each slot of each world."""

import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np
from gymnasium.vector import AutoresetMode

from pedgym.arguments import as_seed
from pedgym.engine.state import Array
from pedgym.envs.adapter import Adapter
from pedgym.envs.arrays import ArrayEnv, Transition
from pedgym.errors import PedgymError
from pedgym.extras import require
from pedgym.scenario.choice import VariedSource
from pedgym.threads import guarded, read_only

require("stable_baselines3", "train")

from stable_baselines3.common.monitor import Monitor  # noqa: E402
from stable_baselines3.common.vec_env import VecEnv  # noqa: E402

_CHANGEABLE = "scenario", "reward", "others", "render_mode", "render_fps", "metadata"
_OTHER_OPTIONS = "group", "observation", "radius", "smoke", "skip_idle_steps", "pool"


class SB3VecEnv(Adapter, VecEnv):
    """One policy for all learners. Takes the options of `ArrayEnv`, and `render_mode`.

    The number of rows cannot change, so a row idles from when its pedestrian has left until it
    gets another: zeros for an observation, no reward, and a mask that allows only staying. A row
    is done once for each pedestrian, in its last step, so no value leaks to the one before.
    """

    array_env: ArrayEnv
    num_envs: int = read_only()

    def __init__(
        self,
        scenario: VariedSource = "room",
        worlds: int = 1,
        *,
        render_mode: str | None = None,
        **options: Any,
    ) -> None:
        options["render_mode"] = render_mode
        fixed = {"autoreset_mode": AutoresetMode.SAME_STEP, "skip_idle_steps": True}
        arrays = self._adapt(ArrayEnv, scenario, options, worlds=worlds, **fixed)
        arrays.fix_slots(", since the rows of a VecEnv cannot change")
        self._by_row: dict[str, dict[int, Any]] = {}  # what `set_attr` was given of the user's own
        metadata = self.metadata
        super().__init__(
            arrays.worlds * arrays.slots, arrays.observation_space, arrays.action_space
        )
        self.metadata = metadata
        self._next_seed: int | None = None
        self._returns, self._lengths = np.zeros(self.num_envs), np.zeros(self.num_envs, np.int64)

    def seed(self, seed: int | None = None) -> Sequence[int]:
        """World i gets `seed` + i at the next reset."""
        self._next_seed = as_seed(seed)
        return [self._next_seed + row // self.array_env.slots for row in range(self.num_envs)]

    @guarded
    def reset(self) -> Array:
        """Start all worlds anew. It takes the options that `set_options` has given."""
        seed, options = self._next_seed, self._options
        self._next_seed = None
        self._reset_options()
        if any(one != options[0] for one in options):
            raise PedgymError("all rows must get the same options. Give set_options one dict.")
        return self._restart(seed, None, options[0])

    def step_async(self, actions: Array) -> None:
        self.array_env.require_started()
        if np.shape(actions) != (self.num_envs,):
            raise PedgymError(
                f"the actions must have the shape ({self.num_envs},), not {np.shape(actions)}."
            )
        self._actions = np.reshape(actions, (self.array_env.worlds, -1))

    @guarded
    def step(self, actions: Array) -> Any:
        return super().step(actions)

    @guarded
    def step_wait(self) -> tuple[Array, Array, Array, list[dict[str, Any]]]:
        transition = self.array_env.step(self._actions)
        rewards = np.where(self._active, transition.rewards.ravel(), 0)  # under a common reward too
        self._returns += rewards
        self._lengths += self._active
        dones = (transition.terminated | transition.truncated).ravel()
        infos = [{"conflict": conflict} for conflict in transition.conflicts.ravel().tolist()]
        for row in np.flatnonzero(dones).tolist():
            infos[row] |= self._last_info(transition, row)
        self._returns[dones], self._lengths[dones] = 0, 0
        self._name_scenarios(transition.ended)
        return self._keep(transition), rewards.astype(np.float32), dones, infos

    @guarded
    def action_masks(self) -> Array:
        """A boolean row for each environment, as sb3-contrib's MaskablePPO asks for it."""
        self.array_env.require_started()
        return self._masks.copy()

    @guarded
    def env_method(self, method_name: str, *args: Any, indices: Any = None, **kwargs: Any) -> Any:
        """`action_masks`, `render` and `reset` answer by row. A reset restarts the rows' worlds."""
        rows = self._rows(indices)
        if method_name == "action_masks":
            return self.action_masks()[rows]
        if method_name == "reset":
            return self._reset_rows(rows, *args, **kwargs)
        if method_name == "render":
            return self._pictures(rows)
        if len(set(rows)) < self.num_envs:
            raise PedgymError(f'"{method_name}" acts on all rows at once. Leave out the indices.')
        return [getattr(self, method_name)(*args, **kwargs)] * len(rows)

    @guarded
    def get_attr(self, attr_name: str, indices: Any = None) -> list[Any]:
        """By row: what `set_attr` has set, or else the attribute of this or of its `ArrayEnv`."""
        rows, arrays = self._rows(indices), self.array_env
        if attr_name in ("scenario", "max_steps"):
            return [getattr(arrays.batch.maps[r // arrays.slots], attr_name) for r in rows]
        if all(row in self._by_row.get(attr_name, ()) for row in rows):
            return [self._by_row[attr_name][row] for row in rows]
        return [getattr(self if hasattr(self, attr_name) else arrays, attr_name)] * len(rows)

    @guarded
    def set_attr(self, attr_name: str, value: Any, indices: Any = None) -> None:
        """For all rows: `reward`, `others` and rendering at once, `scenario` from the next episode.

        The other options are fixed. A name of your own is kept by row, for `get_attr`.
        """
        rows, arrays = self._rows(indices), self.array_env
        if attr_name not in _CHANGEABLE:
            if (
                attr_name in _OTHER_OPTIONS
                or hasattr(arrays, attr_name)
                or hasattr(self, attr_name)
            ):
                raise PedgymError(
                    f"{attr_name} cannot be changed. Make a new environment, or set one of: "
                    f"{', '.join(_CHANGEABLE)}."
                )
            self._by_row.setdefault(attr_name, {}).update(dict.fromkeys(rows, value))
        elif len(set(rows)) < self.num_envs:
            raise PedgymError(f"all rows share one {attr_name}. Leave out the indices.")
        elif attr_name == "scenario":
            arrays.choose(arrays.pool_for(value))
        elif attr_name == "reward":
            arrays.change_options(reward=value)
        else:
            setattr(self, attr_name, value)

    def env_is_wrapped(self, wrapper_class: type, indices: Any = None) -> list[bool]:
        """It reports episodes as a `Monitor` does, with lengths that leave out the idle steps."""
        return [wrapper_class is Monitor] * len(self._rows(indices))

    def get_images(self) -> Sequence[Array | None]:
        """For each row, a picture of its world. This needs `render_mode="rgb_array"`."""
        if self.render_mode != "rgb_array":
            warnings.warn('get_images needs render_mode="rgb_array".', stacklevel=2)
            return [None] * self.num_envs
        return self._pictures(range(self.num_envs))

    def render(self, mode: str | None = None) -> Any:
        """Shows the first world."""
        return self._show()

    def _rows(self, indices: Any) -> list[int]:
        everyone = range(self.num_envs)
        return [everyone[row] for row in self._get_indices(indices)]

    @guarded
    def _pictures(self, rows: Sequence[int]) -> list[Any]:
        worlds = [row // self.array_env.slots for row in rows]
        pictures = {w: self._show(w) for w in set(worlds)}
        return [pictures[w] for w in worlds]

    def _reset_rows(
        self, rows: list[int], seed: int | None = None, options: dict[str, Any] | None = None
    ) -> list[tuple[Array, dict[str, Any]]]:
        only = np.zeros(self.array_env.worlds, bool)
        only[np.array(rows, int) // self.array_env.slots] = True
        observations = self._restart(seed, None if only.all() else only, options)
        return [(observations[row], self.reset_infos[row]) for row in rows]

    def _restart(self, seed: int | None, only: Array | None, options: Any) -> Array:
        transition = self.array_env.reset(seed, only=only, options=options)
        started = np.ones(self.array_env.worlds, bool) if only is None else only
        rows = started.repeat(self.array_env.slots)
        self._returns[rows], self._lengths[rows] = 0, 0
        self._name_scenarios(started)
        return self._keep(transition)

    def _name_scenarios(self, started: Array) -> None:
        arrays, slots = self.array_env, self.array_env.slots
        if self._tells_names:
            worlds = np.flatnonzero(started)
            for w, name in zip(worlds.tolist(), arrays.scenario_names(worlds), strict=True):
                infos = [{"scenario": name} for _ in range(slots)]
                self.reset_infos[w * slots : (w + 1) * slots] = infos

    def _keep(self, transition: Transition) -> Array:
        self._active = transition.active.ravel()
        self._masks = transition.masks.reshape(self.num_envs, -1).astype(bool)
        observations = transition.observations.reshape(self.num_envs, *self.array_env.format.shape)
        left = np.flatnonzero(transition.terminated.ravel() & ~self._active)
        observations[left], self._masks[left, 1:] = 0, False
        return observations

    def _last_info(self, transition: Transition, row: int) -> dict[str, Any]:
        w, s = divmod(row, self.array_env.slots)
        last = transition.observations[w, s]
        if transition.final_observations is not None and transition.ended[w]:
            last = transition.final_observations[np.count_nonzero(transition.ended[:w]), s]
        return {key: values.item(w) for key, values in transition.statistics.items()} | {
            "TimeLimit.truncated": bool(transition.truncated[w, s]),
            "terminal_observation": last.copy(),
            "episode": {"r": float(self._returns[row]), "l": int(self._lengths[row])},
            "world_ended": bool(transition.ended[w]),
        }
