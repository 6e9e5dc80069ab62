"""Many worlds, each on a map of its own, that one compiled call steps.

A kernel for them is written once, for one map or many:

    @kernel
    def count(parts, maps, state, first, end, ...):
        for w in range(first, end):
            if has_row(maps, w):
                taken, arrays, index, scratch = read_row(parts, state, maps, w, first)
                rule, layout, inputs = taken
                world = world_at(layout, arrays, index, scratch)

`inputs` is what the map was supplied with under the kernel's name. Where all worlds share a map,
`maps` is empty, and both calls vanish from the compiled code.
"""

from collections.abc import Callable, Sequence
from concurrent.futures import wait
from functools import partial
from math import prod
from typing import Any

import numpy as np

from pedgym.engine.state import CLOCK, Array, State, allocate, record
from pedgym.errors import PedgymError
from pedgym.jit import Unchecked
from pedgym.jit.gate import IS_TRIED
from pedgym.jit.words import COMMON
from pedgym.sim.prepared import PreparedMap
from pedgym.sim.tuples import mapped
from pedgym.threads import Guard, is_in_pool, shared_pool

# What Python needs to know of each world's map in every step.
_FACTS = record(step_seconds="f8", width="i8")
_MOST_BYTES = 2**36


class _MapTable:
    """For one kernel: a row for each world, and a compiled version for each kind of map."""

    def __init__(self, kernel: Any, count: int) -> None:
        self._kernel, self._held = kernel, list[Any]()  # an `id` lasts as long as its object
        self.rows = np.zeros((count, 1), np.uint64)
        self.kinds: dict[int, tuple[Unchecked, PreparedMap]] = {}  # each with a map of that kind

    def put(self, worlds: Sequence[int], maps: Sequence[PreparedMap]) -> None:
        name = self._kernel.__name__
        for w, prepared in zip(worlds, maps, strict=True):
            kind, words = prepared.row(name)
            if id(kind) not in self.kinds and prepared.parts(name)[2] is not None:
                self.kinds[id(kind)] = Unchecked(self._kernel), prepared
                self._held.append(kind)
            if (missing := len(words) - self.rows.shape[1]) > 0:
                self.rows = np.pad(self.rows, ((0, 0), (0, missing)))
            self.rows[w, : len(words)] = words


class Worlds:
    """The state of some worlds, and the map of each. Whoever uses them holds their `guard`.

    Each array of `state` has a row for each world that is large enough for any of the maps. The
    world's own array, in its own shape, lies at the start of that row. All are plain arrays, so a
    copy or a pickle continues identically.
    """

    def __init__(self, prepared: PreparedMap, count: int) -> None:
        self.guard, self.count, self.threads = Guard(), count, 1
        self.facts = np.zeros(count, _FACTS)
        self.records: Any = ()  # the owner's arrays by world, kept here to be copied with the state
        self.share(prepared)

    def share(self, prepared: PreparedMap) -> None:
        """Put all worlds on one map, which is quickest. Each must then be started."""
        self._require_memory(prepared)
        self.shared: PreparedMap | None = prepared
        self.state, self.maps = allocate(prepared.layout, self.count), [prepared] * self.count
        self.facts[:] = prepared.scenario.step_seconds, prepared.layout.width
        self.renew()

    def renew(self) -> None:
        """Call this when the maps in use have been supplied anew. The worlds go on."""
        # Views of the clocks' fields. Making one costs more than reading it.
        self.clock = {field: self.state.clock[field] for field in CLOCK.names or ()}
        self._direct: dict[str, Unchecked] = {}
        self._tables: dict[str, _MapTable] = {}
        self._grids: list[Array] = []

    def place(self, worlds: Array, maps: Sequence[PreparedMap]) -> None:
        """Put some worlds on other maps. Each must then be started."""
        if self.shared:
            self._sizes, self.shared = self.shared.sizes.copy(), None
        for prepared in maps:
            if prepared.fits is not self._sizes:
                if any(map(int.__gt__, prepared.sizes, self._sizes)):
                    self._grow(prepared)
                prepared.fits = self._sizes
        listed = worlds.tolist()
        for table in self._tables.values():
            table.put(listed, maps)
        for w, prepared in zip(listed, maps, strict=True):
            self.maps[w] = prepared
            self.facts[w] = prepared.scenario.step_seconds, prepared.layout.width
        if not self._grids:
            own = (part for name, part in self.state._asdict().items() if name not in COMMON)
            grids = (array for array in own if array.size and not array.dtype.names)
            self._grids = [grid.reshape(self.count, -1) for grid in grids]
        # A step may read a grid's border without ever writing it. Of records, it knows how many.
        for grid in self._grids:
            for w in listed:
                grid[w].fill(0)

    def call(self, kernel: Any, *arguments: Any) -> None:
        """Run a kernel on all worlds, which are split evenly among the threads."""
        run, threads = self._caller(kernel), self.threads
        if threads == 1 or is_in_pool():
            run(0, self.count, *arguments)
            return
        cuts = [self.count * k // threads for k in range(threads + 1)]
        jobs = [shared_pool().submit(run, *cuts[k : k + 2], *arguments) for k in range(1, threads)]
        try:
            run(0, cuts[1], *arguments)
        finally:
            wait(jobs)
        for job in jobs:
            job.result()

    def bound(self, kernel: Any, *arguments: Any) -> Callable[[], None]:
        """`call` on one thread, to be repeated for as long as no world changes its map."""
        return partial(self._caller(kernel), 0, self.count, *arguments)

    def array_of(self, w: int, name: str) -> Array:
        """World `w`'s part of an array of the state, in its own shape."""
        row = getattr(self.state, name)[w : w + 1]
        if self.shared:
            return row[0, ...]
        shape = getattr(self.maps[w].shapes, name).shape[1:]
        return row.reshape(-1)[: prod(shape)].reshape(shape)

    def state_of(self, w: int) -> State:
        """A state of world `w` alone, in the same memory."""
        return State(*(self.array_of(w, name)[None] for name in State._fields))

    def __getstate__(self) -> dict[str, Any]:
        """Without what holds addresses or views. The state is copied between two calls."""
        with self.guard:  # the arrays are read after this returns, when a step may be under way
            now = {key: mapped(np.copy, vars(self)[key]) for key in ("state", "records", "facts")}
            dropped = dict.fromkeys(("clock", "_direct", "_tables", "_grids"))
            return vars(self) | now | dropped | {"maps": self.maps.copy()}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self.renew()

    def _caller(self, kernel: Any) -> Callable[..., None]:
        name, state = kernel.__name__, self.state
        if self.shared:
            direct = self._direct.get(name) or self._direct.setdefault(name, Unchecked(kernel))
            return partial(direct, self.shared.parts(name), (), state)
        if not IS_TRIED:
            return partial(self._call_each, kernel)
        if name not in self._tables:
            table = _MapTable(kernel, self.count)
            table.put(range(self.count), self.maps)
            self._tables[name] = table
        rows, kinds = self._tables[name].rows, self._tables[name].kinds

        def each_kind(*arguments: Any) -> None:
            for kind, (compiled, example) in kinds.items():
                compiled(example.parts(name), (rows, kind), state, *arguments)

        return each_kind

    def _call_each(self, kernel: Any, first: int, end: int, *arguments: Any) -> None:
        """Under an untried numba, each world gets a call with its own parts and state."""
        for w in range(first, end):
            if (parts := self.maps[w].parts(kernel.__name__))[2] is not None:
                kernel(parts, (True,), self.state_of(w), w, w + 1, *arguments)

    def _require_memory(self, prepared: PreparedMap) -> None:
        if self.count > 1:
            sizes = zip(prepared.sizes, prepared.shapes, strict=True)
            if self.count * sum(size * array.itemsize for size, array in sizes) > _MOST_BYTES:
                raise PedgymError(
                    f"{self.count:,} worlds of this scenario would take over 64 GB. Use fewer."
                )

    def _grow(self, prepared: PreparedMap) -> None:
        def wider(rows: Array, like: Array) -> Array:
            if prod(like.shape[1:]) <= prod(rows.shape[1:]):
                return rows
            grown = np.zeros((self.count, *like.shape[1:]), rows.dtype)
            old = rows.reshape(self.count, prod(rows.shape[1:]))
            grown.reshape(self.count, -1)[:, : old.shape[1]] = old
            return grown

        self._require_memory(prepared)
        self.state, self._grids = mapped(wider, self.state, prepared.shapes), []
        self._sizes = list(map(max, self._sizes, prepared.sizes))
