"""The engine's arrays for passing, areas, events and signs."""

import numpy as np

from pedgym.engine.cells import bordered
from pedgym.engine.moves import ALONG, HEADINGS
from pedgym.engine.state import (
    CLOSE,
    DOOR_CELL,
    EVENT_RECORD,
    EXIT_LETTERS,
    LETTERS,
    OPEN,
    SMOKE,
    Array,
    Features,
    Floats,
)
from pedgym.scenario.arrays.fields import distance_to_exits, legal_with
from pedgym.scenario.arrays.flows import exit_flows
from pedgym.scenario.arrays.sight import build_sight
from pedgym.scenario.model import Scenario
from pedgym.scenario.parts import Area
from pedgym.scenario.plan import Plan
from pedgym.scenario.signs import sign_zones

# Fruin's speeds on stairs for ages 30 to 50, as shares of Weidmann's free speed.
UPSTAIRS, DOWNSTAIRS = 0.50 / 1.34, 0.65 / 1.34

_SQUEEZING_SECONDS = 1.0
_DESPERATE_AFTER_SECONDS = 8.0  # beyond `passing`
_FAR = 1e30  # in place of infinity, which 0 would turn into NaN
_ACTIONS = {"close": CLOSE, "open": OPEN, "smoke": SMOKE}


def build_features(plan: Plan, static: Floats) -> Features | tuple[()]:
    """Empty for a scenario that uses none of them."""
    scenario = plan.scenario
    is_used = (
        scenario.passing is not None or scenario.areas or scenario.events or plan.scenario.has_goals
    )
    if not (is_used or scenario.rule.traits.needs_features):
        return ()
    passing = scenario.passing if plan.may_trade else None
    smoky = sorted({letter for event in scenario.events for letter in event.smoke or ""})
    cells = (scenario.height + 2) * (scenario.width + 2)
    legal = [legal_with(plan, closed) for closed in plan.door_states if plan.has_doors]
    area = _area_numbers(plan)
    slowness = np.array([_slowness(one) for one in (Area(), *scenario.areas.values())])
    return Features(
        cell_size=float(scenario.cell_size),
        step_seconds=float(scenario.step_seconds),
        passing=np.inf if passing is None else _patience(scenario, passing),
        desperation=_patience(scenario, (passing or 0) + _DESPERATE_AFTER_SECONDS),
        squeezing=scenario.in_steps(_SQUEEZING_SECONDS),
        area=area,
        slowness=slowness,
        events=event_records(scenario),
        door_states=np.array([bits_of(closed) for closed in plan.door_states], np.int64),
        door_cells=_door_cells(plan),
        legal=np.array(legal, np.uint8).reshape(len(legal), cells),
        smoke_letters=np.array([LETTERS.index(letter) for letter in smoky], np.uint8),
        smoke_ways=np.array([smoke_way(scenario, k) for k in smoky], "f4").reshape(-1, cells),
        sign_at=_sign_numbers(scenario),
        shows=np.array([EXIT_LETTERS.find(s.shows or "?") + 1 for s in scenario.signs], np.uint8),
        sight=build_sight(plan, exit_flows(plan, static, area, slowness)) if plan.has_sight else (),
    )


def bits_of(letters: str) -> int:
    return sum(1 << LETTERS.index(letter) for letter in set(letters))


def letters_of(bits: int) -> str:
    return "".join(letter for k, letter in enumerate(LETTERS) if bits >> k & 1)


def smoke_way(scenario: Scenario, letter: str) -> Floats:
    """The cells that smoke travels from a patch to each cell of the engine's grid."""
    return bordered(np.minimum(distance_to_exits(scenario, letter), _FAR), _FAR).ravel()


def _patience(scenario: Scenario, seconds: float) -> float:
    """In steps: at least the one in which someone is held up, and no more than can be counted."""
    return min(max(scenario.in_steps(seconds), 1.0), 2.0**16 - 1)


def _area_numbers(plan: Plan) -> Array:
    if not plan.scenario.areas:
        return np.zeros(0, np.uint8)
    numbers = np.zeros(128, np.uint8)
    numbers[[ord(letter) for letter in plan.scenario.areas]] = range(
        1, len(plan.scenario.areas) + 1
    )
    return bordered(numbers[plan.tiles], 0).ravel()


def _slowness(area: Area) -> Floats:
    """By move. Crossing a stair sideways is like going down it."""
    if area.stairs is None:
        return np.full(9, 1 / area.speed)
    return 1 / (area.speed * np.where(ALONG[HEADINGS[area.stairs]] > 0, UPSTAIRS, DOWNSTAIRS))


def event_records(scenario: Scenario) -> Array:
    records = np.zeros(len(scenario.events), EVENT_RECORD)
    for record, event in zip(records, scenario.events, strict=True):
        record["action"], record["letters"] = _ACTIONS[event.action], bits_of(event.letters)
        record["count"], record["pick"] = len(event.letters), event.pick or len(event.letters)
        record["at"] = [scenario.in_steps(seconds) for seconds in event.window]
        cells_a_step = event.spread * scenario.step_seconds / scenario.cell_size
        record["steps_per_cell"] = 1 / max(cells_a_step, 1 / _FAR)
        record["growth"] = 1 / max(scenario.in_steps(event.rise), 1 / _FAR)
        record["extinction"] = event.extinction
    return records


def _door_cells(plan: Plan) -> Array:
    cells = np.flatnonzero(bordered(plan.cells_of("".join(plan.door_states)), False))
    doors = np.zeros(len(cells), DOOR_CELL)
    doors["cell"] = cells
    doors["letter"] = [LETTERS.index(chr(code)) for code in bordered(plan.tiles, 0).ravel()[cells]]
    return doors


def _sign_numbers(scenario: Scenario) -> Array:
    """Cells that no sign reaches get the number after the last, which is always blank."""
    if not scenario.signs:
        return np.zeros(0, np.uint16)
    zones = sign_zones(scenario)
    return bordered(np.where(zones < 0, len(scenario.signs), zones), 0).astype(np.uint16).ravel()
