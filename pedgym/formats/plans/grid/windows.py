"""Telling windows from doors, by the thin lines that a picture draws in a wall's openings.

Lengths are in metres.
"""

from collections.abc import Sequence
from dataclasses import replace
from itertools import product

import numpy as np
from scipy import ndimage

from pedgym.engine.state import Array, Floats
from pedgym.formats.plans.drawing import Drawing, Region, direction, hull_distance, lengths
from pedgym.formats.plans.grid.gridding import find_walls_and_passages
from pedgym.formats.plans.reports import Report, listed, place
from pedgym.scenario.places import turned

_STEP = 0.01
_DEEPEST = 0.6  # of a wall
_BAY = 1.5  # by which a window may stand out
_LEAVES = (0.55, 1.35)  # the least and the greatest width of a door's leaf
_PANE_LINES = 3  # as many lines along an opening are glass, whatever else is drawn there
_MOST_NAMED = 5


def shut_windows(drawing: Drawing, cell_size: float, exits: Sequence[Region]) -> Drawing:
    """Wall each opening that thin lines close, unless it has a door's swing or an exit."""
    if drawing.picture is None or drawing.picture.thin_lines is None:
        return drawing
    corner, _, passages = find_walls_and_passages(drawing, cell_size, 0)
    gaps = corner + passages.gaps * cell_size
    doors = corner + passages.sections[passages.is_door & ~passages.is_gap] * cell_size
    shut = []
    for ends, is_outer in [*((ends, True) for ends in gaps), *((ends, False) for ends in doors)]:
        middle = np.linspace(ends[0], ends[1], 9)[2:-2]
        if any(hull_distance(exit.outline, middle).min() < _DEEPEST for exit in exits):
            continue
        ink_at, width = _InkProbe(drawing, ends), float(lengths(ends))
        is_glazed = _lines_along(ink_at, width) >= _PANE_LINES
        if is_outer and not is_glazed:
            is_glazed = _is_barred(ink_at, width) and not _has_swing(ink_at, width)
        if is_glazed:
            shut.append(ends)
    if not shut:
        return drawing
    places = listed([place(ends.mean(axis=0)) for ends in shut], _MOST_NAMED)
    message = (
        f"Openings that thin lines close were taken for windows, and are wall: at {places}. "
        "If one is a way out, give it with --exit."
    )
    return replace(
        drawing,
        walls=np.concatenate([drawing.walls, shut]),
        reports=(*drawing.reports, Report("window", message, outlines=shut)),
    )


class _InkProbe:
    """The ink at places along an opening and beside it."""

    def __init__(self, drawing: Drawing, ends: Floats) -> None:
        self._drawing, self._start, self._angle = drawing, ends[0], float(direction(ends))

    def __call__(self, along: Floats, beside: Floats, with_walls: bool = False) -> Array:
        places = np.stack(np.broadcast_arrays(along, beside), axis=-1)
        x, y = np.moveaxis(self._start + turned(places, self._angle), -1, 0)
        assert self._drawing.picture is not None
        ink = self._drawing.picture.is_thin_line(x, y)
        return ink | ~self._drawing.is_free(x, y) if with_walls else ink


def _lines_along(ink_at: _InkProbe, width: float) -> int:
    """How many lines run from jamb to jamb, close together."""
    along, beside = np.linspace(0.15, 0.85, 15) * width, np.arange(-0.4, 0.4, _STEP / 2)
    ink = ink_at(along[:, None], beside)
    is_line = ndimage.maximum_filter1d(ink, 5, axis=1).mean(axis=0) > 0.9
    ink &= is_line
    return int(np.median((ink[:, 1:] & ~ink[:, :-1]).sum(axis=1)))


def _is_barred(ink_at: _InkProbe, width: float) -> bool:
    """Whether lines, straight or not, leave no way through the opening.

    A way may turn aside before a line that only passes by, as a dimension line does.
    """
    step = max(_STEP, width / 1000)
    along = np.arange(-_DEEPEST, width + _DEEPEST, step)[:, None]
    beside = np.arange(-_BAY, _BAY, step)
    wall = ((along < 0) | (along > width)) & (np.abs(beside) <= step)
    solid = ink_at(along, beside, with_walls=True) | wall
    ways = ndimage.label(~ndimage.maximum_filter(solid, max(round(0.2 / step), 3)))[0]
    ways[1:-1, 1:-1] = 0
    return bool(not np.intersect1d(ways[:, beside < 0], ways[:, beside > 0]).any())


def _has_swing(ink_at: _InkProbe, width: float) -> bool:
    """Whether a thin arc is drawn about a jamb, as wide as a single or half a double door."""
    angles = np.radians(np.linspace(20, 70, 21))[:, None]
    shifts = np.arange(-_DEEPEST, _DEEPEST, 2 * _STEP)[:, None, None]
    radii = np.r_[np.arange(0.8, 1.06, 0.02), np.arange(0.42, 0.53, 0.02)] * width
    for radius, (jamb, inward), side in product(radii, ((0, 1), (width, -1)), (1, -1)):
        if _LEAVES[0] <= radius <= _LEAVES[1]:
            band = radius + np.r_[np.arange(-0.035, 0.036, _STEP), -0.12, 0.12]
            ink = ink_at(
                jamb + inward * band * np.cos(angles), shifts + side * band * np.sin(angles)
            )
            is_arc = ink[..., :-2].any(axis=2).mean(axis=1) > 0.9
            if (is_arc & (ink[..., -2:].mean(axis=1).max(axis=1) < 0.3)).any():  # and a thin one
                return True
    return False
