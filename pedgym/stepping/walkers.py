"""Episodes whose agents are walkers. It knows no policy: a controller may steer the others."""

import dataclasses
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from gymnasium import spaces
from gymnasium.vector import AutoresetMode

from pedgym.arguments import whole_number
from pedgym.engine.cells import places_of
from pedgym.engine.state import NOT_A_LEARNER, Array
from pedgym.errors import PedgymError
from pedgym.scenario.choice import ScenarioChoice
from pedgym.scenario.model import MAX_STEPS
from pedgym.sim.pool import MapPool
from pedgym.sim.prepared import PreparedMap
from pedgym.sim.runner import Controller
from pedgym.stepping.actions import action_error
from pedgym.stepping.episodes import Episodes
from pedgym.stepping.fitting import (
    Target,
    WalkerOptions,
    margin_for,
    require_memory,
    setup_of,
    trial_maps,
)
from pedgym.stepping.learners import UNLIMITED, Learners, is_number
from pedgym.stepping.observation import Format
from pedgym.stepping.records import EVERY_WORLD, IDLE_WORLDS, SLOT, STEP
from pedgym.stepping.reward import Moves, Reward, RewardFunction, checked_rewards
from pedgym.stepping.walker_step import Limits, step_learners
from pedgym.threads import derived, read_only

_UPDATES_FOR_A_LEARNER = 10  # what its observation costs


class WalkerEpisodes(Episodes):
    format: Format = read_only()
    observation_space: spaces.Box
    action_space: spaces.Discrete

    def _set_up(
        self, options: WalkerOptions, slots: int | None, threads: int | None, skips_idle_steps: bool
    ) -> None:
        self._options, self.format = options, options.format
        self._shapes = (self.format.size,), (len(self.format.moves),)
        self.observation_space = spaces.Box(-1, 1, self.format.shape, np.float32)
        self.action_space = spaces.Discrete(len(self.format.moves))
        pool = self._prepared(self._choice)
        self._fixed_slots: tuple[int, str] | None = None  # their number, and how to get more
        if slots is not None:
            least = max(setup_of(one).learners.initial for one in pool.maps)
            self._fixed_slots = whole_number(slots, "slots", max(least, 1)), ""
        slots, people = self._slots_for(pool), np.mean([one.capacity for one in pool.maps])
        self._make_worlds(pool, slots, threads, int(people) + _UPDATES_FOR_A_LEARNER * slots)
        self._limits = Limits(
            max_actions=MAX_STEPS + 1,
            max_learners=UNLIMITED,
            skips_idle_steps=skips_idle_steps,
            pauses=False,
            restarts=self.autoreset_mode != AutoresetMode.DISABLED,
        )
        self._steering: Controller | None = None
        self._again: tuple[Callable[[], None], tuple[Array, Array]] | None = None

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_again": None}

    @derived
    def learners(self) -> Learners:
        return setup_of(self.batch.maps[0]).learners

    @derived
    def target(self) -> Target:
        """That of the first world."""
        return Target(self.scenario, self.batch.maps[0].layout, self.format, self.learners)

    @derived
    def reward(self) -> Reward | RewardFunction:
        """The weights in the first world, or the function."""
        if callable(self._options.reward):
            return self._options.reward
        weights = setup_of(self.batch.maps[0]).task._asdict()
        return Reward(**{field.name: weights[field.name] for field in dataclasses.fields(Reward)})

    def limit_episodes(self, actions: int) -> None:
        self._change_limits(max_actions=min(int(actions), MAX_STEPS + 1))

    def limit_learners(self, count: int) -> None:
        """An episode has no more than this many in all. Later arrivals are not learners."""
        self._change_limits(max_learners=int(count))

    def fix_slots(self, reason: str) -> None:
        """Keep the number of slots when the scenario changes. `reason` goes into the error."""
        self._fixed_slots = self.slots, reason

    def change_options(self, **changes: Any) -> None:
        """Change some `WalkerOptions` that size no array. The episodes go on."""
        options = dataclasses.replace(self._options, **changes)
        for prepared in {*self.batch.maps, *self._pool.maps}:
            options.fit(prepared)
        self._options, self._pool.prepare, self._again = options, options.prepare, None
        self._pool.pack()
        self.batch.renew()

    def steer_others(self, steering: Controller | None, form: Format | None = None) -> None:
        """Let a controller steer those who are not learners, who see `form`. None ends that."""
        self.change_options(others_format=form)
        self._steering = steering
        self._change_limits(pauses=steering is not None)
        slots = self.batch.state.people["slot"]
        slots[slots < NOT_A_LEARNER] = NOT_A_LEARNER

    def choose(self, pool: MapPool, all_restart: bool = False) -> None:
        if all_restart:
            slots = np.zeros((self.worlds, self._slots_for(pool)), SLOT)
            self.batch.records = self.records._replace(slots=slots)
        else:
            self._require_room(pool.maps)
        self._pool, self._again = pool, None

    def take(self, actions: Any) -> None:
        self.records.slots["action"] = self._checked(actions)

    def play_over(self) -> tuple[Array, Array]:
        """As `play`, but the next call may write over the arrays. For one small world.

        Making the arrays and finding the arguments takes longer than its step.
        """
        if self._again:
            self._again[0]()
            return self._again[1]
        outputs = self.play()
        is_plain = not (self._steering or callable(self._options.reward))
        if is_plain and self._pool.only and self.batch.shared is self._pool.only:
            arguments = self._limits, self.records, *outputs, EVERY_WORLD
            self._again = self.batch.bound(step_learners, *arguments), outputs
        return outputs

    def shaped(self, flat: Array) -> Array:
        return self.format.to_planes(flat) if self.format.planes else flat

    def infos(self) -> dict[str, Array]:
        clock, conflict = self.batch.clock, self.records.slots["conflict"][:, 0].copy()
        hazards = {key: clock[key].copy() for key in self._pool.hazards}
        return {"conflict": conflict, "steps": clock["step"].copy(), **hazards}

    def positions(self, worlds: Array, cells: Array) -> Array:
        """Cells of those worlds, (n, 2) as x, y."""
        return places_of(self.batch.facts["width"][worlds], cells)

    def _change_limits(self, **changes: Any) -> None:
        self._limits, self._again = self._limits._replace(**changes), None

    def _prepared(self, choice: ScenarioChoice) -> MapPool:
        pool = MapPool(choice, self._options.prepare)
        pool.pack()
        return pool

    def _carry_out(self, observations: Array, masks: Array, which: int) -> None:
        batch, steering, pay = self.batch, self._steering, self._options.reward
        episodes, slots = records = batch.records
        if is_stepped := which == EVERY_WORLD and bool(steering or callable(pay)):
            going = episodes["order"] == STEP
            acting = slots["active"] & going[:, None]
            if steering:
                steering.before(batch, going)
        batch.call(step_learners, self._limits, records, observations, masks, which)
        while steering and episodes["is_idle"].any():
            steering.before(batch, episodes["is_idle"].copy())
            batch.call(step_learners, self._limits, records, observations, masks, IDLE_WORLDS)
        if is_stepped and callable(pay):
            self._pay(pay, acting)

    def _pay(self, function: RewardFunction, acted: Array) -> None:
        if not acted.any():
            return
        worlds, slots = np.nonzero(acted)[0], self.records.slots[acted]
        moves = Moves(
            gained=slots["gained"].astype(np.float64),
            left=slots["terminated"].copy(),
            conflict=slots["conflict"].copy(),
            position=self.positions(worlds, slots["cell"]),
            id=slots["id"].copy(),
            group=slots["group"].astype(np.int64),
            world=worlds,
            exposure=slots["exposure"].astype(np.float64),
        )
        self.records.slots["reward"][acted] = checked_rewards(function(moves), len(worlds))

    def _slots_for(self, pool: MapPool) -> int:
        if self._fixed_slots:
            slots = self._fixed_slots[0]
        elif pool.choice.maker and is_number(self._options.learners):
            slots = int(self._options.learners)
        else:
            needs = [min(setup_of(one).learners.total, one.capacity) for one in trial_maps(pool)]
            slots = margin_for(pool, needs)
        self._require_room(pool.maps, slots)
        require_memory(self.worlds, slots, self.format)
        return slots

    def _require_room(self, maps: Sequence[PreparedMap], slots: int | None = None) -> None:
        fullest = max(maps, key=lambda one: setup_of(one).learners.initial)
        slots, reason = self._fixed_slots or (slots or self.slots, "")
        if (needed := setup_of(fullest).learners.initial) > slots:
            raise PedgymError(
                f"{fullest.scenario.name or 'a scenario'} starts with {needed:,} learners, and "
                f"the environment has room for {slots:,}{reason}. "
                f"Make it with slots={needed} or more."
            )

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
            wrong = np.argwhere(self.records.slots["active"] & ((actions < 0) | (actions >= count)))
            if len(wrong):
                w, s = wrong[0]
                raise action_error(actions[w, s].item(), count, f" of world {w}, slot {s}")
        return actions
