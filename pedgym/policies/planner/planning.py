"""A plan for a whole crowd, by negotiation (PathFinder; McMurchie and Ebeling 1995).

1. Everyone gets the cheapest way, the nearest to an exit first. A clash is allowed, at a price.
2. Whoever clashes plans again, round after round. Clashes get dearer, and so do the places that
   have been disputed, until no clash is left.
3. Then everyone must be out a step sooner, and they negotiate again. This repeats while it works.
4. If all are bound for the same exits, it starts over a few times, in a slightly different order.

Effort is counted in places searched, not in time, so the same start always gives the same plan.
"""

from functools import cached_property
from itertools import cycle
from typing import Any, NamedTuple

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

# The price of a clash in steps: at first, and under a deadline. Streams that meet must first try
# for their shortest ways, to find out who should yield. One crowd does best to queue by distance.
_PRICES_FOR_STREAMS = 1.0, 6.0
_PRICES_FOR_A_QUEUE = (20.0, 20.0), (20.0, 1.0)  # in turn
_WORK_FOR_QUEUES, _WORK_FOR_A_DEADLINE = 2.0, 0.2  # as shares of `Effort.shortening`
_SHUFFLE = 3 * STEP_COST  # how much nearer someone may be and yet come later in another queue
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
    planning = _Planning(graph, nodes, graph.goals[groups], shut, effort.horizon)
    if (planning.goals != planning.goals[0]).any():
        planning.attempt(0, _PRICES_FOR_STREAMS, effort, effort.shortening)
        return planning.best
    budget, luck = int(_WORK_FOR_QUEUES * effort.shortening), np.random.RandomState(0)
    for turn, prices in enumerate(cycle(_PRICES_FOR_A_QUEUE)):
        shuffle = luck.randint(_SHUFFLE, size=len(nodes)) * (turn > 0)
        budget -= planning.attempt(
            shuffle, prices, effort, _WORK_FOR_A_DEADLINE * effort.shortening
        )
        if budget <= 0 or planning.best.has_clashes or not planning.may_be_shortened():
            break
        effort = effort._replace(settling=budget)
    return planning.best


class _Planning:
    """One start, and the best plan for it so far."""

    def __init__(self, graph: Graph, nodes: Array, goals: Array, shut: Array, horizon: int) -> None:
        self._graph, self._nodes, self.goals, self._shut = graph, nodes, goals, shut
        self._distances = graph.remaining[goals, nodes]  # 0 for someone who is trapped
        self._horizon = horizon or int(self._distances.max()) // STEP_COST + 4 * len(nodes) + 32
        self.best, self._steps = Plan(np.zeros((0, 0)), True), _NO_DEADLINE

    def attempt(
        self, shuffle: Any, prices: tuple[float, float], effort: Effort, most: float
    ) -> int:
        """With at `most` so much work for one deadline. Returns the work done."""
        table = empty_table(len(self._nodes), len(self._graph.neighbours), self._horizon)
        table.walkers["goal"], table.ways[:, 0] = self.goals, self._nodes
        table.places["taken"][:2, self._nodes] = table.places["taken"][1, self._shut] = 1
        order, work = np.argsort(self._distances + shuffle, kind="stable"), table.totals["work"]
        is_settled = _negotiate(self._graph, table, order, _NO_DEADLINE, prices[0], effort.settling)
        if is_settled or self.best.has_clashes:  # which it has before the first attempt
            self._keep(table, is_settled)
        end = work[0] + effort.shortening
        while is_settled and work[0] < end and self.may_be_shortened():
            table.places["disputes"][: table.walkers["steps"].max() + 2] = 0
            limit = int(min(work[0] + most, end))
            if is_settled := _negotiate(
                self._graph, table, order, self._steps - 1, prices[1], limit
            ):
                self._keep(table, True)
        return int(work[0])

    def may_be_shortened(self) -> bool:
        """Whether the exits could pass everyone a step sooner, one in two steps for each cell."""
        walks, arrivals = self._unhindered
        times = np.arange(1, self._steps + 1)[:, None]
        slots = np.maximum((self._steps - 1 - np.maximum(arrivals, times)) // 2 + 1, 0)
        return self._steps > 1 and bool(((walks >= times).sum(axis=1) <= slots.sum(axis=1)).all())

    @cached_property
    def _unhindered(self) -> tuple[Array, Array]:
        """The steps that each person needs alone, and after which each exit cell can be reached."""
        moves = self._graph.moves[self.goals, self._nodes]
        walks = 1 + moves["steps"].min(axis=1, where=moves["target"] != NO_NODE, initial=2**30)
        return walks[self._distances > 0], _first_arrivals(self._graph, self._nodes)

    def _keep(self, table: Table, is_settled: bool) -> None:
        steps = table.walkers["steps"]
        if (last := int(steps[self._distances > 0].max(initial=0))) < self._steps:
            times = np.arange(steps.max() + 1)
            ways = np.where(times <= steps[:, None], table.ways[:, times], NO_NODE)
            self.best, self._steps = Plan(ways, not is_settled), last


def _first_arrivals(graph: Graph, nodes: Array) -> Array:
    """For each exit cell that can be reached: the steps to it from the nearest of the nodes."""
    steps, reached, count = np.full(len(graph.neighbours), -1), nodes, 0
    while len(reached):
        steps[reached], count = count, count + 1
        reached = np.unique(graph.neighbours[reached])
        reached = reached[(reached != NO_NODE) & (steps[reached] < 0)]
    return steps[graph.is_exit.any(axis=0) & (steps >= 0)]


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
