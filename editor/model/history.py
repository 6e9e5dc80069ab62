"""Undo and redo without a limit. A step keeps only the block of cells that changed, compressed."""

import zlib
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from pedgym.engine.state import Array
from pedgym.scenario.boxes import Box

from .document import NOBODY, Document


class _Patch(NamedTuple):
    """The block of a grid that has changed."""

    shape: tuple[int, ...]
    box: Box
    cells: bytes

    @classmethod
    def between(cls, start: Array, goal: Array) -> "_Patch":
        box = Box(0, 0, *(goal.shape[::-1] if start is not goal else (0, 0)))
        if start is not goal and start.shape == goal.shape:
            box = Box.around(start != goal)
        return cls(goal.shape, box, _pack(goal[box.slices]))

    def follow(self, start: Array) -> Array:
        if self.box.is_empty:
            return start
        grid = start.copy() if start.shape == self.shape else np.empty(self.shape, np.uint8)
        cells = np.frombuffer(zlib.decompress(self.cells), np.uint8)
        grid[self.box.slices] = cells.reshape(self.box.height, self.box.width)
        return grid


@dataclass(frozen=True, eq=False)
class _Change:
    """How to get from a document to its neighbour in the history."""

    label: str
    patches: list[list[_Patch]]  # by floor and grid
    people: bytes | None  # None if they stay
    rest: Document  # without its cells and its people

    @classmethod
    def between(cls, start: Document, goal: Document, label: str) -> "_Change":
        patches = [
            [_Patch.between(_grid(start, floor, k), grid) for k, grid in enumerate(grids)]
            for floor, grids in enumerate(goal.stacks)
        ]
        people = None if np.array_equal(start.people, goal.people) else _pack(goal.people)
        return cls(label, patches, people, replace(goal.with_stacks([(NOBODY,)]), people=NOBODY))

    def follow(self, start: Document) -> Document:
        stacks = [
            tuple(patch.follow(_grid(start, floor, k)) for k, patch in enumerate(patches))
            for floor, patches in enumerate(self.patches)
        ]
        people = start.people
        if self.people is not None:
            people = np.frombuffer(zlib.decompress(self.people), np.int32).reshape(-1, 3)
        return replace(self.rest.with_stacks(stacks), people=people)


def _grid(document: Document, floor: int, index: int) -> Array:
    """An empty array if it has no such grid."""
    grids = document.stacks[floor] if floor < len(document.stacks) else ()
    return grids[index] if index < len(grids) else NOBODY


def _pack(values: Array) -> bytes:
    return zlib.compress(values.tobytes(), 1)


def _frame(document: Document) -> tuple[object, ...]:
    return document.fields, [grids[0].shape for grids in document.stacks]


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
            if document.is_building and _frame(document) != _frame(self.document):
                document.scenario  # noqa: B018 (it refuses one that is too large to be saved)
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
