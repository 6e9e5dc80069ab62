"""The matrix of preferences alone: Burstedde, Klauck, Schadschneider and Zittartz 2001, §2.1."""

from typing import Literal, NamedTuple

from pedgym.engine.state import Floats, Record, World
from pedgym.rules.base import ODDS, Rule, Setting, Traits, weigh
from pedgym.rules.preferences import Preferences, needs_moore, preferred_directions


class BasicConstants(NamedTuple):
    preferences: Floats


class BursteddeBasic(Preferences, Rule):
    """A matrix of preferences, and no floor field (Burstedde et al. 2001, §2.1)."""

    traits = Traits(
        neighbourhood="moore",
        choice_parameters=("velocity", "sigma_v", "sigma_t", "matrix"),
        weighted_conflicts=True,
        draws_blocked_moves=True,
    )

    name: Literal["burstedde-basic"] = "burstedde-basic"

    def constants(self) -> BasicConstants:
        return BasicConstants(self.table())

    def misfit(self, setting: Setting) -> str | None:
        return needs_moore(setting)


@weigh.of(BasicConstants)
def _weigh(rule: BasicConstants, world: World, person: Record, free: int, out: Floats) -> bool:
    # `free` plays no part: whoever draws a blocked cell stays.
    directions = preferred_directions(world, person)
    for move in range(9):
        out[move] = rule.preferences[directions, move]
    return ODDS
