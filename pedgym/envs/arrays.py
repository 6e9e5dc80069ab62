"""The array interface: many worlds × many learners. Every other environment is built on it."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, Literal, NamedTuple

import numpy as np
from gymnasium.vector import AutoresetMode

from pedgym.engine.state import Array
from pedgym.errors import PedgymError
from pedgym.scenario.choice import VariedSource
from pedgym.sim.decks import Deck
from pedgym.stepping.actions import action_error
from pedgym.stepping.arguments import check_reset_options, checked_worlds
from pedgym.stepping.learners import GroupSource, LearnersSource
from pedgym.stepping.reward import RewardSource
from pedgym.stepping.walker_step import LOOK, SKIP, STEP
from pedgym.stepping.walkers import Stepper
from pedgym.threads import guarded

if TYPE_CHECKING:
    from pedgym.policies.specs import PolicySource

_PETTINGZOOS_PROBE = {"options": 1}  # its checker passes this to see that `reset` takes options


class Transition(NamedTuple):
    """What `ArrayEnv.reset` and `step` return. All arrays are new, and by world and slot.

    Attributes:
        observations: Zeros in an idle slot. A leaver's last observation is there once.
        rewards: Of this step.
        terminated: The learner left in this step.
        truncated: It was still there at the step limit.
        masks: 1 for each action that is allowed. An idle slot can only stay.
        active: The slot holds a learner, whose action the next step uses.
        ids: The id of the person in the slot, or −1.
        conflicts: The learner wanted the same cell as someone else.
        ended: By world alone: its episode ended in this step.
        statistics: By name and world: the totals of the episode that this step was part of, such as
            `steps`, `seconds`, `people`, `evacuated`, `conflicts`, `mean_speed` and `finished`.
        final_observations: With the autoreset mode "same_step", the last observations of the worlds
            that ended, a row for each such world. Else None.
        final_masks: Likewise their last masks.
    """

    observations: Array
    rewards: Array
    terminated: Array
    truncated: Array
    masks: Array
    active: Array
    ids: Array
    conflicts: Array
    ended: Array
    statistics: dict[str, Array]
    final_observations: Array | None = None
    final_masks: Array | None = None


class ArrayEnv(Stepper):
    """Many worlds with many learners in each, stepped by one compiled call.

    A learner is a person whom your actions steer. It keeps one slot, a row in its world's arrays,
    until it leaves. `observation_space` and `action_space` are those of one learner.

    Args:
        scenario: A bundled name, a path, a dict or a `Scenario`. Or, for a map that each episode's
            seed draws: a list of those, a family such as "generated", or a function from a NumPy
            `Generator` to a scenario.
        worlds: How many run side by side.
        learners: Who takes actions: "all", a share (0.25), a number (10) or "group:NAME".
        group: Learners come only from this group, given by index or name.
        others: The policy of everyone else, as for `load_policy`. Default: the scenario's rule.
        reward: "selfish" (the default), "polite" or "team"; a dict of weights to change; a
            `Reward`; or a function from `Moves` to rewards.
        observation: "flat" for a vector, or "planes" for a stack of square pictures.
        radius: How many cells far a learner sees, at most 32. Default: 2, or more if the rule looks
            further.
        smoke: Add a plane of smoke to the observation.
        max_steps: The step at which an episode is truncated. Default: the scenario's limit.
        autoreset_mode: When a world whose episode has ended starts again: "next_step", "same_step"
            or "disabled".
        skip_idle_steps: Run a world on while it has no learner but more can come.
        slots: The rows that each world has for learners. Default: enough for all.
        threads: How many step the worlds. Default: one for each core, if there is enough work.
        pool: How many maps of a family or a function are prepared at the start. With 0, each
            episode gets a new one. Default: 256 of a family, and 0 for a function.

    Threads that share an environment take turns. What sizes its arrays is read-only.
    """

    def __init__(
        self,
        scenario: VariedSource = "room",
        worlds: int = 1,
        *,
        learners: LearnersSource = "all",
        group: GroupSource = None,
        others: "PolicySource | None" = None,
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
        super().__init__(
            scenario,
            worlds,
            learners=learners,
            group=group,
            reward=reward,
            observation=observation,
            radius=radius,
            smoke=smoke,
            max_steps=max_steps,
            autoreset_mode=autoreset_mode,
            skip_idle_steps=skip_idle_steps,
            slots=slots,
            threads=threads,
            pool=pool,
        )
        self._others: PolicySource | None = None
        if others is not None:
            self.others = others

    @property
    def others(self) -> "PolicySource | None":
        """The policy of those who are not learners, or None for the rule. It can be set."""
        return self._others

    @others.setter
    def others(self, source: "PolicySource | None") -> None:
        from pedgym.envs.others import Others  # only now, since it loads all kinds of policy

        with self.guard:
            if source is None or (isinstance(source, str) and source == "rule"):
                self.steer_others(None)
            else:
                steering = Others(source, self)
                self._require_others()
                self.steer_others(steering, steering.format)
            self._others = source

    @guarded
    def reset(
        self,
        seed: int | Sequence[int | None] | None = None,
        *,
        only: Array | None = None,
        options: Mapping[str, Any] | None = None,
    ) -> Transition:
        """Start new episodes, and return a `Transition`.

        Args:
            seed: World i gets `seed` + i; or give a seed for each. With none, a world that once had
                a seed continues from its last.
            only: A boolean for each world, to restart only some.
            options: `{"scenario": …}` changes what episodes draw from now on. If all worlds restart
                and `slots` was not given, that may change `slots`.
        """
        if only is None:
            self.order_start(seed, deck=self.deck_in(options))
            return self._transition(*self.play())
        only = checked_worlds(only, self.worlds, "the worlds to reset")
        self.require_started()
        self.order_start(seed, only, self.deck_in(options))
        orders = self.books.episodes["order"]
        pending = orders[~only]
        orders[~only] = np.where(pending == STEP, LOOK, SKIP)
        try:
            return self._transition(*self.play())
        finally:
            orders[~only] = pending

    @guarded
    def step(self, actions: Any) -> Transition:
        """Make one step in every world, and return a `Transition`.

        `actions` has an integer for each world and slot: 0 stay, 1 north, 2 east, 3 south, 4 west,
        and with diagonal moves 5 NE, 6 SE, 7 SW, 8 NW. For someone with a heading, 1 is ahead.
        Under `blue-adler` they are 0 keep the lane, 1 right, 2 left. Those of idle slots are
        ignored.
        """
        return self.step_briefly(actions, is_brief=False)

    def step_briefly(self, actions: Any, is_brief: bool = True) -> Transition:
        """`step` for the adapters, which hold the guard. Brief statistics fill the infos."""
        self.require_started()
        self.books.slots["action"] = self._checked(actions)
        observations, masks = self.play()
        transition = self._transition(observations, masks, is_brief)
        if self.autoreset_mode != AutoresetMode.SAME_STEP or not transition.ended.any():
            return transition
        ended = transition.ended
        finals = self.shaped(observations[ended]), masks[ended]
        self.play_starts(observations, masks)
        return transition._replace(
            observations=self.shaped(observations),
            active=self.books.slots["active"].copy(),
            ids=self.books.slots["id"].copy(),
            final_observations=finals[0],
            final_masks=finals[1],
        )

    def deck_in(self, options: Mapping[str, Any] | None, *known: str) -> Deck | None:
        """The maps that the options of a `reset` ask for. Unknown options get a warning."""
        if options is None:
            return None
        if options != _PETTINGZOOS_PROBE:
            check_reset_options(options, *known)
        return self.deck_for(options["scenario"]) if "scenario" in options else None

    def _require_others(self) -> None:
        options = self._options
        is_all = options.learners == "all" and options.group is None
        if is_all and not (self._fixed_slots and self.learners.can_arrive):
            raise PedgymError(
                "others has nobody to steer, since everyone is a learner. "
                'Give learners too, such as 0.5 or "group:0".'
            )

    def _brief_statistics(self, clock: Array) -> dict[str, Array]:
        hazards = {key: clock[key].copy() for key in self._deck.hazards}
        return {"steps": clock["step"].copy(), **hazards}

    def _transition(self, observations: Array, masks: Array, is_brief: bool = False) -> Transition:
        slots, clock = self.books.slots, self.batch.state.clock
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
            statistics=self._brief_statistics(clock) if is_brief else self.statistics(),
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
            wrong = np.argwhere(self.books.slots["active"] & ((actions < 0) | (actions >= count)))
            if len(wrong):
                w, s = wrong[0]
                raise action_error(actions[w, s].item(), count, f" of world {w}, slot {s}")
        return actions
