"""The chosen tool and material, and what a press, a drag and a release then do."""

from string import ascii_lowercase, ascii_uppercase
from typing import Literal

from pedgym.errors import PedgymError
from pedgym.scenario.boxes import Box
from pedgym.scenario.model import MAX_SIDE

from . import edits, features, floors, layers, letters, shapes
from .document import Cell, Document
from .gesture import Gesture
from .hit_testing import part_of, top_letter
from .open_file import OpenFile
from .painting import FEATURES, PAINTING_TOOLS, Material, Painting, Tool
from .selecting import Selecting

Side = Literal["left", "top", "right", "bottom"]

LARGEST_BRUSH = 25
_BLOCKS = ("crowd", "stairs", "slow", "smoke")


class Tools(Selecting):
    def __init__(self, file: OpenFile) -> None:
        super().__init__(file)
        self.tool: Tool = "room"
        self.material: Material = "wall"
        self.letters = {"exit": "A", "crowd": "a"}
        self.keeps_letter = False  # the exit's was chosen, so a separate exit gets it too
        self.size = 1
        self.doorway: shapes.Shape | None = None  # of a stairway that waits for its floors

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
            return letters.free_exit_letter(document.letters)
        if material == "crowd" and letter in (taken := features.feature_letters(document)):
            return next((k for k in ascii_lowercase if k not in taken), letter)
        return letter

    def load(self, file: OpenFile) -> None:
        super().load(file)
        self.keeps_letter = False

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

    def select_all(self) -> None:
        self.choose_tool("select")
        self.select(self.document.box)

    def paste(self, cell: Cell) -> None:
        self.choose_tool("select")
        super().paste(cell)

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
        elif self.material == "stairway" and floors.floor_count(self.file.document) < 2:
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
            self.reframe(gesture.box or document.box, "." if gesture.is_shifted else None)

        self.gesture = Gesture("resize", cell, document, act, finish, lambda _, end: end)

    def drag(self, cell: Cell, is_shifted: bool = False) -> None:
        if self.gesture:
            self.gesture.drag(cell, is_shifted)

    def release(self) -> None:
        if gesture := self.gesture:
            gesture.catch_up()
            self.gesture = None
            gesture.finish(gesture)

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
        floor, tool, tile = self.document, self.tool, "." if erasing else self.tile
        painting = Painting(floor, tool, self.material, tile, self.size, self.group, erasing)

        def finish(gesture: Gesture) -> None:
            self._finish_painting(painting, gesture.shown, cell, gesture.end)

        if tool != "fill":
            constrain = shapes.squared if tool in ("room", "rectangle") else shapes.straightened
            self.gesture = Gesture(
                painting.label, cell, floor, painting.dragged, finish, constrain, painting.is_stroke
            )
        elif floor.contains(cell):
            self._finish_painting(painting, painting.filled(cell), cell, cell)

    def _finish_painting(self, painting: Painting, floor: Document, start: Cell, end: Cell) -> None:
        material, tile = "" if painting.is_erasing else painting.material, painting.tile
        if material == "exit" and not self.keeps_letter:
            floor = letters.join_exit(painting.floor, floor, tile)
        elif material in FEATURES:
            floor = painting.completed(floor, start, end)
        if material == "stairway":
            drawn = shapes.shape_around(layers.cells_of(floor, tile))
            self.doorway = None if drawn.box.is_empty else drawn
            return
        self._record(floor, painting.label, painted=tile * (material == "crowd"))
        if material in FEATURES:
            here = layers.letters_at(self.document, start) if floor.contains(start) else ""
            own = (k for k in tile + here if k == tile or k in (painting.alike or ""))
            self.chosen_part = next(filter(None, (part_of(self.document, k) for k in own)), None)


def _dragged_frame(document: Document, side: Side, start: Cell, end: Cell) -> Box:
    axis, sign = int(side in ("top", "bottom")), -1 if side in ("left", "top") else 1
    corner, size = [0, 0], [document.width, document.height]
    length = min(max(size[axis] + sign * (end[axis] - start[axis]), 1), MAX_SIDE)
    corner[axis], size[axis] = size[axis] - length if sign < 0 else 0, length
    return Box(corner[0], corner[1], size[0], size[1])
