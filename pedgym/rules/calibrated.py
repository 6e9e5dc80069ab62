"""The floor-field rule at walking speed, fitted to measurements by benchmarks/calibrate.py."""

from typing import Literal, NamedTuple

import numpy as np
from pydantic import Field

from pedgym.engine.draws import larger
from pedgym.engine.grid import (
    LEAST_GAIN,
    adjacent,
    feels_pressure,
    holdup_saved,
    with_pressure,
    write_gains,
)
from pedgym.engine.moves import PER_LENGTH, STAY
from pedgym.engine.state import Features, Floats, Layout, Record, World
from pedgym.rules import kirchner
from pedgym.rules.base import LOGARITHMS, Coupling, Traits, chance_per_step, hinder, settle, weigh
from pedgym.rules.crowding import crowd_delays, forget_best_moves, hesitate, slow_in_crowds
from pedgym.rules.holdups import Search, measure_queues, search_for, update_holdups
from pedgym.rules.spreading import Smoothing, smoothing_for, update_pressure

_MOST_GAIN = 4.0  # cells; an observation shows no more


class CalibratedConstants(NamedTuple):
    floor: kirchner.KirchnerConstants
    hesitation: float = 0.0
    delays: Floats = np.zeros((0, 0))
    smoothing: Smoothing = Smoothing()
    search: Search = Search()


class Calibrated(kirchner.FloorField):
    """Floor fields fitted to real crowds at doors, corridors and corners, with quickest ways."""

    traits = Traits(
        neighbourhood="moore",
        step_seconds=0.25,
        friction=0.05,
        time_gap=0.34,
        speed=1.34,
        choice_parameters=kirchner.Kirchner.traits.choice_parameters,
        former_choices=("hesitation",),
        passing=1.0,
        door_flow=2.0,
        needs_features=True,
        is_fitted=True,
        has_pressure=True,
        has_trace=True,
    )

    name: Literal["calibrated"] = "calibrated"
    k_s: Coupling = Field(15.0, description=kirchner.FloorField.model_fields["k_s"].description)
    hesitation: float = Field(
        0.69, ge=0, le=0.99, description="Chance of waiting at a door's edge, in a crowd"
    )
    k_q: Coupling = Field(
        1.0, description="How much distant queues count; 0: people take the shortest way"
    )

    gamma: float = Field(
        4.9, ge=0.1, le=1000, description="How long speed holds up as density rises, in 1/m²"
    )
    jam_density: float = Field(
        3.75, ge=1, le=1000, description="People per m² from which a crowd only shuffles"
    )

    def constants(self) -> CalibratedConstants:
        return CalibratedConstants(self.floor_constants())

    def constants_for(self, layout: Layout) -> CalibratedConstants:
        features = layout.features
        assert isinstance(features, Features)
        return CalibratedConstants(
            self.floor_constants(),
            chance_per_step(self.hesitation, self.traits.step_seconds, features.step_seconds),
            crowd_delays(features, self.gamma, self.jam_density),
            smoothing_for(layout),
            search_for(layout, self.k_q),
        )

    def keeps_holdups(self, has_slow_floor: bool) -> bool:
        return self.k_q > 0 or has_slow_floor


@weigh.of(CalibratedConstants)
def _weigh(rule: CalibratedConstants, world: World, person: Record, free: int, out: Floats) -> bool:
    # A move takes time by its length, so what counts is the gain for each cell walked. By the gain
    # alone, people would zigzag along a corridor, a fifth slower than their speed.
    layout = world.layout
    write_gains(layout, person, out)
    if layout.keeps_pressure and layout.groups[person.group].heading == STAY:
        is_pressed, cell, last_gain = feels_pressure(world, person), person.cell, person.gain
        for move in range(len(layout.moves)):
            target = adjacent(layout, cell, move)
            gained = out[move] + holdup_saved(world, person, target)
            eased = with_pressure(world, cell, target, gained, last_gain)
            out[move] = eased if is_pressed else gained
    for move in range(len(layout.moves)):
        out[move] = min(larger(out[move], LEAST_GAIN), _MOST_GAIN) * PER_LENGTH[move]
    kirchner.weigh_gains(rule.floor, world, person, free, out)
    return LOGARITHMS


@hinder.of(CalibratedConstants)
def _hinder(rule: CalibratedConstants, world: World) -> None:
    hesitate(rule.hesitation, world)


@settle.of(CalibratedConstants)
def _settle(rule: CalibratedConstants, world: World) -> None:
    kirchner.update_trace(rule.floor, world)
    doors_changed = world.clock.step == world.clock.doors_changed_at + 1  # also in the first step
    is_renewed = update_pressure(rule.smoothing, world)
    if is_renewed:
        measure_queues(rule.search, world)
    if is_renewed or doors_changed:
        second = (world.clock.step - 1) // rule.smoothing.interval
        update_holdups(rule.search, world, second, doors_changed)
        forget_best_moves(world)
    slow_in_crowds(rule.delays, world)
