"""One plan for each floor: the same place is the same cell, and stairways join them."""

import json

import numpy as np
import pytest
from PIL import Image

import pedgym
from pedgym.formats.plans import PlanError, import_plan
from pedgym.scenario.places import turned
from support import command

HALL = [(0, 0), (12, 0), (12, 8), (0, 8)]
SET_BACK = [(5.13, 1.07), (12, 1.07), (12, 9.5), (5.13, 9.5)]
EXIT, STAIRWAY = (0, 3, 0, 4.2), (12, 2, 12, 3.2)


def wkt(folder, name, corners, angle=0, more=""):
    ring = ", ".join(f"{x:.6f} {y:.6f}" for x, y in turned([*corners, corners[0]], angle))
    (folder / f"{name}.wkt").write_text(f"POLYGON (({ring})) {more}")
    return folder / f"{name}.wkt"


def metres_of(scenario, floor, tiles):
    rows = np.array([list(row) for row in scenario.floors[floor].map])[::-1]
    cells = np.argwhere(np.isin(rows, list(tiles)))[:, ::-1]
    return turned((cells + 0.5) * scenario.cell_size, scenario.rotation) + scenario.origin


@pytest.mark.parametrize("angle", [0, 25])
def test_floors_of_different_outlines_lie_over_each_other(angle, tmp_path):
    plans = [wkt(tmp_path, "hall", HALL, angle), wkt(tmp_path, "top", SET_BACK, angle)]
    way_out, doorway = (turned(np.reshape(p, (2, 2)), angle).ravel() for p in (EXIT, STAIRWAY))
    scenario, reports = import_plan(plans, exits=[way_out], stairways=[doorway], people=30)
    assert [floor.name for floor in scenario.floors] == ["hall", "top"]
    assert [report.kind for report in reports] == ["turned"] * bool(angle)
    below, above = (turned(metres_of(scenario, k, "s"), -angle) for k in (0, 1))
    assert len(below) == 3 and below == pytest.approx(above)
    assert below.mean(axis=0) == pytest.approx((12.2, 2.6), abs=0.21)
    top = turned(metres_of(scenario, 1, "."), -angle)
    assert top.min(axis=0) == pytest.approx((5.33, 1.27), abs=0.21)
    assert top.max(axis=0) == pytest.approx((11.8, 9.3), abs=0.21)
    assert not len(metres_of(scenario, 1, "A"))
    result = pedgym.Simulation(scenario).run()
    assert result.exits == {"A": 30} and result.floor_seconds[1] > 0


def test_a_floor_has_the_cells_of_the_lowest_that_lie_within_it(tmp_path):
    for shift in (0.03, 0.115, 0.285, 0.37):  # at 0.2 the centres would lie on the wall
        left, bottom, top = 5 + shift, shift, 7.06 - shift / 3
        upper = wkt(tmp_path, "top", [(left, bottom), (12, bottom), (12, top), (left, top)])
        scenario, _ = import_plan([wkt(tmp_path, "hall", HALL), upper], stairways=[STAIRWAY])
        x, y = (below := metres_of(scenario, 0, ".")).T
        within = below[(x > left) & (y > bottom) & (y < top)]
        assert np.array_equal(metres_of(scenario, 1, "."), within)


def test_places_name_their_floors_and_letters_are_not_shared(tmp_path):
    plans = [wkt(tmp_path, name, HALL) for name in ("cellar", "ground", "top")]
    exits, starts = [(*EXIT, 1), (6, 8, 2)], [(1, 1, 3, 3), (8, 5, 10, 7, 2)]
    scenario, _ = import_plan(plans, exits=exits, starts=starts, stairways=[STAIRWAY], people=9)
    letters = ["".join(sorted(set("".join(floor.map)) - set("#."))) for floor in scenario.floors]
    assert letters == ["as", "Abs", "Bcds"] and scenario.groups[0].start == "abcd"


def test_windows_upstairs_are_no_exits_and_a_drawn_doorway_is_filled(tmp_path):
    pixels = np.zeros((120, 160), np.uint8)  # 0.05 m each
    pixels[6:-6, 6:-6] = pixels[48:72, :6] = pixels[48:72, -6:] = 255
    for name in "ab":
        Image.fromarray(np.pad(pixels, 20, constant_values=255)).save(tmp_path / f"{name}.png")
    scenario, reports = import_plan(
        [tmp_path / "a.png", tmp_path / "b.png"], scale=0.05, exits=[(1.1, 4)], stairways=[(8.9, 4)]
    )
    counts = [len(metres_of(scenario, floor, tile)) for floor in (0, 1) for tile in "As"]
    assert counts == [3, 3, 0, 3]
    (gap,) = (report for report in reports if report.kind == "gap")
    assert gap.message.startswith("Floor 1: The gap in the outer wall at (")
    assert (scenario.sheet.locate(gap.cells)[1] == 1).all()
    assert any("Floor 1: Stairway s takes the width" in report.message for report in reports)


def test_text_grids_keep_their_letters(tmp_path):
    (tmp_path / "0.txt").write_text("######\nS.s..#\n#....#\n######")
    (tmp_path / "1.txt").write_text("######\n#....#\n#....#\n######")
    scenario, _ = import_plan([tmp_path / "0.txt", tmp_path / "1.txt"], stairways=[(2, 0.6)])
    assert list(scenario.stairways) == ["t"] and scenario.floors[0].map[1] == "S.s..#"
    assert metres_of(scenario, 0, "t") == pytest.approx(metres_of(scenario, 1, "t"))


def test_a_floor_that_a_stairway_misses_is_reported(tmp_path):
    plans = [wkt(tmp_path, name, HALL) for name in "ab"] + [wkt(tmp_path, "c", SET_BACK)]
    scenario, reports = import_plan(plans, stairways=[STAIRWAY, (1, 0, 2.2, 0)])
    assert scenario.sheet.floors_with("t") == [0, 1]
    assert [*map(str, reports)] == [
        "Floor 2: The stairway at (1.6, 0.0) m is on no free floor, and is left out."
    ]


@pytest.mark.parametrize(
    ("shifts", "options", "words"),
    [
        ([0], {"stairways": [STAIRWAY]}, "one plan for each"),
        ([0, 0], {}, "--stairway"),
        ([0, 30], {"stairways": [STAIRWAY]}, "same coordinates"),
        ([0, 0], {"stairways": [STAIRWAY], "people": 5}, "no exit"),
        ([0, 0], {"stairways": [STAIRWAY], "exits": [(*EXIT, 2)]}, "0 to 1"),
        ([0, 0], {"stairways": [STAIRWAY], "exits": [(50, 50, 1)]}, r"1\.wkt: the exit at"),
    ],
)
def test_mistakes_are_named(shifts, options, words, tmp_path):
    plans = [wkt(tmp_path, str(k), np.add(HALL, shift)) for k, shift in enumerate(shifts)]
    with pytest.raises(PlanError, match=words):
        import_plan(plans, **options)


def test_the_command_sets_a_stairways_width(tmp_path):
    plans = [wkt(tmp_path, name, HALL).name for name in "ab"]
    options = (
        "--exit 0,3,0,4.2,1 --stairway 12,2,12,3.2 --set stairways.s.width=1.6 --json -o x.json"
    )
    found = json.loads(command("import", *plans, *options.split(), cwd=tmp_path).stdout)
    assert (found["floors"], found["stairways"], found["exits"]) == (2, "s", "A")
    assert found["floor_area"] == pytest.approx(2 * 96 + 9 * 0.16)
    assert pedgym.load_scenario(tmp_path / "x.json").stairways["s"].width == 1.6
