"""Which letter a freshly painted exit or feature gets: a free one, or that of what it touches."""

from dataclasses import replace
from string import ascii_uppercase

import numpy as np
from scipy import ndimage

from pedgym.scenario.boxes import Box

from .document import Cell, Document
from .features import Feature, feature_letters, meaning_of, new_meaning, with_meaning


def free_exit_letter(document: Document) -> str:
    """With all 26 in use, the last."""
    return next((letter for letter in ascii_uppercase if letter not in document.letters), "Z")


def join_exit(before: Document, after: Document, letter: str) -> Document:
    """An exit that was painted on or beside another becomes part of that one."""
    return _joined(before, after, letter, ascii_uppercase) or after


def join_or_add_feature(
    before: Document, after: Document, letter: str, feature: Feature, drag: tuple[Cell, Cell]
) -> Document:
    """Join new cells to a feature of their kind, or make them one. Stairs rise along the drag."""
    if letter not in after.letters:
        return after
    alike = [k for k in feature_letters(before) if meaning_of(before, k).feature == feature]
    if joined := _joined(before, after, letter, "".join(alike)):
        return joined
    dx, dy = np.subtract(drag[1], drag[0])
    way_up = ("west", "east")[int(dx > 0)] if abs(dx) > abs(dy) else ("north", "south")[int(dy > 0)]
    after = with_meaning(after, letter, new_meaning(feature, letter, way_up))
    # A cell has one letter, so a crowd that stood all over the new patch starts on that too.
    covered = set(before.tiles[after.tiles == ord(letter)].tobytes().decode())
    starts = {
        f"groups.{index}.start": group["start"] + letter
        for index, group in enumerate(after.groups)
        if covered <= set(group.get("start") or "")
    }
    return after.with_settings(starts)


def _joined(before: Document, after: Document, letter: str, others: str) -> Document | None:
    painted = (after.tiles == ord(letter)) & (before.tiles != ord(letter))
    box = Box.around(painted)
    part = box.grown(1).inside(painted).slices
    near = before.tiles[part][ndimage.binary_dilation(painted[part], np.ones((3, 3)))]
    touched = near[np.isin(near, list(others.encode()))]
    if not len(touched):
        return None
    code = np.uint8(np.bincount(touched).argmax())
    return replace(after, tiles=np.where(painted, code, after.tiles))
