import copy
import pickle

import numpy as np
import pettingzoo
import pytest
from gymnasium.error import ResetNeeded
from pettingzoo.test import api_test, parallel_api_test, state_test

import pedgym
from pedgym.envs import TASKS
from pedgym.scenario import bundled_names
from support import at, scenario

TRICKLE = scenario(["a..A"], {"start": "a", "inflow": 0.05}, max_steps=300)
# With inflow, the list of possible agents is longer than any episode needs.
pytestmark = pytest.mark.filterwarnings("ignore:No agents present but not all possible_agents")


def episode(env, seed, spec="rule"):
    policy = pedgym.load_policy(spec, env, seed=0)
    calls = [env.reset(seed=seed)]
    while env.agents:
        calls.append(env.step(policy({agent: calls[-1][0][agent] for agent in env.agents})))
    return calls


@pytest.mark.parametrize("name", bundled_names())
def test_every_bundled_scenario_passes_pettingzoos_checks_and_repeats_a_whole_episode(name):
    everyone = pedgym.parallel_env(scenario=name, max_steps=6)
    parallel_api_test(everyone)
    inflow = everyone.array_env.learners.can_arrive
    few = {"learners": 3 if inflow else min(3, len(everyone.possible_agents)), "max_steps": 60}
    # These two spend their time on each agent, so they get fewer.
    api_test(pedgym.aec_env(name, **few), num_cycles=10)
    state_test(pedgym.aec_env(name, **few), pedgym.parallel_env(name, **few), num_cycles=3)
    env = pedgym.parallel_env(name, **few)
    np.testing.assert_equal(episode(env, 0), episode(env, 0))


@pytest.mark.parametrize("source", ["room", TRICKLE], ids=["leaving", "arriving"])
def test_the_checks_hold_to_the_end_of_an_episode_in_which_all_are_learners(source):
    source = pedgym.load_scenario(source, {"groups.0.count": 1 if source == TRICKLE else 12})
    parallel_api_test(pedgym.parallel_env(source, max_steps=400), num_cycles=400)
    api_test(pedgym.aec_env(source, max_steps=100), num_cycles=200)


@pytest.mark.parametrize("name", TASKS)
def test_each_id_is_in_pettingzoos_registry(name):
    parallel_api_test(pettingzoo.make("parallel", name, learners=5, max_cycles=20))
    api_test(pettingzoo.make("aec", name, learners=5), num_cycles=5)


@pytest.mark.parametrize("source", ["room", TRICKLE], ids=["leaving", "arriving"])
def test_every_agent_ends_once_with_a_flag_and_the_dicts_agree(source):
    env = pedgym.parallel_env(source)
    first, *calls = episode(env, 1)
    live, ended = set(first[0]), []
    for call in calls:
        _, rewards, terminations, truncations, infos = call
        assert all(list(part) == list(rewards) for part in call)
        assert live <= set(rewards)
        assert not set(rewards) & set(ended)
        assert {type(value) for part in call[1:4] for value in part.values()} == {float, bool}
        assert all(info.keys() == first[1]["ped_0"].keys() for info in infos.values())
        ended += [agent for agent in rewards if terminations[agent] or truncations[agent]]
        live = set(rewards) - set(ended)
    totals = next(iter(infos.values()))
    assert not live
    assert set(ended) == {f"ped_{k}" for k in range(totals["people"])}
    assert totals["people"] > 5
    assert totals["finished"] == (source == "room")
    np.testing.assert_equal(episode(env, 1), [first, *calls])


def test_an_empty_corridor_does_not_end_an_episode_with_inflow():
    calls = episode(pedgym.parallel_env(TRICKLE), 0)
    assert next(iter(calls[-1][4].values()))["steps"] == 300
    assert len(calls) < 200


def test_one_groups_end_does_not_end_the_others():
    env = pedgym.parallel_env(scenario(["A.....B"], at((1, 0), exits="A"), at((3, 0), exits="B")))
    terminations = [call[2] for call in episode(env, 0, "greedy")[1:]]
    assert terminations == [{"ped_0": True, "ped_1": False}, {"ped_1": False}, {"ped_1": True}]


def test_state_shows_the_whole_map():
    env = pedgym.parallel_env(scenario(["A...#"], at((1, 0)), at((3, 0))), learners="group:1")
    env.reset(seed=0)
    expected = [[0, 0, 0, 0, 1], [1, 0, 0, 0, 0], [0, 0.5, 0, 1, 0], [0, 0, 0, 1, 0], [0] * 5]
    np.testing.assert_allclose(env.state()[:, 0], [*expected, [0, 1 / 3, 2 / 3, 1, 1]])


@pytest.mark.parametrize(
    ("spoil", "words"),
    [
        (lambda actions: actions | {"ped_60": 0}, "no agent 'ped_60'"),
        (lambda actions: dict(list(actions.items())[1:]), "ped_0 is missing"),
        (lambda actions: dict(list(actions.items())[1:]) | {"ped0": 0}, "no agent 'ped0'"),
        (lambda actions: actions | {"ped_7": 5}, "action 5 of ped_7"),
        (lambda actions: actions | {"ped_7": 1.0}, "action 1.0 of ped_7"),
        (lambda actions: actions | {"ped_7": np.array([1, 2])}, "of ped_7"),
        (lambda actions: list(actions.values()), "dict by agent"),
    ],
)
def test_bad_actions_are_refused_and_leave_the_episode_as_it_was(spoil, words):
    env, twin = pedgym.parallel_env(), pedgym.parallel_env()
    with pytest.raises(ResetNeeded):
        env.step({})
    with pytest.warns(UserWarning, match="unknown"):
        np.testing.assert_equal(env.reset(seed=0, options={"unknown": 1}), twin.reset(seed=0))
    actions = dict.fromkeys(env.agents, 1)
    with pytest.raises(pedgym.PedgymError, match=words):
        env.step(spoil(actions))
    np.testing.assert_equal(env.step(actions), twin.step(actions))


def test_a_bad_turn_is_refused_at_once():
    env = pedgym.aec_env()
    env.reset(seed=0)
    with pytest.raises(pedgym.PedgymError, match="action 9 of ped_0"):
        env.step(9)
    assert env.agent_selection == "ped_0"


def test_a_trainer_may_change_what_it_is_given_and_copies_continue_identically():
    env = pedgym.parallel_env(render_mode="rgb_array")
    observations, infos = env.reset(seed=0)
    assert env.render().std() > 20
    twins = copy.deepcopy(env), pickle.loads(pickle.dumps(env))
    actions = dict.fromkeys(env.agents, 1)
    observations["ped_0"][:], infos["ped_0"]["steps"] = 9, -1
    assert infos["ped_1"]["steps"] == 0
    env.agents.clear()
    for _ in range(5):
        call = env.step(actions)  # it goes on naming those who have left, as TorchRL does
        for twin in twins:
            np.testing.assert_equal(twin.step(actions), call)
        for part in call:
            part.clear()
