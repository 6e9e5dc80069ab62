"""A scenario's map and groups as arrays, with the groups' defaults filled in."""

import math
from functools import cached_property

import numpy as np

from pedgym.engine.state import Array
from pedgym.scenario.doors import door_states, with_subsets
from pedgym.scenario.floor_events import SplitEvents, cells_of, split_by_floors
from pedgym.scenario.model import Group, Scenario
from pedgym.scenario.parts import Area
from pedgym.scenario.rooms import first_of_each_piece, number_rooms
from pedgym.scenario.sheet import STAIRWELL
from pedgym.scenario.timing import delay_bounds
from pedgym.scenario.values import listed_floors

_STAIRS = Area(stairs="north")


class Plan:
    """Masks are boolean arrays by row and column. Needs no compiled code."""

    def __init__(self, scenario: Scenario) -> None:
        self.scenario, self.sheet = scenario, scenario.sheet
        self.tiles = self.sheet.grids[0]
        self.patch_letters = "".join(filter(str.islower, self.sheet.letters))
        self.exit_letters = "".join(filter(str.isupper, self.sheet.letters))
        self.split = SplitEvents(scenario.events)
        if scenario.floors and any(event.floor is not None for event in scenario.events):
            self.split = split_by_floors(self.sheet, scenario.events)
        self._reachable: dict[str, Array] = {}

    @cached_property
    def walls(self) -> Array:
        return self.tiles == ord("#")

    def cells_of(self, letters: str) -> Array:
        """The mask of the cells that bear one of the letters, in the map or in a layer."""
        return cells_of(self.sheet, self.split.parts, letters)

    @property
    def areas(self) -> dict[str, Area]:
        """The scenario's, and the stairwells."""
        return {**self.scenario.areas, **({STAIRWELL: _STAIRS} if self.sheet.strips else {})}

    @cached_property
    def plain_floor(self) -> Array:
        """The mask of all floor but exits, stairwells and their doorways."""
        floor = ~self.walls & ~self.cells_of(self.exit_letters)
        if self.sheet.strips:
            floor &= ~self.cells_of(STAIRWELL + "".join(self.scenario.stairways))
        return floor

    def positions(self, group: Group) -> Array:
        """The group's given positions on the sheet, (n, 2) as x, y."""
        return self.sheet.place(cells_with_floors(group))

    @cached_property
    def sign_cells(self) -> Array:
        """Likewise of the signs."""
        cells = [(*sign.at, 0)[:3] for sign in self.scenario.signs]
        return self.sheet.place(np.array(cells, np.int64).reshape(-1, 3))

    def exits_of(self, group: Group) -> str:
        """The letters of the group's exits, in order."""
        return self.exit_letters if group.exits is None else "".join(sorted(set(group.exits)))

    def route_of(self, group: Group) -> str:
        """The exits among which the static field picks for its people. With `sight`, they pick."""
        if group.knows is None or group.sight:
            return self.exits_of(group)
        return "".join(sorted(set(group.knows)))

    @cached_property
    def exit_sets(self) -> list[str]:
        """The sets of exits that need a static field."""
        seekers = [group for group in self.scenario.groups if group.heading is None]
        return list(dict.fromkeys(map(self.route_of, seekers)))

    @cached_property
    def signed_exits(self) -> str:
        """The exits that a sign could send somebody to."""
        seekers = [group for group in self.scenario.groups if group.heading is None]
        return "".join(sorted(set("".join(map(self.exits_of, seekers)))))

    @cached_property
    def routes(self) -> list[str]:
        """`exit_sets`, those that tell whether someone is trapped, and the single exits."""
        own = [self.route_of(group) for group in self.scenario.groups if self.has_doors]
        single = self.signed_exits if self.scenario.has_goals else ""
        return list(dict.fromkeys([*self.exit_sets, *filter(None, own), *single]))

    @cached_property
    def has_sight(self) -> bool:
        return any(group.sight for group in self.scenario.groups)

    @cached_property
    def has_doors(self) -> bool:
        return any(event.close for event in self.scenario.events)

    @cached_property
    def door_states(self) -> list[str]:
        """The sets of letters that can be closed at once, or be believed to be.

        Empty if they are over the limit.
        """
        states = door_states(self.split.events) or []
        return with_subsets(states) if self.has_sight else states

    @cached_property
    def may_trade(self) -> bool:
        """Whether people can trade places: they may, and some can be bound elsewhere, or late."""
        goals = {group.heading or self.exits_of(group) for group in self.scenario.groups}
        can_differ = len(goals) > 1 or len(self.routes) > 1 or self.has_doors
        has_delays = any(delay_bounds(group.delay)[1] for group in self.scenario.groups)
        return self.scenario.passing is not None and (can_differ or has_delays)

    @cached_property
    def rooms(self) -> Array:
        """A number for each connected piece of floor, and 0 on walls. Stairways join them."""
        rooms = number_rooms(~self.walls, *self.scenario.wraps)
        if not self.sheet.strips:
            return rooms
        pairs = np.array([rooms.ravel()[self.sheet.links[end]] for end in ("origin", "target")])
        return first_of_each_piece(rooms.max() + 1, pairs)[rooms]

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
        if group.start is None:
            cells = self.plain_floor & self.reachable(group)
        else:
            cells = self.cells_of(group.start)
            if self.scenario.layers or self.scenario.floors:  # a patch may lie on their own exit
                cells &= ~self.cells_of(self.exits_of(group))
        if self.scenario.floors:
            cells &= self.sheet.on_floors(listed_floors(group.floor))
        return cells

    def count(self, group: Group) -> int:
        """The group's people at the start."""
        if group.positions is not None:
            return len(group.positions if group.floor is None else cells_with_floors(group))
        if group.density is not None:  # a half rounds down, so that shares adding up to 1 fit
            return math.ceil(group.density * np.count_nonzero(self.start_cells(group)) - 0.5 - 1e-9)
        return group.count or 0

    def total(self, group: Group) -> int:
        """The group's people at the start, and its arrivals."""
        return self.count(group) + (group.arrivals.count if group.arrivals else 0)

    def is_endless(self, group: Group) -> bool:
        """Whether its inflow can go on for ever: a start cell is not sure to close for good."""
        events = self.split.events

        def closes(letter: str) -> bool:
            opened = [(e.window[1], k) for k, e in enumerate(events) if letter in (e.open or "")]
            return any(
                letter in (e.close or "")
                and e.pick in (None, len(e.letters))
                and (e.window[0], k) > max(opened, default=(0, -1))
                for k, e in enumerate(events)
            )

        doors = {letter for event in events for letter in event.close or ""}
        return group.inflow > 0 and self.can_enter(group, "".join(filter(closes, doors)))

    def can_enter(self, group: Group, closed: str) -> bool:
        """Whether the group has a start cell that is not closed."""
        return not closed or bool((self.start_cells(group) & ~self.cells_of(closed)).any())

    def placing_order(self) -> list[int]:
        """Given positions first, then the groups with the least choice of cells."""

        def choice(index: int) -> int:
            group = self.scenario.groups[index]
            return -1 if group.positions else int(np.count_nonzero(self.start_cells(group)))

        return sorted(range(len(self.scenario.groups)), key=choice)


def is_evacuation(scenario: Scenario) -> bool:
    """Whether the world can empty: all have an exit, and at some time nobody more comes."""
    plan = Plan(scenario)
    return not any(
        plan.is_endless(g) or ((plan.count(g) or g.has_newcomers) and not plan.exits_of(g))
        for g in scenario.groups
    )


def hazards_of(scenario: Scenario) -> tuple[str, ...]:
    """Which of the results "trapped" and "exposure" its events can raise above 0."""
    actions = {event.action for event in scenario.events}
    return ("trapped",) * ("close" in actions) + ("exposure",) * ("smoke" in actions)


def cells_with_floors(group: Group) -> Array:
    """The group's given positions, (n, 3) as x, y and floor. An [x, y] is on each of its floors."""
    cells, floors = group.positions or (), listed_floors(group.floor) or [0]
    found = [(*cell, f)[:3] for cell in cells for f in (floors if len(cell) == 2 else cell[2:])]
    return np.array(found, np.int64).reshape(-1, 3)
