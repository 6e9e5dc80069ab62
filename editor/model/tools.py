"""The tools, in cells rather than pixels: from press to release, a gesture is one step of undo."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from string import ascii_lowercase, ascii_uppercase
from typing import Literal, NamedTuple, cast

from pedgym.errors import PedgymError
from pedgym.scenario.boxes import Box
from pedgym.scenario.model import MAX_SIDE
from pedgym.scenario.text.json_text import KeyPath

from . import building, edits, features, floors, layers, letters, losses, pieces, resizing, shapes
from .document import Cell, Document
from .hit_testing import draggable_at, part_at, part_of, patch_at, top_letter
from .open_file import OpenFile
from .pieces import Floating, Piece, Turn
from .shapes import Shape

Tool = Literal["room", "brush", "line", "rectangle", "fill", "eraser", "picker", "select", "pan"]
Material = Literal[
    "wall",
    "floor",
    "exit",
    "crowd",
    "person",
    "sign",
    "stairs",
    "slow",
    "smoke",
    "door",
    "stairway",
]
Side = Literal["left", "top", "right", "bottom"]

PAINTING_TOOLS = ("brush", "line", "rectangle", "fill")
FEATURES: tuple[features.Feature, ...] = ("stairs", "slow", "smoke", "door", "stairway")
LARGEST_BRUSH = 25
_BLOCKS = ("crowd", "stairs", "slow", "smoke")


@dataclass
class Gesture:
    """`act` gives the document for a pointer on a cell. Only `follows` needs every move."""

    label: str
    start: Cell
    end: Cell
    act: Callable[["Gesture"], Document]
    shown: Document
    finish: Callable[["Gesture"], None]
    follows: bool = False
    is_stale: bool = True
    is_shifted: bool = False
    last: Cell = (0, 0)
    constrain: Callable[[Cell, Cell], Cell] = shapes.squared
    box: Box | None = None  # the size to show beside the pointer


class _LastMove(NamedTuple):
    """The selection goes on floating for as long as the document is what its last move made it."""

    floating: Floating
    before: Document
    after: Document


class Tools:
    def __init__(self, file: OpenFile) -> None:
        self.file = file
        self.tool: Tool = "room"
        self.material: Material = "wall"
        self.letters = {"exit": "A", "crowd": "a"}
        self.keeps_letter = False  # the exit's was chosen, so a separate exit gets it too
        self.chosen_part: KeyPath | None = None  # the area, event or sign whose form is shown
        self.size = 1
        self.group = 0  # the one whose form is shown, and which gets single people
        self.selection: Box | None = None
        self.doorway: Shape | None = None  # of a stairway that waits for its floors
        self._floor = 0
        self._patch = ""  # the selection's letter, if it is one patch alone
        self.clipboard: Piece | None = None
        self.pasting: Floating | None = None  # follows the pointer until a click
        self.gesture: Gesture | None = None
        self.remark = ""  # on what the last edit removed; for the user, who takes it away
        self._last_move: _LastMove | None = None

    @property
    def floor(self) -> int:
        return min(self._floor, len(floors.plans_of(self.file.document)) - 1)

    @property
    def document(self) -> Document:
        """The floor in hand."""
        return floors.on_floor(self.file.document, self.floor)

    @property
    def shown(self) -> Document:
        """The floor as it would be if the gesture ended now."""
        if self.gesture and self.gesture.is_stale:
            self._act(self.gesture)
        if self.pasting:
            return self.pasting.landed()
        return self.gesture.shown if self.gesture else self.document

    @property
    def tile(self) -> str:
        """What a stroke would paint."""
        document = self.file.document
        if self.material in FEATURES:
            return features.free_patch_letter(document)
        return self.letter_of(self.material) or ("#" if self.material == "wall" else ".")

    def letter_of(self, material: Material) -> str:
        """That of the next exit or crowd. Other materials show none."""
        document, letter = self.file.document, self.letters.get(material, "")
        if material == "exit" and not self.keeps_letter:
            return letters.free_exit_letter(document)
        if material == "crowd" and letter in (taken := features.feature_letters(document)):
            return next((k for k in ascii_lowercase if k not in taken), letter)
        return letter

    def load(self, file: OpenFile) -> None:
        self.cancel()
        self.file, self.group, self.selection = file, 0, None
        self.chosen_part, self.keeps_letter, self._floor = None, False, 0

    def go_to_floor(self, number: int) -> None:
        self.cancel()
        self._floor = max(number, 0)
        self._select(None)

    def choose_tool(self, tool: Tool) -> None:
        self.cancel()
        self.tool = tool
        self.selection = self.selection if tool in ("select", "pan") else None
        self.material = "wall" if tool == "room" else self.material

    def choose_material(self, material: Material) -> None:
        """Patches are blocks. The rest start with the brush unless a line or fill was in use."""
        if material in _BLOCKS and self.tool != "fill":
            self.choose_tool("rectangle")
        elif self.tool not in PAINTING_TOOLS or self.material in _BLOCKS:
            self.choose_tool("brush")
        self.material, self.keeps_letter = material, False

    def step_letter(self, material: Material, steps: int) -> None:
        alphabet = ascii_uppercase if material == "exit" else ascii_lowercase
        taken = features.feature_letters(self.file.document)
        usable = [letter for letter in alphabet if letter not in taken] or list(alphabet)
        now = usable.index(self.letter_of(material))
        self.letters[material] = usable[(now + steps) % len(usable)]
        self.keeps_letter = self.keeps_letter or material == "exit"

    def resize_brush(self, steps: int) -> None:
        self.size = min(max(self.size + steps, 1), LARGEST_BRUSH)

    def pick(self, cell: Cell) -> None:
        document = self.document
        if not document.contains(cell):
            return
        tile, group = top_letter(document, cell), document.group_at(cell)
        material: Material = "wall" if tile == "#" else "floor"
        if group is not None:
            material, self.group = "person", group
        elif features.sign_at(document, cell) is not None:
            material = "sign"
        elif tile.isalpha():
            material = "exit" if tile.isupper() else features.kind_of(document, tile)
            self.letters |= {material: tile} if material in self.letters else {}
        self.choose_material(material)
        self.keeps_letter, self.chosen_part = material == "exit", self._part_at(cell)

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
        elif erasing or self.tool == "eraser":
            self._press_paint(cell, True)
        elif self.material == "sign":
            self._record(edits.place_sign(self.document, cell), "sign")
            self.chosen_part = self._part_at(cell)
        elif self.material == "stairway" and len(floors.plans_of(self.file.document)) < 2:
            raise PedgymError("A stairway joins floors. Add one first, in the menu Floors.")
        elif not (self.material == "door" and self._close_exit(cell)):
            self._press_paint(cell, False)

    def press_edge(self, cell: Cell, side: Side) -> None:
        """Drag a side of the map, with its wall unless shifted. The map changes on release."""
        document = self.document

        def act(gesture: Gesture) -> Document:
            gesture.box = _dragged_frame(document, side, gesture.start, gesture.end)
            return document

        def finish(gesture: Gesture) -> None:
            box = gesture.box or document.box
            self.reframe(box, "." if gesture.is_shifted else None)

        self.gesture = Gesture(
            "resize", cell, cell, act, document, constrain=lambda _, end: end, finish=finish
        )

    def hover(self, cell: Cell) -> None:
        if self.pasting:
            box = self.pasting.box
            corner = cell[0] - box.width // 2, cell[1] - box.height // 2
            self.pasting = replace(self.pasting, corner=corner)

    def drag(self, cell: Cell, constrained: bool = False) -> None:
        if gesture := self.gesture:
            end = gesture.constrain(gesture.start, cell) if constrained else cell
            gesture.is_shifted = constrained
            if end != gesture.end:
                gesture.end, gesture.is_stale = end, True
                if gesture.follows:
                    self._act(gesture)

    def release(self) -> None:
        if gesture := self.gesture:
            if gesture.is_stale:
                self._act(gesture)
            self.gesture = None
            gesture.finish(gesture)

    def cancel(self) -> None:
        self.gesture = self.pasting = None

    # Commands

    def undo(self, forward: bool = False) -> None:
        """In the middle of a gesture, it takes back just that."""
        if not (self.gesture or self.pasting):
            before = self.file.document
            (self.file.redo if forward else self.file.undo)()
            self._show_change(before)
        self.cancel()
        self.selection = None
        self.group = min(self.group, max(len(self.file.document.groups) - 1, 0))

    def select_all(self) -> None:
        self.choose_tool("select")
        self._select(self.document.box)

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
            self.pasting = Floating(self.document, self.clipboard, cell)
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
            turned = floors.on_all(self.file.document, partial(pieces.turn_map, turn=turn))
            self.record_whole(turned, f"{label} the map")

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

    def record_whole(self, document: Document, label: str, before: Document | None = None) -> None:
        """Say what the edit has removed. The form follows to a group that it has made."""
        was = self.file.document
        before, painted = before or was, self.letter_of("crowd") * label.startswith("crowd")
        self.file.record(edits.match_groups(before, document, painted), label)
        self._tell(losses.losses(was, self.file.document))
        count = len(self.file.document.groups)
        self.group = count - 1 if count > len(before.groups) else max(min(self.group, count - 1), 0)

    def _record(self, floor: Document, label: str, before: Document | None = None) -> None:
        self.record_whole(
            floors.with_floor(before or self.file.document, self.floor, floor), label, before
        )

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

    def _act(self, gesture: Gesture) -> None:
        gesture.is_stale = False  # first, so that an edit which is refused is not tried again
        gesture.shown = gesture.act(gesture)
        gesture.last = gesture.end

    def _close_exit(self, cell: Cell) -> bool:
        """Let the exit on a cell close, and say whether there is one."""
        document = self.document
        letter = chr(document.tiles[cell[1], cell[0]]) if document.contains(cell) else ""
        if letter.isupper() and not features.meaning_of(document, letter).events:
            closing = features.new_meaning("door", letter)
            self._record(features.with_meaning(document, letter, closing), "close an exit")
        self.chosen_part = part_of(self.document, letter) if letter.isupper() else self.chosen_part
        return letter.isupper()

    def _press_paint(self, cell: Cell, erasing: bool) -> None:
        document, tool, material = self.document, self.tool, self.material
        tiles, size, tile = document.tiles, self.size, "." if erasing else self.tile
        label = "erase" if erasing else "room" if tool == "room" else f"{material} {tool}"

        is_patch = material in features.KINDS and tool != "eraser"
        own = features.letters_of(document, cast(features.Kind, material)) if is_patch else None

        def apply(onto: Document, shape: Shape) -> Document:
            if erasing and own is not None:
                return layers.without_patches(onto, shape, own)
            if erasing:
                return edits.erase_top(onto, shape, document)
            if material == "person":
                return edits.place_people(onto, shape, self.group)
            if material in ("door", "stairway"):
                return edits.paint_door(onto, shape, tile)
            return (edits.paint_crowd if material == "crowd" else edits.paint)(onto, shape, tile)

        def stroke(gesture: Gesture) -> Document:
            return apply(gesture.shown, shapes.line(tiles, gesture.last, gesture.end, size))

        def shape(gesture: Gesture) -> Document:
            gesture.box = Box.spanning(cell, gesture.end)
            if tool == "line":
                return apply(document, shapes.line(tiles, cell, gesture.end, size))
            gesture.box = gesture.box.inside(tiles)
            if tool == "room" and not erasing:
                return edits.draw_room(document, gesture.box)
            return apply(document, shapes.block(tiles, gesture.box))

        def finish_painting(painted: Document, end: Cell) -> None:
            if material == "exit" and not (erasing or self.keeps_letter):
                painted = letters.join_exit(document, painted, tile)
            elif material in FEATURES and not erasing:
                is_click = (
                    material in ("door", "stairway") and end == cell and document.contains(cell)
                )
                if is_click and (doorway := pieces.door_at(document, cell)):
                    painted = apply(painted, shapes.block(tiles, doorway))
                if material == "stairway":
                    drawn = shapes.shape_around(layers.cells_of(painted, tile))
                    self.doorway = None if drawn.box.is_empty else drawn
                    return
                painted = letters.join_or_add_feature(
                    document, painted, tile, material, (cell, end)
                )
            self._record(painted, label)
            if material in FEATURES and not erasing:
                now = self.document
                here = layers.letters_at(now, cell) if now.contains(cell) else ""
                parts = (part_of(now, k) for k in tile + here if k == tile or k in (own or ""))
                self.chosen_part = next(filter(None, parts), None)

        if tool == "fill":
            if document.contains(cell):
                seen = layers.showing(document, document.letters if own is None else own)
                finish_painting(apply(document, shapes.flood(seen, cell)), cell)
            return
        is_stroke = tool not in ("room", "rectangle", "line")
        self.gesture = Gesture(
            label,
            cell,
            cell,
            stroke if is_stroke else shape,
            document,
            follows=is_stroke,
            last=cell,
            constrain=shapes.squared if tool in ("room", "rectangle") else shapes.straightened,
            finish=lambda gesture: finish_painting(gesture.shown, gesture.end),
        )

    def _press_select(self, cell: Cell) -> None:
        document = self.document
        self.chosen_part = self._part_at(cell) or self.chosen_part
        if not (self.selection and self.selection.holds(cell)):
            self._select(draggable_at(document, cell))
        if self.selection:
            self._press_move(cell, self._lifted(self.selection))
            return

        def act(gesture: Gesture) -> Document:
            gesture.box = Box.spanning(cell, gesture.end).inside(document.tiles)
            return document

        def finish(gesture: Gesture) -> None:
            self._select(*((gesture.box, "") if gesture.end != cell else patch_at(document, cell)))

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
            self.document,
            constrain=shapes.straightened,
            finish=finish,
        )

    def _select(self, box: Box | None, patch: str = "") -> None:
        self._patch = patch
        self.selection, self._last_move = None if box is None or box.is_empty else box, None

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


def _dragged_frame(document: Document, side: Side, start: Cell, end: Cell) -> Box:
    axis, sign = int(side in ("top", "bottom")), -1 if side in ("left", "top") else 1
    corner, size = [0, 0], [document.width, document.height]
    length = min(max(size[axis] + sign * (end[axis] - start[axis]), 1), MAX_SIDE)
    corner[axis], size[axis] = size[axis] - length if sign < 0 else 0, length
    return Box(corner[0], corner[1], size[0], size[1])
