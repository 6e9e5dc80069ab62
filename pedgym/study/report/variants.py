"""The runs of each variant, and their numbers. Those are worked out as `compare` does it."""

from concurrent.futures import Executor
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from pedgym.engine.state import Array
from pedgym.errors import PedgymError
from pedgym.policies.specs import Spec
from pedgym.runs.loading import guided, settled
from pedgym.runs.many import Job, Order, Progress, run_all, silent
from pedgym.runs.remarks import on_locks
from pedgym.runs.statistics import by_place
from pedgym.runs.trials import Trial
from pedgym.scenario import Scenario
from pedgym.scenario.plan import hazards_of
from pedgym.scenario.signs import with_signs
from pedgym.sim.counting import check_counted
from pedgym.sim.simulation import Result
from pedgym.study.compare import summaries
from pedgym.study.compare.summaries import HAZARDS, Report
from pedgym.study.curves import Band, band_of
from pedgym.study.jams import JAM_RUNS, JamMeter

FORMAT_VERSION = 1


@dataclass(frozen=True, eq=False)
class Variant:
    name: str
    trial: Trial
    results: list[Result]
    curve: Band | None
    jams: Array  # people/m² by row and column
    starters: Array  # the people at the start by floor, in the mean

    @property
    def scenario(self) -> Scenario:
        """With the signs that a guide needs."""
        return self.trial.scenario


def trials_of(
    scenarios: dict[str, Scenario],
    policies: list[Spec | None],
    guides: list[Spec | None],
    interval: float | None,
    count: str | None,
    executor: Executor | None,
    progress: Progress,
) -> dict[str, Trial]:
    """All mistakes come to light before any search."""
    known = set("".join(scenario.sheet.letters for scenario in scenarios.values()))
    if count is not None and (not isinstance(count, str) or set(count) - known):
        raise PedgymError(f"cannot count at {count!r:.60}. Give letters of the maps' patches.")
    if not any(guides):
        guided(Trial(next(iter(scenarios.values())), interval=interval), None)  # refuses one
    trials, counted = {}, {name: _counted(one, count) for name, one in scenarios.items()}
    each = list(zip(scenarios.items(), policies, guides, strict=True))
    for (_, scenario), policy, guide in each:
        trial = Trial(scenario, guide="none" if guide == "planned" else guide, interval=interval)
        replace(trial, policy=None if policy == "tuned" else policy).simulation(0).step()
    is_searched = "tuned" in policies or "planned" in guides
    with (progress if is_searched else silent)("Searching", len(each)) as advance:
        for (name, scenario), policy, guide in each:
            spec = settled(policy, scenario if guide is None else with_signs(scenario), executor)
            seconds = None if guide is None else interval
            walking = Trial(scenario, policy=spec, interval=seconds, count=counted[name])
            trials[name] = guided(walking, guide, executor)
            advance(1)
    return trials


def _counted(scenario: Scenario, count: str | None) -> str:
    """Exits, stairways and doors. Unless they are named, a door is a patch with no other use."""
    if scenario.rule.traits.stride_at is not None and count is None:
        return ""  # it carries people over cells
    letters = set(scenario.sheet.letters)
    if count is None:
        used = [*scenario.areas, *(group.start or "" for group in scenario.groups)]
        used += [event.smoke or "" for event in scenario.events]
        closing = "".join(event.close or "" for event in scenario.events)
        count = closing + "".join(letters - set("".join(used)))
    wanted = {*count, *scenario.stairways, *filter(str.isupper, letters)}
    check_counted(scenario, found := "".join(sorted(wanted & letters)))
    return found


def run_variants(
    trials: dict[str, Trial], seeds: range, executor: Executor | None, progress: Progress
) -> list[Variant]:
    def measured(label: str, orders: list[Order]) -> list[list[Any]]:
        with progress(label, sum(len(order.seeds) for order in orders)) as advance:
            return run_all(orders, executor, lambda job: advance(len(job.seeds)))

    plain = [replace(trial, count="") for trial in trials.values()]  # counting slows a run
    each = zip(
        trials.items(),
        measured("Runs", [Order(trial, seeds, Job.results) for trial in trials.values()]),
        measured("Maps of jams", [Order(trial, seeds[:JAM_RUNS], _jams) for trial in plain]),
        run_all([Order(Trial(trial.scenario), seeds, _starters) for trial in plain], executor),
        strict=True,
    )
    return [
        Variant(
            name,
            trial,
            results,
            band_of(results),
            np.array(jams).mean(0, np.float32),
            np.mean(start, 0),
        )
        for (name, trial), results, jams, start in each
    ]


def numbers_of(variants: list[Variant]) -> Report:
    baseline, *others = entries = [*map(_summary, variants)]
    measures = ["seconds", *HAZARDS]
    return {
        "version": FORMAT_VERSION,
        "seed": variants[0].results[0].seed,
        "variants": entries,
        "differences": [
            entry
            for other in others
            for entry in summaries.differences([baseline, other], measures)
        ],
    }


def _summary(variant: Variant) -> Report:
    scenario = variant.scenario
    rows = [variant.trial.row(result) for result in variant.results]
    return {
        "name": variant.name,
        "hazards": list(hazards_of(scenario)),
        **summaries.time_summary(rows, scenario.step_seconds),
        **summaries.hazard_summary(rows, list(HAZARDS)),
        **by_place(rows),
        "starters": variant.starters.tolist(),
        "lock": on_locks(scenario, rows, variant.trial.guide),
        "runs": rows,
    }


def _starters(job: Job) -> list[Array]:
    floors = len(job.trial.scenario.sheet.floors)
    sims = job.trial.simulations(job.seeds, job.idle)
    return [np.bincount(sim.floors.astype(int), minlength=floors) for sim in sims]


def _jams(job: Job) -> list[Array]:
    maps = []
    for sim in job.trial.simulations(job.seeds, job.idle):
        meter = JamMeter(sim.scenario)
        while not sim.done:
            meter.look(sim.cells)
            sim.advance(min(meter.every, sim.max_steps - sim.steps))
        meter.end_run()
        maps.append(meter.densities().astype(np.float16))
    return maps
