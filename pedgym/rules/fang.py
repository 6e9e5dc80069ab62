"""Counterflow with a back step: Fang, Yang and Fan 2003."""

from typing import Literal, NamedTuple, Self

import numpy as np
from pydantic import Field, model_validator

from pedgym.engine.grid import allows, last_move, neighbour
from pedgym.engine.moves import AHEAD, BACK, LEFT, OPPOSITE, RIGHT, STAY, TURN
from pedgym.engine.state import CLOSED, FREE, Floats, Record, World
from pedgym.rules.base import (
    ODDS,
    Probability,
    Rule,
    Setting,
    Traits,
    missing_heading,
    weigh,
)


class FangConstants(NamedTuple):
    # By whether the walker ahead is oncoming, left is free and right is free: P(left), P(right).
    side_steps: Floats
    p_back: float


class Fang(Rule):
    """Two-way traffic that keeps to one side and can step back (Fang, Yang and Fan 2003)."""

    traits = Traits(
        step_seconds=0.4,
        choice_parameters=(
            *("p_back", "keep"),
            *("p_l11", "p_r11", "p_r12", "p_l13", "p_l21", "p_r21", "p_r22", "p_l23"),
        ),
        forward_only=True,
    )

    name: Literal["fang"] = "fang"
    p_back: Probability = Field(0.5, description="Chance to step back when boxed in on three sides")
    keep: Literal["right", "left"] = Field("right", description='"left" mirrors the chances below')
    p_l11: Probability = Field(0.25, description="Following, both sides free: go left")
    p_r11: Probability = Field(0.25, description="Following, both sides free: go right")
    p_r12: Probability = Field(0.5, description="Following, only the right free: go right")
    p_l13: Probability = Field(0.5, description="Following, only the left free: go left")
    p_l21: Probability = Field(0.1, description="Meeting, both sides free: go left")
    p_r21: Probability = Field(0.4, description="Meeting, both sides free: go right")
    p_r22: Probability = Field(0.5, description="Meeting, only the right free: go right")
    p_l23: Probability = Field(0.1, description="Meeting, only the left free: go left")

    @model_validator(mode="after")
    def _check_sums(self) -> Self:
        for left, right in (("p_l11", "p_r11"), ("p_l21", "p_r21")):
            if (total := getattr(self, left) + getattr(self, right)) > 1 + 1e-9:
                raise ValueError(f"{left} and {right} add up to {total:g}. Keep the sum within 1.")
        return self

    def constants(self) -> FangConstants:
        table = np.zeros((2, 2, 2, 2))
        table[0, 1, 1] = self.p_l11, self.p_r11  # Fig. 2b
        table[0, 0, 1] = 0, self.p_r12  # 2c
        table[0, 1, 0] = self.p_l13, 0  # 2d
        table[1, 1, 1] = self.p_l21, self.p_r21  # 2e
        table[1, 0, 1] = 0, self.p_r22  # 2f
        table[1, 1, 0] = self.p_l23, 0  # 2g
        if self.keep == "left":
            table = table.swapaxes(1, 2)[..., ::-1].copy()
        return FangConstants(table, self.p_back)

    def misfit(self, setting: Setting) -> str | None:
        return missing_heading(setting)


@weigh.of(FangConstants)
def _weigh(rule: FangConstants, world: World, person: Record, free: int, out: Floats) -> bool:
    layout = world.layout
    heading = layout.groups[person.group].heading
    ahead, back = TURN[heading, AHEAD], TURN[heading, BACK]
    left, right = TURN[heading, LEFT], TURN[heading, RIGHT]
    for move in range(len(layout.moves)):
        out[move] = 0
    if last_move(world, person) == back:  # a back step is followed by a rest
        out[STAY] = 1
    elif allows(free, ahead):  # Fig. 2a
        out[ahead] = 1
    elif allows(free, left) or allows(free, right):  # 2b to 2g; a wall is like someone to follow
        other = world.occupant[neighbour(layout, person.cell, ahead)]
        oncoming = FREE < other < CLOSED and layout.groups[other - 1].heading == OPPOSITE[heading]
        chances = rule.side_steps[int(oncoming), int(allows(free, left)), int(allows(free, right))]
        out[left], out[right] = chances[0], chances[1]
        out[STAY] = max(1 - chances[0] - chances[1], 0.0)
    else:  # 2h
        out[back] = rule.p_back * allows(free, back)
        out[STAY] = 1 - out[back]
    return ODDS
