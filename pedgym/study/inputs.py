"""What `compare` and `report` both take: some scenarios, and the seeds to run them on."""

import os
from collections.abc import Container, Iterable, Mapping
from itertools import count
from typing import Any

from pedgym.arguments import whole_number
from pedgym.errors import PedgymError
from pedgym.runs.tuned import FIRST_SEED
from pedgym.scenario import Scenario, ScenarioSource


def listed_sources(sources: Any) -> list[ScenarioSource]:
    if isinstance(sources, str | os.PathLike | Mapping | Scenario):
        return [sources]
    if not isinstance(sources, Iterable) or not (sources := list(sources)):
        raise PedgymError('there is no scenario to run. Give one, such as "office".')
    return sources


def free_name(name: str, taken: Container[str]) -> str:
    """The name itself, or else with a number."""
    tries = (f"{name} ({k})" if k > 1 else name for k in count(1))
    return next(one for one in tries if one not in taken)


def checked_seeds(first: Any, runs: Any) -> range:
    first, runs = whole_number(first, "seed"), whole_number(runs, "runs", 1)
    if first + runs > FIRST_SEED:
        raise PedgymError(f"the seeds from {FIRST_SEED} on are for tuning. Use a lower one.")
    return range(first, first + runs)
