"""Buildings whose signs are set from outside. Every guidance environment is built on this."""

import math
from concurrent.futures import wait
from functools import cached_property
from typing import Any, Literal

import numpy as np
from gymnasium import spaces
from gymnasium.error import ResetNeeded

from pedgym.engine.state import Array
from pedgym.envs import GUIDANCE
from pedgym.errors import PedgymError, ScenarioError
from pedgym.policies.guides.base import checked_signs, masks_of
from pedgym.policies.guides.signals import INTERVAL, PLANES, Signals, checked_interval
from pedgym.policies.specs import PolicySource
from pedgym.runs.loading import settled
from pedgym.runs.trials import Trial
from pedgym.scenario import Scenario, load_scenario
from pedgym.scenario.choice import ScenarioChoice, VariedSource, choice_of, is_pooled
from pedgym.scenario.plan import Plan
from pedgym.scenario.signs import MOST_PLACED, with_signs
from pedgym.sim.simulation import Simulation
from pedgym.sim.worlds import as_seed, whole_number
from pedgym.stepping.arguments import check_reset_options, checked_pool
from pedgym.stepping.signs.table import FEATURES
from pedgym.threads import Guard, is_in_pool, read_only, shared_pool

DEFAULT_SCENARIO = GUIDANCE[1]

_TRIAL_MAPS = 8  # that a function is asked for, to see how large its buildings are
_LEAST_WORK_FOR_THREADS = 2000  # pedestrian-updates in one world's interval

Observation = Literal["table", "planes", "both"]


class _Site:
    """One world: its simulation, and where its episode stands."""

    sim: Simulation
    interval: float
    scenario: Scenario | None = None
    seeds: np.random.Generator | None = None  # of the episodes to come, once it has been seeded
    is_running = False

    @cached_property
    def signals(self) -> Signals:
        return Signals(self.sim._worlds, self.interval)

    def __getstate__(self) -> dict[str, Any]:
        """A simulation pickles as a copy, which these signals would not belong to."""
        return {name: value for name, value in vars(self).items() if name != "signals"}

    def walk_on(self) -> float:
        """To the guide's next decision. Returns the reward."""
        sim = self.sim
        before = self._cost()
        sim.advance(min(self.signals.steps, sim.max_steps - sim.steps))
        self.is_running = not sim.done
        return (before - self._cost()) / max(sim.people, 1)

    def _cost(self) -> float:
        return self.sim.updates * self.sim.scenario.step_seconds + self.sim.exposure


class Sites:
    """Takes the options of `pedgym.guidance_env`. Its callers hold `guard`."""

    worlds: int = read_only()
    shape: tuple[int, int, int] = read_only()  # of a table: signs, exits, features
    size: tuple[int, int] = read_only()  # of the planes: rows, columns
    observation: Observation = read_only()
    guard: Guard = read_only()

    def __init__(
        self,
        scenario: VariedSource = DEFAULT_SCENARIO,
        worlds: int = 1,
        *,
        interval: float = INTERVAL,
        walkers: PolicySource = "rule",
        observation: Observation = "table",
        max_steps: int | None = None,
        pool: int | None = None,
    ) -> None:
        if observation not in ("table", "planes", "both"):
            raise PedgymError(
                f'observation must be "table", "planes" or "both", not {observation!r}.'
            )
        self.worlds, self.observation = whole_number(worlds, "worlds", 1), observation
        self.guard, self.interval, self.walkers = Guard(), checked_interval(interval), walkers
        self._changes = (
            {} if max_steps is None else {"max_steps": whole_number(max_steps, "max_steps", 1)}
        )
        self._pool = checked_pool(pool, scenario, "building")
        self.choice = choice = self._signed(scenario)
        known = [*choice.scenarios, *(self._drawn(k) for k in range(_TRIAL_MAPS) if choice.maker)]
        signs, exits, rows, columns = np.max([_needs(one) for one in known], axis=0).tolist()
        if choice.maker and len(set(known)) > 1:  # later maps may be larger
            signs, exits = max(signs, MOST_PLACED), exits + 2
            rows, columns = math.ceil(1.5 * rows), math.ceil(1.5 * columns)
        self.shape, self.size = (signs, exits, len(FEATURES)), (rows, columns)
        self._sites = [_Site() for _ in range(self.worlds)]
        self._move(self._sites[0], known[0])  # so that walkers who do not fit are refused now
        self._has_started = False

    @property
    def scenario(self) -> Scenario:
        """That of the first world's episode, with its signs."""
        return self._sites[0].sim.scenario

    def observation_space(self) -> spaces.Space[Any]:
        parts: dict[str, spaces.Space[Any]] = {
            "table": spaces.Box(0, 1, self.shape, np.float32),
            "planes": spaces.Box(0, 1, (len(PLANES), *self.size), np.float32),
        }
        return spaces.Dict(parts) if self.observation == "both" else parts[self.observation]

    def world(self, index: int = 0) -> Simulation:
        if not self._has_started:
            raise ResetNeeded("The episode has not begun. Call reset() first.")
        return self._sites[index].sim

    def choose(self, options: Any) -> None:
        """Take `reset`'s options."""
        if options is None:
            return
        check_reset_options(options)
        if "scenario" in options:
            choice = self._signed(options["scenario"])
            for scenario in choice.scenarios:
                self._require_room(scenario)
            self.choice = ScenarioChoice(choice.scenarios, choice.maker)

    def start(self, w: int, seed: int | None) -> None:
        """A seed fixes this episode and all that follow it."""
        site = self._sites[w]
        if seed is not None:
            site.seeds = np.random.default_rng(seed := as_seed(seed))
        else:
            seed = as_seed(None) if site.seeds is None else int(site.seeds.integers(2**63))
        self._move(site, self._drawn(seed))
        site.sim.reset(seed)
        site.is_running = self._has_started = True

    def step(self, actions: Any, worlds: list[int]) -> list[float]:
        """Set the signs of those worlds, each from its row of `actions`, and walk on."""
        actions = self.checked(actions, (self.worlds, self.shape[0]))
        sites = [self._sites[w] for w in worlds]
        self.world()
        if not all(site.is_running for site in sites):
            raise ResetNeeded("The episode is over. Call reset() before the next step.")
        for w, site in zip(worlds, sites, strict=True):
            signs, exits, _ = site.signals.shape
            site.signals.show((actions[w] * (actions[w] <= exits))[:signs])
        work = sum(site.sim.people * site.signals.steps for site in sites)
        is_small = len(sites) < 2 or work < _LEAST_WORK_FOR_THREADS * len(sites)
        if is_small or self.walkers != "rule" or is_in_pool():
            return [site.walk_on() for site in sites]
        jobs = [shared_pool().submit(site.walk_on) for site in sites]
        wait(jobs)  # so that none is still running if one has failed
        return [job.result() for job in jobs]

    def checked(self, actions: Any, shape: tuple[int, ...]) -> Array:
        return checked_signs(actions, shape, self.shape[1])

    def look(self, w: int) -> tuple[Any, dict[str, Any]]:
        """A world's observation and info."""
        sim, table = self._sites[w].sim, self.table(w)
        info = {"action_mask": masks_of(table).astype(np.int8), "steps": sim.steps}
        info |= {"seconds": sim.steps * sim.scenario.step_seconds, "people": sim.people}
        info |= {"evacuated": sim.evacuated, "trapped": sim.trapped, "exposure": sim.exposure}
        if self.observation == "table":
            return table, info
        planes = self.planes(w)
        return {"table": table, "planes": planes} if self.observation == "both" else planes, info

    def table(self, w: int) -> Array:
        return _padded(self._sites[w].signals.table(), self.shape)

    def planes(self, w: int) -> Array:
        self.world()
        planes = self._sites[w].signals.planes()
        padded = _padded(planes, (len(PLANES), *self.size))
        padded[0, planes.shape[1] :] = padded[0, :, planes.shape[2] :] = 1
        return padded

    def ends(self, w: int) -> tuple[bool, bool]:
        """Whether the episode is terminated, and whether truncated."""
        sim = self._sites[w].sim
        return sim.finished, sim.done and not sim.finished

    def situation(self) -> tuple[Array, Array, Array]:
        """See `Guide.situation`."""
        worlds = range(self.worlds * self._has_started)
        sims = [self._sites[w].sim for w in worlds]
        masks = [masks_of(self.table(w)) for w in worlds if self.observation == "planes"]
        seeds = np.array([sim.seed for sim in sims], np.uint64)
        return np.array(masks), seeds, np.array([sim.steps for sim in sims])

    def _signed(self, source: VariedSource) -> ScenarioChoice:
        choice = choice_of(source, self._pool if is_pooled(source) else None)
        scenarios = tuple(map(self._ready, choice.scenarios))
        return ScenarioChoice(scenarios, choice.maker, choice.is_named)

    def _ready(self, scenario: Scenario) -> Scenario:
        return with_signs(load_scenario(scenario, self._changes) if self._changes else scenario)

    def _drawn(self, seed: int) -> Scenario:
        choice = self.choice
        if choice.maker:
            return self._ready(choice.made_for(seed))
        return choice.scenarios[choice.index_for(seed)]

    def _move(self, site: _Site, scenario: Scenario) -> None:
        if site.scenario is not scenario and site.scenario != scenario:
            self._require_room(scenario)
            site.sim = Trial(scenario, policy=settled(self.walkers, scenario)).simulation(0)
            site.interval, site.scenario = self.interval, scenario
            vars(site).pop("signals", None)

    def _require_room(self, scenario: Scenario) -> None:
        signs, exits, rows, columns = _needs(scenario)
        is_drawn = self.observation != "table"
        if (
            signs > self.shape[0]
            or exits > self.shape[1]
            or (is_drawn and (rows > self.size[0] or columns > self.size[1]))
        ):
            raise ScenarioError(
                f"{scenario.name or 'a scenario'} has {signs} signs and {exits} exits on "
                f"{columns} × {rows} cells, and the environment has room for {self.shape[0]} and "
                f"{self.shape[1]} on {self.size[1]} × {self.size[0]}. Make the environment with a "
                "list or a pool that holds the largest map."
            )


def _needs(scenario: Scenario) -> tuple[int, int, int, int]:
    return len(scenario.signs), len(Plan(scenario).signed_exits), scenario.height, scenario.width


def _padded(values: Array, shape: tuple[int, ...]) -> Array:
    """With zeros at the ends. Only the planes of `state` can be too large, and are then cut."""
    if values.shape == shape:
        return values
    padded = np.zeros(shape, values.dtype)
    corner = tuple(map(slice, np.minimum(values.shape, shape)))
    padded[corner] = values[corner]
    return padded
