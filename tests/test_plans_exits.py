"""Exits in doorways, and grids that follow a turned building."""

from functools import cache

import ezdxf
import numpy as np
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import ndimage
from shapely import LineString, affinity, box

from pedgym import Simulation
from pedgym.formats.plans import import_plan
from pedgym.scenario.places import centres_in_metres
from pedgym.scenario.plan import Plan

LEFT = 2.5  # of the door, in the wall below y = 0
STYLES = ("gap", "box", "four lines", "inner line", "long line", "deep box", "swing", "double")


def symbol(style, width, thickness):
    """The lines in which people draw a door."""
    right, turns = LEFT + width, np.linspace(0, np.pi / 2, 12)
    ring = box(LEFT, -thickness, right, 0).exterior.coords[:]

    def swing(x, reach):
        arc = np.column_stack([x + reach * np.cos(turns), abs(reach) * np.sin(turns)])
        return [[(x, 0), (x, abs(reach))], arc]

    return {
        "gap": [],
        "box": [ring],
        "four lines": [ring[k : k + 2] for k in range(4)],
        "inner line": [[(LEFT, 0), (right, 0)]],
        "long line": [[(LEFT - 0.9, -thickness / 2), (right + 0.6, -thickness / 2)]],
        "deep box": [box(LEFT - 0.2, -1, right + 0.2, 0.7).exterior.coords[:]],
        "swing": swing(LEFT, width),
        "double": swing(LEFT, width / 2) + swing(right, -width / 2),
    }[style]


def room(folder, style, angle=0, offset=(0, 0), width=1.2, thickness=0.2, **options):
    """7 × 5 m inside. Returns the import, and a function that moves a shape as the room was."""

    def moved(shape):
        return affinity.translate(affinity.rotate(shape, angle, (0, 0)), *offset)

    wall = box(0, 0, 7, 5).buffer(thickness, join_style="mitre") - box(0, 0, 7, 5)
    wall -= box(LEFT, -2, LEFT + width, 1)
    document = ezdxf.new(units=6)
    doors = [("exits", LineString(line)) for line in symbol(style, width, thickness)]
    for layer, line in [("walls", wall.exterior), *doors]:
        document.modelspace().add_lwpolyline(moved(line).coords, dxfattribs={"layer": layer})
    document.saveas(folder / "room.dxf")
    return import_plan(folder / "room.dxf", **options), moved


def places(scenario, letters):
    cells = np.argwhere(Plan(scenario).cells_of(letters))[:, ::-1]
    return shapely.points(centres_in_metres(scenario, cells))


def seconds(scenario):
    simulation, steps = Simulation(scenario), []
    for seed in range(12):
        simulation.reset(seed)
        steps.append(simulation.run().steps)
    return np.mean(steps) * scenario.step_seconds


@cache
def seconds_with_a_gap(folder, **door):
    return seconds(room(folder, "gap", people=80, **door)[0].scenario)


@settings(max_examples=30, deadline=None, derandomize=True, database=None)
@given(
    style=st.sampled_from(STYLES),
    angle=st.sampled_from([0, 7, 45, 90]) | st.floats(0, 360),
    offset=st.tuples(st.floats(-50, 50), st.floats(-50, 50)),
    width=st.sampled_from([0.8, 1.0, 1.2, 1.7]),
    thickness=st.sampled_from([0.02, 0.14, 0.3, 0.5]),
)
def test_a_door_is_the_same_however_it_is_drawn_and_lies(
    tmp_path_factory, style, angle, offset, width, thickness
):
    folder, door = tmp_path_factory.getbasetemp(), {"width": width, "thickness": thickness}
    (scenario, _), moved = room(folder, style, angle, offset, people=80, **door)
    cells = places(scenario, "A")
    assert (
        Plan(scenario).exit_letters == "A" and len(cells) == {0.8: 2, 1: 2, 1.2: 3, 1.7: 4}[width]
    )
    assert shapely.distance(moved(box(LEFT, -thickness, LEFT + width, 0)), cells).max() < 0.4
    assert seconds(scenario) == pytest.approx(seconds_with_a_gap(folder, **door), rel=0.15)


@pytest.mark.parametrize("angle", [7, 20, 38, 45, 213])
@pytest.mark.parametrize("style", ["gap", "box", "swing"])
def test_an_exit_in_a_slanted_doorway_keeps_its_cells(tmp_path, style, angle):
    (scenario, _), moved = room(tmp_path, style, angle, turn=False)
    cells = places(scenario, "A")
    assert (scenario.rotation, scenario.version, len(cells)) == (0, 1, 3)
    assert shapely.distance(moved(box(LEFT, -0.2, LEFT + 1.2, 0)), cells).max() < 0.45
    assert shapely.contains(moved(box(0, -0.2, 7, 5)), places(scenario, ".")).all()


@pytest.mark.parametrize("angle", [0, 25, -40])
def test_options_and_reports_stay_in_the_plans_coordinates(tmp_path, angle):
    (plain, _), moved = room(tmp_path, "gap", angle, (100, -30))

    def given_as(*points):
        return shapely.get_coordinates(moved(shapely.MultiPoint(points))).ravel()

    exits = [given_as((LEFT + 0.5, -0.1)), given_as((7, 3), (7, 1))]
    starts = [given_as((1, 4))]
    (scenario, reports), _ = room(tmp_path, "gap", angle, (100, -30), exits=exits, starts=starts)
    assert scenario.rotation == plain.rotation == pytest.approx(angle)
    reports = [report for report in reports if report.kind != "sealed"]  # within the wall
    assert [report.kind for report in reports] == ["exit"] + ["turned"] * bool(angle)
    x, y = given_as((LEFT + 0.6, -0.2))
    assert f"({x:.1f}, {y:.1f}) m, 1.20 m" in reports[0].message
    for letter, count, shape in (
        ("A", 3, LineString([(LEFT, -0.1), (LEFT + 1.2, -0.1)])),
        ("B", 5, LineString([(7, 1), (7, 3)])),
        ("a", 1, shapely.Point(1, 4)),
    ):
        cells = places(scenario, letter)
        assert len(cells) == count and shapely.distance(moved(shape), cells).max() < 0.41


def wkt(folder, area, *exits, **options):
    parts = [shapely.GeometryCollection(shapes) for shapes in ([area], exits)]
    (folder / "a.wkt").write_text(shapely.GeometryCollection(parts).wkt)
    return import_plan(folder / "a.wkt", **options)


def test_an_exit_in_an_inner_doorway_fills_it_and_an_area_beside_one_stays_an_area(tmp_path):
    area = box(0, 0, 12, 8) - (box(0, 4, 12, 4.3) - box(5, 3, 6.6, 5))
    scenario, (report,) = wkt(tmp_path, area, box(5.5, 4.1, 6, 4.2))
    assert len(places(scenario, "A")) == 4 and "given as 0.50 m" in report.message
    scenario, reports = wkt(tmp_path, area, box(2, 4.4, 10, 8))
    assert len(places(scenario, "A")) == 20 * 9 and not reports


@pytest.mark.parametrize("depth", [0, 0.15])
def test_an_exit_along_a_slanted_wall_has_a_cell_for_each_cell_of_its_length(tmp_path, depth):
    area = shapely.Polygon([(0, 0), (12, 0), (12, 4), (8, 7), (0, 7)])
    line = LineString([(11, 4.75), (9.4, 5.95)])
    scenario, _ = wkt(tmp_path, area, line.buffer(depth, cap_style="flat") if depth else line)
    cells = places(scenario, "A")
    assert len(cells) == 5 and shapely.distance(line, cells).max() < 0.45


@pytest.mark.parametrize(("turn", "count"), [(False, 1), (True, 0)])
def test_an_exit_that_is_slanted_on_the_grid_is_reported(tmp_path, turn, count):
    shapes = (affinity.rotate(s, 40, (0, 0)) for s in (HALL, LineString([(8, 2), (8, 3.2)])))
    reports = [
        report for report in wkt(tmp_path, *shapes, turn=turn).reports if report.kind == "exit"
    ]
    assert len(reports) == count
    assert all("slanted" in report.message and len(report.cells) == 3 for report in reports)


def test_a_plan_without_main_axes_or_with_a_slanted_corner_is_not_turned(tmp_path):
    for area in (shapely.Point(0, 0).buffer(6), box(0, 0, 9, 6) - shapely.Point(9, 6).buffer(3, 1)):
        assert wkt(tmp_path, area, box(1, 1, 2, 2)).scenario.rotation == 0


def test_dead_ends_that_the_grid_breaks_are_cut_off_and_not_sealed(tmp_path):
    aisles = [LineString([(2, y), (11, y + 1.7)]).buffer(0.23) for y in (1, 2.05, 3.1)]
    area, door = shapely.union_all([box(0, 0, 3, 5), *aisles]), box(0, 0, 0.4, 1.2)
    scenario, reports = wkt(tmp_path, area, door, turn=False)
    assert {report.kind for report in reports} == {"closed", "cut-off"}
    for report in reports:
        spots = shapely.points(centres_in_metres(scenario, report.cells))
        assert shapely.distance(shapely.MultiPolygon(aisles), spots).max() < 0.3
    slanted, turned = wkt(tmp_path, area, door).reports  # the grid follows the aisles
    assert "slanted" in slanted.message and turned.kind == "turned"


HALL = box(0, 0, 8, 6)


@settings(max_examples=40, deadline=None, derandomize=True, database=None)
@given(
    width=st.sampled_from([0.8, 1.0, 1.2, 1.7]),
    depths=st.sampled_from([(0, 0), (-0.2, 0.2), (-0.4, 0), (0, 0.4), (-0.9, 0.9), (0, 1.5)]),
    angle=st.sampled_from([0, 90, 180, 270, 20]),
    low=st.sampled_from([2, 2.4]),
    mark=st.sampled_from([7.9, 8, 8.2, 8.4]),
)
def test_an_exit_on_a_wall_is_the_same_as_a_doorway_in_it(
    tmp_path_factory, width, depths, angle, low, mark
):
    def convert(area, left, right):
        door = shapely.MultiPoint([(x, y) for x in (left, right) for y in (low, low + width)])
        shapes = (affinity.rotate(shape, angle, (0, 0)) for shape in (area, door.convex_hull))
        return wkt(tmp_path_factory.getbasetemp(), *shapes, people=120).scenario

    scenario = convert(HALL, 8 + depths[0], 8 + depths[1])
    plan, lanes = Plan(scenario), {0.8: 2, 1: 2, 1.2: 3, 1.7: 4}[width]
    beside = ndimage.binary_dilation(plan.cells_of("A")) & plan.cells_of(".")
    assert len(places(scenario, "A")) == beside.sum() == lanes
    assert len(places(scenario, ".")) == 20 * 15
    doorway = convert(HALL | box(8, low, 8.4, low + width), mark, mark)
    assert seconds(scenario) == pytest.approx(seconds(doorway), rel=0.08)


@pytest.mark.parametrize("style", ["inner line", "box", "swing", "double"])
@pytest.mark.parametrize("thickness", [0, 0.2, 0.6])
def test_a_door_drawn_over_an_unbroken_wall_opens_it(tmp_path, style, thickness):
    document, inside = ezdxf.new(units=6), box(0, 0, 8, 6)
    lines = [
        ("walls", inside.buffer(t, join_style="mitre").exterior.coords) for t in (0, thickness)
    ]
    for layer, line in lines + [("exits", line) for line in symbol(style, 1.2, thickness or 0.1)]:
        document.modelspace().add_lwpolyline(line, dxfattribs={"layer": layer})
    document.saveas(tmp_path / "a.dxf")
    scenario, _ = import_plan(tmp_path / "a.dxf")
    row = next(row for row in scenario.map if "A" in row)
    assert row.strip("#") == "AAA" and len(places(scenario, "A")) == 3


@pytest.mark.parametrize(
    ("rows", "x", "result"),
    [
        (["####", *["#..#"] * 3, "####"], 0.2, ("####", "#..#", "A..#", "A..#", "####")),
        (["a..", "a..", "a.."], 0, ("#a..", "Aa..", "#a..")),  # beyond its edge is wall
        (["..#..", "..#..", "....."], 0.8, None),
    ],
)
def test_an_exit_on_the_wall_of_a_text_grid(tmp_path, rows, x, result):
    (tmp_path / "a.txt").write_text("\n".join(rows))
    scenario, reports = import_plan(
        tmp_path / "a.txt", exits=[(x, 0.4, x, 0.8 if "a" in rows[0] else 1.2)]
    )
    if result:
        assert scenario.map == result and not reports
    else:  # an inner wall does not leak
        assert scenario.map == ("..A#.", "..A#.", ".....") and "inner wall" in reports[0].message


@pytest.mark.parametrize(("shape", "cells"), [(box(7.2, 2, 8, 3.2), 6), (box(4, 2, 4.4, 3.2), 3)])
def test_an_exit_that_stays_on_the_floor_is_reported(tmp_path, shape, cells):
    scenario, (report,) = wkt(tmp_path, HALL, shape)
    assert shape.contains(places(scenario, "A")).sum() == cells and "more sides" in report.message
