"""The maps that new work starts from."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from pedgym.scenario.boxes import Box

from .document import FLOOR, NOBODY, Document
from .edits import add_group, draw_room, match_groups, paint
from .resizing import check_size
from .shapes import block

FITTED_RULE = "calibrated"  # the one whose seconds are fitted to real doors
SMALLEST_SIDE = 9  # cells; every template fits
STARTING_SIZE = (32, 22)


class Template(NamedTuple):
    name: str
    about: str
    draw: Callable[[Document], Document]

    def build(self, width: int, height: int) -> Document:
        check_size(width, height, SMALLEST_SIDE)
        tiles = np.full((height, width), FLOOR, np.uint8)
        blank = Document(tiles, NOBODY, {"version": 1, "rule": {"name": FITTED_RULE}})
        return match_groups(blank, self.draw(blank))


def _painted(document: Document, *blocks: tuple[Box, str]) -> Document:
    for box, tile in blocks:
        document = paint(document, block(document.tiles, box), tile)
    return document


def _room(blank: Document) -> Document:
    return draw_room(blank, blank.box)


def _two_rooms(blank: Document) -> Document:
    width, height = blank.width, blank.height
    return _painted(
        _room(blank),
        (Box(width // 2, 0, 1, height), "#"),
        (Box(width // 2, height // 3 - 1, 1, 2), "."),
        (Box(width - 1, 2 * height // 3 - 1, 1, 2), "A"),
        (Box(2, 2, width // 2 - 3, height - 4), "a"),
    )


def _hall(blank: Document) -> Document:
    width, height = blank.width, blank.height
    return _painted(
        _room(blank),
        (Box(0, height // 2 - 1, 1, 3), "A"),
        (Box(width - 1, height // 2 - 1, 1, 3), "B"),
        (Box(width // 4, 2, width - 2 * (width // 4), height - 4), "a"),
    )


def _corridor(blank: Document) -> Document:
    walls = [(Box(0, y, blank.width, 1), "#") for y in (0, blank.height - 1)]
    document = _painted(blank, *walls)
    for heading in ("east", "west"):
        document = add_group(document, {"density": 0.06, "heading": heading})
    return document.with_settings({"wrap": "x", "rule": "fang"})


EMPTY_ROOM = Template("Empty room", "Four walls to divide up", _room)
TEMPLATES = (
    EMPTY_ROOM,
    Template("Open floor", "No walls yet, for tracing a plan", lambda blank: blank),
    Template("Two rooms", "A crowd, a door and an exit", _two_rooms),
    Template("Hall", "A crowd between two exits", _hall),
    Template("Corridor", "Two-way traffic, with the ends joined", _corridor),
)
