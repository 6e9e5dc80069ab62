"""The `--scheduler` option of the commands that make many runs."""

from concurrent.futures import Executor
from contextlib import AbstractContextManager, nullcontext
from typing import Annotated

import typer

from pedgym.cli.common import notes

SchedulerOption = Annotated[
    str | None,
    typer.Option(
        "--scheduler",
        metavar="ADDRESS",
        help="Make the runs on a Dask cluster, such as `tcp://127.0.0.1:8786`.",
    ),
]


def executor_for(scheduler: str | None) -> AbstractContextManager[Executor | None]:
    """The cluster's executor, or None for this machine's cores."""
    if scheduler is None:
        return nullcontext()
    from pedgym.runs.cluster import connect

    return connect(
        scheduler, on_idle=lambda: notes.print(f"{scheduler} has no worker yet. Waiting for one.")
    )
