"""Selecting a part of the floor in hand, and moving, turning, copying and pasting it."""

from dataclasses import replace
from functools import partial
from typing import NamedTuple

from pedgym.scenario.boxes import Box

from . import floors, pieces, shapes
from .document import Cell, Document
from .floor_in_hand import FloorInHand
from .gesture import Gesture
from .hit_testing import draggable_at, patch_at
from .pieces import Floating, Piece, Turn


class _LastMove(NamedTuple):
    """The selection goes on floating for as long as the document is what its last move made it."""

    floating: Floating
    before: Document
    after: Document


class Selecting(FloorInHand):
    clipboard: Piece | None = None
    _patch = ""  # the selection's letter, if it is one patch alone
    _last_move: _LastMove | None = None

    def select(self, box: Box | None, patch: str = "") -> None:
        self.selection = None if box is None or box.is_empty else box
        self._patch, self._last_move = patch, None

    def copy(self) -> None:
        if self.selection:
            self.clipboard = self._lifted(self.selection).piece

    def delete(self) -> None:
        if self.selection:
            self._record(self._lifted(self.selection).under, "delete")
            self.selection = None

    def paste(self, cell: Cell) -> None:
        if self.clipboard:
            self.select(None)
            self.pasting = Floating(self.document, self.clipboard, cell)
            self.hover(cell)

    def hover(self, cell: Cell) -> None:
        if self.pasting:
            box = self.pasting.box
            corner = cell[0] - box.width // 2, cell[1] - box.height // 2
            self.pasting = replace(self.pasting, corner=corner)

    def nudge(self, dx: int, dy: int) -> None:
        if self.selection:
            self._land(self._lifted(self.selection).moved(dx, dy), "move")

    def turn(self, turn: Turn) -> None:
        """What is being pasted, or else the selection, or else the whole map."""
        label = "rotate" if "clockwise" in turn else "flip"
        if self.pasting:
            self.pasting = self.pasting.turned(turn)
        elif self.selection:
            self._land(self._lifted(self.selection).turned(turn), label)
        else:
            turned = floors.on_all(self.file.document, partial(pieces.turn_map, turn=turn))
            self.record_whole(turned, f"{label} the map")

    def _press_select(self, cell: Cell) -> None:
        document = self.document
        self.chosen_part = self._part_at(cell) or self.chosen_part
        if not (self.selection and self.selection.holds(cell)):
            self.select(draggable_at(document, cell))
        if self.selection:
            self._press_move(cell, self._lifted(self.selection))
            return

        def act(gesture: Gesture) -> Document:
            gesture.box = Box.spanning(cell, gesture.end).inside(document.tiles)
            return document

        def finish(gesture: Gesture) -> None:
            self.select(*((gesture.box, "") if gesture.end != cell else patch_at(document, cell)))

        self.gesture = Gesture("select", cell, document, act, finish)

    def _press_move(self, cell: Cell, floating: Floating) -> None:
        def moved(gesture: Gesture) -> Floating:
            return floating.moved(gesture.end[0] - cell[0], gesture.end[1] - cell[1])

        def act(gesture: Gesture) -> Document:
            gesture.box = moved(gesture).box
            return moved(gesture).landed()

        def finish(gesture: Gesture) -> None:
            if gesture.end != cell:
                self._land(moved(gesture), "move")

        self.gesture = Gesture("move", cell, self.document, act, finish, shapes.straightened)

    def _lifted(self, box: Box) -> Floating:
        if self._last_move and self._last_move.after is not self.file.document:
            self._last_move = None
        if self._last_move:
            return self._last_move.floating
        return pieces.lift(self.document, box, self._patch)

    def _land(self, floating: Floating, label: str) -> None:
        if floating.box.inside(floating.under.tiles).is_empty:
            return  # it would be out of reach
        before = self._last_move.before if self._last_move else self.file.document
        self._record(floating.landed(), label, before)
        self.selection, self._patch = floating.box, floating.piece.patch
        self._last_move = _LastMove(floating, before, self.file.document)
