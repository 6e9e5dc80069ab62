"""What all guides share, and those whose signs never change."""

from collections.abc import Mapping, Sequence
from typing import Any, Literal

import numpy as np

from pedgym.engine.state import Array, Floats
from pedgym.errors import PedgymError, PolicyError
from pedgym.policies.base import Policy, Weighed, drawn
from pedgym.policies.seen import Identities, Seen
from pedgym.scenario import Scenario
from pedgym.scenario.plan import Plan
from pedgym.stepping.signs.table import FEATURE_COUNTS, masks_of

BLANK = "-"  # in a spec such as signs:AB-A


class Guide(Policy):
    """What `load_guide` returns. `guide(observation)` gives the action.

    It takes one observation, a batch of them, or a dict by sign. An action gives each sign 0 for
    blank, or the number of an exit.
    """

    observation = "table"  # or "planes", or "both"
    name = "guide"
    version: int | None = None  # of the table that it reads. None: any, and in a run version 0
    interval: float | None = None  # the seconds between its decisions, if it states them
    # The rows of the table that it reads, so that a run need work out no others.
    reads: Literal["all", "occupied", "none"] = "all"

    def __str__(self) -> str:
        return self.name

    def choose(self, seen: Seen) -> Array:
        """The actions, by world and sign. A subclass has this or `decide`."""
        return self._drawn(self.decide(seen), seen.who)

    def decide(self, seen: Seen) -> Floats:
        return np.eye(seen.masks.shape[-1])[self.choose(seen)]

    def _weighed(self, observations: Any, names: Sequence[Any] | None) -> Weighed:
        if names == []:
            return np.zeros((0, 1)), (0,), None
        widths = [(count,) for count in FEATURE_COUNTS[self.version or 0 :]]
        if not isinstance(parts := observations, Mapping):
            is_table = np.shape(parts)[-1:] in widths and self.observation != "planes"
            parts = {"table" if is_table else "planes": parts}
        shape = np.shape(next(iter(parts.values())))
        parts = {key: _batched(part) for key, part in parts.items()}
        count = shape[0] if len(shape) == 4 else 1
        if "table" in parts and parts["table"].shape[-1:] in widths:
            if self.version is not None:
                parts["table"] = parts["table"][..., : FEATURE_COUNTS[self.version]].copy()
            masks = masks_of(parts["table"])
        elif (agents := self.env and self.env.agents()) and len(agents.masks) == count:
            masks = agents.masks[:, 0].copy()
        else:
            raise PedgymError(
                f"a guide's observation has {widths[0][0]} features for each sign and exit, "
                f"and this one has the shape {shape}."
            )
        who = self._identify(np.ones(count, bool)) if self.asks_who else None
        shown = parts if self.observation == "both" else parts.get(self.observation)
        if shown is None and self.reads != "none":
            raise PedgymError(f'{self} reads the observation "{self.observation}", not {shape}.')
        return self.decide(Seen(shown, masks, who)), shape[:-3], who

    def _drawn(self, chances: Floats, who: Identities | None) -> Array:
        """By each world's seed and step where those are known, so that a seed decides its run."""
        if who is None:
            return super()._drawn(chances, who)
        moments = zip(who.seeds.tolist(), who.steps.tolist(), strict=True)
        luck = [np.random.default_rng(moment).random(chances.shape[1]) for moment in moments]
        return drawn(chances, np.array(luck))


def _batched(part: Any) -> Array:
    values = np.require(part, np.float32, ["C", "W"])
    if values.ndim not in (3, 4) or not values.size:
        raise PedgymError(f"this is no observation of a guide: its shape is {values.shape}.")
    return values.reshape(-1, *values.shape[-3:])


class FixedSigns(Guide):
    """Shows the same throughout a run. With no actions, all signs are blank."""

    reads = "none"

    def __init__(self, actions: Array | None = None) -> None:
        super().__init__()
        self.actions = actions

    def choose(self, seen: Seen) -> Array:
        actions = np.zeros(seen.masks.shape[:2], np.int64)
        if self.actions is not None:
            actions[:, : len(self.actions)] = self.actions
        return actions


def fixed_signs(text: str, scenario: Scenario) -> FixedSigns:
    """From a letter for each sign, or BLANK."""
    signs, exits = len(scenario.signs), Plan(scenario).signed_exits
    if len(text) != signs or set(text) - set(exits + BLANK):
        raise PolicyError(
            f"signs:{text[:80]} does not fit. Give each of the {signs} signs one of the exits "
            f'"{exits}", or "{BLANK}" for blank.'
        )
    return FixedSigns(np.array([(BLANK + exits).index(letter) for letter in text]))
