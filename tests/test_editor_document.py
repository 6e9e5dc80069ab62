"""The editor's document, tools, undo and forms, without pygame."""

import json
import subprocess
import sys
from typing import get_args

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import ndimage

from editor_drawing import all_rows, document, drag, fill_in, tools_on
from pedgym import PedgymError
from pedgym.editor.model import building, edits, floors, forms, shapes
from pedgym.editor.model.draft import Draft
from pedgym.editor.model.open_file import OpenFile
from pedgym.editor.model.templates import TEMPLATES
from pedgym.editor.model.tools import Material, Tools
from pedgym.rules import RULES
from pedgym.scenario import Group, Scenario, bundled_names, find_problems
from pedgym.scenario.boxes import Box
from pedgym.scenario.model import LATER_FIELDS

cells = st.tuples(st.integers(-2, 12), st.integers(-2, 12))
steps = st.integers(-2, 2)
actions = st.one_of(
    st.tuples(
        st.just("drag"),
        st.sampled_from(["room", "brush", "line", "rectangle", "fill", "eraser", "picker"]),
        st.sampled_from(get_args(Material)),
        st.lists(cells, min_size=1, max_size=3),
    ),
    st.tuples(
        st.just("drag"), st.just("select"), st.none(), st.lists(cells, min_size=2, max_size=2)
    ),
    st.tuples(st.just("turn"), st.sampled_from(["flip-x", "flip-y", "clockwise", "anticlockwise"])),
    st.tuples(st.just("nudge"), steps, steps),
    st.tuples(st.just("step_letter"), st.sampled_from(["exit", "crowd"]), steps),
    st.tuples(st.just("resize_brush"), steps),
    st.tuples(
        st.just("reframe"),
        st.builds(Box, steps, steps, st.integers(1, 12), st.integers(1, 12)),
        st.sampled_from([".", None]),
    ),
    st.tuples(st.sampled_from(["copy", "delete", "select_all", "undo", "add", "remove"])),
    st.tuples(st.just("copy and paste"), cells),
    st.tuples(
        st.just("floor"),
        st.sampled_from(["add_floor", "copy_floor", "delete_floor", "repeat"]),
        st.integers(0, 2),
    ),
    st.tuples(
        st.just("set"),
        st.integers(0, 60),
        st.sampled_from(["", "0", "0.25", "1", "3", "a", "AB", "[1, 1], [20, 2]", "é <b>", "-1"]),
    ),
)


def perform(tools, name, *arguments):
    file = tools.file
    if name == "drag":
        try:
            drag(tools, *arguments[2], tool=arguments[0], material=arguments[1])
        except PedgymError:
            assert arguments[1] == "stairway" or tools.material == "stairway"  # too few floors
    elif name == "floor":
        edit, number = arguments[0], tools.floor
        if edit == "repeat":
            tools.record_whole(building.set_floor(file.document, number, "", 2), name)
        elif edit != "delete_floor" or floors.floor_count(file.document) > 1:
            tools.record_whole(getattr(building, edit)(file.document, number), name)
        tools.go_to_floor(arguments[1])
    elif name == "copy and paste":
        tools.copy()
        tools.paste(*arguments)
        drag(tools, *arguments)
    elif name == "add":
        file.record(edits.add_group(file.document, {"count": 2}), name)
    elif name == "remove" and file.document.groups:
        file.record(edits.remove_group(file.document, 0), name)
    elif name == "set":
        rows = [row for row in all_rows(file.document) if row.kind != "heading"]
        row, draft = rows[-arguments[0] % len(rows)], Draft()
        if row.kind == "choice" and row.choices:
            value = row.choices[len(arguments[1]) % len(row.choices)]
            file.record(draft.set(file.document, row, value), name)
        else:
            file.record(draft.type(file.document, row, [arguments[1]] * len(row.texts(None))), name)
    elif name != "remove":
        getattr(tools, name)(*arguments)


@settings(max_examples=120, deadline=None, derandomize=True)
@given(st.sampled_from(TEMPLATES), st.lists(actions, min_size=4, max_size=20))
def test_any_edits_undo_redo_and_survive_a_file(tmp_path_factory, template, sequence):
    tools = Tools(OpenFile(template.build(10, 9)))
    file = tools.file
    seen = [json.dumps(file.document.to_dict(), sort_keys=True)]  # as text, which nothing can alter
    is_typed = False
    for action in sequence:
        perform(tools, *action)
        now = json.dumps(file.document.to_dict(), sort_keys=True)
        if action[0] == "undo":
            seen = seen[:-1] or seen
            assert now == seen[-1]
        elif now != seen[-1]:
            seen.append(now)
        # A form can name what is not on the map, and a wall can cover a sign of a repeated floor.
        is_typed = is_typed or action[0] == "set" or action[:2] == ("floor", "repeat")
        problems = [] if is_typed else find_problems(file.document.scenario)
        assert not [
            p for p in problems if len(p.path) > 1 and p.path[0] in ("areas", "events", "signs")
        ]

    path = tmp_path_factory.getbasetemp() / "round-trip.json"
    file.save(path, overwrite=True)
    assert OpenFile.open(path).document == file.document

    for expected in reversed(seen[:-1]):
        file.undo()
        assert json.dumps(file.document.to_dict(), sort_keys=True) == expected
    assert file.undo_label is None
    for expected in seen[1:]:
        file.redo()
        assert json.dumps(file.document.to_dict(), sort_keys=True) == expected
    assert not file.is_modified


def test_the_plain_code_needs_no_pygame():
    code = (
        "import sys, pedgym.editor.model.tools, pedgym.editor.model.autosave;"
        "assert 'pygame' not in sys.modules"
    )
    subprocess.run([sys.executable, "-c", code], check=True)


@settings(deadline=None, derandomize=True)
@given(*[st.tuples(st.integers(0, 39), st.integers(0, 39))] * 2)
def test_a_line_has_no_gap_and_stays_near_the_ideal(start, end):
    shape = shapes.line(np.zeros((40, 40)), start, end)
    points = np.argwhere(shape.mask)[:, ::-1] + shape.box[:2]
    assert {start, end} <= set(map(tuple, points.tolist()))
    assert ndimage.label(shape.mask, np.ones((3, 3)))[1] == 1
    (dx, dy), (x, y) = np.subtract(end, start), (points - start).T
    assert (abs(dx * y - dy * x) <= max(abs(dx), abs(dy)) / 2).all()


def test_a_fast_stroke_is_whole_and_one_step():
    tools = tools_on(["......"] * 3)
    drawn = drag(tools, (-3, 0), (5, 0), (5, 9), tool="brush", material="wall")
    assert drawn["map"] == ["######", ".....#", ".....#"]
    tools.undo()
    assert tools.file.undo_label is None


def test_a_room_is_closed_at_the_edge_and_hollows_out_solid_wall():
    assert drag(tools_on(["....."] * 3), (1, 0), (9, 9))["map"] == [".####", ".#..#", ".####"]
    assert drag(tools_on(["####"] * 3), (0, 0), (2, 2))["map"] == ["####", "#.##", "####"]


def test_fill_does_not_pass_a_diagonal_wall():
    drawn = drag(tools_on(["..#", ".#.", "#.."]), (0, 0), tool="fill", material="exit")
    assert drawn["map"] == ["AA#", "A#.", "#.."]


def test_a_crowd_spares_walls_and_its_group_comes_and_goes_with_it():
    tools = tools_on()
    drawn = drag(tools, (0, 0), (3, 1), material="crowd")
    assert drawn["map"][:2] == ["###A###", "#aaa..#"]
    assert drawn["groups"] == [{"density": 0.3, "start": "a"}]
    assert "groups" not in drag(tools, (1, 1), (3, 1), erasing=True)


def test_painting_on_an_unused_patch_gives_it_a_group():
    drawn = drag(tools_on(["ab.A"]), (2, 0), material="crowd")
    assert drawn["groups"] == [{"density": 0.3, "start": "a"}]


def test_a_group_that_was_edited_outlives_its_patch():
    groups = [{"count": 1, "start": "a"}]
    assert drag(tools_on(["a.A"], groups=groups), (0, 0), tool="eraser")["groups"] == groups


def test_people_stand_only_on_floor_and_leave_a_counted_group_alone():
    tools = tools_on(groups=[{"count": 3}])
    drawn = drag(tools, (0, 1), (2, 1), (1, 1), material="person")
    assert drawn["groups"][0] == {"count": 3}
    assert sorted(drawn["groups"][1]["positions"]) == [[1, 1], [2, 1]]
    assert drag(tools, (1, 1), material="wall")["groups"][1]["positions"] == [[2, 1]]


def test_too_many_single_people_are_refused():
    tools = tools_on(["." * 400] * 400)
    with pytest.raises(PedgymError, match="Paint a Crowd"):
        drag(tools, (0, 0), tool="fill", material="person")
    assert not tools.file.is_modified


def test_the_picker_takes_the_letter():
    tools = tools_on(["qZ"])
    drag(tools, (1, 0), tool="picker")
    assert (tools.tile, tools.tool) == ("Z", "brush")


def test_a_dragged_exit_or_door_closes_behind_it():
    assert drag(tools_on(), (3, 0), (5, 0), tool="select")["map"][0] == "#####A#"
    tools = tools_on([".#.", "...", ".#.", ".#."])
    tools.choose_tool("select")
    drag(tools, (1, 1))
    assert drag(tools, (1, 1), (1, 3))["map"] == [".#.", ".#.", ".#.", "..."]


def test_a_selection_carries_its_people_and_gives_back_what_it_passed_over():
    tools = tools_on(["#.A..", "....."], groups=[{"positions": [[1, 0]]}])
    drag(tools, (0, 1), (1, 0), tool="select")
    for _ in range(3):
        tools.nudge(1, 0)
    moved = tools.file.document.to_dict()
    assert moved["map"] == ["..A#.", "....."]
    assert moved["groups"] == [{"positions": [[4, 0]]}]


def test_a_pasted_patch_keeps_its_group_when_it_moves_on():
    tools = tools_on(["aa...A"])
    drag(tools, (0, 0), tool="select")
    tools.copy()
    tools.load(OpenFile(document([".....A"])))
    tools.paste((1, 0))
    drag(tools, (1, 0))
    tools.nudge(1, 0)
    moved = tools.file.document.to_dict()
    assert (moved["map"], moved["groups"]) == ([".aa..A"], [{"density": 0.3, "start": "a"}])


def test_rotating_the_map_turns_people_headings_and_wrap():
    tools = tools_on(["#..", "..A"], groups=[{"positions": [[1, 0]], "heading": "east"}], wrap="x")
    tools.turn("clockwise")
    turned = tools.file.document.to_dict()
    assert (turned["map"], turned["wrap"]) == ([".#", "..", "A."], "y")
    assert turned["groups"] == [{"positions": [[1, 1]], "heading": "south"}]


@pytest.mark.parametrize(("turn", "times"), [("clockwise", 4), ("flip-x", 2), ("flip-y", 2)])
def test_a_selection_turns_full_circle(turn, times):
    tools = tools_on(["......", ".#A.b.", "......", "......"], groups=[{"positions": [[4, 2]]}])
    drag(tools, (1, 1), (4, 2), tool="select")
    tools.nudge(0, 1)
    tools.nudge(0, -1)
    for _ in range(times):
        tools.turn(turn)
    assert not tools.file.is_modified


def test_resizing_keeps_world_coordinates():
    tools = tools_on(["ab", "cd"], groups=[{"positions": [[0, 0], [1, 1]]}], cell_size=0.5)
    tools.reframe(Box(1, -1, 2, 4), "#")
    framed = tools.file.document.to_dict()
    assert framed["map"] == ["##", "b#", "d#", "##"]
    assert (framed["origin"], framed["groups"]) == ([0.5, -0.5], [{"positions": [[0, 2]]}])
    with pytest.raises(PedgymError, match="1 to 4,096"):
        tools.reframe(Box(0, 0, 5000, 3))


@pytest.mark.parametrize(
    ("side", "end", "rows"),
    [
        ("left", (-1, 0), [".AB", ".CD"]),
        ("right", (-9, 0), ["A", "C"]),
        ("top", (0, 1), ["CD"]),
        ("bottom", (5, 1), ["AB", "CD", ".."]),
    ],
)
def test_each_side_can_be_dragged_without_its_wall(side, end, rows):
    tools = tools_on(["AB", "CD"])
    tools.press_edge((0, 0), side)
    tools.drag(end, is_shifted=True)
    tools.release()
    assert tools.file.document.to_dict()["map"] == rows


@pytest.mark.parametrize("size", [(9, 9), (32, 22), (10, 61)])
def test_the_templates_with_people_have_no_problems(size):
    built = [template.build(*size) for template in TEMPLATES]
    assert [find_problems(d.scenario) for d in built if d.groups] == [[], [], []]


@pytest.mark.parametrize("rule", RULES)
def test_the_forms_have_a_row_for_every_field(rule):
    start = document(rule={"name": rule}, groups=[{}])
    paths = {row.path for row in all_rows(start)}
    assert paths >= {
        (k,)
        for k in Scenario.model_fields.keys()
        - {"version", "map", "groups", "rule", "areas", "events", "signs"}
        - {"layers", "floors", "stairways"}
    }
    assert paths >= {("rule", key) for key in RULES[rule].model_fields}
    paths = {row.path for row in all_rows(building.add_floor(start, 0))}
    assert paths >= {("groups", 0, key) for key in Group.model_fields}


@pytest.mark.parametrize("rule", RULES)
def test_every_default_can_be_typed_as_it_is_shown(rule):
    start = document(rule={"name": rule}, groups=[{}])
    for row in all_rows(start):
        if row.kind not in ("heading", "choice") and row.default not in (None, ""):
            draft = Draft()
            typed = draft.type(start, row, row.texts(row.default))
            assert not draft.errors
            assert typed.model.model_dump() == start.model.model_dump()
            assert typed != start or row.path[-1] in LATER_FIELDS  # those stay out of a file


@pytest.mark.parametrize("name", bundled_names())
def test_a_bundled_scenario_can_be_entered_through_the_forms(name):
    goal, draft = OpenFile.open(name).document, Draft()
    drawn = ("map", "layers", "floors", "stairways", "areas", "events", "signs")
    parts = {key: value for key, value in goal.to_dict().items() if key in drawn}
    built = document(None, groups=[{}] * len(goal.groups), **parts)
    for row in all_rows(goal):
        if row.value is not None and row.kind == "choice":
            built = draft.set(built, row, row.value)
        elif row.value is not None and row.kind != "heading":
            shown = (
                row.factor / row.value
                if row.is_inverse
                else row.factor != 1 and row.value * row.factor
            )
            exact = [repr(shown)] if row.factor != 1 else None
            built = draft.type(built, row, exact or row.texts(row.value))
    assert built.scenario.model_dump() == goal.scenario.model_dump()


@pytest.mark.parametrize(
    ("path", "texts", "value"),
    [
        ("speed", ["1,2", ""], 1.2),
        ("speed", ["0.8", "1.3"], [0.8, 1.3]),
        ("delay", ["5", ""], 5),
        ("count", ["1,000"], 1000),
        ("positions", ["[1, 2] [3, 1]"], [[1, 2], [3, 1]]),
        ("positions", ["[[1, 2]]"], [[1, 2]]),
        ("positions", ["[1, 2]"], [[1, 2]]),
        ("positions", ["[]"], []),
        ("exits", ['""'], ""),
    ],
)
def test_what_people_type(path, texts, value):
    typed, draft = fill_in(document(groups=[{"density": 0.5}]), [(f"groups.0.{path}", *texts)])
    assert not draft.errors
    assert typed.settings["groups"][0][path] == value
    assert ("density" in typed.groups[0]) == (path not in ("count", "positions"))


@pytest.mark.parametrize(
    ("path", "text", "words"),
    [
        ("friction", "2", "at most 1"),
        ("friction", "nan", "not a number"),
        ("cell_size", "1,000", "two ways"),
        ("max_steps", "2.5", "not a whole number"),
        ("groups.0.exits", "a", "capital letters"),
        ("groups.0.positions", "[1,", "such as"),
    ],
)
def test_a_bad_entry_is_refused_and_does_not_block_the_next(path, text, words):
    start = document(groups=[{}])
    typed, draft = fill_in(start, [(path, text), ("time_gap", "1")])
    assert typed == start.with_settings({"time_gap": 1})
    assert [words in message for message in draft.errors.values()] == [True]


def test_fields_that_must_agree_can_be_changed_one_at_a_time():
    start = document(rule={"name": "blue-adler"})
    typed, draft = fill_in(start, [("rule.speeds", "2 5"), ("rule.shares", "0.5, 0.5")])
    assert typed.fields["rule"] == {"name": "blue-adler", "speeds": [2, 5], "shares": [0.5, 0.5]}
    assert not draft.errors


def test_a_nested_matrix_can_be_set_and_unset():
    start, path = document(rule={"name": "burstedde-continuous"}), "rule.unhappy.matrix"
    typed, _ = fill_in(start, [(path, "", "", "0.25", "", "", "0.75", "", "", "")])
    assert typed.fields["rule"]["unhappy"] == {"matrix": [[0, 0, 0.25], [0, 0, 0.75], [0, 0, 0]]}
    assert fill_in(typed, [(path, *[""] * 9)])[0] == start


def test_unset_fields_go_on_following_the_rule():
    changed = document().with_settings({"rule.name": "blue-adler"})
    row = next(row for row in forms.world_rows(changed) if row.name == "cell_size")
    assert (row.value, row.default) == (None, RULES["blue-adler"].traits.cell_size)
