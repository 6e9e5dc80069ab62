"""Which scenario an episode gets: always the same, one from a list, or what a function makes."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from pedgym.errors import ScenarioError
from pedgym.scenario.families import Family, family_named, members_of
from pedgym.scenario.model import Scenario
from pedgym.scenario.reading import ScenarioSource, load_scenario

MOST_IN_A_POOL = 100_000
_GOLDEN, _WORD = 0x9E3779B97F4A7C15, 2**64 - 1

ScenarioMaker = Callable[[np.random.Generator], ScenarioSource]
VariedSource = ScenarioSource | Sequence[ScenarioSource] | ScenarioMaker


@dataclass(frozen=True, eq=False)
class ScenarioChoice:
    """The scenarios that episodes draw from. The episode's seed alone decides the draw."""

    scenarios: tuple[Scenario, ...]  # with a maker, one example of its work
    maker: ScenarioMaker | None = None
    is_named: bool = True  # the user asked for variety, so infos say which one was drawn
    family: Family | None = None  # if a family or its test set was named

    @property
    def is_single(self) -> bool:
        return self.maker is None and len(self.scenarios) == 1

    def index_for(self, seed: int) -> int:
        """A hash, since neighbouring seeds should not go through the list in turn."""
        bits = (seed + 1) * _GOLDEN & _WORD
        return ((bits ^ bits >> 32) * _GOLDEN & _WORD) * len(self.scenarios) >> 64

    def made_for(self, seed: int) -> Scenario:
        assert self.maker is not None
        return _made(self.maker, seed)


def choice_of(source: VariedSource, pool: int | None = None) -> ScenarioChoice:
    """Read the `scenario` option of an environment.

    A family or a function gives `pool` maps now, or with 0 a new one for each episode. None is
    the family's usual number, and 0 for a function. Other sources have no use for it.
    """
    if pool is not None and pool > MOST_IN_A_POOL:
        raise ScenarioError(
            f"a pool of {pool:,} maps is over the limit of {MOST_IN_A_POOL:,}. "
            "With pool=0, each episode gets a new map."
        )
    named = source.removesuffix("-test") if isinstance(source, str) else None
    return replace(_choice_of(source, pool), family=family_named(named))


def _choice_of(source: VariedSource, pool: int | None) -> ScenarioChoice:
    if family := family_named(source):
        pool = family.pool if pool is None else pool
        if pool:
            return ScenarioChoice(tuple(_loaded(f"{family.name}-{k}") for k in range(pool)))
        source = partial(_any_of_family, family.name)
    if callable(source):
        made = tuple(_made(source, seed) for seed in range(pool or 1))
        return ScenarioChoice(made, None if pool else source)
    listed = source if isinstance(source, list | tuple) else members_of(source)
    if listed is None:
        return ScenarioChoice((_loaded(source),), is_named=False)  # type: ignore[arg-type]
    if not listed:
        raise ScenarioError("the list of scenarios is empty. Give at least one.")
    return ScenarioChoice(tuple(map(_loaded, listed)))


def is_pooled(source: VariedSource) -> bool:
    """Whether `pool` means anything for it."""
    return callable(source) or family_named(source) is not None


def _any_of_family(name: str, generator: np.random.Generator) -> str:
    return f"{name}-{generator.integers(2**60)}"


def _made(maker: ScenarioMaker, seed: int) -> Scenario:
    made = maker(np.random.default_rng(seed))
    try:
        return _loaded(made)
    except ScenarioError as error:
        name = getattr(maker, "__name__", "given as the scenario")
        raise ScenarioError(f"the function {name} returned a bad scenario: {error}") from None


def _loaded(source: ScenarioSource) -> Scenario:
    return load_scenario(source, check=not isinstance(source, Scenario))
