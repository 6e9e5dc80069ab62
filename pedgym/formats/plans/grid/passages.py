"""Finding a plan's doors and narrow passages, before any grid is laid over it.

Points close together along the walls are triangulated (Delaunay). The centres of the triangles'
circles then trace the middle of the free space, and each edge between two triangles is a *section*
across it, from wall to wall. A door is the narrowest section between two wider places, or on a
way round an obstacle. Lengths are in cells.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial import Delaunay

from pedgym.engine.state import Array, Floats
from pedgym.formats.plans.drawing import lengths

SPACING = 0.2  # of the points along a wall
CRACK = 0.38  # no section this short is a passage. Two points along one wall are never further.
WIDEST_DOOR = 13.0
_MERGED_WITHIN = 1 / 16
_CLOSABLE = 3.0  # the widest passage that is watched all along its length
_ROOM_MARGIN = 0.25  # by which a place must be wider than a section to make that a door
_HALL_RATIO = 1.25  # the same, as a factor, for a gap in an outer wall beyond WIDEST_DOOR


@dataclass(frozen=True)
class Passages:
    sections: Floats  # (n, 2, 2): the doors, and one for each cell of the narrow passages
    is_door: Array
    is_gap: Array  # by section: whether it is an opening in an outer wall
    is_neck: Array  # by section: whether it runs straight across, so that its length is a width
    lanes: Floats  # every section that could be among those, for walls that keep to one side
    passage: Array  # by section: a number that the sections of one narrow passage share
    space: Array  # by section: a number that all places with a way between them share
    points: Floats  # along the walls
    necks: Floats  # every section that runs straight across the floor, doors and gaps included
    centres: Floats  # by triangle, of its circle
    radii: Floats  # by triangle
    space_of: Array  # by triangle
    links: Floats  # every section across the floor
    pairs: Array  # by link: its two triangles
    cracks: Floats  # lines across whatever is under half a cell wide
    gaps: Floats  # lines across the openings in the outer walls


@dataclass(frozen=True)
class _Triangulation:
    centres: Floats  # by triangle, of its circle
    room: Floats  # by triangle: the circle's diameter
    pairs: Array  # by section: its two triangles
    sections: Floats
    width: Floats
    is_neck: Array  # whether the free space widens on both sides (a Gabriel edge)
    far: int  # a triangle that is outside everything

    def components(self, used: Array) -> Array:
        return components(self.pairs[used], len(self.room))


def components(pairs: Array, count: int) -> Array:
    graph = coo_array((np.ones(len(pairs), bool), tuple(pairs.T)), shape=(count, count))
    return connected_components(graph, directed=False)[1]


def one_per_square(points: Floats, side: float, *keys: Array) -> Array:
    """The index of the first point in each square of that side."""
    squares = np.column_stack([np.floor(points / side), *keys]).astype(np.int64)
    squares -= squares.min(axis=0, initial=0)
    numbers = np.ravel_multi_index(tuple(squares.T), squares.max(axis=0, initial=0) + 1)
    return np.unique(numbers, return_index=True)[1]


def wall_points(walls: Floats, pieces: Floats) -> Floats:
    points = np.concatenate([walls.reshape(-1, 2), pieces[:, 0]])  # the corners have priority
    return points[one_per_square(points, _MERGED_WITHIN)]


def find_passages(
    points: Floats, is_free: Callable[[Floats], Array], has_outside: bool
) -> Passages:
    mesh = _triangulate(points)
    width, pairs = mesh.width, mesh.pairs
    is_open = width > CRACK
    is_open[is_open] = is_free(mesh.sections[is_open].mean(axis=1))
    outside = _outside(mesh, is_open) & has_outside
    is_gap = is_open & (outside[pairs].sum(axis=1) == 1)
    is_open &= ~outside[pairs].any(axis=1)
    is_door, rooms = _doors(mesh, is_open)
    leads_on = _without_dead_ends(pairs, is_open, {*rooms, *pairs[is_gap].ravel().tolist()})
    is_door = (is_door | is_gap) & (width <= WIDEST_DOOR)
    is_narrow = leads_on & (width < _CLOSABLE)
    passage = mesh.components(is_narrow | is_gap)[pairs[:, 0]]
    narrow = np.flatnonzero(is_narrow & ~is_door)
    narrow = narrow[np.argsort(width[narrow], kind="stable")]
    narrow = narrow[one_per_square(mesh.sections[narrow].mean(axis=1), 1, passage[narrow])]
    chosen = np.concatenate([np.flatnonzero(is_door), narrow])
    is_link = is_open | is_gap
    space = mesh.components(is_link)
    return Passages(
        sections=mesh.sections[chosen],
        is_door=is_door[chosen],
        is_gap=is_gap[chosen],
        is_neck=mesh.is_neck[chosen],
        lanes=mesh.sections[is_door | is_narrow],
        passage=passage[chosen],
        space=space[pairs[chosen, 0]],
        points=points,
        necks=mesh.sections[is_gap | (is_open & mesh.is_neck & (width <= WIDEST_DOOR))],
        centres=mesh.centres,
        radii=mesh.room / 2,
        space_of=space,
        links=mesh.sections[is_link],
        pairs=pairs[is_link],
        cracks=mesh.sections[(width <= CRACK) | (is_door & (width < 0.49))],
        gaps=mesh.sections[is_gap],
    )


def _triangulate(points: Floats) -> _Triangulation:
    reach = 2 * np.ptp(points, axis=0).max() + 2 * WIDEST_DOOR
    frame = points.mean(axis=0) + reach * np.array([(-1, -1), (1, -1), (1, 1), (-1, 1)])
    points = np.concatenate([frame, points])
    # Drawings are full of points on one circle or line, on which Qhull is very slow.
    shaken = points + np.random.default_rng(0).uniform(-1e-3, 1e-3, points.shape)
    mesh = Delaunay(shaken)
    a, b, c = (shaken[mesh.simplices[:, k]] @ (1, 1j) for k in range(3))
    b, c = b - a, c - a
    to_centre = (b * abs(c) ** 2 - c * abs(b) ** 2) / (2j * (b * c.conj()).imag + 1e-300)
    centres = np.column_stack([(a + to_centre).real, (a + to_centre).imag])
    triangle, corner = np.nonzero(mesh.neighbors > np.arange(len(a))[:, None])
    pairs = np.column_stack([triangle, mesh.neighbors[triangle, corner]])
    ends = mesh.simplices[triangle[:, None], (corner[:, None] + (1, 2)) % 3]
    towards = centres[pairs] - shaken[ends].mean(axis=1)[:, None]
    return _Triangulation(
        centres=centres,
        room=2 * abs(to_centre),
        pairs=pairs,
        sections=points[ends],
        width=lengths(points[ends]),
        is_neck=((towards[:, 0] * towards[:, 1]).sum(axis=1) <= 0)
        & (ends >= len(frame)).all(axis=1),
        far=int(mesh.vertex_to_simplex[0]),
    )


def _outside(mesh: _Triangulation, is_open: Array) -> Array:
    """The triangles that can be reached from afar without passing anything like a door."""
    basin = mesh.components(is_open & ~mesh.is_neck)
    widest = np.zeros(len(basin))
    np.maximum.at(widest, basin, mesh.room)
    leads_to_hall = widest[basin[mesh.pairs]].min(axis=1) > _HALL_RATIO * mesh.width
    is_door = mesh.is_neck & ((mesh.width <= WIDEST_DOOR) | leads_to_hall)
    part = mesh.components(is_open & ~is_door)
    return part == part[mesh.far]


def _doors(mesh: _Triangulation, is_open: Array) -> tuple[Array, set[int]]:
    """Join the triangles, widest section first. Returns the doors, and the rooms' widest places."""
    room = mesh.room.tolist()
    widest = list(range(len(room)))  # a union-find whose roots are the widest triangles

    def root(triangle: int) -> int:
        while widest[triangle] != triangle:
            widest[triangle] = widest[widest[triangle]]
            triangle = widest[triangle]
        return triangle

    least = np.where(mesh.is_neck, mesh.width, mesh.room[mesh.pairs].min(axis=1))
    order = np.flatnonzero(is_open)
    order = order[np.argsort(-least[order], kind="stable")]
    is_door, rooms = np.zeros(len(is_open), bool), set()
    for section, (a, b), width in zip(
        order.tolist(), mesh.pairs[order].tolist(), least[order].tolist(), strict=True
    ):
        small, large = sorted((root(a), root(b)), key=room.__getitem__)
        if small == large or room[small] > max(width + _ROOM_MARGIN, 1):
            is_door[section] = True
            rooms |= {small, large}
        widest[small] = large
    return is_door, rooms


def _without_dead_ends(pairs: Array, is_open: Array, kept: set[int]) -> Array:
    """The open sections that lie on a loop, or on a way between two of the kept triangles."""
    sections = np.flatnonzero(is_open)
    counts = np.bincount(pairs[sections].ravel(), minlength=pairs.max() + 1)
    # The sum of a triangle's sections is its last one, once the others are taken off.
    sums = np.bincount(pairs[sections].ravel(), sections.repeat(2), len(counts)).astype(np.int64)
    degree, last, both = counts.tolist(), sums.tolist(), pairs.sum(axis=1).tolist()
    leads_on = is_open.copy()
    for triangle in np.flatnonzero(counts == 1).tolist():
        while degree[triangle] == 1 and triangle not in kept:
            section = last[triangle]
            leads_on[section], degree[triangle] = False, 0
            triangle = both[section] - triangle
            degree[triangle] -= 1
            last[triangle] -= section
    return leads_on
