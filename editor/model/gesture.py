"""A drag on the map, in cells. From press to release it is one step of undo."""

from collections.abc import Callable
from dataclasses import dataclass

from pedgym.scenario.boxes import Box

from .document import Cell, Document
from .shapes import squared


@dataclass
class Gesture:
    """`act` gives the floor for the pointer's cell, when that is asked for. `finish` records it."""

    label: str
    start: Cell
    shown: Document
    act: Callable[["Gesture"], Document]
    finish: Callable[["Gesture"], None]
    constrain: Callable[[Cell, Cell], Cell] = squared  # what Shift does to the end
    follows: bool = False  # it acts on every move, as a brush does
    is_shifted: bool = False
    box: Box | None = None  # the size to show beside the pointer

    def __post_init__(self) -> None:
        self.end = self.last = self.start  # `last` is the end when it last acted
        self._is_stale = True

    def drag(self, cell: Cell, is_shifted: bool) -> None:
        end, self.is_shifted = self.constrain(self.start, cell) if is_shifted else cell, is_shifted
        if end != self.end:
            self.end, self._is_stale = end, True
            if self.follows:
                self.catch_up()

    def catch_up(self) -> Document:
        if self._is_stale:
            self._is_stale = False  # first, so that an edit which is refused is not tried again
            self.shown, self.last = self.act(self), self.end
        return self.shown
