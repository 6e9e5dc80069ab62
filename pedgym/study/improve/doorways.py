"""The outer wall of a building: where its exits lie, and where else one could."""

from string import ascii_uppercase
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from pedgym.engine.state import Array
from pedgym.errors import PedgymError
from pedgym.scenario import Group, Scenario, load_scenario
from pedgym.scenario.boxes import Box, boxes_around
from pedgym.scenario.plan import Plan
from pedgym.scenario.rooms import number_rooms


class Doorway(NamedTuple):
    """An exit, or one of several pieces that share its letter."""

    letter: str
    cells: int  # its width
    box: Box | None  # None: it is not built yet


def doorways_of(scenario: Scenario, letters: str) -> list[Doorway]:
    """The pieces of some exits. Each must be a straight opening in a wall."""
    plan, found = Plan(scenario), []
    inside = np.pad(_inside(plan), 1)
    for letter in dict.fromkeys(letters):
        if letter not in plan.exit_letters:
            known = f"Its exits are {', '.join(plan.exit_letters)}."
            raise PedgymError(f'there is no exit "{letter}" on the map to move. {known}')
        cells = plan.cells_of(letter)
        for box in boxes_around(cells):
            around = inside[box.moved(1, 1).grown(1).slices]
            sides = around[0, 1:-1], around[-1, 1:-1], around[1:-1, 0], around[1:-1, -1]
            faces = [side for side in sides if side.any()]
            if len(faces) != 1 or not cells[box.slices].all():
                raise PedgymError(
                    f'exit "{letter}" at {[box.x, box.y]} is no straight opening in an outer '
                    "wall, so it has no width to keep. Redraw it in a wall, or add a new exit."
                )
            found.append(Doorway(letter, int(faces[0].sum()), box))
    return found


def new_doorway(scenario: Scenario, metres: float) -> Doorway:
    """One more exit, of the whole number of cells that is nearest to a width."""
    size, plan = scenario.cell_size, Plan(scenario)
    if not size / 2 <= metres <= size * max(plan.tiles.shape):
        raise PedgymError(
            f"an exit of {metres:g} m does not fit this map. Give a width from {size:g} m, one "
            f"cell, to {size * max(plan.tiles.shape):g} m."
        )
    if not any(plan.exits_of(group) == plan.exit_letters for group in scenario.groups):
        raise PedgymError(
            "every group is sent to certain exits, so nobody would use a new one. "
            "Let a group use all exits."
        )
    for letter in ascii_uppercase:
        if letter not in plan.exit_letters:
            return Doorway(letter, int(metres / size + 0.5 + 1e-9), None)
    raise PedgymError("all 26 exit letters are in use. Give two exits the same letter first.")


def places_for(scenario: Scenario, doorway: Doorway) -> list[Box]:
    """Every other place for a doorway, wall by wall.

    A place has floor in use before its whole width, a post at each end, and nothing but wall
    between it and the outside. An exit that moves stays in its own part of the building.
    """
    plan = Plan(scenario)
    inside, outside, walls = _inside(plan), _outside(plan), plan.walls.copy()
    if doorway.box:
        inside &= np.isin(plan.rooms, plan.rooms[doorway.box.slices])
        walls[doorway.box.slices] = True
    doors = "".join(event.close or "" for event in scenario.events)
    inside &= ~plan.cells_of(doors)  # nobody would come from there once it has closed
    found: list[Box] = []
    for turns in range(4):  # each side of the building is turned to the top
        if scenario.wraps[(turns + 1) % 2] or walls.shape[(turns + 1) % 2] < doorway.cells + 2:
            continue
        grids = (
            np.rot90(grid, turns) for grid in (walls, outside, inside, *np.indices(walls.shape))
        )
        solid, beyond, floor, rows, columns = grids
        is_outer = solid.copy()
        for y in range(1, len(solid)):
            is_outer[y] &= is_outer[y - 1] | beyond[y - 1]
        fits = sliding_window_view(is_outer[:-1], doorway.cells + 2, axis=1).all(axis=2)
        fits &= sliding_window_view(floor[1:, 1:-1], doorway.cells, axis=1).all(axis=2)
        for y, x in np.argwhere(fits).tolist():
            across, down = (grid[y, [x + 1, x + doorway.cells]] for grid in (columns, rows))
            corner, size = (across.min(), down.min()), (np.ptp(across) + 1, np.ptp(down) + 1)
            found.append(Box(*map(int, (*corner, *size))))
    return [box for box in dict.fromkeys(found) if box != doorway.box]


def with_doorway(scenario: Scenario, doorway: Doorway, box: Box) -> Scenario:
    """The scenario with the doorway in a box, and wall where it was."""
    plan = Plan(scenario)
    tiles, changes = plan.tiles.copy(), dict[str, object]()
    if doorway.box:
        tiles[doorway.box.slices] = ord("#")
        for k, layer in enumerate(plan.sheet.grids[1:]):  # no letter may lie on the new wall
            cleared = np.where(tiles == ord("#"), np.uint8(ord(".")), layer)
            changes[f"layers.{k}"] = [row.tobytes().decode() for row in cleared]
    else:  # those who list every exit get the new one too
        for index, group in enumerate(scenario.groups):
            if group.exits and plan.exits_of(group) == plan.exit_letters:
                changes[f"groups.{index}.exits"] = group.exits + doorway.letter
    tiles[box.slices] = ord(doorway.letter)
    rows = [row.tobytes().decode() for row in tiles]
    return load_scenario(scenario, {"map": rows, **changes}, check=False)


def _inside(plan: Plan) -> Array:
    """The floor that has a way to an exit, without the ground round the building."""
    return plan.reachable(Group()) & ~plan.cells_of(plan.exit_letters) & ~_outside(plan)


def _outside(plan: Plan) -> Array:
    """Floor that reaches the map's edge, if walls and exits part it from floor that does not."""
    wrap_x, wrap_y = plan.scenario.wraps
    rooms = number_rooms(~plan.walls & ~plan.cells_of(plan.exit_letters), wrap_x, wrap_y)
    edges = [rooms[:, [0, -1]].ravel()] * (not wrap_x) + [rooms[[0, -1]].ravel()] * (not wrap_y)
    outside = np.isin(rooms, np.concatenate([[0], *edges])) & (rooms > 0)
    is_building = (plan.reachable(Group()) & (rooms > 0) & ~outside).any()
    return outside & is_building
