"""What a click on a cell means."""

from pedgym.scenario.boxes import Box
from pedgym.scenario.text.json_text import KeyPath

from .document import WALL, Cell, Document
from .features import action_of, meaning_of, sign_at
from .pieces import door_at
from .shapes import flood


def draggable_at(document: Document, cell: Cell) -> Box | None:
    """What can be grabbed without selecting it first: a person, a sign, an exit or a door."""
    if not document.contains(cell):
        return None
    if document.group_at(cell) is not None or sign_at(document, cell) is not None:
        return Box(*cell, 1, 1)
    letter = chr(document.tiles[cell[1], cell[0]])
    if letter.isupper() or meaning_of(document, letter).feature == "door":
        shape = flood(document.tiles, cell)
        return shape.box if shape.mask.all() else None
    return door_at(document, cell)


def patch_at(document: Document, cell: Cell) -> Box | None:
    """What a click selects: a whole patch, or one cell of wall."""
    if not document.contains(cell):
        return None
    tile = document.tiles[cell[1], cell[0]]
    if chr(tile).isalpha():
        return flood(document.tiles, cell).box
    return Box(*cell, 1, 1) if tile == WALL else None


def part_at(document: Document, cell: Cell) -> KeyPath | None:
    """The path of the sign, area or first event that a cell belongs to."""
    if (index := sign_at(document, cell)) is not None:
        return "signs", index
    if not document.contains(cell):
        return None
    return part_of(document, chr(document.tiles[cell[1], cell[0]]))


def part_of(document: Document, letter: str) -> KeyPath | None:
    if letter in document.areas:
        return "areas", letter
    found = (k for k, event in enumerate(document.events) if letter in event[action_of(event)])
    return next((("events", index) for index in found), None)
