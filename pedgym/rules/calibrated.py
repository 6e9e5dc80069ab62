"""The floor-field rule at walking speed, fitted to measurements by benchmarks/calibrate.py."""

from typing import Literal, NamedTuple

import numpy as np
from pydantic import Field

from pedgym.engine.draws import larger
from pedgym.engine.grid import LEAST_GAIN, holdup_saved, neighbour, write_gains
from pedgym.engine.moves import PER_LENGTH, STAY
from pedgym.engine.state import Features, Floats, Layout, Record, World
from pedgym.rules import kirchner
from pedgym.rules.base import LOGARITHMS, Coupling, Traits, hinder, settle, weigh
from pedgym.rules.crowding import delays, hesitate, slow_in_crowds
from pedgym.rules.holdups import Survey, review_holdups, survey

_MOST_GAIN = 4.0  # cells; an observation shows no more


class CalibratedConstants(NamedTuple):
    floor: kirchner.KirchnerConstants
    hesitation: float
    delays: Floats
    survey: Survey


class Calibrated(kirchner.FloorField):
    """Floor fields fitted to real crowds in doors and corridors, with quickest ways."""

    traits = Traits(
        neighbourhood="moore",
        step_seconds=0.25,
        friction=0.05,
        time_gap=0.37,
        speed=1.34,
        choice_parameters=kirchner.Kirchner.traits.choice_parameters,
        former_choices=("hesitation",),
        passing=1.0,
        door_flow=2.0,
        needs_features=True,
        has_trace=True,
    )

    name: Literal["calibrated"] = "calibrated"
    k_s: Coupling = Field(15.0, description=kirchner.FloorField.model_fields["k_s"].description)
    hesitation: float = Field(
        0.71, ge=0, le=0.99, description="Chance of waiting at a door's edge, in a crowd"
    )
    k_q: Coupling = Field(
        1.0, description="How much people avoid crowded ways and exits; 0: they take the shortest"
    )

    gamma: float = Field(
        5.8, ge=0.1, le=1000, description="How long speed holds up as density rises, in 1/m²"
    )
    jam_density: float = Field(
        3.8, ge=1, le=1000, description="People per m² from which a crowd only shuffles"
    )

    def constants(self) -> CalibratedConstants:
        no_delays = np.zeros((0, 0))
        return CalibratedConstants(
            self.floor_constants(), self.hesitation, no_delays, survey(None, self.k_q)
        )

    def constants_for(self, layout: Layout) -> CalibratedConstants:
        assert isinstance(layout.features, Features)
        table = delays(layout.features, self.gamma, self.jam_density)
        return self.constants()._replace(delays=table, survey=survey(layout, self.k_q))

    def keeps_holdups(self, has_slow_floor: bool) -> bool:
        return self.k_q > 0 or has_slow_floor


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
    return LOGARITHMS


@hinder.of(CalibratedConstants)
def _hinder(rule: CalibratedConstants, world: World) -> None:
    hesitate(rule.hesitation, world)


@settle.of(CalibratedConstants)
def _settle(rule: CalibratedConstants, world: World) -> None:
    kirchner.update_trace(rule.floor, world)
    slow_in_crowds(rule.delays, world)
    review_holdups(rule.survey, world)
