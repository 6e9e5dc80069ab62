"""Undo and redo without a limit. A step keeps only the block of cells that changed, compressed."""

import zlib
from dataclasses import dataclass

import numpy as np

from pedgym.engine.state import Array
from pedgym.scenario.boxes import Box

from .backdrop import Backdrop
from .document import Document, Fields


@dataclass(frozen=True, eq=False)
class _Change:
    """How to get from a document to its neighbour in the history."""

    label: str
    shape: tuple[int, ...]
    box: Box
    cells: bytes
    people: bytes | None  # None if they stay
    fields: Fields
    backdrop: Backdrop | None

    @classmethod
    def between(cls, start: Document, goal: Document, label: str) -> "_Change":
        box = goal.box
        if start.tiles.shape == goal.tiles.shape:
            box = Box.around(start.tiles != goal.tiles)
        people = None if np.array_equal(start.people, goal.people) else _pack(goal.people)
        cells = _pack(goal.tiles[box.slices])
        return cls(label, goal.tiles.shape, box, cells, people, goal.fields, goal.backdrop)

    def follow(self, start: Document) -> Document:
        tiles, people = start.tiles, start.people
        if not self.box.is_empty:
            tiles = tiles.copy() if tiles.shape == self.shape else np.empty(self.shape, np.uint8)
            cells = np.frombuffer(zlib.decompress(self.cells), np.uint8)
            tiles[self.box.slices] = cells.reshape(self.box.height, self.box.width)
        if self.people is not None:
            people = np.frombuffer(zlib.decompress(self.people), np.int32).reshape(-1, 3)
        return Document(tiles, people, self.fields, self.backdrop)


def _pack(values: Array) -> bytes:
    return zlib.compress(values.tobytes(), 1)


class History:
    def __init__(self, document: Document) -> None:
        self.document = document
        self._back: list[_Change] = []
        self._forward: list[_Change] = []

    @property
    def undo_label(self) -> str | None:
        return self._back[-1].label if self._back else None

    @property
    def redo_label(self) -> str | None:
        return self._forward[-1].label if self._forward else None

    def record(self, document: Document, label: str) -> None:
        """Go on to a new document. An edit that changed nothing is no step."""
        if document != self.document:
            self._back.append(_Change.between(document, self.document, label))
            self._forward.clear()
            self.document = document

    def undo(self) -> None:
        self._move(self._back, self._forward)

    def redo(self) -> None:
        self._move(self._forward, self._back)

    def _move(self, ahead: list[_Change], behind: list[_Change]) -> None:
        if ahead:
            change, start = ahead.pop(), self.document
            self.document = change.follow(start)
            behind.append(_Change.between(self.document, start, change.label))
