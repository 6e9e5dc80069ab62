"""What an edit has removed, in words."""

import numpy as np

from .document import Document
from .features import action_of, kind_of
from .layers import cells_of, is_floor
from .resizing import bands_of

_NAMES = {"slow": "slow floor", "door": "closing door"}


def losses(before: Document, after: Document) -> list[str]:
    """Whatever is gone altogether, with all that went along with it."""
    gone = [letter for letter in before.letters if letter not in after.letters]
    found = [_name(before, letter) for letter in gone]
    named = "".join(event[action_of(event)] for event in before.events)
    found += [f"the closing of {letter}" for letter in gone if letter.isupper() and letter in named]
    found += _counted(sum(before.single_people) - sum(after.single_people), "person", "people")
    found += _counted(len(before.signs) - len(after.signs), "sign", "signs")
    if before.model.sheet.floors != after.model.sheet.floors:  # some may have been a floor's own
        found += _counted(len(before.events) - len(after.events), "event", "events")
        found += _counted(len(before.groups) - len(after.groups), "group", "groups")
    blanked = sum(sign.get("shows") in gone for sign in before.signs)
    return found + [f"the exit shown by {signs}" for signs in _counted(blanked, "sign", "signs")]


def resizing_losses(before: Document, after: Document) -> list[str]:
    """The parts of exits and patches that a smaller map has lost, and its walls."""
    if after.width >= before.width and after.height >= before.height:
        return []
    found = [
        f"{cells} of {_name(before, letter)}"
        for letter in after.letters
        for cells in _counted(_size(before, letter) - _size(after, letter), "cell", "cells")
    ]
    (bands, doorways), (bands_left, doorways_left) = map(_walls, (before, after))
    if bands_left < bands:
        return [*found, "some walls or doorways"]
    return found + ["part of a doorway"] * (doorways_left < doorways)


def in_a_sentence(lost: list[str]) -> str:
    *others, last = lost
    return f"That removed {', '.join(others)}{' and ' * bool(others)}{last}. Undo brings it back."


def _name(document: Document, letter: str) -> str:
    kind = "exit" if letter.isupper() else kind_of(document, letter)
    return f"{_NAMES.get(kind, kind)} {letter}"


def _counted(count: int, one: str, many: str) -> list[str]:
    return [f"{count:,} {one if count == 1 else many}"] * (count > 0)


def _size(document: Document, letter: str) -> int:
    return int(np.count_nonzero(cells_of(document, letter)))


def _walls(document: Document) -> tuple[int, int]:
    """The bands both ways, and the lines through doorways. Shorter walls leave both as they are."""
    is_solid = ~is_floor(document.tiles)
    found = [bands_of(is_solid), bands_of(is_solid.T)]
    return sum(int(bands[-1]) for bands, _ in found), sum(int(ways.sum()) for _, ways in found)
