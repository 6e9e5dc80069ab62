"""`quickest` for the table of version 0, which does not say what people know.

Guides in files of format 1 were trained to refine it, so it stays as it is.

It estimates how long the people of each sign would walk to each exit, and what else that way would
cost them. Everyone first gets the cheapest exit. Then, for as long as some exit would be free
sooner than another, the sign that loses least by it is moved over. That order keeps the streams
from crossing.
"""

from typing import NamedTuple

import numpy as np

from pedgym.engine.draws import larger
from pedgym.engine.features.slowing import speed_in_smoke
from pedgym.engine.state import Array, record
from pedgym.jit import inline, kernel
from pedgym.policies.guides.network import (
    FLOW_FACTOR,
    TOLL,
    TOLL_SECONDS,
    WALK_FACTOR,
    GuideNetwork,
    factor,
    run_network,
)
from pedgym.policies.guides.quickest import CompiledGuide, Scratch, insert_by_walk
from pedgym.stepping.signs.table import (
    CROWD,
    DISTANCE,
    FLOW,
    HEADING_THERE,
    HERE,
    MAY_GO_THERE,
    ONCOMING,
    SHOWN,
    SMOKE,
    SMOKE_AT_EXIT,
    true_value,
)

NOWHERE = -1

_OPTION = record(walk="f8", toll="f8", is_open="?", by_walk="i8")  # of a sign and an exit
_ZONE = record(people="f8", exit="i8")
_QUEUE = record(flow="f8", done="f8")  # of an exit


class CostWeightsV0(NamedTuple):
    """How it weighs a way."""

    smoke: float = 0.24  # the toll for each second of walking, at an extinction of 1/m
    oncoming: float = 3.6  # the same, on a way that is full of oncoming people
    crowd: float = 2.75  # a way that is full of people takes this much longer
    loyalty: float = 0.75  # seconds that a change must gain
    loyal_share: float = 0.03  # and this share of the walk
    flow: float = 0.94  # times the exits' rough flows


class QuickestV0(CompiledGuide):
    """Sends people where they would be out soonest, weighing walking time, queues and smoke."""

    version = 0

    def __init__(self, network: GuideNetwork | None = None, weights: CostWeightsV0 | None = None):
        super().__init__(_choose, weights or CostWeightsV0(), network, _OPTION, _ZONE, _QUEUE)


@kernel
def _choose(
    weights: CostWeightsV0, network: GuideNetwork, tables: Array, scratch: Scratch, actions: Array
) -> None:
    for w in range(len(tables)):
        _estimate(weights, network, tables[w], scratch)
        _take_the_cheapest(scratch)
        for _ in range(3 * len(scratch.zones)):
            if not _move_one(scratch):
                break
        for s in range(len(scratch.zones)):
            actions[w, s] = _to_show(tables[w, s], scratch.zones[s].exit)


@inline
def _estimate(
    weights: CostWeightsV0, network: GuideNetwork, table: Array, scratch: Scratch
) -> None:
    for s in range(len(scratch.zones)):
        scratch.zones[s].people = true_value(table[s, 0], HERE)
    for e in range(len(scratch.queues)):
        factors = people = flow = 0.0
        for s in range(len(scratch.zones)):
            row, option = table[s, e], scratch.options[s, e]
            option.is_open = row[MAY_GO_THERE] > 0
            if option.is_open:
                run_network(network, row, scratch.outputs)
                smoke = true_value(row, SMOKE)
                walk = true_value(row, DISTANCE) * (1 + weights.crowd * row[CROWD])
                option.walk = walk / speed_in_smoke(smoke) * factor(scratch.outputs[WALK_FACTOR])
                toll = option.walk * (weights.smoke * smoke + weights.oncoming * row[ONCOMING])
                toll -= (weights.loyalty + weights.loyal_share * walk) * row[HEADING_THERE]
                option.toll = toll + TOLL_SECONDS * scratch.outputs[TOLL]
                in_smoke = np.sqrt(speed_in_smoke(true_value(row, SMOKE_AT_EXIT)))
                flow = true_value(row, FLOW) * in_smoke
                factors += scratch.zones[s].people * scratch.outputs[FLOW_FACTOR]
                people += scratch.zones[s].people
            insert_by_walk(scratch.options[:, e], s)
        scratch.queues[e].flow = weights.flow * flow * factor(factors / larger(people, 1e-9))


@inline
def _cost(scratch: Scratch, s: int, e: int) -> float:
    option = scratch.options[s, e]
    return option.walk + option.toll if option.is_open else np.inf


@inline
def _take_the_cheapest(scratch: Scratch) -> None:
    for s in range(len(scratch.zones)):
        best, least = NOWHERE, np.inf
        for e in range(len(scratch.queues)):
            if _cost(scratch, s, e) < least:
                best, least = e, _cost(scratch, s, e)
        scratch.zones[s].exit = best
    for e in range(len(scratch.queues)):
        scratch.queues[e].done = _done(scratch, e, NOWHERE)


@inline
def _done(scratch: Scratch, e: int, changed: int) -> float:
    """The seconds until an exit has passed all its people, if sign `changed` joined or left it."""
    done = 0.0
    for k in range(len(scratch.zones)):
        s = scratch.options[k, e].by_walk
        if (scratch.zones[s].exit == e) != (s == changed):
            passing = scratch.zones[s].people / scratch.queues[e].flow
            done = larger(done + passing, scratch.options[s, e].walk + passing / 2)
    return done


@inline
def _move_one(scratch: Scratch) -> bool:
    """Make the change that helps and costs its own people least. Returns whether there is one."""
    best, target, least = NOWHERE, NOWHERE, np.inf
    for s in range(len(scratch.zones)):
        own = scratch.zones[s].exit
        for e in range(len(scratch.queues) if own != NOWHERE else 0):
            regret = _cost(scratch, s, e) - _cost(scratch, s, own)
            if regret < least and _helps(scratch, s, own, e) and _is_next(scratch, own, e, regret):
                best, target, least = s, e, regret
    if best != NOWHERE:
        own, scratch.zones[best].exit = scratch.zones[best].exit, target
        for e in (own, target):
            scratch.queues[e].done = _done(scratch, e, NOWHERE)
    return best != NOWHERE


@inline
def _helps(scratch: Scratch, s: int, own: int, e: int) -> bool:
    before = scratch.queues[own].done
    in_time = before - larger(scratch.options[s, e].toll - scratch.options[s, own].toll, 0.0)
    if larger(scratch.queues[e].done, scratch.options[s, e].walk) >= in_time:
        return False
    return _done(scratch, e, s) < in_time and _done(scratch, own, s) < before


@inline
def _is_next(scratch: Scratch, own: int, e: int, regret: float) -> bool:
    """Whether no other sign lies between. Its people would meet the movers head on."""
    for s in range(len(scratch.zones)):
        if scratch.zones[s].exit == own and _cost(scratch, s, e) - _cost(scratch, s, own) < regret:
            return False
    return True


@inline
def _to_show(rows: Array, e: int) -> int:
    """A sign lights up only to turn somebody, so that people pass an idle one undisturbed."""
    if e == NOWHERE or not (rows[e, SHOWN] or rows[e, HEADING_THERE] < rows[e, MAY_GO_THERE]):
        return 0
    return e + 1
