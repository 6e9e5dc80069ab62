"""A world seen from above, for a centralised critic."""

import numpy as np

from pedgym.engine.cells import on_map
from pedgym.engine.state import WALL, Array
from pedgym.errors import PedgymError
from pedgym.scenario.plan import Plan
from pedgym.sim.view import WorldView

STATE_PLANES = 6


def global_state(world: WorldView, shape: tuple[int, int]) -> Array:
    """Planes of walls, exits, people, learners, trace and distance, by row and column.

    A map that is smaller than `shape` lies in its top left corner, and the rest is wall.
    """
    layout, snapshot = world._map.layout, world.snapshot()
    if layout.height > shape[0] or layout.width > shape[1]:
        raise PedgymError(
            f"this map is larger than state_space, which holds {shape[1]} × {shape[0]} cells. "
            "Give the function a pool, so that all of its maps are known from the start."
        )
    state = np.zeros((STATE_PLANES, *shape), np.float32)
    state[0], state[-1] = 1, bool(len(layout.static))
    walls, exits, people, learners, trace, distance = state[:, : layout.height, : layout.width]
    walls[:] = on_map(layout.width, layout.empty) == WALL
    if snapshot.closed:
        walls[Plan(world.scenario).cells_of(snapshot.closed)] = 1
    exits[:] = on_map(layout.width, layout.exit) > 0
    x, y = snapshot.present.positions.T
    people[y, x] = (snapshot.present.groups + 1) / len(layout.groups)
    learners[y, x] = snapshot.present.learners
    if snapshot.trace is not None:
        trace[:] = 1 - 1 / (1 + snapshot.trace.sum(axis=0))
    if layout.routes:
        first = world._clock("door_state") * layout.routes
        nearest = on_map(layout.width, layout.static[first : first + layout.routes].min(axis=0))
        distance[:] = np.minimum(nearest / nearest.max(initial=1, where=np.isfinite(nearest)), 1)
    return state
