"""The floor-field rule with friction: Schadschneider, Kirchner and Nishinari 2003, equation 2."""

from typing import Literal, NamedTuple

import numpy as np
from pydantic import Field

from pedgym.engine.draws import RULE, branch, key_for, one_if, portable_exp, uniform
from pedgym.engine.grid import (
    adjacent,
    gain_table,
    last_move,
    legal_at,
    neighbour,
    shifted,
    write_gains,
)
from pedgym.engine.moves import ALLOWS, LOG_ALLOWS, MEMBER, OPPOSITE, SET_SIZE, STAY
from pedgym.engine.state import Floats, Layout, Record, World
from pedgym.engine.units import (
    LANDED,
    LIFTED,
    add_units,
    deposit_units,
    group_and_cell,
    lift_units,
    place_of,
)
from pedgym.jit import inline
from pedgym.rules.base import (
    LOGARITHMS,
    ODDS,
    Coupling,
    Probability,
    Rule,
    SignedCoupling,
    Traits,
    settle,
    weigh,
)

SPREAD = RULE

_LARGEST_TABULATED_K_S = 30  # within the range of portable_exp


class KirchnerConstants(NamedTuple):
    k_s: float
    k_d: float
    diffusion: float
    decay: float
    inertia: float
    odds: Floats  # by field, cell and move, if they depend on nothing else; otherwise empty


class FloorField(Rule):
    """The parameters of equation 2, for the rules that are built on it."""

    k_s: Coupling = Field(3.0, description="Pull of the static field: how well people know the way")
    k_d: SignedCoupling = Field(0.0, description="Pull of the trace: how much people follow others")
    diffusion: Probability = Field(0.3, description="Chance per step that a surviving unit hops")
    decay: Probability = Field(0.3, description="Chance per step that a unit of trace vanishes")
    inertia: Coupling = Field(0.0, description="Pull of the direction of the last step's move")

    def floor_constants(self) -> KirchnerConstants:
        no_odds = np.zeros((0, 0, 0))
        return KirchnerConstants(
            self.k_s, self.k_d, self.diffusion, self.decay, self.inertia, no_odds
        )

    def reads_trace(self) -> bool:
        return self.k_d != 0


class Kirchner(FloorField):
    """Floor fields with friction (Schadschneider, Kirchner and Nishinari 2003)."""

    traits = Traits(choice_parameters=("k_s", "k_d", "inertia"), has_trace=True)

    name: Literal["kirchner"] = "kirchner"

    def constants(self) -> KirchnerConstants:
        return self.floor_constants()

    def constants_for(self, layout: Layout) -> KirchnerConstants:
        is_static = self.k_d == 0 and self.inertia == 0 and self.k_s <= _LARGEST_TABULATED_K_S
        if not is_static or (gains := gain_table(layout)) is None:
            return self.constants()
        return self.constants()._replace(odds=portable_exp(self.k_s * gains))


@weigh.of(KirchnerConstants)
def _weigh(rule: KirchnerConstants, world: World, person: Record, free: int, out: Floats) -> bool:
    layout = world.layout
    if len(rule.odds):
        odds = rule.odds[person.field, person.cell]
        for move in range(len(layout.moves)):
            out[move] = odds[move] * ALLOWS[free, move]
        return ODDS
    write_gains(layout, person, out)
    weigh_gains(rule, world, person, free, out)
    return LOGARITHMS


@inline
def weigh_gains(
    rule: KirchnerConstants, world: World, person: Record, free: int, out: Floats
) -> None:
    """Turn each move's gain in `out` into the logarithm of its odds."""
    layout, last = world.layout, last_move(world, person)
    for move in range(len(layout.moves)):
        out[move] = rule.k_s * out[move] + LOG_ALLOWS[free, move]
    out[last] += rule.inertia * one_if(last != STAY)
    if rule.k_d != 0:
        cell, trace, back = person.cell, world.trace[person.group], OPPOSITE[last]
        for move in range(len(layout.moves)):
            out[move] += rule.k_d * trace[adjacent(layout, cell, move)]
        # The unit it has just left behind does not count, unless that has gone already.
        own_unit = (last != STAY) & (trace[shifted(layout, cell, back)] > 0)
        out[back] -= rule.k_d * one_if(own_unit)


@settle.of(KirchnerConstants)
def _settle(rule: KirchnerConstants, world: World) -> None:
    update_trace(rule, world)


@inline
def update_trace(rule: KirchnerConstants, world: World) -> None:
    if world.layout.keeps_trace:
        deposit_units(world)  # the paper's step 5
        _spread(rule, world)  # step 1 of the next update, so that observations show its result


@inline
def _spread(rule: KirchnerConstants, world: World) -> None:
    """Each unit decays, or else hops to a random neighbour with the chance `diffusion`."""
    layout, step_key = world.layout, key_for(world, SPREAD)
    hop_chance = (1 - rule.decay) * rule.diffusion
    per_hop_chance = 1 / hop_chance if hop_chance > 1e-300 else 0.0
    lifted, landed, piles = world.places[LIFTED], world.places[LANDED], lift_units(world)
    while piles:  # the top unit of each at a time, so that no branch depends on a pile's size
        kept = survivors = np.uint64(0)
        for k in range(piles):
            place, below = lifted[k], world.spare[k] - np.float32(1)
            lifted[kept], world.spare[kept] = place, below
            kept += np.uint64(below > 0)
            # The bottom of the draw's range hops, and the top decays.
            draw = uniform(branch(step_key, place), np.int64(below))
            group, cell = group_and_cell(place)
            ways = legal_at(world, cell)
            way = np.uint32(min(draw * per_hop_chance, 1 - 1e-9) * SET_SIZE[ways])
            move = MEMBER[ways, way] * np.uint8(draw < hop_chance)
            landed[survivors] = place_of(group, neighbour(layout, cell, move))
            survivors += np.uint64(draw < 1 - rule.decay)
        add_units(world, survivors)
        piles = kept
