"""The direction in which most of a plan's walls run, so that the grid can follow them."""

import numpy as np
from scipy import ndimage

from pedgym.engine.state import Floats
from pedgym.formats.plans.drawing import Drawing, direction, lengths
from pedgym.scenario.places import turned

_SLACK = 2.5  # degrees within which walls count as parallel
_BINS_PER_DEGREE = 4
_LEAST_SHARE = 0.5  # of the walls' length. Below it a plan has no main axes.
_LEAST_GAIN = 1.25  # over the length of the walls that follow the plan's own axes
_LEAST_SHARPER = 1.05
_LEAST_DRIFT = 0.25  # cells by which the axes part from the plan's own, over its whole size


def main_axis(drawing: Drawing, cell_size: float) -> float:
    """Degrees from -45 to 45, anticlockwise. 0 where turning the grid would gain little."""
    lines = drawing.walls if drawing.chords is None else drawing.chords
    weights = lengths(lines)
    if not weights.sum():
        return 0.0
    angles = direction(lines)
    count = 90 * _BINS_PER_DEGREE
    bins = np.bincount(np.rint(angles * _BINS_PER_DEGREE).astype(int) % count, weights, count)
    window = 2 * round(_SLACK * _BINS_PER_DEGREE) + 1
    shares = window * ndimage.uniform_filter1d(bins / bins.sum(), window, mode="wrap")
    is_turned = shares.max() > _LEAST_GAIN * shares[0]
    peak = int(shares.argmax()) if is_turned else 0
    if shares[peak] < _LEAST_SHARE:
        return 0.0
    angle = peak / _BINS_PER_DEGREE
    for _ in range(2):
        off = _within_a_quarter(angles - angle)
        near = np.abs(off) <= _SLACK + 1 / _BINS_PER_DEGREE
        angle += _weighted_median(off[near], weights[near])
    if drawing.chords is not None:
        angle = _sharpest(lines, angle, cell_size)
    angle = round(float(_within_a_quarter(np.array(angle))), 6)
    drift = np.radians(abs(angle)) * np.ptp(lines.reshape(-1, 2), axis=0).max() / cell_size
    return angle if drift > _LEAST_DRIFT else 0.0


def _within_a_quarter(degrees: Floats) -> Floats:
    return (degrees + 45) % 90 - 45


def _weighted_median(values: Floats, weights: Floats) -> float:
    order = np.argsort(values)
    return float(values[order[np.searchsorted(np.cumsum(weights[order]), weights.sum() / 2)]])


def _sharpest(chords: Floats, angle: float, cell_size: float) -> float:
    """Chords of pixels are each a little off. Find the angle at which they line up best."""
    points = chords.mean(axis=1) / cell_size

    def sharpness(degrees: float) -> float:
        places = (turned(points, -degrees) * 64).T
        counts = (np.pad(np.bincount((axis - axis.min()).astype(int)), 16) for axis in places)
        return sum((ndimage.gaussian_filter1d(c.astype(float), 4) ** 2).sum() for c in counts)

    best = max((round(angle, 1) + np.arange(-40, 41) / 20).tolist(), key=sharpness)
    return best if sharpness(best) > _LEAST_SHARPER * sharpness(angle) else angle
