"""Floor fields of bosons: Burstedde, Klauck, Schadschneider and Zittartz 2001, §2.3."""

from typing import Any, Literal, NamedTuple

import numpy as np
from pydantic import Field

from pedgym.engine.draws import RULE, key_for, larger, portable_exp
from pedgym.engine.grid import adjacent, gain_table, last_move, way_to_go, write_gains
from pedgym.engine.moves import ALLOWS, LOG_ALLOWS, OPPOSITE
from pedgym.engine.state import Floats, Layout, Record, World
from pedgym.engine.units import TALLEST_CODED, by_pile, deposit_units, pile_code, thin_piles
from pedgym.jit import inline
from pedgym.rules.base import (
    LOGARITHMS,
    ODDS,
    Coupling,
    Probability,
    Rule,
    SignedCoupling,
    Traits,
    reorient,
    settle,
    weigh,
    welcome,
)

DECAY = RULE

# The memory holds what rounding cut off the static bosons of the person's own cell. With it, the
# whole numbers around follow from differences in distance, which is all that an observation has.
REMAINDER = 0
# Bosons are rounded down from their peak on the exit, which no other cell then equals. Round
# distances land on a whole number exactly; the slack keeps float32's errors from tipping those.
_SLACK = 2.0**-12

_LARGEST_EXPONENT = 45  # the range of portable_exp
_LARGEST_PILE_EXPONENT = 550  # with the two other factors, this stays within a float's range


class Factors(NamedTuple):
    """The factors of equation 3, tabulated so that a step needs no exp. May be empty."""

    static: Floats = np.zeros((0, 0, 0))  # by field, cell and move
    dynamic: Floats = np.zeros(0)  # by the `pile_code` of the bosons
    own: Floats = np.zeros((0, 0, 0))  # by the last move, the set of free moves, and the move


class DiscreteConstants(NamedTuple):
    j_s: float
    j_d: float
    beta: float
    decay: float
    slope: float
    after: Floats  # by the last step's move: what equations 5 and 6 add for each move
    factors: Factors


class BursteddeDiscrete(Rule):
    """Static and dynamic floor fields of whole bosons (Burstedde et al. 2001, §2.3)."""

    traits = Traits(
        choice_parameters=("j_s", "j_d", "j_0", "beta"), has_trace=True, has_memory=True
    )

    name: Literal["burstedde-discrete"] = "burstedde-discrete"
    j_s: Coupling = Field(2.0, description="Coupling to the static bosons")
    j_d: SignedCoupling = Field(1.0, description="Coupling to the dynamic bosons, the trace")
    j_0: Coupling = Field(1.0, description="Inertia: the pull of the last step's direction")
    beta: Coupling = Field(10.0, description="Inverse temperature, a factor on all couplings")
    decay: Probability = Field(0.3, description="Chance per step that a cell's oldest boson dies")
    slope: float = Field(0.5, gt=0, le=1000, description="Static bosons per cell of distance")

    def constants(self) -> DiscreteConstants:
        after, moves = np.zeros((9, 9)), np.arange(1, 9)
        after[moves, OPPOSITE[moves]] = -self.beta * self.j_d  # eq. 5
        after[moves, moves] = self.beta * self.j_0  # eq. 6
        return DiscreteConstants(
            self.j_s, self.j_d, self.beta, self.decay, self.slope, after, Factors()
        )

    def constants_for(self, layout: Layout) -> DiscreteConstants:
        rule = self.constants()
        if layout.groups["heading"].any() or (gains := gain_table(layout)) is None:
            return rule
        ways = np.nan_to_num(layout.static[..., None], posinf=0)
        remainders = _remainder(self.slope, ways).astype(np.float32)
        static = self.beta * self.j_s * np.floor(remainders + self.slope * gains)
        boson = self.beta * self.j_d
        if max(np.abs(static).max(), abs(boson), rule.after.max()) > _LARGEST_EXPONENT:
            return rule
        piles = min(int(_LARGEST_PILE_EXPONENT / max(abs(boson), 1)), TALLEST_CODED)
        dynamic = by_pile(np.cumprod(np.full(piles, portable_exp(boson))))
        own = portable_exp(rule.after)[:, None] * ALLOWS
        return rule._replace(factors=Factors(portable_exp(static), dynamic, own))


@weigh.of(DiscreteConstants)
def _weigh(rule: DiscreteConstants, world: World, person: Record, free: int, out: Floats) -> bool:
    # Eq. 3. The own cell's bosons in eq. 4 cancel.
    layout, last, factors = world.layout, last_move(world, person), rule.factors
    cell, trace = person.cell, world.trace[person.group]
    if pile_code(world.clock.tallest) < len(factors.dynamic):
        for move in range(len(layout.moves)):
            odds = factors.static[person.field, cell, move] * factors.own[last, free, move]
            out[move] = odds * factors.dynamic[pile_code(trace[adjacent(layout, cell, move)])]
        return ODDS
    to_static, to_dynamic = rule.beta * rule.j_s, rule.beta * rule.j_d
    write_gains(layout, person, out)
    for move in range(len(layout.moves)):
        static = np.floor(person.memory[REMAINDER] + rule.slope * out[move])
        dynamic = trace[adjacent(layout, cell, move)]
        out[move] = to_static * static + to_dynamic * dynamic + LOG_ALLOWS[free, move]
        out[move] += rule.after[last, move]
    return LOGARITHMS


@settle.of(DiscreteConstants)
def _settle(rule: DiscreteConstants, world: World) -> None:
    # Decay comes before this step's deposits, which it must spare. Bosons differ in nothing else,
    # so it does not matter which of the older ones dies.
    thin_piles(world, key_for(world, DECAY), rule.decay)
    deposit_units(world)  # eq. 2
    for k in range(world.clock.moving):
        mover = world.movers[k]
        person = world.people[mover.person]
        _remember_place(rule, world, person)
        world.clock.tallest = larger(world.trace[person.group, mover.origin], world.clock.tallest)


@welcome.of(DiscreteConstants)
@reorient.of(DiscreteConstants)
@inline
def _remember_place(rule: DiscreteConstants, world: World, person: Record) -> None:
    person.memory[REMAINDER] = _remainder(rule.slope, way_to_go(world.layout, person))


@inline
def _remainder(slope: float, way: Any) -> Any:
    bosons = _SLACK - slope * way
    return bosons - np.floor(bosons)
