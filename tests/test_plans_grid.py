"""The gridding, against shapely's word on the plan."""

import numpy as np
import pytest
import shapely
from hypothesis import given, reject, settings
from hypothesis import strategies as st
from PIL import Image, ImageDraw
from scipy import ndimage
from shapely import LineString, affinity, box

from pedgym import Simulation
from pedgym.engine.grid import legal_moves
from pedgym.engine.moves import BIT, DX, DY
from pedgym.formats.plans import PlanError, import_plan
from pedgym.scenario.plan import Plan

CELL = 0.4


@pytest.fixture(scope="module")
def convert(tmp_path_factory):
    path = tmp_path_factory.mktemp("plans") / "plan.wkt"

    def convert(*shapes, **options):
        path.write_text(shapely.to_wkt(shapely.GeometryCollection(shapes), rounding_precision=-1))
        return import_plan(path, **options)

    return convert


def metres(scenario, cells):
    x, y = (np.asarray(cells) * (1, -1) + (0.5, scenario.height - 0.5)).T
    places = (x + 1j * y).T * scenario.cell_size * np.exp(1j * np.radians(scenario.rotation))
    return np.stack([places.real, places.imag], axis=-1) + scenario.origin


def centres(scenario, letters=None):
    plan = Plan(scenario)
    mask = plan.cells_of(letters) if letters else ~plan.walls
    return metres(scenario, np.argwhere(mask)[:, ::-1])


def ways(scenario):
    """The line of every move that the engine allows under `moore`."""
    legal = legal_moves(Plan(scenario).walls, 9, False, False)
    found = []
    for move in range(1, 9):
        cells = np.argwhere(legal & BIT[move])[:, ::-1]
        found.append(np.stack([cells, cells + np.array([DX[move], DY[move]])], axis=1))
    return shapely.linestrings(metres(scenario, np.concatenate(found)))


def lanes(scenario, door):
    """How many moves along the grid's axes cross the line, in one direction."""
    lines = ways(scenario)
    straight = lines[shapely.length(lines) < 1.1 * scenario.cell_size]
    return shapely.intersects(straight, door).sum() // 2


def of_kind(reports, kind):
    return [report for report in reports if report.kind == kind]


def two_rooms(*doors, thickness=0.1):
    """12 × 8 m, with a wall at y = 4 and doors given as (left, width)."""
    wall = box(0, 4, 12, 4 + thickness)
    return box(0, 0, 12, 8) - (wall - shapely.union_all([box(x, 3, x + w, 5) for x, w in doors]))


# Round numbers put walls through centres, where rounding errors would show.
coordinate = st.floats(0, 8) | st.integers(0, 40).map(lambda k: k / 5)
point = st.tuples(coordinate, coordinate)
stroke = st.tuples(point, point).filter(lambda ends: np.ptp(ends, axis=0).max() > 0.01)


@settings(max_examples=60, deadline=None, derandomize=True, database=None)
@given(
    walls=st.lists(st.tuples(stroke, st.sampled_from([0, 1e-4, 0.03, 0.3])), max_size=8),
    posts=st.lists(point, max_size=25),
    angle=st.sampled_from([0, 45]) | st.floats(0, 90),
    away=st.sampled_from([0, -1234.567, 5_600_000]),
    turn=st.booleans(),
)
def test_no_move_passes_a_wall(convert, walls, posts, angle, away, turn):
    def moved(shape):
        return affinity.translate(affinity.rotate(shape, angle, (0, 0)), away, away)

    solids = [moved(LineString(ends).buffer(half, 1)) for ends, half in walls if half]
    solids += [moved(shapely.Point(at).buffer(0.04, 1)) for at in posts]
    lines = [moved(LineString(ends)) for ends, half in walls if not half]
    area = moved(box(-1, -1, 9, 9)) - shapely.union_all(solids)
    moves = ways(convert(area, *lines, turn=turn, allow_sealed=True).scenario)
    shapely.prepare(area)
    assert len(moves) > 100
    assert shapely.contains_properly(area, moves).all()
    assert not shapely.intersects(shapely.MultiLineString(lines), moves).any()


@settings(max_examples=25, deadline=None, derandomize=True, database=None)
@given(st.lists(stroke, min_size=1, max_size=6), st.sampled_from([0.03, 0.05, 0.13]), st.booleans())
def test_no_move_touches_a_dark_pixel(tmp_path_factory, strokes, scale, keep_outside):
    image = Image.new("L", (round(9 / scale),) * 2, 255)
    draw = ImageDraw.Draw(image)
    draw.line([(x / scale, y / scale) for x, y in [(3, 0), (0, 0), (0, 8), (8, 8), (8, 0), (4, 0)]])
    for ends in strokes:
        draw.line([(x / scale, y / scale) for x, y in ends], fill=0)
    path = tmp_path_factory.getbasetemp() / "lines.png"
    image.save(path)
    y, x = np.nonzero(np.asarray(image)[::-1] == 0)
    try:
        moves = ways(import_plan(path, scale=scale, keep_outside=keep_outside).scenario)
    except PlanError:
        reject()
    dark = shapely.STRtree(box(x * scale, y * scale, (x + 1) * scale, (y + 1) * scale))
    assert len(moves) > 0
    assert dark.query(moves, "intersects").size == 0


@settings(max_examples=40, deadline=None, derandomize=True, database=None)
@given(st.floats(1, 6), st.floats(0.3, 4), st.sampled_from([0.001, 0.1, 0.45, 1]), st.booleans())
def test_a_door_keeps_its_width_to_the_nearest_cell(convert, left, width, thickness, turned):
    def turn(shape):
        return affinity.rotate(shape, 90 * turned, (0, 0))

    scenario, reports = convert(turn(two_rooms((left, width), thickness=thickness)))
    across = [LineString([(0, y), (12, y)]) for y in np.arange(3.013, 6, 0.2)]
    narrowest = min(lanes(scenario, turn(line)) for line in across)
    assert abs(narrowest - width / CELL) <= 0.53
    assert not reports


@settings(max_examples=30, deadline=None, derandomize=True, database=None)
@given(
    st.lists(st.tuples(st.floats(0, 1), st.floats(0.17, 0.7)), min_size=3, max_size=3),
    st.floats(0, 90),
)
def test_exactly_the_closed_doors_are_reported(convert, gaps, angle):
    def turn(shape):
        return affinity.rotate(shape, angle, (0, 0))

    doors = [(1 + 3 * k + shift, width) for k, (shift, width) in enumerate(gaps)]
    scenario, reports = convert(turn(two_rooms(*doors, (10, 1.5))), turn=False)
    reported = [shapely.MultiPoint(metres(scenario, r.cells)) for r in of_kind(reports, "closed")]
    floor = ~Plan(scenario).walls
    every = metres(scenario, np.argwhere(np.ones_like(floor))[:, ::-1])
    x, y = (every @ (1, 1j) * np.exp(-1j * np.radians(angle))).view(float).reshape(-1, 2).T
    closed = 0
    for left, width in doors:
        near = floor & (np.hypot(x - left - width / 2, y - 4) < 1.1).reshape(floor.shape)
        piece = ndimage.label(near)[0].ravel()
        is_open = bool(set(piece[y < 3.4]) & set(piece[y > 4.7]) - {0})
        middle = turn(shapely.Point(left + width / 2, 4))
        assert any(place.distance(middle) < 0.6 for place in reported) != is_open
        closed += not is_open
    assert len(reported) == closed


def test_doors_that_no_offset_suits_at_once_are_right_or_reported(convert):
    doors = [(1, 0.7), (3.1, 0.7), (5.2, 0.7), (7.3, 0.7), (9.07, 0.9)]
    scenario, reports = convert(two_rooms(*doors))
    counts = [lanes(scenario, LineString([(x, 4.05), (x + w, 4.05)])) for x, w in doors]
    assert sorted(counts) == [1, 2, 2, 2, 2]
    (report,) = reports
    assert report.kind == "narrowed"
    assert "0.70 m wide in the plan, and 0.40 m on the grid" in report.message
    assert abs(metres(scenario, report.cells)[0, 0] - doors[counts.index(1)][0] - 0.35) < 0.3


@pytest.mark.parametrize("at", [(2.1, 2.1), (2.1, 1.9)])
def test_a_post_that_cuts_only_a_diagonal_takes_one_cell_at_most(convert, at):
    area = box(0, 0, 8, 8) - shapely.Point(at).buffer(0.02)
    scenario, _ = convert(area)
    assert shapely.contains_properly(area, ways(scenario)).all()
    assert len(centres(scenario)) >= 20 * 20 - 1  # none, if a shift of the grid avoids it


def test_thin_walls_spare_a_narrow_corridor(convert):
    fences = [LineString([(2, y), (10, y)]) for y in (3.15, 3.65)]
    scenario, reports = convert(box(0, 0, 12, 8), *fences)
    assert not reports
    for x in np.arange(2.5, 10):
        assert lanes(scenario, LineString([(x + 0.013, 3.15), (x + 0.013, 3.65)])) == 1


def test_a_room_behind_a_slit_is_reported_and_walled(convert):
    scenario, reports = convert(two_rooms((5, 0.18)), exits=[(0, 0, 1, 0)])
    assert [report.kind for report in reports] == ["cut-off", "closed"]
    assert "(5.1, 4." in reports[1].message and "0.18 m wide" in reports[1].message
    assert centres(scenario)[:, 1].max() < 4 < metres(scenario, reports[0].cells)[:, 1].min()


def test_a_sealed_inside_becomes_wall(convert):
    scenario, (report,) = convert(box(0, 0, 12, 8), box(2, 2, 6, 6).exterior)
    assert report.kind == "sealed"
    assert not shapely.contains_xy(box(2, 2, 6, 6), *centres(scenario).T).any()
    assert len(centres(scenario)) == (12 * 8 - 4 * 4) / 0.16 // 1


def test_the_exit_decides_which_piece_is_kept(convert):
    scenario, _ = convert(box(0, 0, 12, 8), box(2, 2, 6, 6).exterior, exits=[(4, 4)])
    assert shapely.contains_xy(box(2, 2, 6, 6), *centres(scenario).T).all()


@pytest.mark.parametrize("gap", [0.8, 2, 7.2])
@pytest.mark.parametrize("angle", [0, 30])
def test_a_gap_in_the_outer_wall_is_an_exit_and_nobody_starts_outside(convert, gap, angle):
    corners = [(2 + gap, 0), (16, 0), (16, 6), (12, 6), (12, 14), (0, 14), (0, 0), (2, 0)]
    wall = affinity.rotate(LineString(corners), angle, (0, 0))
    scenario, reports = convert(wall, people=300)
    house = shapely.Polygon(wall)
    assert shapely.contains_xy(house, *centres(scenario, ".").T).all()
    assert len(centres(scenario, ".")) * 0.16 > 0.97 * house.area
    assert len(of_kind(reports, "gap")) == 1
    if not angle:
        assert len(centres(scenario, "A")) == round(gap / CELL)
    assert Simulation(scenario).run().evacuated == 300


def test_the_strip_between_a_house_and_its_scale_bar_is_no_room(convert):
    wall = LineString([(3, 0), (12, 0), (12, 8), (0, 8), (0, 0), (2, 0)])
    scenario, _ = convert(wall, LineString([(6, -1.6), (11, -1.6)]))
    assert Plan(scenario).exit_letters == "A"
    assert centres(scenario, ".")[:, 1].min() > 0


def test_a_gap_is_shut_when_the_exit_is_elsewhere(convert):
    walls = [[(3, 0), (8, 0), (8, 6), (3, 6)], [(2, 6), (0, 6), (0, 0), (2, 0)]]
    scenario, (report,) = convert(*map(LineString, walls), exits=[(2, 6, 3, 6)])
    assert "shut" in report.message and abs(metres(scenario, report.cells)[:, 1]).max() < CELL
    assert Plan(scenario).exit_letters == "A"
    assert centres(scenario, "A")[:, 1].min() > 5.5 and centres(scenario)[:, 1].min() > 0


def test_the_outside_can_be_kept(convert):
    wall = LineString([(3, 0), (8, 0), (8, 6), (0, 6), (0, 0), (2, 0)])
    options = {"exits": [(12, 0, 12, 2)], "starts": [(1, 1, 7, 5)], "people": 20}
    scenario, _ = convert(wall, keep_outside=True, **options)
    assert Simulation(scenario).run().evacuated == 20
    with pytest.raises(PlanError, match="on no free floor"):
        convert(wall, **options)


def test_world_coordinates_are_kept(convert):
    scenario, _ = convert(
        box(-100, 50, -96, 52), exits=[(-96, 50, -96, 50.8)], starts=[(-99.9, 51.9)]
    )
    assert scenario.origin == (-100.4, 49.6)
    assert scenario.map == (
        "#############",
        "#a.........##",
        "#..........##",
        "#..........##",
        "#..........A#",
        "#..........A#",
        "#############",
    )


def test_the_cell_size_follows_the_changes(convert):
    changes = {"cell_size": 0.5, "rule.k_s": 7, "groups.0.count": 3}
    scenario, _ = convert(box(0, 0, 4, 2), exits=[(0, 1)], people=1, changes=changes)
    assert (scenario.width, scenario.height) == (11, 6)
    assert (scenario.rule.k_s, scenario.groups[0].count) == (7, 3)


def test_an_exit_wider_than_its_door_does_not_widen_the_door(convert):
    scenario, _ = convert(box(0, 0, 8, 4) | box(3.1, -0.4, 4.3, 0), exits=[(2, -0.4, 6, 0)])
    assert len(centres(scenario, "A")) == 3
