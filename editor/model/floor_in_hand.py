"""The floor that is being edited, and how its edits enter the file's history."""

from functools import partial

from pedgym.scenario.boxes import Box
from pedgym.scenario.text.json_text import KeyPath

from . import building, edits, floors, losses, resizing
from .document import Cell, Document
from .gesture import Gesture
from .hit_testing import part_at, part_of
from .open_file import OpenFile
from .pieces import Floating
from .shapes import Shape


class FloorInHand:
    def __init__(self, file: OpenFile) -> None:
        self.file = file
        self.group = 0  # the one whose form is shown, and which gets single people
        self.chosen_part: KeyPath | None = None  # the area, event or sign whose form is shown
        self.selection: Box | None = None
        self.gesture: Gesture | None = None
        self.pasting: Floating | None = None  # follows the pointer until a click
        self.remark = ""  # on what the last edit removed; for the user, who takes it away
        self._floor = 0

    @property
    def floor(self) -> int:
        return min(self._floor, floors.floor_count(self.file.document) - 1)

    @property
    def document(self) -> Document:
        """The floor in hand."""
        return floors.on_floor(self.file.document, self.floor)

    @property
    def shown(self) -> Document:
        """The floor as it would be if the gesture ended now."""
        if self.pasting:
            return self.pasting.landed()
        return self.gesture.catch_up() if self.gesture else self.document

    def load(self, file: OpenFile) -> None:
        self.go_to_floor(0)
        self.file, self.group, self.chosen_part = file, 0, None

    def go_to_floor(self, number: int) -> None:
        self.cancel()
        self._floor, self.selection = max(number, 0), None

    def cancel(self) -> None:
        self.gesture = self.pasting = None

    def undo(self, forward: bool = False) -> None:
        """In the middle of a gesture, it takes back just that."""
        if not (self.gesture or self.pasting):
            before = self.file.document
            (self.file.redo if forward else self.file.undo)()
            self._show_change(before)
        self.cancel()
        self.selection = None
        self.group = min(self.group, max(len(self.file.document.groups) - 1, 0))

    def reframe(self, box: Box, fill: str | None = ".") -> None:
        """Crop the map, or extend it with a tile. Without one, the outer walls move."""
        whole, was = self.file.document, self.document

        def resized(floor: Document) -> Document:
            floor = resizing.reframe(floor, box, fill) if fill else resizing.stretch(floor, box)
            origin = {"origin": whole.fields.get("origin")}  # which all floors share
            return floor.with_settings(origin) if whole.is_building else floor

        self.record_whole(floors.on_each(whole, floors.alike(whole, self.floor), resized), "resize")
        self._tell(
            losses.losses(whole, self.file.document) + losses.resizing_losses(was, self.document)
        )
        self.selection = None

    def put_stairway(self, doorway: Shape, first: int, last: int) -> None:
        """Put a doorway that was drawn on a range of floors."""
        built, letter = building.put_stairway(self.file.document, self.floor, doorway, first, last)
        self.record_whole(built, "stairway")
        self.chosen_part = part_of(self.file.document, letter)

    def record_whole(
        self, document: Document, label: str, before: Document | None = None, painted: str = ""
    ) -> None:
        """Say what the edit has removed. The form follows to a group that it has made."""
        was = self.file.document
        before = before or was
        self.file.record(edits.match_groups(before, document, painted), label)
        self._tell(losses.losses(was, self.file.document))
        count = len(self.file.document.groups)
        self.group = count - 1 if count > len(before.groups) else max(min(self.group, count - 1), 0)

    def _record(
        self, floor: Document, label: str, before: Document | None = None, painted: str = ""
    ) -> None:
        whole = floors.with_floor(before or self.file.document, self.floor, floor)
        self.record_whole(whole, label, before, painted)

    def _tell(self, lost: list[str]) -> None:
        self.remark = losses.in_a_sentence(lost) if lost else ""

    def _show_change(self, before: Document) -> None:
        """Go to a floor that has changed, unless this one has."""
        now = self.file.document
        if (plans := floors.plans_of(now)) == floors.plans_of(before) and now.is_building:
            is_same = partial(floors.look_alike, before, now)
            changed = (k for k in (self.floor, *range(len(plans))) if not is_same(k))
            self._floor = next(changed, self.floor)

    def _part_at(self, cell: Cell) -> KeyPath | None:
        path = part_at(self.document, cell)
        if path and path[0] == "signs":
            return "signs", floors.signs_on(self.file.document, self.floor)[int(path[1])]
        return path
