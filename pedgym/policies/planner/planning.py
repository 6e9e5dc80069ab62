"""A plan for a whole crowd, by negotiation (PathFinder; McMurchie and Ebeling 1995).

1. Everyone gets the cheapest way, the nearest to an exit first. A clash is allowed, at a price.
2. Whoever clashes plans again, round after round. Clashes get dearer, and so do the places that
   have been disputed, until no clash is left.
3. Then everyone must be out a step sooner, and they negotiate again. This repeats while it works.

Effort is counted in places searched, not in time, so the same start always gives the same plan.
"""

from typing import NamedTuple

import numpy as np

from pedgym.engine.state import Array
from pedgym.jit import inline, kernel
from pedgym.policies.planner.graph import NO_NODE, STEP_COST, Graph
from pedgym.policies.planner.search import (
    Table,
    Terms,
    empty_table,
    find_way,
    note_disputes,
    release,
    reserve,
)

# The price of a clash, in steps. People bound for the same exits do best to queue in the order of
# their distance. Others must first try for their shortest ways, to find out who should yield.
_PRICE_IN_A_QUEUE, _FIRST_PRICE, _PRICE_UNDER_A_DEADLINE = 20.0, 1.0, 6.0
_RISE = 0.1  # in each round
_SHARE_FOR_A_DISPUTE = 0.3
_MOST_FOR_BEING_EARLY = 8.0  # times the price
_MOST_ROUNDS = 1000
_NO_DEADLINE = 2**30


class Effort(NamedTuple):
    """The most places to search: for a plan without clashes, and then for a shorter one."""

    settling: int
    shortening: int = 0
    horizon: int = 0  # the steps to look ahead. 0: as many as the crowd could need


class Plan(NamedTuple):
    ways: Array  # by person and time: the node, and NO_NODE once its way has ended
    has_clashes: bool  # the effort was too small, or no plan exists


def make_plan(graph: Graph, nodes: Array, groups: Array, shut: Array, effort: Effort) -> Plan:
    """For people of those groups on those nodes. The nodes `shut` open after one step."""
    goals = graph.goals[groups]
    distances = graph.remaining[goals, nodes]
    horizon = effort.horizon or int(distances.max()) // STEP_COST + 4 * len(nodes) + 32
    table = empty_table(len(nodes), len(graph.neighbours), horizon)
    table.walkers["goal"], table.ways[:, 0] = goals, nodes
    table.places["taken"][:2, nodes] = table.places["taken"][1, shut] = 1
    order, is_queue = np.argsort(distances, kind="stable"), (goals == goals[0]).all()
    price = _PRICE_IN_A_QUEUE if is_queue else _FIRST_PRICE
    is_settled = _negotiate(graph, table, order, _NO_DEADLINE, price, effort.settling)
    plan = Plan(_ways_in(table), not is_settled)
    if not (is_settled and effort.shortening):
        return plan
    limit = int(table.totals["work"][0]) + effort.shortening
    price, steps = max(price, _PRICE_UNDER_A_DEADLINE), table.walkers["steps"]
    arrivals, can_leave = _first_arrivals(graph, nodes), distances > 0
    while deadline := int(steps[can_leave].max(initial=1)) - 1:
        if np.maximum((deadline - arrivals) // 2 + 1, 0).sum() < can_leave.sum():
            break  # the exits cannot pass so many by then
        table.places["disputes"][: steps.max() + 2] = 0
        if not _negotiate(graph, table, order, deadline, price, limit):
            break
        plan = Plan(_ways_in(table), False)
    return plan


def _first_arrivals(graph: Graph, nodes: Array) -> Array:
    """For each exit cell that can be reached: the steps to it from the nearest of the nodes."""
    steps, reached, count = np.full(len(graph.neighbours), -1), nodes, 0
    while len(reached):
        steps[reached], count = count, count + 1
        reached = np.unique(graph.neighbours[reached])
        reached = reached[(reached != NO_NODE) & (steps[reached] < 0)]
    return steps[graph.is_exit.any(axis=0) & (steps >= 0)]


def _ways_in(table: Table) -> Array:
    steps = table.walkers["steps"]
    times = np.arange(steps.max() + 1)
    return np.where(times <= steps[:, None], table.ways[:, times], NO_NODE)


@kernel
def _negotiate(
    graph: Graph, table: Table, order: Array, deadline: int, price: float, limit: int
) -> bool:
    """Returns whether all ways meet the deadline with no clash, before the work is at its limit."""
    for rounds in range(_MOST_ROUNDS):
        longest, cost = 0, (price + _RISE * rounds) * STEP_COST
        for person in order:
            longest = max(longest, table.walkers[person].steps)
        for person in order:
            steps = table.walkers[person].steps
            if not note_disputes(table, person) and 0 < steps <= deadline:
                continue
            if steps and table.totals[0].work > limit:
                return False
            clash_cost = cost * _readiness_to_yield(steps, longest) if rounds else cost
            terms = Terms(deadline, int(clash_cost), int(cost * _SHARE_FOR_A_DISPUTE))
            release(table, person)
            if not find_way(graph, table, person, terms):
                return False
            reserve(table, person)
        if not table.totals[0].clashes:
            return True
    return False


@inline
def _readiness_to_yield(steps: int, longest: int) -> float:
    """Only the last to leave decides the time, so a clash costs more for someone who is early."""
    return min(longest * longest / (steps * steps), _MOST_FOR_BEING_EARLY)
