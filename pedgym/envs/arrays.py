"""The array interface: many worlds × many learners. All for walkers are built on it."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, Literal

from gymnasium.vector import AutoresetMode

from pedgym.arguments import whole_number
from pedgym.engine.state import Array
from pedgym.errors import PedgymError
from pedgym.scenario.choice import VariedSource
from pedgym.scenario.model import MAX_STEPS
from pedgym.stepping.episodes import Transition
from pedgym.stepping.fitting import WalkerOptions, format_for
from pedgym.stepping.learners import GroupSource, LearnersSource
from pedgym.stepping.reward import RewardSource
from pedgym.stepping.walkers import WalkerEpisodes
from pedgym.threads import guarded

if TYPE_CHECKING:
    from pedgym.policies.specs import PolicySource

__all__ = ["ArrayEnv", "Transition"]


class ArrayEnv(WalkerEpisodes):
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
        reward: "selfish" (the default), "polite", "team" or "common"; a dict of weights to change;
            a `Reward`; or a function from `Moves` to rewards.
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
        super().__init__(scenario, worlds, pool, autoreset_mode)
        if max_steps is not None:
            max_steps = min(whole_number(max_steps, "max_steps", 1), MAX_STEPS)
        form = format_for(self._choice.scenarios, observation, radius, smoke)
        options = WalkerOptions(form, learners, group, reward, max_steps)
        self._set_up(options, slots, threads, bool(skip_idle_steps))
        self._others: PolicySource | None = None
        if others is not None:
            self.others = others

    @property
    def others(self) -> "PolicySource | None":
        """The policy of those who are not learners, or None for the rule. It can be set."""
        return self._others

    @others.setter
    def others(self, source: "PolicySource | None") -> None:
        from pedgym.runs.loading import others_controller  # only now: it loads all kinds of policy

        with self.guard:
            if source is None or (isinstance(source, str) and source == "rule"):
                self.steer_others(None)
            else:
                steering = others_controller(source, self)
                self._require_others()
                self.steer_others(steering, steering.policy.format)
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
        return self._in_form(self.start(seed, only, options, self.statistics))

    @guarded
    def step(self, actions: Any) -> Transition:
        """Make one step in every world, and return a `Transition`.

        `actions` has an integer for each world and slot: 0 stay, 1 north, 2 east, 3 south, 4 west,
        and with diagonal moves 5 NE, 6 SE, 7 SW, 8 NW. For someone with a heading, 1 is ahead.
        Under `blue-adler` they are 0 keep the lane, 1 right, 2 left. Those of idle slots are
        ignored.
        """
        return self._in_form(self.advance(actions, self.statistics))

    def _in_form(self, transition: Transition) -> Transition:
        if not self.format.planes:
            return transition
        finals = transition.final_observations
        return transition._replace(
            observations=self.shaped(transition.observations),
            final_observations=None if finals is None else self.shaped(finals),
        )

    def _require_others(self) -> None:
        options = self._options
        is_all = options.learners == "all" and options.group is None
        if is_all and not (self._fixed_slots and self.learners.can_arrive):
            raise PedgymError(
                "others has nobody to steer, since everyone is a learner. "
                'Give learners too, such as 0.5 or "group:0".'
            )
