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
from pedgym.scenario.arrays.fields import distance_to_exits
from pedgym.scenario.arrays.flows import exit_flows
from pedgym.scenario.arrays.sight import build_sight
from pedgym.scenario.arrays.storeys import build_storeys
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
    is_used = scenario.areas or scenario.events or scenario.has_goals or scenario.floors
    if not (is_used or scenario.passing is not None or scenario.rule.traits.needs_features):
        return ()
    passing = scenario.passing if plan.may_trade else None
    smoky = sorted({letter for event in plan.split.events for letter in event.smoke or ""})
    cells = (scenario.height + 2) * (scenario.width + 2)
    (area, slowness), doors = _areas(plan), _doors(plan)
    door_cells = np.zeros(np.count_nonzero(doors), DOOR_CELL)
    door_cells["cell"], door_cells["letters"] = np.flatnonzero(doors), doors[doors > 0]
    return Features(
        cell_size=float(scenario.cell_size),
        step_seconds=float(scenario.step_seconds),
        passing=np.inf if passing is None else _patience(scenario, passing),
        desperation=_patience(scenario, (passing or 0) + _DESPERATE_AFTER_SECONDS),
        squeezing=scenario.in_steps(_SQUEEZING_SECONDS),
        area=area,
        slowness=slowness,
        events=event_records(plan),
        door_states=np.array([bits_of(closed) for closed in plan.door_states], np.int64),
        door_cells=door_cells,
        smoke_letters=np.array([LETTERS.index(letter) for letter in smoky], np.uint8),
        smoke_ways=np.array([smoke_way(scenario, k) for k in smoky], "f4").reshape(-1, cells),
        sign_at=_sign_numbers(scenario),
        shows=np.array([EXIT_LETTERS.find(s.shows or "?") + 1 for s in scenario.signs], np.uint8),
        sight=build_sight(plan, exit_flows(plan, static, area, slowness)) if plan.has_sight else (),
        storeys=build_storeys(plan, doors) if scenario.floors or plan.has_sight else (),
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


def _areas(plan: Plan) -> tuple[Array, Floats]:
    """`Features.area` and `slowness`. Where areas overlap, each slows people further."""
    numbers, rows = np.zeros(plan.tiles.shape, np.uint16), [_slowness(Area())]
    for letter, area in plan.areas.items():
        cells = plan.cells_of(letter)
        under, which = np.unique(numbers[cells], return_inverse=True)
        numbers[cells] = len(rows) + which
        rows += [rows[number] * _slowness(area) for number in under]
    return bordered(numbers, 0).ravel() if plan.areas else np.zeros(0, np.uint16), np.array(rows)


def _slowness(area: Area) -> Floats:
    """By move. Crossing a stair sideways is like going down it."""
    if area.stairs is None:
        return np.full(9, 1 / area.speed)
    return 1 / (area.speed * np.where(ALONG[HEADINGS[area.stairs]] > 0, UPSTAIRS, DOWNSTAIRS))


def event_records(plan: Plan) -> Array:
    scenario, records = plan.scenario, np.zeros(len(plan.split.events), EVENT_RECORD)
    for record, event in zip(records, plan.split.events, strict=True):
        record["action"], record["letters"] = _ACTIONS[event.action], bits_of(event.letters)
        record["count"], record["pick"] = len(event.letters), event.pick or len(event.letters)
        record["at"] = [scenario.in_steps(seconds) for seconds in event.window]
        cells_a_step = event.spread * scenario.step_seconds / scenario.cell_size
        record["steps_per_cell"] = 1 / max(cells_a_step, 1 / _FAR)
        record["growth"] = 1 / max(scenario.in_steps(event.rise), 1 / _FAR)
        record["extinction"] = event.extinction
    return records


def _doors(plan: Plan) -> Array:
    """By cell: the set of letters that can close it."""
    doors = np.zeros(np.add(plan.tiles.shape, 2), np.int64)
    for letter in set("".join(plan.door_states)):
        doors[1:-1, 1:-1][plan.cells_of(letter)] |= bits_of(letter)
    return doors.ravel()


def _sign_numbers(scenario: Scenario) -> Array:
    """Cells that no sign reaches get the number after the last, which is always blank."""
    if not scenario.signs:
        return np.zeros(0, np.uint16)
    zones = sign_zones(scenario)
    return bordered(np.where(zones < 0, len(scenario.signs), zones), 0).astype(np.uint16).ravel()
