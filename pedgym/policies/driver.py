"""Letting a policy drive some people of a batch, with the run's own luck.

An action is drawn from the policy's probabilities with the very number that the rule would have
used for that person and step. So all policies meet the same luck, and a run depends on its seed
alone.
"""

import numpy as np

from pedgym.engine.draws import CHOOSE, key_for, pick, uniform
from pedgym.engine.jit import Unchecked, kernel
from pedgym.engine.moves import TURN, TURN_BACK
from pedgym.engine.state import NOT_A_LEARNER, Array, Floats, Layout, State, world_at
from pedgym.policies.base import Policy
from pedgym.policies.seen import Roster, Seen
from pedgym.worlds import Worlds


class Driver:
    """Chooses the actions of some slots of one batch of worlds, step after step."""

    def __init__(self, policy: Policy) -> None:
        self.policy, self._roster = policy, Roster()
        self._moves, self._draw = np.array(policy.format.moves), Unchecked(_draw_actions)

    def drive(
        self, core: Worlds, slots: Array, driven: Array, observations: Array, masks: Array
    ) -> None:
        """Write `slots["action"]` where `driven` is true, and leave the other slots as they are.

        The arrays are by world and slot. The observations are flat, of the policy's radius.
        """
        form, chances = self.policy.format, np.zeros((*driven.shape, len(self._moves)))
        if not driven.any():
            return
        who = None
        if self.policy.is_foreign:
            who = self._roster(core.state.clock, np.nonzero(driven)[0], slots["id"][driven])
        rows = observations[driven]
        seen = Seen(form.to_planes(rows) if form.planes else rows, masks[driven] > 0, who)
        chances[driven] = self.policy.decide(seen)
        driven = driven.copy()  # contiguous, as the kernel expects
        self._draw(core.layout, core.state, self._moves, chances, driven, slots)


@kernel
def _draw_actions(
    layout: Layout, state: State, moves: Array, chances: Floats, driven: Array, slots: Array
) -> None:
    """Draw among the moves in the map's order, as `rules.step` does."""
    for w in range(len(slots)):
        world = world_at(layout, state, w, 0)
        key, odds = key_for(world, CHOOSE), world.choices.weights[:, 0]
        for index in range(world.clock.present):
            person = world.people[index]
            if person.slot == NOT_A_LEARNER or not driven[w, person.slot]:
                continue
            heading = layout.groups[person.group].heading
            for move in range(len(layout.moves)):
                odds[move] = 0
            for action in range(len(moves)):
                odds[TURN[heading, moves[action]]] = chances[w, person.slot, action]
            chosen = pick(odds, layout.moves, uniform(key, person.id))[0]
            for action in range(len(moves)):
                if moves[action] == TURN_BACK[heading, chosen]:
                    slots[w, person.slot].action = action
