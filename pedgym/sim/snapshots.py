"""A world at one moment, as plain data."""

from dataclasses import dataclass, replace

import numpy as np

from pedgym.engine.state import Array
from pedgym.scenario import Scenario
from pedgym.scenario.happenings import Happening


@dataclass(frozen=True, eq=False)
class People:
    """Some people at one moment. Each array has a row for each, in the order of their ids.

    Attributes:
        ids: A person keeps its id throughout a run.
        positions: Their cells, (n, 2) as x, y, each on its own floor.
        groups: The index of each one's group.
        learners: Whether actions from outside steer it.
        unhappy: Its mood under `burstedde-continuous`. All False under the other rules.
        sent_to: The exit that a sign has sent it to, or that it has chosen by `sight` or in a
            search: A is 1, and 0 is none. It may be None if nobody can have one.
        waiting: Whether its delay is not yet over. It may be None if nobody has one.
        floors: Each one's floor, and a fraction on a stairway. None in a scenario without `floors`.
        on_sheet: Their cells on the scenario's `map`, which holds all floors. Likewise None.
    """

    ids: Array
    positions: Array
    groups: Array
    learners: Array
    unhappy: Array
    sent_to: Array | None = None
    waiting: Array | None = None
    floors: Array | None = None
    on_sheet: Array | None = None

    @property
    def cells(self) -> Array:
        """Their cells on the scenario's `map`, with or without floors."""
        return self.positions if self.on_sheet is None else self.on_sheet

    def on_floors(self, scenario: Scenario) -> "People":
        if not scenario.floors:
            return self
        positions, floors = scenario.sheet.locate(self.cells)
        return replace(self, positions=positions, floors=floors, on_sheet=self.cells)


@dataclass(frozen=True, eq=False)
class Snapshot:
    """A world at one moment: what a picture, a recording or a measurement needs.

    Attributes:
        step: The steps made.
        present: The `People` who are there.
        departed: The `People` who left in the last step, standing on their exits.
        evacuated: How many have left so far.
        trace: By group, row and column. None if it is not kept.
        closed: The letters of the exits and patches that are closed, on some floor at least.
        happened: The events so far, each a `Happening`.
        shown: For each sign, the letter of the exit that it shows, or "".
        trapped: How many people have no way out.
    """

    step: int
    present: People
    departed: People
    evacuated: int
    trace: Array | None
    closed: str = ""
    happened: tuple[Happening, ...] = ()
    shown: tuple[str, ...] = ()
    trapped: int = 0


def empty_snapshot() -> Snapshot:
    """A world with nobody in it, to draw its map."""
    none, flags = np.zeros(0, np.int64), np.zeros(0, bool)
    nobody = People(none, none.reshape(0, 2), none, flags, flags)
    return Snapshot(0, nobody, nobody, 0, None)
