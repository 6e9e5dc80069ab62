"""The compiled call behind all environments: actions in; observations, rewards and masks out."""

from typing import Any, NamedTuple

import numpy as np

from pedgym.engine.draws import LEARNER, RESEED, branch, key_for, uniform
from pedgym.engine.jit import inline, kernel
from pedgym.engine.moves import TURN
from pedgym.engine.state import NOT_A_LEARNER, Array, Layout, Record, State, World, record, world_at
from pedgym.envs.learners import ANY_GROUP, Learners
from pedgym.envs.observation import Sight, observe
from pedgym.rules.step import start, step

# What the next call does with a world.
STEP, START, SKIP, LOOK = range(4)  # LOOK only observes

# A learner has a slot from its arrival to the step in which it leaves.
SLOT = record(
    reward="f8",
    id="i8",
    ticket="i8",  # counts the episode's learners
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
)


class Task(NamedTuple):
    progress: float
    leaving: float
    time: float
    conflict: float
    team: float
    max_steps: int
    max_actions: int  # a limit that counts from the first observation, as Gymnasium's does
    skips_idle_steps: bool  # run on while there is no learner
    restarts: bool  # the call after an episode's end starts the next; else it skips the world


class Books(NamedTuple):
    """By world."""

    episodes: Array  # EPISODE
    slots: Array  # SLOT


@kernel
def play(
    rule: Any,
    layout: Layout,
    state: State,
    sight: Sight,
    learners: Learners,
    task: Task,
    books: Books,
    observations: Array,
    masks: Array,
    first: int,
    end: int,
    only_starts: bool,
) -> None:
    """Carry out the order of each world from `first` to `end`, and fill its rows of the outputs."""
    for w in range(first, end):
        world = world_at(layout, state, w, first)
        episode, slots = books.episodes[w], books.slots[w]
        if only_starts and episode.order != START:
            continue
        for slot in slots:
            slot.reward = 0.0
            slot.terminated = slot.truncated = slot.conflict = False
        episode.ended = False
        if episode.order != SKIP:
            _play_world(
                rule, world, sight, learners, task, episode, slots, observations[w], masks[w]
            )
        for s in range(len(slots)):
            if not (slots[s].active or slots[s].terminated or slots[s].truncated):
                _blank(slots[s], observations[w, s], masks[w, s])


@inline
def _play_world(
    rule: Any,
    world: World,
    sight: Sight,
    learners: Learners,
    task: Task,
    episode: Record,
    slots: Array,
    observations: Array,
    masks: Array,
) -> None:
    clock = world.clock
    must_step, starts = episode.order == STEP, episode.order == START
    if must_step:
        _hand_out_actions(world, sight, slots)
    elif starts:
        start(rule, world, episode.seed)
        episode.seed, episode.order = branch(key_for(world, RESEED), 0), STEP
        episode.last_step = task.max_steps
        _seat_crowd(world, learners, episode, slots)
    while True:
        left = 0
        if must_step or _is_idle(world, learners, task, episode):
            people_before = clock.people
            step(rule, world, True)
            if must_step:
                _pay(world, task, episode, slots)
                must_step, left = False, clock.left
            if clock.step < episode.last_step:
                _seat_newcomers(world, learners, episode, slots, clock.people - people_before)
        _observe_learners(sight, world, left, observations, masks)
        if not _is_idle(world, learners, task, episode):
            break
    if starts:
        episode.last_step = min(task.max_steps, clock.step + task.max_actions)
    if not _goes_on(world, learners, episode):
        episode.ended, episode.active = True, 0
        episode.order = START if task.restarts else SKIP
        for slot in slots:
            slot.truncated, slot.active = slot.active, False


@inline
def _goes_on(world: World, learners: Learners, episode: Record) -> bool:
    more_to_come = learners.can_arrive and episode.tickets < learners.total
    return world.clock.step < episode.last_step and (episode.active > 0 or more_to_come)


@inline
def _is_idle(world: World, learners: Learners, task: Task, episode: Record) -> bool:
    return task.skips_idle_steps and not episode.active and _goes_on(world, learners, episode)


@inline
def _hand_out_actions(world: World, sight: Sight, slots: Array) -> None:
    for index in range(world.clock.present):
        person = world.people[index]
        if person.slot != NOT_A_LEARNER:
            heading = world.layout.groups[person.group].heading
            person.wish = TURN[heading, sight.moves[slots[person.slot].action]]


@inline
def _pay(world: World, task: Task, episode: Record, slots: Array) -> None:
    clock, total, paid = world.clock, 0.0, episode.active
    for index in range(clock.present + clock.left):
        has_left = index >= clock.present
        people = world.leavers if has_left else world.people
        person = people[index - clock.present * has_left]
        if person.slot != NOT_A_LEARNER:
            slot = slots[person.slot]
            slot.conflict = person.conflict_at == clock.step
            gained = person.gain * (person.moved_at == clock.step)
            slot.reward = task.progress * gained + task.leaving * has_left
            slot.reward -= task.time + task.conflict * slot.conflict
            slot.terminated, slot.active = has_left, not has_left
            episode.active -= has_left
            total += slot.reward
    if task.team > 0:
        for slot in slots:
            if slot.active or slot.terminated:
                slot.reward = (1 - task.team) * slot.reward + task.team * total / paid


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
    world: World, learners: Learners, episode: Record, slots: Array, count: int
) -> None:
    s = 0
    for index in range(world.clock.present - count, world.clock.present):
        person = world.people[index]
        is_candidate = learners.group == ANY_GROUP or person.group == learners.group
        is_drawn = uniform(key_for(world, LEARNER), person.id) < learners.share
        if is_candidate and is_drawn and episode.tickets < learners.total:
            while s < len(slots) and (slots[s].active or slots[s].terminated):
                s += 1
            if s < len(slots):
                _seat(person, episode, slots, s)


@inline
def _seat(person: Record, episode: Record, slots: Array, s: int) -> None:
    person.slot = s
    slots[s].active, slots[s].id, slots[s].ticket = True, person.id, episode.tickets
    episode.tickets += 1
    episode.active += 1


@inline
def _observe_learners(
    sight: Sight, world: World, left: int, observations: Array, masks: Array
) -> None:
    """Those who are present, and the first `left` of those who have just left."""
    for people in (world.people[: world.clock.present], world.leavers[:left]):
        for index in range(len(people)):
            person = people[index]
            if person.slot != NOT_A_LEARNER:
                observe(sight, world, person, observations[person.slot], masks[person.slot])


@inline
def _blank(slot: Record, observation: Array, mask: Array) -> None:
    slot.id = slot.ticket = -1
    for k in range(len(observation)):
        observation[k] = np.float32(0)
    for action in range(len(mask)):
        mask[action] = action == 0
