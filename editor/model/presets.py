"""Ready settings for a group: what its people know and see, and when they start."""

from typing import NamedTuple

from .document import Document, Fields

_BY_DAY = {"lognormal": [3.44, 0.94], "max": 300}
_BY_NIGHT = {"lognormal": [3.95, 0.84], "min": 400, "max": 700}
_WAY_IN = object()  # stands for the first of the group's exits


class Preset(NamedTuple):
    about: str
    fields: Fields


PEOPLE = {
    "Staff": Preset(
        "They know every exit, see 20 m, and set off within 10 s.",
        {"knows": None, "sight": 20, "delay": [0, 10]},
    ),
    "Visitors": Preset(
        "They know only the first exit, see 15 m, and half of them set off within 31 s.",
        {"knows": _WAY_IN, "sight": 15, "delay": _BY_DAY},
    ),
    "All-knowing": Preset(
        "They know every exit and closed door, ignore smoke, and set off at once.",
        {"knows": None, "sight": None, "delay": None},
    ),
}
DELAYS = {
    "Set off at once": Preset("No delay.", {"delay": None}),
    "Set off within a minute": Preset("Evenly from 0 to 60 s.", {"delay": [0, 60]}),
    "Log-normal delay, awake": Preset("IMO's passengers by day.", {"delay": _BY_DAY}),
    "Log-normal delay, asleep": Preset("IMO's passengers by night.", {"delay": _BY_NIGHT}),
}


def fields_of(preset: Preset, document: Document, group: int) -> Fields:
    way_in = (document.groups[group].get("exits") or document.exits)[:1] or None
    return {key: way_in if value is _WAY_IN else value for key, value in preset.fields.items()}


def is_in_use(preset: Preset, document: Document, group: int) -> bool:
    given = document.groups[group]
    return all(given.get(key) == value for key, value in fields_of(preset, document, group).items())


def with_preset(document: Document, group: int, preset: Preset) -> Document:
    fields = fields_of(preset, document, group)
    return document.with_settings({f"groups.{group}.{key}": fields[key] for key in fields})
