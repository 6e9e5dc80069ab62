"""Turning a scenario into the engine's arrays."""

from functools import lru_cache

import numpy as np

from pedgym.engine.cells import bordered, cell_at
from pedgym.engine.features.slowing import speed_in_smoke
from pedgym.engine.grid import empty_grid, fold_table, move_offsets, seam_of
from pedgym.engine.moves import HEADINGS, MOVE_COUNTS, STAY
from pedgym.engine.state import (
    EXIT_LETTERS,
    GROUP,
    KIND,
    NO_ROUTE,
    SMOKE,
    Array,
    Layout,
    fixed,
)
from pedgym.errors import ScenarioError
from pedgym.rules.base import chance_per_step
from pedgym.scenario.arrays.features import bits_of, build_features
from pedgym.scenario.arrays.fields import legal_with, static_fields
from pedgym.scenario.arrays.sight import sight_in_cells
from pedgym.scenario.checks.basics import find_problems
from pedgym.scenario.model import MAX_STEPS, Scenario
from pedgym.scenario.plan import Plan, is_evacuation
from pedgym.scenario.timing import LogNormal, delay_bounds

_ENDLESS_STEPS = 2000  # the default limit where the world never empties, after its last event
_QUANTILES = 2049


def build_layout(scenario: Scenario, keep_trace: bool) -> Layout:
    """Raises `ScenarioError` if the scenario cannot run: the kernels rely on its checks."""
    if faults := [problem for problem in find_problems(scenario) if problem.severity != "warning"]:
        raise ScenarioError("\n".join(f"{scenario.name or 'scenario'}: {f}" for f in faults))
    plan, rule = Plan(scenario), scenario.rule
    move_count = MOVE_COUNTS[scenario.neighbourhood]
    exit_numbers = (plan.tiles - (ord("A") - 1)) * plan.cells_of(plan.exit_letters)
    empty = empty_grid(plan.walls, *scenario.wraps)
    fold = fold_table(scenario.width, scenario.height, *scenario.wraps)
    is_slowed = plan.may_trade or plan.areas or any(event.smoke for event in scenario.events)
    friction, time_gap, exit_gap = _friction_and_gaps(scenario)
    static, fields = static_fields(plan)
    groups, starts = _groups(plan, len(static))
    return Layout(
        moves=tuple(range(move_count)),
        width=scenario.width,
        height=scenario.height,
        stride=scenario.width + 2,
        wrap_x=scenario.wraps[0],
        wrap_y=scenario.wraps[1],
        steps_per_second=scenario.in_steps(1),
        friction=friction,
        time_gap=time_gap,
        exit_gap=exit_gap,
        has_inflow=any(group.has_newcomers for group in scenario.groups),
        has_waiting=bool(groups["delay"].any() or groups["pace"].any() or is_slowed),
        has_doors=plan.has_doors,
        routes=len(plan.routes),
        keeps_trace=rule.reads_trace() or (keep_trace and rule.traits.has_trace),
        keeps_holdups=rule.keeps_holdups(bool(plan.areas)) and bool(plan.exit_sets),
        keeps_pressure=rule.traits.has_pressure and bool(plan.exit_sets),
        weighted_conflicts=fixed(rule.traits.weighted_conflicts),
        draws_blocked_moves=fixed(rule.traits.draws_blocked_moves),
        forward_only=rule.traits.forward_only,
        offsets=move_offsets(scenario.width + 2),
        groups=groups,
        kinds=_kinds(plan, groups),
        delays=_delays(scenario),
        can_enter=np.array(
            [
                [g.has_newcomers and plan.can_enter(g, shut) for g in scenario.groups]
                for shut in plan.door_states
            ]
        ),
        placing_order=np.array(plan.placing_order()),
        starts=starts,
        empty=empty,
        legal_by_doors=np.array([legal_with(plan, closed) for closed in plan.door_states]),
        exit=bordered(exit_numbers, 0).ravel(),
        fold=fold,
        seam=seam_of(empty, fold),
        static=static,
        fields=fields,
        features=build_features(plan, static),
    )


def _friction_and_gaps(scenario: Scenario) -> tuple[float, float, float]:
    """See `Layout`. Under a fitted rule they make up for a step that is not the rule's own.

    Beyond its gap, a cell is out of use for the step in which it is left, and an exit for two.
    """
    traits, step, gap = scenario.rule.traits, scenario.step_seconds, scenario.time_gap
    if not traits.is_fitted or step == traits.step_seconds:
        return float(scenario.friction), scenario.in_steps(gap), scenario.in_steps(gap)
    shorter = traits.step_seconds - step
    return (
        chance_per_step(scenario.friction, traits.step_seconds, step),
        scenario.in_steps(max(gap + shorter, 0)),
        scenario.in_steps(max(gap + 2 * shorter, 0)),
    )


def default_step_limit(scenario: Scenario, layout: Layout) -> int:
    """Several times what the slowest sensible crowd needs."""
    groups = layout.groups
    last_event = max((scenario.in_steps(event.window[1]) for event in scenario.events), default=0)
    last_event = max(last_event, groups["arrive_at"].max())
    if not is_evacuation(scenario):
        return min(_ENDLESS_STEPS + int(last_event), MAX_STEPS)
    sources = groups["inflow"] @ (groups["start"][:, 1] - groups["start"][:, 0])
    people = (groups["count"] + groups["arrivals"]).sum() + min(
        sources * last_event, layout.empty.size
    )
    longest_walk = layout.static.max(initial=0, where=np.isfinite(layout.static))
    if groups["heading"].any():
        longest_walk = max(longest_walk, scenario.width + scenario.height)
    slowest = groups["pace"].min(initial=1, where=groups["pace"] > 0)
    queueing = people * (10 / max(1 - layout.friction, 0.02) + 3 * layout.time_gap)
    walking = (30 * longest_walk + queueing) / slowest * _slowest_floor(layout) ** 0.5
    waves = 1 + groups["arrivals"] // np.maximum(groups["start"][:, 1] - groups["start"][:, 0], 1)
    steps = 1000 + (groups["delay"][:, 1] * waves).max() + last_event + walking
    return min(int(steps), MAX_STEPS)


def _slowest_floor(layout: Layout) -> float:
    """How many times as long the worst floor and the thickest smoke can make a move."""
    if not layout.features:
        return 1.0
    events = layout.features.events
    thickest = events["extinction"].max(initial=0, where=events["action"] == SMOKE)
    return float(layout.features.slowness.max()) / speed_in_smoke(thickest)


def _delays(scenario: Scenario) -> Array:
    """See `Layout.delays`. They are rounded, since `exp` differs in its last digit by platform."""
    skewed = {
        g: one.delay for g, one in enumerate(scenario.groups) if isinstance(one.delay, LogNormal)
    }
    table = np.zeros((len(scenario.groups), _QUANTILES * bool(skewed)))
    for g, delay in skewed.items():
        table[g] = _quantiles(delay) / scenario.step_seconds
    return table


@lru_cache(64)
def _quantiles(delay: LogNormal) -> Array:
    return np.round(delay.quantiles(_QUANTILES), 5)


def _kinds(plan: Plan, groups: Array) -> Array:
    """See `KIND`."""
    signed = EXIT_LETTERS if plan.scenario.has_goals else ""
    routes = [*map(plan.route_of, plan.scenario.groups), *signed]
    kinds = np.zeros(len(routes), KIND)
    kinds["route"] = [plan.routes.index(one) if one in plan.routes else NO_ROUTE for one in routes]
    kinds["heading"][: len(groups)] = groups["heading"]
    if not plan.has_doors:
        kinds["route"][kinds["heading"] != STAY] = NO_ROUTE
    kinds["goal"] = np.where(
        kinds["heading"], NO_ROUTE + kinds["heading"].astype(int), kinds["route"]
    )
    return kinds


def _groups(plan: Plan, fields: int) -> tuple[Array, Array]:
    """The groups' records, and the cells that their ranges point into."""
    scenario = plan.scenario
    records = np.zeros(len(scenario.groups), GROUP)
    headings = sorted({group.heading for group in scenario.groups if group.heading})
    lists = [np.zeros(0, np.uint32)]

    def listed(cells: Array) -> tuple[int, int]:
        first = sum(map(len, lists))
        lists.append(cells.astype(np.uint32))
        return first, first + len(cells)

    for record, group in zip(records, scenario.groups, strict=True):
        exits = plan.exits_of(group)
        x, y = plan.positions(group).T
        record["heading"] = HEADINGS[group.heading] if group.heading else STAY
        beyond = fields + headings.index(group.heading) if group.heading else 0
        record["field"] = beyond if group.heading else plan.routes.index(plan.route_of(group))
        record["compliance"] = group.compliance
        record["exits"] = bits_of(exits) << 1
        record["knows"] = bits_of(exits if group.knows is None else group.knows) << 1
        record["searches"], record["sight"] = group.finds_its_way, sight_in_cells(scenario, group)
        record["first_id"] = records["count"].sum()
        record["count"] = plan.count(group)
        record["given"] = listed(cell_at(scenario.width, x, y))
        record["start"] = listed(np.flatnonzero(bordered(plan.start_cells(group), False)))
        record["inflow"] = group.inflow
        if group.arrivals:
            record["arrivals"] = group.arrivals.count
            record["arrive_at"] = [scenario.in_steps(seconds) for seconds in group.arrivals.at]
        record["delay"] = [scenario.in_steps(seconds) for seconds in delay_bounds(group.delay)]
        speed = group.speed or scenario.rule.traits.speed or 0
        pace = np.multiply(speed, scenario.step_seconds / scenario.cell_size)
        record["pace"] = np.minimum(pace, 1)
    return records, np.concatenate(lists)
