"""Edits of the map and the groups. Each takes a document and returns a new one."""

from dataclasses import replace
from string import ascii_lowercase

import numpy as np

from pedgym.engine.state import Array
from pedgym.errors import PedgymError
from pedgym.scenario.boxes import Box
from pedgym.scenario.model import MAX_GROUPS
from pedgym.scenario.text.json_text import KeyPath

from .document import WALL, Cell, Document, Fields, holds_positions, in_order
from .features import (
    KINDS,
    drop_vanished,
    feature_letters,
    letters_of,
    remove_signs,
    sign_at,
    with_features,
)
from .layers import cells_of, is_floor, with_patch, without_patches
from .shapes import Shape, block, outline

CROWD_DENSITY = 0.3  # of the group that a new patch gets: about two people a square metre
MOST_DRAWN_PEOPLE = 100_000


def is_exit(tiles: Array) -> Array:
    return (tiles >= ord("A")) & (tiles <= ord("Z"))


def paint(document: Document, shape: Shape, tile: str) -> Document:
    """A patch goes only on floor, and floor only on walls and exits. Those clear their cells."""
    if tile.islower():
        return with_patch(document, shape, tile)
    if tile == ".":
        shape = shape.where(~is_floor(document.tiles[shape.box.slices]))
    else:
        if document.layers:
            document = without_patches(document, shape, ascii_lowercase)
        document = vacate(document, shape)
    tiles = document.tiles.copy()
    np.copyto(tiles[shape.box.slices], ord(tile), where=shape.mask)
    return replace(document, tiles=tiles)


def paint_crowd(document: Document, shape: Shape, letter: str) -> Document:
    """It takes the place of other crowds."""
    others = letters_of(document, "crowd").replace(letter, "")
    return with_patch(without_patches(document, shape, others), shape, letter, is_crowd=True)


def paint_door(document: Document, shape: Shape, letter: str) -> Document:
    """A patch that also opens the wall under it."""
    in_wall = shape.where(document.tiles[shape.box.slices] == WALL)
    return paint(paint(document, in_wall, "."), shape, letter)


def place_sign(document: Document, cell: Cell) -> Document:
    if not document.contains(cell) or sign_at(document, cell) is not None:
        return document
    if not is_floor(document.tiles[cell[1], cell[0]]):
        return document
    return with_features(document, signs=[*document.signs, {"at": list(cell)}])


def erase(document: Document, shape: Shape) -> Document:
    """Plain floor, with nobody and no sign on it."""
    return vacate(paint(without_patches(document, shape, ascii_lowercase), shape, "."), shape)


def erase_top(document: Document, shape: Shape, start: Document) -> Document:
    """Take off each cell what lay on top in `start`, so that a stroke may pass twice."""
    box, is_taken = shape.box, np.zeros_like(shape.mask)
    standing = standing_cells(start)
    x, y = (standing[shape.covers(standing)] - box[:2]).T
    is_taken[y, x] = True
    document, shape = vacate(document, shape), shape.where(~is_taken)
    for letters in filter(None, (letters_of(start, kind) for kind in KINDS)):
        document = without_patches(document, shape, letters)
        shape = shape.where(~cells_of(start, letters, box))
    return paint(document, shape, ".")


def standing_cells(document: Document) -> Array:
    """Those of the single people and the signs, as x and y."""
    signs = np.array([sign["at"] for sign in document.signs], int).reshape(-1, 2)
    return np.concatenate([document.people[:, :2], signs])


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
    groups[index] = {**groups[index], "positions": groups[index].get("positions") or []}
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
    had, has = before.single_people, after.single_people
    orphans = [crowd_on(letter) for letter in before.letters if letter not in after.letters]
    for index, group in reversed(list(enumerate(after.groups))):
        was_emptied = any(had[index : index + 1]) and not has[index]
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
    """Remove an area, event, stairway or sign. A patch with no other use goes too."""
    field, key = str(path[0]), path[1]
    parts = getattr(document, field)
    del parts[key]
    after = with_features(document, **{field: parts})
    spare = "".join(set(unused_patches(after)) - set(unused_patches(document)))
    plans = (replace(after.with_grids(grids), upper=()) for grids in after.stacks)
    return after.with_stacks(
        [without_patches(p, block(p.tiles, p.box), spare).grids for p in plans]
    )


def crowd_on(letters: str) -> Fields:
    return {"density": CROWD_DENSITY, "start": letters}


def _with_groups(document: Document, groups: list[Fields]) -> Document:
    fields = {**document.fields, "groups": groups}
    if not groups:
        del fields["groups"]
    return replace(document, fields=fields)
