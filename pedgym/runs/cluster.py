"""A Dask cluster as a `concurrent.futures.Executor`. Needs the `cluster` extra."""

from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError, Executor
from contextlib import contextmanager
from typing import Any

import pedgym
from pedgym.errors import PedgymError
from pedgym.extras import require


@contextmanager
def connect(
    address: str, *, timeout_seconds: float = 5, on_idle: Callable[[], object] | None = None
) -> Iterator[Executor]:
    """Yield an executor on the scheduler at `address`, such as tcp://127.0.0.1:8786.

    Dask gives the jobs of a worker that dies to another. `on_idle` is called if there is no worker
    yet; jobs then wait for one.
    """
    distributed = require("distributed", "cluster")
    with _client(distributed, address, timeout_seconds) as client:
        if not _check_workers(client) and on_idle:
            on_idle()
        try:
            yield client.get_executor(pure=False)
        except distributed.KilledWorker:
            raise PedgymError(
                "one job killed every worker that took it. Give the workers more memory, "
                "or see their logs."
            ) from None
        except Exception as error:
            if client.status == "running" and not isinstance(error, CancelledError):
                raise
            raise PedgymError(
                f"the Dask scheduler at {address} went away. Start it again and repeat the command."
            ) from None


def _client(distributed: Any, address: str, timeout_seconds: float) -> Any:
    example = "such as tcp://127.0.0.1:8786"
    try:
        host, _ = distributed.comm.get_address_host_port(address)
    except (ValueError, NotImplementedError):
        host = ""
    if not host.strip():  # given no address, Dask would start a cluster of its own
        raise PedgymError(f'"{address}" is no scheduler\'s address. Give host and port, {example}.')
    try:
        return distributed.Client(address, timeout=timeout_seconds, set_as_default=False)
    except (OSError, ValueError, TypeError, OverflowError):
        raise PedgymError(
            f"no Dask scheduler answers at {address}. Start one with `dask scheduler`, and give "
            f"the address that it prints, {example}."
        ) from None


def _check_workers(client: Any) -> int:
    """Refuse workers that could give other results than this machine. Returns their number."""

    def installed() -> str:  # nested, so that it is sent whole to workers that lack pedgym
        from importlib import import_module, util

        return import_module("pedgym").__version__ if util.find_spec("pedgym") else "no"

    versions = client.run(installed, on_error="ignore")
    for worker, version in versions.items():
        if version != pedgym.__version__:
            found = "no pedgym" if version == "no" else f"pedgym {version}"
            raise PedgymError(
                f"the worker at {worker} has {found}. "
                f"Install pedgym {pedgym.__version__} on every worker."
            )
    return len(versions)
