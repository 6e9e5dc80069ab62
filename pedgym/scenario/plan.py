"""A scenario's map and groups as arrays, with the groups' defaults filled in."""

import math
from functools import cached_property
from string import ascii_lowercase, ascii_uppercase

import numpy as np

from pedgym.engine.state import Array
from pedgym.scenario.doors import door_states
from pedgym.scenario.model import Group, Scenario
from pedgym.scenario.rooms import number_rooms

FLOOR_LETTERS = "." + ascii_lowercase


class Plan:
    """Masks are boolean arrays by row and column. Needs no compiled code."""

    def __init__(self, scenario: Scenario) -> None:
        self.scenario = scenario
        text = "".join(scenario.map)
        self.tiles = np.frombuffer(text.encode(), np.uint8).reshape(scenario.height, -1)
        self.walls = self.tiles == ord("#")
        self.patch_letters = "".join(letter for letter in ascii_lowercase if letter in text)
        self.exit_letters = "".join(letter for letter in ascii_uppercase if letter in text)
        self._reachable: dict[str, Array] = {}

    def cells_of(self, letters: str) -> Array:
        """The mask of the cells that bear one of the letters."""
        wanted = np.zeros(128, bool)
        wanted[list(letters.encode())] = True
        return wanted[self.tiles]

    def exits_of(self, group: Group) -> str:
        """The letters of the group's exits, in order."""
        return self.exit_letters if group.exits is None else "".join(sorted(set(group.exits)))

    @cached_property
    def exit_sets(self) -> list[str]:
        """The sets of exits that need a static field."""
        seekers = [group for group in self.scenario.groups if group.heading is None]
        return list(dict.fromkeys(self.exits_of(group) for group in seekers))

    @cached_property
    def signed_exits(self) -> str:
        """The exits that a sign could send somebody to."""
        return "".join(sorted(set("".join(self.exit_sets))))

    @cached_property
    def routes(self) -> list[str]:
        """`exit_sets`, then the sets that signs add, or that tell whether someone is trapped."""
        own = [self.exits_of(group) for group in self.scenario.groups if self.has_doors]
        signed = self.signed_exits if self.scenario.signs else ""
        return list(dict.fromkeys([*self.exit_sets, *filter(None, own), *signed]))

    @cached_property
    def has_doors(self) -> bool:
        return any(event.close for event in self.scenario.events)

    @cached_property
    def door_states(self) -> list[str]:
        """The sets of letters that can be closed at once. Empty if they are over the limit."""
        return door_states(self.scenario.events) or []

    @cached_property
    def may_trade(self) -> bool:
        """Whether people can trade places: they may, and some can be bound elsewhere, or late."""
        goals = {group.heading or self.exits_of(group) for group in self.scenario.groups}
        can_differ = len(goals) > 1 or len(self.routes) > 1 or self.has_doors
        has_delays = any(np.any(group.delay) for group in self.scenario.groups)
        return self.scenario.passing is not None and (can_differ or has_delays)

    @cached_property
    def rooms(self) -> Array:
        """A number for each connected piece of floor, and 0 on walls."""
        return number_rooms(~self.walls, *self.scenario.wraps)

    def reachable(self, group: Group) -> Array:
        """The mask of the cells with a way to the group's exits; all floor if it has none."""
        exits = self.exits_of(group)
        if exits not in self._reachable:
            has_exit = np.full(self.rooms.max() + 1, not exits)
            has_exit[self.rooms[self.cells_of(exits)]] = True
            has_exit[0] = False
            self._reachable[exits] = has_exit[self.rooms]
        return self._reachable[exits]

    def start_cells(self, group: Group) -> Array:
        """The mask of the cells on which the group's people are placed, or flow in."""
        if group.start is not None:
            return self.cells_of(group.start)
        return self.cells_of(FLOOR_LETTERS) & self.reachable(group)

    def count(self, group: Group) -> int:
        """The group's people at the start."""
        if group.positions is not None:
            return len(group.positions)
        if group.density is not None:  # a half rounds down, so that shares adding up to 1 fit
            return math.ceil(group.density * np.count_nonzero(self.start_cells(group)) - 0.5 - 1e-9)
        return group.count or 0

    def placing_order(self) -> list[int]:
        """Given positions first, then the groups with the least choice of cells."""

        def choice(index: int) -> int:
            group = self.scenario.groups[index]
            return -1 if group.positions else int(np.count_nonzero(self.start_cells(group)))

        return sorted(range(len(self.scenario.groups)), key=choice)


def is_evacuation(scenario: Scenario) -> bool:
    """Whether the world can empty: all have an exit, and nobody more comes."""
    plan = Plan(scenario)
    return not any(g.inflow or (plan.count(g) and not plan.exits_of(g)) for g in scenario.groups)


def hazards_of(scenario: Scenario) -> tuple[str, ...]:
    """Which of the results "trapped" and "exposure" its events can raise above 0."""
    actions = {event.action for event in scenario.events}
    return ("trapped",) * ("close" in actions) + ("exposure",) * ("smoke" in actions)


def positions_of(group: Group) -> Array:
    """The group's given positions as an (n, 2) array of x, y."""
    return np.array(group.positions or (), np.int64).reshape(-1, 2)
