"""The search for the best place for an exit."""

import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pedgym import PedgymError, Simulation, load_scenario
from pedgym.scenario.boxes import Box
from pedgym.scenario.plan import Plan
from pedgym.study.improve import improve, search
from pedgym.study.improve.doorways import doorways_of, new_doorway, places_for, with_doorway
from support import printed

ROOM = {
    "version": 1,
    "map": ["#" * 16, *["#aaa" + "." * 11 + "#"] * 4, "#" + "." * 14 + "#", "#" * 13 + "AA#"],
    "groups": [{"count": 8, "start": "a"}],
}


def scenario(rows, **fields):
    return load_scenario({"version": 1, "map": rows, "groups": [{"count": 1}], **fields})


def covered(loaded, doorway):
    """The map with a star on every cell that the doorway could take."""
    cells = np.array([list(row) for row in loaded.map])
    for box in places_for(loaded, doorway):
        cells[box.slices] = "*"
    return ["".join(row) for row in cells]


def test_places_are_in_the_outer_wall_and_never_at_a_sealed_room():
    rows = ["##########", "#....#...#", "#.##.#...#", "#....#...#", "#A########"]
    loaded = scenario(rows)
    assert covered(loaded, doorways_of(loaded, "A")[0]) == [
        "#****#####",
        "*....#...#",
        "*.##.#...#",
        "*....#...#",
        "#A***#####",
    ]


def test_a_thick_wall_is_opened_from_inside_and_the_yard_is_outside():
    rows = ["........", ".######.", ".######.", ".#aaaa#.", ".#aaaa#.", ".#AA###.", "........"]
    loaded = scenario(rows, groups=[{"count": 1, "start": "a"}])
    assert covered(loaded, new_doorway(loaded, 0.8))[1:6] == [
        ".######.",
        ".#****#.",
        ".*aaaa*.",
        ".*aaaa*.",
        ".#AA###.",  # the two cells beside A would widen it
    ]


def test_a_joined_edge_has_no_outside():
    loaded = scenario(["#####", "#...#", "#...#", "##A##"], wrap="x")
    assert {box.y for box in places_for(loaded, doorways_of(loaded, "A")[0])} == {0, 3}


@given(st.integers(0, 10**6), st.integers(1, 3))
def test_any_place_keeps_the_width_and_all_floor_and_opens_no_room(seed, cells):
    tiles = np.pad(
        np.where(np.random.default_rng(seed).random((7, 9)) < 0.3, "#", "."), 1, constant_values="#"
    )
    tiles[0, 2 : 2 + cells], tiles[1, 2 : 2 + cells] = "A", "."
    loaded = scenario(["".join(row) for row in tiles])
    (doorway,), before = doorways_of(loaded, "A"), Plan(loaded)
    floor, group = before.cells_of("."), loaded.groups[0]
    for box in places_for(loaded, doorway):
        after = Plan(with_doorway(loaded, doorway, box))
        assert (after.cells_of(".") == floor).all()
        assert [piece.cells for piece in doorways_of(after.scenario, "A")] == [cells]
        assert not (after.reachable(group) & floor & ~before.reachable(group)).any()
        assert after.reachable(group)[floor & before.reachable(group)].all()


def test_one_person_gets_the_exit_at_the_nearest_wall():
    rows = ["#" * 12, *["#" + "." * 10 + "#"] * 7, "#" * 10 + "A#"]
    loaded = scenario(rows, groups=[{"positions": [[1, 4]]}], rule={"k_s": 50})
    found = improve(loaded, move="A", runs=5)
    assert [change.new for change in found.changes] == [Box(0, 4, 1, 1)]
    assert (found.before, found.after) == pytest.approx((13 * 0.3, 0.3))  # 9 across and 4 down
    again = improve(found.scenario, move="A", runs=5)
    assert (again.changes, again.gain, again.scenario) == ((), 0, found.scenario)


def test_the_gain_is_that_of_real_runs_on_seeds_that_were_not_searched(monkeypatch):
    calls, stream = [], search.stream
    monkeypatch.setattr(search, "stream", lambda o: calls.append(set(o[0].seeds)) or stream(o))
    found = improve(ROOM, move="A", runs=30, seed=5)
    assert calls[-1] == set(range(5, 35)) and not calls[-1] & set().union(*calls[:-1])
    for layout, mean in ((ROOM, found.before), (found.scenario, found.after)):
        assert mean == pytest.approx(
            np.mean([Simulation(layout, k).run().seconds for k in calls[-1]])
        )
    assert found.is_clear and found.changes[0].new.x < 5


def test_a_new_exit_goes_to_those_who_may_use_all():
    groups = [{"count": 4, "start": "a", "exits": "A"}]
    found = improve(ROOM | {"groups": groups}, add=1.1, runs=10)
    assert "".join(found.scenario.map).count("B") == 3 and found.scenario.map[-1].endswith("AA#")
    assert found.scenario.groups[0].exits == "AB" and found.is_clear


def test_a_guide_leaves_no_signs_in_the_layout():
    found = improve(ROOM, add=0.8, guide="none", runs=5)
    assert found.changes and not found.scenario.signs


def test_a_run_that_is_cut_off_counts_as_the_limit():
    found = improve(ROOM | {"max_steps": 14}, move="A", runs=10)
    assert found.cut_off[0] == 10 > found.cut_off[1] and found.before == pytest.approx(4.2)


@pytest.mark.parametrize(
    ("source", "options", "words"),
    [
        (ROOM, {}, "which exits"),
        (ROOM, {"move": "a"}, 'no exit "a"'),
        (ROOM, {"add": float("nan")}, "does not fit"),
        (ROOM, {"add": 6.2}, "no place"),
        (ROOM, {"move": "A", "runs": 0}, "runs must be"),
        (ROOM, {"move": "A", "guide": "planned"}, "only one layout"),
        ("lanes", {"add": 1}, "never empties"),
        (ROOM | {"map": ["aaaaa", "aaAaa", "aaaaa"]}, {"move": "A"}, "no straight opening"),
    ],
)
def test_what_cannot_be_searched_says_why(source, options, words):
    with pytest.raises(PedgymError, match=words):
        improve(source, **options)


def test_the_command_writes_what_it_measured(tmp_path):
    (tmp_path / "in.json").write_text(json.dumps(ROOM))
    options = "--move", "A", "--output", tmp_path / "out.json", "--runs", 20, "--json"
    found = json.loads(printed("improve", tmp_path / "in.json", *options))
    times = [Simulation(tmp_path / "out.json", k).run().seconds for k in range(20)]
    assert found["before"] > found["after"] == pytest.approx(np.mean(times))


def test_the_command_seeds_a_users_own_random_draws(tmp_path, monkeypatch):
    (tmp_path / "mine.py").write_text("def act(observation):\n    return 0\n")
    draws = []

    def stop(*_, **__):
        draws.append(np.random.random())
        raise PedgymError("seen")

    monkeypatch.setattr("pedgym.study.improve.improve", stop)
    for _ in range(2):
        with pytest.raises(PedgymError, match="seen"):
            printed("improve", "room", "--move", "A", "--policy", f"{tmp_path / 'mine.py'}:act")
    assert draws[0] == draws[1]


def test_a_place_that_traps_more_people_is_never_chosen():
    """One person is always shut in, so all runs take equally long. Left of d, B saves four more."""
    rows = ["#" * 16, "Aec#aaaa.d.....#", "#" * 5 + "B" + "#" * 10]
    groups = [{"count": 1, "start": "c"}, {"count": 4, "start": "a"}]
    source = scenario(rows, version=2, groups=groups, events=[{"close": "de"}])
    *_, last = search.search(source, "B", None, None, None, runs=2)
    assert last.result.changes == ()
    assert {gain < 0 for box, gain in last.gains.items() if box.x > 9} == {True}
    assert {gain for box, gain in last.gains.items() if 3 < box.x < 9} == {0}
