"""The one way to make many seeded runs. Every study says what it wants as orders."""

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, field
from typing import Any

from pedgym.runs.followers import Run
from pedgym.runs.pool import spread
from pedgym.runs.trials import Row, Trial
from pedgym.sim.simulation import Result
from pedgym.threads import core_count

# Gives a value for each seed. It must pickle: a module's function, or a `partial` of one.
Measure = Callable[["Job"], list[Any]]

_JOBS_PER_CORE = 16  # enough for even loads and a moving progress bar
_FEWEST_JOBS_FOR_AN_EXECUTOR = 64

# Given a label and a total, it yields a function that hears how much more is done.
Progress = Callable[[str, int], AbstractContextManager[Callable[[int], object]]]


def silent(*_: object) -> AbstractContextManager[Callable[[int], object]]:
    """A `Progress` that shows nothing."""
    return nullcontext(lambda _: None)


def rows(job: "Job") -> list[Row]:
    """The usual measure: each run as `pedgym run --json` prints it."""
    return [*map(job.trial.row, job.results())]


@dataclass(frozen=True)
class Order:
    """Some runs of a trial, and what to keep of each."""

    trial: Trial
    seeds: Sequence[int]
    measure: Measure = rows
    most_in_a_job: int = 1000


@dataclass(frozen=True)
class Job:
    """A part of an order. Its values depend on nothing else."""

    trial: Trial
    seeds: Sequence[int]
    measure: Measure
    order: int  # the index of its order
    first: int  # where its seeds begin in that order's
    # The order's threads share what they build, such as simulations: building holds the GIL.
    idle: list[Any] = field(compare=False, repr=False)

    def values(self) -> list[Any]:
        return self.measure(self)

    def runs(self) -> Iterator[Run]:
        return self.trial.runs(self.seeds, self.idle)

    def results(self) -> list[Result]:
        return [run.result for run in self.runs()]

    def __reduce__(self) -> tuple[Any, ...]:
        return Job, (self.trial, self.seeds, self.measure, self.order, self.first, [])


def stream(
    orders: Sequence[Order], executor: Executor | None = None
) -> Iterator[tuple[Job, list[Any]]]:
    """Yield each job with its values, as it finishes.

    Without an executor, a user's own policy is called by this thread alone, seed after seed.
    """
    return spread(Job.values, _jobs(orders, executor), executor, lambda job: job.trial.is_foreign)


def run_all(
    orders: Sequence[Order],
    executor: Executor | None = None,
    on_job: Callable[[Job], object] | None = None,
) -> list[list[Any]]:
    """The values by order and seed. They do not depend on `executor`."""
    values: list[list[Any]] = [[None] * len(order.seeds) for order in orders]
    for job, made in stream(orders, executor):
        values[job.order][job.first : job.first + len(made)] = made
        if on_job:
            on_job(job)
    return values


def run_many(
    trial: Trial,
    seeds: Sequence[int],
    on_progress: Callable[[int], object] | None = None,
    executor: Executor | None = None,
) -> list[Row]:
    """A row for each seed, in order. `on_progress` hears how many more runs have finished."""
    hear = on_progress or (lambda _: None)
    return run_all([Order(trial, seeds)], executor, lambda job: hear(len(job.seeds)))[0]


def _jobs(orders: Sequence[Order], executor: Executor | None) -> Iterator[Job]:
    """They shrink towards the end, so that all cores finish together."""
    cores, left = core_count(), sum(len(order.seeds) for order in orders)
    largest = left // max(_JOBS_PER_CORE * cores, _FEWEST_JOBS_FOR_AN_EXECUTOR * bool(executor)) + 1
    for index, order in enumerate(orders):
        trial, first = order.trial, 0
        idle: list[Any] = []
        is_batched = order.seeds and not trial.is_native
        while first < len(order.seeds):
            size = min(left // (2 * cores) + 1, trial.batch_size if is_batched else largest)
            if trial.is_foreign:  # a network's last digits depend on the size of its batch
                size = trial.batch_size
            seeds = order.seeds[first : first + min(size, order.most_in_a_job)]
            yield Job(trial, seeds, order.measure, index, first, idle)
            first, left = first + len(seeds), left - len(seeds)
