"""Signs in the engine: who obeys, for how long, and what stays as it was."""

import numpy as np
import pytest

import pedgym
from pedgym.scenario.signs import sign_zones
from support import assert_share, at, scenario

SURE = {"rule": {"k_s": 99}, "step_seconds": 1}
CORRIDOR = ["A..........B"]


def run(signs, *groups, **fields):
    signs = [{"at": [x, 0], "shows": shows} for x, shows in signs]
    return pedgym.Simulation(scenario(CORRIDOR, *groups, signs=signs, **SURE, **fields)).run()


def test_someone_obeys_and_keeps_the_exit_under_a_blank_sign():
    result = run([(1, "B"), (4, None)], at((2, 0)))
    assert (result.steps, result.exits["B"]) == (9, 1)


def test_a_sign_is_ignored_if_its_exit_is_closed_or_not_ones_own():
    assert run([(1, "B")], at((2, 0)), events=[{"close": "B"}]).steps == 2
    assert run([(1, "B")], at((2, 0)), events=[{"close": "B", "at": 3}]).steps == 3 + 5
    assert run([(1, "B")], at((2, 0), exits="A"), at((9, 0))).exits == {"A": 1, "B": 1}


def test_signs_that_send_people_round_in_circles_end_at_the_step_limit():
    result = run([(1, "B"), (10, "A")], at((2, 0)))
    assert not result.finished
    assert result.steps > 1000


def test_compliance_is_the_share_who_obey():
    group, signs = {"count": 900, "compliance": 0.3}, [{"at": [1, 0], "shows": "B"}]
    sim = pedgym.Simulation(scenario(["A" + "." * 40 + "B"] * 40, group, signs=signs, **SURE))
    assert_share(sim.snapshot().present.sent_to == 2, 0.3)


def test_a_cell_belongs_to_the_sign_that_is_the_shortest_walk_away():
    rows = ["..#...", "..#...", "..#...", "......", "######", "A....."]
    signs = [{"at": [1, 0]}, {"at": [5, 3]}]
    zones = sign_zones(pedgym.load_scenario(scenario(rows, signs=signs), check=False))
    assert zones[0].tolist() == [0, 0, -1, 1, 1, 1]  # [3, 0] is nearer the first, through the wall
    assert (zones[4:] == -1).all()


@pytest.mark.parametrize(
    "rule", ["kirchner", "calibrated", "burstedde-basic", "burstedde-discrete"]
)
def test_with_blank_signs_a_run_is_exactly_the_same_and_with_others_it_is_not(rule):
    def outcome(shows):
        rows = ["A" + "." * 19 + "B"] + ["." * 21] * 7
        signs = {} if shows == "" else {"signs": [{"at": [3, 3], "shows": shows}]}
        result = pedgym.Simulation(
            scenario(rows, {"count": 40}, rule={"name": rule}, **signs)
        ).run()
        return result, result.history.tolist()

    assert outcome(None) == outcome("")
    assert outcome("B")[0].exits["B"] >= 38


def test_the_observation_shows_the_field_of_the_exit_shown():
    signs = [{"at": [1, 0], "shows": "B"}]
    env = pedgym.ArrayEnv(scenario(CORRIDOR, at((3, 0)), signs=signs, rule={"name": "calibrated"}))
    static = env.format.split(env.reset(seed=0).observations[0, 0])[0][4, 2]
    np.testing.assert_allclose(4 * static, [-2, -1, 0, 1, 2])
