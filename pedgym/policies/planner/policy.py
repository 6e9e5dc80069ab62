"""The planner as a policy. It uses only what `Seen` shows to a user's own."""

import numpy as np

from pedgym.engine.state import Floats
from pedgym.policies.planner.steering import Steering, require_plannable
from pedgym.policies.seen import Seen
from pedgym.policies.walker import WalkerPolicy
from pedgym.stepping.fitting import Target


class Planner(WalkerPolicy):
    """It plans for everyone in a world, as though those whom it does not steer would follow too."""

    asks_who = True

    def __init__(self, target: Target) -> None:
        super().__init__(target.format)
        require_plannable(target.scenario)
        self._steerings: dict[int, Steering] = {}

    def decide(self, seen: Seen) -> Floats:
        chances = np.zeros(seen.masks.shape)
        for index in np.unique(seen.world_index).tolist():
            world, rows = seen.world(index), np.flatnonzero(seen.world_index == index)
            people = world.ids.searchsorted(seen.ids[rows])
            masks = np.ones((len(world.ids), chances.shape[1]), bool)
            masks[people] = seen.masks[rows]
            moves = self._steerings.setdefault(index, Steering()).moves(world, masks)
            chances[rows, moves[people]] = 1
        return chances
