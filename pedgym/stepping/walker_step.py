"""The compiled call behind all environments: actions in; observations, rewards and masks out."""

from typing import Any, NamedTuple

import numpy as np

from pedgym.engine.draws import LEARNER, RESEED, branch, key_for, uniform
from pedgym.engine.features.slowing import extinction_at
from pedgym.engine.moves import TURN
from pedgym.engine.state import (
    NOT_A_LEARNER,
    Array,
    Features,
    Record,
    State,
    World,
    record,
    world_at,
)
from pedgym.jit import has_row, inline, kernel, optional, read_row
from pedgym.rules.step import start, step
from pedgym.stepping.learners import ANY_GROUP, Learners
from pedgym.stepping.observation import WindowTables, observe

# What the next call does with a world.
STEP, START, SKIP, LOOK = range(4)  # LOOK only observes

# Which worlds a call is for.
EVERY_WORLD, STARTING_WORLDS, IDLE_WORLDS = range(3)

# In place of a slot: someone whose `wish` comes from the policy of those who are not learners.
STEERED = NOT_A_LEARNER - 1

# A learner has a slot from its arrival to the step in which it leaves.
SLOT = record(
    reward="f8",
    id="i8",
    ticket="i8",  # counts the episode's learners
    gained="f4",
    exposure="f4",
    cell="u4",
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
    tickets="i8",
    active="i8",
    order="u1",
    ended="?",  # in the last call
    is_idle="?",  # it waits for a learner, and has paused so that the others can be steered
    is_opening="?",  # no learner has seen anything of it yet
)


class Task(NamedTuple):
    progress: float
    leaving: float
    time: float
    conflict: float
    team: float
    exposure: float
    max_steps: int


class Setup(NamedTuple):
    """What `play` needs of a map, besides its rule and layout."""

    sight: WindowTables
    learners: Learners
    task: Task


class Limits(NamedTuple):
    """The same on every map."""

    max_actions: int  # a limit that counts from the first observation, as Gymnasium's does
    extra_steps: int  # beyond `Task.max_steps`
    max_learners: int  # in an episode
    skips_idle_steps: bool  # run on while there is no learner
    pauses: bool  # but make each such step in a call of its own
    restarts: bool  # the call after an episode's end starts the next; else it skips the world


class Books(NamedTuple):
    """By world."""

    episodes: Array  # EPISODE
    slots: Array  # SLOT


@kernel
def play(
    parts: Any,
    shelf: Any,
    state: State,
    first: int,
    end: int,
    limits: Limits,
    books: Books,
    observations: Array,
    masks: Array,
    which: int,
) -> None:
    """Carry out the order of each world from `first` to `end`, and fill its rows of the outputs."""
    for w in range(first, end):
        episode, slots = books.episodes[w], books.slots[w]
        is_meant = episode.is_idle if which == IDLE_WORLDS else episode.order == START
        if not (has_row(shelf, w) and (is_meant or which == EVERY_WORLD)):
            continue
        taken, arrays, index, scratch = read_row(parts, state, shelf, w, first)
        rule, layout, setup = taken
        world = world_at(layout, arrays, index, scratch)
        if which != IDLE_WORLDS:
            for slot in slots:
                slot.reward = 0.0
                slot.terminated = slot.truncated = slot.conflict = False
            episode.ended = episode.is_idle = False
        if episode.order != SKIP:
            _play_world(rule, world, setup, limits, episode, slots, observations[w], masks[w])
        for s in range(len(slots)):
            if not (slots[s].active or slots[s].terminated or slots[s].truncated):
                _blank(slots[s], observations[w, s], masks[w, s])


@inline
def _play_world(
    rule: Any,
    world: World,
    setup: Setup,
    limits: Limits,
    episode: Record,
    slots: Array,
    observations: Array,
    masks: Array,
) -> None:
    clock, (sight, learners, task) = world.clock, setup
    most = min(learners.total, limits.max_learners)
    is_paid = episode.order == STEP and not episode.is_idle
    if is_paid:
        _hand_out_actions(world, sight, slots)
    must_step = episode.order == STEP or episode.is_idle
    if episode.order == START:
        start(rule, world, episode.seed)
        episode.seed, episode.order = branch(key_for(world, RESEED), 0), STEP
        episode.last_step, episode.is_opening = task.max_steps + limits.extra_steps, True
        _seat_crowd(world, learners, episode, slots)
    while True:
        left = 0
        if must_step:
            people_before = clock.people
            step(rule, world, True)
            if is_paid:
                _pay(world, task, episode, slots)
                is_paid, left = False, clock.left
            if clock.step < episode.last_step:
                _seat_newcomers(world, learners, most, episode, slots, clock.people - people_before)
        _observe_learners(sight, world, left, slots, observations, masks)
        more_to_come = learners.can_arrive and episode.tickets < most
        goes_on = clock.step < episode.last_step and (episode.active > 0 or more_to_come)
        goes_on &= not clock.finished  # those who are trapped for good are truncated
        episode.is_idle = must_step = limits.skips_idle_steps and goes_on and not episode.active
        if not must_step:
            break
        if limits.pauses:
            return
    if episode.is_opening:
        episode.last_step = min(episode.last_step, clock.step + limits.max_actions)
        episode.is_opening = False
    if not (goes_on and clock.step < episode.last_step):
        episode.ended, episode.active = True, 0
        episode.order = START if limits.restarts else SKIP
        for slot in slots:
            slot.truncated, slot.active = slot.active, False


@inline
def _hand_out_actions(world: World, sight: WindowTables, slots: Array) -> None:
    for index in range(world.clock.present):
        person = world.people[index]
        if person.slot > NOT_A_LEARNER:
            heading = world.layout.groups[person.group].heading
            person.wish = TURN[heading, sight.moves[slots[person.slot].action]]


@inline
def _pay(world: World, task: Task, episode: Record, slots: Array) -> None:
    clock, total, paid = world.clock, 0.0, episode.active
    for index in range(clock.present + clock.left):
        has_left = index >= clock.present
        people = world.leavers if has_left else world.people
        person = people[index - clock.present * has_left]
        if person.slot > NOT_A_LEARNER:
            slot = slots[person.slot]
            slot.conflict = person.conflict_at == clock.step
            slot.gained = gained = person.gain * (person.moved_at == clock.step)
            slot.reward = task.progress * gained + task.leaving * has_left
            slot.reward -= task.time + task.conflict * slot.conflict
            slot.exposure = 0
            if not has_left:
                _charge_exposure(world.layout.features, world, task, slot, person.cell)
            slot.terminated, slot.active = has_left, not has_left
            episode.active -= has_left
            total += slot.reward
    if task.team > 0:
        for slot in slots:
            if slot.active or slot.terminated:
                slot.reward = (1 - task.team) * slot.reward + task.team * total / paid


@optional
def _charge_exposure(features: Features, world: World, task: Task, slot: Record, cell: Any) -> None:
    exposure = extinction_at(features, world, cell) * features.step_seconds
    slot.exposure = exposure
    slot.reward -= task.exposure * exposure


@inline
def _seat_crowd(world: World, learners: Learners, episode: Record, slots: Array) -> None:
    """Pick `learners.initial` of the candidates, each set of them being equally likely."""
    episode.tickets = episode.active = 0
    for slot in slots:
        slot.active = False
    key, unseen = key_for(world, LEARNER), learners.candidates
    for index in range(world.clock.present):
        person = world.people[index]
        if learners.group == ANY_GROUP or person.group == learners.group:
            if uniform(key, person.id) * unseen < learners.initial - episode.tickets:
                _seat(person, episode, slots, episode.tickets)
            unseen -= 1


@inline
def _seat_newcomers(
    world: World, learners: Learners, most: int, episode: Record, slots: Array, count: int
) -> None:
    s = 0
    for index in range(world.clock.present - count, world.clock.present):
        person = world.people[index]
        is_candidate = learners.group == ANY_GROUP or person.group == learners.group
        is_drawn = uniform(key_for(world, LEARNER), person.id) < learners.share
        if is_candidate and is_drawn and episode.tickets < most:
            while s < len(slots) and (slots[s].active or slots[s].terminated):
                s += 1
            if s < len(slots):
                _seat(person, episode, slots, s)


@inline
def _seat(person: Record, episode: Record, slots: Array, s: int) -> None:
    person.slot = s
    slots[s].active, slots[s].id, slots[s].ticket = True, person.id, episode.tickets
    slots[s].group = person.group
    episode.tickets += 1
    episode.active += 1


@inline
def _observe_learners(
    sight: WindowTables, world: World, left: int, slots: Array, observations: Array, masks: Array
) -> None:
    """Those who are present, and the first `left` of those who have just left."""
    for people in (world.people[: world.clock.present], world.leavers[:left]):
        for index in range(len(people)):
            person = people[index]
            if person.slot > NOT_A_LEARNER:
                slots[person.slot].cell = person.cell
                observe(sight, world, person, observations[person.slot], masks[person.slot])


@inline
def _blank(slot: Record, observation: Array, mask: Array) -> None:
    slot.id = slot.ticket = -1
    for k in range(len(observation)):
        observation[k] = np.float32(0)
    for action in range(len(mask)):
        mask[action] = action == 0
