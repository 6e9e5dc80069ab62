"""A plan for a whole crowd, by large neighbourhood search (MAPF-LNS2; Li et al. 2022).

1. Everyone gets the cheapest way, the nearest to an exit first. A clash costs much, but is allowed.
2. While clashes remain, a few people round one of them plan again.
3. Then a few round someone late plan again, with no clashes, to lower the sum of cost⁴.

Effort is counted in places searched, not in time, so the same start always gives the same plan.
"""

from typing import NamedTuple

import numpy as np

from pedgym.engine.draws import branch
from pedgym.engine.jit import inline, kernel
from pedgym.engine.state import Array
from pedgym.policies.planner.graph import NO_NODE, STEP_COST, Graph
from pedgym.policies.planner.search import (
    FORBIDDEN,
    WALKER,
    Table,
    clashes_at,
    empty_table,
    find_way,
    price,
    release,
    reserve,
)

_TRIES = 60  # to find people near a place


class Effort(NamedTuple):
    """The most places to search: for removing the clashes, and then for leaving sooner."""

    repairing: int = 100_000_000
    improving: int = 4_000_000
    horizon: int = 0  # the steps to look ahead. 0: as many as the crowd could need
    clash: int = 20
    size: int = 6
    size2: int = 6
    growth: int = 20
    late: int = 4
    s1: float = 0.4
    s2: float = 0.4
    tighten: int = 0
    h2: int = 48
    fade: float = 0.0
    d0: float = 3.0
    d1: float = 0.04
    sweeps: int = 0
    history: int = 48
    every: int = 0
    power: float = 2.0
    c0: float = 0.5
    c1: float = 0.04
    first: int = 1
    slack: float = 0.0


class Plan(NamedTuple):
    ways: Array  # by person and time: the node, and NO_NODE once its way has ended
    clashes: int  # 0, unless the effort was too small
    work: int


class _Team(NamedTuple):
    """The few who plan again, and their ways so far."""

    people: Array
    walkers: Array
    ways: Array


def make_plan(graph: Graph, nodes: Array, groups: Array, effort: Effort, kept: Array | None = None) -> Plan:
    """For people of those groups on those nodes.

    `kept` is like `Plan.ways`. Those whose row in it leads from their node to an exit start with it.
    """
    goals = graph.goals[groups]
    distances = graph.remaining[goals, nodes]
    horizon = effort.horizon or int(distances.max()) // STEP_COST + 4 * len(nodes) + 32
    table = empty_table(len(nodes), len(graph.neighbours), horizon)
    table.walkers["goal"], table.ways[:, 0] = goals, nodes
    if kept is not None:
        kept = kept[:, : horizon + 1]
        steps = (kept != NO_NODE).sum(axis=1) - 1
        fits = (kept[:, 0] == nodes) & graph.is_exit[goals, kept[np.arange(len(kept)), steps]]
        table.walkers["steps"][fits], table.ways[fits, : kept.shape[1]] = steps[fits], kept[fits]
    size = min(max(effort.size, effort.size2), len(nodes))
    team = _Team(np.zeros(size, np.int64), np.zeros(size, WALKER), table.ways[:size].copy())
    order = np.argsort(distances, kind="stable")
    totals = table.totals[0]
    totals["deadline"], totals["toll"] = 2**30, effort.history
    _begin(graph, table)
    _negotiate(graph, table, order, effort, effort.repairing, effort.c0, effort.c1, effort.s1)
    totals["toll"] = 0
    _polish(graph, table, team, effort)
    plan = _plan_in(table)
    limit = totals["work"] + effort.tighten
    while totals["work"] < limit:
        totals["deadline"], totals["toll"] = plan.ways.shape[1] - 2, effort.h2
        if effort.fade < 1:
            h = table.places["history"][: plan.ways.shape[1] + 2]
            h[:] = h * effort.fade
        if not _negotiate(graph, table, order, effort, int(limit - totals["work"]), effort.d0, effort.d1, effort.s2):
            break
        plan = _plan_in(table)
    return plan._replace(work=int(totals["work"]))


def _plan_in(table: Table) -> Plan:
    steps, totals = table.walkers["steps"], table.totals[0]
    times = np.arange(steps.max() + 1)
    ways = np.where(times <= steps[:, None], table.ways[:, times], NO_NODE)
    return Plan(ways, int(totals["clashes"]), int(totals["work"]))


@kernel
def _negotiate(graph: Graph, table: Table, order: Array, effort: Effort, budget: int, c0: float, c1: float, share: float) -> bool:
    totals = table.totals[0]
    limit, sweep = totals.work + budget, 0
    while totals.work < limit:
        top = 0
        for person in order:
            top = max(top, table.walkers[person].cost)
        for person in order:
            hit = not 0 < table.walkers[person].steps <= totals.deadline
            for time in range(1, table.walkers[person].steps + 1):
                if clashes_at(table, person, time):
                    hit = True
                    table.places[time, table.ways[person, time]].history += 1
            if hit:
                ratio = (top / table.walkers[person].cost) ** effort.power if sweep else 1.0
                totals.toll = int(STEP_COST * (c0 + c1 * sweep) * share)
                if not _reroute(graph, table, person, int(min(ratio, 8) * STEP_COST * (c0 + c1 * sweep)), 2**31-1):
                    return False
        sweep += 1
        if not totals.clashes:
            return True
    return False


@kernel
def _begin(graph: Graph, table: Table) -> None:
    for person in range(len(table.walkers)):
        price(graph, table, person)
        reserve(table, person)


@kernel
def _polish(graph: Graph, table: Table, team: _Team, effort: Effort) -> None:
    totals = table.totals[0]
    limit = totals.work + effort.improving
    while totals.work < limit and not _is_unhindered(graph, table):
        size = _gather_round_latecomer(graph, table, team.people[: effort.size2], effort.late)
        _improve(graph, table, team, size, effort.first, effort.slack * (limit - totals.work) / effort.improving)


@inline
def _reroute(graph: Graph, table: Table, person: int, clash_cost: int, dearest: int) -> bool:
    release(table, person)
    is_found = find_way(graph, table, person, clash_cost, dearest)
    reserve(table, person)
    return is_found


@inline
def _repair(graph: Graph, table: Table, team: _Team, size: int, clash_cost: int) -> None:
    """Keep the team's new ways if they have no more clashes than the old."""
    before = table.totals[0].clashes
    _withdraw(table, team, size, 0)
    for person in team.people[:size]:
        _reroute(graph, table, person, clash_cost, FORBIDDEN)
        if table.totals[0].clashes > before:
            _restore(table, team, size)
            return


@inline
def _improve(graph: Graph, table: Table, team: _Team, size: int, first: int, slack: float) -> None:
    """Keep the team's new ways if they clash with nobody, and are no worse than the old."""
    allowance = slack * _loss(table.walkers[team.people[0]].cost)  # what the team may lose to its hindrances
    for person in team.people[:size]:
        allowance += _loss(table.walkers[person].cost) - _loss(_least_cost(graph, table, person))
    _withdraw(table, team, size, first)
    for person in team.people[:size]:
        allowance += _loss(_least_cost(graph, table, person))
        dearest = int(np.sqrt(np.sqrt(max(allowance, 0.0))) + 1e-6)
        if not _reroute(graph, table, person, FORBIDDEN, dearest):
            _restore(table, team, size)
            return
        allowance -= _loss(table.walkers[person].cost)


@inline
def _loss(cost: int) -> float:
    """The fourth power makes the last to leave count most, and still rewards the others."""
    square = np.float64(cost) * cost
    return square * square


@inline
def _least_cost(graph: Graph, table: Table, person: int) -> int:
    return graph.remaining[table.walkers[person].goal, table.ways[person, 0]]


@inline
def _is_unhindered(graph: Graph, table: Table) -> bool:
    """Whether the last to leave loses nothing to the others, so that no plan is better."""
    dearest = least = 0
    for person in range(len(table.walkers)):
        dearest = max(dearest, table.walkers[person].cost)
        least = max(least, _least_cost(graph, table, person))
    return dearest == least


@inline
def _withdraw(table: Table, team: _Team, size: int, first: int) -> None:
    """Put the team in a random order, remember its ways, and leave only their starts reserved."""
    for k in range(size):
        other = k + _draw(table, size - k) * (k >= first)
        team.people[k], team.people[other] = team.people[other], team.people[k]
        person = team.people[k]
        release(table, person)
        team.walkers[k] = table.walkers[person]
        _copy(table.ways[person], team.ways[k], team.walkers[k].steps)
        table.walkers[person].steps = 0
        reserve(table, person)


@inline
def _restore(table: Table, team: _Team, size: int) -> None:
    for k in range(size):
        person = team.people[k]
        release(table, person)
        table.walkers[person] = team.walkers[k]
        _copy(team.ways[k], table.ways[person], team.walkers[k].steps)
        reserve(table, person)


@inline
def _copy(source: Array, target: Array, steps: int) -> None:
    for time in range(steps + 1):
        target[time] = source[time]


@inline
def _gather_at_clash(graph: Graph, table: Table, people: Array) -> int:
    """List someone who clashes, people near that clash, and one at random. Returns how many."""
    person, time = _some_clash(table)
    people[0], size = person, 1
    for tries in range(_TRIES):
        node = table.ways[person, time]
        for _ in range(tries // 6):
            target = graph.neighbours[node, _draw(table, graph.neighbours.shape[1])]
            node = node if target == NO_NODE else target
        size = _add_user(table, people[:-1], size, time + _draw(table, 3) - 1, node)
    return _add(people, size, _draw(table, len(table.walkers)))


@inline
def _some_clash(table: Table) -> tuple[int, int]:
    """A person and a time."""
    count = len(table.walkers)
    first = _draw(table, count)
    for k in range(count):
        person = (first + k) % count
        times = table.walkers[person].steps + 1
        shift = _draw(table, times)
        for time in range(shift, shift + times):
            if clashes_at(table, person, time - times * (time >= times)):
                return person, time % times
    return first, 0


@inline
def _gather_round_latecomer(graph: Graph, table: Table, people: Array, late: int) -> int:
    """List someone late, and people who would be in its way if it went sooner. Returns how many."""
    person = _draw(table, len(table.walkers))
    for _ in range(_draw(table, len(table.walkers) * 4 // late + 1)):
        other = _draw(table, len(table.walkers))
        person = other if table.walkers[other].cost > table.walkers[person].cost else person
    walker = table.walkers[person]
    people[0], size, time, node = person, 1, 0, NO_NODE
    for tries in range(_TRIES):
        if tries % 6 == 0 or graph.is_exit[walker.goal, node] or time >= walker.steps:
            time = _draw(table, walker.steps)
            node = table.ways[person, time]
        target = graph.moves[walker.goal, node, _draw(table, 3) // 2].target
        node, time = node if target == NO_NODE else target, time + 1
        size = _add_user(table, people, size, time + _draw(table, 3) - 1, node)
    return size


@inline
def _add_user(table: Table, people: Array, size: int, time: int, node: int) -> int:
    """Add whoever is on the node at that time, if anyone."""
    user = table.places[max(time, 0), node].user
    is_there = 0 <= time <= table.walkers[user].steps and table.ways[user, time] == node
    return _add(people, size, user) if is_there else size


@inline
def _add(people: Array, size: int, person: int) -> int:
    """Add to the first `size`, if it is not among them and there is room. Returns the new size."""
    if size >= len(people):
        return size
    for k in range(size):
        if people[k] == person:
            return size
    people[size] = person
    return size + 1


@inline
def _draw(table: Table, count: int) -> int:
    """A whole number below `count`."""
    table.totals[0].draws += 1
    return np.int64(branch(np.uint64(0), table.totals[0].draws) >> np.uint64(33)) * count >> 31
