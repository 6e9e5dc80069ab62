"""The combinations of closed doors that a scenario's events can bring about."""

import math
from collections.abc import Iterator, Sequence
from itertools import combinations

from pedgym.scenario.parts import Event

MAX_DOOR_STATES = 512
_MOST_HISTORIES = 20_000


def door_states(events: Sequence[Event], limit: int = MAX_DOOR_STATES) -> list[str] | None:
    """Each as its sorted letters, all open first. None if there are more than `limit`.

    It follows every order in which the events can come, with every pick.
    """
    doors = [event for event in events if event.action != "smoke"]
    states: dict[frozenset[str], None] = {frozenset(): None}
    histories: set[tuple[frozenset[int], frozenset[str]]] = set()
    waiting = [(frozenset(range(len(doors))), frozenset[str]())]
    while waiting:
        to_come, shut = waiting.pop()
        for index in _can_be_next(doors, to_come):
            event = doors[index]
            count = event.pick or len(event.letters)
            if math.comb(len(event.letters), count) > _MOST_HISTORIES:
                return None
            for picked in combinations(event.letters, count):
                after = shut.union(picked) if event.close else shut.difference(picked)
                states[after] = None
                if (history := (to_come - {index}, after)) not in histories:
                    histories.add(history)
                    waiting.append(history)
                if len(states) > limit:
                    return None
        if len(histories) > _MOST_HISTORIES:
            return _every_combination(doors, limit)
    return sorted("".join(sorted(shut)) for shut in states)


def _can_be_next(events: Sequence[Event], to_come: frozenset[int]) -> Iterator[int]:
    """Events of the same time come in the order of the list."""
    deadline = min(((events[index].window[1], index) for index in to_come), default=(0.0, 0))
    return (index for index in sorted(to_come) if (events[index].window[0], index) <= deadline)


def _every_combination(events: Sequence[Event], limit: int) -> list[str] | None:
    """More than can happen, for events whose orders are too many to follow."""
    letters = sorted({letter for event in events for letter in event.close or ""})
    if 2 ** len(letters) > limit:
        return None
    sizes = range(len(letters) + 1)
    return sorted("".join(shut) for size in sizes for shut in combinations(letters, size))


def with_subsets(states: Sequence[str]) -> list[str]:
    """Also what someone may believe who has seen only some doors. Empty if over the limit."""
    if any(2 ** len(shut) > MAX_DOOR_STATES for shut in states):
        return []
    parts = (combinations(shut, size) for shut in states for size in range(len(shut) + 1))
    return sorted({"".join(letters) for part in parts for letters in part})
