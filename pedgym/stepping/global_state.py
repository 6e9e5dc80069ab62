"""A world seen from above, for a centralised critic."""

from typing import Any

import numpy as np

from pedgym.engine.cells import on_map
from pedgym.engine.moves import DX, DY
from pedgym.engine.state import WALL, Array
from pedgym.errors import PedgymError
from pedgym.scenario.plan import Plan
from pedgym.sim.view import WorldView

STATE_PLANES = 6


def global_state(world: WorldView, shape: tuple[int, ...]) -> Array:
    """Planes of walls, exits, people, learners, trace and distance, by row and column.

    Any further plane is a group's: how far each cell is from where that group is bound.
    A map that is smaller than `shape` lies in its top left corner, and the rest is wall.
    """
    layout, snapshot = world._map.layout, world.snapshot()
    has_room = shape[0] == STATE_PLANES or shape[0] >= STATE_PLANES + len(layout.groups)
    if layout.height > shape[1] or layout.width > shape[2] or not has_room:
        raise PedgymError(
            f"this map is larger than state_space, which holds {shape[2]} × {shape[1]} cells. "
            "Give the function a pool, so that all of its maps are known from the start."
        )
    state = np.zeros(shape, np.float32)
    state[0], state[STATE_PLANES - 1], state[STATE_PLANES:] = 1, bool(len(layout.static)), 1
    walls, exits, people, learners, trace, distance, *goals = state[
        :, : layout.height, : layout.width
    ]
    walls[:] = on_map(layout.width, layout.empty) == WALL
    if snapshot.closed:
        walls[Plan(world.scenario).cells_of(snapshot.closed)] = 1
    exits[:] = on_map(layout.width, layout.exit) > 0
    x, y = snapshot.present.cells.T
    people[y, x] = (snapshot.present.groups + 1) / len(layout.groups)
    learners[y, x] = snapshot.present.learners
    if snapshot.trace is not None:
        trace[:] = 1 - 1 / (1 + snapshot.trace.sum(axis=0))
    fields = layout.fields[world._clock("door_state")]
    ways: Any = on_map(layout.width, layout.static[fields]) if layout.routes else []
    if layout.routes:
        distance[:] = _scaled(np.min(ways, axis=0))
    for plane, group in zip(goals, layout.groups, strict=False):
        if heading := group["heading"]:
            along = np.tensordot([DY[heading], DX[heading]], np.indices(plane.shape), 1)
            plane[:] = _scaled(along.max() - along)
        else:
            plane[:] = _scaled(ways[group["field"]])
    return state


def _scaled(ways: Array) -> Array:
    return np.minimum(ways / ways.max(initial=1, where=np.isfinite(ways)), 1)
