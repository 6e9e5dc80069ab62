"""Edits of the map and the groups. Each takes a document and returns a new one."""

from dataclasses import replace

import numpy as np

from pedgym.engine.state import Array
from pedgym.errors import PedgymError
from pedgym.scenario.model import MAX_GROUPS, MAX_SIDE
from pedgym.scenario.places import metres_from_corner

from .document import FLOOR, WALL, Document, Fields, holds_positions, in_order
from .shapes import Box, Shape, block, outline

CROWD_DENSITY = 0.3  # of the group that a new patch gets: about two people a square metre
MOST_DRAWN_PEOPLE = 100_000


def is_floor(tiles: Array) -> Array:
    """The mask of plain floor and patches."""
    return (tiles == FLOOR) | (tiles >= ord("a"))


def paint(document: Document, shape: Shape, tile: str) -> Document:
    """A patch goes only on floor. Wall and exit remove the people whom they cover."""
    tiles, people = document.tiles.copy(), document.people
    part = tiles[shape.box.slices]
    np.copyto(part, ord(tile), where=shape.mask & is_floor(part) if tile.islower() else shape.mask)
    if tile == "#" or tile.isupper():
        people = people[~shape.covers(people)]
    return Document(tiles, people, document.fields)


def erase(document: Document, shape: Shape) -> Document:
    """Plain floor, with nobody on it."""
    return remove_people(paint(document, shape, "."), shape)


def remove_people(document: Document, shape: Shape) -> Document:
    return replace(document, people=document.people[~shape.covers(document.people)])


def draw_room(document: Document, box: Box) -> Document:
    """Four walls. In solid wall it hollows out the room; anything else inside is kept."""
    box = box.inside(document.tiles)
    inner = Box(box.x + 1, box.y + 1, box.width - 2, box.height - 2)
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
    """Give each new or painted patch a group, and remove an untouched group with its last cell."""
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
    return "".join(letter for letter in document.letters if letter.islower() and letter not in used)


def reframe(document: Document, box: Box, fill: str = ".") -> Document:
    """Crop or extend the map to a box. What stays keeps its place in the world."""
    if box.is_empty or max(box.width, box.height) > MAX_SIDE:
        raise PedgymError(
            f"That makes {box.width:,} × {box.height:,} cells. Keep each side from 1 to "
            f"{MAX_SIDE:,}."
        )
    tiles, kept = np.full((box.height, box.width), ord(fill), np.uint8), box.inside(document.tiles)
    if not kept.is_empty:
        tiles[kept.moved(-box.x, -box.y).slices] = document.tiles[kept.slices]
    people = document.people - np.array([box.x, box.y, 0], np.int32)
    people = people[block(tiles, Box(0, 0, box.width, box.height)).covers(people)]
    framed, rise = Document(tiles, people, document.fields), document.height - box.y - box.height
    if not (box.x or rise):
        return framed
    origin = [round(v, 9) for v in metres_from_corner(document.model, (box.x, rise)).tolist()]
    return framed.with_settings({"origin": origin if any(origin) else None})


def crowd_on(letters: str) -> Fields:
    return {"density": CROWD_DENSITY, "start": letters}


def _with_groups(document: Document, groups: list[Fields]) -> Document:
    fields = {**document.fields, "groups": groups}
    if not groups:
        del fields["groups"]
    return replace(document, fields=fields)
