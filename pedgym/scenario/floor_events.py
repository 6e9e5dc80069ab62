"""Events on some floors only. A letter's cells on those floors get a spare letter of their own."""

from collections import defaultdict
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

from pydantic import BaseModel

from pedgym.engine.state import LETTERS, Array
from pedgym.scenario.parts import Event
from pedgym.scenario.sheet import Sheet
from pedgym.scenario.values import listed_floors


class Part(NamedTuple):
    """The cells of a letter on some floors."""

    spare: str  # the letter that stands for them, or "" if none was left
    letter: str
    floors: tuple[int, ...]


class SplitEvents(NamedTuple):
    events: Sequence[Event]  # with spare letters in the place of floors
    parts: tuple[Part, ...] = ()

    def as_named(self, letters: str) -> str:
        """With the scenario's own letters in place of the spare ones."""
        named = {part.spare: part.letter for part in self.parts}
        return "".join(sorted({named.get(letter, letter) for letter in letters}))

    def as_run(self, event: int, letters: str) -> str:
        """Those of an event's letters that stand for some of the scenario's own."""
        return "".join(one for one in self.events[event].letters if self.as_named(one) in letters)


@lru_cache(maxsize=8)
def split_by_floors(sheet: Sheet, events: tuple[Event, ...]) -> SplitEvents:
    """Floors form one part if the same events name them. Doors and smoke are split apart."""
    naming: dict[tuple[bool, str], dict[int, list[int]]] = {}  # the events, by floor
    for index, event in enumerate(events):
        for letter in event.letters:
            key = bool(event.smoke), letter
            by_floor = naming.get(key) or {number: [] for number in sheet.floors_with(letter)}
            naming[key] = by_floor
            for number in by_floor.keys() & (listed_floors(event.floor) or by_floor):
                by_floor[number].append(index)
    spare = (letter for letter in reversed(LETTERS) if letter not in sheet.letters)
    parts, letters = [], [""] * len(events)
    for (_, letter), by_floor in naming.items():
        alike = defaultdict(list)
        for number, indices in by_floor.items():
            alike[tuple(indices)].append(number)
        for named_by, numbers in alike.items():
            if named_by and len(alike) > 1:
                parts.append(Part(next(spare, ""), letter, tuple(numbers)))
            for index in named_by:
                letters[index] += parts[-1].spare if len(alike) > 1 else letter
    split = [
        BaseModel.model_copy(event, update={event.action: own})  # it is not validated
        for event, own in zip(events, letters, strict=True)
    ]
    return SplitEvents(split, tuple(parts))


def cells_of(sheet: Sheet, parts: tuple[Part, ...], letters: str) -> Array:
    """`Sheet.cells_of`, for spare letters too."""
    found = sheet.cells_of(letters)
    for part in parts:
        if part.spare and part.spare in letters:
            found |= sheet.cells_of(part.letter) & sheet.on_floors(list(part.floors))
    return found
