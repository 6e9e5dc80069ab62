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
    total, info = play(env, pedgym.load_guide("learned", env), seed=3)
    run = pedgym.simulate(SMALL, walkers, 3, guide="learned:building").run()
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


class CoinTosser:
    def __init__(self):
        self.firsts = []

    def decide(self, seen):
        self.firsts.append(seen.is_first.tolist())
        return np.broadcast_to([0, 0.5, 0.5], seen.masks.shape)


def test_a_guides_draws_and_first_steps_are_the_same_in_every_kind_of_vector():
    played = []
    for mode in ("vector_entry_point", "sync"):
        envs, tosser = gym.make_vec(ID, 2, mode, scenario=SMALL, max_steps=16), CoinTosser()
        guide, (observations, _) = pedgym.load_guide(tosser, envs), envs.reset(seed=4)
        actions = []
        for _ in range(4):  # two steps, the step that restarts, and one more
            actions.append(guide(observations))
            observations = envs.step(actions[-1])[0]
        assert tosser.firsts == [[True] * 2, [False] * 2, [False] * 2, [True] * 2]
        assert (actions[0] != actions[1]).any()
        played.append(np.array(actions).tolist())
    assert played[0] == played[1]


def test_a_guide_draws_anew_for_observations_of_unknown_origin():
    env = gym.make(ID, scenario=SMALL)
    guide = pedgym.load_guide(lambda table: np.tile([0, 0.5, 0.5], (len(table), 1)), env)
    tables = np.array([env.reset(seed=0)[0]] * 3)
    assert (guide(tables) != guide(tables)).any()


MAKERS = {
    "guidance": lambda **options: gym.make(ID, **options).unwrapped,
    "guidance vector": lambda **options: gym.make_vec(ID, 2, **options),
    "signs": pedgym.guidance_env,
    "walker": lambda **options: gym.make("PedCA-Evacuation-v0", **options).unwrapped,
    "walker vector": lambda **options: gym.make_vec("PedCA-Evacuation-v0", 2, **options),
    "crowd": lambda **options: pedgym.parallel_env(learners=2, **options),
}


@pytest.mark.parametrize("make", MAKERS.values(), ids=MAKERS)
def test_all_environments_take_the_shared_options_and_name_an_unknown_one(make):
    maps = [SMALL, SMALL | {"name": "again"}]
    assert "scenario" in str(make(scenario=maps).reset(seed=0)[1])
    env = make(scenario=maps, threads=1, numeric_infos=True)
    assert "scenario" not in str(env.reset(seed=0)[1])
    with pytest.raises(pedgym.PedgymError, match=r"nonsense|walkers="):
        env.others = "nonsense"
    with pytest.raises(pedgym.PedgymError, match='Did you mean "max_steps"'):
        make(scenario=SMALL, max_stesp=5)


def test_copies_of_seeded_signs_warn_that_they_play_alike():
    env = pedgym.guidance_env(SMALL)
    env.reset(seed=0)
    with pytest.warns(UserWarning, match="copy of a seeded environment"):
        copy.deepcopy(env).reset()


def test_each_map_of_a_vector_has_its_own_walkers():
    other = scenario(["A......B"] * 4, {"count": 8}, friction=0.5, name="other")
    options = {"scenario": [SMALL, other], "walkers": "kirchner:k_s=9"}  # one map's own rule
    envs = gym.make_vec(ID, 4, **options)
    names = envs.reset(seed=0)[1]["scenario"]
    assert set(names) == {"small", "other"}
    infos = envs.step(np.zeros(envs.action_space.shape, int))[4]
    for seed, name in enumerate(names):
        run = pedgym.simulate(SMALL if name == "small" else other, options["walkers"], seed)
        run = run.run(infos["steps"][seed])
        assert (run.evacuated, run.exposure) == (infos["evacuated"][seed], infos["exposure"][seed])
