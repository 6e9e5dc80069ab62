"""A scenario's events as one seed has drawn them, and the smoke that they make."""

from collections.abc import Iterable
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from pedgym.engine.cells import on_map
from pedgym.engine.features.slowing import behind_the_front
from pedgym.engine.state import Array, Floats
from pedgym.scenario.arrays.features import event_records, letters_of, smoke_way
from pedgym.scenario.model import Scenario
from pedgym.scenario.parts import Action
from pedgym.scenario.plan import Plan

_MOST_SAMPLES = 1_000_000  # of people and times


class Happening(NamedTuple):
    """One of a scenario's events, with its time and its letters as a seed has drawn them.

    Attributes:
        action: "close", "open" or "smoke".
        letters: The exits or patches that it affects.
        seconds: When it happens.
        event: Its index in the scenario's `events`.
    """

    action: Action
    letters: str
    seconds: float
    event: int


def happenings_of(scenario: Scenario, schedule: Array) -> tuple[Happening, ...]:
    """From the engine's `SCHEDULED` records."""
    named = Plan(scenario).split.as_named if scenario.floors else str
    return tuple(
        Happening(scenario.events[k].action, named(letters_of(bits)), at * scenario.step_seconds, k)
        for at, k, bits in schedule.tolist()
    )


def closed_by(plan: Plan, happenings: Iterable[Happening]) -> str:
    """What they leave closed, as letters for `Plan.cells_of`, which tell the floors apart."""
    closed: set[str] = set()
    for action, letters, _, event in happenings:
        if action != "smoke":
            change = closed.update if action == "close" else closed.difference_update
            change(plan.split.as_run(event, letters))
    return "".join(sorted(closed))


def smoke_at(scenario: Scenario, happenings: Iterable[Happening], seconds: float) -> Floats:
    """The extinction coefficient in 1/m by row and column, that many seconds into a run."""
    return _smoke(scenario, happenings, seconds, ...)


def exposure_during(
    scenario: Scenario, happenings: Iterable[Happening], positions: Array, steps: range
) -> float:
    """That of people who stay on their cells [x, y]. A long time is sampled evenly."""
    count = min(len(steps), max(_MOST_SAMPLES // len(positions), 100))
    sampled = steps.start - 0.5 + (np.arange(count)[:, None] + 0.5) * len(steps) / max(count, 1)
    smoke = _smoke(scenario, happenings, sampled * scenario.step_seconds, tuple(positions.T[::-1]))
    return float(smoke.sum()) * len(steps) / max(count, 1) * scenario.step_seconds


def _smoke(scenario: Scenario, happenings: Iterable[Happening], seconds: Any, where: Any) -> Floats:
    plan = Plan(scenario)
    smoke, records = np.zeros(plan.tiles.shape)[where], event_records(plan)
    for happening in happenings:
        age = (seconds - happening.seconds) / scenario.step_seconds
        is_smoke = happening.action == "smoke"
        for letter in plan.split.as_run(happening.event, happening.letters) * is_smoke:
            distance = _smoke_way(scenario, letter)[where]
            smoke = np.maximum(smoke, behind_the_front(records[happening.event], age, distance))
    return smoke


@lru_cache(maxsize=8)
def _smoke_way(scenario: Scenario, letter: str) -> Floats:
    """Kept, since a window asks for it in every step."""
    return on_map(scenario.width, smoke_way(scenario, letter))
