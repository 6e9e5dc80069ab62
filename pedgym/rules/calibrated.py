"""The floor-field rule at walking speed, fitted to measured flows by benchmarks/calibrate.py."""

from typing import Any, Literal, NamedTuple

import numpy as np
from pydantic import Field

from pedgym.engine.draws import larger, portable_log
from pedgym.engine.grid import LEAST_GAIN, allows, holdup_saved, neighbour, write_gains
from pedgym.engine.jit import inline
from pedgym.engine.moves import (
    DX,
    DY,
    EAST,
    LEFT,
    NORTH,
    PER_LENGTH,
    RIGHT,
    SOUTH,
    SOUTH_EAST,
    SOUTH_WEST,
    STAY,
    TURN,
    WEST,
)
from pedgym.engine.state import CLOSED, FREE, WALL, Floats, Layout, Record, World
from pedgym.rules import kirchner
from pedgym.rules.base import LOGARITHMS, Coupling, Traits, settle, weigh
from pedgym.rules.holdups import Survey, review_holdups, survey

_MOST_GAIN = 4.0  # cells; an observation shows no more


class CalibratedConstants(NamedTuple):
    floor: kirchner.KirchnerConstants
    hesitation: float  # the logarithm of its odds
    survey: Survey


class Calibrated(kirchner.FloorField):
    """Floor fields fitted to measured door flows, with real speeds and quickest ways."""

    traits = Traits(
        neighbourhood="moore",
        step_seconds=0.25,
        friction=0.1,
        time_gap=0.33,
        speed=1.34,
        choice_parameters=(*kirchner.Kirchner.traits.choice_parameters, "hesitation"),
        has_trace=True,
    )

    name: Literal["calibrated"] = "calibrated"
    k_s: Coupling = Field(15.0, description=kirchner.FloorField.model_fields["k_s"].description)
    hesitation: float = Field(
        0.74, ge=0, le=0.99, description="Chance of waiting at a door's edge, in a crowd"
    )
    k_q: Coupling = Field(
        1.0, description="How much people avoid crowded ways and exits; 0: they take the shortest"
    )

    def constants(self) -> CalibratedConstants:
        log_odds = portable_log(np.array([self.hesitation / (1 - self.hesitation)]))
        return CalibratedConstants(
            self.floor_constants(), float(log_odds[0]), survey(None, self.k_q)
        )

    def constants_for(self, layout: Layout) -> CalibratedConstants:
        return self.constants()._replace(survey=survey(layout, self.k_q))

    def sight(self) -> int:
        return 2

    def keeps_holdups(self) -> bool:
        return self.k_q > 0


@weigh.of(CalibratedConstants)
def _weigh(rule: CalibratedConstants, world: World, person: Record, free: int, out: Floats) -> bool:
    # A move takes time by its length, so what counts is the gain for each cell walked. By the gain
    # alone, people would zigzag along a corridor, a fifth slower than their speed.
    layout = world.layout
    write_gains(layout, person, out)
    for move in range(len(layout.moves)):
        if layout.groups[person.group].heading == STAY:
            out[move] += holdup_saved(world, person, neighbour(layout, person.cell, move))
        out[move] = min(larger(out[move], LEAST_GAIN), _MOST_GAIN) * PER_LENGTH[move]
    kirchner.weigh_gains(rule.floor, world, person, free, out)
    if _people_around(world, person.cell) > 1:
        for move in range(len(layout.moves)):
            target = neighbour(layout, person.cell, move)
            if allows(free, move) and _passes_a_post(world, target, move):
                out[STAY] = larger(out[move] + rule.hesitation, out[STAY])
    return LOGARITHMS


@inline
def _people_around(world: World, cell: Any) -> int:
    """Those on the cell and on the eight around it."""
    count = 0
    for move in range(9):
        occupant = world.occupant[neighbour(world.layout, cell, move)]
        count += (occupant != FREE) & (occupant < CLOSED)
    return count


@inline
def _passes_a_post(world: World, target: Any, move: int) -> bool:
    """Whether the move enters an opening at one of its edges. A gap for one person has none.

    Shoulders are wider than a cell, so a crowd cannot use the whole width of a door. Without the
    hesitation here two cells pass twice as many as one, where experiments find half as many again.
    """
    return (DY[move] != 0 and _is_at_post(world, target, SOUTH if DY[move] > 0 else NORTH)) or (
        DX[move] != 0 and _is_at_post(world, target, EAST if DX[move] > 0 else WEST)
    )


@inline
def _is_at_post(world: World, cell: Any, ahead: int) -> bool:
    """Whether a wall begins on one side of the cell, and the other side is open."""
    on_left = _is_wall(world, cell, TURN[ahead, LEFT])
    if on_left == _is_wall(world, cell, TURN[ahead, RIGHT]):
        return False
    return not _is_wall(world, cell, TURN[ahead, SOUTH_WEST if on_left else SOUTH_EAST])


@inline
def _is_wall(world: World, cell: Any, side: Any) -> bool:
    return world.occupant[neighbour(world.layout, cell, side)] == WALL


@settle.of(CalibratedConstants)
def _settle(rule: CalibratedConstants, world: World) -> None:
    kirchner.update_trace(rule.floor, world)
    review_holdups(rule.survey, world)
