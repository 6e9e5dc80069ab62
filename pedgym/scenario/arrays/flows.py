"""How many people an exit can pass, roughly: what a guide, or someone in its queue, would guess."""

import numpy as np

from pedgym.engine.state import Array, Floats
from pedgym.scenario.model import Scenario
from pedgym.scenario.plan import Plan

_APPROACH = 12.0  # metres before an exit in which a narrow passage limits its flow
_FLOW_LOST_TO_FRICTION = 0.55  # of a door's flow at friction 1, roughly
_CROWD_SLOWNESS = 0.75  # a crowd's flow falls with this root of a single walker's slowness


def exit_flows(plan: Plan, static: Floats, area: Array, slowness: Floats) -> Floats:
    """People a second, for each of `signed_exits`. The rest is as in a layout and its features."""
    ease = slowness.mean(axis=1)[area if len(area) else np.zeros(static.shape[1], int)]
    fields = (static[plan.routes.index(letter)] for letter in plan.signed_exits)
    return np.array([_flow(plan.scenario, one, ease**-_CROWD_SLOWNESS) for one in fields]).round(6)


def _flow(scenario: Scenario, static: Floats, ease: Floats) -> float:
    """Everyone crosses each line of equal distance from the exit. The shortest sets the flow."""
    has_way = np.isfinite(static)
    lines = np.bincount(static[has_way].astype(int), ease[has_way])
    near = min(int(_APPROACH / scenario.cell_size), len(lines) // 3)
    cells = float(max(lines[: near + 1].min(), 0.5))
    if per_metre := scenario.rule.traits.door_flow:
        return per_metre * cells * scenario.cell_size
    headway = 2 * scenario.step_seconds + scenario.time_gap
    return cells * (1 - _FLOW_LOST_TO_FRICTION * scenario.friction) / headway
