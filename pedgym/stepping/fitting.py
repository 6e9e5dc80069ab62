"""From an environment's options to what its kernel needs of each map."""

import dataclasses
import math
from collections.abc import Sequence
from typing import NamedTuple, Self

from pedgym.arguments import whole_number
from pedgym.engine.moves import MOVE_COUNTS
from pedgym.engine.state import MAX_RADIUS, Layout
from pedgym.errors import PedgymError, ScenarioError
from pedgym.scenario import Scenario
from pedgym.sim.pool import MapPool
from pedgym.sim.prepared import PreparedMap
from pedgym.stepping.learners import GroupSource, Learners, LearnersSource, resolve_learners
from pedgym.stepping.observation import Format, window_tables
from pedgym.stepping.reward import RewardSource, resolve_reward
from pedgym.stepping.walker_step import Setup, Task

_LARGEST_DEFAULT_RADIUS = 8
_TRIAL_MAPS = 16  # that a function is asked for, to see how large its crowds are


class Target(NamedTuple):
    """What a walkers' policy is fitted to: a map, what they see and do there, and who they are."""

    scenario: Scenario
    layout: Layout
    format: Format
    learners: Learners

    @classmethod
    def of(
        cls,
        prepared: PreparedMap,
        form: Format,
        learners: LearnersSource = "all",
        group: GroupSource = None,
    ) -> Self:
        scenario, layout = prepared.scenario, prepared.layout
        return cls(scenario, layout, form, resolve_learners(learners, group, scenario, layout))


@dataclasses.dataclass(frozen=True)
class WalkerOptions:
    """The options that mean something else on each map."""

    format: Format
    learners: LearnersSource
    group: GroupSource
    reward: RewardSource
    max_steps: int | None
    others_format: Format | None = None  # what the policy of those who are not learners sees

    def prepare(self, scenario: Scenario) -> PreparedMap:
        self.fit(prepared := PreparedMap(scenario, keep_trace=True))
        return prepared

    def fit(self, prepared: PreparedMap) -> None:
        scenario, layout = prepared.scenario, prepared.layout
        if (moves := moves_of(scenario)) != self.format.moves:
            raise ScenarioError(
                f"{scenario.name or 'a scenario'} has {len(moves)} actions, and the environment "
                f"{len(self.format.moves)}. All scenarios of one environment need the same "
                "neighbourhood, and rules with the same actions."
            )
        weights = dataclasses.asdict(resolve_reward(self.reward, scenario))
        prepared.max_steps = self.max_steps or prepared.max_steps
        setup = Setup(
            window_tables(layout, self.format),
            resolve_learners(self.learners, self.group, scenario, layout),
            Task(**{name: float(w) for name, w in weights.items()}, max_steps=prepared.max_steps),
        )
        others = self.others_format and window_tables(layout, self.others_format)
        prepared.supply(step_learners=setup, observe_walkers=others)


def setup_of(prepared: PreparedMap) -> Setup:
    return prepared.inputs["step_learners"]


def trial_maps(pool: MapPool) -> list[PreparedMap]:
    """All of the pool's maps, or some of those that its function makes."""
    return [pool.draw(seed) for seed in range(_TRIAL_MAPS)] if pool.choice.maker else pool.maps


def margin_for(pool: MapPool, needs: Sequence[int]) -> int:
    """Enough for all that the trials need. A function whose maps differ gets twice as much."""
    is_open = pool.choice.maker is not None and min(needs) < max(needs)
    return max(needs) * (2 if is_open else 1)


def moves_of(scenario: Scenario) -> tuple[int, ...]:
    return scenario.rule.traits.actions or tuple(range(MOVE_COUNTS[scenario.neighbourhood]))


def format_for(
    scenarios: Sequence[Scenario], observation: str, radius: int | None, smoke: bool = False
) -> Format:
    """By default the radius is as far as any of the rules looks."""
    if observation not in ("flat", "planes"):
        raise PedgymError(f'observation must be "flat" or "planes", not {observation!r}.')
    if smoke not in (True, False):
        raise PedgymError(f"smoke must be True or False, not {smoke!r}.")
    if radius is None:
        radius = min(max(2, *(one.rule.sight() for one in scenarios)), _LARGEST_DEFAULT_RADIUS)
    if (radius := whole_number(radius, "radius", 1)) > MAX_RADIUS:
        raise PedgymError(f"radius must be at most {MAX_RADIUS}, not {radius}.")
    return Format(radius, observation == "planes", moves_of(scenarios[0]), bool(smoke))


def require_memory(worlds: int, slots: int, form: Format) -> None:
    if 4 * worlds * slots * math.prod(form.shape) > 2**34:
        raise PedgymError(
            f"the observations of {worlds:,} worlds × {slots:,} slots would take "
            "over 16 GB. Use fewer worlds, learners or slots, or a smaller radius."
        )
