"""A scenario made ready for the kernels. Nothing in it changes during a run."""

from functools import cached_property
from math import prod
from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from pedgym.engine.state import EXIT_LETTERS, Array, Layout, State, allocate
from pedgym.jit.unchecked import type_of
from pedgym.jit.words import words_of
from pedgym.scenario import Scenario, ScenarioSource, load_scenario
from pedgym.scenario.arrays.layout import build_layout, default_step_limit
from pedgym.scenario.model import MAX_STEPS

_with_signs: WeakKeyDictionary[Scenario, dict[bool, tuple[Layout, Any]]] = WeakKeyDictionary()


class TableRow(NamedTuple):
    """A map's row in the map table of one kernel."""

    kind: Any  # the type of its parts. numba makes each once, and its `id` is quicker than its hash
    words: Array  # that `id`, then the parts, then the shapes of the state


class PreparedMap:
    """The engine's layout, the rule's constants, and what some kernels need besides."""

    def __init__(self, scenario: ScenarioSource, keep_trace: bool = False) -> None:
        self.scenario = load_scenario(scenario, check=not isinstance(scenario, Scenario))
        # Signs can take dozens of static fields, so those are kept while their scenario lives.
        made = _with_signs.setdefault(self.scenario, {}) if self.scenario.signs else {}
        if keep_trace not in made:
            layout = build_layout(self.scenario, keep_trace)
            made[keep_trace] = layout, self.scenario.rule.constants_for(layout)
        self.layout, self.rule = made[keep_trace]
        self.max_steps = self.scenario.max_steps or default_step_limit(self.scenario, self.layout)
        self.unguided_steps = 0  # known only to version 1 of the guidance environment
        used = int(np.bitwise_or.reduce(self.layout.groups["exits"]))
        self.exits_in_use = [e for e in range(len(EXIT_LETTERS)) if used & 2 << e]
        self.inputs: dict[str, Any] = {}  # by a kernel's name. None: it skips this map's worlds
        self.fits: object = None  # the sizes of the last worlds that were found to have room for it
        self._rows: dict[str, TableRow] = {}

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_rows": {}}  # they hold addresses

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
        self.inputs, self._rows = self.inputs | inputs, {}

    def parts(self, name: str) -> tuple[Any, ...]:
        return self.rule, self.layout, self.inputs.get(name, ())

    def row(self, name: str) -> TableRow:
        if name not in self._rows:
            kind = type_of(self.parts(name))
            words = [id(kind), *words_of(self.parts(name)), *words_of(self.shapes, False)]
            self._rows[name] = TableRow(kind, np.array(words, np.uint64))
        return self._rows[name]
