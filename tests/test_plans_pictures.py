"""Thick walls and thin lines, robots' maps, and what a failed import says."""

import re

import numpy as np
import pytest
import shapely
from flats import ENTRANCE, ROOMS, flat, on_paper
from PIL import Image, ImageDraw

from pedgym.errors import ScenarioError
from pedgym.formats.plans import PlanError, import_plan
from pedgym.scenario.places import centres_in_metres
from pedgym.scenario.plan import Plan


def places(scenario, letters):
    return centres_in_metres(scenario, np.argwhere(Plan(scenario).cells_of(letters))[:, ::-1])


def distance(scenario, letters, point):
    return np.linalg.norm(places(scenario, letters) - point, axis=1).min()


@pytest.mark.parametrize(
    ("name", "scale", "angle", "style"),
    [
        ("a.png", 0.02, 0, {"panes": 1, "hollow": True}),
        ("a.png", 0.03, 23, {"panes": 2}),
        ("a.jpg", 0.025, 0, {"ink": 130, "tint": (240, 225, 200), "swing": False}),
        ("a.png", 0.04, 1.5, {"panes": 0}),
        ("a.png", 0.025, -8, {"glass": True, "hollow": True}),
    ],
)
def test_a_flat_keeps_its_rooms_and_walls_and_has_one_exit(tmp_path, name, scale, angle, style):
    flat(scale, angle, **style).save(tmp_path / name)
    scenario, reports = import_plan(tmp_path / name, scale=scale)
    assert scenario.rotation == pytest.approx(angle, abs=0.3)
    assert {"drawing", "window", "gap"} <= {report.kind for report in reports}
    assert Plan(scenario).exit_letters == "A"
    assert np.linalg.norm(places(scenario, "A") - on_paper(ENTRANCE, angle), axis=1).max() < 0.7
    assert max(distance(scenario, ".", on_paper(room, angle)) for room in ROOMS) < 0.3
    floor = shapely.points(places(scenario, "."))
    steps = shapely.shortest_line(*floor[shapely.STRtree(floor).query(floor, "dwithin", 0.41)])
    for ends in (((0, 3.5), (3.9, 3.5)), ((6.1, 3.5), (10, 3.5)), ((3.9, 2), (3.9, 4.9))):
        assert not shapely.LineString([on_paper(p, angle) for p in ends]).intersects(steps).any()


def test_windows_stay_shut_to_the_outside_unless_an_exit_lies_there(tmp_path):
    flat(0.03).save(path := tmp_path / "a.png")
    window = on_paper((1.7, -0.15))
    scenario, _ = import_plan(path, scale=0.03, exits=[window])
    assert len(places(scenario, "A")) == 3 and distance(scenario, "A", window) < 0.4
    scenario, _ = import_plan(path, scale=0.03, keep_outside=True)
    floor = shapely.points(places(scenario, "."))
    steps = shapely.shortest_line(*floor[shapely.STRtree(floor).query(floor, "dwithin", 0.41)])
    for left, right, is_open in ((0, 4, False), (4.5, 5.5, True), (6, 10, False)):
        face = shapely.LineString([on_paper((left, -0.3)), on_paper((right, -0.3))])
        assert face.buffer(0.01).intersects(steps).any() == is_open


def test_losing_most_of_the_floor_is_an_error_that_says_why(tmp_path):
    flat(0.03).save(path := tmp_path / "a.png")
    options = {"scale": 0.03, "min_wall": 0, "exits": [on_paper((5, 3))]}
    with pytest.raises(PlanError, match=r"(?s)most of its floor.*--min-wall.*cells.*Sealed floor"):
        import_plan(path, **options)
    with pytest.raises(ScenarioError, match=r"(?s)do not fit.*\d+ × \d+ cells.*Sealed floor"):
        import_plan(path, **options, allow_sealed=True, people=200)
    assert import_plan(path, **{**options, "min_wall": 0.09}, people=200).scenario.groups
    with pytest.raises(PlanError, match=r"no line in it is 0\.6 m thick"):
        import_plan(path, scale=0.03, min_wall=0.6)


@pytest.mark.parametrize("pen", [1, 4])
def test_thin_walls_stay_walls_beside_columns_and_solid_furniture(tmp_path, pen):
    draw = ImageDraw.Draw(image := Image.new("L", (420, 320), 255))
    draw.line([(200, 10), (10, 10), (10, 310), (410, 310), (410, 10), (260, 10)], 0, pen)
    for x in (80, 200, 320):
        draw.rectangle((x, 80, x + 20, 100), 0)
    draw.rectangle((60, 200, 360, 250), 0)
    image.save(tmp_path / "a.png")
    scenario, reports = import_plan(tmp_path / "a.png", scale=0.02)
    assert [report.kind for report in reports] == ["gap", "drawing"]
    assert "Every dark line" in reports[1].message and "--min-wall" in reports[1].message
    assert len(places(scenario, ".")) > 220


def office(folder, shapes, angle=0, pen=12):
    """12 × 8 m at 0.02 m a pixel, with a door in its right wall. Thin shapes are in metres."""
    draw = ImageDraw.Draw(image := Image.new("L", (700, 500), 255))
    draw.rectangle((50, 50, 650, 450), outline=0, width=pen)
    draw.rectangle((62, 62, 638, 438), outline=0)
    draw.rectangle((638, 220, 650, 280), outline=0)
    draw.rectangle((638, 221, 650, 279), 255)
    draw.arc((590, 220, 710, 340), 270, 360, 0)
    for shape in shapes:
        for line in shapely.get_parts(shapely.affinity.rotate(shape, angle)):
            draw.line([(x * 50, 500 - y * 50) for x, y in line.coords], 0)
    image.save(folder / "a.png")
    return folder / "a.png"


def outline(*corners):
    return shapely.box(*corners).exterior


@pytest.mark.parametrize(
    ("shape", "angle"),
    [
        (outline(7, 2.5, 7.16, 7.5), 0),
        (outline(7, 2.5, 7.08, 7.5), 0),
        (outline(7, 2.5, 7.4, 7.5), 0),
        (outline(7, 2.5, 7.2, 7.5), 35),
        (outline(7, 4.4, 7.16, 5.6), 0),
        (outline(7, 1.24, 7.16, 2.7), 0),  # a stub
        (shapely.MultiLineString([[(x, 3), (x, 7)] for x in (7, 7.2)]), 0),
    ],
)
@pytest.mark.parametrize("min_wall", [None, 0.08])
def test_a_wall_of_two_thin_lines_stays_and_a_table_does_not(tmp_path, shape, angle, min_wall):
    path = office(tmp_path, [shape, outline(2.5, 3, 4.5, 4), outline(2.5, 4.4, 3.7, 5.4)], angle)
    scenario, _ = import_plan(path, scale=0.02, min_wall=min_wall)
    floor = shapely.points(places(scenario, "."))
    steps = shapely.shortest_line(*floor[shapely.STRtree(floor).query(floor, "dwithin", 0.41)])
    assert not shapely.affinity.rotate(shape, angle).convex_hull.intersects(steps).any()
    assert shapely.box(2.2, 2.6, 4.6, 5.4).contains(floor).sum() >= 6 * 7


def test_min_wall_measures_a_hollow_wall_from_face_to_face(tmp_path):
    path = office(tmp_path, [outline(7, 2.5, 7.12, 7.5)], pen=1)
    kept, dropped = (import_plan(path, scale=0.02, min_wall=m).scenario for m in (0.1, 0.2))
    assert Plan(kept).exit_letters == Plan(dropped).exit_letters == "A"
    assert len(places(dropped, ".")) - len(places(kept, ".")) in range(12, 16)  # 5 m of cells


def test_gaps_that_become_exits_are_called_a_guess_and_the_advice_chooses_one(tmp_path):
    draw = ImageDraw.Draw(image := Image.new("L", (500, 400), 255))
    draw.rectangle((50, 50, 450, 350), outline=0, width=10)
    for gap in ((100, 45, 160, 65), (300, 45, 360, 65), (200, 335, 250, 355)):
        draw.rectangle(gap, 255)
    image.save(path := tmp_path / "a.png")
    scenario, (guess, *_) = import_plan(path, scale=0.02)
    assert re.search("guessed that all 3 gaps.* A at .* B at .* C at ", guess.message)
    assert len(guess.cells) == len(places(scenario, "ABC"))
    point = re.search(r"--exit ([\d.]+),([\d.]+),", guess.message).groups()
    chosen, reports = import_plan(path, scale=0.02, exits=[list(map(float, point))])
    assert Plan(chosen).exit_letters == "A" and not any("guess" in r.message for r in reports)
    assert np.allclose(places(chosen, "A"), places(scenario, "A"), atol=0.2)


def occupancy():
    """At 0.1 m a pixel: 4 × 2 m are free, but for an unseen corner. One side has no wall."""
    pixels = np.full((40, 60), 205, np.uint8)
    pixels[9:31, 9:50] = 0
    pixels[10:30, 10:50] = 254
    pixels[10:18, 10:18] = 205
    return pixels


SEEN = ("############", "###........#", "###........#", *["#..........#"] * 3, "############")


def ros(folder, pixels, image="a.pgm", origin="[-3, 5, 0]", more=""):
    Image.fromarray(pixels).save(folder / image.rpartition("/")[2])
    (folder / "a.yaml").write_text(f"image: {image}\nresolution: 0.1\norigin: {origin}\n{more}")
    return folder / "a.yaml"


@pytest.mark.parametrize(
    ("change", "keys"),
    [
        (lambda p: p, {}),
        (lambda p: p, {"more": "mode: trinary\nfree_thresh: 0.25", "image": "/robot/maps/a.png"}),
        (lambda p: 255 - p, {"more": "negate: 1"}),
        (lambda p: np.minimum(p, 230) // 2, {"more": "free_thresh: 0.57 # dim"}),
        (lambda p: np.choose(p // 127, [100, 255, 0]).astype(np.uint8), {"more": "mode: raw"}),
        (
            lambda p: np.dstack([np.where(p == 205, 254, p), 255 * (p != 205)]).astype(np.uint8),
            {"more": "mode: scale", "image": "a.png"},
        ),
    ],
)
def test_a_ros_map_has_its_scale_origin_and_thresholds(tmp_path, change, keys):
    scenario, _ = import_plan(ros(tmp_path, change(occupancy()), **keys))
    assert scenario.map == SEEN and scenario.origin == pytest.approx((-2.4, 5.6))


def test_a_ros_map_may_be_turned_or_given_by_its_picture(tmp_path):
    scenario, _ = import_plan(ros(tmp_path, occupancy(), origin="[-3, 5, 0.5]"))
    corner = complex(-3, 5) + complex(0.6, 0.6) * np.exp(0.5j)
    assert scenario.map == SEEN and scenario.rotation == pytest.approx(np.degrees(0.5), abs=0.1)
    assert scenario.origin == pytest.approx((corner.real, corner.imag), abs=0.05)
    assert import_plan(tmp_path / "a.pgm").scenario == scenario
    alone, (report,) = import_plan(tmp_path / "a.pgm", scale=0.1)
    assert alone.map == SEEN and alone.origin == (0.6, 0.6) and "unknown" in report.message


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("image: a.pgm\norigin: [0, 0, 0]", "resolution: Field required"),
        ("image: b.pgm\nresolution: 1\norigin: [0, 0, 0]", "b.pgm: there is no such file"),
        ("image: a.pgm\nresolution: 1\norigin: [0, .nan, 0]", "origin"),
        ("image: [", "damaged"),
        ("- 1", "no keys"),
    ],
)
def test_a_bad_ros_map_is_refused(tmp_path, text, cause):
    (path := ros(tmp_path, occupancy())).write_text(text)
    with pytest.raises(PlanError, match=cause):
        import_plan(path)
