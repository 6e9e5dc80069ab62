"""`reward="common"`, and the planes that tell a critic where each group is bound."""

import numpy as np
import pytest

import pedgym
from support import STAY, W, at, scenario

LANES = scenario(["A..", "###", "A.."], at((1, 0), (2, 2)), max_steps=50)


def returns(source, waits, reward="common"):
    """Each agent walks west after its wait."""
    env = pedgym.parallel_env(source, reward=reward, fixed_agents=True)
    env.reset(seed=0)
    totals, step = np.zeros(len(waits)), 0
    while env.agents:
        actions = [W if step >= wait else STAY for wait in waits]
        totals += list(env.step(dict(zip(env.agents, actions, strict=True)))[1].values())
        step += 1
    return totals.tolist()


@pytest.mark.parametrize(("waits", "steps"), [((0, 0), 2), ((1, 0), 2), ((6, 0), 7), ((0, 9), 11)])
def test_everyone_gets_the_same_and_it_falls_with_the_time_until_the_last_is_out(waits, steps):
    assert returns(LANES, waits) == pytest.approx([(0.1 * 3 + 0.5 * 2) / 2 - 0.01 * steps] * 2)


def test_the_team_reward_pays_for_loitering():
    lanes = scenario(["A......", "#######", "A......"], at((1, 0), (6, 2)))
    assert returns(lanes, (5, 0), "team")[0] > returns(lanes, (0, 0), "team")[0]


def test_getting_trapped_costs_the_time_up_to_the_limit():
    shut = LANES | {"events": [{"close": "A", "at": 1.5}]}
    assert returns(shut, (0, 9)) == pytest.approx([(0.1 + 0.5) / 2 - 0.01 * 50] * 2)


def test_an_idle_row_of_stable_baselines_still_earns_nothing():
    env = pedgym.sb3_vec_env(LANES, reward="common")
    env.reset()
    assert env.step(np.array([W, STAY]))[1] == pytest.approx([0.29, 0.29])
    assert env.step(np.array([W, STAY]))[1] == pytest.approx([0, -0.01])


def test_the_state_tells_on_request_where_each_group_is_bound():
    groups = at((1, 0), exits="B"), at((2, 0), exits="A"), at((3, 0), exits="", heading="east")
    source = scenario(["A...B"], *groups)
    env, plain = pedgym.parallel_env([source, LANES], state_goals=True), pedgym.parallel_env(source)
    env.reset(seed=0, options={"scenario": source})
    plain.reset(seed=0)
    assert env.state_space.contains(env.state())
    assert (env.state()[:6, :1] == plain.state()).all()
    assert (4 * env.state()[6:, 0]).tolist() == [[4, 3, 2, 1, 0], [0, 1, 2, 3, 4], [4, 3, 2, 1, 0]]
