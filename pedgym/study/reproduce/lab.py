"""Running an experiment's simulations, wherever the executor puts them."""

from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import Executor
from functools import partial
from typing import Any, TypeVar

import numpy as np

from pedgym.runs.many import Job, Order, run_all
from pedgym.runs.trials import Trial
from pedgym.scenario import Scenario, ScenarioSource, load_scenario
from pedgym.sim.simulation import Simulation
from pedgym.study.reproduce.estimate import Estimate

T = TypeVar("T")
# Makes a run and returns numbers about it. It must pickle: a module's function, or a `partial`.
Probe = Callable[[Simulation], Any]

_QUICK_RUNS = 2


class Lab:
    """Gives every run a seed that no other has had. So samples are independent, and whatever a
    search finds is measured afresh by the next call."""

    def __init__(self, seed: int = 0, quick: bool = False, executor: Executor | None = None):
        self._next_seed, self._quick, self._executor = seed, quick, executor

    def size(self, full: T, quick: T) -> T:
        """A setting that a quick look scales down."""
        return quick if self._quick else full

    def runs(self, full: int) -> int:
        return self.size(full, _QUICK_RUNS)

    def measure(self, probe: Probe, scenarios: Sequence[Scenario], runs: int) -> np.ndarray:
        """The probe's numbers, by scenario and run."""
        orders = []
        for scenario in scenarios:
            seeds = range(self._next_seed, self._next_seed + runs)
            self._next_seed += runs
            orders.append(Order(Trial(scenario), seeds, partial(_probed, probe)))
        return np.array(run_all(orders, self._executor), float)

    def estimate(self, probe: Probe, scenarios: Sequence[Scenario], runs: int) -> list[Estimate]:
        return [Estimate.of(values) for values in self.measure(probe, scenarios, runs)]

    def times(self, scenarios: Sequence[Scenario], runs: int) -> list[Estimate]:
        """Steps until everyone is out. Where runs are cut off, the mean is marked as a bound."""
        found = self.measure(_time_to_empty, scenarios, runs)
        return [Estimate.of(each[:, 0], cut_off=runs - int(each[:, 1].sum())) for each in found]

    def speeds(self, scenarios: Sequence[Scenario], runs: int, warmup: int) -> list[Estimate]:
        """Cells gained per person and step after the warm-up."""
        return self.estimate(partial(mean_speed, warmup), scenarios, runs)


def varied(
    source: ScenarioSource, path: str, values: Sequence[Any], fixed: Mapping[str, Any] | None = None
) -> list[Scenario]:
    """The scenario with each of the values in one field."""
    return [load_scenario(source, {**(fixed or {}), path: value}) for value in values]


def _probed(probe: Probe, job: Job) -> list[Any]:
    return [probe(sim) for sim in job.trial.simulations(job.seeds, job.idle)]


def _time_to_empty(sim: Simulation) -> tuple[int, bool]:
    result = sim.run()
    return result.steps, result.finished


def mean_speed(warmup: int, sim: Simulation) -> float | None:
    return sim.run().mean_speed_after(warmup)
