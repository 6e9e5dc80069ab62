"""Turning a scenario into the engine's arrays."""

from functools import lru_cache

import numpy as np

from pedgym.engine.grid import bordered, empty_grid, fold_table, legal_moves, move_offsets, seam_of
from pedgym.engine.moves import HEADINGS, MOVE_COUNTS, STAY
from pedgym.engine.state import EXIT_LETTERS, GROUP, Array, Floats, Layout, fixed
from pedgym.engine.static_field import static_field
from pedgym.errors import ScenarioError
from pedgym.scenario.checks import find_problems
from pedgym.scenario.model import MAX_STEPS, Scenario
from pedgym.scenario.plan import Plan, positions_of

_ENDLESS_STEPS = 2000  # the default limit where the world never empties
_LARGEST_CACHED_MAP = 2**20  # cells


def build_layout(scenario: Scenario, keep_trace: bool) -> Layout:
    """Raises `ScenarioError` if the scenario cannot run: the kernels rely on its checks."""
    if faults := [problem for problem in find_problems(scenario) if problem.severity != "warning"]:
        raise ScenarioError("\n".join(f"{scenario.name or 'scenario'}: {f}" for f in faults))
    plan, rule = Plan(scenario), scenario.rule
    move_count = MOVE_COUNTS[scenario.neighbourhood]
    groups, starts = _groups(plan)
    exit_numbers = (plan.tiles - (ord("A") - 1)) * plan.cells_of(EXIT_LETTERS)
    empty = empty_grid(plan.walls, *scenario.wraps)
    fold = fold_table(scenario.width, scenario.height, *scenario.wraps)
    return Layout(
        moves=tuple(range(move_count)),
        width=scenario.width,
        height=scenario.height,
        stride=scenario.width + 2,
        wrap_x=scenario.wraps[0],
        wrap_y=scenario.wraps[1],
        friction=float(scenario.friction),
        time_gap=_steps(scenario, scenario.time_gap),
        has_inflow=bool(groups["inflow"].any()),
        has_waiting=bool(groups["delay"].any() or groups["pace"].any()),
        keeps_trace=rule.reads_trace() or (keep_trace and rule.traits.has_trace),
        keeps_holdups=rule.keeps_holdups() and bool(plan.exit_sets),
        weighted_conflicts=fixed(rule.traits.weighted_conflicts),
        draws_blocked_moves=fixed(rule.traits.draws_blocked_moves),
        forward_only=rule.traits.forward_only,
        offsets=move_offsets(scenario.width + 2),
        groups=groups,
        placing_order=np.array(plan.placing_order()),
        starts=starts,
        empty=empty,
        legal=bordered(legal_moves(plan.walls, move_count, *scenario.wraps), 0).ravel(),
        exit=bordered(exit_numbers, 0).ravel(),
        fold=fold,
        seam=seam_of(empty, fold),
        static=_static_fields(plan),
    )


def distance_to_exits(scenario: Scenario, exits: str) -> Floats:
    """The static field for some exits, by row and column. Small maps share a read-only array."""
    is_small = scenario.width * scenario.height <= _LARGEST_CACHED_MAP
    return (_distance if is_small else _distance.__wrapped__)(scenario.map, scenario.wrap, exits)


@lru_cache(maxsize=16)
def _distance(rows: tuple[str, ...], wrap: str, exits: str) -> Floats:
    scenario = Scenario.model_validate({"version": 1, "map": rows, "wrap": wrap})
    plan = Plan(scenario)
    distance = static_field(plan.walls, plan.cells_of(exits), *scenario.wraps)
    distance.flags.writeable = False
    return distance


def default_step_limit(scenario: Scenario, layout: Layout) -> int:
    """Several times what the slowest sensible crowd needs."""
    groups = layout.groups
    if layout.has_inflow or not groups["exits"][groups["count"] > 0].all():
        return _ENDLESS_STEPS
    longest_walk = layout.static.max(initial=0, where=np.isfinite(layout.static))
    if groups["heading"].any():
        longest_walk = max(longest_walk, scenario.width + scenario.height)
    slowest = groups["pace"].min(initial=1, where=groups["pace"] > 0)
    queueing = groups["count"].sum() * (10 / max(1 - layout.friction, 0.02) + 3 * layout.time_gap)
    steps = 1000 + groups["delay"].max() + (30 * longest_walk + queueing) / slowest
    return min(int(steps), MAX_STEPS)


def _steps(scenario: Scenario, seconds: float) -> float:
    return round(seconds / scenario.step_seconds, 9)  # 0.6 s / 0.3 s must be 2 steps exactly


def _static_fields(plan: Plan) -> Floats:
    scenario = plan.scenario
    fields = np.empty((len(plan.exit_sets), scenario.height + 2, scenario.width + 2))
    for field, exits in zip(fields, plan.exit_sets, strict=True):
        field[:] = bordered(distance_to_exits(scenario, exits), np.inf, *scenario.wraps)
    return fields.reshape(len(fields), (scenario.height + 2) * (scenario.width + 2))


def _groups(plan: Plan) -> tuple[Array, Array]:
    """The groups' records, and the cells that their ranges point into."""
    scenario = plan.scenario
    records = np.zeros(len(scenario.groups), GROUP)
    lists = [np.zeros(0, np.uint32)]

    def listed(cells: Array) -> tuple[int, int]:
        first = sum(map(len, lists))
        lists.append(cells.astype(np.uint32))
        return first, first + len(cells)

    for record, group in zip(records, scenario.groups, strict=True):
        exits = plan.exits_of(group)
        x, y = positions_of(group).T
        record["heading"] = HEADINGS[group.heading] if group.heading else STAY
        record["field"] = 0 if group.heading else plan.exit_sets.index(exits)
        record["exits"] = sum(2 << EXIT_LETTERS.index(letter) for letter in exits)
        record["first_id"] = records["count"].sum()
        record["count"] = plan.count(group)
        record["given"] = listed((y + 1) * (scenario.width + 2) + x + 1)
        record["start"] = listed(np.flatnonzero(bordered(plan.start_cells(group), False)))
        record["inflow"] = group.inflow
        record["delay"] = [_steps(scenario, seconds) for seconds in group.delay or (0, 0)]
        speed = group.speed or scenario.rule.traits.speed or 0
        pace = np.multiply(speed, scenario.step_seconds / scenario.cell_size)
        record["pace"] = np.minimum(pace, 1)
    return records, np.concatenate(lists)
