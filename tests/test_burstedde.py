"""Hand-worked steps of the three rules of Burstedde et al. 2001."""

import itertools
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import pedgym
from pedgym.engine.units import TALLEST_CODED, by_pile, pile_code
from pedgym.rules.preferences import Preferences
from support import STAY, STEPS, E, N, S, W, after_one_step, assert_share, at, scenario, steered

FIELD = ["......."] * 7
MATRIX = [[0.01, 0.02, 0.07], [0.03, 0.17, 0.5], [0.04, 0.06, 0.1]]
AHEAD, BACK = 1, 3  # actions of someone with a heading


def as_matrix(chances):
    matrix = np.zeros((3, 3))
    for (dx, dy), chance in zip(STEPS, chances, strict=True):
        matrix[dy + 1, dx + 1] = chance
    return matrix


def basic(rows, *groups, **rule):
    return scenario(rows, *groups, rule={"name": "burstedde-basic", **rule})


def test_the_matrix_follows_appendix_a():
    source = basic(FIELD, at((3, 3), heading="east"), velocity=0.5, sigma_v=0.6, sigma_t=0.4)
    expected = np.outer([0.08, 0.84, 0.08], [0.055, 0.39, 0.555])
    np.testing.assert_allclose(as_matrix(pedgym.Simulation(source).probabilities()[0]), expected)


@given(st.floats(-1, 1), st.floats(0, 1), st.floats(0, 1))
def test_the_matrix_has_the_stated_mean_and_deviations(velocity, between, sigma_t):
    low, high = abs(velocity) - velocity**2, 1 - velocity**2
    sigma_v = math.sqrt(low + between * (high - low))
    matrix = Preferences(velocity=velocity, sigma_v=sigma_v, sigma_t=sigma_t).eastward()
    cells = np.array([-1, 0, 1])
    assert matrix.sum(axis=0) @ cells == pytest.approx(velocity, abs=1e-9)
    assert matrix.sum(axis=0) @ (cells - velocity) ** 2 == pytest.approx(sigma_v**2, abs=1e-9)
    assert matrix.sum(axis=1) @ cells**2 == pytest.approx(sigma_t**2, abs=1e-9)


@pytest.mark.parametrize("sigma_v", [0.49, 0.87])
def test_an_impossible_deviation_is_refused_with_the_range(sigma_v):
    with pytest.raises(pedgym.ScenarioError, match=r"from 0\.5 to 0\.866"):
        pedgym.load_scenario(basic(FIELD, velocity=0.5, sigma_v=sigma_v))


@pytest.mark.parametrize(
    ("heading", "turns"), [("east", 0), ("north", 1), ("west", 2), ("south", 3)]
)
def test_the_matrix_turns_with_the_heading(heading, turns):
    sim = pedgym.Simulation(basic(FIELD, at((3, 3), heading=heading), matrix=MATRIX))
    np.testing.assert_allclose(as_matrix(sim.probabilities()[0]), np.rot90(MATRIX, turns))


def test_without_a_heading_the_matrix_points_down_the_static_field():
    sim = pedgym.Simulation(basic("....A ..... ..... .....", at((2, 2), (1, 0)), matrix=MATRIX))
    to_north_east = [[0.02, 0.07, 0.5], [0.01, 0.17, 0.1], [0.03, 0.04, 0.06]]
    np.testing.assert_allclose(list(map(as_matrix, sim.probabilities())), [to_north_east, MATRIX])


def test_whoever_draws_an_occupied_cell_stays():
    source = basic(FIELD, at((3, 3), (4, 3), heading="east"), matrix=MATRIX)
    assert_share((after_one_step(source, 3000)[:, 0] == (3, 3)).all(axis=1), 0.17 + 0.5)


def test_conflicts_go_by_relative_probability_and_an_action_counts_as_one():
    # One wants the middle with 0.75 going east, the other with 0.25 by stepping back.
    source = basic(
        ["..."], at((0, 0), (2, 0), heading="east"), matrix=[[0] * 3, [0.25, 0, 0.75], [0] * 3]
    )
    won = after_one_step(source, 4000)[:, :, 0] == 1
    assert_share(won[:, 0], 0.75 * (0.75 + 0.25 * 0.75))
    assert_share(won[:, 1], 0.25 * (0.25 + 0.75 * 0.25))
    source["groups"] = [at((0, 0), heading="east"), at((2, 0), heading="east")]
    env = pedgym.ArrayEnv(source, worlds=8000, learners="group:0")
    env.reset(seed=0)
    transition = env.step(np.full((8000, 1), AHEAD))
    assert_share(transition.rewards[transition.conflicts] == 1, 1 / 1.25)


def discrete(rows, *groups, **rule):
    return scenario(rows, *groups, rule={"name": "burstedde-discrete", "beta": 1, **rule})


def test_static_bosons_are_whole_and_peak_on_the_exit():
    # At half a boson a cell, distances 0 to 5 hold 0, −1, −1, −2, −2 and −3 bosons.
    sim = pedgym.Simulation(discrete(["A....."], at((1, 0), (4, 0))))
    odds = np.array([[1, 0, 1, 0, math.exp(2)], [1, 0, math.exp(-2), 0, 1]])
    np.testing.assert_allclose(sim.probabilities(), odds / odds.sum(axis=1, keepdims=True), 1e-7)


def test_equations_3_to_6_with_the_own_boson_and_inertia():
    source = discrete(["A....."], at((4, 0)), j_s=0.3, j_d=0.7, j_0=0.2, beta=2, decay=0)
    world = steered(source, [W], [E], [W])  # two bosons behind, one of them its own; one underfoot
    odds = np.array([1, 0, math.exp(2 * (0.7 * 1 - 0.7)), 0, math.exp(2 * (0.3 - 0.7 + 0.2))])
    np.testing.assert_allclose(world.probabilities()[0], odds / odds.sum(), 1e-7)


def test_a_cell_loses_one_boson_a_step_but_never_one_of_this_step():
    world = steered(discrete(["A....."], at((4, 0)), decay=1), [W], [W])
    assert world.trace[0, 0].tolist() == [0, 0, 0, 1, 0, 0]
    env = pedgym.ArrayEnv(discrete(["A....."], at((4, 0)), decay=0.25), worlds=3000)
    env.reset(seed=0)
    for action in (W, E, W, STAY):
        before = np.array([env.world(w).trace[0, 0, 4] for w in range(3000)])
        env.step(np.full((3000, 1), action))
    lost = before - [env.world(w).trace[0, 0, 4] for w in range(3000)]
    assert set(lost) == {0, 1}
    assert_share(lost[before == 2] == 1, 0.25)
    assert_share(lost[before == 1] == 1, 0.25)


def continuous(rows, *groups, wrap="none", **rule):
    rule = {"name": "burstedde-continuous", "diffusion": 0, "decay": 0, **rule}
    return scenario(rows, *groups, rule=rule, wrap=wrap)


def test_deposits_begin_with_the_third_move_and_follow_equation_9():
    source = continuous(["......."], at((0, 0), heading="east"), g_1=0.5, g_2=0.4)
    world = steered(source, [AHEAD], [STAY], [AHEAD], [AHEAD], [BACK], [AHEAD])
    np.testing.assert_allclose(world.trace[0, 0], [0, 0, 0.4 + 0.3, 0.4, 0, 0, 0], 1e-6)


def test_the_field_diffuses_and_decays_by_equation_7_and_not_into_walls():
    rule = {"to_deposit": 1, "diffusion": 0.1, "decay": 0.2, "g_2": 0.1}
    world = steered(
        continuous("#.. ... ...", at((0, 1), heading="east"), wrap="x", **rule), [AHEAD]
    )
    expected = [[0, 0, 0], [0.1 * (1 - 0.2 - 3 * 0.1), 0.01, 0.01], [0.01, 0, 0]]
    np.testing.assert_allclose(world.trace[0], expected, 1e-5)


@pytest.mark.parametrize("wrap", ["none", "x", "y", "xy"])
@pytest.mark.parametrize("shape", [(5, 300), (61, 43)])
def test_equation_7_holds_on_wide_open_floor_and_round_pillars(shape, wrap):
    dice = np.random.default_rng(0)
    walls = dice.random(shape) < 0.003
    walls[0, 0], walls[2, 2] = True, False
    rows = ["".join(row) for row in np.where(walls, "#", ".")]
    rule = {"diffusion": 0.1, "decay": 0.05, "g_2": 0}
    sim = pedgym.Simulation(continuous(rows, at((2, 2), heading="east"), wrap=wrap, **rule))
    field = dice.random(shape) * ~walls
    sim._worlds.state.trace.reshape(shape[0] + 2, -1)[1:-1, 1:-1] = field
    for _ in range(3):
        flow = np.zeros(shape)
        for axis, shift in itertools.product((0, 1), (1, -1)):
            is_open = ~walls & ~np.roll(walls, shift, axis)
            if "yx"[axis] not in wrap:
                np.moveaxis(is_open, axis, 0)[min(shift, 0)] = False
            flow += is_open * (np.roll(field, shift, axis) - field)
        field = 0.95 * field + 0.1 * flow
    sim.run(3)
    np.testing.assert_allclose(sim.trace[0], field, atol=1e-6)


def test_equation_8_ignores_the_own_last_deposit_and_the_other_groups_field():
    rule = {"to_deposit": 1, "b_1": 4, "b_2": 0.1, "happy": {"matrix": MATRIX}}
    own, other = at((2, 3), (4, 2), heading="east"), at((4, 4), heading="east")
    source = continuous(FIELD, own, other, **rule)
    odds = np.array(MATRIX) + 0.1
    odds[0, 2] *= math.exp(4 * 0.1)  # its companion's deposit to the north-east
    world = steered(source, [AHEAD] * 3)
    np.testing.assert_allclose(as_matrix(world.probabilities()[0]), odds / odds.sum(), 1e-6)
    odds[1, 0] *= math.exp(4 * 0.1)  # a step later, its own counts too
    world = steered(source, [AHEAD] * 3, [STAY] * 3)
    np.testing.assert_allclose(as_matrix(world.probabilities()[0]), odds / odds.sum(), 1e-6)


@pytest.mark.parametrize(
    ("actions", "unhappy"),
    [
        ([E, E], False),  # going right is blocked by the wall
        ([E, E, E], True),
        ([E, E, N, E], False),
        ([E, E, E, N, N, N], True),
        ([E, E, E, N, N, N, N], False),
        ([E, E, E, N, N, N, E, N], True),
    ],
)
def test_three_blocked_moves_sour_the_mood_and_four_allowed_ones_restore_it(actions, unhappy):
    source = continuous(["." * 9], at((0, 0), heading="east"), b_1=0, b_2=0)
    world = steered(source, *[[action] for action in actions])
    assert world.snapshot().present.unhappy.tolist() == [unhappy]
    assert as_matrix(world.probabilities()[0]).sum(axis=0) @ [-1, 0, 1] == pytest.approx(
        0.4 if unhappy else 0.9
    )
    if unhappy:
        assert not world.trace.any()


@pytest.mark.parametrize(("threshold", "unhappy"), [(0.05, False), (0.15, True)])
def test_a_field_above_the_threshold_cheers_at_once(threshold, unhappy):
    source = continuous(["..."], at((0, 0), heading="east"), to_deposit=1, threshold=threshold)
    world = steered(source, [N], [S], [E], [E], [E], [E])
    assert world.snapshot().present.unhappy.tolist() == [unhappy]


@pytest.mark.parametrize(("j_d", "outgrows"), [(-3, True), (0, True), (0.5, False)])
def test_tabulated_bosons_give_the_formulas_chances_also_when_a_pile_outgrows_them(j_d, outgrows):
    rule = {"name": "burstedde-discrete", "decay": 0, "j_d": j_d}
    source = scenario(["a...A"], {"start": "a", "inflow": 1}, rule=rule, max_steps=3000)
    tabulated, plain = pedgym.Simulation(source), pedgym.Simulation(source)
    plain._map.rule = plain.scenario.rule.constants()
    for _ in range(1000):
        tabulated.run(3)
        plain.run(3)
        np.testing.assert_allclose(tabulated.probabilities(), plain.probabilities(), atol=1e-9)
    table = tabulated._map.rule.factors.dynamic
    assert len(table) > 0
    assert (tabulated.trace.max() > np.count_nonzero(table)) == outgrows


def test_every_pile_up_to_the_tallest_has_its_own_place_in_a_table():
    table = by_pile(np.arange(TALLEST_CODED) + 0.5)
    assert [table[pile_code(n)] for n in range(TALLEST_CODED)] == [*np.arange(TALLEST_CODED) + 0.5]
    assert all(pile_code(n) >= len(table) for n in (TALLEST_CODED, TALLEST_CODED + 1, 10**7))
