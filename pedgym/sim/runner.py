"""The one run loop. Worlds go on by their rule, and controllers act between the steps."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from pedgym.engine.state import Array, has_world, read_world, record
from pedgym.jit import kernel
from pedgym.rules.step import start_or_step
from pedgym.scenario.model import MAX_STEPS
from pedgym.sim.worlds import Worlds

# One row a step: the people who took part in it, those who left, and the cells gained and
# lost, as the clock counts them.
LOG = record(present="i4", left="i4", progress="f8", retreat="f8")

# Compiled code hands back control after about this many updates, so that Ctrl-C works.
_UPDATES_PER_CALL = 4_000_000
# A crowd this large is kept sorted by cell, which keeps the grid's reads in the processor's cache.
_SORTED_FROM, _STEPS_BETWEEN_SORTS = 50_000, 64
_NO_SEEDS = np.zeros(0, np.uint64)


class Controller:
    """Whatever acts between steps, such as a policy or a guide. `going` is a mask of worlds."""

    def before(self, worlds: Worlds, going: Array) -> int:
        """Returns how many steps may pass until it acts again. It may clear some of `going`."""
        return MAX_STEPS

    def after(self, worlds: Worlds, going: Array) -> None:
        """Called when they have made those steps, and when they have started."""


class Runner:
    def __init__(
        self, worlds: Worlds, controllers: Sequence[Controller] = (), keeps_log: bool = True
    ) -> None:
        is_large = worlds.state.people.shape[1] >= _SORTED_FROM
        self.worlds, self.controllers = worlds, [_SortByCell()] * is_large + list(controllers)
        self.log = np.zeros((worlds.count, 256 * keeps_log), LOG)  # by world and step
        self._until, self._everyone = np.zeros(worlds.count, np.int64), np.ones(worlds.count, bool)

    def start(self, seeds: Any, which: Array | None = None) -> None:
        """With a seed for each world. `which` is a mask, to start only some."""
        which = self._everyone if which is None else which
        seeds = np.array(seeds, np.uint64)
        self.worlds.call(advance_worlds, which, seeds, self._until, 0, False, self.log)
        for controller in self.controllers:
            controller.after(self.worlds, which)

    def advance(self, until: int | Array) -> None:
        """Go on until that step, which may differ by world, or until a world has finished."""
        worlds, controllers = self.worlds, self.controllers
        steps, finished = worlds.clock["step"], worlds.clock["finished"]
        self._until[:], longest = until, _UPDATES_PER_CALL // (worlds.state.people.size + 100) + 1
        while True in (going := (steps < self._until) > finished).tolist():
            most = min([longest, *(one.before(worlds, going) for one in controllers)])
            if controllers and True not in going.tolist():
                return
            if room := self.log.shape[1]:  # worlds that keep a log start together
                if (now := max(steps.tolist())) == room:
                    self.log = np.concatenate([self.log, self.log], axis=1)
                most = min(most, self.log.shape[1] - now)
            limits = _NO_SEEDS, self._until, most
            worlds.call(advance_worlds, going, *limits, bool(controllers), self.log)
            for controller in controllers:
                controller.after(worlds, going)


class _SortByCell(Controller):
    def before(self, worlds: Worlds, going: Array) -> int:
        since = worlds.clock["step"] % _STEPS_BETWEEN_SORTS
        for w in np.flatnonzero(going & (since == 0)).tolist():
            order = np.argsort(worlds.state.people[w, : worlds.clock["present"][w]]["cell"])
            for name in ("people", "beliefs"):
                if len(records := worlds.array_of(w, name)[: len(order)]):
                    raw = records.view(f"V{records.itemsize}")  # NumPy copies them field by field
                    raw[:] = raw.take(order)
        return _STEPS_BETWEEN_SORTS - int(since[going].max(initial=0))


@kernel
def advance_worlds(
    worlds: Any,
    first: int,
    end: int,
    going: Array,
    seeds: Array,
    until: Array,
    most: int,
    is_steered: bool,
    log: Array,
) -> None:
    """Make at most `most` steps. If there are `seeds`, start from those instead."""
    starts = len(seeds) > 0
    for w in range(first, end):
        if has_world(worlds, w) and going[w]:
            rule, world, _ = read_world(worlds, w, first)
            clock, seed = world.clock, seeds[w] if starts else world.clock.seed
            for _turn in range(1 if starts else min(until[w] - clock.step, most)):
                present, progress, retreat = clock.present, clock.progress, clock.retreat
                start_or_step(rule, world, starts, seed, is_steered)
                if 0 < clock.step <= log.shape[1]:
                    row = log[w, clock.step - 1]
                    row.present, row.left = present, clock.left
                    row.progress, row.retreat = clock.progress - progress, clock.retreat - retreat
                if clock.finished:
                    break
