import json
import math
import tracemalloc

import jsonschema
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import pedgym
from pedgym.files import atomic
from pedgym.scenario import bundled_names, find_problems, to_json
from pedgym.scenario.model import json_schema
from pedgym.scenario.plan import Plan
from pedgym.scenario.reading import locate
from support import ROOT, SCENARIO_OF, at, scenario, scenarios

VALIDATOR = jsonschema.Draft202012Validator(json_schema())
TEXT = """{
  "version": 1,
  "name": "Büro – “east”",
  "map": [
    "##A##",
    "#aa.#",
    "#####"
  ],
  "groups": [
    {"count": 2, "start": "a"}
  ],
  "friction": 0.3,
  "rule": {"name": "kirchner", "k_s": 2}
}
"""


def refusal(source, *changes):
    with pytest.raises(pedgym.ScenarioError) as caught:
        pedgym.load_scenario(source, *changes)
    return str(caught.value)


@pytest.mark.parametrize(
    ("old", "new", "place", "words"),
    [
        ('"#####"', '"#####",,', "line 7, column 13", "commas"),
        ('"#####"', "#####", "line 7, column 5", "row of the map in double quotes"),
        ('"##A##"', '##A##"', "line 5, column 5", "row of the map in double quotes"),
        ("0.3,", "0.3", "line 13, column 3", "Add the comma"),
        ('"friction"', "'friction'", "line 12, column 3", "straight double quotes"),
        ('"friction"', '/* rough\n"friction"', "line 12, column 3", "End the comment"),
        ('"friction"', '/* "a": [{\n*/ "fricton"', "line 13: fricton", "Did you mean"),
        ("2}\n}", "2}", "line 14", "ends too early"),
        ('"friction"', '"fricton"', "line 12: fricton", 'Did you mean "friction"?'),
        ('"count"', '"cuont"', "line 10: groups.0.cuont", 'Did you mean "count"?'),
        ('"k_s"', '"ks"', "line 13: rule.ks", 'Did you mean "k_s"?'),
        ('"friction"', '"k_d"', "line 12: k_d", 'belongs inside "rule"'),
        ('"k_s": 2', '"friction": 0', "line 13: rule.friction", "at the top level"),
        ('"k_s"', '"p_back"', "line 13: rule.p_back", "belongs to fang"),
        ('"kirchner"', '"kirchener"', "line 13: rule", 'Did you mean "kirchner"?'),
        ('"version": 1,', '"version": 1, "friction": 0,', "line 12: friction", "first on line 2"),
        ('"count": 2', '"count": 2, "count": 1', "line 10: groups.0.count", "repeated"),
        ('"##A##"', '"##A#"', "line 5: map.0", "row 0 has 4 cells, but row 1 has 5"),
        ('"#aa.#"', '"#aa?#"', "line 6: map.1", "'?' at cell [3, 1]"),
        ("0.3", "1.5", "line 12: friction", "at most 1"),
        ("0.3", "NaN", "line 12: friction", "finite"),
        ("0.3", '"0,3"', "line 12: friction", "Give a number"),
        ("0.3", '"1.5"', "line 12: friction", "1.5 is out of range"),
        ('"version": 1', '"version": "9"', "line 2: version", "Upgrade pedgym"),
        ('"k_s": 2', '"k_s": 1e999', "line 13: rule.k_s", "finite"),
        ('"k_s": 2', '"k_s": -1', "line 13: rule.k_s", "at least 0"),
        ('"count": 2', '"count": 2.5', "line 10: groups.0.count", "whole number"),
        ('"count": 2', '"count": true', "line 10: groups.0.count", "whole number"),
        ('"count": 2', '"count": 3', "line 10: groups.0.count", "3 people do not fit on 2"),
        ('"count": 2', '"count": 2, "density": 1', "line 10: groups.0", "Keep one"),
        (
            '"count": 2',
            '"positions": [[1, 1], [0, 1]]',
            "groups.0.positions.1",
            "[0, 1] is in a wall",
        ),
        ('"count": 2', '"positions": [[1, 9]]', "groups.0.positions.0", "outside the 5 × 3 map"),
        ('"count": 2', '"positions": [[2, 0]]', "groups.0.positions.0", "on its own exit"),
        ('"count": 2', '"positions": [[1, 1], [1, 1]]', "groups.0.positions.1", "two people"),
        ('"count": 2', '"positions": [[1]]', "groups.0.positions.0", "too short"),
        ('"count": 2', '"speed": -1', "groups.0.speed", "at least 0.01"),
        ('"count": 2', '"speed": [1, 0.5]', "groups.0.speed", "wrong way round"),
        ('"count": 2', '"speed": 2', "groups.0.speed", "step_seconds"),
        ('"count": 2', '"heading": "eastt"', "groups.0.heading", 'Did you mean "east"?'),
        ('"start": "a"', '"start": "b"', "line 10: groups.0.start", 'no "b" on the map'),
        ('"start": "a"', '"exits": "a"', "line 10: groups.0.exits", "capital letters"),
        ('"#aa.#"', '"#a#a#"', "line 10: groups.0.start", "no way to an exit"),
        ('"##A##"', '"#####"', "line 10: groups.0", "no way to an exit"),
        ('"version": 1', '"version": 4, "doors": []', "line 2: version", "Upgrade pedgym"),
        ('"version": 1,', "", "version", 'Add "version": 1'),
    ],
)
def test_a_fault_is_refused_with_its_place_and_a_remedy(tmp_path, old, new, place, words):
    path = tmp_path / "plan.json"
    path.write_text(TEXT.replace(old, new), encoding="utf-8")
    message = refusal(path)
    assert message.startswith(str(path))
    assert place in message
    assert words in message
    assert "\n" not in message


@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"]
)
def test_a_file_saved_any_ordinary_way_reads_the_same(tmp_path, encoding, line_end):
    path = tmp_path / "plan.json"
    path.write_bytes(TEXT.replace("\n", line_end).encode(encoding))
    assert to_json(path) == to_json(json.loads(TEXT))


EXTRAS = ["", "\xa0", ' // "a": [\n', "/* , ]\n' */", "# it's 3\n", '#"k": 1,\n', "#old value\n"]


@given(st.data(), st.text('/*#,]" \\7', max_size=8) | st.just("12"))
def test_a_file_typed_by_hand_reads_like_a_clean_one(tmp_path_factory, data, name):
    def typed(value):
        if isinstance(value, dict | list):
            is_list = isinstance(value, list)
            items = [typed(k) if is_list else f"{typed(k)}:{typed(value[k])}" for k in value]
            last = data.draw(st.sampled_from(["", ","])) + data.draw(st.sampled_from(EXTRAS))
            text = ("[{}]" if is_list else "{{{}}}").format(",".join(items) + last)
        elif isinstance(value, str):
            text = json.dumps(value)
        else:
            text = data.draw(st.sampled_from(["{}", '"{}"'])).format(json.dumps(value))
        return data.draw(st.sampled_from(EXTRAS)) + text

    group = {"positions": [[1, 1], [2, 1]], "speed": [0.8, 1.2]}
    clean = json.loads(TEXT) | {"name": name, "groups": [group], "areas": {"a": {"speed": 0.5}}}
    (path := tmp_path_factory.getbasetemp() / "typed.json").write_bytes(typed(clean).encode())
    assert pedgym.load_scenario(path) == pedgym.load_scenario(clean)


def test_a_file_may_be_copied_with_its_code_fence(tmp_path):
    (tmp_path / "plan.json").write_text(f"```json\n{TEXT}```\n", encoding="utf-8")
    assert to_json(tmp_path / "plan.json") == to_json(json.loads(TEXT))


@pytest.mark.filterwarnings("error")
def test_saving_over_comments_warns_and_keeps_each_old_file(tmp_path):
    path, texts = tmp_path / "plan.json", [f"// mine\n{TEXT}", TEXT.replace("0.3,", "0.3, # new")]
    for text, copy in zip(texts, ["plan-earlier-1.json", "plan-earlier-2.json"], strict=True):
        path.write_text(text, encoding="utf-16")
        with pytest.warns(UserWarning, match=f"has comments.*kept as {copy}"):
            pedgym.save_scenario(path, path)
    assert [file.read_text("utf-16") for file in sorted(tmp_path.glob("*-earlier-*"))] == texts
    for _ in range(2):  # text that only looks like a comment is none
        pedgym.save_scenario(json.loads(TEXT) | {"name": "a // b # c"}, path)
    assert len(list(tmp_path.iterdir())) == 3


@pytest.mark.parametrize(("code_page", "name"), [("cp1251", "Зал"), ("cp932", "表口")])
def test_the_systems_own_code_page_is_read(tmp_path, monkeypatch, code_page, name):
    monkeypatch.setattr("locale.getencoding", lambda: code_page)
    (tmp_path / "plan.json").write_bytes(TEXT.replace("Büro – “east”", name).encode(code_page))
    assert pedgym.load_scenario(tmp_path / "plan.json").name == name


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (b"", "empty"),
        (b"[1, 2]", "an object"),
        (b"\x89PNG\r\n\x1a\n\x00\xff", "this is a picture"),
        (b"[" * 100_000, "nested more than 16"),
        (b'{"version": ' + b"1" * 5000 + b"}", "digits"),
    ],
    ids=range(5),
)
def test_a_file_that_is_no_scenario_is_refused(tmp_path, content, words):
    (tmp_path / "odd").write_bytes(content)
    assert words in refusal(tmp_path / "odd")


def test_a_wrong_name_gets_the_near_one(tmp_path):
    assert 'Did you mean "large-room"?' in refusal("large_room")
    assert "is a folder" in refusal(tmp_path)
    assert "not int" in refusal(3)


def test_limits_are_checked_before_anything_large_is_allocated(tmp_path):
    with (tmp_path / "huge.json").open("wb") as file:
        file.truncate(64 * 2**20 + 1)
    big = ["ABCDE" + "." * 4091] + ["." * 4096] * 4095
    cases = [
        (tmp_path / "huge.json", "64 MB"),
        (scenario(["." * 4097]), "4,096"),
        (scenario(["."] * 4097), "4,096"),
        (scenario(["A."], *[{}] * 65), "64"),
        (scenario(big, *[{"exits": letter} for letter in "ABCDE"]), "at most 4 distinct exit sets"),
        (scenario(big, *[{}] * 9), "at most 8 groups"),
    ]
    tracemalloc.start()
    try:
        for source, words in cases:
            assert words in refusal(source)
        assert tracemalloc.get_traced_memory()[1] < 64 * 2**20
    finally:
        tracemalloc.stop()


JSON_VALUES = st.recursive(
    st.none() | st.booleans() | st.integers(-3, 5) | st.floats() | st.text("aA.#?", max_size=3),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.just("name"), inner),
    max_leaves=4,
)


@pytest.mark.parametrize("base", ["room", "walkway", "lanes-open"])
@given(data=st.data())
def test_any_value_in_any_field_loads_or_raises_a_scenario_error(base, data):
    loaded = pedgym.load_scenario(base)
    paths = [*type(loaded).model_fields, *(f"rule.{key}" for key in type(loaded.rule).model_fields)]
    paths += [f"groups.0.{key}" for key in type(loaded.groups[0]).model_fields] + [
        "groups.0",
        "map.1",
    ]
    for path in data.draw(st.lists(st.sampled_from(paths), min_size=8, max_size=8)):
        try:
            changed = pedgym.load_scenario(loaded, {path: data.draw(JSON_VALUES)})
        except pedgym.ScenarioError as error:
            assert str(error).endswith((".", "?"))
        else:
            assert pedgym.load_scenario(json.loads(to_json(changed))) == changed


@given(st.sampled_from(list(SCENARIO_OF)).flatmap(scenarios), st.text())
def test_saving_and_loading_gives_the_scenario_back(tmp_path_factory, source, name):
    source = pedgym.load_scenario(source, {"name": name})
    path = tmp_path_factory.getbasetemp() / "saved.json"
    pedgym.save_scenario(source, path)
    assert pedgym.load_scenario(path) == source
    VALIDATOR.validate(json.loads(path.read_bytes()))


def test_defaults_follow_the_rule_and_the_name_is_the_files(tmp_path):
    pedgym.save_scenario(scenario(["..."], {"heading": "east"}), tmp_path / "lane.json")
    plain = pedgym.load_scenario(tmp_path / "lane.json")
    assert (plain.name, plain.rule.k_s, plain.friction, plain.step_seconds) == ("lane", 3, 0, 0.3)
    walkway = pedgym.load_scenario(plain, {"rule.name": "blue-adler"})
    assert (walkway.cell_size, walkway.step_seconds) == (0.457, 1)


def test_a_scenario_without_people_opens_but_does_not_run():
    empty = pedgym.load_scenario(scenario(["A.."]))
    with pytest.raises(pedgym.ScenarioError, match="nobody is there"):
        pedgym.Simulation(empty)


def test_unfinished_work_opens_unchecked_but_never_reaches_the_engine():
    overfull = pedgym.load_scenario(scenario(["A.."], {"count": 5}), check=False)
    with pytest.raises(pedgym.ScenarioError, match="do not fit"):
        pedgym.Simulation(overfull)


def test_changes_reach_any_field_and_leave_the_original_alone():
    source = scenario(["A...."], {"count": 1}, {"count": 1}, friction=0.5)
    changes = {"groups.*.density": np.float64(0.5), "rule.k_d": 1, "friction": None}
    changed = pedgym.load_scenario(source, changes)
    assert [(group.count, group.density) for group in changed.groups] == [(None, 0.5)] * 2
    assert (changed.rule.k_d, changed.friction) == (1, 0)
    assert source["groups"] == [{"count": 1}] * 2
    assert "Use 0 to 1" in refusal(source, {"groups.2.count": 1})
    assert "Shorten the path" in refusal(source, {"friction.x": 1})


def test_densities_that_add_up_to_one_fit_an_odd_number_of_cells():
    halves = pedgym.load_scenario(scenario(["A..."], {"density": 0.5}, {"density": 0.5}))
    assert [Plan(halves).count(group) for group in halves.groups] == [1, 1]
    assert "other groups may take 2" in refusal(scenario(["A..."], {"count": 2}, {"count": 2}))


def test_sealed_rooms_and_unused_letters_are_warnings_with_their_cells():
    source = scenario(["A.b#..#B"], at((1, 0), exits="A"))
    problems = find_problems(pedgym.load_scenario(source))
    assert {problem.severity for problem in problems} == {"warning"}
    assert [problem.cells.tolist() for problem in problems] == [
        [[4, 0], [5, 0]],
        [[2, 0]],
        [[7, 0]],
    ]
    assert "no way to an exit" in refusal(source, {"groups.0.positions": [[4, 0]]})


def test_a_way_may_lead_across_the_seam():
    source = scenario(["A#."], at((2, 0)))
    assert "no way" in refusal(source)
    assert not find_problems(pedgym.load_scenario(source | {"wrap": "x"}))


def test_a_failed_write_keeps_the_old_file_and_leaves_no_litter(tmp_path):
    path = tmp_path / "plan.json"
    path.write_text("old")
    with pytest.raises(ZeroDivisionError), atomic(path) as scratch:
        scratch.write_text("half")
        math.sqrt(1 / 0)
    assert [(file.name, file.read_text()) for file in tmp_path.iterdir()] == [("plan.json", "old")]
    with pytest.raises(pedgym.PedgymError, match="no folder"):
        pedgym.save_scenario("room", tmp_path / "missing" / "room.json")


@pytest.mark.parametrize("name", bundled_names())
def test_a_bundled_scenario_is_clean_described_and_meets_the_schema(name):
    bundled = pedgym.load_scenario(name)
    assert not find_problems(bundled)
    assert bundled.name == name
    assert bundled.description
    jsonschema.validate(json.loads(locate(name).read_bytes()), json_schema())


def test_the_published_schema_is_the_models_and_rejects_faults():
    schema = json.loads((ROOT / "docs" / "scenario.schema.json").read_bytes())
    assert schema == json.loads(json.dumps(json_schema())), "run `make schema`"
    jsonschema.Draft202012Validator.check_schema(schema)
    good = scenario(["A."], {"count": 1}, rule={"k_s": 1})
    jsonschema.validate(good, schema)
    for fault in (
        {"friction": 2},
        {"map": ["?"]},
        {"rule": {"p_back": 1}},
        {"groups": [{"count": -1}]},
    ):
        with pytest.raises(jsonschema.ValidationError):
            jsonschema.validate(good | fault, schema)


def test_a_version_1_file_with_every_field_opens_whole():
    path = ROOT / "tests" / "data" / "scenario-v1.json"
    assert pedgym.load_scenario(path).to_dict() == json.loads(path.read_bytes())
