"""Resizing, other cells, letters, and the picture on the map. None of it needs pygame."""

import hashlib
import json
import os
import shutil
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from PIL import Image

from editor_drawing import document, drag, fill_in, tools_on
from pedgym.editor.jobs.findings import check, grouped
from pedgym.editor.model import forms, resizing
from pedgym.editor.model.autosave import Autosave, leftovers
from pedgym.editor.model.backdrop import Backdrop
from pedgym.editor.model.open_file import OpenFile
from pedgym.editor.model.templates import TEMPLATES
from pedgym.editor.model.tools import Tools
from pedgym.scenario import bundled_names, find_problems
from pedgym.scenario.boxes import Box
from pedgym.scenario.plan import Plan
from support import ROOT


def messages(of):
    return [finding.message for finding in [*check(of)][-1].findings]


def test_a_corridor_grows_with_its_walls():
    tools = tools_on(["####", "a...", "####"], wrap="x")
    tools.press_edge((0, 0), "right")
    tools.drag((3, 0))
    tools.release()
    assert tools.file.document.to_dict()["map"] == ["#######", "a......", "#######"]


def test_a_room_shrinks_with_its_wall_and_its_exits():
    rows = ["#####BB##", "#.......#", "#.......A", "#########"]
    tools = tools_on(rows, groups=[{"positions": [[1, 1], [4, 1], [6, 2]]}])
    tools.reframe(Box(0, 0, 6, 4), None)
    shrunk = tools.file.document.to_dict()
    assert shrunk["map"] == ["###BB#", "#....#", "#....A", "######"]
    assert shrunk["groups"] == [{"positions": [[1, 1], [2, 1], [4, 2]]}]


@given(st.sampled_from(TEMPLATES[2:]), *[st.integers(-3, 6)] * 4)
def test_moving_any_sides_leaves_a_sound_building(template, left, top, right, bottom):
    before = template.build(32, 22)
    tools = Tools(OpenFile(before))
    tools.reframe(Box(-left, -top, 32 + left + right, 22 + top + bottom), None)
    after = tools.file.document
    assert after.tiles.shape == (22 + top + bottom, 32 + left + right)
    assert messages(after) == []
    for letter in before.exits:
        assert (after.tiles == ord(letter)).sum() == (before.tiles == ord(letter)).sum()


def test_cropping_a_wall_away_is_a_finding():
    tools = Tools(OpenFile(TEMPLATES[3].build(32, 22)))
    tools.reframe(Box(0, 0, 28, 22))
    assert ["gap at [27, 1]" in message for message in messages(tools.file.document)] == [True]


def test_no_bundled_scenario_has_a_finding():
    assert {
        name: found for name in bundled_names() if (found := messages(OpenFile.open(name).document))
    } == {}


def test_like_findings_are_folded():
    rows = ["A.#.#..#.#q", "..#.#..#.#q"]
    report = [*check(document(rows, groups=[{"count": 1}]))][-1]
    assert [len(alike) for alike in grouped(report.findings)] == [4, 1]


@pytest.mark.parametrize("size", [0.2, 0.3, 0.5, 0.6])
@pytest.mark.parametrize("name", ["office", "room", "hall"])
def test_other_cells_keep_the_building_and_its_people(name, size):
    before = OpenFile.open(name).document
    after = resizing.rescale(before.with_settings({"cell_size": size}), 0.4)
    assert np.multiply(after.tiles.shape, size) == pytest.approx(
        np.multiply(before.tiles.shape, 0.4), abs=size / 2 + 1e-9
    )
    plans = [Plan(each.scenario) for each in (before, after)]
    assert after.letters == before.letters
    assert not any(
        "sealed" in p.message or "no way" in p.message for p in find_problems(plans[1].scenario)
    )
    assert not any("gap" in message for message in messages(after))
    heads = [sum(map(plan.count, plan.scenario.groups)) for plan in plans]
    assert heads[1] == pytest.approx(heads[0], rel=0.1)


def test_halving_the_cells_is_exact_and_doubling_them_keeps_everyone():
    start = document(["#A##", "#..#", "#..#", "####"], groups=[{"positions": [[1, 1], [2, 1]]}])
    fine = resizing.rescale(start.with_settings({"cell_size": 0.2}), 0.4)
    assert np.array_equal(fine.tiles, start.tiles.repeat(2, 0).repeat(2, 1))
    fine = fine.with_settings({"groups.0.positions": [[2, 2], [3, 2], [2, 3]]})
    back = resizing.rescale(fine.with_settings({"cell_size": 0.4}), 0.2)
    assert np.array_equal(back.tiles, start.tiles)
    assert len(back.people) == 3 and find_problems(back.scenario) == []


def test_a_rule_gets_its_parameters_back():
    file = OpenFile(document(rule={"name": "kirchner", "k_s": 7}))
    file.record(file.with_rule("calibrated").with_settings({"rule.k_q": 2}), "rule")
    file.record(file.with_rule("kirchner"), "rule")
    assert file.document.fields["rule"] == {"name": "kirchner", "k_s": 7}
    assert file.with_rule("calibrated").fields["rule"] == {"name": "calibrated", "k_q": 2}


def test_a_separate_exit_gets_the_next_letter_unless_one_was_chosen():
    tools = tools_on(["#A########"])
    assert drag(tools, (3, 0), (2, 0), material="exit")["map"] == ["#AAA######"]
    assert drag(tools, (5, 0))["map"] == ["#AAA#B####"]
    tools.step_letter("exit", -2)
    assert drag(tools, (8, 0))["map"] == ["#AAA#B##A#"]


def test_a_density_is_in_people_per_square_metre():
    start = document(["A" + "." * 100], groups=[{}], cell_size=0.5)  # 25 m²
    typed, _ = fill_in(start, [("groups.0.density", "2")])
    assert Plan(typed.scenario).count(typed.model.groups[0]) == 50
    assert "0 to 4" in str(fill_in(start, [("groups.0.density", "4.1")])[1].errors)


def test_every_row_of_the_world_and_a_group_has_plain_words():
    start = document(groups=[{}])
    rows = [*forms.world_rows(start), *forms.group_rows(start, 0)]
    assert {row.name for row in rows if row.label.lower() == row.name.replace("_", " ")} == {
        "name",
        "description",
        "friction",
        "time_gap",
        "cell_size",
    }


def test_evacuation_templates_use_the_fitted_rule():
    rules = [template.build(9, 9).model.rule.name for template in TEMPLATES]
    assert rules == ["calibrated"] * 4 + ["fang"]


@pytest.fixture
def pictured(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_STATE_HOME", str(tmp_path / "state"))
    (tmp_path / "job").mkdir()
    Image.new("RGB", (40, 20)).save(tmp_path / "job" / "plan.png")
    backdrop = Backdrop(tmp_path / "job" / "plan.png", 0.4, 0.0, 1.6, 0.8)
    return OpenFile(replace(document(), backdrop=backdrop), is_unsaved=True)


def test_the_picture_travels_with_the_file_and_the_autosave(pictured, tmp_path):
    autosave = Autosave(tmp_path / "state")
    autosave.keep(pictured)
    autosave.close()
    assert leftovers(tmp_path / "state")[0].recover().document == pictured.document
    pictured.save(tmp_path / "job" / "flat.json")
    shutil.move(tmp_path / "job", tmp_path / "moved")
    file = OpenFile.open(tmp_path / "moved" / "flat.json")
    assert file.document.backdrop == replace(
        pictured.document.backdrop, path=tmp_path / "moved" / "plan.png"
    )
    file.record(replace(file.document, backdrop=None), "picture")
    file.save(file.path)
    assert OpenFile.open(file.path).document.backdrop is None


def test_a_stored_picture_file_of_version_2_opens():
    folder = ROOT / "tests" / "data"
    expected = Backdrop(folder / "plan.png", 0.4, -0.8, 1.6, 1.2, 0.7, True, 3, 2.5)
    assert OpenFile.open(folder / "scenario-v2.json").document.backdrop == expected


def test_a_damaged_picture_file_is_named_and_kept(pictured, tmp_path):
    pictured.save(tmp_path / "flat.json")
    (tmp_path / "flat.backdrop").write_text("{")
    file = OpenFile.open(tmp_path / "flat.json")
    file.save(file.path)
    assert "flat.backdrop" in file.remark and (tmp_path / "flat.backdrop").read_text() == "{"
    file.record(pictured.document, "picture")
    file.save(file.path)
    assert OpenFile.open(file.path).document == pictured.document
    assert (tmp_path / "flat.backdrop.unread-1").read_text() == "{"


def test_the_autosave_and_the_pictures_note_of_the_first_release_open(pictured, tmp_path):
    scenario, folder = (
        {"version": 1, "groups": [{"count": 1}], "map": ["..A"]},
        tmp_path / "state/pedgym/editor",
    )
    folder.mkdir(parents=True)
    (folder / "a.autosave").write_text(
        json.dumps(
            {"version": 1, "name": "flat", "path": None, "stamp": None, "scenario": scenario}
        )
    )
    assert leftovers(folder)[0].recover().document.to_dict() == scenario
    path, backdrop = tmp_path / "old.json", pictured.document.backdrop
    path.write_text(json.dumps(scenario))
    note = {
        "version": 1,
        "picture": str(backdrop.path),
        "left": 0.4,
        "top": 0.8,
        "width": 1.6,
        "opacity": 0.5,
    }
    name = hashlib.sha256(os.fsencode(path)).hexdigest()[:16]
    (folder / f"{name}.tracing").write_text(json.dumps(note))
    assert OpenFile.open(path).document.backdrop == backdrop


THREE_ROOMS = [
    "##########",
    "#....#...#",
    "#aaa.#...#",
    "#....#...#",
    "#....#...#",
    "#........#",
    "#........#",
    "#....#...#",
    "##..######",
    "A........#",
    "A........#",
    "##########",
]


@pytest.mark.parametrize(
    ("cells", "gone", "words"),
    [
        (1, [4], ""),
        (2, [3, 4], ""),
        (3, [1, 3, 4], ""),
        (4, [1, 3, 4, 6], "That removed part of a doorway. Undo brings it back."),
        (5, [1, 3, 4, 6, 8], "some walls or doorways"),
    ],
)
def test_shrinking_takes_floor_first_and_says_when_it_takes_more(cells, gone, words):
    tools = tools_on(THREE_ROOMS)
    tools.press_edge((0, 11), "bottom")
    tools.drag((0, 11 - cells))
    tools.release()
    kept = [row for y, row in enumerate(THREE_ROOMS) if y not in gone]
    assert tools.file.document.to_dict()["map"] == kept
    assert words in tools.remark and bool(words) == bool(tools.remark)


def test_an_edit_names_what_went_along():
    fields = {"events": [{"close": "B"}], "signs": [{"at": [1, 0], "shows": "B"}]}
    tools = tools_on(["A...B"], groups=[{"positions": [[2, 0], [3, 0]]}], **fields)
    drag(tools, (3, 0), (4, 0), material="wall")
    assert tools.remark.startswith(
        "That removed exit B, the closing of B, 1 person and the exit shown by 1 sign."
    )
    tools.load(OpenFile(document(["aaAA"])))
    tools.reframe(Box(1, 0, 2, 1))
    assert "1 cell of exit A and 1 cell of crowd a" in tools.remark
