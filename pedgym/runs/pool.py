"""Spreading independent jobs over the cores, or over any executor."""

from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, Executor, Future, ThreadPoolExecutor, wait
from itertools import islice
from typing import TypeVar

from pedgym.threads import core_count

Job = TypeVar("Job")
Outcome = TypeVar("Outcome")

_MOST_IN_FLIGHT = 1024


def spread(
    work: Callable[[Job], Outcome], jobs: Iterable[Job], executor: Executor | None = None
) -> Iterator[tuple[int, Outcome]]:
    """Yield each job's index and outcome as it finishes.

    The default is a thread for each core, since the kernels release the GIL. For an executor with
    other processes, `work` and the jobs must pickle. Jobs not yet begun are dropped on an error.
    """
    pool = executor or ThreadPoolExecutor(core_count())
    waiting = enumerate(jobs)
    running: dict[Future[Outcome], int] = {}
    limit = _MOST_IN_FLIGHT if executor else 4 * core_count()
    try:
        while True:
            for index, job in islice(waiting, limit - len(running)):
                running[pool.submit(work, job)] = index
            if not running:
                return
            for future in wait(running, return_when=FIRST_COMPLETED).done:
                yield running.pop(future), future.result()
    finally:
        for future in running:
            future.cancel()
        if executor is None:
            pool.shutdown(wait=False)
