"""Random draws, and the arithmetic that turns them into choices.

A draw is a hash of (seed, step, purpose, pedestrian or cell). No generator has a state, so a run
does not depend on threads, batch size or storage order, and a copy continues identically.
"""

import math
from collections.abc import Sized
from typing import Any

import numpy as np

from pedgym.engine.state import Floats, World
from pedgym.jit import inline

# Purposes. A rule numbers its own from RULE upward. A change here changes every run.
PLACE, INFLOW, DELAY, SPEED, CHOOSE, FRICTION, WINNER, TIME_GAP, LEARNER, RESEED, RULE = range(11)
EVENT, COMPLY, TRADE, PARTNER, ARRIVE, SEARCH, RECONSIDER, MERGE = range(100, 108)

_GOLDEN = np.uint64(0x9E3779B97F4A7C15)
_BITS_OF_ONE = np.float64(1).view(np.uint64)

_LEAST_EXPONENT = -40.0  # exp of this is far less than the smallest draw above zero
AS_FLOAT = np.arange(256, dtype=np.float32)  # by byte: looking up is quicker than converting


@inline
def branch(key: Any, item: Any) -> Any:
    """The 64 bits that `key` gives `item`: SplitMix64 (Steele, Lea and Flood 2014)."""
    bits = key + (np.uint64(item) + np.uint64(1)) * _GOLDEN
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return bits ^ (bits >> np.uint64(31))


@inline
def key_for(world: World, purpose: int) -> Any:
    """The key of this step's draws for one purpose."""
    return key_at(world.clock.seed, world.clock.step, purpose)


@inline
def lasting_key(world: World, purpose: int) -> Any:
    """The key of draws that stay the same throughout a run, and in its forks."""
    return branch(branch(world.clock.first_seed, 1), purpose)


@inline
def key_at(seed: Any, step: int, purpose: int) -> Any:
    return branch(branch(branch(seed, 0), step), purpose)


@inline
def uniform(key: Any, item: Any) -> float:
    """A number in [0, 1) for a pedestrian or a cell."""
    return fraction(branch(key, item))


@inline
def fraction(bits: Any) -> float:
    """The top 52 bits as a number in [0, 1). Unlike a conversion, this can be vectorised."""
    return np.uint64(bits >> np.uint64(12) | _BITS_OF_ONE).view(np.float64) - 1


@inline
def happens(key: Any, item: Any, chance: float) -> Any:
    """`uniform(key, item) < chance`, in whole numbers."""
    return np.int64(branch(key, item) >> np.uint64(12)) < math.ceil(chance * 2.0**52)


@inline
def pick(weights: Floats, choices: Sized, draw: float) -> tuple[int, float]:
    """The index that `draw` selects among the weights of the choices, and the sum of those."""
    total = 0.0
    for index in range(len(choices)):
        total += weights[index]
    goal, below, chosen = draw * total, 0.0, 0
    for index in range(len(choices) - 1):  # counting, since a branch would be mispredicted
        below += weights[index]
        chosen += below <= goal
    return chosen, total


@inline
def exponentiate(weights: Floats, choices: Sized, columns: int) -> None:
    """Turn columns of logarithms into odds. Only differences enter, so nothing can overflow."""
    for k in range(columns):
        highest = weights[0, k]
        for choice in range(1, len(choices)):
            highest = larger(weights[choice, k], highest)
        for choice in range(len(choices)):
            weights[choice, k] -= highest
    # `portable_exp` in two halves: the processor overlaps the turns of a short loop.
    for choice in range(len(choices)):
        for k in range(columns):
            root = _root_of_exp(weights[choice, k])
            weights[choice, k] = root if weights[choice, k] > _LEAST_EXPONENT else 0.0
    for choice in range(len(choices)):
        for k in range(columns):
            weights[choice, k] = _power(weights[choice, k])


@inline
def one_if(condition: Any) -> Any:
    """1.0 or 0.0, from a table. A cast becomes a branch, which chance would often mispredict."""
    return AS_FLOAT[np.uint8(condition)]


@inline
def larger(a: float, b: float) -> float:
    """`max` as a single instruction, and `b` if `a` is NaN."""
    return a if a > b else b


# The C library's exp and log differ in their last digit from one platform to the next. These use
# only operations that IEEE 754 defines to the last bit.


@inline
def portable_exp(x: Any) -> Any:
    """exp of a number or an array, to 8 digits where |x| < 45."""
    return _power(_root_of_exp(x))


@inline
def _root_of_exp(x: Any) -> Any:
    r = x * (1 / 1024)
    return 1 + r * (1 + r * (1 / 2 + r * (1 / 6 + r * (1 / 24 + r * (1 / 120)))))


@inline
def _power(root: Any) -> Any:
    """The 1,024th."""
    for _ in range(10):
        root = root * root
    return root


def portable_log(x: Floats) -> Floats:
    """log of an array, to within 1e-9."""
    root = x
    for _ in range(16):
        root = np.sqrt(root)
    r = (root - 1) / (root + 1)
    return np.where(x > 0, 2.0**17 * r * (1 + r * r * (1 / 3 + r * r / 5)), -np.inf)
