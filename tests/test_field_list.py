"""Static fields that several states of the doors share."""

import numpy as np
import pytest

import pedgym
from pedgym.scenario import field_list
from pedgym.scenario.arrays.fields import static_fields, way_out
from pedgym.scenario.checks import parts
from pedgym.scenario.plan import Plan
from pedgym.sim.prepared import PreparedMap
from support import scenario

ROWS = [
    "##AA####BBB##",
    "#.......#...#",  # B leads round that pillar
    "C...........#",
    "######d######",
    "#...........D",
    "#EF##########",  # each is beside another exit
]


def hall(close="ABCDEF", rows=ROWS, **changes):
    events = [{"close": close, "pick": 1, "at": 1}]
    data = scenario(rows, {"count": 15}, events=events, signs=[{"at": [5, 2], "shows": "D"}])
    return pedgym.load_scenario(data | changes)


def limit_to(monkeypatch, fields):
    for module in (field_list, parts):
        monkeypatch.setattr(module, "MAX_FIELD_CELLS", fields * len(ROWS) * len(ROWS[0]))


def test_which_letters_are_recesses_worked_by_hand():
    assert sorted(field_list.recesses_of(Plan(hall("ABCDEFd")))) == list("ACD")
    assert not field_list.recesses_of(Plan(hall(wrap="x")))


@pytest.mark.parametrize("seed", range(25))
def test_fields_equal_those_of_a_search_of_their_own(seed):
    generator = np.random.default_rng(seed)
    grid = np.pad(generator.choice([".", "#"], (9, 11), p=[0.85, 0.15]), 1, constant_values="#")
    grid[5, 1:-1], grid[1:-1, 6] = ".", "."
    grid[5, 0], grid[0, 6] = "A", "B"
    x, y = generator.integers(1, 8, 2)
    grid[-1, x : x + 3], grid[y : y + 2, -1], grid[y, x] = "C", "D", "d"
    plan = Plan(hall("ABCDd", ["".join(row) for row in grid], signs=[{"at": [6, 5]}]))
    static, fields = static_fields(plan)
    for (state, route), row in np.ndenumerate(fields):
        own = way_out(plan, plan.routes[route], plan.door_states[state])
        assert np.array_equal(static[row].reshape(np.add(own.shape, 2))[1:-1, 1:-1], own)


@pytest.mark.parametrize("rule", ["kirchner", "calibrated"])
def test_a_map_that_must_share_its_fields_runs_as_it_would_without(rule, monkeypatch):
    def runs(name):
        sim = pedgym.simulate(hall("ACD", rule={"name": rule}, name=name), guide="quickest")
        results = [(sim.reset(seed), sim.run())[1] for seed in range(6)]
        return len(sim._map.layout.static), results

    whole, expected = runs("whole")
    limit_to(monkeypatch, 12)
    assert (whole, runs("shared")) == (7 * 4, (7 + 3 + 1, expected))


def test_too_many_fields_are_blamed_on_all_that_multiplies_them(monkeypatch):
    loaded = hall("ABCDd")
    limit_to(monkeypatch, 12)
    with pytest.raises(pedgym.ScenarioError, match=r"7 sets of exits in 6 comb.*Signs and sight"):
        PreparedMap(loaded)
