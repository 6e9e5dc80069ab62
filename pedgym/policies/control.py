"""Letting a policy steer walkers, or a guide set the signs, between the steps of some worlds."""

from functools import partial
from typing import Any

import numpy as np

from pedgym.engine.draws import CHOOSE, key_at, pick, uniform
from pedgym.engine.moves import TURN
from pedgym.engine.state import (
    NOT_A_LEARNER,
    Array,
    Floats,
    has_world,
    read_world,
    record,
)
from pedgym.jit import kernel
from pedgym.policies.guides.base import Guide
from pedgym.policies.seen import Identities, KeyRegistry, Seen
from pedgym.policies.walker import WalkerPolicy
from pedgym.sim.prepared import PreparedMap
from pedgym.sim.runner import Controller
from pedgym.sim.view import WorldView
from pedgym.sim.worlds import Worlds
from pedgym.stepping.observation import observe
from pedgym.stepping.signs.control import planes_of, show, steps_between, tables_of, ways_of
from pedgym.stepping.signs.table import masks_of

_STEERED = NOT_A_LEARNER - 1  # in place of a slot: the `wish` comes from a policy, not the rule
_WALKER = record(id="i8", world="i8", place="i8", heading="i8")  # `place`: its index in `people`


class _PolicyController(Controller):
    def __init__(self, policy: Any) -> None:
        self.policy, self._keys = policy, KeyRegistry()

    def _identify(self, worlds: Worlds, rows: Array, ids: Array) -> Identities:
        seeds, steps = worlds.clock["seed"], worlds.clock["step"]
        keys = self._keys(worlds.clock["first_seed"], steps, rows, ids)
        return Identities(*keys, rows, ids, seeds[rows], steps[rows], partial(WorldView, worlds))


class WalkerController(_PolicyController):
    """Before each step it shows a policy what people see, and notes the moves that they wish.

    A move is drawn with the very number that the rule would have used for that person and step. So
    all policies meet the same luck, and a run depends on its seed alone. Each map must have been
    supplied with `window_tables` for `observe_walkers`.
    """

    policy: WalkerPolicy

    def __init__(self, policy: WalkerPolicy, of_learners: bool = False) -> None:
        """It steers those who are marked as learners, or else all others."""
        super().__init__(policy)
        self._of_learners = of_learners
        self._moves = TURN[:, list(policy.format.moves)].astype(np.int64)  # by heading and action

    def before(self, worlds: Worlds, going: Array) -> int:
        form, clock = self.policy.format, worlds.clock
        starts = np.append(0, (clock["present"] * going).cumsum())
        found, rows = np.zeros(starts[-1], _WALKER), np.empty((starts[-1], form.size), np.float32)
        masks, found["id"] = np.empty((len(found), len(form.moves)), bool), -1
        worlds.call(observe_walkers, starts, self._of_learners, found, rows, masks.view(np.int8))
        kept, who = np.flatnonzero(found["id"] >= 0), None
        if is_users := bool(self.policy.user or self.policy.asks_who):
            kept = kept[np.lexsort((found["id"][kept], found["world"][kept]))]
        if is_users or len(kept) < len(found):
            found, rows, masks = found[kept], rows[kept], masks[kept]
        if not len(found):
            return 1
        if is_users:
            who = self._identify(worlds, found["world"].copy(), found["id"].copy())
        chances = self.policy.decide(
            Seen(form.to_planes(rows) if form.planes else rows, masks, who)
        )
        odds = np.zeros((len(found), len(TURN)))
        np.put_along_axis(odds, self._moves[found["heading"]], chances, axis=1)
        _wish(worlds.state.clock, worlds.state.people, found, odds)
        return 1


class GuideController(_PolicyController):
    """Asks a guide every `interval` seconds. The worlds start together on one map."""

    policy: Guide

    def __init__(self, guide: Guide, prepared: PreparedMap, interval: float) -> None:
        super().__init__(guide)
        self._between, ways = steps_between(prepared.scenario, interval), ways_of(prepared)
        self._shape = len(ways.cells), len(ways.exits)
        self._masks = np.ones((len(ways.cells), len(ways.exits) + 1), bool)

    def before(self, worlds: Worlds, going: Array) -> int:
        if not (since := max(worlds.clock["step"].tolist()) % self._between):
            due = going.nonzero()[0]
            actions = self.policy.choose(self._seen(worlds, going, due))
            for k, w in enumerate(due.tolist()):
                show(worlds, w, actions[k])
        return self._between - since

    def _seen(self, worlds: Worlds, going: Array, due: Array) -> Seen:
        """Our own guides get only what they read."""
        guide = self.policy
        if guide.reads == "none":
            return Seen(None, self._masks[None].repeat(len(due), axis=0))
        tables = tables_of(worlds, going, self._shape, guide.version or 0, guide.reads == "all")
        parts = {"table": tables if len(due) == len(tables) else tables[due]}
        if guide.reads == "occupied":
            return Seen(parts["table"], self._masks[:0])
        if guide.observation != "table":
            parts["planes"] = np.array([planes_of(worlds, w) for w in due.tolist()])
        who = self._identify(worlds, due, 0 * due)
        return Seen(parts.get(guide.observation, parts), masks_of(parts["table"]), who)


@kernel
def observe_walkers(
    worlds: Any,
    first: int,
    end: int,
    starts: Array,
    of_learners: bool,
    found: Array,
    rows: Array,
    masks: Array,
) -> None:
    """World w fills some of the rows from `starts[w]` up to the next world's."""
    for w in range(first, end):
        if has_world(worlds, w) and starts[w] < starts[w + 1]:
            _, world, tables = read_world(worlds, w, first)
            k = starts[w]
            for place in range(world.clock.present):
                person = world.people[place]
                if (person.slot > NOT_A_LEARNER) == of_learners:
                    person.slot = person.slot if of_learners else _STEERED
                    found[k].id, found[k].world, found[k].place = person.id, w, place
                    found[k].heading = world.layout.groups[person.group].heading
                    observe(tables, world, person, rows[k], masks[k])
                    k += 1


@kernel
def _wish(clocks: Array, people: Array, found: Array, odds: Floats) -> None:
    """Draw among the moves in the map's order, as `rules.step` does."""
    for k in range(len(found)):
        clock, person = clocks[found[k].world], people[found[k].world, found[k].place]
        draw = uniform(key_at(clock.seed, clock.step, CHOOSE), person.id)
        person.wish = pick(odds[k], odds[k], draw)[0]
