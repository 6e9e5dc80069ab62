"""A scenario made ready for the kernels. Nothing in it changes during a run."""

from collections.abc import Callable
from functools import cached_property
from math import prod
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np

from pedgym.engine.state import EXIT_LETTERS, Layout, State, World, allocate
from pedgym.jit.words import MapWords, map_words
from pedgym.scenario import Scenario, ScenarioSource, load_scenario
from pedgym.scenario.arrays.layout import build_layout, default_step_limit
from pedgym.scenario.model import MAX_STEPS

_Made = tuple[Layout, Any]  # and the rule's constants
_with_signs: WeakKeyDictionary[Scenario, dict[bool, _Made]] = WeakKeyDictionary()


def _made(scenario: Scenario, keep_trace: bool) -> _Made:
    # Signs can take dozens of static fields, so those are kept while their scenario lives.
    known = _with_signs.setdefault(scenario, {}) if scenario.signs else {}
    if keep_trace not in known:
        layout = build_layout(scenario, keep_trace)
        known[keep_trace] = layout, scenario.rule.constants_for(layout)
    return known[keep_trace]


class PreparedMap:
    """The engine's layout, the rule's constants, and what some kernels need besides."""

    def __init__(
        self, scenario: ScenarioSource, keep_trace: bool = False, made: _Made | None = None
    ) -> None:
        self.scenario = load_scenario(scenario, check=not isinstance(scenario, Scenario))
        self.layout, self.rule = made or _made(self.scenario, keep_trace)
        self.unguided_steps = 0  # known only to version 1 of the guidance environment
        self.least_steps = 0  # see `limit_later`
        self._find_limit: Callable[[], int] | None = None
        used = int(np.bitwise_or.reduce(self.layout.groups["exits"]))
        self.exits_in_use = [e for e in range(len(EXIT_LETTERS)) if used & 2 << e]
        self.inputs: dict[str, Any] = {}  # by a kernel's name. None: it skips this map's worlds
        self.fits: object = None  # the sizes of the last worlds that were found to have room for it
        self._words: dict[str, MapWords] = {}

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_words": {}}  # they hold addresses

    @cached_property
    def max_steps(self) -> int:
        if self._find_limit:
            return self._find_limit()
        return self.scenario.max_steps or default_step_limit(self.scenario, self.layout)

    def limit_later(self, least: int, find: Callable[[], int]) -> None:
        """For a step limit that is costly to find, and at least `least`."""
        self.least_steps, self._find_limit = least, find
        vars(self).pop("max_steps", None)

    @cached_property
    def shapes(self) -> State:
        """A state with no worlds, which takes no memory."""
        return allocate(self.layout, 0)

    @cached_property
    def sizes(self) -> list[int]:
        return [prod(array.shape[1:]) for array in self.shapes]

    @property
    def capacity(self) -> int:
        """The most people who can be there at once."""
        return self.shapes.people.shape[1]

    def end_of(self, now: int, steps: int | None) -> int:
        """Where a run stops that makes `steps` more. Only a stated `max_steps` holds against it."""
        if steps is None:
            return self.max_steps
        return min(now + steps, self.scenario.max_steps or MAX_STEPS)

    def supply(self, **inputs: Any) -> None:
        """Give some kernels, by name, what they need of this map."""
        self.inputs, self._words = self.inputs | inputs, {}

    def words(self, name: str) -> MapWords:
        """For the kernel of that name."""
        if name not in self._words:
            world = World(self.layout, *self.shapes)
            self._words[name] = map_words(self.rule, world, self.inputs.get(name, ()))
        return self._words[name]
