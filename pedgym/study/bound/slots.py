"""The moments at which a cell can be entered, and the matching of people to them.

A cell's slots are numbered from 1, back from its last. So a higher one is earlier.
"""

from typing import NamedTuple

import numpy as np

from pedgym.engine.state import Array
from pedgym.jit import Unchecked, inline, kernel


def packed_slots(headways: Array) -> Array:
    """The most entries from each step on. Rows are steps, back from the last; columns are cells.

    `headways` says how long after an entry in that step the next can follow.
    """
    slots = np.zeros(headways.shape, np.int64)
    _PACK(np.ascontiguousarray(headways, np.int64), slots)
    return slots


@kernel
def _pack(headways: Array, slots: Array) -> None:
    for cell in range(headways.shape[1]):
        count, following = 0, 0
        for row in range(len(headways)):
            if not count or row - following >= headways[row, cell]:
                count, following = count + 1, row
            slots[row, cell] = count


class _Matching(NamedTuple):
    counts: Array  # by person and cell
    holder: Array  # by cell and slot
    free: Array  # by cell and slot: the slot itself if it is free, or else a lower one to try
    cell: Array  # by person: what it holds
    slot: Array
    rival: Array  # by person: who would take its slot, if it found another
    queue: Array  # those who are short of slots, and then those whom the search has come to
    searched: Array  # by cell: the holders of so many slots are in the queue
    lost: Array  # by cell: so many are held by those who are short


def short_of_slots(counts: Array) -> Array:
    """Some people who outnumber the slots that they can use. Nobody, if each can have its own.

    Person i can use the slots 1 to `counts[i, c]` of cell c.
    """
    people, cells = counts.shape
    free = np.tile(np.arange(counts.max() + 1, dtype=np.int32), (cells, 1))
    matching = _Matching(
        np.ascontiguousarray(counts, np.int32),
        np.zeros_like(free),
        free,
        *np.zeros((4, people), np.int64),
        *np.zeros((2, cells), np.int64),
    )
    return matching.queue[: _MATCH(matching)]


@kernel
def _match(matching: _Matching) -> int:
    """Give each a slot, moving others to make room if need be. Returns how many are short."""
    short = 0
    for person in range(len(matching.counts)):
        matching.queue[short], matching.rival[person] = person, -1
        front, end = short, short + 1
        while front < end and not _take_free_slot(matching, matching.queue[front]):
            front, end = front + 1, _queue_holders(matching, matching.queue[front], end)
        if front == end:  # none of these can ever make room, so later searches pass them over
            short = end
        for cell in range(len(matching.lost)):
            if front == end:
                matching.lost[cell] = matching.searched[cell]
            matching.searched[cell] = matching.lost[cell]
    return short


@inline
def _take_free_slot(matching: _Matching, person: int) -> bool:
    """The earliest, since the fewest others can use that. Its rivals move up behind it."""
    cell, slot, free = 0, 0, matching.free
    for c in range(len(free)):
        tried = matching.counts[person, c]
        while tried > slot and free[c, tried] != tried:
            free[c, tried] = free[c, free[c, tried]]  # the next search has half as far to go
            tried = free[c, tried]
        if tried > slot:
            cell, slot = c, tried
    if not slot:
        return False
    free[cell, slot] = slot - 1
    while person >= 0:
        left = matching.cell[person], matching.slot[person]
        matching.cell[person], matching.slot[person] = cell, slot
        matching.holder[cell, slot] = person
        person, (cell, slot) = matching.rival[person], left
    return True


@inline
def _queue_holders(matching: _Matching, person: int, end: int) -> int:
    """Add those who hold a slot that the person could use. Returns the queue's new end."""
    for cell in range(len(matching.searched)):
        while matching.searched[cell] < matching.counts[person, cell]:
            matching.searched[cell] += 1
            holder = matching.holder[cell, matching.searched[cell]]
            matching.queue[end], matching.rival[holder] = holder, person
            end += 1
    return end


_PACK, _MATCH = Unchecked(_pack), Unchecked(_match)
