"""A trained network.

Its sums have a fixed order. BLAS picks the order by processor and batch size, so with it a seed
would not always give the same run.
"""

from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from pedgym.engine.draws import portable_exp
from pedgym.engine.state import Array, Floats
from pedgym.jit import add_rows, inline, kernel
from pedgym.policies.viewpoint import Viewpoint, ViewTables, allowed_in, facing_of

_NEGLIGIBLE = -37.0  # its exponential is less than the smallest draw above zero
_WIDE, _NARROW = 64, 16  # the outputs that are summed at once
_CACHE_LINE = 64  # bytes


class _Layers(NamedTuple):
    """Each layer is cut into strips of outputs. A strip has its biases, then a row by input."""

    strips: Array
    sizes: Array  # of the inputs, and of each layer's outputs


class _Scratch(NamedTuple):
    """A layer's inputs that are not zero, and its outputs."""

    places: Array
    values: Array
    sums: Array


@dataclass(frozen=True, eq=False)
class Network:
    """Dense layers of float32 with a ReLU between them. A weight's shape is (inputs, outputs)."""

    weights: tuple[Array, ...]
    biases: tuple[Array, ...]

    def outputs(self, inputs: Array) -> Array:
        """The last layer's values, for each row of inputs."""
        outputs = np.empty((len(inputs), len(self.biases[-1])), np.float32)
        _outputs(self._layers, self._scratch(), inputs, outputs)
        return outputs

    def decide(self, view: Viewpoint, rows: Array) -> Floats:
        """The chance of each action, for each flat observation."""
        chances = np.zeros((len(rows), len(self.biases[-1])))
        _decide(self._layers, self._scratch(), view.tables, rows, chances)
        return chances

    def fits(self, inputs: int, outputs: int) -> bool:
        """Whether the layers lead from that many inputs to that many outputs."""
        if not self.biases or any(biases.ndim != 1 for biases in self.biases):
            return False
        sizes = [inputs, *map(len, self.biases)]
        return sizes[-1] == outputs and [w.shape for w in self.weights] == list(pairwise(sizes))

    @cached_property
    def _layers(self) -> _Layers:
        strips = []
        for weights, biases in zip(self.weights, self.biases, strict=True):
            width = _WIDE if len(biases) > _NARROW else _NARROW
            table = np.pad(np.vstack([biases, weights]), ((0, 0), (0, -len(biases) % width)))
            strips.append(table.reshape(len(table), -1, width).swapaxes(0, 1).ravel())
        aligned = _aligned(sum(map(len, strips)))
        np.concatenate(strips, out=aligned)
        return _Layers(aligned, np.array([len(self.weights[0]), *map(len, self.biases)]))

    def _scratch(self) -> _Scratch:
        size = int(self._layers.sizes.max()) + _WIDE
        return _Scratch(np.empty(size, np.uint32), np.empty(size, np.float32), _aligned(size))


def _aligned(size: int) -> Array:
    """Vectors that lie across two cache lines take twice as long to read."""
    room = np.empty(size + _CACHE_LINE, np.float32)
    return room[-room.ctypes.data % _CACHE_LINE // room.itemsize :][:size]


@kernel
def _outputs(layers: _Layers, scratch: _Scratch, inputs: Array, outputs: Array) -> None:
    for r in range(len(inputs)):
        count = np.uint64(0)
        for k in range(inputs.shape[1]):
            count = _note(scratch, count, k, inputs[r, k], inputs[r, k] != 0)
        _forward(layers, scratch, count)
        for k in range(outputs.shape[1]):
            outputs[r, k] = scratch.sums[k]


@kernel
def _decide(
    layers: _Layers, scratch: _Scratch, view: ViewTables, rows: Array, chances: Floats
) -> None:
    for r in range(len(rows)):
        row = rows[r]
        allowed = allowed_in(view, row)
        if allowed == 1:  # in a crowd, many can only stay
            chances[r, 0] = 1
            continue
        facing, count = facing_of(view, row), np.uint64(0)
        places = view.places[facing]
        for k in range(len(places)):
            value = row[places[k]] * view.scales[k]
            count = _note(scratch, count, k, value, value != 0)
        _forward(layers, scratch, count)
        _softmax(scratch.sums, view.actions[facing], allowed, chances[r])


@inline
def _note(scratch: _Scratch, count: Any, place: int, value: Any, counts: bool) -> Any:
    """Add an input to the list if it `counts`, with no branch. Returns the list's new length."""
    scratch.places[count], scratch.values[count] = place, value
    return count + np.uint64(counts)


@inline
def _forward(layers: _Layers, scratch: _Scratch, count: Any) -> None:
    """From the first `count` inputs in the list to the last layer's sums."""
    places, values, sums = scratch
    start = 0
    for depth in range(len(layers.sizes) - 1):
        inputs, outputs = layers.sizes[depth], layers.sizes[depth + 1]
        if depth:
            count = np.uint64(0)
            for k in range(inputs):
                count = _note(scratch, count, k, sums[k], sums[k] > 0)
        if outputs <= _NARROW:
            add_rows(_NARROW, sums, layers.strips[start:], places, values, count)
            start += _NARROW * (inputs + 1)
        else:
            for first in range(0, outputs, _WIDE):
                add_rows(_WIDE, sums[first:], layers.strips[start:], places, values, count)
                start += _WIDE * (inputs + 1)


@inline
def _softmax(scores: Array, actions: Array, allowed: int, chances: Floats) -> None:
    """Over the allowed actions. `scores` is by output, and `chances` by action."""
    highest, total = -np.inf, 0.0
    for k in range(len(actions)):
        highest = max(highest, np.float64(scores[k]) if allowed >> actions[k] & 1 else -np.inf)
    for k in range(len(actions)):
        below = scores[k] - highest
        odds = portable_exp(below) if (allowed >> actions[k] & 1) & (below > _NEGLIGIBLE) else 0.0
        chances[actions[k]] = odds
        total += odds
    for k in range(len(chances)):
        chances[k] /= total
