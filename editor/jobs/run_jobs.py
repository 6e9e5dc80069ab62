"""The jobs that run a design in the background, and that work out its lower bound."""

import time
from collections.abc import Generator, Iterator, Sequence
from dataclasses import replace

import numpy as np

from pedgym.errors import ScenarioError
from pedgym.scenario import Scenario, load_scenario
from pedgym.scenario.plan import Plan, is_evacuation
from pedgym.sim.simulation import Result, Simulation
from pedgym.study.bound.matching import Bounds
from pedgym.study.curves import band_of
from pedgym.study.jams import JAM_RUNS, JamMeter

from ..model.document import Document
from ..model.policy_choice import BY_THE_RULE, PolicyChoice
from .estimate import JAM_UNIT, Estimate
from .findings import why_not_out

RUNS = 40
ENDLESS_STEPS = 300  # the length of a run that has no end
_FEWEST_RUNS = 3
_BUDGET_SECONDS = 5.0  # of processor time
_TURN_SECONDS = 0.004  # of work between yields, so that playing stays smooth beside it
_REPORT_SECONDS = 0.25
_MOST_BOUNDED_CELLS, _MOST_BOUNDED_PEOPLE = 50_000, 3000  # beyond, one seed takes many seconds
_BOUND_SECONDS = 2.0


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


def estimates(
    document: Document, policies: PolicyChoice = BY_THE_RULE
) -> Iterator[Estimate | None]:
    """Ever better estimates, from up to `RUNS` runs."""
    scenario = document.scenario
    yield None
    trial = policies.trial(scenario)
    sim = trial.simulation(0)
    sim.step()  # so that a compile does not count against the budget
    limit = sim.max_steps if is_evacuation(scenario) else min(sim.max_steps, ENDLESS_STEPS)
    meter, results = JamMeter(scenario), []
    spent = reported = 0.0
    for started in trial.simulations(range(RUNS), [sim]):
        spent += yield from _run(started, limit, meter if meter.runs < JAM_RUNS else None)
        results.append(started.run(0))
        if len(results) == RUNS or (len(results) >= _FEWEST_RUNS and spent > _BUDGET_SECONDS):
            break
        if spent - reported > _REPORT_SECONDS:
            reported = spent
            yield _estimate_of(scenario, results, meter)
    yield replace(_estimate_of(scenario, results, meter), is_final=True)


def checked_estimates(document: Document, policies: PolicyChoice) -> Iterator[Estimate | None]:
    """Those of a design that the checks have not seen."""
    load_scenario(document.scenario)
    yield from estimates(document, policies)


def bound(document: Document) -> Iterator[tuple[float, int] | None]:
    """The seconds that no policy can beat, as a mean over so many seeds; nothing if unknown."""
    scenario = document.scenario
    people = sum(map(Plan(scenario).count, scenario.groups))
    if scenario.width * scenario.height > _MOST_BOUNDED_CELLS or people > _MOST_BOUNDED_PEOPLE:
        return
    bounds, found, spent = Bounds(scenario), list[int](), 0.0
    for seed in range(RUNS):
        began = time.process_time()
        if (steps := bounds.at(seed).steps) is None:
            return
        found.append(steps)
        spent += (time.process_time() - began) * (seed > 0)  # the first may have to compile
        yield float(np.mean(found)) * scenario.step_seconds, len(found)
        if spent > _BOUND_SECONDS:
            return


def _run(sim: Simulation, limit: int, meter: JamMeter | None) -> Generator[None, None, float]:
    """Run in short turns, and return the processor time that they took."""
    every = meter.every if meter else 1
    steps, spent, began = 1, 0.0, time.process_time()
    while not sim.finished and (now := sim.steps) < limit:
        if meter and now % every == 0:
            meter.look(sim.cells)
        sim.advance(min(every - now % every if meter else steps, limit - now))
        turn = time.process_time() - began
        steps = min(steps * 2, limit) if turn < _TURN_SECONDS / 2 else max(steps * 3 // 4, 1)
        if turn > _TURN_SECONDS / 2:
            yield None
            spent, began = spent + turn, time.process_time()
    if meter:
        meter.end_run()
    spent += time.process_time() - began
    yield None
    return spent


def _estimate_of(scenario: Scenario, results: Sequence[Result], meter: JamMeter) -> Estimate:
    is_endless, pace = not is_evacuation(scenario), scenario.cell_size / scenario.step_seconds
    values = [r.seconds if r.evacuated == r.people else None for r in results]
    return Estimate(
        is_endless,
        tuple([(result.mean_speed or 0) * pace for result in results] if is_endless else values),
        tuple(result.seconds for result in results),
        {k: float(np.mean([result.exits[k] for result in results])) for k in results[0].exits},
        band_of(results),
        np.rint(meter.densities() / JAM_UNIT).clip(0, 255).astype(np.uint8),
        float(np.mean([result.exposure for result in results])),
        () if is_endless else why_not_out(scenario, results),
        tuple(result.trapped for result in results),
        tuple(
            None if None in times else float(np.mean(times))
            for times in zip(*(result.floor_seconds for result in results), strict=True)
        ),
    )
