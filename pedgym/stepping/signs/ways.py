"""What a guide knows of a building beforehand: its exits, and the way from each sign to each."""

from typing import NamedTuple

import numpy as np

from pedgym.engine.cells import bordered, cell_at
from pedgym.engine.grid import neighbours
from pedgym.engine.moves import BIT, LENGTH, PER_LENGTH
from pedgym.engine.state import EXIT_LETTERS, Array, Floats, Layout
from pedgym.scenario import Scenario
from pedgym.scenario.arrays.flows import exit_flows
from pedgym.scenario.plan import Plan
from pedgym.scenario.signs import run_lengths

_TWO_ABREAST = 1.0  # metres
_SAMPLES = 10  # places on each way at which the crowd and the smoke are looked at


class SignWays(NamedTuple):
    exits: Array  # their numbers, A being 1
    numbers: Array  # the same by action, with 0 for blank and for those beyond the last exit
    routes: Array  # by exit
    widths: Floats  # by exit, in metres
    flows: Floats  # by exit: the people a second that it and its approach can pass, roughly
    cells: Array  # by sign
    knows_queues: bool  # people without sight do, by their rule
    # By door state, sign and exit:
    seconds_a_cell: Floats  # for a free walker, with the floor's slowness on that way
    narrowest: Floats  # metres
    single_file: Floats  # the share of the way on which nobody can overtake or come the other way
    samples: Array  # then by sample: a cell of the way, the last being the exit's
    moves: Array  # likewise: the move onto it


def sign_ways(scenario: Scenario, layout: Layout) -> SignWays:
    plan = Plan(scenario)
    letters = plan.signed_exits
    routes = np.array([plan.routes.index(letter) for letter in letters])
    cells = cell_at(layout.width, *plan.sign_cells.T)
    states = np.arange(len(layout.features.door_states))[:, None, None]
    shape = len(states), len(cells), len(routes)
    ways, moves = _descend(layout, *np.broadcast_arrays(states, cells[:, None], routes))
    area = layout.features.area if len(layout.features.area) else np.zeros(layout.empty.size, int)
    lengths, slowness = LENGTH[moves], layout.features.slowness[area[ways], moves]
    slowdown = ((lengths * slowness).sum(axis=0) + 1) / (lengths.sum(axis=0) + 1)
    floor = ~plan.walls
    room = bordered(np.minimum(run_lengths(floor), run_lengths(floor.T).T), 0).ravel()
    taken = np.ceil(
        np.count_nonzero(moves, axis=0)[..., None] * np.linspace(0, 1, _SAMPLES + 1)[1:]
    )
    picked = [
        np.take_along_axis(np.moveaxis(steps, 0, -1), taken.astype(int), -1).copy()
        for steps in (ways, moves)
    ]
    crowd = layout.groups[layout.groups["heading"] == 0]
    paces = np.where(crowd["pace"][:, 0] > 0, crowd["pace"].mean(axis=1), 1)
    widths = np.array([np.count_nonzero(plan.cells_of(letter)) for letter in letters])
    exits = np.array([EXIT_LETTERS.index(letter) + 1 for letter in letters])
    return SignWays(
        exits=exits,
        numbers=np.pad(exits, (1, 2 * len(EXIT_LETTERS))).astype(np.uint8),
        routes=routes,
        widths=widths * scenario.cell_size,
        flows=exit_flows(plan, layout.static, layout.features.area, layout.features.slowness),
        cells=cells,
        knows_queues=bool(scenario.rule.keeps_holdups(False)),
        seconds_a_cell=(slowdown * scenario.step_seconds / paces.mean()).reshape(shape).round(6),
        narrowest=room[ways].min(axis=0) * scenario.cell_size,
        single_file=(room[picked[0][..., :-1]] * scenario.cell_size < _TWO_ABREAST).mean(axis=-1),
        samples=picked[0].astype(np.uint32),
        moves=picked[1].astype(np.uint8),
    )


def _descend(layout: Layout, states: Array, cells: Array, routes: Array) -> tuple[Array, Array]:
    """Walk all ways at once, down their static fields. The cells and moves, by step."""
    options = list(layout.moves)
    targets, fields = neighbours(layout, options), states * layout.routes + routes
    legal = layout.features.legal if layout.has_doors else layout.legal[None]
    ways, moves = [cells], [np.zeros(cells.shape, int)]
    while True:
        around = layout.static[fields[..., None], targets[cells]]
        is_open = (legal[states, cells][..., None] & BIT[options] > 0) & np.isfinite(around)
        drops = np.zeros(around.shape)
        np.subtract(around[..., :1], around, out=drops, where=is_open)
        move = (drops * PER_LENGTH[options]).argmax(axis=-1)
        cells, origins = targets[cells, move], cells
        if storeys := layout.features.storeys:
            first, end = storeys.first_link[origins], storeys.first_link[origins + 1]
            for k in range((end - first).max()):
                link = storeys.links[np.minimum(first + k, len(storeys.links) - 1)]
                is_better = layout.static[fields, link["target"]] < layout.static[fields, cells]
                is_better &= (first + k < end) & (
                    layout.features.door_states[states] & link["letters"] == 0
                )
                cells, move = (
                    np.where(is_better, link["target"], cells),
                    np.where(is_better, link["move"], move),
                )
        if not move.any():
            return np.array(ways), np.array(moves)
        ways.append(cells)
        moves.append(move)
