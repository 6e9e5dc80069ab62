"""What a click on a cell means."""

from pedgym.scenario.boxes import Box
from pedgym.scenario.text.json_text import KeyPath

from .document import Cell, Document
from .features import KINDS, action_of, kind_of, letters_of, sign_at
from .layers import cells_of, letters_at
from .pieces import door_at, is_door
from .shapes import flood


def draggable_at(document: Document, cell: Cell) -> Box | None:
    """What can be grabbed without selecting it first: a person, a sign, an exit or a door."""
    if not document.contains(cell):
        return None
    if document.group_at(cell) is not None or sign_at(document, cell) is not None:
        return Box(*cell, 1, 1)
    if chr(document.tiles[cell[1], cell[0]]).isupper():
        shape = flood(document.tiles, cell)
        return shape.box if shape.mask.all() else None
    for letter in letters_at(document, cell):
        if letter in letters_of(document, "door", "stairway"):
            shape = flood(cells_of(document, letter), cell)
            if shape.mask.all() and is_door(document, shape.box):
                return shape.box
    return door_at(document, cell)


def top_letter(document: Document, cell: Cell) -> str:
    """That of the uppermost patch on a cell, or else its tile."""
    patches = filter(str.islower, letters_at(document, cell))
    tile = chr(document.tiles[cell[1], cell[0]])
    return min(patches, key=lambda k: KINDS.index(kind_of(document, k)), default=tile)


def patch_at(document: Document, cell: Cell) -> tuple[Box | None, str]:
    """What a click selects: an exit, one cell of wall, or with its letter a patch alone."""
    if not document.contains(cell):
        return None, ""
    letter = top_letter(document, cell)
    if letter.isalpha():
        return flood(cells_of(document, letter), cell).box, letter * letter.islower()
    return Box(*cell, 1, 1) if letter == "#" else None, ""


def part_at(document: Document, cell: Cell) -> KeyPath | None:
    """The path of the sign, or else of the uppermost area, event or stairway, on a cell."""
    if (index := sign_at(document, cell)) is not None:
        return "signs", index
    if not document.contains(cell):
        return None
    letters = top_letter(document, cell) + letters_at(document, cell)
    return next(filter(None, (part_of(document, letter) for letter in letters)), None)


def part_of(document: Document, letter: str) -> KeyPath | None:
    if letter in document.stairways:
        return "stairways", letter
    if letter in document.areas:
        return "areas", letter
    found = (k for k, event in enumerate(document.events) if letter in event[action_of(event)])
    return next((("events", index) for index in found), None)
