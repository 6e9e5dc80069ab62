"""Repeated runs of one scenario, and their summary."""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from scipy.special import stdtrit

from pedgym.runs.pool import spread
from pedgym.scenario import Scenario
from pedgym.simulation import Result, Simulation
from pedgym.threads import core_count

Row = dict[str, Any]

_JOBS_PER_CORE = 16  # enough for even loads and a moving progress bar


@dataclass(frozen=True)
class Trial:
    """Runs that differ only in their seed."""

    scenario: Scenario
    steps: int | None = None
    warmup: int = 0
    policy: str | None = None  # a spec that the whole crowd follows in place of the rule

    def simulation(self, seed: int, keep_trace: bool = False) -> Simulation:
        if self.policy is None:
            return Simulation(self.scenario, seed, keep_trace=keep_trace)
        from pedgym.policies.crowd import simulate

        return simulate(self.scenario, self.policy, seed, keep_trace=keep_trace)

    def row(self, result: Result) -> Row:
        """A run as `pedgym run --json` prints it."""
        return {
            "seed": result.seed,
            "steps": result.steps,
            "seconds": result.seconds,
            "people": result.people,
            "evacuated": result.evacuated,
            "finished": result.finished,
            "mean_speed": result.mean_speed_after(self.warmup),
            "conflicts": result.conflicts,
            "exits": result.exits,
        }

    def __call__(self, seeds: Sequence[int], idle: list[Simulation] | None = None) -> list[Row]:
        """Threads share `idle` simulations: building one holds the GIL, and stalls the others."""
        idle = [] if idle is None else idle
        try:
            sim = idle.pop()
        except IndexError:
            sim = self.simulation(seeds[0])
        rows = []
        for seed in seeds:
            sim.reset(seed)
            rows.append(self.row(sim.run(self.steps)))
        idle.append(sim)
        return rows


def run_many(
    trial: Trial,
    seeds: Sequence[int],
    on_progress: Callable[[int], object] | None = None,
    executor: Executor | None = None,
) -> list[Row]:
    """A row for each seed, in order. `on_progress` hears how many more runs have finished."""
    finished: dict[int, list[Row]] = {}
    for index, rows in spread(partial(trial, idle=[]), _chunks(seeds), executor):
        finished[index] = rows
        if on_progress:
            on_progress(len(rows))
    return [row for index in sorted(finished) for row in finished[index]]


def _chunks(seeds: Sequence[int]) -> Iterator[Sequence[int]]:
    """They shrink towards the end, so that all cores finish together."""
    first, cores = 0, core_count()
    largest = min(len(seeds) // (_JOBS_PER_CORE * cores) + 1, 1000)
    while first < len(seeds):
        size = min((len(seeds) - first) // (2 * cores) + 1, largest)
        yield seeds[first : first + size]
        first += size


def describe(values: Sequence[float]) -> dict[str, Any] | None:
    """Mean with its 95 % confidence interval (Student's t), median and 95th percentile."""
    if not len(values):
        return None
    mean, interval = float(np.mean(values)), None
    if len(values) > 1:
        margin = stdtrit(len(values) - 1, 0.975) * np.std(values, ddof=1) / len(values) ** 0.5
        interval = [mean - float(margin), mean + float(margin)]
    median, p95 = np.percentile(values, [50, 95]).tolist()
    return {"mean": mean, "ci95": interval, "median": median, "p95": p95}


def summarise(rows: Sequence[Row]) -> dict[str, Any]:
    """Times count only the runs that finished. The rest counts all."""
    finished = [row for row in rows if row["finished"]]
    exits: Counter[str] = Counter()
    for row in rows:
        exits.update(row["exits"])
    return {
        "runs": len(rows),
        "finished": len(finished),
        "steps": describe([row["steps"] for row in finished]),
        "seconds": describe([row["seconds"] for row in finished]),
        "mean_speed": describe(
            [row["mean_speed"] for row in rows if row["mean_speed"] is not None]
        ),
        "exits": {
            letter: {"mean": count / len(rows), "share": count / max(exits.total(), 1)}
            for letter, count in exits.items()
        },
    }
