"""`knows` and `sight`: people who know only what they have seen."""

import copy
from itertools import groupby, pairwise

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

import pedgym
from pedgym.formats.recording import Recording, record
from pedgym.scenario import find_problems
from support import at, maps, scenario

RULES = [{"name": "calibrated"}, {"name": "kirchner", "k_s": 10}]
by_rule = pytest.mark.parametrize("rule", RULES, ids=lambda rule: rule["name"])


def exits_of(source, seed=0, policy=None):
    result = pedgym.simulate(source, policy, seed).run()
    assert result.finished and not result.trapped
    return result.exits


def track(source, seed=0):
    """The first person's x in each step."""
    sim, places = pedgym.Simulation(source, seed), []
    while not sim.done:
        places.append(int(sim.positions[0, 0]))
        sim.step()
    assert sim.finished
    return places


# B lies round a corner from the corridor, and is the nearer exit for everyone.
CORNER = (
    ["A" + "." * 24 + "aaaa#"] * 3
    + ["#" * 22 + "...#####"] * 2
    + ["#" * 16 + "B......." + "######"]
)
CORNER[3:5] = ["#" * 22 + "..######"] * 2


@by_rule
def test_a_hidden_exit_is_unused_unless_known(rule):
    def used(**fields):
        return exits_of(scenario(CORNER, {"count": 6, "start": "a", **fields}, rule=rule))

    assert used(sight=20) == {"A": 0, "B": 6}
    assert used(knows="A", sight=20) == used(knows="A") == {"A": 6, "B": 0}


@pytest.mark.parametrize(("sight", "exit"), [(3.9, "A"), (4.1, "B")])
def test_an_exit_is_learned_within_sight(sight, exit):
    rows = ["A" + "." * 29 + "B"]  # ten cells of 0.4 m from B
    assert exits_of(scenario(rows, at((20, 0), knows="A", sight=sight), rule=RULES[1]))[exit] == 1


@pytest.mark.parametrize(("extinction", "learns"), [(0.7, True), (0.9, False)])
def test_in_smoke_one_sees_three_metres_over_its_extinction(extinction, learns):
    smoke = {"smoke": "k", "extinction": extinction, "rise": 0, "spread": 0}
    person = at((150, 0), knows="A", sight=20, delay=9)  # in clear air, behind 3.6 m of smoke
    rows, door = ["A" + "." * 150 + "k" * 9 + "B"], [{"close": "B"}, {"open": "B", "at": 1}]
    sim = pedgym.Simulation(scenario(rows, person, events=[smoke, *door], rule=RULES[1]))
    assert (sim.run().exits["B"] == 1) == learns


def test_a_trained_walker_and_a_rule_as_a_policy_know_no_more():
    source = scenario(CORNER, {"count": 6, "start": "a", "knows": "A", "sight": 20})
    assert (
        exits_of(source, policy="learned") == exits_of(source, policy="greedy") == {"A": 6, "B": 0}
    )


def hall(is_hidden):
    """A narrow exit near the crowd, and a wide one 10 m off, in view or behind a screen."""
    rows = [list("#" + "a" * 12 + "." * 16 + "#") for _ in range(15)]
    rows[7][0] = "A"
    for y in range(5, 10):
        rows[y][-1] = "B"
    for y in range(2, 13) if is_hidden else ():
        rows[y][-4] = "#"
    return ["".join(row) for row in rows]


@by_rule
def test_an_exit_in_view_relieves_a_queue(rule):
    crowd = {"count": 100, "start": "a", "knows": "A", "sight": 20}
    seen, hidden = (pedgym.Simulation(scenario(hall(h), crowd, rule=rule)).run() for h in (0, 1))
    assert hidden.exits["B"] == 0
    assert 40 <= seen.exits["B"] <= 90  # it passes five times as many, but later
    assert seen.seconds < 0.55 * hidden.seconds


@pytest.mark.parametrize(("fields", "exit"), [({}, "B"), ({"sight": 6}, "A")])
def test_nobody_with_sight_knows_of_a_distant_queue(fields, exit):
    rows = ["#" + "a" * 8 + "." * 61 + "B"] * 7
    rows[3] = "A" + rows[3][1:]
    queue = {"count": 50, "start": "a", "exits": "A"}
    sim = pedgym.Simulation(scenario(rows, queue, at((34, 3), delay=10, **fields), rule=RULES[0]))
    sim.run(40 + 16)
    assert (sim.positions[-1, 0] < 30) == (exit == "A")


@by_rule
@pytest.mark.parametrize("door", ["A", "d"])
def test_people_turn_back_when_they_see_that_a_door_is_closed(rule, door):
    rows, events = ["Ad" + "." * 58 + "B"], [{"close": door}]
    seeing, knowing = (
        track(scenario(rows, at((25, 0), **fields), events=events, rule=rule))
        for fields in ({"sight": 4}, {})
    )
    assert min(knowing) == 25
    assert 6 <= min(seeing) <= 11  # ten cells from it, less a second's walk
    assert seeing[-1] == 59


def test_a_closed_door_hides_the_exit_behind_it():
    rows = ["A" + "." * 30 + "d..B"]
    events = [{"close": "d"}, {"open": "d", "at": 3}]
    person = at((28, 0), knows="A", sight=4)
    assert exits_of(scenario(rows, person, events=events, rule=RULES[1]))["A"] == 1
    assert exits_of(scenario(rows, person, rule=RULES[1]))["B"] == 1


@by_rule
@pytest.mark.parametrize("fields", [{"knows": "A"}, {"knows": "A", "sight": 2}, {"knows": ""}])
def test_someone_who_knows_no_way_searches_and_is_not_trapped(rule, fields):
    crowd = {"count": 6, "start": "a", **fields}
    assert exits_of(scenario(CORNER, crowd, events=[{"close": "A"}], rule=rule))["B"] == 6


def test_a_search_does_not_know_which_exit_is_the_nearest():
    source = scenario(["A" + "." * 40 + "B"], at((8, 0), knows="", sight=1), rule=RULES[1])
    assert 8 <= sum(exits_of(source, seed)["B"] for seed in range(40)) <= 32


def test_a_door_that_opens_out_of_sight_is_found_again():
    events = [{"close": "AB"}, {"open": "A", "at": 30}]
    source = scenario(["A" + "." * 30 + "B"], at((5, 0), sight=1), events=events, rule=RULES[1])
    assert exits_of(source)["A"] == 1


SMOKY = ["#" + "." * 10 + "aaaaa" + "." * 24 + "#"] * 7
SMOKY[2:5] = ["Akkk" + SMOKY[0][4:-1] + "B"] * 3


@by_rule
def test_people_avoid_smoke_that_they_see(rule):
    smoke = [{"smoke": "k", "extinction": 8, "spread": 0.05}]
    for fields, exit in (({}, "A"), ({"sight": 10}, "B"), ({"sight": 1}, "B")):
        crowd = {"count": 8, "start": "a", "delay": 15, **fields}
        assert exits_of(scenario(SMOKY, crowd, events=smoke, rule=rule))[exit] == 8


def test_smoke_ends_a_delay_when_it_comes():
    def start(**fields):
        events = [{"smoke": "k", "spread": 0.4}]  # a cell a second
        person = at((12, 0), delay=100, **fields)
        places = track(scenario(["k" + "." * 20 + "A"], person, events=events, rule=RULES[0]))
        return 0.25 * places.count(12)

    assert 12 < start(sight=3) <= 13.25
    assert start() == 100.25


@by_rule
def test_a_sign_teaches_its_exit_to_those_who_obey(rule):
    signs = [{"at": [26, 1], "shows": "B"}]
    for compliance, exit in ((1, "B"), (0, "A")):
        crowd = {"count": 6, "start": "a", "knows": "A", "compliance": compliance}
        for fields in ({}, {"sight": 20}):
            assert exits_of(scenario(CORNER, crowd | fields, signs=signs, rule=rule))[exit] == 6


def test_snapshots_and_recordings_tell_where_each_heads_and_who_waits(tmp_path):
    groups = at((3, 0), sight=5, delay=3), at((16, 0), sight=5)
    sim = pedgym.Simulation(scenario(["A" + "." * 18 + "B"], *groups))
    with record(tmp_path / "run.rec", sim.scenario, seed=0, title="") as add:
        add(sim.snapshot())
    with Recording(tmp_path / "run.rec") as stored:
        for people in (sim.snapshot().present, stored.snapshot(0).present):
            assert (people.sent_to.tolist(), people.waiting.tolist()) == ([1, 2], [True, False])


@pytest.mark.parametrize(
    ("fields", "words"),
    [
        ({"knows": "AC"}, 'groups.0.knows: there is no exit "C".*some of "AB"'),
        ({"knows": "B", "exits": "A"}, "groups.0.knows: .* none of the group's own"),
        ({"knows": "a"}, "groups.0.knows: 'a' does not belong"),
        ({"sight": 0}, "groups.0.sight: .* see nothing. Give some metres"),
        ({"sight": 5, "heading": "east"}, "groups.0.sight: .* do not look for exits"),
    ],
)
def test_bad_knowledge_is_refused_with_place_and_remedy(fields, words):
    with pytest.raises(pedgym.ScenarioError, match=words):
        pedgym.load_scenario(scenario(["A..B"], {"count": 1, **fields}))


@st.composite
def buildings(draw, rule):
    def one(*choices):
        return draw(st.sampled_from(choices))

    rows = draw(maps("..........###dk", "ABC", longest=16))
    groups = [
        {
            "density": one(0.05, 0.2),
            "knows": one("", "A", "AB", None),
            "sight": one(None, 0.3, 2, 20),
        }
        | {"delay": one(None, [0, 4]), "compliance": one(0.5, 1)}
        for _ in range(one(1, 2))
    ]
    groups[0]["sight"] = groups[0]["sight"] or 4
    events = [{"close": "ABCd", "pick": one(1, 2), "at": [0, 3]}] * one(0, 1)
    events += [{"open": "ABCd", "pick": 2, "at": [4, 9]}] * one(0, len(events))
    events += [{"smoke": "k", "spread": one(0.05, 1), "extinction": 4}] * one(0, 1)
    areas = one({}, {"k": {"speed": 0.3}})
    source = scenario(rows, *groups, events=events, areas=areas, rule=rule, max_steps=6000)
    made = pedgym.load_scenario(source, check=False)
    assume(all(problem.severity == "warning" for problem in find_problems(made)))
    return made


@by_rule
@settings(max_examples=40)
@given(data=st.data(), seed=st.integers(0, 1000))
def test_nobody_locks_or_dithers_and_the_bound_holds(rule, data, seed):
    source = data.draw(buildings(rule))
    sim, goals = pedgym.Simulation(source, seed), {}
    while not sim.done:
        people = sim.snapshot().present
        for person, goal in zip(
            people.ids[~people.waiting], people.sent_to[~people.waiting], strict=True
        ):
            goals.setdefault(person, []).append(goal)
        sim.run(2)
    assert sim.finished
    assert sim.evacuated + sim.trapped == sim.people
    assert (pedgym.lower_bound(source, seed) or 0) <= sim.steps
    for chosen in goals.values():
        changes = len(list(pairwise(groupby(chosen))))
        assert changes <= 3 + 2 * len(source.events)


@settings(max_examples=10)
@given(data=st.data(), seed=st.integers(0, 1000))
def test_a_run_is_the_same_in_any_batch_and_storage_order(data, seed):
    sources = [data.draw(buildings(RULES[1])) for _ in range(2)]
    sim = pedgym.Simulation(sources[0], seed)
    sim.run(3)
    shuffled, order = copy.deepcopy(sim), np.random.default_rng(0).permutation(len(sim.ids))
    for name in ("people", "beliefs"):
        records = shuffled._worlds.array_of(0, name)[: len(order)]
        records[:] = records[order]
    assert shuffled.run(40) == sim.run(40)
    batch, alone = pedgym.ArrayEnv(sources, 4, learners=1), pedgym.ArrayEnv(sources, learners=1)
    batch.reset(seed), alone.reset(seed + 3)
    for _ in range(30):
        together, apart = batch.step(np.zeros((4, 1), int)), alone.step(np.zeros((1, 1), int))
        assert (together.observations[3] == apart.observations[0]).all()
    assert batch.world(3).positions.tolist() == alone.world().positions.tolist()
