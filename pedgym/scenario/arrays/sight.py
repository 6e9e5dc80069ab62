"""The engine's arrays for people with `sight`."""

import numpy as np

from pedgym.engine.cells import bordered
from pedgym.engine.features.views import WITHIN_REACH, find_views
from pedgym.engine.grid import empty_grid
from pedgym.engine.state import EXIT_LETTERS, LETTERS, Floats, Sight
from pedgym.scenario.model import Group, Scenario
from pedgym.scenario.plan import Plan

_SECONDS_BETWEEN_LOOKS = 1.0


def sight_in_cells(scenario: Scenario, group: Group) -> float:
    return max(group.sight / scenario.cell_size, WITHIN_REACH) if group.sight else 0.0


def build_sight(plan: Plan, flows: Floats) -> Sight:
    """`flows` are those of `signed_exits`, in people a second."""
    scenario, grid = plan.scenario, empty_grid(plan.walls, False, False)
    letters = sorted(set(plan.signed_exits + "".join(plan.door_states)))
    farthest = max(sight_in_cells(scenario, group) for group in scenario.groups)
    in_view = np.zeros((len(letters), len(grid)), np.uint32)
    for nearest, letter in zip(in_view, letters, strict=True):
        cells = np.flatnonzero(bordered(plan.cells_of(letter), False))
        find_views(grid, scenario.width, cells, farthest, nearest)
    exits = np.array([EXIT_LETTERS.index(letter) + 1 for letter in plan.signed_exits])
    by_number = np.zeros(len(EXIT_LETTERS) + 1)
    by_number[exits] = flows * scenario.step_seconds
    others = [group for group in scenario.groups if not (group.sight or group.heading)]
    shared = {plan.route_of(group) for group in others}
    for group in others:
        shared |= set(plan.exits_of(group) if scenario.signs or group.finds_its_way else "")
    return Sight(
        interval=max(round(scenario.in_steps(_SECONDS_BETWEEN_LOOKS)), 1),
        exits=exits,
        flows=by_number,
        letters=np.array([LETTERS.index(letter) for letter in letters], np.uint8),
        in_view=in_view.T.copy(),
        counts_queues=np.isin(plan.routes, list(shared)) & scenario.rule.keeps_holdups(False),
    )
