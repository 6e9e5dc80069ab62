"""What the adapters for Gymnasium, PettingZoo and Stable-Baselines3 have in common."""

import dataclasses
import inspect
import os
from collections.abc import Mapping
from enum import Enum
from typing import Any

import numpy as np
from gymnasium.envs.registration import EnvSpec
from gymnasium.error import ResetNeeded

from pedgym.errors import OptionError, PedgymError, ScenarioError, suggest
from pedgym.scenario import Scenario, load_scenario
from pedgym.stepping.episodes import Agents, Episodes
from pedgym.stepping.reward import Reward
from pedgym.threads import Guard, derived, guarded, read_only

METADATA: dict[str, Any] = {"render_modes": ["human", "rgb_array", "ansi"], "render_fps": 10}


class Adapter:
    """One library's interface to some `Episodes`. Threads that share one take turns."""

    array_env: Any = read_only()
    guard: Guard = read_only()
    metadata: dict[str, Any] = METADATA

    def _adapt(
        self, kind: type[Episodes], scenario: Any, options: dict[str, Any], **fixed: Any
    ) -> Any:
        """Make and return the episodes, from the user's options and those that are `fixed`."""
        known = [*inspect.signature(kind).parameters, "render_mode", "numeric_infos"]
        known = [name for name in known if name not in (*fixed, "scenario")]
        for name in options.keys() - known:
            raise OptionError(f"this environment has no option {name!r}. {suggest(name, known)}")
        self.render_mode = options.pop("render_mode", None)
        self._is_numeric = bool(options.pop("numeric_infos", False))
        self.array_env = episodes = kind(scenario, **options, **fixed)
        self.guard = episodes.guard
        self.metadata = dict(self.metadata)  # its own, since users and wrappers write into it
        return episodes

    @property
    def agents_now(self) -> Agents | None:
        """For a policy that gets this environment's observations."""
        return self.array_env.agents()

    @derived
    def scenario(self) -> Scenario:
        """The `Scenario` of the episode under way, in the first world."""
        return self.array_env.scenario

    @property
    def others(self) -> Any:
        """The policy of those who are not learners, or None for the rule. It can be set."""
        return self.array_env.others

    @others.setter
    def others(self, source: Any) -> None:
        self.array_env.others = source

    @property
    def render_mode(self) -> str | None:
        return self._render_mode

    @render_mode.setter
    def render_mode(self, mode: str | None) -> None:
        if mode not in (None, *(modes := METADATA["render_modes"])):
            raise PedgymError(f"there is no render mode {mode!r}. {suggest(mode, modes)}")
        Adapter.close(self)
        self._render_mode, self._screens = mode, dict[int, Any]()

    @property
    def render_fps(self) -> float:
        """Steps a second in a window or a video. The same as `metadata["render_fps"]`."""
        return self.metadata["render_fps"]

    @render_fps.setter
    def render_fps(self, fps: float) -> None:
        self.metadata["render_fps"] = fps

    def render(self) -> Any:
        return self._show()

    def close(self) -> None:
        for screen in getattr(self, "_screens", {}).values():
            screen.close()

    @property
    def _tells_names(self) -> bool:
        """Whether the info of a reset has the scenario's name."""
        return self.array_env.maps.choice.is_named and not self._is_numeric

    def _show_in_window(self) -> None:
        if self._render_mode == "human":
            self.render()

    @guarded
    def _show(self, w: int = 0) -> Any:
        if (mode := self._render_mode) is None:
            return None
        world = self.array_env.world(w)
        if mode == "ansi":
            from pedgym.draw.text import render_text

            return render_text(world.scenario, world.snapshot())
        if w not in self._screens:
            from pedgym.draw.screen import Screen  # only now, since it imports pygame

            self._screens[w] = Screen(world.scenario, mode, fps=self.render_fps)
        self._screens[w].follow(world.scenario, self.render_fps)
        return self._screens[w].show(world.snapshot())


class GymnasiumAdapter(Adapter):
    _spec: EnvSpec | None = None
    _np_random: Any
    _np_random_seed: int | None

    @property
    def spec(self) -> EnvSpec | None:
        """How it was made, with scenarios and rewards as plain data that `to_json` can write."""
        return self._spec

    @spec.setter
    def spec(self, spec: EnvSpec | None) -> None:
        self._spec = spec and dataclasses.replace(spec, kwargs=_plain(spec.kwargs))

    def _seed_for(self, seed: Any) -> Any:
        """With no seed, a generator that the user has put in `np_random` gives one."""
        if seed is None and self._np_random_seed == -1:  # Gymnasium's mark of such a generator
            return int(self._np_random.integers(2**63))
        return seed


def episode_is_over(arrays: Episodes) -> ResetNeeded:
    arrays.require_started()
    return ResetNeeded("The episode is over. Call reset() before the next step.")


def nobody_came(arrays: Episodes, w: int = 0) -> ScenarioError:
    world = arrays.world(w)
    return ScenarioError(
        f"{world.scenario.name or 'scenario'}: no learner arrived in {world.max_steps} steps. "
        'Raise "inflow" or "max_steps", or start with some people.'
    )


def _plain(value: Any, key: str = "") -> Any:
    """A path gives way to its scenario, so that a stored spec works on another machine."""
    if isinstance(value, os.PathLike):
        value = load_scenario(value) if key == "scenario" else os.fspath(value)
    if isinstance(value, Scenario):
        return value.to_dict() if value.rule.is_stock else value
    if isinstance(value, Reward):
        value = dataclasses.asdict(value)
    if isinstance(value, Mapping):
        return {name: _plain(item, name) for name, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item, key) for item in value]
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    return value.value if isinstance(value, Enum) else value
