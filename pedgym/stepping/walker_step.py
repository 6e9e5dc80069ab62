"""The compiled step of walkers' episodes: actions in; observations, rewards and masks out."""

from typing import Any, NamedTuple

import numpy as np

from pedgym.engine.draws import RESEED, branch, key_for
from pedgym.engine.features.slowing import extinction_at
from pedgym.engine.moves import TURN
from pedgym.engine.state import (
    NOT_A_LEARNER,
    Array,
    Features,
    Record,
    World,
    has_world,
    read_world,
)
from pedgym.jit import inline, kernel, optional
from pedgym.rules.step import start_or_step
from pedgym.stepping.learners import Learners, is_picked
from pedgym.stepping.observation import WindowTables, observe
from pedgym.stepping.records import EVERY_WORLD, IDLE_WORLDS, SKIP, START, STEP, Records


class Task(NamedTuple):
    progress: float
    leaving: float
    time: float
    conflict: float
    team: float
    exposure: float
    common: float
    max_steps: int


class Setup(NamedTuple):
    """What `step_learners` needs of a map, besides its rule and layout."""

    tables: WindowTables
    learners: Learners
    task: Task


class Limits(NamedTuple):
    """The same on every map."""

    max_actions: int  # a limit that counts from the first observation, as Gymnasium's does
    max_learners: int  # in an episode
    skips_idle_steps: bool  # run on while there is no learner
    pauses: bool  # but make each such step in a call of its own
    restarts: bool  # the call after an episode's end starts the next; else it skips the world


@kernel
def step_learners(
    worlds: Any,
    first: int,
    end: int,
    limits: Limits,
    records: Records,
    observations: Array,
    masks: Array,
    which: int,
) -> None:
    """Carry out the order of each world from `first` to `end`, and fill its rows of the outputs."""
    for w in range(first, end):
        episode, slots = records.episodes[w], records.slots[w]
        is_meant = episode.is_idle if which == IDLE_WORLDS else episode.order == START
        if not (has_world(worlds, w) and (is_meant or which == EVERY_WORLD)):
            continue
        rule, world, setup = read_world(worlds, w, first)
        if which != IDLE_WORLDS:
            for slot in slots:
                slot.reward = 0.0
                slot.terminated = slot.truncated = slot.conflict = False
            episode.ended = episode.is_idle = False
        if episode.order != SKIP:
            _step_world(rule, world, setup, limits, episode, slots, observations[w], masks[w])
        for s in range(len(slots)):
            if not (slots[s].active or slots[s].terminated or slots[s].truncated):
                _blank(slots[s], observations[w, s], masks[w, s])


@inline
def _step_world(
    rule: Any,
    world: World,
    setup: Setup,
    limits: Limits,
    episode: Record,
    slots: Array,
    observations: Array,
    masks: Array,
) -> None:
    clock, tables, learners, task = world.clock, setup.tables, setup.learners, setup.task
    most = min(learners.total, limits.max_learners)
    is_paid = episode.order == STEP and not episode.is_idle
    if is_paid:
        _hand_out_actions(world, tables, slots)
    starts, must_step = episode.order == START, episode.order == STEP or episode.is_idle
    while True:
        if starts or must_step:
            people_before = 0 if starts else clock.people
            start_or_step(rule, world, starts, episode.seed, True)
            if starts:
                _begin_episode(world, task, episode, slots)
            elif is_paid:
                _pay(world, task, episode, slots)
            if starts or clock.step < episode.last_step:
                newcomers, room = clock.people - people_before, learners.initial if starts else most
                _give_slots(world, learners, room, episode, slots, newcomers)
        _observe_learners(tables, world, is_paid, slots, observations, masks)
        starts = is_paid = False
        more_to_come = learners.can_arrive and episode.learners < most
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
def _begin_episode(world: World, task: Task, episode: Record, slots: Array) -> None:
    episode.seed, episode.order = branch(key_for(world, RESEED), 0), STEP
    episode.last_step, episode.is_opening = task.max_steps, True
    episode.learners = episode.active = 0
    for slot in slots:
        slot.active = False


@inline
def _hand_out_actions(world: World, tables: WindowTables, slots: Array) -> None:
    for slot in slots:
        if slot.active:
            heading = world.layout.groups[slot.group].heading
            world.people[slot.index].wish = TURN[heading, tables.moves[slot.action]]


@inline
def _pay(world: World, task: Task, episode: Record, slots: Array) -> None:
    clock, total, paid = world.clock, 0.0, episode.active
    for has_left in (False, True):
        people = world.leavers[: clock.left] if has_left else world.people[: clock.present]
        for index in range(len(people)):
            person = people[index]
            if person.slot > NOT_A_LEARNER:
                slot = slots[person.slot]
                slot.index, slot.conflict = index, person.conflict_at == clock.step
                slot.gained = gained = person.gain * (person.moved_at == clock.step)
                slot.reward = task.progress * gained + task.leaving * has_left
                slot.reward -= task.time + task.conflict * slot.conflict
                slot.exposure = 0
                if not has_left:
                    _charge_exposure(world.layout.features, world, task, slot, person.cell)
                slot.terminated, slot.active = has_left, not has_left
                episode.active -= has_left
                total += slot.reward
    if task.common:
        is_trapped = clock.finished and episode.active > 0
        steps = 1 + is_trapped * (episode.last_step - clock.step)
        for slot in slots:
            slot.reward = (total + task.time * paid) / max(episode.learners, 1) - task.time * steps
    elif task.team > 0:
        for slot in slots:
            if slot.active or slot.terminated:
                slot.reward = (1 - task.team) * slot.reward + task.team * total / paid


@optional
def _charge_exposure(features: Features, world: World, task: Task, slot: Record, cell: Any) -> None:
    exposure = extinction_at(features, world, cell) * features.step_seconds
    slot.exposure = exposure
    slot.reward -= task.exposure * exposure


@inline
def _give_slots(
    world: World, learners: Learners, most: int, episode: Record, slots: Array, count: int
) -> None:
    """To the learners among the last `count` who have come."""
    s = 0
    for index in range(world.clock.present - count, world.clock.present):
        person = world.people[index]
        if is_picked(world, learners, person, episode.learners) and episode.learners < most:
            while s < len(slots) and (slots[s].active or slots[s].terminated):
                s += 1
            if s < len(slots):
                person.slot, slot = s, slots[s]
                slot.active, slot.id, slot.group = True, person.id, person.group
                slot.index, slot.number = index, episode.learners
                episode.learners += 1
                episode.active += 1


@inline
def _observe_learners(
    tables: WindowTables,
    world: World,
    is_paid: bool,
    slots: Array,
    observations: Array,
    masks: Array,
) -> None:
    """Those who are present, and those who have left in a step that `is_paid`."""
    for s in range(len(slots)):
        slot = slots[s]
        if slot.active or (slot.terminated and is_paid):
            person = world.people[slot.index] if slot.active else world.leavers[slot.index]
            slot.cell = person.cell
            observe(tables, world, person, observations[s], masks[s])


@inline
def _blank(slot: Record, observation: Array, mask: Array) -> None:
    slot.id = slot.number = -1
    for k in range(len(observation)):
        observation[k] = np.float32(0)
    for action in range(len(mask)):
        mask[action] = action == 0
