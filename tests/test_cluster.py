"""Studies on a real Dask cluster of local processes."""

import json
import os
import socket
import sys
from concurrent.futures import Executor
from functools import partial

import pytest
from typer.testing import CliRunner

import pedgym
from pedgym import PedgymError
from pedgym.cli import app
from pedgym.runs.cluster import connect
from pedgym.study.sweep import sweep

distributed = pytest.importorskip("distributed")

GRID = {"friction": [0, 0.6], "rule.k_s": [1, 10]}


def local_cluster(workers):
    return distributed.LocalCluster(
        n_workers=workers,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
        silence_logs=50,
    )


@pytest.fixture(scope="module")
def address():
    with local_cluster(2) as cluster:
        yield cluster.scheduler_address


@pytest.fixture(scope="module")
def expected():
    return sweep("room", GRID, runs=4)


@pytest.mark.slow
def test_the_command_gives_exactly_the_local_results(address, expected, tmp_path):
    command = [
        "sweep",
        "room",
        "--vary",
        "friction=0,0.6",
        "--vary",
        "rule.k_s=1,10",
        "--runs",
        "4",
        "--json",
    ]
    options = ["--output", str(tmp_path / "a.csv"), "--scheduler", address]
    points = json.loads(CliRunner().invoke(app, command + options).stdout)["points"]
    assert [point["runs"] for point in points] == [point.runs for point in expected.points]
    assert (tmp_path / "a.csv").read_text() == expected.to_csv()


@pytest.mark.slow
def test_a_worker_that_dies_midway_changes_nothing(address, expected, tmp_path):
    grave = tmp_path / "grave"

    def die_once(work, job):
        if not grave.exists():
            grave.write_text(str(os.getpid()))
            os._exit(1)
        return work(job)

    class Fatal(Executor):
        """The ninth job takes down the process of the first worker that begins it."""

        submitted = 0

        def submit(self, work, job):
            self.submitted += 1
            return executor.submit(partial(die_once, work) if self.submitted == 9 else work, job)

    with connect(address) as executor:
        assert sweep("room", GRID, runs=4, executor=Fatal()) == expected
    assert int(grave.read_text()) != os.getpid()


@pytest.mark.slow
def test_workers_with_another_release_are_refused(address, monkeypatch):
    monkeypatch.setattr(pedgym, "__version__", "99")
    with pytest.raises(PedgymError, match="Install pedgym 99"), connect(address):
        pass


@pytest.mark.slow
def test_losing_the_scheduler_is_an_error_and_no_hang():
    idle = []
    with (
        local_cluster(0) as cluster,
        pytest.raises(PedgymError, match="went away"),
        connect(
            cluster.scheduler_address, timeout_seconds=2, on_idle=lambda: idle.append(1)
        ) as pool,
    ):
        job = pool.submit(abs, -1)
        cluster.close()
        job.result(timeout=60)
    assert idle and job.done()


def test_an_address_where_nothing_listens():
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        nowhere = f"tcp://127.0.0.1:{reserved.getsockname()[1]}"
        with (
            pytest.raises(PedgymError, match="no Dask scheduler answers"),
            connect(nowhere, timeout_seconds=0.3),
        ):
            pass


@pytest.mark.parametrize("text", ["", "8786", "tcp://"])
def test_what_is_no_address(text, monkeypatch):
    monkeypatch.delattr(distributed, "Client")  # nothing may be contacted
    with pytest.raises(PedgymError, match="no scheduler's address"), connect(text):
        pass


def test_the_missing_extra_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(PedgymError, match=r"pip install .*\[cluster\]"), connect(""):
        pass
