"""`PedCA-Guidance-v0` and `pedgym.guidance_env`, against the libraries' own checks."""

import copy
import pickle
import warnings

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env, data_equivalence
from pettingzoo.test import api_test, parallel_api_test, parallel_seed_test

import pedgym
from pedgym.envs.guidance.signs import guidance_aec_env
from support import at, scenario

ID = "PedCA-Guidance-v0"
SMALL = scenario(
    ["A" + "." * 8 + "k" + "." * 4 + "B"] + ["#" + "." * 13 + "#"] * 6,
    {"count": 30},
    rule={"name": "calibrated", "k_q": 0},
    events=[{"smoke": "k"}, {"close": "AB", "pick": 1, "at": [2, 6]}],
    name="small",
)


@pytest.fixture(autouse=True)
def _no_warning_of_ours_or_the_checkers():
    with warnings.catch_warnings():
        warnings.simplefilter("error", UserWarning)
        yield


def play(env, guide, seed):
    observation, info = env.reset(seed=seed)
    total, is_over = 0.0, False
    while not is_over:
        observation, reward, terminated, truncated, info = env.step(guide(observation))
        total, is_over = total + reward, terminated or truncated
    return total, info


@pytest.mark.parametrize(
    "options", [{}, {"scenario": SMALL, "observation": "both"}, {"scenario": [SMALL, "hall"]}]
)
def test_gymnasiums_checker(options, monkeypatch):
    monkeypatch.setenv("SDL_VIDEODRIVER", "dummy")
    check_env(gym.make(ID, **options).unwrapped, skip_render_check=bool(options))


def test_pettingzoos_checkers():
    parallel_api_test(pedgym.guidance_env(SMALL), num_cycles=50)
    parallel_seed_test(lambda: pedgym.guidance_env(SMALL))
    api_test(guidance_aec_env(SMALL), num_cycles=20)


@pytest.mark.parametrize("walkers", ["rule", "greedy"])
def test_an_episode_is_the_run_that_compare_makes_and_its_return_is_the_cost(walkers):
    env = gym.make(ID, scenario=SMALL, walkers=walkers)
    total, info = play(env, pedgym.load_guide("quickest", env), seed=3)
    run = pedgym.simulate(SMALL, walkers, 3, guide="quickest").run()
    assert (info["steps"], info["exposure"]) == (run.steps, run.exposure)
    assert total == pytest.approx(-(run.history["present"].sum() * 0.25 + run.exposure) / 30)


def test_the_signs_as_agents_play_the_same_episode():
    single, signs = gym.make(ID, scenario=SMALL), pedgym.guidance_env(SMALL)
    guide, total = pedgym.load_guide("quickest", signs), 0
    observations, _ = signs.reset(seed=1)
    assert signs.state_space.contains(signs.state())
    while signs.agents:
        observations, rewards, *_ = signs.step(guide(observations))
        total += rewards["sign_0"]
    assert total == play(single, pedgym.load_guide("quickest", single), seed=1)[0]


def test_closed_and_unreachable_exits_are_masked():
    rows, signs = ["A...B#...C"], [{"at": [2, 0]}, {"at": [7, 0]}]
    source = scenario(rows, at((1, 0), (7, 0)), signs=signs, events=[{"close": "B"}])
    env = gym.make(ID, scenario=source)
    assert env.reset(seed=0)[1]["action_mask"].tolist() == [[1, 1, 0, 0], [1, 0, 0, 1]]
    assert env.unwrapped.action_masks().tolist() == [1, 1, 0, 0, 1, 0, 0, 1]


@pytest.mark.parametrize("mode", gym.vector.AutoresetMode)
def test_make_vec_equals_single_environments(mode):
    options = {"scenario": [SMALL, SMALL | {"name": "fewer", "groups": [{"count": 9}]}]}
    ours = gym.make_vec(ID, 3, autoreset_mode=mode, **options)
    theirs = gym.make_vec(ID, 3, "sync", {"autoreset_mode": mode}, **options)
    assert data_equivalence(ours.reset(seed=5), theirs.reset(seed=5))
    ours.action_space.seed(0)
    ends = 0
    for _ in range(40):
        actions = ours.action_space.sample()
        made, expected = ours.step(actions), theirs.step(actions)
        assert data_equivalence(made[:4], expected[:4])
        assert made[4].keys() == expected[4].keys()
        ends += (ended := made[2] | made[3]).sum()
        if ended.any() and mode == gym.vector.AutoresetMode.DISABLED:
            pair = (env.reset(options={"reset_mask": ended.copy()})[0] for env in (ours, theirs))
            assert data_equivalence(*pair)
    assert ends


def test_a_copy_continues_identically():
    env = gym.make(ID, scenario=SMALL)
    env.reset(seed=0)
    env.step(action := np.ones(env.action_space.shape, int))
    twins = copy.deepcopy(env), pickle.loads(pickle.dumps(env))
    expected = env.step(2 * action), env.reset()
    for twin in twins:
        assert data_equivalence((twin.step(2 * action), twin.reset()), expected)


def test_bad_input_is_refused():
    env = gym.make(ID, scenario=SMALL, max_steps=4).unwrapped
    blank = np.zeros(env.action_space.shape, int)
    with pytest.raises(gym.error.ResetNeeded):
        env.step(blank)
    env.reset(seed=0)
    for action, words in ((blank + 3, "from 1 to 2"), (blank[1:], "one for each sign")):
        with pytest.raises(pedgym.PedgymError, match=words):
            env.step(action)
    assert env.step(blank)[2:4] == (False, True)
    with pytest.raises(gym.error.ResetNeeded):
        env.step(blank)
    with pytest.raises(pedgym.ScenarioError, match="has room for"):
        env.reset(options={"scenario": "hall"})
    with pytest.raises(pedgym.PedgymError, match="interval"):
        gym.make(ID, scenario=SMALL, interval=0)
    with pytest.raises(pedgym.PolicyError, match="load_guide"):
        pedgym.load_policy("rule", env)


@pytest.mark.parametrize("is_masked", [False, True])
def test_stock_ppo_takes_it_and_the_model_goes_into_compare(is_masked):
    from sb3_contrib import MaskablePPO
    from stable_baselines3 import PPO

    env = gym.make(ID, scenario=SMALL)
    model = (MaskablePPO if is_masked else PPO)(
        "MlpPolicy", env, n_steps=16, batch_size=16, n_epochs=1, seed=0
    )
    guide = pedgym.from_sb3(model.learn(16), deterministic=is_masked)
    found = pedgym.compare(SMALL, guides={"ppo": guide}, runs=1, steps=100)
    (run,) = found["scenarios"][0]["policies"][0]["runs"]
    env = gym.make(ID, scenario=SMALL, max_steps=100)
    assert play(env, pedgym.load_guide(guide, env), seed=0)[1]["exposure"] == run["exposure"]
