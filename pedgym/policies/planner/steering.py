"""Steering one world by plans, from what any policy may see of it."""

from functools import lru_cache

import numpy as np

from pedgym.engine.moves import STAY
from pedgym.engine.state import Array
from pedgym.policies.planner.graph import NO_NODE, Conventions, Graph, graph_of
from pedgym.policies.planner.planning import Effort, Plan, make_plan
from pedgym.scenario import Scenario
from pedgym.scenario.arrays.fields import legal_with
from pedgym.scenario.arrays.layout import build_layout
from pedgym.scenario.plan import Plan as MapPlan
from pedgym.scenario.plan import is_evacuation
from pedgym.sim.worlds import WorldView

MOST_PEOPLE, MOST_CELLS = 1200, 20_000

# A short plan is quick to make, and only its first half is followed.
_SHORT = Effort(settling=2_000_000, horizon=20)
SHORT_STEPS = _SHORT.horizon // 2
_STEPS_BETWEEN_WHOLE_PLANS = 20
_WORK_FOR_A_PERSON, _LEAST_WORK = 40_000, 3_000_000  # on shortening a whole plan
_PATIENCE = 12  # settling it may take this many times as much
_LANES = Conventions(left_side=12)  # where streams meet, they halve the work of negotiating


def why_no_plan(scenario: Scenario) -> str | None:
    """The reason why the planner cannot steer a scenario, if there is one."""
    plan, groups = MapPlan(scenario), scenario.groups
    people, cells = sum(map(plan.count, groups)), int((~plan.walls).sum())
    has_speeds = scenario.rule.traits.speed or any(group.speed or group.delay for group in groups)
    reasons = {
        "people keep flowing in, and it plans for those who are there": any(
            group.inflow for group in groups
        ),
        "some people follow a heading, and it plans ways to exits": any(
            group.heading for group in groups
        )
        or not is_evacuation(scenario),
        "people hesitate at random": getattr(scenario.rule, "hesitation", 0),
        "a time gap keeps cells shut for a random time": scenario.time_gap,
        "it needs everyone able to move in every step, and here are speeds or delays": has_speeds,
        "it needs everyone able to move in every step, and here is slow floor or smoke": (
            scenario.areas or any(event.smoke for event in scenario.events)
        ),
        f"it plans for up to {MOST_PEOPLE:,} people, and here are {people:,}": people > MOST_PEOPLE,
        f"it plans on up to {MOST_CELLS:,} cells, and here are {cells:,}": cells > MOST_CELLS,
    }
    return next((reason for reason, holds in reasons.items() if holds), None)


class Steering:
    """Follows a plan for as long as the world does, and then makes another.

    A whole plan leads everyone out. Where the world keeps departing from it, or none is found,
    short plans take its place. With `conventions` it is a teacher, and makes only short plans.
    """

    def __init__(self, conventions: Conventions | None = None) -> None:
        self._conventions, self._closed = conventions, ""
        self._ids, self._ways = np.zeros(0, np.int64), np.zeros((0, 0), np.int32)
        self._wait = np.inf if conventions else 0  # steps until it may make a whole plan

    def moves(self, world: WorldView, masks: Array) -> Array:
        """The next move of each of `world.ids`, given their action masks. No two moves conflict."""
        ids, groups, (x, y) = world.ids, world.groups, world.positions.T
        if world.closed != self._closed:
            self._closed, self._ways, self._wait = world.closed, self._ways[:, :0], 0
        graph = _graph(world.scenario, self._closed, self._conventions)
        nodes, ways = graph.nodes[y, x], self._ways[np.isin(self._ids, ids)]
        targets = graph.neighbours[nodes]
        if not _leads_on(ways, nodes):
            shut = np.setdiff1d(targets[~masks], [NO_NODE, *nodes])
            ways = self._plan(graph, nodes, groups, shut).ways
        self._ids, self._ways, self._wait = ids, ways[:, 1:], self._wait - 1
        is_wanted = (targets == ways[:, 1:2]) & masks
        movers = np.flatnonzero(is_wanted.any(axis=1))
        movers = movers[np.unique(ways[movers, 1], return_index=True)[1]]  # one for each target
        moves = np.full(len(ids), STAY)
        moves[movers] = is_wanted[movers].argmax(axis=1)
        return moves

    def _plan(self, graph: Graph, nodes: Array, groups: Array, shut: Array) -> Plan:
        if self._wait <= 0:
            work = max(_LEAST_WORK, _WORK_FOR_A_PERSON * len(nodes))
            plan = make_plan(graph, nodes, groups, shut, Effort(_PATIENCE * work, work))
            self._wait = np.inf if plan.has_clashes else _STEPS_BETWEEN_WHOLE_PLANS
            if not plan.has_clashes:
                return plan
        plan = make_plan(graph, nodes, groups, shut, _SHORT)
        return plan._replace(ways=plan.ways[:, : SHORT_STEPS + 1])


def _leads_on(ways: Array, nodes: Array) -> bool:
    """Whether everyone is where its way says, and that has another step."""
    if len(ways) != len(nodes) or ways.shape[1] < 2:
        return False
    return bool((ways[:, 0] == nodes).all() and (ways[:, 1] != NO_NODE).all())


@lru_cache(64)
def _graph(scenario: Scenario, closed: str, conventions: Conventions | None) -> Graph:
    layout = build_layout(scenario, keep_trace=False)
    usual = _LANES if len(set(layout.groups["field"].tolist())) > 1 else Conventions()
    return graph_of(layout, legal_with(MapPlan(scenario), closed), conventions or usual)
