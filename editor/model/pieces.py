"""Blocks cut out of a map: what is copied, moved, flipped and rotated."""

from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, Literal

import numpy as np

from pedgym.engine.state import Array
from pedgym.scenario.boxes import Box

from .backdrop import Backdrop
from .document import FLOOR, NOBODY, WALL, Cell, Document, Fields, Grids, in_order
from .edits import erase, group_for_people, paint, vacate
from .features import (
    Meaning,
    free_patch_letter,
    letters_of,
    meaning_of,
    moved_signs,
    sign_at,
    with_features,
    with_meaning,
)
from .layers import cells_of, is_floor, with_patch, without_patches
from .resizing import place_of, reframe
from .shapes import Shape, block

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
    signs: list[Fields] = field(default_factory=list)  # likewise
    meanings: dict[str, Meaning] = field(default_factory=dict)  # of its letters
    layers: Grids = ()
    patch: str = ""  # its letter, if it is one patch without what lay under and over it

    def turned(self, turn: Turn) -> "Piece":
        (height, width), (x, y, group) = self.tiles.shape, self.people.T
        tiles, *layers = (_turned_grid(grid, turn) for grid in (self.tiles, *self.layers))
        to = partial(_turned_point, turn, width - 1, height - 1)
        meanings = {
            letter: meaning._replace(area=meaning.area and _turned_area(meaning.area, turn))
            for letter, meaning in self.meanings.items()
        }
        people = np.stack([*to(x, y), group], axis=1)
        return Piece(
            tiles, people, moved_signs(self.signs, to), meanings, tuple(layers), self.patch
        )


@dataclass(frozen=True, eq=False)
class Floating:
    """A piece above a map. Whatever it covers comes back when it moves on."""

    under: Document
    piece: Piece
    corner: Cell
    keeps_tiles: bool = False  # it is one person or one sign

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
        if self.piece.patch:
            return self._with_patch(shape)
        document = vacate(self.under, shape)
        if not self.keeps_tiles:
            document = self._with_grids(document, shape)
        left, top = self.corner
        signs = moved_signs(self.piece.signs, lambda x, y: (x + left, y + top))
        signs = [sign for sign in signs if shape.holds(sign["at"])]
        document = with_features(document, signs=[*document.signs, *signs])
        people = self.piece.people + np.array([*self.corner, 0], np.int32)
        people = people[shape.covers(people)]
        groups = people[:, 2].copy()
        for group in np.unique(groups).tolist():
            document, people[groups == group, 2] = group_for_people(document, group)
        return replace(document, people=in_order(document.people, people))

    def _with_patch(self, shape: Shape) -> Document:
        document, (cells,) = self._lettered(self.under, shape.box)
        for code in set(np.unique(cells).tolist()) - {FLOOR}:
            is_crowd = self.piece.meanings[self.piece.patch].feature is None
            document = with_patch(document, shape.where(cells == code), chr(code), is_crowd)
        return document

    def _with_grids(self, document: Document, shape: Shape) -> Document:
        document, cells = self._lettered(erase(document, shape), shape.box)
        parts = [part for k, part in enumerate(cells) if not k or (part != FLOOR).any()]
        grids = list(document.grids)
        grids += [np.full_like(document.tiles, FLOOR)] * (len(parts) - len(grids))
        for index, part in enumerate(parts):
            grids[index] = grids[index].copy()
            grids[index][shape.box.slices] = part
        return document.with_grids(grids)

    def _lettered(self, document: Document, box: Box) -> tuple[Document, Array]:
        """The document with the piece's meanings, and the piece's grids as far as they lie on it.

        A patch whose letter means something else here, such as other stairs, gets a new one.
        """
        rows, columns = box.moved(-self.corner[0], -self.corner[1]).slices
        cells = np.stack([self.piece.tiles, *self.piece.layers])[:, rows, columns]
        elsewhere = document.letters
        for letter, meaning in self.piece.meanings.items():
            own = meaning_of(document, letter)
            if ord(letter) not in cells or meaning == own:
                continue
            if letter not in elsewhere and meaning.feature:
                document = with_meaning(document, letter, meaning)
            elif letter in elsewhere and letter.islower() and not meaning.is_like(own):
                taken = "".join(self.piece.meanings) + cells.tobytes().decode()
                other = free_patch_letter(document, taken)
                cells[cells == ord(letter)] = ord(other)
                document = with_meaning(document, other, meaning)
        return document, cells


def copy_of(document: Document, box: Box) -> Piece:
    shape = block(document.tiles, box)
    people = document.people[shape.covers(document.people)]
    corner = np.array([shape.box.x, shape.box.y, 0], np.int32)
    signs = [sign for sign in document.signs if shape.holds(sign["at"])]
    signs = moved_signs(signs, lambda x, y: (x - shape.box.x, y - shape.box.y))
    tiles, *layers = grids = np.stack([grid[shape.box.slices] for grid in document.grids])
    meanings = {k: meaning_of(document, k) for k in document.letters if ord(k) in grids}
    return Piece(tiles, people - corner, signs, meanings, tuple(layers))


def clear(document: Document, box: Box) -> Document:
    """Leave floor where a box was, or wall if it was a door in one."""
    shape = block(document.tiles, box)
    if _is_one_person_or_sign(document, shape.box):
        return vacate(document, shape)
    if _is_door_alone(document, shape.box):
        return paint(document, shape, "#")
    return erase(document, shape)


def lift(document: Document, box: Box, patch: str = "") -> Floating:
    """All that lies in a box, or only the patch with that letter."""
    box = box.inside(document.tiles)
    if patch:
        tiles = np.where(cells_of(document, patch, box), ord(patch), FLOOR).astype(np.uint8)
        piece = Piece(tiles, NOBODY, [], {patch: meaning_of(document, patch)}, patch=patch)
        under = without_patches(document, block(document.tiles, box), patch)
        return Floating(under, piece, (box.x, box.y))
    keeps_tiles = _is_one_person_or_sign(document, box)
    return Floating(clear(document, box), copy_of(document, box), (box.x, box.y), keeps_tiles)


def turn_map(document: Document, turn: Turn) -> Document:
    """The whole map, and with it headings, stairs, joined edges and the picture."""
    document = reframe(document, document.box)  # drops strays
    whole = Piece(document.tiles, document.people, document.signs, layers=document.layers)
    piece = whole.turned(turn)
    changes = {
        f"groups.{index}.heading": _turned_way(group["heading"], turn)
        for index, group in enumerate(document.groups)
        if group.get("heading")
    }
    if "clockwise" in turn and document.model.wrap in ("x", "y"):
        changes["wrap"] = "y" if document.model.wrap == "x" else "x"
    backdrop = document.backdrop and _turned_backdrop(document, document.backdrop, turn)
    turned = replace(document, people=piece.people, backdrop=backdrop)
    turned = turned.with_grids([piece.tiles, *piece.layers]).with_settings(changes)
    areas = {letter: _turned_area(area, turn) for letter, area in document.areas.items()}
    return with_features(turned, areas=areas, signs=piece.signs)


def _turned_grid(grid: Array, turn: Turn) -> Array:
    flipped = {"flip-x": grid[:, ::-1], "flip-y": grid[::-1]}
    return np.ascontiguousarray(flipped.get(turn, np.rot90(grid, -1 if turn == "clockwise" else 1)))


def _turned_point(turn: Turn, right: Any, bottom: Any, x: Any, y: Any) -> tuple[Any, Any]:
    """Where a point goes when all from (0, 0) to (right, bottom) is turned."""
    return {
        "flip-x": (right - x, y),
        "flip-y": (x, bottom - y),
        "clockwise": (bottom - y, x),
        "anticlockwise": (y, right - x),
    }[turn]


def _turned_way(way: str, turn: Turn) -> str:
    return _TURNED[turn][_COMPASS.index(way)]


def _turned_area(area: Fields, turn: Turn) -> Fields:
    return {**area, "stairs": _turned_way(area["stairs"], turn)} if area.get("stairs") else area


def _turned_backdrop(document: Document, backdrop: Backdrop, turn: Turn) -> Backdrop:
    left, top, width, height = place_of(document, backdrop)
    corners = np.array([left, left + width]), np.array([top, top + height])
    x, y = _turned_point(turn, document.width, document.height, *corners)
    size, origin, is_flip = document.model.cell_size, document.corner, "flip" in turn
    rows = document.height if is_flip else document.width
    turns = backdrop.quarter_turns
    turns = {"flip-x": -turns, "flip-y": 2 - turns, "clockwise": turns + 1}.get(turn, turns - 1)
    return replace(
        backdrop,
        left=round(origin[0] + float(x.min()) * size, 9),
        bottom=round(origin[1] + (rows - float(y.max())) * size, 9),
        width=backdrop.width if is_flip else backdrop.height,
        height=backdrop.height if is_flip else backdrop.width,
        is_mirrored=backdrop.is_mirrored != is_flip,
        quarter_turns=turns % 4,
    )


def door_at(document: Document, cell: Cell) -> Box | None:
    """The gap in a thin wall that a cell lies in."""
    for is_upright in (False, True):
        tiles, (x, y) = (document.tiles.T, cell[::-1]) if is_upright else (document.tiles, cell)
        walls = np.flatnonzero(tiles[y] == WALL)
        after = int(np.searchsorted(walls, x))
        if not is_floor(tiles[y, x]) or not (0 < after < len(walls) and 0 < y < len(tiles) - 1):
            continue
        left, right = int(walls[after - 1]), int(walls[after])
        beside = tiles[[y - 1, y + 1], left : right + 1] != WALL
        # It opens into a wider space on both sides, which a corridor does not.
        is_open = beside[:, 1:-1].all() and beside[:, [0, -1]].any(axis=1).all()
        if is_open and right - left <= _WIDEST_DOOR + 1:
            box = Box(left + 1, y, right - left - 1, 1)
            box = Box(box.y, box.x, box.height, box.width) if is_upright else box
            return box if is_door(document, box) else None
    return None


def _is_one_person_or_sign(document: Document, box: Box) -> bool:
    """Whether a box is one cell with a person or a sign on it."""
    cell = box.x, box.y
    is_taken = document.group_at(cell) is not None or sign_at(document, cell) is not None
    return box.width == box.height == 1 and is_taken


def _is_door_alone(document: Document, box: Box) -> bool:
    """A crowd, stairs or people between two walls may as well be a room's or a corridor's."""
    on_floor = cells_of(document, letters_of(document, "crowd", "stairs", "slow"), box).any()
    is_filled = on_floor or block(document.tiles, box).covers(document.people).any()
    return is_door(document, box) and (not is_filled or door_at(document, box[:2]) == box)


def is_door(document: Document, box: Box) -> bool:
    """Whether a box holds an opening in a wall that goes on at both its ends."""
    if (document.tiles[box.slices] == WALL).all():
        return False
    rim = box.grown(1)
    is_wall = np.ones((rim.height, rim.width), bool)  # as it is beyond the map's edge
    known = rim.inside(document.tiles)
    is_wall[known.moved(-rim.x, -rim.y).slices] = document.tiles[known.slices] == WALL
    is_level = box.height <= _THICKEST_DOOR and is_wall[1:-1, [0, -1]].all()
    return bool(is_level or (box.width <= _THICKEST_DOOR and is_wall[[0, -1], 1:-1].all()))
