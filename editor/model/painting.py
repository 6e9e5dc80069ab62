"""What each tool does to a floor with each material."""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal, cast, get_args

from pedgym.scenario.boxes import Box

from . import edits, layers, letters, shapes
from .document import Cell, Document
from .features import KINDS, Feature, Kind, letters_of
from .gesture import Gesture
from .pieces import door_at

Tool = Literal["room", "brush", "line", "rectangle", "fill", "eraser", "picker", "select", "pan"]
Material = Literal["wall", "floor", "exit", "person", "sign"] | Kind

PAINTING_TOOLS = ("brush", "line", "rectangle", "fill")
FEATURES: tuple[Feature, ...] = get_args(Feature)
_DOORS = ("door", "stairway")


@dataclass(frozen=True)
class Painting:
    """One use of a tool on `floor`."""

    floor: Document
    tool: Tool
    material: Material
    tile: str
    size: int
    group: int  # of single people
    is_erasing: bool

    @property
    def label(self) -> str:
        name = "room" if self.tool == "room" else f"{self.material} {self.tool}"
        return "erase" if self.is_erasing else name

    @property
    def is_stroke(self) -> bool:
        return self.tool not in ("room", "rectangle", "line")

    @cached_property
    def alike(self) -> str | None:
        """The patches of its material, if that is a patch."""
        is_patch = self.material in KINDS and self.tool != "eraser"
        return letters_of(self.floor, cast(Kind, self.material)) if is_patch else None

    def dragged(self, gesture: Gesture) -> Document:
        floor, tiles, start, end = self.floor, self.floor.tiles, gesture.start, gesture.end
        if self.is_stroke:
            return self._apply(gesture.shown, shapes.line(tiles, gesture.last, end, self.size))
        gesture.box = Box.spanning(start, end)
        if self.tool == "line":
            return self._apply(floor, shapes.line(tiles, start, end, self.size))
        gesture.box = gesture.box.inside(tiles)
        if self.tool == "room" and not self.is_erasing:
            return edits.draw_room(floor, gesture.box)
        return self._apply(floor, shapes.block(tiles, gesture.box))

    def filled(self, cell: Cell) -> Document:
        seen = layers.showing(self.floor, self.floor.letters if self.alike is None else self.alike)
        return self._apply(self.floor, shapes.flood(seen, cell))

    def completed(self, painted: Document, start: Cell, end: Cell) -> Document:
        """A click takes a whole doorway, and new cells join a feature that they touch."""
        floor, material = self.floor, self.material
        is_click = material in _DOORS and start == end and floor.contains(start)
        if is_click and (doorway := door_at(floor, start)):
            painted = self._apply(painted, shapes.block(floor.tiles, doorway))
        if material == "stairway" or material not in FEATURES:
            return painted
        return letters.join_or_add_feature(floor, painted, self.tile, material, (start, end))

    def _apply(self, onto: Document, shape: shapes.Shape) -> Document:
        if self.is_erasing and self.alike is not None:
            return layers.without_patches(onto, shape, self.alike)
        if self.is_erasing:
            return edits.erase_top(onto, shape, self.floor)
        if self.material == "person":
            return edits.place_people(onto, shape, self.group)
        if self.material == "crowd":
            return edits.paint_crowd(onto, shape, self.tile)
        return (edits.paint_door if self.material in _DOORS else edits.paint)(
            onto, shape, self.tile
        )
