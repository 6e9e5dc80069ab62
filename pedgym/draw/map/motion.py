"""Where people are drawn: on their cells, or on the way from one snapshot to the next."""

from typing import Any, NamedTuple

import numpy as np

from pedgym.draw.scene import closed_in, destinations
from pedgym.draw.text import stands_out
from pedgym.engine.state import Array
from pedgym.scenario import Scenario
from pedgym.scenario.places import shortest_moves
from pedgym.sim.snapshots import People, Snapshot

_FADE = 0.4  # the share of a step in which a leaver fades on its exit


class DrawnPeople(NamedTuple):
    """People as they are drawn."""

    positions: Array  # (n, 2): x, y in cells, whole on a cell
    groups: Array
    marked: Array
    hollow: Array  # unhappy, or not yet started
    opacity: Array
    bound_for: Array  # as `destinations` gives it, or 0 for the colour of the group

    @classmethod
    def at(cls, positions: Array, groups: Array) -> "DrawnPeople":
        """Plain people on given cells."""
        nobody = np.zeros(len(groups), bool)
        cells = np.asarray(positions, float).reshape(-1, 2)
        groups = np.asarray(groups, np.int64)
        return cls(cells, groups, nobody, nobody, np.ones(len(groups)), np.zeros_like(groups))

    def only(self, chosen: Array) -> "DrawnPeople":
        return DrawnPeople(*(column[chosen] for column in self))


def drawn_people(
    scenario: Scenario, snapshot: Snapshot, before: Snapshot | None = None, share: float = 1.0
) -> DrawnPeople:
    """The people of `snapshot`, having made that share of the step from `before`.

    Unless `before` is the step just before, nobody can tell the way, and they stand on their cells.
    """
    people = _everyone(snapshot)
    marked, has_left = stands_out(people), np.arange(len(people.ids)) >= len(snapshot.present.ids)
    if before is None or before.step != snapshot.step - 1:
        before, share = None, 1.0
    opacity = np.where(has_left & ~marked, min((1 - share) / _FADE, 1.0), 1.0)
    positions = people.cells.astype(float)
    if before is not None and share < 1:
        origins, is_new = _origins(people, before.present)
        opacity[is_new] *= share
        moves = shortest_moves(scenario, people.cells - origins)
        if scenario.floors:  # a link leads to another part of the picture
            moves[np.abs(moves).max(axis=1, initial=0) > 1] = 0
        positions -= (1 - share) * moves
    bound_for = np.zeros_like(people.groups)
    if scenario.has_goals:
        bound_for = destinations(scenario, people, closed_in(scenario, snapshot))
    is_hollow = people.unhappy if people.waiting is None else people.unhappy | people.waiting
    drawn = DrawnPeople(positions, people.groups, marked, is_hollow, opacity, bound_for)
    return _across_seams(scenario, drawn if opacity.all() else drawn.only(opacity > 0))


def _everyone(snapshot: Snapshot) -> People:
    if not len(snapshot.departed.ids):
        return snapshot.present
    pairs = zip(vars(snapshot.present).values(), vars(snapshot.departed).values(), strict=True)
    columns: list[Any] = [None if a is None else np.concatenate([a, b]) for a, b in pairs]
    return People(*columns)


def _origins(people: People, earlier: People) -> tuple[Array, Array]:
    """Where each one was, and whether it is a newcomer, which comes from nowhere."""
    if not len(earlier.ids):
        return people.cells, np.ones(len(people.ids), bool)
    rows = np.searchsorted(earlier.ids, people.ids).clip(max=len(earlier.ids) - 1)
    is_new = earlier.ids[rows] != people.ids
    return np.where(is_new[:, None], people.cells, earlier.cells[rows]), is_new


def _across_seams(scenario: Scenario, drawn: DrawnPeople) -> DrawnPeople:
    """Someone who straddles a wrapped edge shows on both sides."""
    for axis, size in enumerate((scenario.width, scenario.height)):
        if scenario.wraps[axis]:
            drawn.positions[:, axis] %= size
            twins = drawn.only(drawn.positions[:, axis] > size - 1)
            twins.positions[:, axis] -= size
            drawn = DrawnPeople(*map(np.concatenate, zip(drawn, twins, strict=True)))
    return drawn
