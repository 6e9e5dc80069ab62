"""Worlds with learners in them, and the calls that start and step them.

Every environment is built on this, and so are runs under a policy. It knows no policy itself.
"""

import dataclasses
from collections.abc import Callable
from typing import Any, Literal

import numpy as np
from gymnasium import spaces
from gymnasium.error import ResetNeeded
from gymnasium.vector import AutoresetMode

from pedgym.engine.state import NOT_A_LEARNER, Array
from pedgym.errors import PedgymError, suggest
from pedgym.scenario import Scenario
from pedgym.scenario.choice import VariedSource, choice_of, is_pooled
from pedgym.scenario.model import MAX_STEPS
from pedgym.sim.batches import Batch, BatchView
from pedgym.sim.decks import Deck, Stage
from pedgym.sim.worlds import Worlds, WorldView, as_seed, whole_number
from pedgym.stepping.arguments import checked_pool
from pedgym.stepping.fitting import (
    EnvOptions,
    format_for,
    margin_for,
    require_room,
    setup_of,
    slots_for,
    trial_stages,
)
from pedgym.stepping.learners import UNLIMITED, GroupSource, Learners, LearnersSource, is_number
from pedgym.stepping.observation import Format
from pedgym.stepping.reward import Moves, Reward, RewardFunction, RewardSource, checked_rewards
from pedgym.stepping.walker_step import (
    EPISODE,
    EVERY_WORLD,
    IDLE_WORLDS,
    SLOT,
    START,
    STARTING_WORLDS,
    STEERED,
    STEP,
    Books,
    Limits,
    play,
)
from pedgym.threads import Guard, core_count, derived, guarded, read_only

# Waking a thread costs about as much as this many pedestrian-updates; a learner counts as ten.
_LEAST_WORK_FOR_A_THREAD = 10_000

_AUTORESET_MODES = {mode.name.lower(): mode for mode in AutoresetMode} | {
    mode.value: mode for mode in AutoresetMode
}

Steering = Callable[["Stepper", Array], None]


class Stepper:
    """Takes the options of `ArrayEnv`, but for `others`. Its callers hold `guard`."""

    worlds: int = read_only()
    format: Format = read_only()
    batch: Batch = read_only()
    guard: Guard = read_only()
    autoreset_mode: AutoresetMode = read_only()

    def __init__(
        self,
        scenario: VariedSource = "room",
        worlds: int = 1,
        *,
        learners: LearnersSource = "all",
        group: GroupSource = None,
        reward: RewardSource = None,
        observation: Literal["flat", "planes"] = "flat",
        radius: int | None = None,
        smoke: bool = False,
        max_steps: int | None = None,
        autoreset_mode: AutoresetMode | str = AutoresetMode.NEXT_STEP,
        skip_idle_steps: bool = False,
        slots: int | None = None,
        threads: int | None = None,
        pool: int | None = None,
    ) -> None:
        self.worlds = whole_number(worlds, "worlds", 1)
        self.autoreset_mode = autoreset_mode_of(autoreset_mode)
        if max_steps is not None:
            max_steps = min(whole_number(max_steps, "max_steps", 1), MAX_STEPS)
        self._pool = checked_pool(pool, scenario, "generated")
        choice = choice_of(scenario, self._pool)
        self.format = format_for(choice.scenarios, observation, radius, smoke)
        self._sizes = self.format.size, len(self.format.moves)  # of an observation, and a mask
        self.observation_space = spaces.Box(-1, 1, self.format.shape, np.float32)
        self.action_space: spaces.Discrete = spaces.Discrete(len(self.format.moves))
        self._options = EnvOptions(self.format, learners, group, reward, max_steps)
        self._deck = Deck(choice, self._options)
        self.batch = Batch(self._deck.stages[0], self.worlds)
        self.guard = self.batch.guard
        self._fixed_slots: tuple[int, str] | None = None  # their number, and how to get more
        if slots is not None:
            least = max(setup_of(stage).learners.initial for stage in self._deck.stages)
            self._fixed_slots = whole_number(slots, "slots", max(least, 1)), ""
        self._make_books(self._slots_for(self._deck), np.zeros(self.worlds, EPISODE))
        self._limits = Limits(
            max_actions=MAX_STEPS + 1,
            extra_steps=0,
            max_learners=UNLIMITED,
            skips_idle_steps=bool(skip_idle_steps),
            pauses=False,
            restarts=self.autoreset_mode != AutoresetMode.DISABLED,
        )
        if threads is None:
            room = np.mean([stage.core.state.people.shape[1] for stage in self._deck.stages])
            work = self.worlds * (int(room) + 10 * self.slots)
            threads = min(core_count(), work // _LEAST_WORK_FOR_A_THREAD + 1)
        self.threads = threads
        self._was_seeded = np.zeros(self.worlds, bool)
        self._is_started = False
        self._steer: Steering | None = None
        self._again: tuple[Callable[[], None], tuple[Array, Array]] | None = None

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_again": None}

    @derived
    def scenario(self) -> Scenario:
        """The `Scenario` of the first world's episode. `world(i).scenario` gives the others'."""
        return self.batch.stages[0].core.scenario

    @derived
    def max_steps(self) -> int:
        """Where the first world's episode is truncated."""
        return setup_of(self.batch.stages[0]).task.max_steps

    @derived
    def learners(self) -> Learners:
        return setup_of(self.batch.stages[0]).learners

    @derived
    def reward(self) -> Reward | RewardFunction:
        """The weights in the first world, or the function."""
        if callable(self._options.reward):
            return self._options.reward
        weights = setup_of(self.batch.stages[0]).task._asdict()
        return Reward(**{field.name: weights[field.name] for field in dataclasses.fields(Reward)})

    @derived
    def slots(self) -> int:
        """The rows that each world has for its learners."""
        return self.batch.books.slots.shape[1]

    @property
    def threads(self) -> int:
        return self._threads

    @threads.setter
    def threads(self, count: int) -> None:
        self._threads = min(whole_number(count, "threads", 1), self.worlds)

    @derived
    def books(self) -> Books:
        return self.batch.books

    @derived
    def core(self) -> Worlds:
        """All the worlds, if they share a map; else the first."""
        return self.batch.core_of(0)[0]

    @derived
    def deck(self) -> Deck:
        return self._deck

    @derived
    def has_started(self) -> bool:
        return self._is_started

    @derived
    def was_seeded(self) -> bool:
        return bool(self._was_seeded.any())

    @guarded
    def world(self, index: int = 0) -> WorldView:
        """A view of world `index`, with `ids`, `positions` and so on as a `Simulation` has them."""
        self.require_started()
        return BatchView(self.batch, range(self.worlds)[index])

    @guarded
    def statistics(self) -> dict[str, Array]:
        """By world: the totals of its episode so far.

        `trapped` and `exposure` are there if a scenario has doors that close, or smoke.
        """
        clock, facts = self.batch.state.clock, self.batch.facts
        steps = clock["step"].copy()
        return {
            "steps": steps,
            "seconds": steps * facts["step_seconds"],
            "people": clock["people"].copy(),
            "evacuated": clock["evacuated"].copy(),
            "conflicts": clock["conflicts"].copy(),
            "mean_speed": clock["progress"] / np.maximum(clock["updates"], 1),
            "finished": clock["finished"].copy(),
            **{key: clock[key].copy() for key in self._deck.hazards},
        }

    def require_started(self) -> None:
        if not self._is_started:
            raise ResetNeeded("The episode has not begun. Call reset() first.")

    def limit_episodes(self, actions: int) -> None:
        self._change_limits(max_actions=min(int(actions), MAX_STEPS + 1))

    def limit_learners(self, count: int) -> None:
        """An episode has no more than this many in all. Later arrivals are not learners."""
        self._change_limits(max_learners=int(count))

    def lift_step_limit(self) -> None:
        self._change_limits(extra_steps=MAX_STEPS, max_actions=MAX_STEPS + 1)

    def fix_slots(self, reason: str) -> None:
        """Keep the number of slots when the scenario changes. `reason` goes into the error."""
        self._fixed_slots = self.slots, reason

    def change_options(self, **changes: Any) -> None:
        """Change some `EnvOptions` that size no array. The episodes go on."""
        options = dataclasses.replace(self._options, **changes)
        self.batch.refit(options)
        self._deck.refit(options)
        self._options, self._again = options, None

    def steer_others(self, steer: Steering | None, form: Format | None = None) -> None:
        """Before each step, `steer` gets the worlds that will make it. None ends that."""
        self.change_options(others_format=form)
        self._steer = steer
        self._change_limits(pauses=steer is not None)
        slots = self.batch.state.people["slot"]
        slots[slots == STEERED] = NOT_A_LEARNER

    def deck_for(self, scenario: VariedSource) -> Deck:
        choice = choice_of(scenario, self._pool if is_pooled(scenario) else None)
        return Deck(dataclasses.replace(choice, is_named=True), self._options)

    def choose(self, deck: Deck) -> None:
        """Episodes that start from now on draw from this deck. Those under way go on."""
        self._require_slots(deck.stages)
        self._deck, self._again = deck, None

    def order_start(self, seed: Any, only: Array | None = None, deck: Deck | None = None) -> None:
        """Have the next `play` start new episodes, from another deck if one is given."""
        seeds = seeds_for(seed, self.worlds)
        episodes = self.books.episodes
        if deck and only is None:
            self._make_books(self._slots_for(deck), episodes)
            self._deck, self._again = deck, None
        elif deck:
            self.choose(deck)
        for w in range(self.worlds) if only is None else np.flatnonzero(only).tolist():
            # Copies of a world that nobody seeded must not all play the same episodes.
            if seeds[w] is not None or not self._was_seeded[w]:
                episodes["seed"][w] = as_seed(seeds[w])
                self._was_seeded[w] = seeds[w] is not None
        episodes["order"][slice(None) if only is None else only] = START
        self._is_started = True

    def play(self) -> tuple[Array, Array]:
        """Step with the actions in `books`, or start. Returns flat observations, and masks."""
        books = self.batch.books
        worlds, slots = books.slots.shape
        observations = np.empty((worlds, slots, self._sizes[0]), np.float32)
        masks = np.empty((worlds, slots, self._sizes[1]), np.int8)
        if self._steer:
            self._steer(self, books.episodes["order"] == STEP)
        if callable(pay := self._options.reward):
            acting = books.slots["active"] & (books.episodes["order"] == STEP)[:, None]
            self._call(observations, masks, EVERY_WORLD)
            self._pay(pay, acting)
        else:
            self._call(observations, masks, EVERY_WORLD)
        return observations, masks

    def play_over(self) -> tuple[Array, Array]:
        """As `play`, but the next call may write over the arrays. For one small world.

        Making the arrays and finding the arguments takes longer than its step.
        """
        if self._again:
            self._again[0]()
            return self._again[1]
        outputs = self.play()
        is_plain = not (self._steer or callable(self._options.reward))
        if is_plain and self._deck.only_stage and self.batch.shared_stage is self._deck.only_stage:
            arguments = self._limits, self.books, *outputs, EVERY_WORLD
            self._again = self.batch.bound(play, *arguments), outputs
        return outputs

    def play_starts(self, observations: Array, masks: Array) -> None:
        """Start the worlds whose episode has just ended, and write over their rows."""
        self._call(observations, masks, STARTING_WORLDS)

    def shaped(self, flat: Array) -> Array:
        return self.format.to_planes(flat) if self.format.planes else flat

    def positions(self, worlds: Array, cells: Array) -> Array:
        """Cells of those worlds, (n, 2) as x, y."""
        y, x = np.divmod(cells, self.batch.facts["stride"][worlds])
        return np.stack([x, y], axis=1) - 1

    def scenario_names(self, worlds: Array) -> list[str]:
        return [self.batch.stages[w].core.scenario.name for w in worlds.tolist()]

    def _change_limits(self, **changes: Any) -> None:
        self._limits, self._again = self._limits._replace(**changes), None

    def _call(self, observations: Array, masks: Array, which: int) -> None:
        batch = self.batch
        if batch.shared_stage is not self._deck.only_stage or not batch.shared:
            self._deal()
        batch.call(play, self._threads, self._limits, batch.books, observations, masks, which)
        while self._steer and (idle := batch.books.episodes["is_idle"]).any():
            self._steer(self, idle.copy())
            outputs = observations, masks, IDLE_WORLDS
            batch.call(play, self._threads, self._limits, batch.books, *outputs)

    def _deal(self) -> None:
        """Put each world that is about to start on the map that its seed draws."""
        episodes, deck = self.books.episodes, self._deck
        starting = np.flatnonzero(episodes["order"] == START)
        if deck.only_stage and len(starting) == self.worlds:
            self.batch.share(deck.only_stage)
        elif len(starting):
            stages = [deck.draw(seed) for seed in episodes["seed"][starting].tolist()]
            if deck.choice.maker:
                self._require_slots(stages)
            self.batch.place(starting, stages)

    def _pay(self, function: RewardFunction, acted: Array) -> None:
        if not acted.any():
            return
        worlds, slots = np.nonzero(acted)[0], self.books.slots[acted]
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
        self.books.slots["reward"][acted] = checked_rewards(function(moves), len(worlds))

    def _slots_for(self, deck: Deck) -> int:
        if self._fixed_slots:
            self._require_slots(deck.stages)
            return self._fixed_slots[0]
        if deck.choice.maker and is_number(self._options.learners):
            return int(self._options.learners)
        return margin_for(deck, [slots_for(stage) for stage in trial_stages(deck)])

    def _require_slots(self, stages: list[Stage]) -> None:
        stage = max(stages, key=lambda stage: setup_of(stage).learners.initial)
        slots, reason = self._fixed_slots or (self.slots, "")
        if (needed := setup_of(stage).learners.initial) > slots:
            raise PedgymError(
                f"{stage.core.scenario.name or 'a scenario'} starts with {needed:,} learners, and "
                f"the environment has room for {slots:,}{reason}. "
                f"Make it with slots={needed} or more."
            )

    def _make_books(self, slots: int, episodes: Array) -> None:
        require_room(self.worlds, slots, self.format)
        self.batch.books = Books(episodes, np.zeros((self.worlds, slots), SLOT))


def seeds_for(seed: Any, worlds: int) -> list[int | None]:
    if seed is None:
        return [None] * worlds
    if np.ndim(seed) == 0:
        return list(range(first := as_seed(seed), first + worlds))
    if len(seed) != worlds:
        raise PedgymError(f"there are {worlds} worlds and {len(seed)} seeds. Give one each.")
    return [None if one is None else as_seed(one) for one in seed]


def autoreset_mode_of(mode: AutoresetMode | str) -> AutoresetMode:
    if isinstance(mode, AutoresetMode):
        return mode
    if mode not in _AUTORESET_MODES:
        remedy = suggest(mode, (known.name.lower() for known in AutoresetMode))
        raise PedgymError(f"there is no autoreset mode {mode!r}. {remedy}")
    return _AUTORESET_MODES[mode]
