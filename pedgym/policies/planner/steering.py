"""Steering one world by plans, from what any policy may see of it."""

from functools import lru_cache

import numpy as np

from pedgym.engine.moves import STAY
from pedgym.engine.state import Array
from pedgym.errors import PolicyError
from pedgym.policies.planner.graph import NO_NODE, Conventions, Graph, graph_of
from pedgym.policies.planner.planning import Effort, make_plan
from pedgym.policies.seen import SeenWorld
from pedgym.scenario import Scenario
from pedgym.scenario.arrays.fields import legal_with
from pedgym.scenario.arrays.layout import build_layout
from pedgym.scenario.plan import Plan, is_evacuation
from pedgym.sim.view import WorldView

MOST_PEOPLE, MOST_CELLS = 1200, 20_000

# A short plan is quick to make, and only its first half is followed.
_SHORT = Effort(settling=2_000_000, horizon=20)
SHORT_STEPS = _SHORT.horizon // 2
_STEPS_BETWEEN_WHOLE_PLANS = 20
_WORK_FOR_A_PERSON, _LEAST_WORK = 40_000, 3_000_000  # on shortening a whole plan
_PATIENCE = 12  # settling it may take this many times as much
_LANES = Conventions(left_side=12)  # where streams meet, lanes lead to shorter plans


def require_plannable(scenario: Scenario) -> None:
    plan, groups = Plan(scenario), scenario.groups
    people, cells = sum(map(plan.count, groups)), int((~plan.walls).sum())
    has_headings = any(group.heading for group in groups) or not is_evacuation(scenario)
    has_speeds = scenario.rule.traits.speed or any(group.speed or group.delay for group in groups)
    is_slowed = scenario.areas or any(event.smoke for event in scenario.events)
    reasons = [
        (scenario.floors, "it has floors, and people are slow on stairways"),
        (any(group.has_newcomers for group in groups), "it has an inflow or arrivals"),
        (any(group.finds_its_way for group in groups), "people with knows or sight choose exits"),
        (has_headings, "people follow a heading, and it plans ways to exits"),
        (getattr(scenario.rule, "hesitation", 0), "people hesitate at random"),
        (scenario.time_gap, "the time gap keeps cells shut for a random time"),
        (has_speeds, "with speeds or delays, people cannot move in every step"),
        (is_slowed, "on slow floor or in smoke, people cannot move in every step"),
        (people > MOST_PEOPLE, f"it has {people:,} people, and the limit is {MOST_PEOPLE:,}"),
        (cells > MOST_CELLS, f"it has {cells:,} floor cells, and the limit is {MOST_CELLS:,}"),
    ]
    for holds, reason in reasons:
        if holds:
            raise PolicyError(f"planner cannot plan {scenario.name or 'the scenario'}: {reason}.")


class Steering:
    """Follows a plan for as long as the world does, and then makes another.

    A whole plan leads everyone out. Where the world keeps departing from it, or none is found,
    short plans take its place. With `conventions` it is a teacher, and makes only short plans.
    """

    def __init__(self, conventions: Conventions | None = None) -> None:
        self._conventions, self._step = conventions, 0
        self._setting: tuple[Scenario, str] | None = None  # the map, and what is closed on it
        self._ids, self._ways = np.zeros(0, np.int64), np.zeros((0, 0), np.int32)
        self._whole_plan_at = 0.0  # the first step in which it may make another

    def moves(self, world: SeenWorld | WorldView, masks: Array) -> Array:
        """The next move of each of `world.ids`, given their action masks. No two moves conflict."""
        ids, (x, y), setting = world.ids, world.positions.T, (world.scenario, world.closed)
        if setting != self._setting or world.steps < self._step or not world.steps:
            self._ways, self._whole_plan_at = self._ways[:, :0], np.inf if self._conventions else 0
        graph = _graph(*setting, self._conventions)
        nodes = graph.nodes[y, x]
        targets = graph.neighbours[nodes]
        ways = self._ways[np.isin(self._ids, ids), world.steps - self._step :]
        if not _leads_on(ways, nodes):
            ways = self._plan(graph, world, nodes, np.setdiff1d(targets[~masks], [NO_NODE, *nodes]))
        self._ids, self._ways, self._step, self._setting = ids, ways, world.steps, setting
        is_wanted = (targets == ways[:, 1:2]) & masks
        movers = np.flatnonzero(is_wanted.any(axis=1))
        movers = movers[np.unique(ways[movers, 1], return_index=True)[1]]  # one for each target
        moves = np.full(len(ids), STAY)
        moves[movers] = is_wanted[movers].argmax(axis=1)
        return moves

    def _plan(self, graph: Graph, world: SeenWorld | WorldView, nodes: Array, shut: Array) -> Array:
        if world.steps >= self._whole_plan_at:
            work = max(_LEAST_WORK, _WORK_FOR_A_PERSON * len(nodes))
            plan = make_plan(graph, nodes, world.groups, shut, Effort(_PATIENCE * work, work))
            if not plan.has_clashes:
                self._whole_plan_at = world.steps + _STEPS_BETWEEN_WHOLE_PLANS
                return plan.ways
            self._whole_plan_at = np.inf
        return make_plan(graph, nodes, world.groups, shut, _SHORT).ways[:, : SHORT_STEPS + 1]


def _leads_on(ways: Array, nodes: Array) -> bool:
    """Whether everyone is where its way says, and that has another step."""
    if len(ways) != len(nodes) or ways.shape[1] < 2:
        return False
    return bool((ways[:, 0] == nodes).all() and (ways[:, 1] != NO_NODE).all())


@lru_cache(64)
def _graph(scenario: Scenario, closed: str, conventions: Conventions | None) -> Graph:
    require_plannable(scenario)
    layout = build_layout(scenario, keep_trace=False)
    usual = _LANES if len(set(layout.groups["field"].tolist())) > 1 else Conventions()
    return graph_of(layout, legal_with(Plan(scenario), closed), conventions or usual)
