"""What a family of maps provides, and the dice that it draws them with."""

import random
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

TEST_SET_SIZE = 30

ScenarioData = dict[str, Any]  # in the file's format


class Dice:
    """Python promises the same `random()` for a seed in all its releases. NumPy promises less."""

    def __init__(self, seed: int) -> None:
        self._draw = random.Random(seed).random

    def __call__(self, low: int, high: int) -> int:
        """A whole number from `low` to `high`, both included."""
        return low + int(self._draw() * (high - low + 1))


def _ground(data: ScenarioData) -> tuple[str, ...]:
    return tuple(data.get("floors", [data])[0]["map"])


@dataclass(frozen=True)
class Family:
    """Maps drawn from a seed: NAME-17 is that of seed 17, and NAME-test-0 to -29 are the test set.

    No seed gives a map of the test set. Published figures rest on the names, so a released
    family never changes: a test holds its checksums.
    """

    name: str
    # From a seed and dice to a scenario. The seed is for taking kinds of map in turn.
    draw: Callable[[int, Dice], ScenarioData]
    most_exits: int
    largest: tuple[int, int]  # no map has more rows, or more columns
    pool: int = 256  # how many maps an environment prepares, unless it is told otherwise

    @property
    def test_names(self) -> tuple[str, ...]:
        return tuple(f"{self.name}-test-{k}" for k in range(TEST_SET_SIZE))

    def of_seed(self, seed: int) -> ScenarioData:
        tries = self._tries(seed, is_test=False)
        return next(data for data in tries if _ground(data) not in self._test_grids)

    def of_test_set(self, index: int) -> ScenarioData:
        return next(self._tries(index, is_test=True))

    @cached_property
    def _test_grids(self) -> set[tuple[str, ...]]:
        return {_ground(self.of_test_set(k)) for k in range(TEST_SET_SIZE)}

    def _tries(self, seed: int, is_test: bool) -> Iterator[ScenarioData]:
        roll = Dice(2 * seed + is_test)
        while True:
            yield self.draw(seed, roll)
