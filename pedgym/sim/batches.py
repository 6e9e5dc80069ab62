"""The worlds of a batch: their arrays, the map of each, and calls of a kernel on them."""

import operator
from collections.abc import Callable, Sequence
from concurrent.futures import wait
from functools import partial
from math import prod
from typing import Any

import numpy as np

from pedgym.engine.state import Array, allocate, record
from pedgym.errors import ScenarioError
from pedgym.jit import Unchecked
from pedgym.jit.gate import IS_TRIED
from pedgym.jit.words import COMMON
from pedgym.sim.decks import Fit, Stage
from pedgym.sim.tuples import arrays_in, mapped
from pedgym.sim.worlds import Worlds, WorldView, require_memory
from pedgym.threads import Guard, is_in_pool, shared_pool

# What Python needs to know of each world's map in every step.
FACTS = record(step_seconds="f8", stride="i8", has_inflow="?")


class _Shelf:
    """For one kernel: a row for each world, and a compiled version for each kind of map."""

    def __init__(self, kernel: Any, count: int) -> None:
        self._kernel, self._held = kernel, list[Any]()  # an `id` lasts as long as its object
        self.table = np.zeros((count, 1), np.uint64)
        self.kinds: dict[int, tuple[Unchecked, Stage]] = {}  # each with a map of that kind

    def put(self, worlds: Sequence[int], stages: Sequence[Stage]) -> None:
        name = self._kernel.__name__
        for w, stage in zip(worlds, stages, strict=True):
            kind, words = stage.entry(name)
            if id(kind) not in self.kinds:
                self.kinds[id(kind)] = Unchecked(self._kernel), stage
                self._held.append(kind)
                missing = max(len(words) - self.table.shape[1], 0)
                self.table = np.pad(self.table, ((0, 0), (0, missing)))
            self.table[w, : len(words)] = words


class Batch:
    """Worlds and the map of each. Whoever uses one holds its `guard`.

    Each array of `state` has a row for each world that is large enough for any of the maps. The
    world's own array, in its own shape, lies at the start of that row. `state.clock` is the same
    for all maps, and so can be read directly.
    """

    def __init__(self, stage: Stage, count: int) -> None:
        self.guard, self.count = Guard(), count
        self.facts = np.zeros(count, FACTS)
        self.books: Any = ()  # the owner's arrays by world, kept here to be copied with the state
        self.share(stage)

    def share(self, stage: Stage) -> None:
        """Put all worlds on one map, which is quickest. Each must then be started."""
        require_memory(stage.core.layout, self.count)
        state = allocate(stage.core.layout, self.count)
        self.shared: Worlds | None = stage.core.holding(state, self.guard)
        self.shared_stage: Stage | None = stage
        self.state, self.stages = self.shared.state, [stage] * self.count
        self.facts[:] = stage.facts
        self._sizes = stage.sizes.copy()
        self._direct: dict[str, Unchecked] = {}
        self._shelves: dict[str, _Shelf] = {}
        self._grids: list[Array] = []

    def place(self, worlds: Array, stages: Sequence[Stage]) -> None:
        """Put some worlds on other maps. Each must then be started."""
        for stage in stages:
            if stage.fits is not self._sizes:
                self._require_like(stage)
                if any(map(int.__gt__, stage.sizes, self._sizes)):
                    self._grow(stage)
                stage.fits = self._sizes
        self.shared = self.shared_stage = None
        listed = worlds.tolist()
        for shelf in self._shelves.values():
            shelf.put(listed, stages)
        for w, stage in zip(listed, stages, strict=True):
            self.stages[w], self.facts[w] = stage, stage.facts
        if not self._grids:
            own = tuple(part for name, part in self.state._asdict().items() if name not in COMMON)
            grids = (array for array in arrays_in(own) if array.size and not array.dtype.names)
            self._grids = [grid.reshape(self.count, -1) for grid in grids]
        # A step may read a grid's border without ever writing it. Of records, it knows how many.
        for grid in self._grids:
            for w in listed:
                grid[w].fill(0)

    def refit(self, fit: Fit) -> None:
        """Work out anew what the kernels need of the maps in use. The worlds go on."""
        self._direct, self._shelves = {}, {}
        for stage in set(self.stages):
            stage.refit(fit)

    def call(self, kernel: Any, threads: int, *arguments: Any) -> None:
        """Run a kernel on all worlds, which are split evenly among the threads."""
        if threads == 1 or is_in_pool():
            self._caller(kernel)(0, self.count, *arguments)
            return
        run, cuts = self._caller(kernel), [self.count * k // threads for k in range(threads + 1)]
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

    def core_of(self, w: int) -> tuple[Worlds, int]:
        """World `w` as one of some `Worlds` that share its memory, and its index there."""
        if self.shared:
            return self.shared, w
        core = self.stages[w].core

        def own(rows: Array, like: Array) -> Array:
            shape = 1, *like.shape[1:]
            return rows[w : w + 1].reshape(-1)[: prod(shape)].reshape(shape)

        return core.holding(mapped(own, self.state, core.state), self.guard), 0

    def __getstate__(self) -> dict[str, Any]:
        """Without the shelves, which hold addresses. The state is copied between two calls."""
        with self.guard:
            now = {name: mapped(np.copy, vars(self)[name]) for name in ("state", "books", "facts")}
            return (
                vars(self)
                | now
                | {"stages": self.stages.copy(), "_direct": {}, "_shelves": {}, "_grids": []}
            )

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        if self.shared:
            self.shared.state = self.state

    def _caller(self, kernel: Any) -> Callable[..., None]:
        name, state = kernel.__name__, self.state
        if core := self.shared:
            direct = self._direct.get(name) or self._direct.setdefault(name, Unchecked(kernel))
            return partial(direct, (core.rule, core.layout, self.stages[0].own[name]), (), state)
        if not IS_TRIED:
            return partial(self._call_each, kernel)
        if name not in self._shelves:
            shelf = _Shelf(kernel, self.count)
            shelf.put(range(self.count), self.stages)
            self._shelves[name] = shelf
        table, kinds = self._shelves[name].table, self._shelves[name].kinds

        def each_kind(*arguments: Any) -> None:
            for kind, (compiled, example) in kinds.items():
                compiled(example.parts(name), (table, kind), state, *arguments)

        return each_kind

    def _call_each(self, kernel: Any, first: int, end: int, *arguments: Any) -> None:
        """Under an untried numba, each world gets a call with its own parts and state."""
        for w in range(first, end):
            parts, state = self.stages[w].parts(kernel.__name__), self.core_of(w)[0].state
            kernel(parts, (True,), state, w, w + 1, *arguments)

    def _require_like(self, stage: Stage) -> None:
        if stage.state_kind is not (one := self.stages[0]).state_kind:
            raise ScenarioError(
                f"{stage.core.scenario.name} and {one.core.scenario.name} keep their worlds in "
                "arrays of different kinds. Give each an environment of its own."
            )

    def _grow(self, stage: Stage) -> None:
        def wider(rows: Array, like: Array) -> Array:
            if prod(like.shape[1:]) <= prod(rows.shape[1:]):
                return rows
            grown = np.zeros((self.count, *like.shape[1:]), rows.dtype)
            old = rows.reshape(self.count, prod(rows.shape[1:]))
            grown.reshape(self.count, -1)[:, : old.shape[1]] = old
            return grown

        require_memory(stage.core.layout, self.count)
        self.state = mapped(wider, self.state, stage.core.state)
        self._grids = []
        self._sizes = list(map(max, self._sizes, stage.sizes))


class BatchView(WorldView):
    """Reads one world of a batch, on whichever map it is at that moment."""

    def __init__(self, batch: Batch, index: int) -> None:
        self._batch, self._place = batch, index
        self._made_from: tuple[Any, ...] = ()

    @property
    def guard(self) -> Guard:
        return self._batch.guard

    @property
    def _worlds(self) -> Worlds:  # type: ignore[override]
        batch = self._batch
        with batch.guard:
            now = batch.shared, batch.state, batch.stages[self._place]
            if not (self._made_from and all(map(operator.is_, now, self._made_from))):
                self._made_from, self._core = now, batch.core_of(self._place)[0]
            return self._core

    @property
    def _index(self) -> int:  # type: ignore[override]
        return self._place if self._batch.shared else 0

    def __reduce__(self) -> tuple[Any, ...]:
        return BatchView, (self._batch, self._place)
