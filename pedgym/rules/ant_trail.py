"""The ant trail: Schadschneider, Kirchner and Nishinari 2003, equation 1."""

from typing import Literal, NamedTuple

from pydantic import Field

from pedgym.engine.draws import RULE, key_for, uniform
from pedgym.engine.grid import allows, neighbour
from pedgym.engine.moves import STAY
from pedgym.engine.state import Floats, Record, World
from pedgym.engine.units import place_of
from pedgym.jit import inline
from pedgym.rules.base import (
    ODDS,
    Probability,
    Rule,
    Setting,
    Traits,
    missing_heading,
    settle,
    weigh,
    welcome,
)

EVAPORATE = RULE


class AntTrailConstants(NamedTuple):
    p_scent: float
    p_plain: float
    evaporation: float


class AntTrail(Rule):
    """Ants in single file that walk faster on scent (Schadschneider et al. 2003, eq. 1)."""

    traits = Traits(choice_parameters=("p_scent", "p_plain"), has_trace=True)

    name: Literal["ant-trail"] = "ant-trail"
    p_scent: Probability = Field(0.75, description="Q: chance to step onto a cell with pheromone")
    p_plain: Probability = Field(0.25, description="q: chance to step onto a cell without")
    evaporation: Probability = Field(0.0005, description="f: chance per step that pheromone fades")

    def constants(self) -> AntTrailConstants:
        return AntTrailConstants(self.p_scent, self.p_plain, self.evaporation)

    def misfit(self, setting: Setting) -> str | None:
        if len(set(setting.headings) - {None}) > 1:
            return "ants cannot pass each other. Give all groups one heading."
        return missing_heading(setting)


@weigh.of(AntTrailConstants)
def _weigh(rule: AntTrailConstants, world: World, person: Record, free: int, out: Floats) -> bool:
    """Stage I."""
    layout = world.layout
    ahead = layout.groups[person.group].heading
    scented = world.trace[person.group, neighbour(layout, person.cell, ahead)] > 0
    for move in range(len(layout.moves)):
        out[move] = 0
    out[ahead] = (rule.p_scent if scented else rule.p_plain) * allows(free, ahead)
    out[STAY] = 1 - out[ahead]
    return ODDS


@settle.of(AntTrailConstants)
def _settle(rule: AntTrailConstants, world: World) -> None:
    """Stage II. Pheromone under an ant may fade too, since it is renewed at once."""
    key = key_for(world, EVAPORATE)
    for group in range(len(world.trace)):
        for cell in range(world.layout.stride, world.trace.shape[1] - world.layout.stride):
            if world.trace[group, cell] and uniform(key, place_of(group, cell)) < rule.evaporation:
                world.trace[group, cell] = 0
    for index in range(world.clock.present):
        _leave_scent(rule, world, world.people[index])


@welcome.of(AntTrailConstants)
@inline
def _leave_scent(rule: AntTrailConstants, world: World, person: Record) -> None:
    world.trace[person.group, person.cell] = 1
