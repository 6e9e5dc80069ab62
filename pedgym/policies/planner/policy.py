"""The planner as a policy. It uses only what `Seen` shows to a user's own."""

import numpy as np

from pedgym.engine.moves import STAY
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
        actions = np.full(len(seen), STAY)
        for index in np.unique(seen.world_index).tolist():
            world = seen.world(index)
            # Someone who has just left has a row once more.
            rows = np.flatnonzero((seen.world_index == index) & np.isin(seen.ids, ids := world.ids))
            if len(rows):
                people = ids.searchsorted(seen.ids[rows])
                masks = np.ones((len(ids), len(self.format.moves)), bool)
                masks[people] = seen.masks[rows]
                steering = self._steerings.setdefault(index, Steering())
                actions[rows] = steering.moves(world, masks)[people]
        return np.eye(len(self.format.moves))[actions]
