"""One person's cheapest way in space and time, past the ways that the others have reserved.

A move's target must be free at the start of the step. So two people clash if they are on one cell
at the same time, or one step apart. That holds for an exit too, which stays shut for a step.
"""

from typing import NamedTuple

import numpy as np

from pedgym.engine.jit import inline
from pedgym.engine.state import Array, Record, record
from pedgym.policies.planner.graph import NO_NODE, STEP_COST, Graph

FORBIDDEN = 2**28  # as the cost of a clash
_NO_ENTRY = 0
_BUCKETS, _ENTRIES = 2**17, 2**20

# A node at one time. `taken` counts the reservations that would clash with someone there, and
# `user` made the latest. `cost` is the least that the search numbered `search` has found to it.
PLACE = record(search="i4", cost="i4", taken="u2", user="u2", history="i4")
# Its way has `steps` moves, and ends on an exit or where the search stopped.
WALKER = record(goal="i4", steps="i4", cost="i4")
ENTRY = record(node="i4", time="i4", cost="i4", parent="i4", next="i4")
TOTALS = record(searches="i8", work="i8", clashes="i8", draws="i8", entries="i8", top="i8", deadline="i8", toll="i8")


class Table(NamedTuple):
    """Everyone's ways and reservations, and room for the search."""

    walkers: Array  # WALKER
    ways: Array  # by person and time: the node
    places: Array  # PLACE by time, up to one beyond the horizon, and node
    totals: Array  # one TOTALS. Work is counted in places searched
    entries: Array  # ENTRY: the search's queue, as a linked list for each bucket
    buckets: Array  # by estimated cost: the latest entry
    reached: Array  # room for two numbers for each node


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
    for time in range(table.walkers[person].steps + 1):
        table.places[time, table.ways[person, time]].user = person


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
    table.totals[0].work += table.walkers[person].steps // 4 + 1
    return count


@inline
def clashes_at(table: Table, person: int, time: int) -> bool:
    """Of a way that is reserved."""
    way, own = table.ways[person], 0
    for near in range(max(time - 1, 0), min(time + 1, table.walkers[person].steps) + 1):
        own += way[near] == way[time]
    return table.places[time, way[time]].taken > own


@inline
def find_way(graph: Graph, table: Table, person: int, clash_cost: int, dearest: int) -> bool:
    """A* from the start of the person's way. Returns whether one costs `dearest` at most."""
    totals, walker, start = table.totals[0], table.walkers[person], table.ways[person, 0]
    totals.searches += 1
    totals.entries = totals.top = 0
    soonest = _first_free_exit(graph, table, walker.goal, start)
    least = max(graph.remaining[walker.goal, start], soonest * STEP_COST)
    table.places[0, start].cost = 0
    _push(table, 0, start, 0, 0, _NO_ENTRY)
    bucket, found = 0, _NO_ENTRY
    while bucket <= totals.top and found == _NO_ENTRY:
        index = table.buckets[bucket]
        if index == _NO_ENTRY:
            bucket += 1
            continue
        entry = table.entries[index]
        table.buckets[bucket] = entry.next
        if entry.cost > table.places[entry.time, entry.node].cost:
            continue
        if _is_end(graph, table, walker, entry):
            found = index
        else:
            _expand(graph, table, walker.goal, index, (soonest, least, dearest, clash_cost, bucket))
    for rest in range(bucket, totals.top + 1):
        table.buckets[rest] = _NO_ENTRY
    totals.work += totals.entries
    if found != _NO_ENTRY:
        _trace_back(table, person, found)
        price(graph, table, person)
    return found != _NO_ENTRY


@inline
def _is_end(graph: Graph, table: Table, walker: Record, entry: Record) -> bool:
    is_full = table.totals[0].entries + graph.moves.shape[2] >= len(table.entries)
    is_out = entry.time > 0 and graph.is_exit[walker.goal, entry.node]
    return is_out or is_full or entry.time == table.ways.shape[1] - 1


@inline
def _expand(
    graph: Graph, table: Table, goal: int, index: int, terms: tuple[int, int, int, int, int]
) -> None:
    """Queue the moves from an entry. The best comes last, and so is tried first among equals."""
    soonest, least, dearest, clash_cost, bucket = terms
    entry = table.entries[index]
    time, search = entry.time + 1, table.totals[0].searches
    deadline, toll = table.totals[0].deadline, table.totals[0].toll
    moves, places = graph.moves[goal, entry.node], table.places[time]
    for k in range(len(moves) - 1, -1, -1):
        move = moves[k]
        if move.target == NO_NODE or time + move.steps > deadline:
            continue
        place = places[np.uint32(move.target)]
        cost = entry.cost + move.cost + clash_cost * place.taken + toll * place.history
        estimate = cost + max(move.remaining, (soonest - time) * STEP_COST)
        if estimate <= dearest and (place.search != search or cost < place.cost):
            place.search, place.cost = search, cost
            _push(table, min(max(estimate - least, bucket), _BUCKETS - 1), move.target, time, cost, index)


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
    queue[0], steps[start], done, count = start, 1, 0, 1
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


@inline
def price(graph: Graph, table: Table, person: int) -> None:
    """Note what the person's way costs, clashes apart. It is 0 for someone who is trapped."""
    walker, way = table.walkers[person], table.ways[person]
    cost = graph.remaining[walker.goal, way[walker.steps]]
    for time in range(walker.steps):
        moves, k = graph.moves[walker.goal, way[time]], 0
        while moves[k].target != way[time + 1]:
            k += 1
        cost += moves[k].cost
    walker.cost = cost * (graph.remaining[walker.goal, way[0]] > 0)
