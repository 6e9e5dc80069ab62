"""Buildings of several floors in the editor's model."""

import json

import pytest
from scipy import ndimage

from editor_drawing import document, drag, fill_in, tools_on
from pedgym import PedgymError, Simulation, load_scenario
from pedgym.editor.jobs.door_counts import door_counts, inner_doorways
from pedgym.editor.jobs.findings import check
from pedgym.editor.jobs.run_jobs import estimates
from pedgym.editor.model import building
from pedgym.editor.model.open_file import OpenFile
from pedgym.editor.model.policy_choice import BY_THE_RULE
from pedgym.editor.model.shapes import block
from pedgym.editor.model.tools import Tools
from pedgym.scenario.boxes import Box
from pedgym.scenario.plan import Plan

GROUND = ["#s#####", "#.....A", "#.....#", "#######"]
OFFICE = ["#s####", "#aa..#", "#aa..#", "######"]
TOWER = {
    "version": 3,
    "floors": [
        {"name": "Ground", "map": GROUND},
        {"map": OFFICE, "layers": [["......", ".k....", "......", "......"]], "repeat": 2},
        {"name": "Roof", "map": OFFICE},
    ],
    "stairways": {"s": {"width": 0.8}},
    "groups": [
        {"count": 2, "start": "a", "floor": [1, 3]},
        {"positions": [[3, 1]], "floor": [3, 0]},
        {"positions": [[4, 2, 3], [4, 2], [4, 1, 1]]},
    ],
    "events": [{"smoke": "k", "floor": 2}],
    "signs": [{"at": [3, 2, 3], "shows": "A"}, {"at": [3, 2]}],
}


def tower():
    return Tools(OpenFile(document(None, **TOWER)))


def problems(of):
    return [finding.message for finding in [*check(of)][-1].findings]


def test_a_building_opens_and_saves_whole_also_after_an_edit(tmp_path):
    (path := tmp_path / "tower.json").write_text(json.dumps(TOWER))
    tools = Tools(OpenFile.open(path))
    assert problems(tools.file.document) == []
    tools.go_to_floor(3)
    drag(tools, (4, 1), material="wall")
    drag(tools, (4, 1), material="floor")
    tools.file.save(path)
    assert json.loads(path.read_text()) == TOWER


def test_an_edit_is_on_its_floor_and_undo_goes_back_there():
    tools = tower()
    tools.go_to_floor(3)
    edited = drag(tools, (3, 1), (3, 2), material="wall")
    assert tools.remark.startswith("That removed 1 sign")
    assert edited["floors"][:2] == TOWER["floors"][:2]
    assert edited["groups"][1:] == [{"positions": [[3, 1, 0]]}, TOWER["groups"][2]]
    tools.go_to_floor(2)
    assert drag(tools, (4, 1), material="sign")["signs"] == [{"at": [3, 2]}, {"at": [4, 1, 2]}]
    assert tools.chosen_part == ("signs", 1)
    tools.undo()
    tools.undo()
    assert (tools.floor, tools.file.document.to_dict()) == (3, TOWER)


def test_groups_events_and_signs_stay_with_their_floors():
    start = tower().file.document
    moved, number = building.move_floor(start, 3, -1)
    data = moved.to_dict()
    assert (number, [floor.get("name") for floor in data["floors"]]) == (
        1,
        ["Ground", "Roof", None],
    )
    assert (data["groups"][0]["floor"], data["events"][0]["floor"]) == ([1, 2], 3)
    assert data["groups"][2]["positions"] == [[4, 2, 1], [4, 2, 0], [4, 1, 2]]
    copied = building.copy_floor(start, 3).to_dict()
    assert [sign["at"] for sign in copied["signs"]] == [[3, 2, 3], [3, 2, 4], [3, 2, 0]]
    repeated = building.set_floor(start, 1, "Office", 4).to_dict()
    assert (repeated["groups"][0]["floor"], repeated["events"][0]["floor"]) == ([1, 5], [2, 3, 4])


def test_deleting_floors_says_what_went_and_ends_in_a_plain_map():
    tools = tower()
    tools.record_whole(building.delete_floor(tools.file.document, 2), "")
    assert "1 event" in tools.remark and "repeat" not in tools.file.document.fields["floors"][1]
    for _ in range(2):
        tools.record_whole(building.delete_floor(tools.file.document, 1), "")
    left = building.set_floor(tools.file.document, 0, "", 1).to_dict()
    assert left["map"] == ["#.#####", *GROUND[1:]] and left["version"] == 2
    assert left["groups"] == [{"positions": [[3, 1]]}, {"positions": [[4, 2]]}]


def test_a_building_is_drawn_from_one_map():
    rows = ["#######", "#aa#..A", "#aa...#", "#######"]
    tools = tools_on(rows, groups=[{"density": 0.5, "start": "a"}])
    with pytest.raises(PedgymError, match="Add one first"):
        drag(tools, (1, 0), material="stairway")
    tools.record_whole(building.copy_floor(tools.file.document, 0), "")
    tools.record_whole(building.add_floor(tools.file.document, 1), "")
    drawn = drag(tools, (4, 0), (5, 0), material="stairway")
    assert [floor["map"][:2] for floor in drawn["floors"]] == [
        ["####zz#", "#aa#..A"],
        ["####zz#", "#aa#..#"],
        ["####zz#", "#.....#"],
    ]
    assert drawn["stairways"] == {"z": {}} and problems(tools.file.document) == []
    assert Simulation(drawn).run().evacuated == 4


@pytest.mark.parametrize(
    ("box", "floors", "words"),
    [
        (Box(3, 0, 1, 1), (0, 1), "share one plan"),
        (Box(3, 0, 1, 1), (0, 4), "from 0 to 3"),
        (Box(6, 2, 1, 1), (0, 3), "Floor 1 does not reach"),
    ],
)
def test_a_stairway_on_the_wrong_floors_is_refused(box, floors, words):
    tools = tower()
    with pytest.raises(PedgymError, match=words):
        tools.put_stairway(block(tools.document.tiles, box), *floors)
    assert not tools.file.is_modified


def test_turning_takes_all_floors_and_resizing_one_plan():
    tools = tower()
    tools.turn("flip-x")
    turned = tools.file.document.to_dict()
    assert [floor["map"][0] for floor in turned["floors"]] == ["#####s#", "####s#", "####s#"]
    assert sorted(turned["groups"][2]["positions"]) == [[1, 1, 1], [1, 2, 3], [2, 2, 0]]
    tools.go_to_floor(2)
    tools.reframe(Box(-1, 0, 7, 4), None)
    resized = tools.file.document.to_dict()
    assert [len(floor["map"][0]) for floor in resized["floors"]] == [7, 7, 6]
    assert [2, 1, 1] in resized["groups"][2]["positions"] and "origin" not in resized


def test_a_building_too_large_to_be_saved_is_refused():
    tools = tools_on(["." * 500] * 500)
    with pytest.raises(PedgymError, match="limit"):
        tools.record_whole(building.set_floor(tools.file.document, 0, "", 20), "")
    assert not tools.file.is_modified


def test_an_imported_floor_is_in_line_and_its_exits_are_its_own():
    plan = document(["#A#", "#a#"], origin=[0.8, 0.4], groups=[{"count": 1}])
    built = building.import_floor(document(GROUND), 0, plan).to_dict()
    assert built["floors"][1]["map"] == ["#####", "###B#", "###.#"] and "groups" not in built


def test_the_floors_of_a_group_are_typed_as_a_range():
    typed, _ = fill_in(
        tower().file.document, [("groups.0.floor", "1-3"), ("stairways.s.rise", "3")]
    )
    assert (typed.groups[0]["floor"], typed.stairways["s"]["rise"]) == ([1, 2, 3], 3)


def test_results_give_each_floors_time_and_the_people_at_each_doorway():
    data = {key: TOWER[key] for key in ("version", "floors", "stairways", "groups")}
    *_, found = estimates(document(None, **data))
    runs = [Simulation(load_scenario(data), k).run() for k in range(len(found.values))]
    assert found.floor_seconds[3] == pytest.approx(
        sum(r.floor_seconds[3] for r in runs) / len(runs)
    )
    rows = ["#########", "#aaa#...#", "#aaa....A", "#aaa#...#", "#########"]
    *_, doors = door_counts(document(rows, groups=[{"count": 5, "start": "a"}]), BY_THE_RULE)
    assert doors == [(Box(4, 2, 1, 1), 5, "")]


@pytest.mark.parametrize(
    ("wall", "side", "doors"),
    [
        ("##..##..", "#", 2),  # the second takes the room's corner
        ("##..##..", ".", 2),
        ("##..######..##", "#", 2),  # a wall that stands alone, between two short ones
    ],
)
def test_everyone_is_counted_at_the_doorways_of_a_room(wall, side, doors):
    room = ["#" + "a" * (len(wall) - 2) + "#"] * 5
    rows = [*room, room[0][:-1] + side, wall, *["#"] * 10]
    rows = ["#" * 28, *(row.ljust(27, ".") + "#" for row in rows), "#" * 26 + "A#"]
    *_, found = door_counts(document(rows, groups=[{"count": 20, "start": "a"}]), BY_THE_RULE)
    assert len(found) == doors and sum(door.people for door in found) == pytest.approx(20, abs=0.7)


@pytest.mark.parametrize(("name", "count"), [("classroom", 0), ("mall", 6), ("office", 11)])
def test_desks_and_shelves_make_no_doorways(name, count):
    assert ndimage.label(inner_doorways(Plan(load_scenario(name))))[1] == count
