"""Edits of the map and the groups. Each takes a document and returns a new one."""

from dataclasses import replace

import numpy as np

from pedgym.engine.state import Array
from pedgym.errors import PedgymError
from pedgym.scenario.boxes import Box
from pedgym.scenario.model import MAX_GROUPS
from pedgym.scenario.text.json_text import KeyPath

from .document import FLOOR, WALL, Cell, Document, Fields, holds_positions, in_order
from .features import drop_vanished, feature_letters, remove_signs, sign_at, with_features
from .shapes import Shape, block, outline

CROWD_DENSITY = 0.3  # of the group that a new patch gets: about two people a square metre
MOST_DRAWN_PEOPLE = 100_000


def is_floor(tiles: Array) -> Array:
    """The mask of plain floor and patches."""
    return (tiles == FLOOR) | (tiles >= ord("a"))


def is_exit(tiles: Array) -> Array:
    return (tiles >= ord("A")) & (tiles <= ord("Z"))


def paint(document: Document, shape: Shape, tile: str) -> Document:
    """A patch goes only on floor. Wall and exit remove the people and signs that they cover."""
    tiles = document.tiles.copy()
    part = tiles[shape.box.slices]
    np.copyto(part, ord(tile), where=shape.mask & is_floor(part) if tile.islower() else shape.mask)
    painted = replace(document, tiles=tiles)
    return vacate(painted, shape) if tile == "#" or tile.isupper() else painted


def paint_crowd(document: Document, shape: Shape, letter: str) -> Document:
    """It goes round stairs, doors and the like, since a cell has only one letter."""
    is_taken = np.isin(document.tiles[shape.box.slices], list(feature_letters(document).encode()))
    return paint(document, Shape(shape.box, shape.mask & ~is_taken), letter)


def paint_door(document: Document, shape: Shape, letter: str) -> Document:
    """A patch that also opens the wall under it."""
    in_wall = Shape(shape.box, shape.mask & (document.tiles[shape.box.slices] == WALL))
    return paint(paint(document, in_wall, "."), shape, letter)


def place_sign(document: Document, cell: Cell) -> Document:
    if not document.contains(cell) or sign_at(document, cell) is not None:
        return document
    if not is_floor(document.tiles[cell[1], cell[0]]):
        return document
    return with_features(document, signs=[*document.signs, {"at": list(cell)}])


def erase(document: Document, shape: Shape) -> Document:
    """Plain floor, with nobody and no sign on it."""
    return vacate(paint(document, shape, "."), shape)


def vacate(document: Document, shape: Shape) -> Document:
    return remove_signs(remove_people(document, shape), shape)


def remove_people(document: Document, shape: Shape) -> Document:
    return replace(document, people=document.people[~shape.covers(document.people)])


def draw_room(document: Document, box: Box) -> Document:
    """Four walls. In solid wall it hollows out the room; anything else inside is kept."""
    box = box.inside(document.tiles)
    inner = box.grown(-1)
    if not inner.is_empty and (document.tiles[inner.slices] == WALL).all():
        document = paint(document, block(document.tiles, inner), ".")
    return paint(document, outline(document.tiles, box), "#")


def place_people(document: Document, shape: Shape, group: int) -> Document:
    """One person on each floor cell of a shape. See `group_for_people` for their group."""
    shape = Shape(shape.box, shape.mask & is_floor(document.tiles[shape.box.slices]))
    count = int(np.count_nonzero(shape.mask))
    if not count:
        return document
    others = document.people[~shape.covers(document.people)]
    if count + len(others) > MOST_DRAWN_PEOPLE:
        raise PedgymError(
            f"That is over {MOST_DRAWN_PEOPLE:,} single people. Paint a Crowd there instead."
        )
    document, group = group_for_people(document, group)
    y, x = np.nonzero(shape.mask)
    added = np.stack([x + shape.box.x, y + shape.box.y, np.full(count, group)], axis=1)
    return replace(document, people=in_order(others, added))


def peoples_group(document: Document, wanted: int) -> int:
    """The wanted group if it can hold single people, else the first that does, else a new one."""
    groups = document.groups
    if wanted < len(groups) and all(groups[wanted].get(k) is None for k in ("count", "density")):
        return wanted
    return next((k for k, group in enumerate(groups) if holds_positions(group)), len(groups))


def group_for_people(document: Document, wanted: int) -> tuple[Document, int]:
    """The document with `peoples_group` made ready for them, and that group."""
    groups, index = document.groups, peoples_group(document, wanted)
    if index == len(groups):
        return add_group(document, {"positions": []}), index
    groups[index] = {**groups[index], "positions": []}
    return _with_groups(document, groups), index


def add_group(document: Document, group: Fields) -> Document:
    if len(document.groups) >= MAX_GROUPS:
        raise PedgymError(f"A scenario holds at most {MAX_GROUPS} groups. Remove one first.")
    return _with_groups(document, [*document.groups, group])


def remove_group(document: Document, index: int) -> Document:
    groups, people = document.groups, document.people[document.people[:, 2] != index]
    del groups[index]
    people[:, 2] -= people[:, 2] > index
    return _with_groups(replace(document, people=people), groups)


def match_groups(before: Document, after: Document, painted: str = "") -> Document:
    """Give each new or painted patch a group, and remove an untouched group with its last cell.

    Stairs, events and the like also go with their last cell.
    """
    after = drop_vanished(before, after)
    for index, group in enumerate(after.groups):
        start = group.get("start") or ""
        kept = "".join(k for k in start if k in after.letters or k not in before.letters)
        if kept and kept != start:
            after = after.with_settings({f"groups.{index}.start": kept})
    orphans = [crowd_on(letter) for letter in before.letters if letter not in after.letters]
    for index, group in reversed(list(enumerate(after.groups))):
        was_emptied = index in before.people[:, 2] and index not in after.people[:, 2]
        if group in orphans or (was_emptied and group == {"positions": []}):
            after = remove_group(after, index)
    for letter in unused_patches(after):
        if (letter in painted or letter not in before.letters) and len(after.groups) < MAX_GROUPS:
            after = add_group(after, crowd_on(letter))
    return after


def unused_patches(document: Document) -> str:
    used = "".join(group.get("start") or "" for group in document.groups)
    used += feature_letters(document)
    return "".join(letter for letter in document.letters if letter.islower() and letter not in used)


def remove_part(document: Document, path: KeyPath) -> Document:
    """Remove an area, event or sign. A patch with no other use becomes plain floor."""
    field, key = str(path[0]), path[1]
    parts = getattr(document, field)
    del parts[key]
    after = with_features(document, **{field: parts})
    spare = set(unused_patches(after)) - set(unused_patches(document))
    tiles = np.where(np.isin(after.tiles, list(map(ord, spare))), np.uint8(FLOOR), after.tiles)
    return replace(after, tiles=tiles)


def crowd_on(letters: str) -> Fields:
    return {"density": CROWD_DENSITY, "start": letters}


def _with_groups(document: Document, groups: list[Fields]) -> Document:
    fields = {**document.fields, "groups": groups}
    if not groups:
        del fields["groups"]
    return replace(document, fields=fields)
