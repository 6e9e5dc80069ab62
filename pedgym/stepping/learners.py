"""Who takes actions from outside."""

import math
from numbers import Integral, Real
from typing import NamedTuple

from pedgym.engine.draws import LEARNER, key_for, uniform
from pedgym.engine.state import Layout, Record, World
from pedgym.errors import PedgymError, suggest
from pedgym.jit import inline
from pedgym.scenario import Scenario

ANY_GROUP = -1
UNLIMITED = 2**62

LearnersSource = str | int | float
GroupSource = str | int | None


class Learners(NamedTuple):
    group: int  # the only group whose members can be learners
    candidates: int  # its people at the start
    first_id: int  # of those
    initial: int  # how many of those are learners
    share: float  # the chance that one of its newcomers is
    total: int  # the most that an episode has, in all
    can_arrive: bool


def is_number(learners: LearnersSource) -> bool:
    return isinstance(learners, Integral) and not isinstance(learners, bool) and int(learners) >= 1


def resolve_learners(
    learners: LearnersSource, group: GroupSource, scenario: Scenario, layout: Layout
) -> Learners:
    if isinstance(learners, str) and learners.startswith("group:") and group is None:
        learners, group = "all", learners.removeprefix("group:")
    index = ANY_GROUP if group is None else _group_index(group, scenario)
    groups = layout.groups if group is None else layout.groups[index : index + 1]
    candidates, can_arrive = (
        int(groups["count"].sum()),
        bool((groups["inflow"] + groups["arrivals"]).any()),
    )
    first = int(groups["first_id"][0])
    if not (candidates or can_arrive):
        raise PedgymError(f"group {group!r} has nobody in it. Choose another one for the learners.")
    if is_number(learners):
        number = int(learners)
        if number > candidates and not can_arrive:
            raise PedgymError(
                f"{number} learners are too many: there are {candidates} people in "
                f"{scenario.name or 'the scenario'}."
            )
        return Learners(index, candidates, first, min(number, candidates), 1.0, number, can_arrive)
    share = 1.0 if isinstance(learners, str) and learners == "all" else learners
    if isinstance(share, bool) or not isinstance(share, Real) or not 0 < float(share) <= 1:
        raise PedgymError(
            f'learners={learners!r} is not understood. Give "all", a share such as 0.25, '
            'a number such as 10, or a group such as "group:0".'
        )
    initial = min(max(round(float(share) * candidates), 1), candidates)
    total = UNLIMITED if can_arrive else initial
    return Learners(index, candidates, first, initial, float(share), total, can_arrive)


@inline
def is_picked(world: World, learners: Learners, person: Record, so_far: int) -> bool:
    """Whether someone who has just come is a learner. Ask in the order of the ids.

    At the start, each set of `learners.initial` candidates is equally likely.
    """
    if learners.group != ANY_GROUP and person.group != learners.group:
        return False
    draw = uniform(key_for(world, LEARNER), person.id)
    if world.clock.step == 0:
        unseen = learners.candidates - (person.id - learners.first_id)
        return draw * unseen < learners.initial - so_far
    return draw < learners.share and so_far < learners.total


def most_in_an_episode(learners: Learners, layout: Layout, max_steps: int) -> int:
    """A number of learners that an episode exceeds with a chance below 1e-15."""
    groups = layout.groups if learners.group == ANY_GROUP else layout.groups[[learners.group]]
    start_cells = groups["start"][:, 1] - groups["start"][:, 0]
    arrivals = float(groups["inflow"] @ start_cells) * learners.share * max_steps
    certain = learners.initial + int(groups["arrivals"].sum())
    return min(learners.total, certain + math.ceil(arrivals + 9 * arrivals**0.5 + 30))


def _group_index(group: GroupSource, scenario: Scenario) -> int:
    known = {str(index): index for index in range(len(scenario.groups))}
    if isinstance(group, str):
        known |= {
            g.name: index for index, g in reversed(list(enumerate(scenario.groups))) if g.name
        }
    if str(group) not in known:
        raise PedgymError(f"{scenario.name} has no group {group!r}. {suggest(group, known)}")
    return known[str(group)]
