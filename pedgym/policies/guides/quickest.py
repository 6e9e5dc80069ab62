"""The guide `quickest`, and the trained guides that refine its estimates.

It starts from what people do by themselves, and forecasts when each exit will have passed those who
head for it. A sign lights up only if turning its people clearly improves that forecast. Of such
signs the one goes first whose people lose least by it, which keeps the streams from crossing.
"""

from typing import Any, NamedTuple

import numpy as np

from pedgym.engine.draws import larger
from pedgym.engine.features.slowing import speed_in_smoke
from pedgym.engine.state import Array, Floats, Record, record
from pedgym.jit import Unchecked, inline, kernel
from pedgym.policies.guides.base import Guide
from pedgym.policies.guides.network import (
    FLOW_FACTOR,
    OUTPUTS,
    TOLL,
    TOLL_SECONDS,
    WALK_FACTOR,
    GuideNetwork,
    factor,
    run_network,
)
from pedgym.policies.seen import Seen
from pedgym.stepping.signs.table import (
    CROWD,
    DISTANCE,
    FLOW,
    HAS_SIGHT,
    HEADING_THERE,
    HERE,
    KNOWS,
    KNOWS_QUEUE,
    MAY_GO_THERE,
    MISLED,
    OBEYING,
    ONCOMING,
    SINGLE_FILE,
    SMOKE,
    SMOKE_AT_EXIT,
    THEIR_DISTANCE,
    true_value,
)
from pedgym.threads import guarded

_BLANK = -1
_CRAMPED = 0.2  # a way is, if more than this share of it is in single file
_MISLED_LATENESS = 1.5  # who heads for a closed exit is out after this many times the forecast

# Of a sign and an exit.
_OPTION = record(
    deaf="f8",  # its people who head there, and ignore signs
    obeying="f8",  # those who head there, and obey
    walk="f8",  # seconds, for both
    turned="f8",  # the people whom the sign would turn there
    turned_walk="f8",
    toll="f8",  # seconds for each person, for what is no time: oncoming people, and the network's
    smoke_toll="f8",
    informed="f8",  # the share who have weighed that exit themselves
    single_file="f8",  # the share of the way
    regret="f8",  # what each of the turned would lose, but for queues. inf: it is no option
    by_walk="i8",  # down an exit's column: the signs, the nearest first
)
_ZONE = record(exit="i8", misled="f8")
_QUEUE = record(flow="f8", done="f8", cost="f8", is_relieved="?")  # of an exit


class CostWeights(NamedTuple):
    """How `quickest` weighs a change. They were chosen on no map of a test set."""

    smoke: float = 0.16  # the toll for each second of walking, at an extinction of 1/m
    oncoming: float = 3.6  # the same, on a way that is full of oncoming people
    crowd: float = 2.75  # a way that is full of people takes this much longer
    walking: float = 0.2  # what a second of walking costs beyond one of waiting
    loyalty: float = 1.0  # seconds that a change must gain for each person whom it turns
    loyal_share: float = 0.04  # and this share of the time until all are out
    flow: float = 1.0  # times the exits' rough flows
    unseen: float = 0.5  # how well people with sight judge a known exit that they do not see
    narrow: float = 0.8  # added to `loyal_share` in single file, where forecasts are poor


class Scratch(NamedTuple):
    options: Array
    zones: Array
    queues: Array
    outputs: Floats


class CompiledGuide(Guide):
    """Chooses by a kernel, with room for records by sign and exit, by sign, and by exit."""

    reads = "occupied"

    def __init__(self, choose: Any, weights: Any, network: GuideNetwork | None, *records: Any):
        super().__init__()
        self._choose, self._constants = Unchecked(choose), (weights, network or GuideNetwork())
        self._records = records
        self._scratch = self._room_for(0, 0)

    @guarded
    def choose(self, seen: Seen) -> Array:
        tables = seen.observations
        if self._scratch.options.shape != tables.shape[1:3]:
            self._scratch = self._room_for(*tables.shape[1:3])
        actions = np.empty(tables.shape[:2], np.int64)
        self._choose(*self._constants, tables, self._scratch, actions)
        return actions

    def _room_for(self, signs: int, exits: int) -> Scratch:
        option, zone, queue = self._records
        arrays = np.zeros((signs, exits), option), np.zeros(signs, zone), np.zeros(exits, queue)
        return Scratch(*arrays, np.zeros(OUTPUTS))


class Quickest(CompiledGuide):
    """Turns people to where they would be out sooner, weighing walks, queues and smoke."""

    version = 1

    def __init__(self, network: GuideNetwork | None = None, weights: CostWeights | None = None):
        super().__init__(_choose, weights or CostWeights(), network, _OPTION, _ZONE, _QUEUE)


@kernel
def _choose(
    weights: CostWeights, network: GuideNetwork, tables: Array, scratch: Scratch, actions: Array
) -> None:
    for w in range(len(tables)):
        _estimate(weights, network, tables[w], scratch)
        end = _forecast(scratch)
        while _light_one(weights, scratch, end):
            pass
        for s in range(len(scratch.zones)):
            actions[w, s] = scratch.zones[s].exit + 1


@inline
def _estimate(weights: CostWeights, network: GuideNetwork, table: Array, scratch: Scratch) -> None:
    for s in range(len(scratch.zones)):
        scratch.zones[s].exit = _BLANK
        scratch.zones[s].misled = true_value(table[s, 0], HERE) * table[s, 0, MISLED]
    for e in range(len(scratch.queues)):
        factors = people = flow = 0.0
        for s in range(len(scratch.zones)):
            row, option = table[s, e], scratch.options[s, e]
            option.deaf = option.obeying = option.turned = option.walk = option.turned_walk = 0
            option.toll = option.smoke_toll = 0
            if row[MAY_GO_THERE] > 0:
                run_network(network, row, scratch.outputs)
                _estimate_way(weights, row, scratch.outputs, option)
                in_smoke = np.sqrt(speed_in_smoke(true_value(row, SMOKE_AT_EXIT)))
                flow = true_value(row, FLOW) * in_smoke
                factors += true_value(row, HERE) * scratch.outputs[FLOW_FACTOR]
                people += true_value(row, HERE)
            insert_by_walk(scratch.options[:, e], s)
        scratch.queues[e].flow = weights.flow * flow * factor(factors / larger(people, 1e-9))
    for s in range(len(scratch.zones)):
        _estimate_turns(table[s], scratch.options[s], scratch.zones[s].misled)


@inline
def _estimate_way(weights: CostWeights, row: Array, outputs: Floats, option: Record) -> None:
    here, smoke = true_value(row, HERE), true_value(row, SMOKE)
    slowness = (1 + weights.crowd * row[CROWD]) / speed_in_smoke(smoke)
    slowness *= factor(outputs[WALK_FACTOR])
    mean, own = true_value(row, DISTANCE), true_value(row, THEIR_DISTANCE)
    others = row[MAY_GO_THERE] - row[HEADING_THERE]
    beyond = (mean - own) * row[HEADING_THERE] / others if others > 0 else 0.0
    option.obeying, option.deaf = here * row[OBEYING], here * (row[HEADING_THERE] - row[OBEYING])
    option.walk = slowness * (own if row[HEADING_THERE] > 0 else mean)
    option.turned_walk = slowness * larger(mean + beyond, 0.0)
    option.toll = slowness * mean * weights.oncoming * row[ONCOMING] + TOLL_SECONDS * outputs[TOLL]
    option.smoke_toll = slowness * mean * weights.smoke * smoke
    option.single_file = row[SINGLE_FILE]
    unseen = larger(np.float64(min(row[KNOWS], row[HAS_SIGHT]) - row[KNOWS_QUEUE]), 0.0)
    option.informed = min((row[KNOWS_QUEUE] + weights.unseen * unseen) / row[MAY_GO_THERE], 1.0)


@inline
def _estimate_turns(rows: Array, options: Array, misled: float) -> None:
    """For one sign: whom each exit would turn, and what they would lose."""
    obeying, costs, cramped = misled, 0.0, 0
    for row in rows:
        cramped += (row[MAY_GO_THERE] > 0) * (1 if row[SINGLE_FILE] > _CRAMPED else -1)
    for option in options:
        obeying += option.obeying
        costs += option.obeying * (option.walk + option.toll + option.smoke_toll)
    for e in range(len(options)):
        option, tolls = options[e], options[e].toll + options[e].smoke_toll
        others = obeying - option.obeying
        option.turned, option.regret = others * rows[e, MAY_GO_THERE], np.inf
        if cramped > 0:  # as among seats: only an exit that they do not know is worth turning for
            option.informed = larger(option.informed, np.float64(rows[e, KNOWS]) * (misled == 0))
        if others > 0.5 and option.turned > 0:
            now = (costs - option.obeying * (option.walk + tolls)) / others
            option.regret = option.turned_walk + tolls - now


@inline
def insert_by_walk(options: Array, s: int) -> None:
    """Keep `by_walk` of one exit's options a list of the signs so far, the nearest first."""
    place = s
    while place and options[options[place - 1].by_walk].walk > options[s].walk:
        options[place].by_walk = options[place - 1].by_walk
        place -= 1
    options[place].by_walk = s


@inline
def _forecast(scratch: Scratch) -> float:
    """The seconds until all are out, if every sign stays blank."""
    end = 1.0
    for e in range(len(scratch.queues)):
        scratch.queues[e].done, scratch.queues[e].cost = _queue_at(scratch, e)
        end, scratch.queues[e].is_relieved = larger(end, scratch.queues[e].done), False
    for s in range(len(scratch.zones)):
        nearest = np.inf
        for option in scratch.options[s]:
            nearest = min(nearest, option.turned_walk) if option.turned > 0 else nearest
        if scratch.zones[s].misled > 0 and nearest < np.inf:
            end = larger(end, _MISLED_LATENESS * nearest)
    return end


@inline
def _queue_at(scratch: Scratch, e: int) -> tuple[float, float]:
    """When an exit has passed all its people, and half the sum of their squared times.

    The square makes the last ones count most, as they do in an evacuation time.
    """
    done = cost = 0.0
    for k in range(len(scratch.zones)):
        s = scratch.options[k, e].by_walk
        option, shown = scratch.options[s, e], scratch.zones[s].exit
        staying = 1.0 if shown in (_BLANK, e) else 0.0
        people, turned = option.deaf + staying * option.obeying, option.turned * (shown == e)
        if people + turned > 0:
            walk = (people * option.walk + turned * option.turned_walk) / (people + turned)
            passing = (people + turned) / scratch.queues[e].flow
            done = larger(done + passing, walk + passing / 2)
            middle = done - passing / 2
            cost += (people + turned) * (middle * middle + passing * passing / 12) / 2
    return done, cost


@inline
def _light_one(weights: CostWeights, scratch: Scratch, end: float) -> bool:
    """Make the change that helps and costs its own people least. Returns whether there is one."""
    best, target, least = _BLANK, _BLANK, np.inf
    for s in range(len(scratch.zones)):
        for e in range(len(scratch.queues) if scratch.zones[s].exit == _BLANK else 0):
            option = scratch.options[s, e]
            if option.regret < least:
                if _helps(weights, scratch, s, e, end):
                    best, target, least = s, e, option.regret
                else:
                    option.regret = np.inf  # until the next decision
    if best != _BLANK:
        scratch.zones[best].exit = target
        for e in range(len(scratch.queues)):
            if e == target or scratch.options[best, e].obeying > 0:
                scratch.queues[e].done, scratch.queues[e].cost = _queue_at(scratch, e)
                scratch.queues[e].is_relieved |= e != target
    return best != _BLANK


@inline
def _helps(weights: CostWeights, scratch: Scratch, s: int, target: int, end: float) -> bool:
    """Whether showing that exit is clearly better than leaving the sign's people to themselves."""
    zone, new = scratch.zones[s], scratch.options[s, target]
    # Room that another sign has just made is not counted on until people have followed it.
    if new.turned_walk > end or (scratch.queues[target].is_relieved and zone.misled == 0):
        return False
    zone.exit = target
    done, cost = _queue_at(scratch, target)
    gain, spared = (scratch.queues[target].cost - cost) / end, -new.turned * new.smoke_toll
    gain -= new.turned * (new.toll + weights.walking * new.turned_walk)
    for e in range(len(scratch.queues) if done <= end else 0):
        old = scratch.options[s, e]
        if e != target and old.obeying > 0:
            gain += (scratch.queues[e].cost - _queue_at(scratch, e)[1]) / end
            gain += old.obeying * (old.toll + weights.walking * old.walk)
            spared += old.obeying * old.smoke_toll
    zone.exit = _BLANK
    gain += zone.misled * end * _MISLED_LATENESS**2 / 2
    # Whoever knows that exit's queue has weighed all this, and would only lose the freedom to turn.
    gain = min(gain, gain * (1 - new.informed)) + spared
    share = weights.loyal_share + weights.narrow * new.single_file
    return done <= end and gain > new.turned * (weights.loyalty + share * end)
