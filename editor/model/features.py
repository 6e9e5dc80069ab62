"""Stairs, slow floor, smoke, closing doors, stairways and signs.

All but the last are patches whose letter has a meaning in `areas`, `events` or `stairways`. A sign
is a cell in `signs`. The functions here keep those fields true to the map, whatever is done to it.
"""

from collections.abc import Callable
from string import ascii_lowercase
from typing import Literal, NamedTuple

from pedgym.errors import PedgymError
from pedgym.scenario.parts import ACTIONS

from .document import Cell, Document, Fields
from .shapes import Shape

Feature = Literal["stairs", "slow", "smoke", "door", "stairway"]
Kind = Feature | Literal["crowd"]

KINDS: tuple[Kind, ...] = ("smoke", "door", "stairway", "crowd", "slow", "stairs")  # from the top

_SLOW = 0.5  # of the usual speed
_CLOSES_AT = 10  # seconds


class Meaning(NamedTuple):
    """What the fields say about one letter."""

    area: Fields | None
    events: tuple[Fields, ...]  # each as if it named no other letter
    stairway: Fields | None = None

    @property
    def feature(self) -> Feature | None:
        if self.stairway is not None:
            return "stairway"
        if self.area is not None:
            return "stairs" if self.area.get("stairs") else "slow"
        if self.events:
            return "smoke" if action_of(self.events[0]) == "smoke" else "door"
        return None

    def is_like(self, other: "Meaning") -> bool:
        """Whether one letter can serve for both."""
        return (self.feature, self.area) == (other.feature, other.area)


def action_of(event: Fields) -> str:
    """The key of an event that holds its letters."""
    return next(key for key in ACTIONS if event.get(key))


def meaning_of(document: Document, letter: str) -> Meaning:
    events = (
        {key: value for key, value in event.items() if key != "pick"} | {action_of(event): letter}
        for event in document.events
        if letter in event[action_of(event)]
    )
    return Meaning(document.areas.get(letter), tuple(events), document.stairways.get(letter))


def kind_of(document: Document, letter: str) -> Kind:
    """Of a patch. One that has no meaning is there for people to start on."""
    return meaning_of(document, letter).feature or "crowd"


def letters_of(document: Document, *kinds: Kind) -> str:
    """The patches of those kinds."""
    return "".join(k for k in document.letters if k.islower() and kind_of(document, k) in kinds)


def feature_letters(document: Document) -> str:
    """The patches that have a meaning."""
    named = "".join([*document.areas, *(event[action_of(event)] for event in document.events)])
    return "".join(sorted({*filter(str.islower, named), *document.stairways}))


def free_patch_letter(document: Document, taken: str = "") -> str:
    """From the end of the alphabet, since crowds take theirs from its start."""
    starts = "".join(group.get("start") or "" for group in document.groups)
    taken += document.letters + feature_letters(document) + starts
    for letter in reversed(ascii_lowercase):
        if letter not in taken:
            return letter
    raise PedgymError("All 26 patch letters are in use. Erase a patch, or extend one.")


def new_meaning(feature: Feature, letter: str, way_up: str = "north") -> Meaning:
    if feature == "stairway":
        return Meaning(None, (), {})
    if feature in ("stairs", "slow"):
        return Meaning({"stairs": way_up} if feature == "stairs" else {"speed": _SLOW}, ())
    event = (
        {"smoke": letter, "at": 0} if feature == "smoke" else {"close": letter, "at": _CLOSES_AT}
    )
    return Meaning(None, (event,))


def with_meaning(document: Document, letter: str, meaning: Meaning) -> Document:
    """Give a letter the area, and add the events that it does not have yet."""
    known = meaning_of(document, letter).events
    own = [{**event, action_of(event): letter} for event in meaning.events]
    events = [*document.events, *(event for event in own if event not in known)]
    areas, stairways = document.areas, document.stairways
    if meaning.area is not None:
        areas[letter] = meaning.area
    if meaning.stairway is not None:
        stairways[letter] = meaning.stairway
    return with_features(document, areas=areas, events=events, stairways=stairways)


def with_features(document: Document, **fields: object) -> Document:
    """Replace whole fields. One that is left empty goes."""
    changes = {
        key: value or None
        for key, value in fields.items()
        if (value or None) != (document.fields.get(key) or None)
    }
    return document.with_settings(changes) if changes else document


def drop_vanished(before: Document, after: Document) -> Document:
    """Take the letters that an edit has erased out of all fields but the groups."""
    gone = set(before.letters) - set(after.letters)
    if not gone:
        return after
    events = []
    for event in after.events:
        action = action_of(event)
        if letters := "".join(letter for letter in event[action] if letter not in gone):
            pick = {"pick": min(event["pick"], len(set(letters)))} if event.get("pick") else {}
            events.append({**event, action: letters, **pick})
    areas = {letter: area for letter, area in after.areas.items() if letter not in gone}
    signs = [{"at": sign["at"]} if sign.get("shows") in gone else sign for sign in after.signs]
    stairways = {letter: each for letter, each in after.stairways.items() if letter not in gone}
    return with_features(after, areas=areas, events=events, signs=signs, stairways=stairways)


def moved_signs(signs: list[Fields], to: Callable[[int, int], Cell | None]) -> list[Fields]:
    """Each sign at its new cell. Those that get None go, and a cell keeps one."""
    places = ((to(*sign["at"]), sign) for sign in signs)
    found = {cell: {**sign, "at": [int(cell[0]), int(cell[1])]} for cell, sign in places if cell}
    return list(found.values())


def remove_signs(document: Document, shape: Shape) -> Document:
    kept = [sign for sign in document.signs if not shape.holds(sign["at"])]
    return with_features(document, signs=kept)


def sign_at(document: Document, cell: Cell) -> int | None:
    return next((k for k, sign in enumerate(document.signs) if tuple(sign["at"]) == cell), None)
