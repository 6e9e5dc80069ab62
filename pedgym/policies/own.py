"""A user's own function or object as a policy."""

import operator
import zlib
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from pedgym.engine.state import Array, Floats
from pedgym.errors import PolicyError
from pedgym.policies.base import Policy
from pedgym.policies.seen import Identities, KeyRegistry, Seen
from pedgym.policies.user_code import UserCode
from pedgym.stepping.actions import action_error
from pedgym.stepping.observation import STATIC, Format
from pedgym.stepping.walkers import Stepper

_SUM_TOLERANCE = 0.02  # wide enough for half precision


class OwnPolicy(Policy):
    """Shows the user's code what it asks for, and checks what comes back.

    With `env` it can tell who is behind the observations that a user's own loop hands it.
    """

    is_foreign = True

    def __init__(self, user: UserCode, form: Format, env: Stepper | None = None) -> None:
        super().__init__(form)
        self._user, self._roster, self._env = user, KeyRegistry(), env if user.decides else None
        wanted = user.observation_among("flat", "planes")
        planes = form.planes if wanted is None else wanted == "planes"
        smoke = form.smoke if user.smoke is None else user.smoke
        self._wanted = replace(form, radius=user.radius or form.radius, planes=planes, smoke=smoke)
        if smoke and not form.smoke:
            raise user.error("looks at smoke. Make the environment with smoke=True")
        if self._wanted.radius > form.radius:
            raise user.error(
                f"looks {user.radius} cells far, and the observations reach {form.radius}. "
                f"Make the environment with radius={user.radius}"
            )

    def decide(self, seen: Seen) -> Floats:
        user, observations = self._user, self._as_wanted(seen.observations)
        if not len(observations):
            return np.zeros((0, len(self.format.moves)))
        if user.decides:
            with user.running():
                answer = user.code.decide(Seen(observations, seen.masks, seen.who))
            return self._checked(answer, len(observations))
        if not getattr(user.code, "batched", False):
            with user.running():
                answers = [user.code(observation) for observation in observations]
            return self._checked([as_array(answer) for answer in answers], len(answers))
        cuts: Any = [] if seen.who is None else np.flatnonzero(np.diff(seen.who.worlds)) + 1
        return np.concatenate([self._of_one_world(part) for part in np.split(observations, cuts)])

    def _of_one_world(self, observations: Array) -> Floats:
        with self._user.running():
            answer = self._user.code(observations)
        return self._checked(answer, len(observations))

    def _chances_of(self, rows: Array, agents: Sequence[Any] | None) -> Floats:
        # An idle slot's observation is all zeros. A function has always been shown those too.
        shown = np.logical_or(rows.any(axis=1), not self._user.decides).reshape(-1)
        chances = np.zeros((len(rows), len(self.format.moves)))
        chances[:, 0], rows, who = 1, rows[shown], self._identify(shown, agents)
        observations = self.format.to_planes(rows) if self.format.planes else rows
        chances[shown] = self.decide(Seen(observations, self.format.masks(rows), who))
        return chances

    def _identify(self, shown: Array, agents: Sequence[Any] | None) -> Identities | None:
        """The rows are by agent, by world and slot, or those of the active slots. Else None."""
        if self._env is None or not self._env.has_started:
            return None
        slots = self._env.books.slots
        if agents is not None:
            ids = np.array([zlib.crc32(str(agent).encode()) for agent in agents], np.int64)
            worlds = np.zeros(len(ids), np.int64)
        else:
            meant = slots["active"] | (len(shown) == slots.size)
            worlds, ids = np.nonzero(meant)[0], slots["id"][meant]
        if len(ids) != len(shown):
            return None
        return self._roster(self._env.batch.state.clock, worlds[shown], ids[shown])

    def _as_wanted(self, observations: Array) -> Array:
        have, wanted = self.format, self._wanted
        if wanted == have:
            return observations
        rows = have.to_rows(observations)[0]
        if wanted.size < have.size:
            (window, own), cut = have.split(rows), have.radius - wanted.radius
            window = window[:, : wanted.depth, cut : have.side - cut, cut : have.side - cut].copy()
            if cut:
                window[:, STATIC] = (window[:, STATIC] * have.radius / wanted.radius).clip(-1, 1)
            rows = np.concatenate([window.reshape(len(rows), wanted.size - own.shape[1]), own], 1)
        return wanted.to_planes(rows) if wanted.planes else rows

    def _checked(self, answer: Any, count: int) -> Floats:
        """Actions, (count,), or probabilities, (count, actions), as probabilities."""
        actions, answer = len(self.format.moves), as_array(answer)
        try:
            values = np.asarray(answer)
        except ValueError:
            raise self._user.error("gave rows of different lengths") from None
        if values.shape == (count,):
            return np.eye(actions)[self._actions(values)]
        if values.shape != (count, actions) or values.dtype.kind not in "biuf":
            what = f"the shape {values.shape}" if values.ndim else f"{answer!r:.60}"
            raise self._user.error(
                f"gave {what} for {count} observations. Return one action for each, {(count,)}, "
                f"or the probabilities of all actions, {(count, actions)}"
            )
        return checked_chances(self._user, values)

    def _actions(self, values: Array) -> Array:
        count = len(self.format.moves)
        if values.dtype.kind in "iub" and values.min() >= 0 and values.max() < count:
            return values.astype(np.int64)
        for value in values.tolist():
            if not (hasattr(value, "__index__") and 0 <= operator.index(value) < count):
                raise PolicyError(str(action_error(value, count, f' from "{self._user.name}"')))
        return values.astype(np.int64)


def checked_chances(user: UserCode, values: Array) -> Floats:
    """Rows of probabilities."""
    chances = values.astype(np.float64)
    is_sound = (chances >= 0).all(axis=1) & (abs(chances.sum(axis=1) - 1) <= _SUM_TOLERANCE)
    if not is_sound.all():
        raise user.error(
            f"gave {chances[is_sound.argmin()].round(3).tolist()} as probabilities. None may "
            "be negative, and a row must add up to 1: put logits through a softmax"
        )
    return chances


def as_array(answer: Any) -> Any:
    """A torch tensor as an array, wherever it lives."""
    if not hasattr(answer, "detach"):
        return answer
    tensor = answer.detach().cpu()
    return (tensor.double() if tensor.is_floating_point() else tensor).numpy()
