"""What a guide knows of a building beforehand: its exits, and the way from each sign to each."""

import math
from typing import Any, NamedTuple

import numpy as np

from pedgym.engine.cells import bordered, cell_at
from pedgym.engine.features.slowing import floor_slowness
from pedgym.engine.grid import allows, neighbour
from pedgym.engine.moves import LENGTH, PER_LENGTH, STAY
from pedgym.engine.state import (
    EXIT_LETTERS,
    Array,
    Floats,
    Layout,
    Record,
    Storeys,
    read_world,
    record,
)
from pedgym.jit import inline, kernel, optional
from pedgym.scenario.arrays.flows import exit_flows
from pedgym.scenario.plan import Plan
from pedgym.scenario.signs import run_lengths
from pedgym.sim.prepared import PreparedMap
from pedgym.sim.worlds import Worlds

_TWO_ABREAST = 1.0  # metres
_SAMPLES = 10  # places on each way at which the crowd and the smoke are looked at
_SHARES = np.linspace(0, 1, _SAMPLES + 1)[1:]  # of the way's steps, up to each of those
_STEP = record(cell="u4", move="u1")
_WAY = record(slowdown="f8", narrowest="i8", cells=("u4", _SAMPLES), moves=("u1", _SAMPLES))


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


def sign_ways(prepared: PreparedMap) -> SignWays:
    scenario, layout, plan = prepared.scenario, prepared.layout, Plan(prepared.scenario)
    letters, floor = plan.signed_exits, ~plan.walls
    routes = np.array([plan.routes.index(letter) for letter in letters])
    cells = cell_at(layout.width, *plan.sign_cells.T)
    room = bordered(np.minimum(run_lengths(floor), run_lengths(floor.T).T), 0).ravel()
    # Door states that share a field share its ways.
    fields, firsts, which = np.unique(layout.fields[:, routes].ravel(), True, True)
    found, steps = np.zeros((len(fields), len(cells)), _WAY), np.zeros(layout.empty.size + 1, _STEP)
    Worlds(prepared, 1).call(_walk_ways, fields, firsts // len(routes), cells, room, steps, found)
    ways = found[which.reshape(-1, len(routes))].swapaxes(1, 2).copy()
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
        seconds_a_cell=(ways["slowdown"] * scenario.step_seconds / paces.mean()).round(6),
        narrowest=ways["narrowest"] * scenario.cell_size,
        single_file=(room[ways["cells"][..., :-1]] * scenario.cell_size < _TWO_ABREAST).mean(
            axis=-1
        ),
        samples=ways["cells"].copy(),
        moves=ways["moves"].copy(),
    )


@kernel
def _walk_ways(
    worlds: Any,
    w: int,
    _: int,
    fields: Array,
    doors: Array,
    cells: Array,
    room: Array,
    steps: Array,
    found: Array,
) -> None:
    """From each of the `cells` down each of the `fields`, in its state of the `doors`."""
    layout = read_world(worlds, w, w)[1].layout
    for k in range(len(fields)):
        for s in range(len(cells)):
            way, count, length, slowed = found[k, s], 0, 0.0, 0.0
            steps[0].cell, way.narrowest = cells[s], room[cells[s]]
            while _descend(layout, fields[k], doors[k], steps[count].cell, steps[count + 1]):
                count += 1
                cell, move = steps[count].cell, steps[count].move
                length += LENGTH[move]
                slowed += LENGTH[move] * floor_slowness(layout.features, cell, move)
                way.narrowest = room[cell] if room[cell] < way.narrowest else way.narrowest
            way.slowdown = (slowed + 1) / (length + 1)
            for n in range(_SAMPLES):
                step = steps[math.ceil(count * _SHARES[n])]
                way.cells[n], way.moves[n] = step.cell, step.move


@inline
def _descend(layout: Layout, field: Any, doors: int, cell: Any, step: Record) -> bool:
    """Write the steepest step from a cell. Returns whether there is one."""
    static, steepest = layout.static[field], 0.0
    step.cell, step.move = cell, STAY
    for move in range(1, len(layout.moves)):
        target = neighbour(layout, cell, move)
        slope = (static[cell] - static[target]) * PER_LENGTH[move]
        if allows(layout.legal_by_doors[doors, cell], move) and slope > steepest:
            step.cell, step.move, steepest = target, move, slope
    _by_link(layout.features.storeys, static, layout.features.door_states[doors], cell, step)
    return step.move != STAY


@optional
def _by_link(storeys: Storeys, static: Floats, shut: int, cell: Any, step: Record) -> None:
    for link in storeys.links[storeys.first_link[cell] : storeys.first_link[np.int64(cell) + 1]]:
        if static[link.target] < static[step.cell] and not shut & link.letters:
            step.cell, step.move = link.target, link.move
