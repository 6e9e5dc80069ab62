"""What a scenario says of its building: maps, layers, floors and stairways."""

import re
from typing import Annotated, Self

from pydantic import AfterValidator, Field, model_validator

from pedgym.rules.base import FROM_LIST, WHOLE, Model
from pedgym.scenario.values import MAX_FLOORS, MAX_SIDE, by_patch

MAX_LAYERS = 64

_NOT_A_TILE, _NOT_IN_A_LAYER = re.compile(r"[^#.a-zA-Z]"), re.compile(r"[^.a-z]")

Grid = tuple[str, ...]


class PlacedError(ValueError):
    """A fault further down than the value that was being checked."""

    def __init__(self, message: str, *place: str | int) -> None:
        super().__init__(message)
        self.place = place


def _checked_map(rows: Grid) -> Grid:
    lengths = [len(row) for row in rows]
    width = max(dict.fromkeys(lengths), key=lengths.count, default=0)
    for y, row in enumerate(rows):
        if not 1 <= len(row) <= MAX_SIDE:
            raise PlacedError(f"the row has {len(row):,} cells. Give it 1 to {MAX_SIDE:,}.", y)
        if stray := _NOT_A_TILE.search(row):
            raise PlacedError(
                f"unknown character {stray[0]!r} at cell [{stray.start()}, {y}]. Use # for "
                "wall, . for floor, a-z for a patch of floor or A-Z for an exit.",
                y,
            )
        if len(row) != width:
            raise PlacedError(
                f"row {y} has {len(row)} cells, but row {lengths.index(width)} has {width}. "
                "Make all rows the same length.",
                y,
            )
    return rows


def check_layers(rows: Grid, layers: tuple[Grid, ...], what: str) -> None:
    """`what` names the map that they lie on."""
    for k, layer in enumerate(layers):
        width = next((len(row) for row in layer if len(row) != len(rows[0])), len(rows[0]))
        if (width, len(layer)) != (len(rows[0]), len(rows)):
            raise PlacedError(
                f"the layer has {width} × {len(layer)} cells, but {what} has {len(rows[0])} × "
                f"{len(rows)}. Make them the same size.",
                *("layers", k),
            )
        for y, (row, below) in enumerate(zip(layer, rows, strict=True)):
            if stray := _NOT_IN_A_LAYER.search(row):
                cause = f"{stray[0]!r} at cell [{stray.start()}, {y}] belongs in no layer"
                raise PlacedError(f'{cause}. Use a-z, or "." for nothing.', "layers", k, y)
            for patch in re.finditer("[a-z]+", row):
                if (x := below.find("#", *patch.span())) >= 0:
                    cause = f'"{row[x]}" at cell [{x}, {y}] lies on a wall of {what}'
                    raise PlacedError(f'{cause}. Write "." there.', "layers", k, y)


_Rows = Annotated[Grid, Field(fail_fast=True), FROM_LIST]
Map = Annotated[
    _Rows,
    Field(
        min_length=1,
        max_length=MAX_SIDE,
        repr=False,
        description="Rows from the top: # wall, . floor, a-z a named patch of floor, A-Z an exit",
    ),
    AfterValidator(_checked_map),
]
Layers = Annotated[
    tuple[_Rows, ...],
    Field(
        fail_fast=True,
        max_length=MAX_LAYERS,
        repr=False,
        description="More grids of the map's size, of a-z and dots. A cell has all its letters",
    ),
    FROM_LIST,
]


class Floor(Model):
    """One storey of a building, or several equal ones."""

    name: str = Field("", max_length=200, description="Shown in pictures and results")
    map: Map
    layers: Layers = ()
    repeat: Annotated[int, Field(ge=1, le=MAX_FLOORS), WHOLE] = Field(
        1, description="How many equal floors it stands for"
    )

    @model_validator(mode="after")
    def _check_layers(self) -> Self:
        check_layers(self.map, self.layers, f'floor "{self.name}"' if self.name else "this floor")
        return self


class Stairway(Model):
    """A stairwell that pedgym builds, with a doorway on each floor that has its letter."""

    width: float = Field(1.2, ge=0.6, le=20, description="Metres between its walls")
    rise: float = Field(3.5, ge=0.5, le=50, description="Metres from one floor to the next")


Stairways = Annotated[dict[str, Stairway], AfterValidator(by_patch)]
