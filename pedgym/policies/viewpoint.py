"""What a network reads of an observation."""

from typing import Any, NamedTuple

import numpy as np

from pedgym.engine.moves import AHEAD, DX, DY, EAST, NORTH, RIGHT, SOUTH, TURN, WEST
from pedgym.engine.state import Array
from pedgym.jit import inline, kernel
from pedgym.stepping.observation import (
    HAS_HEADING,
    OTHERS,
    OWN_SIZE,
    PEOPLE,
    READY,
    STATIC,
    WALLS,
    Format,
)

# The trace is left out: it means something else under each rule, and would tie a policy to one.
PLANES_READ = {"walls": WALLS, "people": PEOPLE, "others": OTHERS, "static": STATIC}

_FACINGS = [NORTH, EAST, SOUTH, WEST]


def input_size(radius: int) -> int:
    return len(PLANES_READ) * (2 * radius + 1) ** 2 + OWN_SIZE


class ViewTables(NamedTuple):
    """Places in the flat observation, for kernels. A facing is an index into `_FACINGS`."""

    places: Array  # by facing and input
    scales: Array  # by input
    actions: Array  # by facing and output: the environment's action
    neighbours: Array  # by facing: the static plane of the cell ahead
    blockers: Array  # by action: a person on its target, and the walls that would stop it


class Viewpoint:
    """Turns observations so that the steepest way down the static field is up.

    What is learned at a door in one wall then holds for all four. There is no mirroring, because
    taking turns and forming lanes both need everyone to agree on left and right. The observation
    of someone with a heading is turned already.
    """

    def __init__(self, form: Format, radius: int) -> None:
        places = np.arange(form.size, dtype=np.uint32)
        # One cell's drop becomes 0.5, whatever the radius of the environment.
        scales = np.ones(input_size(radius), np.float32)
        scales[-OWN_SIZE - (2 * radius + 1) ** 2 : -OWN_SIZE] = form.radius
        # Lane changes cannot be turned, and need not be: they come with a heading.
        action_of = {move: action for action, move in enumerate(form.moves)}
        actions = [[action_of.get(TURN[way, move], 0) for move in form.moves] for way in _FACINGS]
        dx, dy = DX[list(form.moves)], DY[list(form.moves)]
        blockers = (PEOPLE, dx, dy), (WALLS, dx, dy), (WALLS, dx, 0 * dy), (WALLS, 0 * dx, dy)
        self.tables = ViewTables(
            np.stack([_places(form, places, radius, facing) for facing in _FACINGS]),
            scales,
            np.array(actions, np.uint8),
            form.at_targets(places[None], STATIC, DX[_FACINGS], DY[_FACINGS])[0].copy(),
            np.concatenate([form.at_targets(places[None], *one) for one in blockers]).T.copy(),
        )

    def __call__(self, rows: Array) -> tuple[Array, Array]:
        """The network's inputs, and the environment's action for each of its outputs."""
        inputs = np.empty((len(rows), len(self.tables.scales)), np.float32)
        facings = np.empty(len(rows), np.uint8)
        _gather(self.tables, rows, inputs, facings)
        return inputs, self.tables.actions[facings]


@inline
def facing_of(view: ViewTables, row: Array) -> Any:
    facing, steepest = np.uint8(0), row[view.neighbours[0]]
    for other in range(1, len(view.neighbours)):
        drop = row[view.neighbours[other]]
        facing = np.uint8(other) if drop > steepest else facing
        steepest = max(drop, steepest)
    return np.uint8(0) if row[len(row) - OWN_SIZE + HAS_HEADING] > 0 else facing


@inline
def allowed_in(view: ViewTables, row: Array) -> int:
    """`Format.masks` as a bit for each action. The first is staying."""
    allowed, at = 1, view.blockers
    if not row[len(row) - OWN_SIZE + READY] < 0.5:
        for k in range(1, len(at)):
            allowed |= (row[at[k, 0]] + row[at[k, 1]] + row[at[k, 2]] + row[at[k, 3]] < 0.25) << k
    return allowed


def _places(form: Format, places: Array, radius: int, facing: int) -> Array:
    """Where each input lies in the flat observation."""
    window, own = form.split(places)
    down, right = np.mgrid[-radius : radius + 1, -radius : radius + 1].reshape(2, -1)
    ahead, to_right = TURN[facing, AHEAD], TURN[facing, RIGHT]
    dx, dy = right * DX[to_right] - down * DX[ahead], right * DY[to_right] - down * DY[ahead]
    seen = window[list(PLANES_READ.values())][:, form.radius + dy, form.radius + dx]
    return np.concatenate([seen.ravel(), own[TURN[facing, 1:] - 1], own[8:]])


@kernel
def _gather(view: ViewTables, rows: Array, inputs: Array, facings: Array) -> None:
    for r in range(len(rows)):
        facings[r] = facing_of(view, rows[r])
        row, wanted, out = rows[r], view.places[facings[r]], inputs[r]
        for k in range(len(out)):
            out[k] = row[wanted[k]] * view.scales[k]
