"""What a snapshot shows besides people: closed doors, smoke, signs, and who heads where."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from pedgym.engine.grid import legal_moves
from pedgym.engine.moves import BIT, DX, DY, LENGTH
from pedgym.engine.state import EXIT_LETTERS, Array
from pedgym.scenario import Scenario
from pedgym.scenario.arrays.fields import way_out
from pedgym.scenario.happenings import Happening, closed_by, smoke_at
from pedgym.scenario.plan import Plan
from pedgym.sim.snapshots import People, Snapshot

NOWHERE = len(EXIT_LETTERS) + 1  # in place of the number of an exit
_LOOK_AHEAD = 10  # cells of the way along which a sign points


class DrawnSign(NamedTuple):
    """A sign as it is drawn."""

    cell: tuple[int, int]
    shows: str = ""  # an exit's letter
    degrees: float | None = None  # anticlockwise from east; None if no way leads to the exit


class Scene(NamedTuple):
    """The state of a building. It pickles, and drawing it needs no scenario."""

    closed: str = ""
    smoke: Array | None = None  # by row and column, as a share of the thickest that there can be
    signs: tuple[DrawnSign, ...] = ()
    closed_cells: Array | None = None  # a mask, where the map's own letters do not tell them


def closed_in(scenario: Scenario, snapshot: Snapshot) -> str:
    """`snapshot.closed` as letters for `Plan.cells_of`."""
    return closed_by(Plan(scenario), snapshot.happened) if scenario.floors else snapshot.closed


def scene_of(scenario: Scenario, snapshot: Snapshot) -> Scene:
    if not (scenario.events or scenario.signs):
        return Scene()
    shown = snapshot.shown or tuple(sign.shows or "" for sign in scenario.signs)
    closed, has_layers = closed_in(scenario, snapshot), scenario.floors or scenario.layers
    return Scene(
        closed,
        _smoke(scenario, snapshot.happened, snapshot.step),
        drawn_signs(scenario, shown, closed),
        Plan(scenario).cells_of(closed) if closed and has_layers else None,
    )


def thickest_smoke(scenario: Scenario) -> float:
    """The highest extinction that its events can make, in 1/m."""
    return max((event.extinction for event in scenario.events if event.smoke), default=0.0)


@lru_cache(maxsize=12)
def _smoke(scenario: Scenario, happened: tuple[Happening, ...], step: int) -> Array | None:
    if not (thickest_smoke(scenario) and any(each.action == "smoke" for each in happened)):
        return None
    smoke = smoke_at(scenario, happened, step * scenario.step_seconds)
    return (smoke / thickest_smoke(scenario)).astype(np.float32)


def drawn_signs(
    scenario: Scenario, shown: tuple[str, ...], closed: str = ""
) -> tuple[DrawnSign, ...]:
    """The scenario's signs, each pointing along the shortest way to the exit that it shows."""
    ways = {letter: _pointing(scenario, letter, closed) for letter in set(shown) - {""}}
    return tuple(
        DrawnSign((x, y), letter, ways[letter][k] if letter else None)
        for k, ((x, y), letter) in enumerate(
            zip(Plan(scenario).sign_cells.tolist(), shown, strict=True)
        )
    )


@lru_cache(maxsize=128)
def _pointing(scenario: Scenario, letter: str, closed: str) -> list[float | None]:
    distance = way_out(plan := Plan(scenario), letter, closed)
    legal = legal_moves(plan.walls, 9, *scenario.wraps, plan.cells_of(closed))
    x, y = plan.sign_cells.T
    east, south, signs = np.zeros(len(x)), np.zeros(len(x)), np.arange(len(x))
    for _ in range(_LOOK_AHEAD):
        next_x, next_y = (x[:, None] + DX) % scenario.width, (y[:, None] + DY) % scenario.height
        beyond = distance[next_y, next_x]
        leads_on = (legal[y, x, None] & BIT > 0) & (beyond < distance[y, x, None])
        move = np.where(leads_on, beyond + LENGTH, np.inf).argmin(axis=1)  # 0, to stay, if none
        x, y = next_x[signs, move], next_y[signs, move]
        east, south = east + DX[move], south + DY[move]
    return [
        math.degrees(math.atan2(-dy, dx)) if dx or dy else None
        for dx, dy in zip(east, south, strict=True)
    ]


def destinations(scenario: Scenario, people: People, closed: str) -> Array:
    """The exit that each is sent to, or else its own nearest open one: 1 for A, or NOWHERE."""
    bound_for = np.full(len(people.ids), NOWHERE)
    for index in np.unique(people.groups):
        if (group := scenario.groups[index]).heading is None:
            x, y = people.cells[people.groups == index].T
            known = group.exits if group.knows is None else group.knows
            bound_for[people.groups == index] = _nearest(scenario, known, closed)[y, x]
    if people.sent_to is None:
        return bound_for
    return np.where(people.sent_to > 0, people.sent_to, bound_for)


@lru_cache(maxsize=64)
def _nearest(scenario: Scenario, exits: str | None, closed: str) -> Array:
    shape = scenario.height, scenario.width
    numbers, least = np.full(shape, NOWHERE, np.uint8), np.full(shape, np.inf)
    for letter in Plan(scenario).exit_letters if exits is None else sorted(exits):
        distance = way_out(Plan(scenario), letter, closed)
        numbers[distance < least] = EXIT_LETTERS.index(letter) + 1
        least = np.minimum(least, distance)
    return numbers
