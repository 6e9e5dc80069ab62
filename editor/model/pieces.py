"""Blocks cut out of a map: what is copied, moved, flipped and rotated."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from pedgym.engine.state import Array

from .document import FLOOR, WALL, Cell, Document, in_order
from .edits import erase, group_for_people, is_floor, paint, reframe, remove_people
from .shapes import Box, block

Turn = Literal["flip-x", "flip-y", "clockwise", "anticlockwise"]

# Where north, east, south and west point afterwards.
_COMPASS = ("north", "east", "south", "west")
_TURNED = {
    "flip-x": ("north", "west", "south", "east"),
    "flip-y": ("south", "east", "north", "west"),
    "clockwise": ("east", "south", "west", "north"),
    "anticlockwise": ("west", "north", "east", "south"),
}
_THICKEST_DOOR, _WIDEST_DOOR = 2, 6  # cells


@dataclass(frozen=True, eq=False)
class Piece:
    tiles: Array
    people: Array  # as a document's, counted from the piece's corner

    def turned(self, turn: Turn) -> "Piece":
        (height, width), (x, y, group) = self.tiles.shape, self.people.T
        tiles, columns = {
            "flip-x": (self.tiles[:, ::-1], (width - 1 - x, y)),
            "flip-y": (self.tiles[::-1], (x, height - 1 - y)),
            "clockwise": (np.rot90(self.tiles, -1), (height - 1 - y, x)),
            "anticlockwise": (np.rot90(self.tiles), (y, width - 1 - x)),
        }[turn]
        return Piece(np.ascontiguousarray(tiles), np.stack([*columns, group], axis=1))


@dataclass(frozen=True, eq=False)
class Floating:
    """A piece above a map. Whatever it covers comes back when it moves on."""

    under: Document
    piece: Piece
    corner: Cell
    people_only: bool = False

    @property
    def box(self) -> Box:
        return Box(*self.corner, *self.piece.tiles.shape[::-1])

    def moved(self, dx: int, dy: int) -> "Floating":
        return replace(self, corner=(self.corner[0] + dx, self.corner[1] + dy))

    def turned(self, turn: Turn) -> "Floating":
        """Turned about its middle. Rounding towards zero lets a second turn undo the shift."""
        shift = int((self.box.width - self.box.height) / 2) if "clockwise" in turn else 0
        return replace(self, piece=self.piece.turned(turn)).moved(shift, -shift)

    def landed(self) -> Document:
        """The map with the piece on it. What reaches beyond the map is left out."""
        shape = block(self.under.tiles, self.box)
        if shape.box.is_empty:
            return self.under
        document = remove_people(self.under, shape)
        if not self.people_only:
            part = shape.box.moved(-self.corner[0], -self.corner[1])
            document = replace(document, tiles=document.tiles.copy())
            document.tiles[shape.box.slices] = self.piece.tiles[part.slices]
        people = self.piece.people + np.array([*self.corner, 0], np.int32)
        people = people[shape.covers(people)]
        groups = people[:, 2].copy()
        for group in np.unique(groups).tolist():
            document, people[groups == group, 2] = group_for_people(document, group)
        return replace(document, people=in_order(document.people, people))


def copy_of(document: Document, box: Box) -> Piece:
    shape = block(document.tiles, box)
    people = document.people[shape.covers(document.people)]
    corner = np.array([shape.box.x, shape.box.y, 0], np.int32)
    return Piece(document.tiles[shape.box.slices].copy(), people - corner)


def clear(document: Document, box: Box) -> Document:
    """Leave floor where a box was, or wall if it was a door in one."""
    shape = block(document.tiles, box)
    if _is_one_person(document, shape.box):
        return remove_people(document, shape)
    return paint(document, shape, "#") if _is_door(document, shape.box) else erase(document, shape)


def lift(document: Document, box: Box) -> Floating:
    box = box.inside(document.tiles)
    piece = copy_of(document, box)
    return Floating(clear(document, box), piece, (box.x, box.y), _is_one_person(document, box))


def turn_map(document: Document, turn: Turn) -> Document:
    """The whole map, and with it the groups' headings and the joined edges."""
    document = reframe(document, Box(0, 0, document.width, document.height))  # drops strays
    piece = Piece(document.tiles, document.people).turned(turn)
    changes = {
        f"groups.{index}.heading": _TURNED[turn][_COMPASS.index(group["heading"])]
        for index, group in enumerate(document.groups)
        if group.get("heading")
    }
    if "clockwise" in turn and document.model.wrap in ("x", "y"):
        changes["wrap"] = "y" if document.model.wrap == "x" else "x"
    return Document(piece.tiles, piece.people, document.fields).with_settings(changes)


def door_at(document: Document, cell: Cell) -> Box | None:
    """The gap in a thin wall that a cell lies in."""
    for is_upright in (False, True):
        tiles, (x, y) = (document.tiles.T, cell[::-1]) if is_upright else (document.tiles, cell)
        walls = np.flatnonzero(tiles[y] == WALL)
        after = int(np.searchsorted(walls, x))
        if tiles[y, x] != FLOOR or not (0 < after < len(walls) and 0 < y < len(tiles) - 1):
            continue
        left, right = int(walls[after - 1]), int(walls[after])
        beside = tiles[[y - 1, y + 1], left : right + 1] != WALL
        # It opens into a wider space on both sides, which a corridor does not.
        is_open = beside[:, 1:-1].all() and beside[:, [0, -1]].any(axis=1).all()
        if is_open and right - left <= _WIDEST_DOOR + 1:
            box = Box(left + 1, y, right - left - 1, 1)
            box = Box(box.y, box.x, box.height, box.width) if is_upright else box
            return box if _is_door(document, box) else None
    return None


def _is_one_person(document: Document, box: Box) -> bool:
    return box.width == box.height == 1 and document.group_at((box.x, box.y)) is not None


def _is_door(document: Document, box: Box) -> bool:
    """Whether a box holds an opening in a wall that goes on at both its ends."""
    inner = copy_of(document, box)
    has_patch = (is_floor(inner.tiles) & (inner.tiles != FLOOR)).any()
    if has_patch or len(inner.people) or (inner.tiles == WALL).all():
        return False
    rim = Box(box.x - 1, box.y - 1, box.width + 2, box.height + 2)
    is_wall = np.ones((rim.height, rim.width), bool)  # as it is beyond the map's edge
    known = rim.inside(document.tiles)
    is_wall[known.moved(-rim.x, -rim.y).slices] = document.tiles[known.slices] == WALL
    is_level = box.height <= _THICKEST_DOOR and is_wall[1:-1, [0, -1]].all()
    return bool(is_level or (box.width <= _THICKEST_DOOR and is_wall[[0, -1], 1:-1].all()))
