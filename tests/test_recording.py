"""Recordings: what goes in comes out, and a bad file is refused in words."""

import io
import json
import tracemalloc
import zipfile
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pedgym import PedgymError, Simulation, load_scenario
from pedgym.formats import recording
from pedgym.formats.recording import Recording, record
from pedgym.sim.snapshots import People, Snapshot

VERSION_1 = Path(__file__).parent / "data" / "version-1.rec"  # never to be written again
SCENARIO = {
    "version": 1,
    "name": "Gäste",
    "map": ["#A##", "....", "####"],
    "groups": [{"positions": [[1, 1]]}, {"name": "staff", "positions": [[3, 1]]}],
}


def people(*rows):
    """Each row is id, x, y, group, learner, unhappy."""
    table = np.array(rows, np.int64).reshape(-1, 6)
    flags, unsent = table[:, 4:].T > 0, np.zeros(len(table), int)
    return People(table[:, 0], table[:, 1:3], table[:, 3], *flags, unsent)


def scripted():
    traces = np.arange(3 * 24, dtype=np.float32).reshape(3, 2, 3, 4) / 4
    return [
        Snapshot(0, people((0, 1, 1, 0, 0, 0), (1, 3, 1, 1, 1, 0)), people(), 0, traces[0]),
        Snapshot(1, people((1, 3, 1, 1, 1, 1)), people((0, 1, 0, 0, 0, 0)), 1, traces[1]),
        Snapshot(2, people((1, 2, 1, 1, 1, 0)), people(), 1, traces[2]),
    ]


def plain(snapshot):
    crowds = [  # None means that nobody waits
        replace(crowd, waiting=crowd.ids < 0) if crowd.waiting is None else crowd
        for crowd in (snapshot.present, snapshot.departed)
    ]
    columns = [np.asarray(column).tolist() for crowd in crowds for column in vars(crowd).values()]
    return snapshot.step, snapshot.evacuated, columns, np.asarray(snapshot.trace).tolist()


def contents(path):
    with Recording(path) as opened:
        return [plain(opened.snapshot(step)) for step in range(opened.steps + 1)]


def write(path, scenario, snapshots, **options):
    with record(path, load_scenario(scenario), **options) as add:
        for snapshot in snapshots:
            add(snapshot)


def altered(folder, name, change):
    """The stored recording with one member changed, or left out if `change` gives None."""
    path = folder / "altered.rec"
    with zipfile.ZipFile(VERSION_1) as old, zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as new:
        for member in old.namelist():
            data = change(old.read(member)) if member == name else old.read(member)
            if data is not None:
                new.writestr(member, data)
    return path


def header_with(**fields):
    return lambda data: json.dumps(json.loads(data) | fields)


def array_with(change):
    def changed(data):
        np.save(buffer := io.BytesIO(), change(np.load(io.BytesIO(data))))
        return buffer.getvalue()

    return changed


def field_set(name, value):
    def change(rows):
        rows[name][-1] = value
        return rows

    return array_with(change)


def test_a_version_1_recording_opens_whole():
    assert contents(VERSION_1) == [plain(snapshot) for snapshot in scripted()]
    with Recording(VERSION_1) as opened:
        assert (opened.title, opened.seed, opened.evacuated.tolist()) == ("scripted", 7, [0, 1, 1])
        assert opened.scenario == load_scenario(SCENARIO)
        assert opened.visits(0, 3)[1].tolist() == [0, 1, 1, 2]


@pytest.mark.parametrize("keep_trace", [False, True])
def test_a_run_comes_back_across_chunks(tmp_path, monkeypatch, keep_trace):
    monkeypatch.setattr(recording, "_CHUNK_BYTES", 5000)
    sim = Simulation("room", 1, keep_trace=keep_trace)
    snapshots = [sim.snapshot()]
    while not sim.done:
        sim.step()
        snapshots.append(sim.snapshot())
    write(tmp_path / "run.rec", "room", snapshots)
    assert contents(tmp_path / "run.rec") == list(map(plain, snapshots))
    with Recording(tmp_path / "run.rec") as opened:
        assert opened.visits(0, opened.steps).sum() == sim.run().updates
        expected = np.zeros((17, 17), int)
        for snapshot in snapshots[13:71]:
            expected[tuple(snapshot.present.positions.T[::-1])] += 1
        assert (opened.visits(13, 71) == expected).all()
    with np.load(tmp_path / "run.rec", allow_pickle=False) as archive:
        assert archive["0/steps"]["present"][0] == 60 and "5/people" in archive


def test_memory_does_not_grow_with_the_run(tmp_path):
    sim = Simulation("large-room", keep_trace=True)
    start = sim.snapshot()
    tracemalloc.start()
    write(tmp_path / "run.rec", sim.scenario, (replace(start, step=k) for k in range(1500)))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 10e6  # the steps hold 35 MB


def test_a_failed_recording_leaves_the_old_file(tmp_path):
    (path := tmp_path / "run.rec").write_text("old")
    first, second, third = scripted()
    for snapshots, words in (
        ([first, third], "step 2 came in place of 1"),
        ([], "nothing was recorded"),
        ([first, replace(second, trace=None)], "another run"),
    ):
        with pytest.raises(PedgymError, match=words):
            write(path, SCENARIO, snapshots)
    assert path.read_text() == "old" and list(tmp_path.iterdir()) == [path]


@pytest.mark.parametrize(
    ("name", "change", "words"),
    [
        ("header.json", header_with(version=3), "version 3.*Upgrade"),
        ("header.json", header_with(format="other"), "not a pedgym recording"),
        ("header.json", lambda data: None, "not a pedgym recording"),
        ("header.json", lambda data: "[" * 50_000, "damaged"),
        ("header.json", header_with(steps=10**12, chunks=10**9), "impossible sizes"),
        ("header.json", header_with(steps=5), "fewer steps"),
        ("header.json", header_with(title=3), '"title"'),
        ("scenario.json", lambda data: data[:-9], "scenario cannot be used"),
        ("scenario.json", lambda data: '"room"', "holds no scenario"),
        ("0/people.npy", lambda data: None, "people.npy is missing"),
        ("0/people.npy", lambda data: data + bytes(10**7), "too large"),
        (
            "0/people.npy",
            lambda d: d.replace(b"(5,), }" + b" " * 9, b"(9999999999,), }"),
            "damaged",
        ),
        ("0/people.npy", array_with(lambda rows: np.array([print], object)), "is wrong"),
        ("0/people.npy", field_set("x", 4), "x is out of range"),
        ("0/people.npy", field_set("group", 2), "group is out of range"),
        ("0/steps.npy", field_set("present", 2**32 - 1), "misses people"),
        ("0/steps.npy", field_set("evacuated", -1), "leavers"),
        ("0/trace.npy", array_with(lambda trace: trace * np.nan), "no number"),
        ("0/trace.npy", array_with(lambda trace: trace[:2]), "misses steps"),
    ],
)
def test_wrong_contents_are_named(tmp_path, name, change, words):
    with pytest.raises(PedgymError, match=rf"altered\.rec.*{words}"):
        Recording(altered(tmp_path, name, change))


def test_other_files_are_named(tmp_path):
    for data in (b"", json.dumps(SCENARIO).encode(), b"GIF89a"):
        (tmp_path / "other").write_bytes(data)
        with pytest.raises(PedgymError, match="not a pedgym recording"):
            Recording(tmp_path / "other")
    for path, words in ((tmp_path, "is not a file"), (tmp_path / "none", "does not exist")):
        with pytest.raises(PedgymError, match=words):
            Recording(path)


def test_every_truncation_is_refused(tmp_path):
    data = VERSION_1.read_bytes()
    for length in range(2, len(data), 7):
        (tmp_path / "cut.rec").write_bytes(data[:length])
        with pytest.raises(PedgymError, match="damaged"):
            Recording(tmp_path / "cut.rec")


@settings(max_examples=400, deadline=None, derandomize=True)
@given(place=st.integers(0, 10**6), flip=st.integers(1, 255))
def test_a_changed_byte_is_refused_or_harmless(tmp_path_factory, place, flip):
    data, path = bytearray(VERSION_1.read_bytes()), tmp_path_factory.getbasetemp() / "flipped.rec"
    data[place % len(data)] ^= flip
    path.write_bytes(data)
    try:
        assert contents(path) == [plain(snapshot) for snapshot in scripted()]
    except PedgymError as error:
        assert "flipped.rec" in str(error)


def test_a_recording_keeps_the_step_that_its_run_had(tmp_path):
    """Up to 0.2.0, small cells did not shorten the default step of `calibrated`."""
    fine = load_scenario(SCENARIO | {"rule": {"name": "calibrated"}, "cell_size": 0.2})
    with record(tmp_path / "new.rec", fine) as add:
        add(Simulation(fine).snapshot())
    with (
        zipfile.ZipFile(tmp_path / "new.rec") as new,
        zipfile.ZipFile(tmp_path / "old.rec", "w") as old,
    ):
        for name in new.namelist():
            old.writestr(
                name, json.dumps(fine.to_dict()) if name == "scenario.json" else new.read(name)
            )
    steps = [Recording(tmp_path / name).scenario.step_seconds for name in ("new.rec", "old.rec")]
    assert steps == [0.14, 0.25]
