"""The tools, in cells rather than pixels: from press to release, a gesture is one step of undo."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from string import ascii_lowercase, ascii_uppercase
from typing import Literal, NamedTuple

from pedgym.scenario.model import MAX_SIDE

from . import edits, pieces, shapes
from .document import WALL, Cell, Document
from .pieces import Floating, Piece, Turn
from .shapes import Box, Shape
from .work import Work

Tool = Literal["room", "brush", "line", "rectangle", "fill", "eraser", "picker", "select", "pan"]
Material = Literal["wall", "floor", "exit", "crowd", "person"]
Side = Literal["left", "top", "right", "bottom"]

PAINTING_TOOLS = ("brush", "line", "rectangle", "fill")
LARGEST_BRUSH = 25


@dataclass
class Gesture:
    """`act` gives the document for a pointer on a cell. Only `follows` needs every move."""

    label: str
    start: Cell
    end: Cell
    act: Callable[["Gesture"], Document]
    shown: Document
    follows: bool = False
    is_stale: bool = True
    last: Cell = (0, 0)
    constrain: Callable[[Cell, Cell], Cell] = shapes.squared
    box: Box | None = None  # the size to show beside the pointer
    finish: Callable[["Gesture"], None] | None = None


class _Hold(NamedTuple):
    """The selection goes on floating for as long as the work is what its last move made it."""

    floating: Floating
    before: Document
    after: Document


class Tools:
    def __init__(self, work: Work) -> None:
        self.work = work
        self.tool: Tool = "room"
        self.material: Material = "wall"
        self.letters = {"exit": "A", "crowd": "a"}
        self.size = 1
        self.group = 0  # the one whose form is shown, and which gets single people
        self.selection: Box | None = None
        self.clipboard: Piece | None = None
        self.pasting: Floating | None = None  # follows the pointer until a click
        self.gesture: Gesture | None = None
        self._hold: _Hold | None = None

    @property
    def shown(self) -> Document:
        """The work as it would be if the gesture ended now."""
        if self.gesture and self.gesture.is_stale:
            self._act(self.gesture)
        if self.pasting:
            return self.pasting.landed()
        return self.gesture.shown if self.gesture else self.work.document

    @property
    def tile(self) -> str:
        return {"wall": "#", "floor": ".", "person": ".", **self.letters}[self.material]

    def take_up(self, work: Work) -> None:
        self.cancel()
        self.work, self.group, self.selection = work, 0, None

    def choose_tool(self, tool: Tool) -> None:
        self.cancel()
        self.tool = tool
        self.selection = self.selection if tool in ("select", "pan") else None
        self.material = "wall" if tool == "room" else self.material

    def choose_material(self, material: Material) -> None:
        """A crowd is a block. The others start with the brush unless a line or fill was in use."""
        if material == "crowd" and self.tool != "fill":
            self.choose_tool("rectangle")
        elif self.tool not in PAINTING_TOOLS or self.material == "crowd":
            self.choose_tool("brush")
        self.material = material

    def step_letter(self, material: Material, steps: int) -> None:
        alphabet = ascii_uppercase if material == "exit" else ascii_lowercase
        self.letters[material] = alphabet[(alphabet.index(self.letters[material]) + steps) % 26]

    def resize_brush(self, steps: int) -> None:
        self.size = min(max(self.size + steps, 1), LARGEST_BRUSH)

    def pick(self, cell: Cell) -> None:
        document = self.work.document
        if not document.contains(cell):
            return
        tile, group = chr(document.tiles[cell[1], cell[0]]), document.group_at(cell)
        material: Material = "wall" if tile == "#" else "floor"
        if group is not None:
            material, self.group = "person", group
        elif tile.isalpha():
            material = "exit" if tile.isupper() else "crowd"
            self.letters[material] = tile
        self.choose_material(material)

    # Gestures

    def press(self, cell: Cell, erasing: bool = False) -> None:
        if self.pasting:
            self.hover(cell)
            floating, self.pasting = self.pasting, None
            if not erasing:
                self._land(floating, "paste")
        elif self.tool == "picker" and not erasing:
            self.pick(cell)
        elif self.tool == "select":
            self.selection = None if erasing else self.selection
            if not erasing:
                self._press_select(cell)
        else:
            self._press_paint(cell, erasing or self.tool == "eraser")

    def press_edge(self, cell: Cell, side: Side) -> None:
        """Drag a side of the map. The map itself changes on release, so that it holds still."""
        document = self.work.document

        def act(gesture: Gesture) -> Document:
            gesture.box = _dragged_frame(document, side, gesture.start, gesture.end)
            return document

        def finish(gesture: Gesture) -> None:
            self.reframe(gesture.box or Box(0, 0, document.width, document.height))

        self.gesture = Gesture("resize", cell, cell, act, document, finish=finish)

    def hover(self, cell: Cell) -> None:
        if self.pasting:
            box = self.pasting.box
            corner = cell[0] - box.width // 2, cell[1] - box.height // 2
            self.pasting = replace(self.pasting, corner=corner)

    def drag(self, cell: Cell, constrained: bool = False) -> None:
        if gesture := self.gesture:
            end = gesture.constrain(gesture.start, cell) if constrained else cell
            if end != gesture.end:
                gesture.end, gesture.is_stale = end, True
                if gesture.follows:
                    self._act(gesture)

    def release(self) -> None:
        if gesture := self.gesture:
            document, self.gesture = self.shown, None
            if gesture.finish:
                gesture.finish(gesture)
            else:
                self._record(document, gesture.label)

    def cancel(self) -> None:
        self.gesture = self.pasting = None

    # Commands

    def undo(self, forward: bool = False) -> None:
        """In the middle of a gesture, it takes back just that."""
        if not (self.gesture or self.pasting):
            (self.work.redo if forward else self.work.undo)()
        self.cancel()
        self.selection = None
        self.group = min(self.group, max(len(self.work.document.groups) - 1, 0))

    def select_all(self) -> None:
        self.choose_tool("select")
        self._select(Box(0, 0, self.work.document.width, self.work.document.height))

    def copy(self) -> None:
        if self.selection:
            self.clipboard = self._lifted(self.selection).piece

    def delete(self) -> None:
        if self.selection:
            self._record(self._lifted(self.selection).under, "delete")
            self.selection = None

    def paste(self, cell: Cell) -> None:
        if self.clipboard:
            self.choose_tool("select")
            self._select(None)
            self.pasting = Floating(self.work.document, self.clipboard, cell)
            self.hover(cell)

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
            self._record(pieces.turn_map(self.work.document, turn), f"{label} the map")

    def reframe(self, box: Box, fill: str = ".") -> None:
        self._record(edits.reframe(self.work.document, box, fill), "resize")
        self.selection = None

    def _act(self, gesture: Gesture) -> None:
        gesture.is_stale = False  # first, so that an edit which is refused is not tried again
        gesture.shown = gesture.act(gesture)
        gesture.last = gesture.end

    def _record(self, document: Document, label: str, before: Document | None = None) -> None:
        """The form follows to a group that the edit has made."""
        before, painted = before or self.work.document, self.tile * label.startswith("crowd")
        self.work.record(edits.match_groups(before, document, painted), label)
        count = len(self.work.document.groups)
        self.group = count - 1 if count > len(before.groups) else max(min(self.group, count - 1), 0)

    def _apply(self, document: Document, shape: Shape, erasing: bool) -> Document:
        if erasing:
            return edits.erase(document, shape)
        if self.material == "person":
            return edits.place_people(document, shape, self.group)
        return edits.paint(document, shape, self.tile)

    def _press_paint(self, cell: Cell, erasing: bool) -> None:
        document, tool = self.work.document, self.tool
        tiles, size = document.tiles, self.size

        def stroke(gesture: Gesture) -> Document:
            return self._apply(
                gesture.shown, shapes.line(tiles, gesture.last, gesture.end, size), erasing
            )

        def shape(gesture: Gesture) -> Document:
            gesture.box = Box.spanning(cell, gesture.end)
            if tool == "line":
                return self._apply(document, shapes.line(tiles, cell, gesture.end, size), erasing)
            gesture.box = gesture.box.inside(tiles)
            if tool == "room" and not erasing:
                return edits.draw_room(document, gesture.box)
            return self._apply(document, shapes.block(tiles, gesture.box), erasing)

        label = "erase" if erasing else "room" if tool == "room" else f"{self.material} {tool}"
        if tool == "fill":
            if document.contains(cell):
                self._record(self._apply(document, shapes.flood(tiles, cell), erasing), label)
        elif tool in ("room", "rectangle"):
            self.gesture = Gesture(label, cell, cell, shape, document)
        else:
            act, follows = (shape, False) if tool == "line" else (stroke, True)
            self.gesture = Gesture(
                label, cell, cell, act, document, follows, last=cell, constrain=shapes.straightened
            )

    def _press_select(self, cell: Cell) -> None:
        document = self.work.document
        if not (self.selection and self.selection.holds(cell)):
            self._select(_handful(document, cell))
        if self.selection:
            self._press_move(cell, self._lifted(self.selection))
            return

        def act(gesture: Gesture) -> Document:
            gesture.box = Box.spanning(cell, gesture.end).inside(document.tiles)
            return document

        def finish(gesture: Gesture) -> None:
            self._select(gesture.box if gesture.end != cell else _patch_at(document, cell))

        self.gesture = Gesture("select", cell, cell, act, document, finish=finish)

    def _press_move(self, cell: Cell, floating: Floating) -> None:
        def moved(gesture: Gesture) -> Floating:
            return floating.moved(gesture.end[0] - cell[0], gesture.end[1] - cell[1])

        def act(gesture: Gesture) -> Document:
            gesture.box = moved(gesture).box
            return moved(gesture).landed()

        def finish(gesture: Gesture) -> None:
            if gesture.end != cell:
                self._land(moved(gesture), "move")

        self.gesture = Gesture(
            "move",
            cell,
            cell,
            act,
            self.work.document,
            constrain=shapes.straightened,
            finish=finish,
        )

    def _select(self, box: Box | None) -> None:
        self.selection, self._hold = None if box is None or box.is_empty else box, None

    def _lifted(self, box: Box) -> Floating:
        if self._hold and self._hold.after is not self.work.document:
            self._hold = None
        return self._hold.floating if self._hold else pieces.lift(self.work.document, box)

    def _land(self, floating: Floating, label: str) -> None:
        if floating.box.inside(floating.under.tiles).is_empty:
            return  # it would be out of reach
        before = self._hold.before if self._hold else self.work.document
        self._record(floating.landed(), label, before)
        self.selection, self._hold = floating.box, _Hold(floating, before, self.work.document)


def _handful(document: Document, cell: Cell) -> Box | None:
    """What can be grabbed without selecting it first: a person, an exit or a door."""
    if not document.contains(cell):
        return None
    if document.group_at(cell) is not None:
        return Box(*cell, 1, 1)
    if chr(document.tiles[cell[1], cell[0]]).isupper():
        shape = shapes.flood(document.tiles, cell)
        return shape.box if shape.mask.all() else None
    return pieces.door_at(document, cell)


def _patch_at(document: Document, cell: Cell) -> Box | None:
    """What a click selects: a whole patch, or one cell of wall."""
    if not document.contains(cell):
        return None
    tile = document.tiles[cell[1], cell[0]]
    if chr(tile).isalpha():
        return shapes.flood(document.tiles, cell).box
    return Box(*cell, 1, 1) if tile == WALL else None


def _dragged_frame(document: Document, side: Side, start: Cell, end: Cell) -> Box:
    axis, sign = int(side in ("top", "bottom")), -1 if side in ("left", "top") else 1
    corner, size = [0, 0], [document.width, document.height]
    length = min(max(size[axis] + sign * (end[axis] - start[axis]), 1), MAX_SIDE)
    corner[axis], size[axis] = size[axis] - length if sign < 0 else 0, length
    return Box(corner[0], corner[1], size[0], size[1])
