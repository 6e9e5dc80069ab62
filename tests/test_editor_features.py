"""Stairs, slow floor, smoke, doors and signs: their tools, and that they outlast other edits."""

import pytest

from editor_drawing import document, drag, fill_in, tools_on
from pedgym.editor.model import edits, forms, resizing
from pedgym.scenario import find_problems
from pedgym.scenario.boxes import Box

FLAT = ["####A####", "#.......#", "#.......#", "###..####", "#.......#", "#.......#", "#########"]
FULL = [
    "####A###B#",
    "#ss....kk#",
    "#ss......#",
    "###dd#####",
    "#........#",
    "#........#",
    "##########",
]
FIELDS = {
    "groups": [{"count": 2}],
    "areas": {"s": {"stairs": "north"}},
    "events": [{"close": "AB", "pick": 2, "at": 50}, {"close": "d", "at": 60}, {"smoke": "k"}],
    "signs": [{"at": [7, 4], "shows": "B"}],
}


def saved(tools):
    return tools.file.document.to_dict()


def test_each_tool_makes_its_field():
    tools = tools_on(FLAT, groups=[{"count": 2}])
    drag(tools, (3, 2), (1, 1), material="stairs")
    drag(tools, (6, 1), (7, 1), material="slow")
    drag(tools, (7, 2), material="slow")  # beside it, and so a part of it
    drag(tools, (7, 5), material="smoke")
    drag(tools, (3, 3), material="door")  # one click takes the whole doorway
    drag(tools, (4, 0), material="door")
    drawn = drag(tools, (2, 4), material="sign")
    assert drawn["map"][1:6] == ["#zzz..yy#", "#zzz...y#", "###ww####", "#.......#", "#......x#"]
    assert drawn["areas"] == {"z": {"stairs": "west"}, "y": {"speed": 0.5}}
    assert drawn["events"] == [
        {"smoke": "x", "at": 0},
        {"close": "w", "at": 10},
        {"close": "A", "at": 10},
    ]
    assert (drawn["signs"], drawn["groups"], drawn["version"]) == (
        [{"at": [2, 4]}],
        [{"count": 2}],
        2,
    )
    assert find_problems(tools.file.document.scenario) == []
    for _ in range(7):
        tools.undo()
    assert saved(tools) == {"version": 1, "map": FLAT, "groups": [{"count": 2}]}


def test_erasing_takes_the_fields_along():
    tools = tools_on(FULL, **FIELDS)
    erased = drag(tools, (8, 0), material="wall")
    assert (erased["events"][0], erased["signs"]) == (
        {"close": "A", "pick": 1, "at": 50},
        [{"at": [7, 4]}],
    )
    erased = drag(tools, (1, 1), (8, 5), tool="rectangle", erasing=True)
    assert "areas" not in erased and "signs" not in erased and len(erased["events"]) == 1


@pytest.mark.parametrize(
    ("turn", "sign", "way"),
    [("flip-x", [2, 4], "north"), ("flip-y", [7, 2], "south"), ("clockwise", [2, 7], "east")],
)
@pytest.mark.parametrize("is_selected", [False, True])
def test_turning_turns_stairs_and_signs(turn, sign, way, is_selected):
    tools = tools_on([*FULL, *["#" * 10] * 3 * is_selected], **FIELDS)
    if is_selected:
        tools.select_all()
        sign = {"flip-y": [7, 5], "clockwise": [5, 7]}.get(turn, sign)
    tools.turn(turn)
    turned = saved(tools)
    assert (turned["signs"], turned["areas"]) == (
        [{"at": sign, "shows": "B"}],
        {"s": {"stairs": way}},
    )
    assert turned["events"] == FIELDS["events"]


def test_signs_follow_every_resize():
    tools = tools_on(FULL, **FIELDS)
    tools.reframe(Box(-2, -1, 12, 8), None)
    assert saved(tools)["signs"][0]["at"] == [9, 5]
    fine = resizing.rescale(tools.file.document.with_settings({"cell_size": 0.2}), 0.4)
    assert fine.signs[0]["at"] == [19, 11]
    tools.reframe(Box(0, 0, 8, 8))
    assert "signs" not in saved(tools) and "k" not in str(saved(tools)["events"]).replace(
        "pick", ""
    )


def test_a_sign_and_a_door_are_dragged():
    tools = tools_on(FULL, **FIELDS)
    assert drag(tools, (7, 4), (1, 1), tool="select")["signs"] == [{"at": [1, 1], "shows": "B"}]
    moved = drag(tools, (3, 3), (6, 3))
    assert moved["map"][1:4] == [*FULL[1:3], "######dd##"] and moved["events"] == FIELDS["events"]


def test_cut_stairs_come_back_and_a_turned_copy_is_other_stairs():
    tools = tools_on(FULL, **FIELDS)
    drag(tools, (1, 1), tool="select")
    tools.copy()
    tools.delete()
    assert "areas" not in saved(tools)
    tools.paste((2, 5))
    assert drag(tools, (2, 5))["areas"] == FIELDS["areas"]
    tools.paste((5, 5))
    tools.turn("clockwise")
    pasted = drag(tools, (5, 5))
    assert pasted["map"][4] == "#ss.zz...#" and pasted["groups"] == FIELDS["groups"]
    assert pasted["areas"] == {"s": {"stairs": "north"}, "z": {"stairs": "east"}}


def test_removing_a_thing_frees_its_patch():
    removed = edits.remove_part(document(FULL, **FIELDS), ("events", 2))
    assert "k" not in removed.letters and len(removed.events) == 2


def test_their_forms_set_their_fields():
    start = document(FULL, **FIELDS, rule={"name": "calibrated"})
    entries = [("areas.s.speed", "80"), ("events.1.at", "5", "9"), ("events.2.spread", "1")]
    typed, draft = fill_in(start, [*entries, ("groups.0.compliance", "75"), ("passing", "never")])
    model = typed.model
    assert not draft.errors and (model.areas["s"].speed, model.events[1].at) == (0.8, (5, 9))
    assert (model.events[2].spread, model.groups[0].compliance, model.passing) == (1, 0.75, None)
    assert [row.texts(row.value) for row in forms.world_rows(typed) if row.name == "passing"] == [
        ["never"]
    ]
    assert [row.name for row in forms.part_rows(start, ("events", 1))] == ["close", "at"]
    assert forms.part_rows(start, ("events", 1))[0].letters == "ABd"
    assert fill_in(start, [("events.2.extinction", "6")])[0].events[2]["extinction"] == 3 / 6
