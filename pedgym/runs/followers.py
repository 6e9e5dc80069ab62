"""Runs in which some of the crowd follows a policy, and the rest the rule."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from pedgym.engine.state import NOT_A_LEARNER, Array, has_world, read_world, record
from pedgym.jit import kernel
from pedgym.sim.runner import LOG, Controller
from pedgym.sim.simulation import Result
from pedgym.sim.worlds import Worlds
from pedgym.stepping.learners import GroupSource, LearnersSource, is_picked

# Of a world: the people who have been looked at; the followers so far, and those present.
_COUNTS = record(people="i8", followers="i8", present="i8")


@dataclass(frozen=True)
class Followers:
    """Who follows the policy, in the words of the environments' `learners` and `group`."""

    learners: LearnersSource = "all"
    group: GroupSource = None

    @property
    def is_everyone(self) -> bool:
        is_whole = self.learners == "all" or (type(self.learners) is float and self.learners == 1)
        return is_whole and self.group is None


EVERYONE = Followers()


@dataclass(frozen=True, eq=False)
class Run:
    """What happened in a run. Its logs count steps back against the progress, under every rule."""

    result: Result
    own: tuple[int, Array] | None = None  # the followers' number and log. None: as everyone's

    @property
    def log(self) -> Array:
        """A row for each step, as in `Result.history`."""
        return self.result.net_history

    @property
    def followers(self) -> int:
        """How many there ever were."""
        return self.result.people if self.own is None else self.own[0]

    @property
    def followers_log(self) -> Array:
        return self.log if self.own is None else self.own[1]


class FollowerLog(Controller):
    """Marks as learners those whom an environment would pick, and keeps a log of them alone.

    The worlds start together on one map, which has their `Learners` for `count_followers`.
    """

    def __init__(self, worlds: int, stops_with_them: bool) -> None:
        self._counts, self._stops_with_them = np.zeros(worlds, _COUNTS), stops_with_them
        self._rows: list[Array] = []

    def before(self, worlds: Worlds, going: Array) -> int:
        if self._stops_with_them:
            going &= self._counts["present"] > 0
        return 1

    def after(self, worlds: Worlds, going: Array) -> None:
        worlds.call(count_followers, going, self._counts, row := np.zeros(len(going), LOG))
        if worlds.clock["step"].any():
            self._rows.append(row)
        else:
            self._rows.clear()

    def of(self, w: int, steps: int) -> tuple[int, Array]:
        """See `Run.own`."""
        return int(self._counts["followers"][w]), np.array([r[w] for r in self._rows[:steps]], LOG)


@kernel
def count_followers(
    worlds: Any, first: int, end: int, going: Array, counts: Array, log: Array
) -> None:
    for w in range(first, end):
        if has_world(worlds, w) and going[w]:
            _, world, learners = read_world(worlds, w, first)
            clock, count, row = world.clock, counts[w], log[w]
            if clock.step == 0:
                count.people = count.followers = count.present = 0
            for people in (world.people[: clock.present], world.leavers[: clock.left]):
                for person in people:
                    if person.slot > NOT_A_LEARNER and person.moved_at == clock.step:
                        row.left += person.exit != 0
                        row.progress += person.gain
            row.present, count.present = count.present, count.present - row.left
            for person in world.people[clock.present - clock.people + count.people : clock.present]:
                if is_picked(world, learners, person, count.followers):
                    person.slot = 0
                    count.followers += 1
                    count.present += 1
            count.people = clock.people
