"""Counting the people who pass through patches, such as an inner door or a stairway's doorway."""

from typing import Any

import numpy as np

from pedgym.engine.cells import bordered
from pedgym.engine.state import Array
from pedgym.errors import PedgymError
from pedgym.scenario import Scenario
from pedgym.scenario.plan import Plan
from pedgym.sim.runner import Controller
from pedgym.sim.worlds import Worlds


def check_counted(scenario: Scenario, letters: object) -> None:
    known = scenario.sheet.letters
    if not isinstance(letters, str) or set(letters) - set(known):
        raise PedgymError(
            f"cannot count at {letters!r:.60}. Give letters of the map's patches or exits, "
            f'which are "{known}".'
        )
    if letters and scenario.rule.traits.stride_at is not None:
        raise PedgymError(
            f"{scenario.rule.name} carries people over cells, so nobody can count them."
        )


class EntryCounter(Controller):
    """Notes when each person first walks onto each part of some patches.

    `patches` are masks by row and column, and `parts` numbers the cells.
    """

    def __init__(self, patches: dict[str, Array], parts: Array, worlds: int) -> None:
        self._patches = {name: bordered(mask, False).ravel() for name, mask in patches.items()}
        self._parts = bordered(parts, 0).ravel()
        # By world, letter, and (part, id): the step.
        self.entered: list[dict[str, dict[tuple[int, int], int]]] = [{} for _ in range(worlds)]

    def before(self, worlds: Worlds, going: Array) -> int:
        return 1

    def after(self, worlds: Worlds, going: Array) -> None:
        for w in np.flatnonzero(going).tolist():
            if not (step := int(worlds.clock["step"][w])):
                self.entered[w] = {letter: {} for letter in self._patches}
            for name, count in (("people", "present"), ("leavers", "left")):
                people = getattr(worlds.state, name)[w, : worlds.clock[count][w]]
                has_moved = people["moved_at"] == step
                ids, cells = people["id"][has_moved], people["cell"][has_moved]
                for letter, patch in self._patches.items():
                    parts = self._parts[cells[patch[cells]]].tolist()
                    for key in zip(parts, ids[patch[cells]].tolist(), strict=True):
                        self.entered[w][letter].setdefault(key, step)


class PatchCounter(EntryCounter):
    """Someone counts once for a patch on a floor: in the step in which they first walk onto it."""

    def __init__(self, scenario: Scenario, letters: str, worlds: int) -> None:
        plan = Plan(scenario)
        patches = {letter: plan.cells_of(letter) for letter in sorted(set(letters))}
        super().__init__(patches, plan.sheet.heights.astype(np.uint8), worlds)
        self._scenario, self._served = scenario, {k: plan.sheet.floors_with(k) for k in patches}

    def counts(self, w: int) -> dict[str, dict[str, Any]]:
        """See `Result.counts`."""
        counts = {}
        for letter, entered in self.entered[w].items():
            first: dict[int, int] = {}
            for (_, person), step in entered.items():
                first.setdefault(person, step)
            counts[letter] = self._summary(list(first.values()))
            if self._scenario.floors:
                counts[letter]["floors"] = [
                    {"floor": floor}
                    | self._summary([s for key, s in entered.items() if key[0] == floor])
                    for floor in self._served[letter]
                ]
        return counts

    def _summary(self, steps: list[int]) -> dict[str, Any]:
        """The flow is (N − 1) / (last − first), as experiments give it."""
        seconds = (max(steps, default=0) - min(steps, default=0)) * self._scenario.step_seconds
        return {"people": len(steps), "flow": (len(steps) - 1) / seconds if seconds else None}
