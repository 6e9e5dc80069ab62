"""A continuous floor field and moods: Burstedde, Klauck, Schadschneider and Zittartz 2001, §2.4."""

from typing import Annotated, Any, Literal, NamedTuple

import numpy as np
from pydantic import Field

from pedgym.engine.draws import one_if, portable_log
from pedgym.engine.grid import adjacent, last_move, neighbour
from pedgym.engine.moves import OPPOSITE, SET_SIZE, STAY
from pedgym.engine.state import Floats, Layout, Record, World
from pedgym.jit import inline
from pedgym.rules.base import (
    LOGARITHMS,
    WHOLE,
    Coupling,
    Probability,
    Rule,
    Setting,
    Traits,
    settle,
    weigh,
)
from pedgym.rules.diffusion import Floor, diffuse, floor_of
from pedgym.rules.preferences import Preferences, needs_moore, preferred_directions

# The memory: the mood, the paper's three counters, and what is left of the last step's deposit.
UNHAPPY, BLOCKED_IN_A_ROW, ALLOWED_IN_A_ROW, HAPPY_MOVES, OWN_DEPOSIT = range(5)

_ONE = np.float32(1)

Count = Annotated[int, Field(ge=1, le=1_000_000), WHOLE]


class Unhappy(Preferences):
    """How an unhappy walker moves: slower, and more at random."""

    velocity: float = Field(0.4, ge=-1, le=1, description="Mean cells a step along the heading")
    sigma_v: Probability = Field(0.7, description="Standard deviation along the heading")
    sigma_t: Probability = Field(0.7, description="Standard deviation across the heading")


class ContinuousConstants(NamedTuple):
    log_preferences: Floats  # log(M + b_2), by mood
    floor: Floor
    b_1: float
    g_1: float
    g_2: float
    diffusion: float
    decay: float
    to_unhappy: int
    to_happy: int
    to_deposit: int
    threshold: float


class BursteddeContinuous(Rule):
    """A continuous floor field for each group, and two moods (Burstedde et al. 2001, §2.4)."""

    traits = Traits(
        neighbourhood="moore",
        choice_parameters=("b_1", "b_2", "happy", "unhappy"),
        has_trace=True,
        has_memory=True,
        has_moods=True,
        weighted_conflicts=True,
        draws_blocked_moves=True,
    )

    name: Literal["burstedde-continuous"] = "burstedde-continuous"
    b_1: Coupling = Field(5.0, description="Pull of the field. Table 1's 0.15 forms no lanes")
    b_2: Coupling = Field(0.15, description="Added to every element of the matrix")
    g_1: Probability = Field(0.23, description="A deposit's share of what the field lacks to 1")
    g_2: Probability = Field(0.10, description="The largest deposit")
    diffusion: float = Field(0.01875, ge=0, le=1 / 8, description="The field's diffusion constant")
    decay: float = Field(0.005, ge=0, le=1 / 2, description="The field's decay constant")
    happy: Preferences = Field(Preferences(), description="The matrix of a happy walker")
    unhappy: Unhappy = Field(Unhappy(), description="The matrix of an unhappy walker")
    to_unhappy: Count = Field(3, description="Blocked moves in a row that make a walker unhappy")
    to_happy: Count = Field(4, description="Allowed moves in a row that make it happy again")
    to_deposit: Count = Field(3, description="Moves a happy walker makes before it marks the field")
    threshold: Probability = Field(0.5, description="A field above this cheers a walker at once")

    def constants(self) -> ContinuousConstants:
        tables = portable_log(np.array([self.happy.table(), self.unhappy.table()]) + self.b_2)
        parameters = (getattr(self, name) for name in ContinuousConstants._fields[2:])
        return ContinuousConstants(tables, Floor(), *parameters)

    def constants_for(self, layout: Layout) -> ContinuousConstants:
        return self.constants()._replace(floor=floor_of(layout))

    def misfit(self, setting: Setting) -> str | None:
        return needs_moore(setting)


@weigh.of(ContinuousConstants)
def _weigh(rule: ContinuousConstants, world: World, person: Record, free: int, out: Floats) -> bool:
    # Eq. 8 has no factor for occupied cells: whoever draws one is blocked, which sours the mood.
    # Its F_avg cancels on normalising.
    mood, directions = np.uint8(person.memory[UNHAPPY] > 0.5), preferred_directions(world, person)
    for move in range(9):
        field = world.trace[person.group, adjacent(world.layout, person.cell, move)]
        out[move] = rule.log_preferences[mood, directions, move] + rule.b_1 * field
    # The own deposit is 0 unless `move` was made in the last step.
    out[OPPOSITE[person.move]] -= rule.b_1 * person.memory[OWN_DEPOSIT]
    return LOGARITHMS


@settle.of(ContinuousConstants)
def _settle(rule: ContinuousConstants, world: World) -> None:
    for k in range(world.clock.moving):
        person = world.people[world.movers[k].person]
        if not person.memory[UNHAPPY]:
            _deposit(rule, world, person, world.movers[k].origin)
    for index in range(world.clock.present):
        person = world.people[index]
        move = last_move(world, person)
        person.memory[OWN_DEPOSIT] *= one_if(move != STAY)
        if person.memory[UNHAPPY]:
            origin = neighbour(world.layout, person.cell, OPPOSITE[move])
            _cheer_up(rule, person, move, world.trace[person.group, origin])
        else:
            _grow_impatient(rule, person, move)
    for group in range(len(world.trace)):  # step 1 of the next update
        diffuse(rule, world.layout, world.trace[group], world.spare)


@inline
def _cheer_up(rule: ContinuousConstants, person: Record, move: Any, field_at_origin: float) -> None:
    memory = person.memory
    memory[ALLOWED_IN_A_ROW] = memory[ALLOWED_IN_A_ROW] + 1 if move == person.wish else 0
    if memory[ALLOWED_IN_A_ROW] >= rule.to_happy or field_at_origin > rule.threshold:
        memory[UNHAPPY] = memory[ALLOWED_IN_A_ROW] = 0


@inline
def _grow_impatient(rule: ContinuousConstants, person: Record, move: Any) -> None:
    memory = person.memory
    memory[BLOCKED_IN_A_ROW] = (memory[BLOCKED_IN_A_ROW] + _ONE) * one_if(move != person.wish)
    if memory[BLOCKED_IN_A_ROW] >= rule.to_unhappy:
        memory[UNHAPPY] = 1
        memory[BLOCKED_IN_A_ROW] = memory[HAPPY_MOVES] = 0


@inline
def _deposit(rule: ContinuousConstants, world: World, person: Record, origin: Any) -> None:
    if person.memory[HAPPY_MOVES] < rule.to_deposit:
        person.memory[HAPPY_MOVES] += _ONE
    if person.memory[HAPPY_MOVES] >= rule.to_deposit:
        deposit = min((1 - world.trace[person.group, origin]) * rule.g_1, rule.g_2)  # eq. 9
        world.trace[person.group, origin] += deposit
        sides = SET_SIZE[world.layout.legal_by_doors[0, origin] & 15]
        person.memory[OWN_DEPOSIT] = deposit * (1 - rule.decay - sides * rule.diffusion)
