"""Many worlds, each on a map of its own, that one compiled call steps.

A kernel for them is written once, for one map or many:

    @kernel
    def count(worlds, first, end, ...):
        for w in range(first, end):
            if has_world(worlds, w):
                rule, world, inputs = read_world(worlds, w, first)

`inputs` is what the map was supplied with under the kernel's name.
"""

from collections.abc import Callable, Sequence
from concurrent.futures import wait
from functools import partial
from math import prod
from typing import Any

import numpy as np

from pedgym.engine.state import CLOCK, SCRATCH, SCRATCH_FOR_ANY_MAP, Array, State, allocate, record
from pedgym.errors import PedgymError
from pedgym.jit import Unchecked
from pedgym.jit.gate import IS_TRIED
from pedgym.jit.words import state_words
from pedgym.sim.prepared import PreparedMap
from pedgym.sim.tuples import mapped
from pedgym.threads import Guard, is_in_pool, shared_pool

# What Python needs to know of each world's map in every step.
_FACTS = record(step_seconds="f8", width="i8")
_MOST_BYTES = 2**36


class _MapTable:
    """For one kernel: where each world and its map lie, and a call for each kind of map."""

    def __init__(self, kernel: Any, state: State, borrowed: frozenset[str]) -> None:
        count, head = len(state.clock), state_words(state, borrowed)
        self._kernel, self._table = kernel, np.array(head + [0] * count, np.uint64)
        self._addresses = self._table[len(head) :]
        self._held: list[Any] = [*[None] * count, state]  # all that the addresses point into
        self._calls: dict[int, Callable[..., None]] = {}

    def put(self, w: int, prepared: PreparedMap) -> None:
        words = prepared.words(self._kernel.__name__)
        if (number := id(words.kind)) not in self._calls and words.parts[2] is not None:
            worlds = words.kind, number, self._table  # holding the kind keeps its `id` unique
            self._calls[number] = partial(Unchecked(self._kernel), worlds)
        self._addresses[w], self._held[w] = words.address, words

    def __call__(self, *arguments: Any) -> None:
        for call in self._calls.values():
            call(*arguments)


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
        self._tables: dict[str, _MapTable] = {}
        self._grids: list[Array] = []

    def place(self, worlds: Array, maps: Sequence[PreparedMap]) -> None:
        """Put some worlds on other maps. Each must then be started."""
        if self.shared:
            self._sizes, self.shared = self.shared.sizes.copy(), None
            self.renew()
        for prepared in maps:
            if prepared.fits is not self._sizes:
                if any(map(int.__gt__, prepared.sizes, self._sizes)):
                    self._grow(prepared)
                prepared.fits = self._sizes
        listed = worlds.tolist()
        for w, prepared in zip(listed, maps, strict=True):
            for table in self._tables.values():
                table.put(w, prepared)
            self.maps[w] = prepared
            self.facts[w] = prepared.scenario.step_seconds, prepared.layout.width
        if not self._grids:
            own = (a for name, a in self.state._asdict().items() if name not in SCRATCH_FOR_ANY_MAP)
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

    def call_for(self, w: int, kernel: Any, *arguments: Any) -> None:
        self._caller(kernel)(w, w + 1, *arguments)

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

    def __getstate__(self) -> dict[str, Any]:
        """Without what holds addresses or views. The state is copied between two calls."""
        with self.guard:  # the arrays are read after this returns, when a step may be under way
            now = {key: mapped(np.copy, vars(self)[key]) for key in ("state", "records", "facts")}
            dropped = dict.fromkeys(("clock", "_tables", "_grids"))
            return vars(self) | now | dropped | {"maps": self.maps.copy()}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self.renew()

    def _caller(self, kernel: Any) -> Callable[..., None]:
        if not IS_TRIED:
            return partial(self._call_with_tuples, kernel)
        if (name := kernel.__name__) not in self._tables:
            table = _MapTable(kernel, self.state, SCRATCH if self.shared else SCRATCH_FOR_ANY_MAP)
            for w, prepared in enumerate(self.maps):
                table.put(w, prepared)
            self._tables[name] = table
        return self._tables[name]

    def _call_with_tuples(self, kernel: Any, first: int, end: int, *arguments: Any) -> None:
        """Under an untried numba. Unless they share a map, each world gets a call of its own."""
        if self.shared:
            parts = self.shared.words(kernel.__name__).parts
            kernel((*parts, self.state, True), first, end, *arguments)
            return
        for w in range(first, end):
            if (parts := self.maps[w].words(kernel.__name__).parts)[2] is not None:
                state = State(*(self.array_of(w, name)[None] for name in State._fields))
                kernel((*parts, state, False), w, w + 1, *arguments)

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
        self.state = mapped(wider, self.state, prepared.shapes)
        self.renew()
        self._sizes = list(map(max, self._sizes, prepared.sizes))
