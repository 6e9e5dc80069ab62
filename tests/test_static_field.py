import itertools
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.sparse.csgraph import dijkstra

import pedgym
from pedgym.scenario.arrays.fields import distance_to_exits
from support import STEPS, maps, scenario, square_room


def field(rows, exits="A", **fields):
    return distance_to_exits(pedgym.load_scenario(scenario(rows, **fields)), exits)


def exact_field(rows):
    """Dijkstra on the graph of all cell centres and wall corners that see each other."""
    walls = np.pad(np.array([list(row) for row in rows]) == "#", 1, constant_values=True)
    centres = np.argwhere(~walls)
    corners = [
        (y + dy * (0.5 - 1e-6), x + dx * (0.5 - 1e-6))
        for (y, x), dy, dx in itertools.product(centres, (-1, 1), (-1, 1))
        if walls[y + dy, x + dx] and not walls[y + dy, x] and not walls[y, x + dx]
    ]
    points = np.concatenate([centres, np.reshape(corners, (-1, 2))])
    start, way = points[:, None, None], (points[None] - points[:, None])[:, :, None]
    boxes = np.argwhere(walls)
    way = np.where(way == 0, 1e-30, way)
    near, far = (boxes - 0.5 - start) / way, (boxes + 0.5 - start) / way
    enters, leaves = (
        np.minimum(near, far).max(-1).clip(0),
        np.maximum(near, far).min(-1).clip(None, 1),
    )
    sees = ~(enters <= leaves + 1e-12).any(-1)
    lengths = np.linalg.norm(way[:, :, 0], axis=-1) * sees
    exits = [k for k, (y, x) in enumerate(centres) if rows[y - 1][x - 1] == "A"]
    distance = np.full(walls.shape, np.inf)
    distance[~walls] = dijkstra(lengths, indices=exits, min_only=True)[: len(centres)]
    return distance[1:-1, 1:-1]


@pytest.mark.parametrize("door", [1, 2, 7])
def test_in_an_empty_room_it_is_the_straight_line(door):
    rows = square_room(61, door)
    y, x = np.mgrid[1:62, 1:62]
    straight = np.min([np.hypot(x - k, y) for k, tile in enumerate(rows[0]) if tile == "A"], axis=0)
    excess = field(rows)[1:-1, 1:-1] - straight
    assert -1e-9 < excess.min() <= excess.max() < 0.25


def test_it_bends_round_the_corners_of_a_wall():
    # From (0, 2) to the corner (2.5, 1.5), up the wall's end to (2.5, 0.5), and on to (0, 0).
    assert field("A... ###. ....")[2, 0] == pytest.approx(2 * math.hypot(2.5, 0.5) + 1)


def test_it_does_not_squeeze_between_walls_that_touch_at_a_corner():
    assert field("A# #.")[1, 1] == np.inf


def test_it_crosses_the_seam_of_a_wrapping_map():
    rows = ["A......"] + ["......."] * 6
    assert field(rows, wrap="x")[4, 5] == pytest.approx(math.hypot(2, 4))
    assert field(rows, wrap="xy")[4, 5] == pytest.approx(math.hypot(2, 3))


@given(maps(exits="AA", longest=12))
def test_it_is_the_shortest_walk_on_random_maps(rows):
    found, exact = field(rows), exact_field(rows)
    reachable = np.isfinite(exact)
    assert (np.isfinite(found) == reachable).all()
    excess = found[reachable] - exact[reachable]
    # It is always the length of a real walk. One through a slit between walls can be missed.
    assert excess.min() > -1e-4
    assert excess.max() < 0.5
    assert excess.mean() < 0.02


@given(maps(exits="AA", longest=25), st.sampled_from(["none", "x", "y", "xy"]))
def test_some_straight_move_always_lowers_it(rows, wrap):
    distance = field(rows, wrap=wrap)
    height, width = distance.shape
    for y, x in np.argwhere(np.isfinite(distance) & (distance > 0)):
        around = [
            (
                (y + dy) % height if "y" in wrap else y + dy,
                (x + dx) % width if "x" in wrap else x + dx,
            )
            for dx, dy in STEPS[1:5]
        ]
        lowest = min(distance[v, u] for v, u in around if 0 <= v < height and 0 <= u < width)
        assert distance[y, x] - 1.25 < lowest < distance[y, x]
