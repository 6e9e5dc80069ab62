"""Edits of a building's floors as wholes: adding, copying, repeating, moving and deleting them.

Groups, events and signs stay with their floors, whatever numbers those get.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pedgym.engine.state import Array
from pedgym.errors import PedgymError
from pedgym.scenario.boxes import Box
from pedgym.scenario.values import MAX_FLOORS, listed_floors

from . import edits
from .document import FLOOR, NOBODY, STAND_IN, WALL, Document, Fields, Grids, holds_positions
from .features import free_patch_letter, letters_of, new_meaning, with_meaning
from .floors import alike, cells_by_floor, floor_count, floor_of, on_each, on_floor, plans_of
from .layers import is_floor, showing
from .letters import free_exit_letter, touched
from .resizing import reframe, rescale
from .shapes import Shape


class _Plan(NamedTuple):
    """One of the "floors" to be."""

    name: str
    grids: Grids
    sources: list[int | None]  # for each of its repeats, the floor whose people it gets


def add_floor(document: Document, number: int) -> Document:
    """Above that one: its outer walls, and the doorways of its stairways."""
    below = on_floor(document, number)
    tiles = showing(below, letters_of(below, "stairway")).copy()
    tiles[edits.is_exit(tiles)] = WALL
    inner = tiles[1:-1, 1:-1]
    inner[(inner == WALL) & _is_indoors(tiles)[1:-1, 1:-1]] = FLOOR
    return _inserted(document, number, _Plan("", (tiles,), [None]))


def copy_floor(document: Document, number: int) -> Document:
    """Above that one. A copy of the lowest has wall in place of its exits."""
    name, (tiles, *layers), _ = _plans(document)[plans_of(document)[number]]
    is_shut = edits.is_exit(tiles) & (number == 0)
    grids = [np.where(is_shut, np.uint8(FLOOR), layer) for layer in layers]
    plan = _Plan(name * bool(number), (np.where(is_shut, np.uint8(WALL), tiles), *grids), [number])
    return _inserted(document, number, plan)


def import_floor(document: Document, number: int, plan: Document) -> Document:
    """Above that one: the walls and exits of an imported plan, in line with it if they can be."""
    size, below = document.model.cell_size, on_floor(document, number)
    walls = Document(showing(plan, ""), NOBODY, plan.fields).with_settings(
        dict.fromkeys(("groups", "areas", "events", "signs")) | {"cell_size": size}
    )
    if plan.model.cell_size != size:
        walls = rescale(walls, plan.model.cell_size)
    right, up = np.rint(np.subtract(plan.corner, document.corner) / size).astype(int).tolist()
    down = document.height - up - walls.height
    is_on_it = 0 <= right < below.width and 0 <= down < below.height
    if is_on_it and plan.model.rotation == document.model.rotation:
        walls = reframe(walls, Box(-right, -down, walls.width + right, walls.height + down), "#")
    tiles, taken = walls.tiles.copy(), document.letters
    for letter in walls.exits:
        taken += free_exit_letter(taken)
        tiles[walls.tiles == ord(letter)] = ord(taken[-1])
    return _inserted(document, number, _Plan("", (tiles,), [None]))


def set_floor(document: Document, number: int, name: str, repeat: int) -> Document:
    """Name a floor's plan, and say how many floors it stands for. New ones are like its highest."""
    if not 1 <= repeat <= MAX_FLOORS:
        raise PedgymError(f"A plan can stand for 1 to {MAX_FLOORS} floors.")
    plans, index = _plans(document), plans_of(document)[number]
    _, grids, sources = plans[index]
    plans[index] = _Plan(name.strip(), grids, (sources + sources[-1:] * repeat)[:repeat])
    return _built(document, plans)


def move_floor(document: Document, number: int, step: int) -> tuple[Document, int]:
    """Swap its plan with the one above or below. Also returns its new number."""
    plans, index = _plans(document), plans_of(document)[number]
    plans.insert(index + step, plans.pop(index))
    return _built(document, plans), [k for plan in plans for k in plan.sources].index(number)


def delete_floor(document: Document, number: int) -> Document:
    """Of a plan that repeats, only this floor goes."""
    plans = [p._replace(sources=[k for k in p.sources if k != number]) for p in _plans(document)]
    return _built(document, [plan for plan in plans if plan.sources])


def put_stairway(
    document: Document, number: int, shape: Shape, first: int, last: int
) -> tuple[Document, str]:
    """Put a doorway, as drawn on one floor, on a range of them. Also returns its letter."""
    count = floor_count(document)
    if not 0 <= first <= last < count:
        raise PedgymError(f"Give two floors from 0 to {count - 1}, the lower one first.")
    for floors in (alike(document, first), alike(document, last)):
        if floors[0] < first or floors[-1] > last:
            raise PedgymError(
                f"Floors {floors[0]} to {floors[-1]} share one plan. Take all of them, or none."
            )
    for other in range(first, last + 1):
        if shape.box.inside(on_floor(document, other).tiles) != shape.box:
            raise PedgymError(f"Floor {other} does not reach that far. Draw its doorway by itself.")
    letter = touched(on_floor(document, number), shape, letters_of(document, "stairway"))
    if not letter and first == last:  # one doorway is no stairway, so it is for one that lacks it
        here = replace(on_floor(document, first), elsewhere="").letters
        letter = next((k for k in reversed(document.stairways) if k not in here), "")
    if not letter:
        letter = free_patch_letter(document)
        document = with_meaning(document, letter, new_meaning("stairway", letter))
    doorways = range(first, last + 1)
    return on_each(document, doorways, lambda floor: edits.paint_door(floor, shape, letter)), letter


def _is_indoors(tiles: Array) -> Array:
    """The cells that lie between two cells of floor, in their row or in their column."""
    floor = is_floor(tiles)
    across, down = (
        np.maximum.accumulate(floor, axis)
        & np.flip(np.maximum.accumulate(np.flip(floor, axis), axis), axis)
        for axis in (1, 0)
    )
    return across | down


def _plans(document: Document) -> list[_Plan]:
    numbers, floors = plans_of(document), document.fields.get("floors", [{}])
    return [
        _Plan(floor.get("name", ""), grids, [k for k, of in enumerate(numbers) if of == index])
        for index, (floor, grids) in enumerate(zip(floors, document.stacks, strict=True))
    ]


def _inserted(document: Document, number: int, plan: _Plan) -> Document:
    plans = _plans(document)
    plans.insert(plans_of(document)[number] + 1, plan)
    return _built(document, plans)


def _built(document: Document, plans: Sequence[_Plan]) -> Document:
    """The document with those floors. If one is left, it is a plain map again."""
    sources = [source for plan in plans for source in plan.sources]
    is_building = len(sources) > 1 or bool(plans[0].name)

    def cells(cell: Sequence[int], floor: int) -> list[list[int]]:
        return [[*cell[:2], *[k] * is_building] for k, old in enumerate(sources) if old == floor]

    def moved(part: Fields) -> list[Fields]:
        """Nothing, if all its floors have gone."""
        rest = {key: value for key, value in part.items() if key != "floor"}
        if holds_positions(part):
            places = [new for cell in cells_by_floor(part) for new in cells(cell, cell[2])]
            return [rest | {"positions": places}]
        if not (named := listed_floors(part.get("floor"))):
            return [part]
        numbers = [k for k, old in enumerate(sources) if old in named]
        floor = {"floor": numbers if len(numbers) != 1 else numbers[0]} if is_building else {}
        return [rest | floor] * bool(numbers)

    floors = [
        ({"name": name} if name else {})
        | {"map": STAND_IN}
        | ({"repeat": len(each)} if each[1:] else {})
        for name, _, each in plans
    ]
    parts = {
        "floors": floors * is_building,
        "groups": [new for group in document.settings.get("groups", ()) for new in moved(group)],
        "events": [new for event in document.events for new in moved(event)],
        "signs": [s | {"at": at} for s in document.signs for at in cells(s["at"], floor_of(s))],
    }
    fields = {k: value for k, value in (document.fields | parts).items() if value or k not in parts}
    built = replace(document, fields=fields, people=NOBODY).with_settings({})
    built = built.with_stacks([plan.grids for plan in plans])
    for letter in built.stairways if not is_building else ():
        built = edits.remove_part(built, ("stairways", letter))
    return built
