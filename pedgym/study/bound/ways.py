"""How soon people could be where, with nobody in their way: the lower bound's raw material."""

from collections.abc import Iterator
from dataclasses import dataclass, fields, replace
from functools import lru_cache
from typing import Any, NamedTuple, Self

import numpy as np

from pedgym.engine.moves import AHEAD, BIT, LEFT, LENGTH, RIGHT, STAY, TURN
from pedgym.engine.state import EVENT_RECORD, FREE, SMOKE, Array, Floats, Layout
from pedgym.rules import Rule
from pedgym.study.bound.graphs import DIAGONAL, STRAIGHT, Graph

_MOST_DISTANCES = 20_000_000  # floor cells × cut cells


@dataclass(frozen=True, eq=False)
class Crowd:
    """People at the start of a run, with the delays and speeds that the seed gave them."""

    seed: int
    cell: Array
    exits: Array  # a set of bits
    ready_at: Floats
    pace: Floats  # cells a step
    pays_for_diagonals: Array  # a diagonal move takes √2 times as long
    stride: Array  # the cells that the rule can carry it ahead after its move

    @classmethod
    def of(cls, people: Array, layout: Layout, rule: Rule, seed: int) -> Self:
        pace, at = people["pace"].astype(np.float64), rule.traits.stride_at
        strides = np.zeros(len(people)) if at is None else people["memory"][:, at]
        pays_for_diagonals = (pace > 0) & (len(layout.moves) > 5)
        pace = np.where(pace > 0, pace, 1.0)
        if _may_trade(layout):
            traded = _pace_by_trades(pace, layout.features.squeezing)
            pace, pays_for_diagonals = np.minimum(traded, 1), pays_for_diagonals & (traded <= 1)
        return cls(
            seed,
            people["cell"].astype(np.int64),
            layout.groups["exits"][people["group"]].astype(np.int64),
            _earliest_starts(people, layout),
            pace,
            pays_for_diagonals,
            strides.astype(np.int64),
        )

    def pushed_ahead(self) -> Self:
        """As soon as others could move those who have not started, by passing them in every step.

        That takes nobody onto an exit, nor there any sooner: each such move adds to the delay.
        """
        is_delayed = self.ready_at >= 1
        return replace(
            self,
            ready_at=np.where(is_delayed, 0, self.ready_at),
            pace=np.where(is_delayed, 1, self.pace),
            pays_for_diagonals=self.pays_for_diagonals & ~is_delayed,
        )

    def __len__(self) -> int:
        return len(self.cell)

    def __getitem__(self, which: Array) -> Self:
        return type(self)(self.seed, *(getattr(self, f.name)[which] for f in fields(self)[1:]))


def _earliest_starts(people: Array, layout: Layout) -> Floats:
    """Smoke ends the delay of someone with sight. It can do so as soon as a fire may start."""
    events = layout.features.events if layout.features else np.zeros(0, EVENT_RECORD)
    first_fire = np.floor(events["at"][events["action"] == SMOKE].min(initial=np.inf))
    has_sight = layout.groups["sight"][people["group"]] > 0
    return np.minimum(people["ready_at"], np.where(has_sight, first_fire, np.inf))


def _may_trade(layout: Layout) -> bool:
    return bool(layout.features) and layout.features.passing < np.inf


def _pace_by_trades(pace: Floats, squeezing: float) -> Floats:
    """A pace that no mix of moves and trades can beat.

    A trade's time counts from the start of its step, and so can save up to a step on a slow walk.
    """
    lengths = np.unique(LENGTH[1:])[:, None]
    steps = np.maximum(np.maximum(lengths / pace, squeezing) - 1, 1)
    return np.maximum(pace, (lengths / steps).max(axis=0))


class _Walking(NamedTuple):
    pays_for_diagonals: bool
    stride: int


def whole_steps(distance: Floats, pace: Any, since: Any = 0.0) -> Floats:
    """⌊since + distance / pace⌋, and never more than the engine gets by adding up move by move."""
    is_exact = (np.frexp(pace)[0] == 0.5) & (np.floor(distance) == distance)
    steps = distance / pace * np.where(is_exact, 1, 1 - 1e-9)
    return np.maximum(np.floor(since + steps), np.floor(since) + np.minimum(distance, 1))


class Ways:
    """A map as a graph. Cells have the engine's numbers, and `index` gives a cell's node."""

    def __init__(self, layout: Layout) -> None:
        self.layout = layout
        self.may_trade = _may_trade(layout)
        self.floor = np.flatnonzero(layout.empty == FREE)
        self.floor_cells = len(self.floor)
        self.index = np.full(len(layout.empty), -1)
        self.index[self.floor] = np.arange(self.floor_cells)
        self._graph = lru_cache(None)(self._graph_of)
        self._backward = lru_cache(None)(lambda walking: self._graph(walking).reversed())
        self._lead_in = lru_cache(_MOST_DISTANCES // self.floor_cells + 1)(self._lead_in_of)

    def exit_cells(self, crowd: Crowd) -> Array:
        return self._exit_cells(int(np.bitwise_or.reduce(crowd.exits)))

    def are_exits(self, crowd: Crowd, cells: Array) -> tuple[Array, Array]:
        """Whether each cell is an exit for all of the crowd, and for any of it."""
        numbers = self.layout.exit[cells].astype(np.int64)
        of_all, of_any = np.bitwise_and.reduce(crowd.exits), np.bitwise_or.reduce(crowd.exits)
        return (of_all >> numbers & 1) > 0, (of_any >> numbers & 1) > 0

    def neighbours(self, crowd: Crowd) -> tuple[Array, Array]:
        """The pairs of nodes between which these people pass from cell to cell."""
        graph = self._graph(_cell_by_cell(crowd))
        return graph.tails, graph.heads

    def can_escape(self, crowd: Crowd, cut: Array) -> Array:
        """Whether each can reach its exits without entering the cut."""
        if not len(cut):
            return np.isfinite(self._to_exits(crowd))
        backward = self._backward(_cell_by_cell(crowd))
        backward = backward.only(~np.isin(backward.tails, self.index[cut]))
        escapes = np.zeros(len(crowd), bool)
        for exits in np.unique(crowd.exits):
            distances = backward.distances(self.index[self._exit_cells(exits)])
            escapes |= (crowd.exits == exits) & np.isfinite(distances[self.index[crowd.cell]])
        return escapes

    def arrivals(self, crowd: Crowd, cells: Array) -> Floats:
        """By person and cell: the first step in which it could enter."""
        is_affordable = len(cells) * self.floor_cells <= _MOST_DISTANCES
        # On a vast map, every cell counts as being as near as the nearest.
        targets = [(cell,) for cell in cells.tolist()] if is_affordable else [tuple(cells.tolist())]
        lead_ins = np.empty((len(crowd), len(cells)))
        for walking, who in _kinds_of_walking(crowd):
            nodes = self.index[crowd.cell[who]]
            columns = [self._lead_in(walking, target)[nodes] for target in targets]
            lead_ins[who] = np.array(columns).reshape(len(targets), len(nodes)).T
        return whole_steps(lead_ins, crowd.pace[:, None], crowd.ready_at[:, None]) + 1

    def first_arrivals(self, crowd: Crowd) -> Floats:
        """By node: no later than the first step in which any of the crowd could enter it."""
        graph = self._graph(_Walking(False, int(crowd.stride.max())))
        lead_ins = np.maximum(graph.distances(self.index[crowd.cell]) - 1, 0)
        return whole_steps(lead_ins, crowd.pace.max(), crowd.ready_at.min()) + 1

    def first_free(self, crowd: Crowd, cells: Array) -> Floats:
        """By cell: the first step in which whoever starts on it can have made way."""
        wait = 0 if crowd.stride.any() else 1  # a stride can follow a change of lane at once
        steps = np.ones(self.floor_cells)
        if not self.may_trade:
            wait += int(self.layout.time_gap)
            steps[self.index[crowd.cell]] = np.floor(crowd.ready_at) + 1 + wait
        return steps[self.index[cells]]

    def onward(self, crowd: Crowd, cells: Array) -> Floats:
        """By cell: the fewest steps after that of entering it in which any of the crowd is out."""
        steps = np.full(len(cells), np.inf)
        for walking, who in _kinds_of_walking(crowd):
            for exits in np.unique(crowd.exits[who]):
                lead_in = self._lead_in_to_exits(walking, exits)[self.index[cells]]
                # The move onto the cell takes its time too. A stride can go on in the same step.
                pace = crowd.pace[who & (crowd.exits == exits)].max()
                steps = np.minimum(
                    steps, lead_in if walking.stride else whole_steps(lead_in + 1, pace)
                )
        return np.where(self.are_exits(crowd, cells)[1], 0, steps)

    def _to_exits(self, crowd: Crowd) -> Floats:
        distances = np.empty(len(crowd))
        for walking, who in _kinds_of_walking(crowd):
            for exits in np.unique(crowd.exits[who]):
                them = who & (crowd.exits == exits)
                distances[them] = self._lead_in_to_exits(walking, exits)[
                    self.index[crowd.cell[them]]
                ]
        return distances

    def _exit_cells(self, exits: int) -> Array:
        return self.floor[(exits >> self.layout.exit[self.floor].astype(np.int64) & 1) > 0]

    def _lead_in_to_exits(self, walking: _Walking, exits: int) -> Floats:
        return self._lead_in(walking, tuple(self._exit_cells(exits).tolist()))

    def _lead_in_of(self, walking: _Walking, cells: tuple[int, ...]) -> Floats:
        """By node: the way to one of the cells, less its last move.

        A person pays for a move by waiting after it, so the last one is free.
        """
        backward = self._backward(walking)
        return backward.distances(backward.next_to(self.index[list(cells)]))

    def _graph_of(self, walking: _Walking) -> Graph:
        """An edge for each way to go in one step. A stride of −1 gives a strider's single cells."""
        nodes, ways = np.arange(self.floor_cells), []
        heading = self.layout.groups[0]["heading"]  # striders all have the same
        if walking.stride > 0:
            for side in (STAY, LEFT, RIGHT):
                reached = self._moved(nodes, TURN[heading, side])
                for _ in range(walking.stride + 1):
                    ways.append((reached, STRAIGHT))
                    reached = self._moved(reached, heading)
        else:
            moves = TURN[heading, [AHEAD, LEFT, RIGHT]] if walking.stride else self.layout.moves[1:]
            kinds = np.where((LENGTH > 1) & walking.pays_for_diagonals, DIAGONAL, STRAIGHT)
            ways = [(self._moved(nodes, move), kinds[move]) for move in moves]
        target = np.concatenate([reached for reached, _ in ways])
        origin = np.tile(nodes, len(ways))
        kinds = np.repeat([kind for _, kind in ways], len(nodes))
        if self.layout.features and (storeys := self.layout.features.storeys):
            origin = np.append(origin, self.index[storeys.links["origin"]])
            target = np.append(target, self.index[storeys.links["target"]])
            kinds = np.append(kinds, np.full(len(storeys.links), STRAIGHT))
        # On a small wrapping map two moves can lead to one cell. The straight one comes first.
        keys = np.where(target >= 0, origin * len(nodes) + target, -1)
        keys, kept = np.unique(keys, return_index=True)
        kept = kept[keys >= 0]
        return Graph.of(len(nodes), origin[kept], target[kept], kinds[kept])

    def _moved(self, nodes: Array, move: int) -> Array:
        """The node that a move leads to from each, or −1."""
        if move == STAY:
            return nodes
        layout, cells = self.layout, self.floor[nodes]
        targets = cells + layout.offsets[move]
        targets = layout.fold[targets] if len(layout.fold) else targets
        return np.where(
            (nodes >= 0) & (layout.legal[cells] & BIT[move] > 0), self.index[targets], -1
        )


def _kinds_of_walking(crowd: Crowd) -> Iterator[tuple[_Walking, Array]]:
    kinds = 2 * crowd.stride + crowd.pays_for_diagonals
    for kind in np.unique(kinds).tolist():
        yield _Walking(bool(kind % 2), kind // 2), kinds == kind


def _cell_by_cell(crowd: Crowd) -> _Walking:
    return _Walking(False, -1 if crowd.stride.any() else 0)
