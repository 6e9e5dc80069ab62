"""Maps made ready for the kernels, and the draw of one for an episode."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from math import prod
from typing import Any, NamedTuple

import numpy as np

from pedgym.engine.state import Array
from pedgym.jit.unchecked import type_of
from pedgym.jit.words import words_of
from pedgym.scenario import Scenario
from pedgym.scenario.choice import ScenarioChoice
from pedgym.scenario.plan import hazards_of
from pedgym.sim.tuples import arrays_in, packed
from pedgym.sim.worlds import Worlds

_REMEMBERED_MAPS = 64  # of those that a function has made, in case it repeats itself

# From a map to the named tuple that each kernel needs of it, by the kernel's name.
Fit = Callable[[Worlds], dict[str, Any]]


class _Entry(NamedTuple):
    """A map's row on the shelf of one kernel."""

    kind: Any  # the type of its parts. numba makes each once, and its `id` is quicker than its hash
    words: Array  # that `id`, then the parts, then the shapes of the state


@dataclass(eq=False)
class Stage:
    """A map, ready for the kernels."""

    core: Worlds  # with no worlds, so that its state has shapes but takes no memory
    own: dict[str, Any]

    def __post_init__(self) -> None:
        self._entries: dict[str, _Entry] = {}
        self.fits: object = None  # the sizes of the last batch that was found to have room for it
        layout = self.core.layout
        self.facts = self.core.scenario.step_seconds, layout.stride, layout.has_inflow
        self.sizes = [prod(array.shape[1:]) for array in arrays_in(self.core.state)]

    @cached_property
    def state_kind(self) -> Any:
        return type_of(self.core.state)

    def refit(self, fit: Fit) -> None:
        self.own, self._entries = fit(self.core), {}

    def parts(self, name: str) -> tuple[Any, ...]:
        return self.core.rule, self.core.layout, self.own[name]

    def entry(self, name: str) -> _Entry:
        if name not in self._entries:
            kind = type_of(self.parts(name))
            words = [id(kind), *words_of(self.parts(name)), *words_of(self.core.state, False)]
            self._entries[name] = _Entry(kind, np.array(words, np.uint64))
        return self._entries[name]

    def __reduce__(self) -> tuple[Any, ...]:
        return Stage, (self.core, self.own)  # the entries hold addresses


class Deck:
    """The maps of a `ScenarioChoice`, prepared. Making one raises if any of them does not fit."""

    def __init__(self, choice: ScenarioChoice, fit: Fit) -> None:
        self.choice, self.fit = choice, fit
        self.hazards: list[str] = []  # what `hazards_of` gives for any of its maps so far
        self.stages = [self._prepared(scenario) for scenario in choice.scenarios]
        self._pack()
        self.only_stage = self.stages[0] if choice.is_single else None
        self._made: dict[str, Stage] = {}

    def draw(self, seed: int) -> Stage:
        """The map of the episode with that seed."""
        if self.choice.maker is None:
            return self.stages[self.choice.index_for(seed)]
        scenario = self.choice.made_for(seed)
        key = scenario.model_dump_json()
        self._made[key] = stage = self._made.pop(key, None) or self._prepared(scenario)
        if len(self._made) > _REMEMBERED_MAPS:
            del self._made[next(iter(self._made))]
        return stage

    def refit(self, fit: Fit) -> None:
        for stage in self.stages:
            stage.refit(fit)
        self._pack()
        self.fit, self._made = fit, {}

    def _pack(self) -> None:
        if len(self.stages) > 1:
            parts = ((one.core.rule, one.core.layout, *one.own.values()) for one in self.stages)
            for stage, (rule, layout, *own) in zip(self.stages, packed(tuple(parts)), strict=True):
                stage.core.rule, stage.core.layout = rule, layout
                stage.own = dict(zip(stage.own, own, strict=True))

    def _prepared(self, scenario: Scenario) -> Stage:
        self.hazards += [key for key in hazards_of(scenario) if key not in self.hazards]
        core = Worlds(scenario, 0, keep_trace=True)
        return Stage(core, self.fit(core))
