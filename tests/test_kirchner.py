import math

import numpy as np
import pytest

import pedgym
from support import (
    STAY,
    STEPS,
    E,
    N,
    W,
    after_one_step,
    assert_share,
    at,
    scenario,
    square_room,
    steered,
)

OPEN = "..A.. ..... ..... ..... ....."


def normalised(*odds):
    return np.array(odds) / sum(odds)


@pytest.mark.parametrize("k_d", [0, 1], ids=["tabulated", "by the formula"])
def test_moves_have_the_hand_worked_probabilities_and_frequencies(k_d):
    source = scenario(OPEN, at((2, 2), (1, 2)), rule={"k_s": 1, "k_d": k_d})
    expected = normalised(math.exp(-2), math.exp(-1), math.exp(-(5**0.5)), math.exp(-3), 0)
    np.testing.assert_allclose(pedgym.Simulation(source).probabilities()[0], expected, rtol=1e-7)
    moves = after_one_step(source, 3000)[:, 0] - (2, 2)
    for step, chance in zip(STEPS[:5], expected, strict=True):
        assert_share((moves == step).all(axis=1), chance)


def test_a_diagonal_move_does_not_pass_a_corner():
    source = scenario("A.. #.. ...", at((1, 1)), rule={"k_s": 0}, neighbourhood="moore")
    expected = normalised(1, 1, 1, 1, 0, 1, 1, 0, 0)
    np.testing.assert_allclose(pedgym.Simulation(source).probabilities()[0], expected)


def test_inertia_favours_the_last_move_and_the_own_unit_of_trace_is_discounted():
    rule = {"k_s": 0, "k_d": 2, "inertia": 1, "decay": 0, "diffusion": 0}
    # After E, W, E there are two units to the west, one of them just left, and one underfoot.
    world = steered(scenario(OPEN, at((1, 3)), rule=rule), [E], [W], [E])
    assert world.trace[0, 3].tolist() == [0, 2, 1, 0, 0]
    expected = normalised(math.exp(2), 1, math.exp(1), 1, math.exp(2))
    np.testing.assert_allclose(world.probabilities()[0], expected, rtol=1e-7)


def test_a_unit_that_has_decayed_is_not_discounted_and_a_stop_ends_inertia():
    rule = {"k_s": 0, "k_d": 2, "decay": 1}
    np.testing.assert_allclose(
        steered(scenario(OPEN, at((1, 3)), rule=rule), [E]).probabilities(), 0.2
    )
    source = scenario(OPEN, at((1, 3)), rule=rule | {"inertia": 3})
    np.testing.assert_allclose(steered(source, [E], [STAY]).probabilities(), 0.2)


def test_each_group_follows_its_own_trace_only():
    rule = {"k_s": 0, "k_d": 2, "decay": 0, "diffusion": 0}
    world = steered(scenario(OPEN, at((1, 3)), at((1, 4)), rule=rule), [E, STAY])
    assert world.trace.sum(axis=(1, 2)).tolist() == [1, 0]
    np.testing.assert_allclose(world.probabilities()[1], normalised(1, 1, 1, 0, 1))


def test_a_unit_decays_or_else_hops_to_a_neighbour_that_is_no_wall():
    source = scenario("A.. #.. ...", at((1, 1)), rule={"decay": 0.2, "diffusion": 0.75})
    env = pedgym.ArrayEnv(source, worlds=4000)
    env.reset(seed=0)
    env.step(np.full((4000, 1), N))
    traces = np.array([env.world(w).trace[0] for w in range(4000)])
    for (y, x), chance in np.ndenumerate([[0, 0.2, 0], [0, 0.2, 0.2], [0, 0.2, 0]]):
        assert_share(traces[:, y, x] == 1, chance)


@pytest.mark.parametrize("friction", [0, 0.6, 1])
@pytest.mark.parametrize("rivals", [2, 3])
def test_a_conflict_is_lost_by_all_or_won_by_one_at_random(friction, rivals):
    people = [(0, 2), (2, 2), (1, 3)][:rivals]
    source = scenario("#A# #.# ... #.#", at(*people), friction=friction, rule={"k_s": 100})
    won = (after_one_step(source, 2000) == (1, 2)).all(axis=2)
    assert won.sum(axis=1).max() <= 1
    assert_share(~won.any(axis=1), friction)
    for person in range(rivals):
        assert_share(won[:, person], (1 - friction) / rivals)
    assert pedgym.Simulation(source).run(1).conflicts == 1


def test_a_queue_needs_two_steps_a_person_and_friction_spares_lone_movers():
    source = scenario(["A....."], {"density": 1}, friction=1, rule={"k_s": 100})
    result = pedgym.Simulation(source).run()
    assert result.history["left"].tolist() == [1, 0, 1, 0, 1, 0, 1, 0, 1]
    assert (result.steps, result.updates, result.conflicts) == (9, 25, 0)
    assert result.mean_speed == pytest.approx((1 + 2 + 3 + 4 + 5) / 25)


def test_an_exit_cell_is_closed_for_a_step_after_someone_left_through_it():
    source = scenario([".A."], at((0, 0), (2, 0)), rule={"k_s": 100})
    assert pedgym.Simulation(source).run().history["left"].tolist() == [1, 0, 1]


def test_another_groups_exit_is_floor():
    source = scenario(["A.B.C"], at((3, 0), exits="A"), rule={"k_s": 100})
    result = pedgym.Simulation(source).run()
    assert (result.steps, result.exits) == (3, {"A": 1})


def test_a_heading_leads_round_a_wrapping_map():
    source = scenario(["....."], at((3, 0), heading="east"), wrap="x", rule={"k_s": 100})
    sim = pedgym.Simulation(source)
    assert sim.run(13).mean_speed == 1
    assert sim.positions.tolist() == [[1, 0]]


def test_inflow_fills_each_free_start_cell_with_its_chance():
    source = scenario(["a" * 2000, "A" * 2000], {"start": "a", "inflow": 0.3})
    sim = pedgym.Simulation(source)
    assert not sim.finished
    sim.step()
    assert_share(np.isin(range(2000), sim.positions[:, 0]), 0.3)
    assert sim.ids.tolist() == list(range(len(sim.ids)))


def test_no_coupling_or_distance_overflows():
    source = scenario(["A" + "." * 4000], at((4000, 0)), rule={"k_s": 1e6, "k_d": 1e3})
    assert pedgym.Simulation(source).run().steps == 4000


def test_keeping_an_unread_trace_does_not_change_the_run():
    kept, dropped = (pedgym.Simulation("room", 3, keep_trace=keep) for keep in (True, False))
    assert kept.run(50) == dropped.run(50)
    assert (kept.positions == dropped.positions).all()
    assert kept.trace.sum() > 0
    assert dropped.trace is None


# Mean steps of an independent implementation: side, people, door, k_s, friction.
@pytest.mark.parametrize(
    ("side", "people", "door", "k_s", "friction", "steps", "tolerance"),
    [
        (15, 60, 1, 3, 0.6, 185, 0.05),
        (15, 60, 1, 10, 0.6, 199, 0.05),
        (61, 1116, 1, 1, 0, 3050, 0.05),
        (61, 1116, 1, 10, 0, 2232, 0.05),
        (61, 1116, 1, 2, 0.3, 2825, 0.05),
        (61, 1116, 1, 10, 0.6, 3750, 0.05),
        (61, 1116, 1, 1, 0.9, 4670, 0.10),
        (61, 1116, 1, 10, 0.9, 8300, 0.10),
        (61, 116, 1, 1, 0, 368, 0.05),
        (61, 116, 2, 1, 0, 252, 0.05),
        (61, 116, 1, 10, 0.6, 390, 0.05),
        (61, 116, 2, 10, 0.6, 175, 0.05),
    ],
)
def test_reference_evacuation_times(side, people, door, k_s, friction, steps, tolerance):
    source = scenario(
        square_room(side, door), {"count": people}, friction=friction, rule={"k_s": k_s}
    )
    sim, results = pedgym.Simulation(source), []
    for seed in range(6 if people > 1000 else 60):
        sim.reset(seed)
        results.append(sim.run())
    assert all(result.finished for result in results)
    assert np.mean([result.steps for result in results]) == pytest.approx(steps, rel=tolerance)


@pytest.mark.parametrize("rule", ["kirchner", "burstedde-discrete"])
def test_a_far_shorter_way_behind_a_corner_does_not_overflow_the_odds(rule):
    rows = ["A" + "." * 201, "#.#" + "#" * 198 + ".", "##" + "." * 200]
    source = scenario(rows, at((2, 2)), neighbourhood="moore", rule={"name": rule})
    sim = pedgym.Simulation(source)
    assert sim.probabilities()[0, [STAY, E]].sum() == pytest.approx(1)
    assert sim.run().finished
