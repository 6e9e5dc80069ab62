"""A user's own function or object as a guide."""

from typing import Any

import numpy as np

from pedgym.engine.state import Array
from pedgym.errors import PedgymError, PolicyError
from pedgym.policies.guides.base import Briefing, Guide, checked_signs
from pedgym.policies.own import as_array, checked_chances
from pedgym.policies.seen import Identities, Seen
from pedgym.policies.user_code import UserCode


class OwnGuide(Guide):
    """A function gets one world's observation. `decide` gets a row for each world."""

    def __init__(self, user: UserCode) -> None:
        self.user = user
        self.observation = user.observation_among("table", "planes", "both") or "table"

    def choose(self, briefing: Briefing) -> Array:
        user, worlds = self.user, np.arange(len(briefing.masks))
        if user.decides:
            keys = briefing.seeds.astype(np.int64)
            who = Identities(keys, briefing.steps == 0, worlds)
            with user.running():
                answer = user.code.decide(Seen(self._shown(briefing, ...), briefing.masks, who))
        else:
            with user.running():
                answer = [as_array(user.code(self._shown(briefing, w))) for w in worlds]
        return self._actions(as_array(answer), briefing)

    def _shown(self, briefing: Briefing, which: Any) -> Any:
        parts = {"table": briefing.tables, "planes": briefing.planes}
        shown = {name: part[which] for name, part in parts.items() if part is not None}
        return shown if self.observation == "both" else shown[self.observation]

    def _actions(self, answer: Any, briefing: Briefing) -> Array:
        """From actions, or from probabilities with the luck of each world's seed and step."""
        masks = briefing.masks
        try:
            values = np.asarray(answer)
        except ValueError:
            raise self.user.error("gave rows of different lengths") from None
        if values.shape == masks.shape and values.dtype.kind == "f":
            below = checked_chances(self.user, values.reshape(-1, masks.shape[2])).cumsum(axis=1)
            moments = zip(briefing.seeds.tolist(), briefing.steps.tolist(), strict=True)
            draws = [np.random.default_rng(moment).random(masks.shape[1]) for moment in moments]
            goals = np.reshape(draws, (-1, 1)) * below[:, -1:]
            return (below[:, :-1] <= goals).sum(axis=1).reshape(masks.shape[:2])
        whose, exits = f' from "{self.user.name}"', masks.shape[2] - 1
        try:
            if self.user.decides:
                return checked_signs(values, masks.shape[:2], exits, whose)
            return np.array([checked_signs(one, masks.shape[1:2], exits, whose) for one in answer])
        except PedgymError as error:
            raise PolicyError(str(error)) from None
