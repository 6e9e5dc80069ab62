"""The array interface: many worlds × many learners. Every other environment is built on it."""

import dataclasses
from collections.abc import Sequence
from typing import Any, Literal, NamedTuple

import numpy as np
from gymnasium import spaces
from gymnasium.error import ResetNeeded
from gymnasium.vector import AutoresetMode

from pedgym.engine.jit import Unchecked
from pedgym.engine.state import MAX_RADIUS, Array
from pedgym.envs.episodes import EPISODE, LOOK, SKIP, SLOT, START, STEP, Books, Task, play
from pedgym.envs.learners import GroupSource, LearnersSource, resolve_learners
from pedgym.envs.observation import Format, build_sight
from pedgym.envs.reward import RewardSource, resolve_reward
from pedgym.errors import PedgymError, suggest
from pedgym.scenario import ScenarioSource
from pedgym.scenario.model import MAX_STEPS
from pedgym.threads import core_count, shared_pool
from pedgym.worlds import Worlds, WorldView, as_seed, whole_number

# Waking a thread costs about as much as this many pedestrian-updates; a learner counts as ten.
_LEAST_WORK_FOR_A_THREAD = 10_000
_LARGEST_DEFAULT_RADIUS = 8
_MOST_BYTES = 2**34

_AUTORESET_MODES = {mode.name.lower(): mode for mode in AutoresetMode} | {
    mode.value: mode for mode in AutoresetMode
}


class Transition(NamedTuple):
    """What a call returns. All arrays are new, and indexed by world and slot unless noted."""

    observations: Array
    rewards: Array
    terminated: Array  # the learner left in this step
    truncated: Array  # it was still there at the step limit
    masks: Array
    active: Array  # the slot holds a learner, whose action the next step uses
    ids: Array  # of the person in the slot, or −1
    conflicts: Array  # it wanted the same cell as someone else
    ended: Array  # by world: its episode ended in this step
    statistics: dict[str, Array]  # by world: the totals of the episode that this step was part of
    # With autoreset "same_step", the last observations and masks of the worlds that ended.
    final_observations: Array | None = None
    final_masks: Array | None = None


class ArrayEnv:
    """Worlds of one scenario, stepped by one compiled call. See docs/environments.md."""

    def __init__(
        self,
        scenario: ScenarioSource = "room",
        worlds: int = 1,
        *,
        learners: LearnersSource = "all",
        group: GroupSource = None,
        reward: RewardSource = None,
        observation: Literal["flat", "planes"] = "flat",
        radius: int | None = None,
        max_steps: int | None = None,
        autoreset_mode: AutoresetMode | str = AutoresetMode.NEXT_STEP,
        skip_idle_steps: bool = False,
        slots: int | None = None,
        threads: int | None = None,
    ) -> None:
        self.worlds = whole_number(worlds, "worlds", 1)
        self.autoreset_mode = _autoreset_mode(autoreset_mode)
        self.core = core = Worlds(scenario, self.worlds, keep_trace=True)
        if max_steps is not None:
            core.max_steps = min(whole_number(max_steps, "max_steps", 1), MAX_STEPS)
        self.scenario, self.max_steps = core.scenario, core.max_steps
        self.reward = resolve_reward(reward, self.scenario)
        self.format = _format(core, observation, radius)
        self.observation_space = spaces.Box(-1, 1, self.format.shape, np.float32)
        self.action_space: spaces.Discrete = spaces.Discrete(len(self.format.moves))
        self.learners = resolve_learners(learners, group, self.scenario, core.layout)
        room = core.state.people.shape[1]
        self.slots = min(self.learners.total, room)
        if slots is not None:
            self.slots = whole_number(slots, "slots", max(self.learners.initial, 1))
        if 4 * self.worlds * self.slots * np.prod(self.format.shape, dtype=float) > _MOST_BYTES:
            raise PedgymError(
                f"the observations of {self.worlds:,} worlds × {self.slots:,} slots would take "
                "over 16 GB. Use fewer worlds, learners or slots, or a smaller radius."
            )
        self.books = Books(
            np.zeros(self.worlds, EPISODE), np.zeros((self.worlds, self.slots), SLOT)
        )
        self._sight = build_sight(core.layout, self.format)
        self._task = Task(
            **{name: float(weight) for name, weight in dataclasses.asdict(self.reward).items()},
            max_steps=self.max_steps,
            max_actions=self.max_steps,
            skips_idle_steps=bool(skip_idle_steps),
            restarts=self.autoreset_mode != AutoresetMode.DISABLED,
        )
        if threads is None:
            work = self.worlds * (room + 10 * self.slots)
            threads = min(core_count(), work // _LEAST_WORK_FOR_A_THREAD + 1)
        self.threads = min(whole_number(threads, "threads", 1), self.worlds)
        self.has_started = False
        self._play = Unchecked(play)

    def reset(
        self, seed: int | Sequence[int | None] | None = None, *, only: Array | None = None
    ) -> Transition:
        """Start new episodes, in all worlds or in those that the boolean array `only` picks.

        World i gets `seed` + i. With no seed, each world's last seed determines its next.
        """
        if only is None:
            self.order_start(seed)
            return self._transition(*self.play())
        only = np.asarray(only)
        if only.dtype != bool or only.shape != (self.worlds,):
            raise PedgymError(f"the worlds to reset must be {self.worlds} booleans, not {only!r}.")
        self.require_started()
        self.order_start(seed, only)
        orders = self.books.episodes["order"]
        pending = orders[~only]
        orders[~only] = np.where(pending == STEP, LOOK, SKIP)
        outputs = self.play()
        orders[~only] = pending
        return self._transition(*outputs)

    def step(self, actions: Any) -> Transition:
        """Make a step with an integer for each world and slot. Those of idle slots are ignored."""
        self.require_started()
        self.books.slots["action"] = self._checked(actions)
        observations, masks = self.play()
        transition = self._transition(observations, masks)
        if self.autoreset_mode != AutoresetMode.SAME_STEP or not transition.ended.any():
            return transition
        ended = transition.ended
        finals = self.shaped(observations[ended]), masks[ended]
        self._call(observations, masks, 0, self.worlds, True)
        return transition._replace(
            observations=self.shaped(observations),
            active=self.books.slots["active"].copy(),
            ids=self.books.slots["id"].copy(),
            final_observations=finals[0],
            final_masks=finals[1],
        )

    def world(self, index: int = 0) -> WorldView:
        """A view of one world, with `ids`, `positions` and so on as a `Simulation` has them."""
        self.require_started()
        return WorldView(self.core, range(self.worlds)[index])

    # The rest serves the environments built on this one, which cannot afford a Transition a step.

    def require_started(self) -> None:
        if not self.has_started:
            raise ResetNeeded("The episode has not begun. Call reset() first.")

    def limit_episodes(self, actions: int) -> None:
        self._task = self._task._replace(max_actions=min(actions, self.max_steps))

    def lift_step_limit(self) -> None:
        self._task = self._task._replace(max_steps=MAX_STEPS + 1, max_actions=MAX_STEPS + 1)

    def order_start(self, seed: Any, only: Array | None = None) -> None:
        """Have the next `play` start new episodes."""
        seeds = self._seeds(seed)
        for w in range(self.worlds) if only is None else np.flatnonzero(only).tolist():
            if seeds[w] is not None or not self.has_started:
                self.books.episodes["seed"][w] = as_seed(seeds[w])
        self.books.episodes["order"][slice(None) if only is None else only] = START
        self.has_started = True

    def play(self) -> tuple[Array, Array]:
        """Step with the actions in `books`, or start. Returns flat observations, and masks."""
        observations = np.empty((self.worlds, self.slots, self.format.size), np.float32)
        masks = np.empty((self.worlds, self.slots, len(self.format.moves)), np.int8)
        if self.threads == 1:
            self._call(observations, masks, 0, self.worlds, False)
            return observations, masks
        cuts = [self.worlds * k // self.threads for k in range(self.threads + 1)]
        others = [
            shared_pool().submit(self._call, observations, masks, cuts[k], cuts[k + 1], False)
            for k in range(1, self.threads)
        ]
        self._call(observations, masks, 0, cuts[1], False)
        for other in others:
            other.result()
        return observations, masks

    def shaped(self, flat: Array) -> Array:
        return self.format.to_planes(flat) if self.format.planes else flat

    def statistics(self) -> dict[str, Array]:
        clock = self.core.state.clock
        steps = clock["step"].copy()
        return {
            "steps": steps,
            "seconds": steps * self.scenario.step_seconds,
            "people": clock["people"].copy(),
            "evacuated": clock["evacuated"].copy(),
            "conflicts": clock["conflicts"].copy(),
            "mean_speed": clock["progress"] / np.maximum(clock["updates"], 1),
            "finished": (clock["present"] == 0) & (not self.core.layout.has_inflow),
        }

    def _call(self, *outputs_and_range: Any) -> None:
        core = self.core
        inputs = core.rule, core.layout, core.state, self._sight, self.learners, self._task
        self._play(*inputs, self.books, *outputs_and_range)

    def _transition(self, observations: Array, masks: Array) -> Transition:
        slots = self.books.slots
        return Transition(
            observations=self.shaped(observations),
            rewards=slots["reward"].copy(),
            terminated=slots["terminated"].copy(),
            truncated=slots["truncated"].copy(),
            masks=masks,
            active=slots["active"].copy(),
            ids=slots["id"].copy(),
            conflicts=slots["conflict"].copy(),
            ended=self.books.episodes["ended"].copy(),
            statistics=self.statistics(),
        )

    def _seeds(self, seed: Any) -> list[int | None]:
        if seed is None:
            return [None] * self.worlds
        if np.ndim(seed) == 0:
            return list(range(first := as_seed(seed), first + self.worlds))
        if len(seed) != self.worlds:
            raise PedgymError(
                f"there are {self.worlds} worlds and {len(seed)} seeds. Give one each."
            )
        return [None if one is None else as_seed(one) for one in seed]

    def _checked(self, actions: Any) -> Array:
        actions, count = np.asarray(actions), len(self.format.moves)
        if actions.shape != (self.worlds, self.slots):
            raise PedgymError(
                f"the actions must have the shape {(self.worlds, self.slots)} (worlds, slots), "
                f"not {actions.shape}."
            )
        if actions.dtype.kind not in "iu":
            raise PedgymError(f"the actions must be integers, not {actions.dtype}.")
        if actions.min() < 0 or actions.max() >= count:
            wrong = np.argwhere(self.books.slots["active"] & ((actions < 0) | (actions >= count)))
            if len(wrong):
                w, s = wrong[0]
                raise action_error(actions[w, s].item(), count, f" of world {w}, slot {s}")
        return actions


def action_error(action: object, count: int, whose: str = "") -> PedgymError:
    return PedgymError(
        f"the action {action!r}{whose} is outside the action space Discrete({count}). "
        f"Give an integer from 0 to {count - 1}."
    )


def _autoreset_mode(mode: AutoresetMode | str) -> AutoresetMode:
    if isinstance(mode, AutoresetMode):
        return mode
    if mode not in _AUTORESET_MODES:
        remedy = suggest(mode, (known.name.lower() for known in AutoresetMode))
        raise PedgymError(f"there is no autoreset mode {mode!r}. {remedy}")
    return _AUTORESET_MODES[mode]


def _format(core: Worlds, observation: str, radius: int | None) -> Format:
    rule = core.scenario.rule
    if observation not in ("flat", "planes"):
        raise PedgymError(f'observation must be "flat" or "planes", not {observation!r}.')
    if radius is None:
        radius = min(max(2, rule.sight()), _LARGEST_DEFAULT_RADIUS)
    if (radius := whole_number(radius, "radius", 1)) > MAX_RADIUS:
        raise PedgymError(f"radius must be at most {MAX_RADIUS}, not {radius}.")
    return Format(radius, observation == "planes", rule.traits.actions or core.layout.moves)
