"""Telling a picture's thick walls from its thin lines: door swings, lettering and furniture."""

import math
from functools import partial
from typing import NamedTuple

import numpy as np
from PIL import Image
from scipy import ndimage

from pedgym.engine.state import Array
from pedgym.formats.plans.drawing import PlanError

DARK = 192  # of 255. A hairline that smoothing has spread over two pixels is still a wall.
_PALEST = 28  # of 255, by which a line is darker than its ground

# Metres:
_USUAL_CUT = 0.06  # between a line and a wall
_THICKEST_LINE = 0.075
_LETTER, _LETTER_STROKE = 1.0, 0.15
_SPECK = 0.2
_PALE_BAND = 0.4  # the widest that a window is filled with a colour
_HOLLOW = 0.25, 0.45  # the widest hollows. The first spares a wall with furniture close beside it.
_SOLID_FILL, _LONGER_THAN_A_DOOR, _LEAF = 0.55, 2.0, 0.1
_FACADE, _ROOM = 3.0, 1.8

_CONTRAST = 2.5  # how many times thicker than the lines the walls must be
_OUTLINED = 0.9  # of the rim of a hollow wall
_MOST_THIN_INK = 0.04  # of the area of the plan
_MOST_PIXELS = 6_000_000
_AROUND = np.ones((3, 3), bool)


class Strokes(NamedTuple):
    """Masks of a picture's size."""

    walls: Array
    lines: Array  # all else that is drawn, however pale
    least: float  # metres: the thickness from which a stroke is wall


def sort_strokes(
    image: Image.Image, grey: Array, scale: float, min_wall: float | None
) -> Strokes | None:
    """The strokes of an opaque picture, given with its `grey`. None if every dark pixel is wall.

    So it is with a `min_wall` of 0, and without one unless the picture clearly has both thick
    walls and thin lines.
    """
    if min_wall is not None and min_wall <= scale:
        return None
    dark = grey < DARK
    fine = (min_wall or _USUAL_CUT) / scale / 5  # pixels that may become one, to save time
    step = max(int(fine), min(math.ceil(math.sqrt(dark.size / _MOST_PIXELS)), int(2 * fine)), 1)
    small, size = np.asarray(Image.fromarray(grey).reduce(step)), scale * step
    ink = small < DARK
    # Smoothing and compression blur a line. Its true edge lies halfway to the walls' tone.
    solid = ink & (small < (int(np.percentile(grey[dark], 25)) + 255) / 2)
    least = math.ceil(min_wall / size - 1e-6) if min_wall else _least_thickness(solid, size)
    if least is None:
        return None
    walls = _opened(solid, least) | _opened(ink, least + 2)
    walls &= ~_pieces_under(walls, _SPECK / size)
    drawn = ink.copy()
    for colour in map(np.asarray, image.reduce(step).split()):
        drawn |= ndimage.grey_closing(colour, _odd(_PALE_BAND / size)) - colour > _PALEST
    lettering = np.zeros_like(ink)
    if min_wall is None:
        lettering = _lettering(drawn, walls, size)
        walls &= ~lettering
        if not (_is_a_building(walls, size) and _is_clear(ink, walls)):
            return None
    walls |= _square_opened(ink & ndimage.maximum_filter(walls, 3), min(least, 3))  # the corners
    thinnest_band = max(round(1.25 * _USUAL_CUT / size), least if min_wall else 0, 3)
    walls |= _hollow_walls(drawn, walls, size, thinnest_band)
    if not walls.any():
        raise PlanError(
            f"no line in it is {min_wall:g} m thick. Lower --min-wall, or check the scale."
        )
    walls |= _frame_and_glass(drawn & ~lettering, walls, size)
    if np.count_nonzero(drawn & ~ndimage.maximum_filter(walls, 5)) < _SPECK / size:
        return None
    walls, drawn = (
        mask.repeat(step, axis=0).repeat(step, axis=1)[: len(dark), : dark.shape[1]]
        for mask in (walls, drawn)
    )
    return Strokes(walls, (drawn | dark) & ~walls, least * size)


def _least_thickness(solid: Array, size: float) -> int | None:
    """The least thickness of a wall in pixels, if the strokes fall into thin ones and thick."""
    thickest_line = int(_THICKEST_LINE / size + 1e-6)
    if not thickest_line:
        return None
    # An opening takes away the strokes that are thinner than it, which gives their length.
    areas = [np.count_nonzero(_opened(solid, k)) for k in range(1, thickest_line + 2)]
    length = -np.diff(areas) / np.arange(1, thickest_line + 1)
    line = int(length.argmax()) + 1
    is_blurred = line < len(length) and length[line] > 0.1 * length[line - 1]
    least = max(line + 1, math.ceil(_USUAL_CUT / size - 1e-6))
    if is_blurred and (line + 1) * size <= _USUAL_CUT + 1e-9:  # some lines are a pixel thicker
        least = max(least, line + 2)
    thick = np.count_nonzero(_opened(solid, max(math.ceil(_CONTRAST * line), least)))
    return least if thick > 0.3 * np.count_nonzero(_opened(solid, least)) else None


def _is_a_building(walls: Array, size: float) -> bool:
    """Whether the thick strokes can be the walls: columns, furniture and a title cannot."""
    long = walls & ~_pieces_under(walls, 1 / size)
    if not long.any():
        return False
    # Seen from each of two sides, walls hide most of their own extent.
    for seen in (long.max(axis=0), long.max(axis=1)):
        if seen.sum() < max(0.6 * np.ptp(np.flatnonzero(seen)), 0.35 * len(seen)):
            return False
    inner = long & ~_square_opened(long, _odd(0.8 / size))
    return bool(np.count_nonzero(inner) > 0.3 * np.count_nonzero(long))


def _is_clear(ink: Array, walls: Array) -> bool:
    """Where thin lines cover much of the plan, they merge into strokes of every thickness."""
    (box,) = ndimage.find_objects(walls.view(np.uint8))
    return bool((ink[box] & ~ndimage.maximum_filter(walls[box], 3)).mean() < _MOST_THIN_INK)


def _lettering(ink: Array, walls: Array, size: float) -> Array:
    """Shapes that stand alone, with no stroke as long as a wall or as stout as a column."""
    pieces = ndimage.label(ink, _AROUND)[0]
    long = walls & ~_pieces_under(walls, _LETTER / size)
    stout = _square_opened(walls, max(round(_LETTER_STROKE / size), 3))
    return ink & ~np.isin(pieces, np.unique(pieces[long | stout]))


def _hollow_walls(ink: Array, walls: Array, size: float, least: int) -> Array:
    """Long bands, at least so many pixels thick, between two close lines or of hatching."""
    thin = ink & ~ndimage.maximum_filter(walls, 3) & ~_pieces_under(ink, _LETTER / size)
    near_wall, found = ndimage.maximum_filter(walls, 7), np.zeros_like(ink)
    drawn, outside = ink | near_wall, np.ones_like(ink)
    outside[ndimage.find_objects(walls.view(np.uint8))[0] if walls.any() else ...] = False
    for reach in (_odd(metres / size) for metres in _HOLLOW):
        filled = ndimage.minimum_filter(ndimage.maximum_filter(thin, reach), reach)
        bands = _square_opened(filled, least)
        bands &= ~ndimage.maximum_filter(_square_opened(filled, _odd(_SOLID_FILL / size)), reach)
        bands &= ~_pieces_under(bands, _LETTER / size)
        pieces, count = ndimage.label(bands, _AROUND)
        pixels_of = partial(np.bincount, minlength=count + 1)
        joints = ndimage.label(bands & near_wall, _AROUND)[0]
        ends = pixels_of(pieces.flat[np.unique(joints, return_index=True)[1][1:]])
        is_long = pixels_of(pieces[_pieces_under(bands, _LONGER_THAN_A_DOOR / size)]) == 0
        # Lettering and the spaces between furniture have no line all round them. A short band is a
        # door's leaf if it is thin, and a threshold or a window if it joins two walls. One outside
        # the building is a chain of dimensions.
        rim = bands & ~ndimage.binary_erosion(bands)
        is_outlined = pixels_of(pieces[rim & drawn]) > _OUTLINED * pixels_of(pieces[rim])
        is_stout = pixels_of(pieces[_square_opened(bands, math.ceil(_LEAF / size))]) > 0
        is_wall = is_outlined & (is_long | (is_stout & (ends < 2)))
        is_wall &= (ends > 0) | (pixels_of(pieces[outside]) == 0)
        if reach == _odd(_HOLLOW[0] / size):
            is_wall |= is_long & (ends > 0)
        found |= bands & is_wall[pieces]
    return found | (ink & ndimage.maximum_filter(found, 3))


def _frame_and_glass(ink: Array, walls: Array, size: float) -> Array:
    """Thin lines that end the floor: a frame that cuts the plan, and glass fronts of rooms."""
    rim = np.ones_like(ink)
    depth = max(round(_USUAL_CUT / size), 2)
    rim[depth:-depth, depth:-depth] = False
    frame = ink & rim & bool((walls & rim).any())
    frame &= ~_pieces_under(frame & ~walls, _FACADE / size)

    places = ndimage.label(~np.pad(ink, 1))[0]
    outside, places = places[0, 0], places[1:-1, 1:-1]
    count = places.max(initial=outside) + 1
    by_wall, by_ink = (
        np.bincount(places[ndimage.maximum_filter(mask, 3)], minlength=count)
        for mask in (walls, ink)
    )
    is_room = np.zeros(count, bool)
    is_room[places[ndimage.minimum_filter(places > 0, _odd(_ROOM / size))]] = True
    is_room &= by_wall > 0.3 * by_ink
    is_room[outside] = False
    (whole,) = ndimage.find_objects(walls.view(np.uint8))
    for number, box in enumerate(ndimage.find_objects(places), 1):
        if box and all(
            a.start < b.start and a.stop > b.stop for a, b in zip(box, whole, strict=True)
        ):
            is_room[number] = False  # the paper between the building and a frame
    reach = 2 * depth + 1
    front = ink & ~walls & ndimage.maximum_filter(is_room[places], reach)
    front &= ndimage.maximum_filter(places == outside, reach)
    return frame | (front & ~_pieces_under(front, _FACADE / size))


def _opened(mask: Array, diameter: int) -> Array:
    """What a disc of that many pixels can cover without leaving the mask."""
    if diameter <= 3:
        return _square_opened(mask, diameter)
    y, x = np.indices((diameter, diameter)) - (diameter - 1) / 2
    return ndimage.binary_opening(mask, np.hypot(x, y) <= diameter / 2)


def _square_opened(mask: Array, side: int) -> Array:
    return ndimage.grey_opening(mask, side, mode="constant")


def _pieces_under(mask: Array, extent: float) -> Array:
    """The pieces that are less than so many pixels long."""
    pieces = ndimage.label(mask, _AROUND)[0]
    boxes = ndimage.find_objects(pieces)
    lengths = [max(y.stop - y.start, x.stop - x.start) for y, x in boxes]
    return np.r_[False, np.array(lengths) < extent][pieces]


def _odd(pixels: float) -> int:
    return 2 * max(round(pixels / 2), 1) + 1
