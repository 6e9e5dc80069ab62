"""One person's cheapest way in space and time, past the ways that the others have reserved.

A move's target must be free at the start of the step. So two people clash if they are on one cell
at the same time, or one step apart. That holds for an exit too, which stays shut for a step.
"""

from typing import NamedTuple

import numpy as np

from pedgym.engine.state import Array, Record, record
from pedgym.jit import inline
from pedgym.policies.planner.graph import NO_NODE, STEP_COST, Graph

_NO_ENTRY = 0
_BUCKETS, _ENTRIES = 2**17, 2**21

# A node at one time. `taken` counts the reservations that would clash with someone there, and
# `disputes` the clashes so far. `cost` is the least that the search numbered `search` found to it.
PLACE = record(cost="i8", search="i4", taken="u2", disputes="u2")
# Its way has `steps` moves, and ends on an exit or where the search stopped looking ahead.
WALKER = record(goal="i4", steps="i4")
ENTRY = record(cost="i8", node="i4", time="i4", parent="i4", next="i4")
# Work is counted in places searched. `entries` and `top`, the last bucket, are those in use.
TOTALS = record(work="i8", clashes="i8", searches="i8", entries="i8", top="i8")


class Table(NamedTuple):
    """Everyone's ways and reservations, and room for the search."""

    walkers: Array  # WALKER
    ways: Array  # by person and time, up to the horizon: the node
    places: Array  # PLACE by time, up to one beyond the horizon, and node
    totals: Array  # one TOTALS
    entries: Array  # ENTRY: the search's queue, as a linked list for each bucket
    buckets: Array  # by estimated cost: the latest entry
    reached: Array  # room for two numbers for each node


class Terms(NamedTuple):
    """What a way must meet, and what it pays besides its moves."""

    deadline: int  # the step by which it is on an exit
    clash_cost: int
    dispute_cost: int  # for each earlier clash on a place that it uses


def empty_table(people: int, nodes: int, horizon: int) -> Table:
    """The system maps the pages of a large array only once they are written."""
    return Table(
        np.zeros(people, WALKER),
        np.zeros((people, horizon + 1), np.int32),
        np.zeros((horizon + 2, nodes), PLACE),
        np.zeros(1, TOTALS),
        np.empty(_ENTRIES, ENTRY),
        np.zeros(_BUCKETS, np.int32),
        np.zeros((2, nodes), np.int32),
    )


@inline
def reserve(table: Table, person: int) -> None:
    table.totals[0].clashes += _clashes_on(table, person)
    _mark(table, person, 1)


@inline
def release(table: Table, person: int) -> None:
    _mark(table, person, -1)
    table.totals[0].clashes -= _clashes_on(table, person)


@inline
def _mark(table: Table, person: int, change: int) -> None:
    for time in range(table.walkers[person].steps + 1):
        for near in range(max(time - 1, 0), time + 2):
            table.places[near, table.ways[person, time]].taken += change


@inline
def _clashes_on(table: Table, person: int) -> int:
    """Of a way that is not reserved."""
    count = 0
    for time in range(table.walkers[person].steps + 1):
        count += table.places[time, table.ways[person, time]].taken
    return count


@inline
def note_disputes(table: Table, person: int) -> bool:
    """Count a dispute on each place where a reserved way clashes. Returns whether it does."""
    way, steps, does_clash = table.ways[person], table.walkers[person].steps, False
    for time in range(1, steps + 1):
        own = 1 + (way[time - 1] == way[time]) + (time < steps and way[time + 1] == way[time])
        place = table.places[time, way[time]]
        if place.taken > own:
            place.disputes += 1
            does_clash = True
    table.totals[0].work += steps // 8
    return does_clash


@inline
def find_way(graph: Graph, table: Table, person: int, terms: Terms) -> bool:
    """A* from the start of the person's way. Returns whether one meets the deadline."""
    totals, goal, start = table.totals[0], table.walkers[person].goal, table.ways[person, 0]
    totals.searches += 1
    totals.entries = totals.top = 0
    soonest = _first_free_exit(graph, table, goal, start)
    least = max(graph.remaining[goal, start], soonest * STEP_COST)
    _push(table, 0, start, 0, 0, _NO_ENTRY)
    bucket, found = 0, _NO_ENTRY
    while bucket <= totals.top and found == _NO_ENTRY:
        index = table.buckets[bucket]
        if index == _NO_ENTRY:
            bucket += 1
            continue
        entry = table.entries[index]
        table.buckets[bucket] = entry.next
        if _is_end(graph, table, goal, entry, terms.deadline):
            found = index
        elif entry.cost == table.places[entry.time, entry.node].cost:  # else it was overtaken
            _expand(graph, table, goal, index, terms, (soonest, least, bucket))
    for rest in range(bucket, totals.top + 1):
        table.buckets[rest] = _NO_ENTRY
    totals.work += totals.entries + totals.top // 24  # passing an empty bucket takes time too
    if found != _NO_ENTRY:
        _trace_back(table, person, found)
    return found != _NO_ENTRY


@inline
def _is_end(graph: Graph, table: Table, goal: int, entry: Record, deadline: int) -> bool:
    is_full = table.totals[0].entries + graph.moves.shape[2] >= len(table.entries)
    is_out = entry.time > 0 and graph.is_exit[goal, entry.node]
    return is_out or is_full or entry.time == min(deadline, table.ways.shape[1] - 1)


@inline
def _expand(
    graph: Graph, table: Table, goal: int, index: int, terms: Terms, floors: tuple[int, int, int]
) -> None:
    """Queue the moves from an entry. The best comes last, and so is tried first among equals."""
    soonest, least, first_bucket = floors
    entry = table.entries[index]
    time, search = entry.time + 1, table.totals[0].searches
    moves, places = graph.moves[goal, entry.node], table.places[time]
    for k in range(len(moves) - 1, -1, -1):
        move = moves[k]
        if move.target == NO_NODE or time + move.steps > terms.deadline:
            continue
        place = places[np.uint32(move.target)]
        cost = entry.cost + move.cost
        cost += terms.clash_cost * place.taken + terms.dispute_cost * place.disputes
        if place.search != search or cost < place.cost:
            place.search, place.cost = search, cost
            estimate = cost + max(move.remaining, (soonest - time) * STEP_COST)
            bucket = min(max(estimate - least, first_bucket), _BUCKETS - 1)
            _push(table, bucket, move.target, time, cost, index)


@inline
def _push(table: Table, bucket: int, node: int, time: int, cost: int, parent: int) -> None:
    totals = table.totals[0]
    totals.entries += 1
    totals.top = max(totals.top, bucket)
    entry = table.entries[np.uint64(totals.entries)]
    entry.node, entry.time, entry.cost, entry.parent = node, time, cost, parent
    entry.next, table.buckets[np.uint64(bucket)] = table.buckets[np.uint64(bucket)], totals.entries


@inline
def _first_free_exit(graph: Graph, table: Table, goal: int, start: int) -> int:
    """The first time at which the person could be on an exit that nobody has reserved.

    Knowing it, the search need not try every way of being early.
    """
    queue, steps, soonest = table.reached[0], table.reached[1], table.ways.shape[1] - 1
    queue[0], steps[start], done, count = start, 1, 0, 1  # steps are one too many: 0 is unreached
    while done < count and steps[queue[done]] <= soonest:
        node = queue[done]
        done += 1
        if graph.is_exit[goal, node]:
            time = steps[node] - 1
            while time < soonest and table.places[time, node].taken:
                time += 1
            soonest = time
            continue
        for target in graph.neighbours[node]:
            if target != NO_NODE and not steps[target]:
                queue[count], steps[target] = target, steps[node] + 1
                count += 1
    for k in range(count):
        steps[queue[k]] = 0
    table.totals[0].work += count // 2
    return soonest


@inline
def _trace_back(table: Table, person: int, index: int) -> None:
    table.walkers[person].steps = table.entries[index].time
    while index != _NO_ENTRY:
        entry = table.entries[index]
        table.ways[person, entry.time], index = entry.node, entry.parent
