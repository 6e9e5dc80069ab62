"""What the kernels and Python both know of each world's episode, and of its learners."""

from typing import NamedTuple

from pedgym.engine.state import Array, record

# What the next call does with a world.
STEP, START, SKIP, LOOK = range(4)  # LOOK only observes

# Which worlds a call is for.
EVERY_WORLD, STARTING_WORLDS, IDLE_WORLDS = range(3)


# A learner has a slot from its arrival to the step in which it leaves.
SLOT = record(
    reward="f8",
    id="i8",
    number="i8",  # counts the episode's learners
    gained="f4",
    exposure="f4",
    cell="u4",
    index="u4",  # in `people`, or in `leavers` once it is terminated
    group="u1",
    action="u1",
    active="?",  # it acts in the next step
    terminated="?",
    truncated="?",
    conflict="?",
)

EPISODE = record(
    seed="u8",  # of the next episode to start
    last_step="i8",
    learners="i8",  # so far
    active="i8",
    order="u1",
    ended="?",  # in the last call
    is_idle="?",  # it waits for a learner, and has paused so that the others can be steered
    is_opening="?",  # no learner has seen anything of it yet
)


class Records(NamedTuple):
    """By world."""

    episodes: Array  # EPISODE
    slots: Array  # SLOT
