"""The episodes behind every guidance environment, made from its options."""

from functools import partial
from typing import Any, Literal

from gymnasium.vector import AutoresetMode

from pedgym.arguments import whole_number
from pedgym.engine.state import Array
from pedgym.envs import GUIDANCE_SCENARIOS
from pedgym.envs.guidance.unguided import set_unguided_time
from pedgym.errors import PedgymError
from pedgym.policies.specs import PolicySource
from pedgym.runs.loading import settled
from pedgym.runs.trials import Trial
from pedgym.scenario import Scenario, load_scenario
from pedgym.scenario.choice import ScenarioChoice, VariedSource
from pedgym.scenario.signs import with_signs
from pedgym.sim.pool import MapPool
from pedgym.sim.prepared import PreparedMap
from pedgym.sim.runner import Controller
from pedgym.sim.worlds import Worlds
from pedgym.stepping.signs.control import INTERVALS, checked_version
from pedgym.stepping.signs.episodes import SignEpisodes


class _Unstated(str):
    """The default of version 0, told apart from the same name given by a user."""

    __slots__ = ()


DEFAULT_SCENARIO = _Unstated(GUIDANCE_SCENARIOS[0])


class SignArrays(SignEpisodes):
    def __init__(
        self,
        scenario: VariedSource = DEFAULT_SCENARIO,
        worlds: int = 1,
        *,
        version: int = 0,
        interval: float | None = None,
        walkers: PolicySource = "rule",
        observation: Literal["table", "planes", "both"] = "table",
        max_steps: int | None = None,
        autoreset_mode: AutoresetMode | str = AutoresetMode.NEXT_STEP,
        threads: int | None = None,
        pool: int | None = None,
    ) -> None:
        self.version = checked_version(version)
        scenario = GUIDANCE_SCENARIOS[self.version] if isinstance(scenario, _Unstated) else scenario
        interval = INTERVALS[self.version] if interval is None else interval
        super().__init__(scenario, worlds, pool, autoreset_mode)
        self.walkers, self._steering = walkers, _WalkersByMap(walkers)
        self._limit = None if max_steps is None else whole_number(max_steps, "max_steps", 1)
        self._set_up(observation, interval, [] if walkers == "rule" else [self._steering], threads)
        self._steering.controller_of(self.maps.first)  # so that walkers who do not fit are refused

    @property
    def others(self) -> PolicySource | None:
        return None if self.walkers == "rule" else self.walkers

    @others.setter
    def others(self, source: Any) -> None:
        raise PedgymError(
            "a guidance environment has no others to set. Make it with walkers=…, the policy "
            "that everyone walks by."
        )

    def play_one(self) -> tuple[Any, float, bool, bool, dict[str, Any]]:
        """`play` for a single world, as Gymnasium's `step` returns it."""
        observations, masks = self.play()
        outcome: Any = self.records.slots[["reward", "terminated", "truncated"]].item()
        totals = {key: values.item() for key, values in self.infos().items()}
        info = {"action_mask": masks[0, 0], **totals}
        return self.shaped(observations[0, 0]), outcome[0], outcome[1], outcome[2], info

    def _prepared(self, choice: ScenarioChoice) -> MapPool:
        options = self.walkers, self._limit, self.version, choice.maker is None
        return MapPool(choice, partial(_prepare, *options))


def _prepare(
    walkers: PolicySource, max_steps: int | None, version: int, is_kept: bool, scenario: Scenario
) -> PreparedMap:
    scenario = with_signs(scenario, version)
    if max_steps:
        scenario = load_scenario(scenario, {"max_steps": max_steps})
    trial = Trial(scenario, policy=settled(walkers, scenario), guide="none")
    prepared = trial.prepared()
    if version:
        set_unguided_time(prepared, trial, is_kept, is_cut=not max_steps)
    return prepared


class _WalkersByMap(Controller):
    """Each map has its own policy, since `tuned` and `learned` depend on it."""

    def __init__(self, walkers: PolicySource) -> None:
        self._walkers, self._known = walkers, dict[PreparedMap, Controller]()

    def controller_of(self, prepared: PreparedMap) -> Controller:
        if prepared.inputs["observe_walkers"] is None:  # its own rule does what the policy does
            return Controller()
        scenario = prepared.scenario
        return Trial(scenario, policy=settled(self._walkers, scenario)).walkers(prepared)

    def before(self, worlds: Worlds, going: Array) -> int:
        in_use = dict.fromkeys(worlds.maps)
        self._known = {one: self._known.get(one) or self.controller_of(one) for one in in_use}
        return min(
            controller.before(worlds, going & [one is prepared for one in worlds.maps])
            for prepared, controller in self._known.items()
        )
