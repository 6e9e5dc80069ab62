"""A user's own function or object as a policy, for walkers or for signs."""

import operator
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from pedgym.engine.state import Array, Floats
from pedgym.errors import PedgymError, PolicyError
from pedgym.policies.guides.base import Guide
from pedgym.policies.seen import Seen
from pedgym.policies.user_code import UserCode
from pedgym.policies.walker import WalkerPolicy
from pedgym.stepping.actions import action_error, checked_signs
from pedgym.stepping.fitting import Target
from pedgym.stepping.observation import STATIC
from pedgym.stepping.signs.control import OBSERVATIONS, checked_interval, checked_version

_SUM_TOLERANCE = 0.02  # wide enough for half precision


class OwnPolicy(WalkerPolicy):
    """Shows the user's code the form of observation that it asks for."""

    user: UserCode

    def __init__(self, user: UserCode, target: Target) -> None:
        super().__init__(form := target.format)
        self.user, self.asks_who = user, user.decides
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
        return _asked(self.user, Seen(self._as_wanted(seen.observations), seen.masks, seen.who))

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


class OwnGuide(Guide):
    user: UserCode
    asks_who = True

    def __init__(self, user: UserCode, scenario: object = None) -> None:
        super().__init__()
        self.user, self.observation = user, user.observation_among(*OBSERVATIONS) or "table"
        try:
            if (interval := getattr(user.code, "interval", None)) is not None:
                self.interval = checked_interval(interval)
            if (version := getattr(user.code, "guidance_version", None)) is not None:
                self.version = checked_version(version, "guidance_version")
        except PedgymError as error:
            raise PolicyError(f'the guide "{user.name}": {error}') from None

    def decide(self, seen: Seen) -> Floats:
        return _asked(self.user, seen)


def _asked(user: UserCode, seen: Seen) -> Floats:
    """`decide` gets all rows, a batched function those of one world, and any other one row."""
    shown, masks = seen.observations, seen.masks

    def ask(call: Callable[[], Any], shape: tuple[int, ...]) -> Floats:
        with user.running():
            answer = call()
        return _chances(user, _as_array(answer), shape)

    def at(rows: Any) -> Any:
        return {key: part[rows] for key, part in shown.items()} if is_dict else shown[rows]

    is_dict = isinstance(shown, dict)
    if not len(masks):
        return np.zeros(masks.shape)
    if user.decides:
        chances = ask(lambda: user.code.decide(seen), masks.shape)
        user.is_central |= seen.has_shown_a_world
        return chances
    if masks.ndim > 2 or not getattr(user.code, "batched", False):
        return ask(lambda: [_as_array(user.code(at(k))) for k in range(len(masks))], masks.shape)
    cuts: Any = [] if seen.who is None else np.flatnonzero(np.diff(seen.who.worlds)) + 1
    parts = np.split(shown, cuts)
    return np.concatenate(
        [ask(partial(user.code, one), (len(one), masks.shape[1])) for one in parts]
    )


def _chances(user: UserCode, answer: Any, shape: tuple[int, ...]) -> Floats:
    """Probabilities of that shape, or an action for each row of them, as probabilities."""
    try:
        values = np.asarray(answer)
    except ValueError:
        raise user.error("gave rows of different lengths") from None
    if values.shape == shape and values.dtype.kind in "biuf":
        chances = values.astype(np.float64)
        is_sound = (chances >= 0).all(axis=-1) & (abs(chances.sum(axis=-1) - 1) <= _SUM_TOLERANCE)
        if not is_sound.all():
            raise user.error(
                f"gave {chances[~is_sound][0].round(3).tolist()} as probabilities. None may "
                "be negative, and a row must add up to 1: put logits through a softmax"
            )
        return chances
    if len(shape) == 2 and values.shape != shape[:1]:
        what = f"the shape {values.shape}" if values.ndim else f"{answer!r:.60}"
        raise user.error(
            f"gave {what} for {shape[0]} observations. Return one action for each, {shape[:1]}, "
            f"or the probabilities of all actions, {shape}"
        )
    try:
        return np.eye(shape[-1])[_actions(values, shape, user)]
    except PedgymError as error:
        raise PolicyError(str(error)) from None


def _actions(values: Array, shape: tuple[int, ...], user: UserCode) -> Array:
    count, whose = shape[-1], f' from "{user.name}"'
    if len(shape) > 2:
        if user.decides:
            return checked_signs(values, shape[:2], count - 1, whose)
        return np.array([checked_signs(one, shape[1:2], count - 1, whose) for one in values])
    if not (values.dtype.kind in "iub" and values.min() >= 0 and values.max() < count):
        for value in values.tolist():
            if not (hasattr(value, "__index__") and 0 <= operator.index(value) < count):
                raise action_error(value, count, whose)
    return values.astype(np.int64)


def _as_array(answer: Any) -> Any:
    """A torch tensor as an array, wherever it lives."""
    if not hasattr(answer, "detach"):
        return answer
    tensor = answer.detach().cpu()
    return (tensor.double() if tensor.is_floating_point() else tensor).numpy()
