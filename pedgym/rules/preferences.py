"""The matrix of preferences: Burstedde, Klauck, Schadschneider and Zittartz 2001, Appendix A."""

import math
from typing import Annotated, Any, Self

import numpy as np
from pydantic import Field, model_validator

from pedgym.engine.draws import larger
from pedgym.engine.grid import gain, legal_at
from pedgym.engine.moves import (
    ALLOWS,
    BIT,
    DX,
    DY,
    EAST,
    LOG_ALLOWS,
    PER_LENGTH,
    SET_SIZE,
    STAY,
    TURN,
    TURN_BACK,
)
from pedgym.engine.state import Floats, Record, World
from pedgym.jit import inline
from pedgym.rules.base import FROM_LIST, Model, Probability, Setting

_Row = Annotated[tuple[Probability, Probability, Probability], FROM_LIST]
Matrix = Annotated[tuple[_Row, _Row, _Row], FROM_LIST]

_SLACK = 1e-9  # the bounds on a deviation are roots, which a file can only round
_TIE = 1e-4  # slopes this close are equal, also after passing through an observation's float32


class Preferences(Model):
    """How a free walker moves: a mean velocity with two deviations, or the matrix itself."""

    velocity: float = Field(0.9, ge=-1, le=1, description="Mean cells a step along the heading")
    sigma_v: Probability = Field(0.3, description="Standard deviation along the heading")
    sigma_t: Probability = Field(0.2, description="Standard deviation across the heading")
    matrix: Matrix | None = Field(
        None, description="The 3 × 3 chances for someone heading east, in place of the three above"
    )

    @model_validator(mode="after")
    def _check_ranges(self) -> Self:
        if self.matrix is not None:
            if clash := self.model_fields_set & {"velocity", "sigma_v", "sigma_t"}:
                raise ValueError(f'"matrix" replaces "{min(clash)}". Give one or the other.')
            if not math.isclose(total := float(np.sum(self.matrix)), 1, abs_tol=0.01):
                raise ValueError(f"the matrix adds up to {total:g}. Make its chances add up to 1.")
            return self
        low = 1 / 4 - (abs(self.velocity) - 1 / 2) ** 2  # A.7
        high = 1 - self.velocity**2  # A.8
        if not low - _SLACK <= self.sigma_v**2 <= high + _SLACK:
            raise ValueError(
                f"no walker has velocity {self.velocity:g} with sigma_v {self.sigma_v:g}. "
                f"Give a sigma_v from {math.ceil(low**0.5 * 1e4 - 1e-6) / 1e4:g} "
                f"to {math.floor(high**0.5 * 1e4 + 1e-6) / 1e4:g}."
            )
        return self

    def eastward(self) -> Floats:
        """The matrix as the paper prints it: rows from north to south, columns west to east."""
        if self.matrix is not None:
            return np.array(self.matrix) / np.sum(self.matrix)
        return np.outer(_chances(0, self.sigma_t), _chances(self.velocity, self.sigma_v))  # A.9

    def table(self) -> Floats:
        """The chance of each move, by the set of preferred directions, which count equally.

        To face another direction, the matrix's outer ring is turned.
        """
        as_seen = self.eastward()[DY + 1, DX + 1][TURN[EAST]]
        total = sum(ALLOWS[:, [way]] * as_seen[TURN_BACK[way]] for way in range(1, 9))
        return total / np.maximum(SET_SIZE, 1)[:, None]


def _chances(mean: float, deviation: float) -> Floats:
    """A.4 to A.6: the chances of −1, 0 and +1 cell."""
    square = deviation**2 + mean**2
    return np.array([(square - mean) / 2, 1 - square, (square + mean) / 2]).clip(0)


def needs_moore(setting: Setting) -> str | None:
    if setting.neighbourhood == "moore":
        return None
    return (
        'its matrix has nine moves. Remove "neighbourhood", and give a "matrix" with zeros in '
        "the corners if you want no diagonal moves."
    )


@inline
def preferred_directions(world: World, person: Record) -> Any:
    """The set that picks the person's matrix: its heading, or else the steepest legal moves."""
    heading = world.layout.groups[person.group].heading
    if heading != STAY:
        return BIT[heading]
    steepest, directions = -np.inf, 0
    for move in range(1, 9):
        steepest = larger(_slope(world, person, move), steepest)
    for move in range(1, 9):
        directions |= (_slope(world, person, move) >= steepest - _TIE) << (move - 1)
    return np.uint8(directions)


@inline
def _slope(world: World, person: Record, move: Any) -> float:
    legal = LOG_ALLOWS[legal_at(world, person.cell), move]
    return gain(world.layout, person, move) * PER_LENGTH[move] + legal
