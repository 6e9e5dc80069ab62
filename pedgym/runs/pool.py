"""Spreading independent jobs over the cores, or over any executor."""

from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, Executor, Future, wait
from contextlib import contextmanager
from typing import TypeVar

from pedgym.threads import core_count, is_in_pool, shared_pool

Work = TypeVar("Work")
Outcome = TypeVar("Outcome")

_MOST_IN_FLIGHT = 1024


def spread(
    work: Callable[[Work], Outcome],
    jobs: Iterable[Work],
    executor: Executor | None = None,
    stays_here: Callable[[Work], bool] = lambda _: False,
) -> Iterator[tuple[Work, Outcome]]:
    """Yield each job and its outcome as it finishes. Jobs not yet begun are dropped on an error.

    The default is the shared pool, since the kernels release the GIL; the jobs that `stays_here`
    picks are then done by the calling thread, in order. For an executor with other processes,
    `work` and the jobs must pickle.
    """
    running: dict[Future[Outcome], Work] = {}
    limit = _MOST_IN_FLIGHT if executor else 4 * core_count()

    def finished(timeout: float | None = None) -> Iterator[tuple[Work, Outcome]]:
        for future in wait(running, timeout, FIRST_COMPLETED).done:
            yield running.pop(future), future.result()

    try:
        for job in jobs:
            if executor is None and (stays_here(job) or is_in_pool()):
                yield job, work(job)
                yield from finished(timeout=0)
                continue
            running[(executor or shared_pool()).submit(work, job)] = job
            if len(running) >= limit:
                yield from finished()
        while running:
            yield from finished()
    finally:
        for future in running:
            future.cancel()


@contextmanager
def borrowed(idle: list[Outcome], make: Callable[[], Outcome]) -> Iterator[Outcome]:
    """Something costly that threads use in turn: one from `idle`, or a new one that joins it."""
    try:
        thing = idle.pop()
    except IndexError:
        thing = make()
    yield thing
    idle.append(thing)
