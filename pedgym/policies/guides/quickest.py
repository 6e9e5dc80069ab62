"""The guide `quickest`, and the trained guides that refine its estimates.

It estimates how long the people of each sign would walk to each exit, and what else that way would
cost them. Everyone first gets the cheapest exit. Then, for as long as some exit would be free
sooner than another, the sign that loses least by it is moved over. That order keeps the streams
from crossing.
"""

from typing import NamedTuple

import numpy as np

from pedgym.engine.draws import larger, portable_exp
from pedgym.engine.features.slowing import speed_in_smoke
from pedgym.engine.state import Array, Floats, record
from pedgym.jit import Unchecked, inline, kernel
from pedgym.policies.guides.base import Briefing, Guide
from pedgym.stepping.signs.table import (
    CROWD,
    DISTANCE,
    FEATURES,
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
from pedgym.threads import Guard, guarded

NOWHERE = -1
# What a network gives for a sign and an exit: a toll, and factors on the walk and on the flow.
TOLL, WALK_FACTOR, FLOW_FACTOR = range(OUTPUTS := 3)
_TOLL_SECONDS = 10.0  # for an output of 1

_OPTION = record(walk="f8", toll="f8", is_open="?", by_walk="i8")  # of a sign and an exit
_ZONE = record(people="f8", exit="i8")
_QUEUE = record(flow="f8", done="f8")  # of an exit


class CostWeights(NamedTuple):
    """How `quickest` weighs a way. benchmarks/guide.py searches these, on no map of a test set."""

    smoke: float = 0.24  # the toll for each second of walking, at an extinction of 1/m
    oncoming: float = 3.6  # the same, on a way that is full of oncoming people
    crowd: float = 2.75  # a way that is full of people takes this much longer
    loyalty: float = 0.75  # seconds that a change must gain
    loyal_share: float = 0.03  # and this share of the walk
    flow: float = 0.94  # times the exits' rough flows


class GuideNetwork(NamedTuple):
    """One hidden layer, with a ReLU. It reads a row of the table, and so fits any building."""

    hidden: Floats = np.zeros((0, len(FEATURES) + 1))  # by unit: weights, then the bias
    output: Floats = np.zeros((0, OUTPUTS))  # by unit


class _Desk(NamedTuple):
    options: Array
    zones: Array
    queues: Array
    outputs: Floats


class Quickest(Guide):
    """Sends people where they would be out soonest, weighing walking time, queues and smoke."""

    def __init__(self, network: GuideNetwork | None = None, judgement: CostWeights | None = None):
        self.guard = Guard()
        self._mind = judgement or CostWeights(), network or GuideNetwork()
        self._direct, self._desk = Unchecked(_direct), _desk(0, 0)

    def choose(self, briefing: Briefing) -> Array:
        assert briefing.tables is not None
        return self.direct(briefing.tables)

    @guarded
    def direct(self, tables: Array) -> Array:
        """The actions by world and sign. It does not read the rows of signs with no people."""
        if self._desk.options.shape != tables.shape[1:3]:
            self._desk = _desk(*tables.shape[1:3])
        actions = np.empty(tables.shape[:2], np.int64)
        self._direct(*self._mind, tables, self._desk, actions)
        return actions


def _desk(signs: int, exits: int) -> _Desk:
    arrays = np.zeros((signs, exits), _OPTION), np.zeros(signs, _ZONE), np.zeros(exits, _QUEUE)
    return _Desk(*arrays, np.zeros(OUTPUTS))


@kernel
def _direct(
    judgement: CostWeights, network: GuideNetwork, tables: Array, desk: _Desk, actions: Array
) -> None:
    for w in range(len(tables)):
        _estimate(judgement, network, tables[w], desk)
        _take_the_cheapest(desk)
        for _ in range(3 * len(desk.zones)):
            if not _move_one(desk):
                break
        for s in range(len(desk.zones)):
            actions[w, s] = _to_show(tables[w, s], desk.zones[s].exit)


@inline
def _estimate(judgement: CostWeights, network: GuideNetwork, table: Array, desk: _Desk) -> None:
    for s in range(len(desk.zones)):
        desk.zones[s].people = true_value(table[s, 0], HERE)
    for e in range(len(desk.queues)):
        factors = people = flow = 0.0
        for s in range(len(desk.zones)):
            row, option = table[s, e], desk.options[s, e]
            option.is_open = row[MAY_GO_THERE] > 0
            if option.is_open:
                _think(network, row, desk.outputs)
                smoke = true_value(row, SMOKE)
                walk = true_value(row, DISTANCE) * (1 + judgement.crowd * row[CROWD])
                option.walk = walk / speed_in_smoke(smoke) * _factor(desk.outputs[WALK_FACTOR])
                toll = option.walk * (judgement.smoke * smoke + judgement.oncoming * row[ONCOMING])
                toll -= (judgement.loyalty + judgement.loyal_share * walk) * row[HEADING_THERE]
                option.toll = toll + _TOLL_SECONDS * desk.outputs[TOLL]
                in_smoke = np.sqrt(speed_in_smoke(true_value(row, SMOKE_AT_EXIT)))
                flow = true_value(row, FLOW) * in_smoke
                factors += desk.zones[s].people * desk.outputs[FLOW_FACTOR]
                people += desk.zones[s].people
            _insert_by_walk(desk, s, e)
        desk.queues[e].flow = judgement.flow * flow * _factor(factors / larger(people, 1e-9))


@inline
def _think(network: GuideNetwork, row: Array, outputs: Floats) -> None:
    for k in range(OUTPUTS):
        outputs[k] = 0
    for unit in range(len(network.hidden)):
        level = network.hidden[unit, len(row)]
        for k in range(len(row)):
            level += network.hidden[unit, k] * row[k]
        for k in range(OUTPUTS):
            outputs[k] += larger(level, 0.0) * network.output[unit, k]


@inline
def _factor(output: float) -> float:
    return portable_exp(min(larger(output, -3.0), 3.0)) if output else 1.0


@inline
def _insert_by_walk(desk: _Desk, s: int, e: int) -> None:
    """Keep an exit's `by_walk` a list of the signs so far, the nearest first."""
    options, place = desk.options[:, e], s
    while place and options[options[place - 1].by_walk].walk > options[s].walk:
        options[place].by_walk = options[place - 1].by_walk
        place -= 1
    options[place].by_walk = s


@inline
def _cost(desk: _Desk, s: int, e: int) -> float:
    option = desk.options[s, e]
    return option.walk + option.toll if option.is_open else np.inf


@inline
def _take_the_cheapest(desk: _Desk) -> None:
    for s in range(len(desk.zones)):
        best, least = NOWHERE, np.inf
        for e in range(len(desk.queues)):
            if _cost(desk, s, e) < least:
                best, least = e, _cost(desk, s, e)
        desk.zones[s].exit = best
    for e in range(len(desk.queues)):
        desk.queues[e].done = _done(desk, e, NOWHERE)


@inline
def _done(desk: _Desk, e: int, changed: int) -> float:
    """The seconds until an exit has passed all its people, if sign `changed` joined or left it."""
    done = 0.0
    for k in range(len(desk.zones)):
        s = desk.options[k, e].by_walk
        if (desk.zones[s].exit == e) != (s == changed):
            passing = desk.zones[s].people / desk.queues[e].flow
            done = larger(done + passing, desk.options[s, e].walk + passing / 2)
    return done


@inline
def _move_one(desk: _Desk) -> bool:
    """Make the change that helps and costs its own people least. Returns whether there is one."""
    best, target, least = NOWHERE, NOWHERE, np.inf
    for s in range(len(desk.zones)):
        own = desk.zones[s].exit
        for e in range(len(desk.queues) if own != NOWHERE else 0):
            regret = _cost(desk, s, e) - _cost(desk, s, own)
            if regret < least and _helps(desk, s, own, e) and _is_next(desk, own, e, regret):
                best, target, least = s, e, regret
    if best != NOWHERE:
        own, desk.zones[best].exit = desk.zones[best].exit, target
        for e in (own, target):
            desk.queues[e].done = _done(desk, e, NOWHERE)
    return best != NOWHERE


@inline
def _helps(desk: _Desk, s: int, own: int, e: int) -> bool:
    before = desk.queues[own].done
    in_time = before - larger(desk.options[s, e].toll - desk.options[s, own].toll, 0.0)
    if larger(desk.queues[e].done, desk.options[s, e].walk) >= in_time:
        return False
    return _done(desk, e, s) < in_time and _done(desk, own, s) < before


@inline
def _is_next(desk: _Desk, own: int, e: int, regret: float) -> bool:
    """Whether no other sign lies between. Its people would meet the movers head on."""
    for s in range(len(desk.zones)):
        if desk.zones[s].exit == own and _cost(desk, s, e) - _cost(desk, s, own) < regret:
            return False
    return True


@inline
def _to_show(rows: Array, e: int) -> int:
    """A sign lights up only to turn somebody, so that people pass an idle one undisturbed."""
    if e == NOWHERE or not (rows[e, SHOWN] or rows[e, HEADING_THERE] < rows[e, MAY_GO_THERE]):
        return 0
    return e + 1
