"""Recordings: a scenario and all its snapshots, in a zip archive of JSON and NumPy arrays.

docs/students/viewer.md gives the format. The steps are cut into chunks, so that neither writing
nor reading holds more than a few megabytes of them.
"""

import io
import json
import math
import os
import zipfile
import zlib
from bisect import bisect_right
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from tokenize import TokenError
from typing import Any, NamedTuple, Self

import numpy as np

from pedgym.arguments import whole_number
from pedgym.engine.state import EXIT_LETTERS, Array
from pedgym.errors import PedgymError, ScenarioError
from pedgym.files import atomic, naming_errors
from pedgym.formats.snapshots import Packing, lowest_version
from pedgym.scenario import Scenario, load_scenario, to_json
from pedgym.scenario.arrays.features import bits_of
from pedgym.scenario.happenings import Happening
from pedgym.scenario.reading import MAX_FILE_BYTES
from pedgym.scenario.text import json_text
from pedgym.sim.snapshots import Snapshot

FORMAT, VERSION = "pedgym-recording", 2
MOST_STEPS = 10_000_000

TRACE = np.dtype("<f2")

_CHUNK_BYTES = 2**21  # a chunk ends with the step that takes it past this
_HEADER_BYTES = 2**16
_LONGEST_TITLE = 1000
# What zipfile, json and NumPy raise on bytes that are not as they were written.
_DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, LookupError, ValueError, RuntimeError, OSError)
_DAMAGE_IN_ARRAY = (SyntaxError, TokenError, TypeError)


@contextmanager
def record(
    path: str | os.PathLike[str], scenario: Scenario, *, seed: int | None = None, title: str = ""
) -> Iterator[Callable[[Snapshot], None]]:
    """Yield a function to call with every snapshot from step 0. The file appears at the end."""
    seed = None if seed is None else whole_number(seed, "seed")
    if scenario.step_seconds != scenario.rule.traits.step_seconds:  # see `_scenario`
        scenario = scenario.model_copy(update={"step_seconds": scenario.step_seconds})
    text = to_json(scenario).encode()
    if len(text) > MAX_FILE_BYTES:
        raise PedgymError(f"{path}: the scenario is over the limit of 64 MB. Use a smaller one.")
    with atomic(path) as scratch, zipfile.ZipFile(scratch, "w") as archive:
        writer = _Writer(archive, scenario)
        writer.store("scenario.json", text)
        yield naming_errors(path)(writer.add)  # the caller may be writing other files too
        if not writer.count:
            raise PedgymError(f"{path}: nothing was recorded. Add the snapshot of step 0 at least.")
        writer.flush()
        if writer.packing.has_changes:
            events = [happening._asdict() for happening in writer.happened]
            writer.store("events.json", json.dumps(events).encode())
        title = title[:_LONGEST_TITLE]
        header = {"format": FORMAT, "version": lowest_version(scenario), "title": title}
        sizes = {"steps": writer.count - 1, "chunks": writer.chunks, "trace": writer.has_trace}
        writer.store("header.json", json.dumps({**header, "seed": seed, **sizes}).encode())


class _Writer:
    def __init__(self, archive: zipfile.ZipFile, scenario: Scenario) -> None:
        self.count = self.chunks = 0
        self.has_trace = False
        self.happened: tuple[Happening, ...] = ()
        self.packing, self._signs = Packing(scenario, lowest_version(scenario)), len(scenario.signs)
        self._archive, self._trace_shape = archive, _trace_shape(scenario)
        self._pending = {name: bytearray() for name in ("steps", "people", "trace")}

    def add(self, snapshot: Snapshot) -> None:
        if snapshot.step != self.count:
            raise PedgymError(
                f"a recording needs every step from 0, and step {snapshot.step} came in place of "
                f"{self.count}. Add a snapshot after the reset and after each step."
            )
        if self.count > MOST_STEPS:
            raise PedgymError(
                f"a recording holds at most {MOST_STEPS:,} steps. Stop the run sooner."
            )
        if not self.count:
            self.has_trace = snapshot.trace is not None
        sizes = getattr(snapshot.trace, "shape", None), len(snapshot.shown)
        goes_on = snapshot.happened[: len(self.happened)] == self.happened
        if not goes_on or sizes != (self._trace_shape if self.has_trace else None, self._signs):
            raise PedgymError("the snapshot is from another run. Record one run to a file.")
        self.happened = snapshot.happened
        for name, rows in zip(("steps", "people"), self.packing.pack(snapshot), strict=True):
            self._pending[name] += rows
        if snapshot.trace is not None:
            trace = np.minimum(snapshot.trace, np.finfo(TRACE).max)
            self._pending["trace"] += trace.astype(TRACE).tobytes()
        self.count += 1
        if sum(map(len, self._pending.values())) >= _CHUNK_BYTES:
            self.flush()

    def flush(self) -> None:
        if not self._pending["steps"]:
            return
        dtypes = {"steps": self.packing.step, "people": self.packing.person, "trace": TRACE}
        for name, dtype in dtypes.items():
            if name != "trace" or self.has_trace:
                values = np.frombuffer(self._pending[name], dtype)
                values = values.reshape(-1, *self._trace_shape) if name == "trace" else values
                np.save(buffer := io.BytesIO(), values, allow_pickle=False)
                self.store(f"{self.chunks}/{name}.npy", buffer.getvalue())
            self._pending[name] = bytearray()
        self.chunks += 1

    def store(self, name: str, data: bytes) -> None:
        # A ZipInfo of our own carries no date, so the same run gives the same bytes.
        self._archive.writestr(zipfile.ZipInfo(name), data, zipfile.ZIP_DEFLATED, compresslevel=3)


class _Chunk(NamedTuple):
    steps: Array
    starts: Array  # each step's first row in `people`, and the end
    people: Array


class Recording:
    """A recording, open for reading. Opening checks all of it, so that nothing fails midway."""

    def __init__(self, path: str | os.PathLike[str]) -> None:
        self.path = Path(path)
        self._archive = _open(self.path)
        self._chunks: dict[int, _Chunk] = {}
        self._traces: dict[int, Array] = {}
        self._firsts = [0]  # each chunk's first step, and the end
        try:
            with _reporting_damage(self.path):
                header = self._header()
                self.title: str = header["title"]
                self.seed: int | None = header["seed"]
                self.steps: int = header["steps"]
                self.has_trace: bool = header["trace"]
                self.scenario = self._scenario()
                self._packing = Packing(self.scenario, header["version"])
                self._events = self._read_events() if self._packing.has_changes else []
                self.evacuated = self._check_chunks(header["chunks"])  # by step, from 0
        except BaseException:
            self.close()
            raise

    def snapshot(self, step: int) -> Snapshot:
        if whole_number(step, "step") > self.steps:
            raise PedgymError(f"{self.path} ends at step {self.steps}. Ask for no later one.")
        index = bisect_right(self._firsts, step) - 1
        row = step - self._firsts[index]
        with _reporting_damage(self.path):
            chunk = self._chunk(index)
            trace = self._trace(index)[row].astype(np.float32) if self.has_trace else None
        people = chunk.people[chunk.starts[row] : chunk.starts[row + 1]]
        return self._packing.unpack(step, chunk.steps[row], people, trace, self._events)

    def visits(self, first: int, stop: int) -> Array:
        """By row and column, in how many snapshots of `range(first, stop)` someone stands there."""
        height, width = self.scenario.height, self.scenario.width
        counts = np.zeros(height * width, np.int64)
        for index in range(bisect_right(self._firsts, first) - 1, len(self._firsts) - 1):
            if self._firsts[index] >= stop:
                break
            with _reporting_damage(self.path):
                chunk = self._chunk(index)
            rows = slice(max(first - self._firsts[index], 0), stop - self._firsts[index])
            for start, size in zip(chunk.starts[rows], chunk.steps["present"][rows], strict=False):
                people = chunk.people[start : start + size]
                counts[people["y"].astype(np.intp) * width + people["x"]] += 1
        return counts.reshape(height, width)

    def close(self) -> None:
        self._archive.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _header(self) -> dict[str, Any]:
        has_header = "header.json" in self._archive.namelist()
        header = json.loads(self._member("header.json", _HEADER_BYTES)) if has_header else None
        if not isinstance(header, dict) or header.get("format") != FORMAT:
            raise _foreign(self.path)
        _require(type(header.get("version")) is int and header["version"] >= 1, "it has no version")
        if header["version"] > VERSION:
            raise PedgymError(
                f"{self.path}: the recording has format version {header['version']}, and this "
                f"pedgym reads up to {VERSION}. Upgrade pedgym to a newer release."
            )
        kinds = {"title": str, "seed": int | None, "steps": int, "chunks": int, "trace": bool}
        for key, kind in kinds.items():
            _require(isinstance(header.get(key, ...), kind), f'"{key}" is missing or wrong')
        _require(0 < header["chunks"] <= header["steps"] + 1 <= MOST_STEPS + 1, "impossible sizes")
        return header

    def _scenario(self) -> Scenario:
        try:
            text = self._member("scenario.json", MAX_FILE_BYTES).decode()
            data = json_text.parse(text, "scenario.json")
            _require(isinstance(data, dict), "scenario.json holds no scenario")
            scenario = load_scenario(data)
            # Up to 0.2.0, no step was shortened by default. A shortened one is always stored.
            own_step = scenario.rule.traits.step_seconds
            if "step_seconds" in data or scenario.step_seconds == own_step:
                return scenario
            return load_scenario(data, {"step_seconds": own_step})
        except ScenarioError as error:
            raise PedgymError(f"{self.path}: its scenario cannot be used.\n{error}") from None

    def _read_events(self) -> list[Happening]:
        entries = json.loads(self._member("events.json", _HEADER_BYTES))
        events, known = [Happening(**entry) for entry in entries], self.scenario.events
        for action, letters, seconds, index in events:
            _require(type(index) is int and 0 <= index < len(known), "an event is unknown")
            fits = action == known[index].action and set(letters) <= set(known[index].letters)
            _require(fits and type(letters) is str and 0 <= seconds < math.inf, "an event is wrong")
        return events

    def _check_changes(self, steps: Array, people: Array) -> None:
        doors = bits_of("".join(event.close or "" for event in self.scenario.events))
        _require(not (steps["closed"] & ~np.uint64(doors)).any(), "a closed door is unknown")
        _require((steps["happened"] <= len(self._events)).all(), "an event is missing")
        _require((steps["trapped"] <= steps["present"]).all(), "more are trapped than present")
        exits = people["sent_to"], steps["shown"] if self._packing.has_signs else 0
        highest = max(np.max(numbers, initial=0) for numbers in exits)
        _require(highest <= len(EXIT_LETTERS), "an exit is out of range")

    def _check_chunks(self, count: int) -> Array:
        evacuated = []
        for index in range(count):
            steps = self._chunk(index).steps
            evacuated.append(steps["evacuated"].copy())
            self._firsts.append(self._firsts[-1] + len(steps))
            _require(self._firsts[-1] <= self.steps + 1, "it has more steps than it says")
            if self.has_trace:
                _require(len(self._trace(index)) == len(steps), "the trace misses steps")
        _require(self._firsts[-1] == self.steps + 1, "it has fewer steps than it says")
        curve = np.concatenate(evacuated)
        _require((curve >= 0).all() and (np.diff(curve) >= 0).all(), "the count of leavers falls")
        return curve

    def _chunk(self, index: int) -> _Chunk:
        if index not in self._chunks:
            scenario = self.scenario
            steps = self._array(f"{index}/steps.npy", self._packing.step, (), 1)
            people = self._array(
                f"{index}/people.npy", self._packing.person, (), scenario.width * scenario.height
            )
            sizes = steps["present"].astype(np.int64) + steps["departed"]
            _require(len(steps) and sizes.sum() == len(people), f"chunk {index} misses people")
            limits = {"x": scenario.width, "y": scenario.height, "group": len(scenario.groups)}
            for name, limit in limits.items():
                _require((people[name] < limit).all(), f"someone's {name} is out of range")
            if self._packing.has_changes:
                self._check_changes(steps, people)
            _keep(self._chunks, index, _Chunk(steps, np.append(0, sizes.cumsum()), people))
        return self._chunks[index]

    def _trace(self, index: int) -> Array:
        if index not in self._traces:
            trace = self._array(f"{index}/trace.npy", TRACE, _trace_shape(self.scenario), 1)
            # In half precision, these are the bit patterns of the finite numbers from 0 up.
            _require(
                trace.view("<u2").max(initial=0) < 0x7C00, "the trace is negative or no number"
            )
            _keep(self._traces, index, trace)
        return self._traces[index]

    def _array(self, name: str, dtype: np.dtype, row: tuple[int, ...], rows_a_step: int) -> Array:
        """The array as a view of the bytes that are there, so its header can claim no memory."""
        most = _HEADER_BYTES + _CHUNK_BYTES + 2 * rows_a_step * math.prod(row) * dtype.itemsize
        data = self._member(name, most)
        _require(
            np.lib.format.read_magic(file := io.BytesIO(data)) == (1, 0), f"{name} is no array"
        )
        shape, is_fortran, found = np.lib.format.read_array_header_1_0(file)
        _require(
            shape and (found, shape[1:], is_fortran) == (dtype, row, False), f"{name} is wrong"
        )
        return np.frombuffer(data, dtype, offset=file.tell()).reshape(shape)

    def _member(self, name: str, most_bytes: int) -> bytes:
        _require(name in self._archive.NameToInfo, f"{name} is missing")
        info = self._archive.getinfo(name)
        _require(info.file_size <= most_bytes, f"{name} is too large")
        _require(
            info.compress_type in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED), "odd compression"
        )
        with self._archive.open(info) as file:
            return file.read(info.file_size + 1)


def _open(path: Path) -> zipfile.ZipFile:
    if not path.is_file():
        cause = "is not a file" if path.exists() else "does not exist"
        raise PedgymError(f"{path} {cause}. Make a recording with `pedgym run room --record FILE`.")
    try:
        with path.open("rb") as file:
            if file.read(2) != b"PK":
                raise _foreign(path)
    except OSError as error:
        raise PedgymError(f"{path}: cannot be read ({error.strerror}).") from None
    with _reporting_damage(path):
        _require(zipfile.is_zipfile(path), "its end is missing")
        return zipfile.ZipFile(path)


def _foreign(path: Path) -> PedgymError:
    return PedgymError(
        f"{path} is not a pedgym recording. Make one with `pedgym run SCENARIO --record FILE`."
    )


@contextmanager
def _reporting_damage(path: Path) -> Iterator[None]:
    try:
        yield
    except PedgymError:
        raise
    except _DAMAGE + _DAMAGE_IN_ARRAY as error:
        raise PedgymError(
            f"{path}: the recording is damaged ({str(error)[:200] or 'it is cut short'}). "
            "Copy it again, or record the run anew."
        ) from None


def _require(condition: object, fault: str) -> None:
    if not condition:
        raise ValueError(fault)


def _keep(cache: dict[int, Any], index: int, value: Any) -> None:
    """Two chunks are enough for a step that crosses from one to the next."""
    if len(cache) == 2:
        del cache[max(cache, key=lambda other: abs(other - index))]
    cache[index] = value


def _trace_shape(scenario: Scenario) -> tuple[int, int, int]:
    return len(scenario.groups), scenario.height, scenario.width
