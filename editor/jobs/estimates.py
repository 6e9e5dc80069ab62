"""The job that estimates the evacuation time, and the words for its result."""

import time
from collections.abc import Generator, Iterator
from dataclasses import dataclass, replace

import numpy as np

from pedgym.errors import ScenarioError
from pedgym.runs.statistics import describe, deviation
from pedgym.runs.trials import Trial
from pedgym.scenario.plan import is_evacuation
from pedgym.simulation import Simulation

from ..model.document import Document

RUNS = 40
ENDLESS_STEPS = 300  # the length of a run that has no end
_FEWEST_RUNS = 3
_BUDGET_SECONDS = 5.0  # of processor time
_TURN_SECONDS = 0.004  # of work between yields, so that playing stays smooth beside it
_REPORT_SECONDS = 0.25


@dataclass(frozen=True)
class Forecast:
    """Run i has the seed i, as in `pedgym run`, so two estimates compare on the same luck."""

    is_endless: bool  # then the values are mean speeds in m/s, and else evacuation times in s
    values: tuple[float | None, ...] = ()  # None for a run that was cut off

    @property
    def known(self) -> list[float]:
        return [value for value in self.values if value is not None]

    @property
    def unit(self) -> str:
        return "m/s" if self.is_endless else "s"

    def number(self, value: float, sign: str = "") -> str:
        decimals = 2 if self.is_endless else 1 if np.mean(self.known) < 1000 else 0
        return f"{value:{sign},.{decimals}f}".replace("-", "−")

    @property
    def mean(self) -> str:
        return f"{self.number(float(np.mean(self.known)))} {self.unit}"

    @property
    def spread(self) -> str:
        """The standard deviation between runs."""
        known = self.known
        return f"± {self.number(deviation(known))}" if len(known) > 1 else ""

    @property
    def basis(self) -> str:
        known, runs = self.known, len(self.values)
        if len(known) < runs:
            return f"{runs - len(known)} of {runs} runs hit the step limit: left out"
        if runs == 1:
            return "1 run"
        return f"{self.number(min(known))} to {self.number(max(known))} {self.unit} in {runs} runs"

    def change_from(self, before: "Forecast") -> tuple[float, bool] | None:
        """The mean difference seed by seed, and whether its 95 % interval leaves out zero."""
        pairs = zip(self.values, before.values, strict=False)
        summary = describe([a - b for a, b in pairs if a is not None and b is not None])
        if summary is None or before.is_endless != self.is_endless:
            return None
        low, high = summary["ci95"] or (0, 0)
        return summary["mean"], low > 0 or high < 0


def warm_up(rule: str, neighbourhood: str) -> Iterator[tuple[str, str]]:
    """Compile a rule, or load it from the cache, while the user is still drawing."""
    for heading in (None, "east"):
        groups = [{"count": 1, "heading": heading}]
        fields = {"rule": {"name": rule}, "neighbourhood": neighbourhood, "groups": groups}
        try:
            Simulation({"version": 1, "map": ["..A"], **fields}).step()
        except ScenarioError:  # the rule does not fit; the checks say so
            continue
        break
    yield rule, neighbourhood


def estimate(document: Document) -> Iterator[Forecast | None]:
    """Ever better estimates, from up to `RUNS` runs."""
    scenario = document.to_scenario()
    yield None
    trial = Trial(scenario)
    sim = trial.simulation(0)
    sim.step()  # so that a compile does not count against the budget
    found = Forecast(not is_evacuation(scenario))
    limit = min(sim.max_steps, ENDLESS_STEPS) if found.is_endless else sim.max_steps
    spent = reported = 0.0
    for started in trial.simulations(range(RUNS), [sim]):
        spent += yield from _run(started, limit)
        result = started.run(0)
        value = result.seconds if result.finished else None
        if found.is_endless:
            value = (result.mean_speed or 0) * scenario.cell_size / scenario.step_seconds
        found = replace(found, values=(*found.values, value))
        if len(found.values) >= _FEWEST_RUNS and spent > _BUDGET_SECONDS:
            break
        if spent - reported > _REPORT_SECONDS:
            reported = spent
            yield found
    yield found


def _run(sim: Simulation, limit: int) -> Generator[None, None, float]:
    """Run in short turns, and return the processor time that they took."""
    steps, spent = 1, 0.0
    while not sim.finished and sim.steps < limit:
        began = time.process_time()
        sim.run(min(steps, limit - sim.steps))
        turn = time.process_time() - began
        steps = steps * 2 if turn < _TURN_SECONDS / 2 else max(steps * 3 // 4, 1)
        spent += turn
        yield None
    return spent
