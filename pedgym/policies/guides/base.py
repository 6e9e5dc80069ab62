"""What all guides share, and those whose signs never change."""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np

from pedgym.engine.state import Array
from pedgym.errors import PedgymError, PolicyError
from pedgym.stepping.signs.table import FEATURES, OPEN

BLANK = "-"  # in a spec such as signs:AB-A


class Briefing(NamedTuple):
    """What a guide is told of some worlds at one moment. Each array has a row for each."""

    tables: Array | None  # by sign, exit and feature
    planes: Array | None
    masks: Array  # by sign and action
    seeds: Array
    steps: Array


def masks_of(tables: Array) -> Array:
    """Blank is always allowed, and an exit if it is open."""
    masks = np.ones((*tables.shape[:-2], tables.shape[-2] + 1), bool)
    masks[..., 1:] = tables[..., OPEN] > 0
    return masks


class Guide:
    """What `load_guide` returns. `guide(observation)` gives the action.

    It takes one observation, a batch of them, or a dict by sign. An action gives each sign 0 for
    blank, or the number of an exit.
    """

    observation = "table"  # or "planes", or "both"
    name = "guide"
    # Set by `load_guide`: the masks, seeds and steps of the environment's worlds, as they are now.
    situation: Callable[[], tuple[Array, Array, Array]] | None = None

    def __str__(self) -> str:
        return self.name

    def choose(self, briefing: Briefing) -> Array:
        """The actions, by world and sign."""
        raise NotImplementedError

    def __call__(self, observation: Any) -> Any:
        is_both = isinstance(observation, Mapping) and "table" in observation
        if isinstance(observation, Mapping) and not is_both:
            actions = self(np.array(list(observation.values()))).tolist() if observation else []
            return dict(zip(observation, actions, strict=True))
        is_table = np.shape(observation)[-1:] == (len(FEATURES),) and self.observation != "planes"
        parts = observation if is_both else {"table" if is_table else "planes": observation}
        tables, planes = (_batched(parts.get(key)) for key in ("table", "planes"))
        first = next(iter(parts.values()))
        count = len(first) if np.ndim(first) == 4 else 1
        masks, seeds, steps = self.situation() if self.situation else (np.zeros(0),) * 3
        if len(seeds) != count:  # not the environment's own observations
            seeds, steps = np.arange(count, dtype=np.uint64), np.ones(count, np.int64)
            masks = np.zeros(0)
        if (tables is None and not len(masks)) or (
            tables is not None and tables.shape[-1] != len(FEATURES)
        ):
            raise PedgymError(
                f"a guide's observation has {len(FEATURES)} features for each sign and exit, "
                f"and this one has the shape {np.shape(first)}."
            )
        masks = masks if tables is None else masks_of(tables)
        actions = self.choose(Briefing(tables, planes, masks, seeds, steps))
        return actions if np.ndim(first) == 4 else actions[0]


def _batched(part: Any) -> Array | None:
    if part is None:
        return None
    values = np.require(part, np.float32, ["C", "W"])
    if values.ndim not in (3, 4) or not values.size:
        raise PedgymError(f"this is no observation of a guide: its shape is {values.shape}.")
    return values.reshape(-1, *values.shape[-3:])


class FixedSigns(Guide):
    """Shows the same throughout a run. With no actions, all signs are blank."""

    def __init__(self, actions: Array | None = None) -> None:
        self.actions = actions

    def choose(self, briefing: Briefing) -> Array:
        return self.for_signs(*briefing.masks.shape[:2])

    def for_signs(self, worlds: int, signs: int) -> Array:
        actions = np.zeros((worlds, signs), np.int64)
        if self.actions is not None:
            actions[:, : len(self.actions)] = self.actions
        return actions


def fixed_signs(text: str, signs: int, exits: str) -> FixedSigns:
    """From a letter for each sign, or BLANK."""
    if len(text) != signs or set(text) - set(exits + BLANK):
        raise PolicyError(
            f"signs:{text[:80]} does not fit. Give each of the {signs} signs one of the exits "
            f'"{exits}", or "{BLANK}" for blank.'
        )
    return FixedSigns(np.array([(BLANK + exits).index(letter) for letter in text]))


def checked_signs(action: Any, shape: tuple[int, ...], exits: int, whose: str = "") -> Array:
    """A guide's action as whole numbers, or an error that says what is wrong with it."""
    try:
        numbers = np.asarray(action)
    except ValueError:
        numbers = np.asarray(None)
    if numbers.shape != shape or numbers.dtype.kind not in "iu":
        what = (
            f"{numbers.dtype} of the shape {numbers.shape}" if numbers.ndim else f"{action!r:.60}"
        )
        raise PedgymError(
            f"the action{whose} must be whole numbers of the shape {shape}, one for each sign, "
            f"and not {what}."
        )
    if len(wrong := np.argwhere((numbers < 0) | (numbers > exits))):
        raise PedgymError(
            f"the action{whose} gives sign {wrong[0, -1]} the number {numbers[tuple(wrong[0])]}. "
            f"Give 0 for blank, or an exit's number from 1 to {exits}."
        )
    return numbers.astype(np.int64)
