"""Snapshots as the rows of arrays that a recording stores, in each version of its format."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from pedgym.engine.state import EXIT_LETTERS, Array
from pedgym.scenario import Scenario
from pedgym.scenario.arrays.features import bits_of, letters_of
from pedgym.scenario.happenings import Happening
from pedgym.sim.snapshots import People, Snapshot

_STEP = [("present", "<u4"), ("departed", "<u4"), ("evacuated", "<i8")]
_PERSON = [("id", "<i8"), ("x", "<u2"), ("y", "<u2"), ("group", "u1"), ("flags", "u1")]
LEARNER, UNHAPPY, WAITING = 1, 2, 4

_SHOWN = ("", *EXIT_LETTERS)  # by number


def lowest_version(scenario: Scenario) -> int:
    """The version that can hold its runs."""
    return 2 if scenario.events or scenario.has_goals else 1


class Packing:
    """`step` is the type of a snapshot's row, and `person` that of each person's."""

    def __init__(self, scenario: Scenario, version: int) -> None:
        self._scenario, self.has_changes = scenario, version > 1
        changes = [("trapped", "<u4"), ("closed", "<u8"), ("happened", "<u2")]
        signs = [("shown", "u1", (len(scenario.signs),))] * bool(scenario.signs)
        self.step = np.dtype([*_STEP, *changes, *signs] if self.has_changes else _STEP)
        self.person = np.dtype(_PERSON + [("sent_to", "u1")] * self.has_changes)
        self.has_signs = self.has_changes and bool(signs)

    def pack(self, snapshot: Snapshot) -> tuple[bytes, bytes]:
        """Its own row, and those of its people."""
        crowds = snapshot.present, snapshot.departed
        row: list[object] = [*(len(crowd.ids) for crowd in crowds), snapshot.evacuated]
        if self.has_changes:
            row += snapshot.trapped, bits_of(snapshot.closed), len(snapshot.happened)
        if self.has_signs:
            row.append([_SHOWN.index(letter) for letter in snapshot.shown])
        return np.array(tuple(row), self.step).tobytes(), b"".join(map(self._pack, crowds))

    def unpack(
        self, step: int, row: Array, people: Array, trace: Array | None, events: Sequence[Happening]
    ) -> Snapshot:
        crowds = self._unpack(people[: row["present"]]), self._unpack(people[row["present"] :])
        snapshot = Snapshot(step, *crowds, int(row["evacuated"]), trace)
        if not self.has_changes:
            return snapshot
        return replace(
            snapshot,
            closed=letters_of(int(row["closed"])),
            happened=tuple(events[: int(row["happened"])]),
            shown=tuple(_SHOWN[number] for number in row["shown"]) if self.has_signs else (),
            trapped=int(row["trapped"]),
        )

    def _pack(self, people: People) -> bytes:
        rows = np.zeros(len(people.ids), self.person)
        rows["id"], rows["group"] = people.ids, people.groups
        rows["x"], rows["y"] = people.cells.T
        rows["flags"] = people.learners * LEARNER + people.unhappy * UNHAPPY
        if people.waiting is not None:
            rows["flags"][people.waiting] += WAITING
        if self.has_changes and people.sent_to is not None:
            rows["sent_to"] = people.sent_to
        return rows.tobytes()

    def _unpack(self, rows: Array) -> People:
        sent_to = rows["sent_to"] if self.has_changes else np.zeros(len(rows))
        return People(
            ids=rows["id"].copy(),
            positions=np.stack([rows["x"], rows["y"]], axis=1).astype(np.int64),
            groups=rows["group"].astype(np.int64),
            learners=rows["flags"] & LEARNER > 0,
            unhappy=rows["flags"] & UNHAPPY > 0,
            sent_to=sent_to.astype(np.int64),
            waiting=rows["flags"] & WAITING > 0,
        ).on_floors(self._scenario)
