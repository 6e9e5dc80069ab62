"""What a learner sees and is paid, worked out by hand."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import pedgym
from support import SCENARIO_OF, STAY, E, N, W, at, scenario, scenarios


def started(source, **options):
    env = pedgym.ArrayEnv(source, **options)
    return env, env.reset(seed=0)


def test_the_window_and_the_own_state():
    rule = {"decay": 0, "diffusion": 0}
    source = scenario("A..# .... ....", at((2, 1), (3, 1)), at((2, 2), heading="west"), rule=rule)
    env, _ = started(source, radius=1)
    observation = env.step([[N, STAY, STAY]]).observations[0, 0]
    walls, people, others, trace, static = observation[:45].reshape(5, 3, 3)
    assert walls.tolist() == [[1, 1, 1], [0, 0, 1], [0, 0, 0]]
    assert people.tolist() == [[0, 0, 0], [0, 1, 0], [0, 0, 1]]
    assert not others.any()
    assert trace.tolist() == [[0, 0, 0], [0, 0, 0], [0, 0.5, 0]]
    distances = [[2, 2, 2], [1, 2, 2], [math.hypot(1, 1), math.hypot(2, 1), math.hypot(3, 1)]]
    np.testing.assert_allclose(static, (2 - np.array(distances)) / 2, atol=1e-6)
    assert observation[45:].tolist() == [1, 0, 0, 0, 0, 0, 0, 0, 1, 0, 0, 1, 0, 0, 0, 0, 0]


def test_others_are_told_apart_by_where_they_go_and_a_closed_cell_shows():
    groups = at((1, 1), (1, 2), heading="north"), at((1, 0), heading="south"), at((0, 1), (2, 2))
    env, _ = started(scenario("... ..A ...", *groups), radius=1)
    _, people, others, _, static = (
        env.step([[0, 0, 0, 0, N]]).observations[0, 0, :45].reshape(5, 3, 3)
    )
    assert people.tolist() == [[0, 1, 0], [1, 1, 0.5], [0, 1, 0]]
    assert others.tolist() == [[0, 1, 0], [0.5, 0, 0], [0, 0, 0]]
    assert static.tolist() == [[0.5] * 3, [0] * 3, [-0.5] * 3]


def test_with_a_heading_observations_and_actions_turn():
    picture, seen = (
        np.array([list(row) for row in ["..#..", "#....", ".@o..", ".....", "...#."]]),
        [],
    )
    for turns, heading in enumerate(["north", "west", "south", "east"]):
        turned = np.rot90(picture, turns)
        groups = [
            at(np.argwhere(turned == mark)[0, ::-1].tolist(), heading=heading) for mark in "@o"
        ]
        rows = ["".join(row).replace("@", ".").replace("o", ".") for row in turned]
        env, first = started(scenario(rows, *groups, rule={"name": "fang"}, wrap="xy"))
        calls = [first, env.step([[1, 3]]), env.step([[2, 4]])]
        assert calls[1].rewards.tolist() == [[1, -1]]
        seen.append([(call.observations.tolist(), call.masks.tolist()) for call in calls])
    assert seen[0] == seen[1] == seen[2] == seen[3]


def test_planes_hold_the_same_values_and_the_size_is_the_same_on_every_map():
    flat, planes = (
        started("room", observation=form)[1].observations[0] for form in ("flat", "planes")
    )
    assert planes.shape == (60, 22, 5, 5)
    assert (planes[:, :5].reshape(60, -1) == flat[:, :125]).all()
    assert (planes[:, 5:] == flat[:, 125:, None, None]).all()
    assert {
        pedgym.ArrayEnv(name).observation_space.shape for name in ("room", "large-room", "lanes")
    } == {(142,)}


@pytest.mark.parametrize("rule", SCENARIO_OF)
@settings(max_examples=15)
@given(data=st.data())
def test_observations_stay_in_their_space_and_a_masked_action_means_staying(rule, data):
    source = pedgym.load_scenario(data.draw(scenarios(rule)), {"passing": False})
    env, transition = started(source, autoreset_mode="disabled")
    generator = np.random.default_rng(0)
    while not transition.ended[0]:
        active, masks = transition.active[0], transition.masks[0]
        assert np.abs(transition.observations).max() <= 1
        assert (env.format.masks(transition.observations[0, active]) == masks[active]).all()
        actions = generator.integers(env.action_space.n, size=env.slots)
        before = dict(zip(env.world().ids, env.world().positions.tolist(), strict=True))
        blocked = transition.ids[0, active & (masks[np.arange(env.slots), actions] == 0)]
        transition = env.step(actions[None])
        after = dict(zip(env.world().ids, env.world().positions.tolist(), strict=True))
        assert rule == "blue-adler" or all(after[person] == before[person] for person in blocked)


FORK = scenario("#A# ... ...", at((0, 1), (2, 1), (1, 2)), friction=1)
WEIGHTS = {"progress": 1, "leaving": 10, "time": 0.25, "conflict": 100}


def test_each_term_of_the_reward():
    env, _ = started(FORK, reward=WEIGHTS)
    clash = env.step([[E, W, STAY]])
    assert clash.rewards.tolist() == [[-100.25, -100.25, -0.25]]
    assert clash.conflicts.tolist() == [[True, True, False]]
    assert env.step([[STAY, STAY, N]]).rewards.tolist() == [[-0.25, -0.25, 0.75]]
    last = env.step([[STAY, STAY, N]])
    assert last.rewards.tolist() == [[-0.25, -0.25, 10.75]]
    assert last.terminated.tolist() == [[False, False, True]]
    assert env.step([[STAY, STAY, N]]).rewards.tolist() == [[-0.25, -0.25, 0]]


def test_the_winner_of_a_conflict_pays_too():
    env, _ = started(FORK | {"friction": 0}, reward=pedgym.Reward(progress=0, time=0, conflict=1))
    assert env.step([[E, W, STAY]]).rewards.tolist() == [[-1, -1, 0]]


def test_the_team_weight_blends_in_the_mean():
    for team, expected in ((1, [1 / 3] * 3), (0.25, [1 / 12, 1 / 12, 0.75 + 1 / 12])):
        env, _ = started(FORK, reward={"progress": 1, "time": 0, "team": team})
        np.testing.assert_allclose(env.step([[STAY, STAY, N]]).rewards[0], expected)


def test_named_rewards_build_on_the_scenarios_default():
    assert pedgym.ArrayEnv("room", reward="polite").reward == pedgym.Reward(conflict=0.1)
    assert pedgym.ArrayEnv("walkway").reward == pedgym.Reward(progress=1, leaving=0, time=0)
    assert pedgym.ArrayEnv("room", reward="team").reward.team == 1
