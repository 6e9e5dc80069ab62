"""What each layer of a drawing holds: as the user says, or else as its name does."""

import re
from collections.abc import Collection, Iterable, Mapping
from typing import NamedTuple

from pedgym.errors import suggest
from pedgym.formats.plans.drawing import LayerError, PlanError
from pedgym.formats.plans.readers.dxf.file import plain_name
from pedgym.formats.plans.reports import listed

ROLES = ("walls", "obstacles", "floor", "exits", "starts")
_JUPEDSIM = {
    "walkablearea": "floor",
    "obstacles": "obstacles",
    "exits": "exits",
    "distributions": "starts",
}
_JUPEDSIM_NAME = re.compile(rf"(?:jps[-_])?({'|'.join(_JUPEDSIM)})(?![a-z])", re.I)
_NO_PART_OF_THE_PLAN = re.compile(r"jps[-_]|defpoints$", re.I)
_WALL_NAME = re.compile(r"(?:.*[^a-z])?walls?[^a-z]*", re.I)
_MOST_NAMED = 30


class Layer(NamedTuple):
    """A layer of a DXF file.

    Attributes:
        name: Its name in the file.
        shapes: How many lines and shapes it holds.
        role: What an import makes of it, unless told otherwise.
    """

    name: str
    shapes: int
    role: str


def default_roles(
    layers: Iterable[str], hidden: Collection[str], has_walls: bool = False
) -> dict[str, str]:
    """What the names of the visible layers say. A lone layer holds the walls.

    `has_walls` says that the user has chosen the layers that hold them.
    """
    names = [name for name in layers if name not in hidden]
    roles = {name: _JUPEDSIM[m[1].lower()] for name in names if (m := _JUPEDSIM_NAME.match(name))}
    walls = {name: "walls" for name in names if _WALL_NAME.fullmatch(name)}
    if roles or (walls and not has_walls):
        return walls | roles
    names = [name for name in names if not _NO_PART_OF_THE_PLAN.match(name)]
    return dict.fromkeys(names if len(names) == 1 else (), "walls")


def roles_of(
    layers: Collection[str], hidden: Collection[str], chosen: Mapping[str, str]
) -> dict[str, str]:
    """The role of each layer that is used."""
    if not layers:
        raise PlanError("its model space holds no lines. Export the plan again.")
    spelling, given = {name.casefold(): name for name in layers}, {}
    for name, role in chosen.items():
        if role not in (*ROLES, "ignore"):
            raise PlanError(f'a layer cannot be "{role}". {suggest(role, (*ROLES, "ignore"))}')
        if (key := plain_name(name).casefold()) not in spelling:
            raise LayerError(f'no layer "{name}" holds lines. {suggest(name, layers)}')
        given[spelling[key]] = role
    has_walls = not {"walls", "obstacles"}.isdisjoint(given.values())
    roles = default_roles(layers, hidden, has_walls) | given
    others = [name for name in layers if name not in roles and name not in hidden]
    has_others = any(not _NO_PART_OF_THE_PLAN.match(name) for name in others)
    # Obstacles alone are a plan only if the user says so, or if nothing else could be its walls.
    enough = {"walls", "floor"}
    if not has_others or "obstacles" in given.values():
        enough.add("obstacles")
    if not enough & set(roles.values()):
        raise LayerError(
            f"which layers hold the walls? Use --layer NAME with some of: {_listed(layers)}."
        )
    return {name: role for name, role in roles.items() if role != "ignore"}


def left_out(layers: Iterable[str], hidden: Collection[str], roles: Mapping[str, str]) -> list[str]:
    """A note on the layers that hold lines and are not used, if there are any."""
    names = [name for name in layers if name not in roles]
    if not names:
        return []
    used = _listed(roles, {name: f" as {role}" for name, role in roles.items()})
    return [f"Layers left out: {_listed(names, dict.fromkeys(hidden, ' (hidden)'))}. Used: {used}."]


def _listed(names: Collection[str], remarks: Mapping[str, str] = {}) -> str:
    shown = listed([f'"{name}"{remarks.get(name, "")}' for name in names], _MOST_NAMED)
    return shown + ", which --list-layers shows" * (len(names) > _MOST_NAMED)
