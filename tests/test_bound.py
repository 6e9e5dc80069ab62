"""The lower bound: hand-worked cases, exhaustive search, and that no run beats it."""

import random

import numpy as np
import pytest
from exhaustive import fewest_steps
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.sparse import csr_array
from scipy.sparse.csgraph import (
    breadth_first_order,
    dijkstra,
    maximum_bipartite_matching,
    maximum_flow,
)

from pedgym import ScenarioError, Simulation, load_scenario, lower_bound
from pedgym.rules import RULES
from pedgym.study.bound import matching as bound
from pedgym.study.bound import ways as bound_ways
from pedgym.study.bound.graphs import DIAGONAL, SINK, Graph, behind_minimum_cut
from pedgym.study.bound.matching import Bounds
from pedgym.study.bound.slots import packed_slots, short_of_slots
from support import run_seeds

CELL_A_STEP = {"cell_size": 1, "step_seconds": 1}  # seconds are steps, and m/s cells a step


def drawn(picture, group=None, **fields):
    """A scenario with somebody on each `p`."""
    rows = picture.split()
    group = {"start": "p", "density": 1, **(group or {})}
    return load_scenario({"version": 1, "map": rows, "groups": [group], **CELL_A_STEP, **fields})


def lanes(*speeds):
    return {"name": "blue-adler", "speeds": speeds, "shares": [1 / len(speeds)] * len(speeds)}


@pytest.mark.parametrize(
    ("scenario", "steps"),
    [
        (drawn("A....p"), 5),
        (drawn("Apppp"), 7),  # 2n − 1
        (drawn("A..pppp"), 9),
        (drawn("AppppA"), 3),
        (drawn("Appp", time_gap=2), 9),  # one every four steps
        (drawn("A..p", {"delay": [4.5, 4.5]}), 7),
        (drawn("A..p", {"speed": 0.5}), 5),  # it moves in the steps 1, 3 and 5
        (drawn("Appp", {"speed": 0.5}), 7),  # each stays two steps on the cell at the door
        (drawn("A...p.", wrap="x"), 2),
        (drawn("A.. ... ..p"), 4),
        (drawn("A.. ... ..p", neighbourhood="moore"), 2),
        (drawn("A#. ... ..p", neighbourhood="moore"), 3),  # no cutting of corners
        (drawn("A.... ..... ..... ..... ....p", {"speed": 1}, neighbourhood="moore"), 5),  # 3√2
        (drawn("p......A", {"heading": "east"}, rule=lanes(3)), 3),
        (drawn("p.. ... ... ..A", {"heading": "east"}, rule=lanes(3)), 3),  # a lane a step
    ],
)
def test_hand_worked_cases_are_tight(scenario, steps):
    assert lower_bound(scenario) == steps == fewest_steps(scenario, 0, steps)


def test_one_cell_in_front_of_three_exit_cells():
    scenario = drawn("#A# A.A #p# ppp")
    found = Bounds(scenario).at(0)
    assert (found.exits_only, found.steps, fewest_steps(scenario, 0, 8)) == (4, 8, 8)


def test_a_corridor_before_a_wide_exit():
    scenario = drawn("ppp####.A ppp.....A ppp####.A ppp####.A")
    # The twelfth enters the corridor in step 23, five cells from the exit.
    assert lower_bound(scenario) == 28 > Bounds(scenario).at(0).exits_only
    assert min(len(run.log) for run in run_seeds(scenario, "greedy", range(20))) == 28


def test_one_full_office_among_wide_exits():
    scenario = drawn("ppp#ppp ppp#... #.##... ....... AAAAAAA")
    assert lower_bound(scenario) == 11 + 2


def test_groups_use_only_their_own_exits():
    groups = [{"start": "p", "density": 1, "exits": "B"}, {"start": "q", "count": 1, "exits": "A"}]
    scenario = drawn("Ap....B ####### A....qB", groups=groups)
    assert lower_bound(scenario) == 5
    assert lower_bound(load_scenario(scenario, {"groups.*.exits": "AB"})) == 1


def test_two_groups_share_a_door_in_opposite_directions():
    groups = [{"start": s, "density": 1, "exits": e} for s, e in ("pB", "qA")]
    scenario = drawn("App#qqB App.qqB App#qqB", groups=groups)
    assert lower_bound(scenario) == 23 + 3  # all twelve pass the door


def test_the_bundled_room():
    for seed in range(5):
        x, y = Simulation("room", seed).positions.T
        walks = np.sort(abs(x - 8) + y)
        assert lower_bound("room", seed) == max(walks + 2 * np.arange(59, -1, -1))


def test_time_gaps_are_rounded_as_the_seed_rounds_them():
    scenario = drawn("ppp pAp ppp", time_gap=1.5)
    bounds = [lower_bound(scenario, seed) for seed in range(12)]
    assert len(set(bounds)) > 2
    assert bounds == [len(run.log) for run in run_seeds(scenario, "greedy", range(12))]


def test_there_is_none_where_the_world_cannot_empty():
    assert lower_bound("counterflow") is None
    assert lower_bound(drawn("A..p", {"inflow": 0.1})) is None
    assert lower_bound(drawn("A..p.", {"heading": "east"}, rule=lanes(2))) is None


def test_the_shortcut_for_vast_maps_is_still_a_bound(monkeypatch):
    scenario = drawn("A......A ........ ppp..... ppp.....")
    exact = lower_bound(scenario)
    monkeypatch.setattr(bound_ways, "_MOST_DISTANCES", 1)
    monkeypatch.setattr(bound, "_MOST_CELLS_FOR_INNER_CUTS", 1)
    assert 6 <= lower_bound(scenario) <= exact


def all_get_slots(counts):
    """By scipy, with a node for each slot."""
    usable = counts[:, :, None] > np.arange(max(counts.max(), 1))
    graph = csr_array(usable.reshape(len(counts), -1))
    return (maximum_bipartite_matching(graph, "column") >= 0).all()


def scipys_minimum_cut(supplies, *edges):
    source = len(supplies)
    room = np.zeros((source + 1, source + 1), np.int32)
    for tails, heads, capacities in (*edges, (source, np.arange(source), supplies)):
        np.add.at(room, (tails, heads), capacities)
    left = room - maximum_flow(csr_array(room), source, SINK).flow.toarray()
    reached = breadth_first_order(csr_array(left), source, return_predecessors=False)
    return np.isin(np.arange(source), reached)


def scipys_distances(graph, sources):
    lengths = np.array([np.inf, 1, 2**0.5])[graph.kinds]
    size = len(graph.first) - 1
    matrix = csr_array((lengths, (graph.tails, graph.heads)), shape=(size, size))
    if not len(sources):
        return np.full(size, np.inf)
    return dijkstra(matrix, indices=sources, min_only=True)


def test_the_matching_fails_when_scipys_does_and_names_people_who_lack_slots():
    dice, failures = np.random.default_rng(0), 0
    for _ in range(400):
        people, cells = dice.integers(1, 40), dice.integers(1, 6)
        counts = dice.integers(0, people // cells + 4, (people, cells))
        counts *= dice.random(counts.shape) < dice.choice([0.7, 1])
        short = short_of_slots(counts)
        assert (len(short) == 0) == all_get_slots(counts)
        assert not len(short) or counts[short].max(axis=0).sum() < len(set(short)) == len(short)
        failures += len(short) > 0
    assert 100 < failures < 300


def test_slots_are_packed_against_the_last():
    headways = np.array([[9, 2, 2, 3, 3, 3, 2], [1] * 7]).T
    assert packed_slots(headways).T.tolist() == [[1, 1, 2, 2, 2, 3, 3], [1, 2, 3, 4, 5, 6, 7]]


def test_cuts_and_distances_are_scipys_in_any_graph():
    dice, cuts = np.random.default_rng(0), 0
    for _ in range(200):
        size = dice.integers(2, 60)
        tails, heads = np.nonzero(dice.random((size, size)) < dice.choice([2, 4, 12]) / size)
        supplies = dice.integers(0, 5, size) * (dice.random(size) < 0.3) * (np.arange(size) != SINK)
        edges = tails, heads, dice.integers(0, 12, len(tails))
        behind = behind_minimum_cut(supplies, edges)
        assert behind.tolist() == scipys_minimum_cut(supplies, edges).tolist()
        cuts += behind.any()
        graph = Graph.of(size, tails, heads, dice.integers(0, DIAGONAL + 1, len(tails)))
        sources = np.flatnonzero(supplies)
        assert graph.distances(sources).tolist() == scipys_distances(graph, sources).tolist()
    assert 40 < cuts < 160


def random_scenario(seed, side, crowd, rule=None):
    """Any mix of walls, exits, groups, wrapping, neighbourhood, time gap, delay and speed."""
    dice = random.Random(seed)
    rule = rule or dice.choice(["kirchner"] * 4 + ["blue-adler"])
    while True:
        width, height = dice.randint(2, side), dice.randint(1, side)
        tiles = dice.choices(".#", [1, dice.choice([0, 0.2, 0.5])], k=width * height)
        for letter in "AB" + "".join(dice.choices("AB", k=dice.randint(0, side // 2))):
            tiles[dice.randrange(len(tiles))] = letter
        rows = ["".join(tiles[y * width :][:width]) for y in range(height)]
        count = dice.randint(2, crowd)
        counts = dice.choice([[count], [count // 2, count - count // 2]])
        data = {
            "version": 1,
            "map": rows,
            "groups": [_random_group(dice, count, rule) for count in counts],
            "rule": lanes(1, 3) if rule == "blue-adler" else {"name": rule},
            "wrap": dice.choice(["none", "none", "x", "y", "xy"]),
            "time_gap": dice.choice([0, 0, 0.5, 1, 1.7]),
            "friction": 0,
            "max_steps": 150,
            **CELL_A_STEP,
        }
        if rule == "kirchner":
            data["neighbourhood"] = dice.choice(["von-neumann", "moore"])
        try:
            scenario = load_scenario(data)
            Simulation(scenario)
        except ScenarioError:
            continue
        return scenario


def _random_group(dice, count, rule):
    group = {"count": count, "exits": dice.choice(["A", "B", "AB"])}
    if dice.random() < 0.3:
        group["delay"] = dice.choice([[0, 2.5], [1, 1]])
    if rule in ("blue-adler", "fang", "ant-trail"):
        group["heading"] = "east"
    if rule != "blue-adler" and dice.random() < 0.4:
        group["speed"] = dice.choice([1, 0.5, 0.75, [0.3, 1]])
    return group


def random_building(seed):
    dice, floors = random.Random(seed), []
    for letters in ["sAA", *["s"] * dice.randint(0, 2), dice.choice(["s", "sB"])]:
        tiles = dice.sample(letters.ljust(30, "."), 30)
        floors.append({"map": ["".join(tiles[y : y + 6]) for y in range(0, 30, 6)]})
    stairways = {"s": {"width": dice.choice([0.6, 1.2]), "rise": 1}}
    rule = {"name": dice.choice(["kirchner", "calibrated"])}
    groups = [{"density": dice.choice([0.1, 0.5])}]
    return {"version": 3, "floors": floors, "stairways": stairways, "groups": groups, "rule": rule}


def test_the_bound_is_the_same_with_scipys_solvers(monkeypatch):
    """These also try every deadline, so no matching relies on an earlier one."""

    def first_feasible(cut, deadline):
        while len(cut._users) and not all_get_slots(
            cut._timetable.slots_from(cut._arrivals, deadline)
        ):
            deadline += 1
        return deadline

    cases = [Bounds(random_scenario(seed, side=10, crowd=30)) for seed in range(30)]
    cases += [Bounds(random_building(seed)) for seed in range(8)]
    ours = [case.at(seed) for seed, case in enumerate(cases)]
    assert sum(found.steps != found.exits_only for found in ours) > 5  # inner cuts count
    monkeypatch.setattr(bound._Cut, "first_feasible", first_feasible)
    monkeypatch.setattr(bound, "behind_minimum_cut", scipys_minimum_cut)
    monkeypatch.setattr(Graph, "distances", scipys_distances)
    assert ours == [Bounds(case._map.scenario).at(seed) for seed, case in enumerate(cases)]


@settings(max_examples=60, deadline=None, derandomize=True, database=None)
@given(st.integers(0, 2**32))
def test_no_run_beats_the_bound(seed):
    scenario = random_scenario(seed, side=9, crowd=20)
    bounds, seeds = Bounds(scenario), range(seed, seed + 3)
    least = [bounds.at(one).steps for one in seeds]
    hasty = "kirchner:k_s=20" if scenario.rule.name == "kirchner" else "random"
    for spec in ("rule", "greedy", hasty):
        for run, steps in zip(run_seeds(scenario, spec, seeds), least, strict=True):
            assert not run.result.finished or len(run.log) >= steps


@pytest.mark.parametrize("rule", RULES)
def test_no_rule_beats_the_bound(rule):
    """A new rule that carries people farther than one move a step must teach the bound so."""
    finished = 0
    for seed in range(25):
        scenario = random_scenario(seed, side=7, crowd=3, rule=rule)
        if (result := Simulation(scenario, seed).run()).finished:
            finished += 1
            assert result.steps >= lower_bound(scenario, seed)
    assert finished


def test_against_exhaustive_search():
    reached = 0
    for seed in range(30):
        scenario = random_scenario(seed, side=3, crowd=3)
        steps = lower_bound(scenario, seed)
        best = fewest_steps(scenario, seed, steps or 6)
        assert best in (steps, None)  # nothing shorter exists
        reached += best is not None
    assert reached > 15  # and mostly, something as short does
