"""Doors that close and open, smoke, slow floor and stairs."""

import copy
import json
import pickle

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

import pedgym
from pedgym.scenario import find_problems, to_json
from pedgym.scenario.doors import door_states
from pedgym.study.reproduce import buildings
from pedgym.study.reproduce.lab import Lab
from support import assert_share, at, maps, scenario

CALIBRATED = {"rule": {"name": "calibrated"}}
SURE = {"rule": {"k_s": 99}, "step_seconds": 1}


def run(*parts, seed=0, **fields):
    return pedgym.Simulation(scenario(*parts, **fields), seed).run()


def test_someone_turns_round_when_the_exit_closes():
    """Two steps west, and then from cell 1 to cell 9."""
    result = run(["A........B"], at((3, 0)), events=[{"close": "A", "at": 2}], **SURE)
    assert (result.steps, result.exits, result.trapped) == (10, {"A": 0, "B": 1}, 0)


def test_no_move_ends_after_the_time_of_closing():
    for seconds, letter in ((2.99, "B"), (3, "A")):
        events = [{"close": "A", "at": seconds}]
        assert run(["A........B"], at((3, 0)), events=events, **SURE).exits[letter] == 1


def test_whoever_stands_on_a_closing_door_steps_off_towards_the_exit():
    assert run(["...d..A"], at((3, 0)), events=[{"close": "d"}], **SURE).steps == 3


def test_nobody_flows_in_on_a_closed_cell_whose_time_gap_ends():
    group, events = {"start": "i", "count": 0, "inflow": 1}, [{"close": "i", "at": 2}]
    sim = pedgym.Simulation(scenario(["i.....A"] * 2, group, events=events, **CALIBRATED))
    before = sim.run(8).people
    assert sim.closed == "i"
    assert sim.run(80).people == sim.evacuated == before > 0


def test_the_run_ends_when_only_the_trapped_are_left():
    result = run(["..d...A"], at((0, 0), (4, 0)), events=[{"close": "d"}], **SURE)
    assert (result.steps, result.evacuated, result.trapped) == (2, 1, 1)
    assert result.finished
    assert result.stuck_at == []


def test_it_waits_for_a_door_that_frees_somebody_and_for_no_other():
    rows, person = ["#d..A.e"], at((2, 0))
    events = [{"close": "Ae"}, {"open": "e", "at": 50}]
    assert run(rows, person, events=events, **SURE).steps == 0
    freed = run(rows, person, events=[*events, {"open": "A", "at": 20}], **SURE)
    assert 21 <= freed.steps <= 23
    assert (freed.evacuated, freed.trapped) == (1, 0)


def test_a_trapped_learners_episode_is_truncated():
    env = pedgym.ArrayEnv(
        scenario(["..d.A"], at((0, 0)), events=[{"close": "d", "at": 0.3}], **CALIBRATED)
    )
    env.reset(seed=0)
    step = env.step([[0]])
    assert (step.truncated.item(), step.terminated.item(), step.ended.item()) == (True, False, True)


def test_the_seed_draws_times_and_letters_evenly():
    events = [{"close": "ABC", "pick": 2, "at": [10, 30]}]
    sim, drawn = pedgym.Simulation(scenario(["A.B.C.D"], at((1, 0)), events=events)), []
    for seed in range(600):
        sim.reset(seed)
        drawn += sim.events
    assert {event.letters for event in drawn} == {"AB", "AC", "BC"}
    assert_share([event.letters == "AC" for event in drawn], 1 / 3)
    assert all(10 <= event.seconds <= 30 for event in drawn)
    assert_share([event.seconds < 15 for event in drawn], 1 / 4)


def test_the_states_of_the_doors_follow_the_possible_orders():
    def states(*events):
        return door_states(pedgym.load_scenario(scenario(["."], events=events), check=False).events)

    assert states({"close": "A", "at": 1}, {"close": "B", "at": 2}) == ["", "A", "AB"]
    assert states({"close": "A", "at": [1, 3]}, {"close": "B", "at": 2}) == ["", "A", "AB", "B"]
    assert states({"close": "AB", "pick": 1}, {"open": "A", "at": 2}) == ["", "A", "B"]


def test_smoke_goes_round_a_wall_at_its_speed_and_thickens_behind_the_front():
    rows = ["k#.", ".#.", "...", "..A"]
    events = [{"smoke": "k", "at": 2, "spread": 0.2, "extinction": 4, "rise": 10}]
    sim = pedgym.Simulation(scenario(rows, at((0, 1), delay=[99, 99]), events=events, **SURE))
    sim.run(11)
    round_the_wall = 0.4 * (2 * np.hypot(0.5, 1.5) + 1)  # metres, by the wall's two corners
    expected = [4 * (11 - 2 - metres / 0.2) / 10 for metres in (0, 0.4, round_the_wall)]
    assert sim.smoke[[0, 1, 0], [0, 0, 2]] == pytest.approx(expected, abs=1e-5)
    assert sim.exposure == pytest.approx(sum(0.4 * age for age in range(1, 8)), abs=1e-4)


@pytest.mark.parametrize(("extinction", "share"), [(0, 1), (3, 0.757), (50, 0.1)])
def test_smoke_slows_the_published_rules_too(extinction, share):
    events = [{"smoke": "k", "extinction": extinction, "rise": 0}]
    result = run(["k" * 101 + "A"], at((0, 0)), events=events, **SURE)
    assert result.steps == int(100 / share + 1e-6) + 1
    assert result.exposure == pytest.approx(extinction * (result.steps - 1))


def test_where_the_smoke_of_two_fires_meets_the_thickest_counts():
    fires = [{"smoke": k, "extinction": x, "rise": 0, "spread": 9} for k, x in (("k", 3), ("m", 2))]
    sim = pedgym.Simulation(scenario(["k.mA"], at((1, 0), delay=[99, 99]), events=fires, **SURE))
    assert sim.run(10).exposure == pytest.approx(3 * 10)
    assert sim.smoke[0, 1] == 3


@pytest.mark.parametrize(("up", "speed"), [("east", 0.5), ("west", 0.65), ("north", 0.65)])
def test_only_a_move_up_a_stair_is_climbing_and_one_across_is_like_going_down(up, speed):
    result = run(["." + "s" * 20 + "A"], at((0, 0)), areas={"s": {"stairs": up}}, **SURE)
    assert result.steps == int(20 * 1.34 / speed) + 1


def test_slow_floor_multiplies_the_speed():
    assert run([".rrrr.A"], at((0, 0)), areas={"r": {"speed": 0.25}}, **SURE).steps == 4 * 4 + 2


@pytest.mark.parametrize("k_q", [0, 1])
def test_calibrated_takes_the_longer_way_if_it_is_the_quicker(k_q):
    def exit_taken(speed):
        rule, areas = {"name": "calibrated", "k_q": k_q}, {"r": {"speed": speed}}
        rows = ["A" + "r" * 8 + "." * 24 + "B"] * 3
        return max((found := run(rows, at((11, 1)), areas=areas, rule=rule).exits), key=found.get)

    assert (exit_taken(0.6), exit_taken(0.25)) == ("A", "B")


@pytest.mark.parametrize("experiment", buildings.PAPER.experiments, ids=lambda one: one.name)
def test_the_verification_cases(experiment):
    for claim in experiment.run(Lab()).claims:
        assert claim.holds or claim.kind != "verification", claim


@st.composite
def changing(draw, rule):
    def one(*choices):
        return draw(st.sampled_from(choices))

    def when():
        return one(0, 1, 2.5, [0, 3], [1, 5])

    events = [{"close": one("A", "d", "AB", "Bd", "de"), "at": when()} for _ in range(one(1, 2))]
    events[0]["pick"] = 1
    events += [{"open": events[-1]["close"], "at": 5.5}] * one(0, 1)
    groups = [{"density": 0.25, "exits": one("A", "AB"), "inflow": one(0, 0, 0.03)}]
    groups += [{"density": 0.2, "exits": "B", "compliance": 0.5}]
    fields = {"passing": one(None, 0.3), "wrap": one("none", "none", "xy"), "time_gap": one(0, 0.4)}
    rows = draw(maps(tiles=".......dde#", exits="ABde"))
    if rule in ("fang", "blue-adler"):
        other = "west" if rule == "fang" else "east"
        groups = [g | {"heading": way} for g, way in zip(groups, ("east", other), strict=True)]
    elif one(False, True) and (x := rows[0].find(".")) >= 0:
        fields["signs"] = [{"at": [x, 0], "shows": "B"}]
    if rule != "blue-adler":
        events += [{"smoke": "de", "pick": 1, "at": when(), "spread": 2, "rise": 1}] * one(0, 1)
        fields["areas"] = one({}, {"e": {"stairs": "north"}})
    source = scenario(rows, *groups, events=events, rule={"name": rule}, max_steps=30, **fields)
    made = pedgym.load_scenario(source, check=False)
    assume(all(problem.severity == "warning" for problem in find_problems(made)))
    return made


def by_id(people):
    return dict(zip(people.ids.tolist(), map(tuple, people.positions.tolist()), strict=True))


def has_way(source, cell, exits, closed):
    """By a flood fill on the map's text."""
    seen, todo = {cell}, [cell]
    while todo:
        x, y = todo.pop()
        for u, v in ((x + 1, y), (x - 1, y), (x, y + 1), (x, y - 1)):
            u, v = (u % source.width, v % source.height) if source.wrap == "xy" else (u, v)
            inside = 0 <= u < source.width and 0 <= v < source.height
            if inside and (u, v) not in seen and source.map[v][u] not in f"#{closed}":
                seen.add((u, v))
                todo.append((u, v))
    return any(source.map[y][x] in exits for x, y in seen)


@pytest.mark.parametrize(
    "rule",
    ["kirchner", "calibrated", "burstedde-basic", "burstedde-discrete", "fang", "blue-adler"],
)
@settings(max_examples=40)
@given(data=st.data(), seed=st.integers(0, 1000))
def test_nobody_is_lost_or_enters_a_closed_cell_and_the_trapped_are_counted(rule, data, seed):
    source = data.draw(changing(rule))
    sim = pedgym.Simulation(source, seed)
    while not sim.done:
        before, closed = by_id(sim), sim.closed
        ways = [
            has_way(source, cell, source.groups[group].exits, closed)
            for cell, group in zip(before.values(), sim.groups, strict=True)
        ]
        assert sim.trapped == ways.count(False)
        sim.step()
        snapshot = sim.snapshot()
        after = by_id(snapshot.present) | by_id(snapshot.departed)
        assert len(set(after.values())) == len(after)
        for person, cell in before.items():
            x, y = after[person]
            assert (x, y) == cell or source.map[y][x] not in f"#{closed}"
    result = sim.run()
    assert result.people == result.evacuated + len(sim.ids)
    assert np.isfinite(result.history["progress"]).all()


@pytest.mark.parametrize("rule", ["kirchner", "calibrated"])
@settings(max_examples=30)
@given(data=st.data(), seed=st.integers(0, 1000), pause=st.integers(0, 12))
def test_a_seed_a_copy_and_any_storage_order_give_the_same_run(rule, data, seed, pause):
    source = data.draw(changing(rule))
    sim, reused = pedgym.Simulation(source, seed), pedgym.Simulation(source, seed + 1)
    sim.run(pause)
    reused.run()
    reused.reset(seed)
    shuffled = copy.deepcopy(sim)
    people = shuffled._worlds.state.people[0, : len(sim.ids)]
    people[:] = people[np.random.default_rng(0).permutation(len(people))]
    twins = [reused, shuffled, pickle.loads(pickle.dumps(sim))]
    expected = sim.run()
    for twin in twins:
        assert (twin.run(), by_id(twin)) == (expected, by_id(sim))


@settings(max_examples=15)
@given(first=changing("calibrated"), second=changing("calibrated"), seed=st.integers(0, 1000))
def test_worlds_of_one_batch_are_each_in_their_own_state(first, second, seed):
    def make(worlds):
        return pedgym.ArrayEnv([first, second], worlds, learners=1, slots=1)

    batch, singles = make(3), [make(1) for _ in range(3)]
    batch.reset(seed)
    for w, env in enumerate(singles):
        env.reset(seed + w)
    for _ in range(35):
        together = batch.step([[1]] * 3).observations
        for w, env in enumerate(singles):
            np.testing.assert_array_equal(env.step([[1]]).observations[0], together[w])
            alone, one = env.world(), batch.world(w)
            assert (by_id(alone), alone.closed, alone.exposure) == (
                by_id(one),
                one.closed,
                one.exposure,
            )


def test_the_bound_holds_unless_somebody_can_be_trapped():
    def bound(letters):
        return pedgym.lower_bound(scenario(["A....B"], at((2, 0)), events=[{"close": letters}]))

    assert (bound("A"), bound("AB")) == (2, None)


@pytest.mark.parametrize(
    ("fields", "place", "words"),
    [
        ({"events": [{"close": "Z"}]}, "events.0.close", 'no "Z" on the map'),
        ({"events": [{"smoke": "A"}]}, "events.0.smoke", "small letters"),
        ({"events": [{"open": "A", "at": 5}]}, "events.0.open", "never closed"),
        ({"events": [{"open": "A"}, {"close": "A", "at": 5}]}, "events.0.open", "never closed"),
        ({"events": [{"close": "AAB", "pick": 3}]}, "events.0", "3 of the 2 letters"),
        ({"events": [{"close": "A", "at": [9, 2]}]}, "events.0.at", "wrong way round"),
        ({"events": [{"close": "A", "rise": 2}]}, "events.0", 'belongs to a "smoke" event'),
        ({"events": [{"close": "A", "open": "B"}]}, "events.0", "two events"),
        ({"events": [{"at": 3}]}, "events.0", "nothing happens"),
        ({"events": [{"close": "A", "time": 3}]}, "events.0.time", "unknown key"),
        ({"events": [{"close": "abcdefghijklmnop", "pick": 8}]}, "events", "512 combinations"),
        ({"events": [{"close": k, "at": [0, 9]} for k in "abcdefghijklmnop"]}, "events", "memory"),
        ({"areas": {"z": {"speed": 0.5}}}, "areas.z", 'no "z" on the map'),
        ({"areas": {"A": {"speed": 0.5}}}, "areas", "small letter"),
        ({"areas": {"a": {"speed": 2}}}, "areas.a.speed", "at most 1"),
        ({"areas": {"a": {"stairs": "nort"}}}, "areas.a.stairs", '"north"'),
        ({"areas": {"a": {"sped": 0.5}}}, "areas.a.sped", '"speed"'),
        ({"signs": [{"at": [0, 1]}]}, "signs.0.at", "in a wall"),
        ({"signs": [{"at": [40, 0]}]}, "signs.0.at", "outside"),
        ({"signs": [{"at": [1, 0]}] * 2}, "signs.1.at", "two signs"),
        ({"signs": [{"at": [1, 0], "shows": "Q"}]}, "signs.0.shows", 'no exit "Q"'),
    ],
)
def test_bad_input_is_named_with_its_place(fields, place, words):
    with pytest.raises(pedgym.ScenarioError) as error:
        pedgym.load_scenario(scenario(["AabcdefghijklmnopB", "#" * 18], {"count": 1}, **fields))
    assert f": {place}: " in str(error.value)
    assert words in str(error.value)


def test_a_rule_with_speeds_of_its_own_refuses_what_would_slow_people():
    walkers = {"count": 1, "heading": "east"}
    for fields in ({"areas": {"k": {"speed": 0.5}}}, {"events": [{"smoke": "k"}]}):
        with pytest.raises(pedgym.ScenarioError, match="speed classes of its own"):
            pedgym.load_scenario(scenario(["k.."], walkers, rule={"name": "blue-adler"}, **fields))


@pytest.mark.parametrize(
    ("fields", "version"),
    [
        ({}, 1),
        ({"events": [], "areas": {}, "signs": [], "passing": None}, 1),
        (CALIBRATED, 1),
        (CALIBRATED | {"passing": None}, 2),
        ({"passing": 0}, 2),
        ({"areas": {"a": {"stairs": "east"}}}, 2),
        ({"events": [{"close": "A", "at": [1, 2]}]}, 2),
        ({"signs": [{"at": [1, 0]}]}, 2),
        ({"groups": [{"count": 1, "compliance": 0.5}]}, 2),
    ],
)
def test_a_file_has_the_lowest_version_that_holds_it(fields, version):
    made = pedgym.load_scenario(scenario(["Aa."], {"count": 1}) | {"version": 2, **fields})
    data = json.loads(to_json(made))
    assert data["version"] == version
    assert version == 2 or not data.keys() & {"events", "areas", "signs", "passing"}
    assert pedgym.load_scenario(data) == made == copy.deepcopy(made)
    assert pedgym.load_scenario(made) is made  # or all that is kept for it would be made anew
    assert hash(pickle.loads(pickle.dumps(made))) == hash(made)
