"""What trainers rely on: fixed agents, reward functions, seeds, specs, and sharing by threads."""

import copy
import json
import pickle
from concurrent.futures import ThreadPoolExecutor

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.envs.registration import EnvSpec
from pettingzoo.test import api_test, parallel_api_test

import pedgym
from pedgym import ArrayEnv, PedgymError
from support import ROOT, W, at, scenario

EVACUATION = "PedCA-Evacuation-v0"
# Walking west, the first leaves in step 1 and the second in step 4.
QUEUE = scenario(["A...."], at((1, 0), (4, 0)))
STREAM = scenario(["A..a"] * 2, {"start": "a", "inflow": 0.3}, max_steps=40)


def go_west(env):
    return env.step(dict.fromkeys(env.agents, W))


@pytest.mark.parametrize(("limit", "steps", "ends"), [(None, 4, (1, 0)), (3, 3, (0, 1))])
def test_fixed_agents_idle_after_leaving_and_end_together(limit, steps, ends):
    env = pedgym.parallel_env(QUEUE, fixed_agents=True, max_steps=limit)
    env.reset(seed=0)
    for step in range(1, steps + 1):
        assert env.agents == ["ped_0", "ped_1"]
        observations, rewards, terminations, truncations, infos = go_west(env)
        assert not observations["ped_0"].any()
        assert infos["ped_0"]["action_mask"].tolist() == [1, 0, 0, 0, 0]
        assert [info["active"] for info in infos.values()] == [False, step < 4]
        assert rewards["ped_0"] == pytest.approx(0.59 * (step == 1))
        flags = set(zip(terminations.values(), truncations.values(), strict=True))
        assert flags == {ends if step == steps else (0, 0)}
    assert env.agents == []


def test_fixed_agents_take_over_newcomers_and_earn_what_changing_agents_do():
    fixed, changing = (pedgym.parallel_env(STREAM, fixed_agents=on) for on in (True, False))
    fixed.reset(seed=1), changing.reset(seed=1)
    while changing.agents:
        assert fixed.agents == fixed.possible_agents
        _, rewards, terminations, truncations, infos = go_west(fixed)
        assert sum(rewards.values()) == pytest.approx(sum(go_west(changing)[1].values()))
    assert all(truncations.values()) and not any(terminations.values())
    assert infos["ped_0"]["evacuated"] > len(fixed.possible_agents) == 8


@pytest.mark.filterwarnings("ignore:Observation numpy array is all zeros")
@pytest.mark.parametrize("source", [QUEUE, STREAM, [QUEUE, STREAM]])
def test_fixed_agents_pass_pettingzoos_checkers(source):
    parallel_api_test(pedgym.parallel_env(source, fixed_agents=True, agent_infos=True), 60)
    api_test(pedgym.aec_env(source, fixed_agents=True), 60)


def test_infos_give_position_id_and_conflict_on_request():
    env = pedgym.parallel_env(scenario([".A."], at((0, 0), (2, 0)), friction=1), agent_infos=True)
    _, infos = env.reset(seed=0)
    assert [(*info["position"], info["id"]) for info in infos.values()] == [(0, 0, 0), (2, 0, 1)]
    assert [info["conflict"] for info in env.step({"ped_0": 2, "ped_1": W})[4].values()] == [1, 1]
    infos = env.step({"ped_0": 0, "ped_1": W})[4]
    assert [(*info["position"], info["conflict"]) for info in infos.values()] == [
        (0, 0, 0),
        (1, 0, 0),
    ]


def test_a_step_with_no_actions_after_the_end_returns_nothing():
    env = pedgym.parallel_env(QUEUE, max_steps=1)
    env.reset()
    go_west(env)
    assert env.step({}) == ({}, {}, {}, {}, {})
    with pytest.raises(gym.error.ResetNeeded):
        env.step({"ped_1": 0})


def test_copies_play_their_own_episodes_unless_the_original_was_seeded():
    env = pedgym.parallel_env("room")
    env.reset()
    a, b = (pickle.loads(pickle.dumps(env)) for _ in range(2))
    np.testing.assert_equal(go_west(a), go_west(b))
    assert not np.array_equal(*(list(one.reset()[0].values()) for one in (a, b)))
    env.reset(seed=0)
    with pytest.warns(UserWarning, match="copy of a seeded"):
        np.testing.assert_equal(copy.deepcopy(env).reset(), env.reset())


@pytest.mark.parametrize("mode", ["next_step", "same_step"])
@pytest.mark.parametrize("source", ["room", [QUEUE, STREAM]])
def test_a_reward_function_can_do_what_the_weights_do(source, mode):
    def paid(moves):
        return 0.1 * moves.gained + 0.5 * moves.left - 0.01 - 0.3 * moves.conflict

    options = {"max_steps": 9, "autoreset_mode": mode, "skip_idle_steps": True}
    own, weighted = (ArrayEnv(source, 4, reward=r, **options) for r in (paid, {"conflict": 0.3}))
    own.reset(seed=0), weighted.reset(seed=0)
    for actions in np.random.default_rng(0).choice([1, W, W], size=(30, 4, own.slots)):
        np.testing.assert_allclose(
            own.step(actions).rewards, weighted.step(actions).rewards, atol=1e-9
        )


def test_a_reward_function_is_told_who_is_where():
    source = scenario(["A....", "....."], at((1, 0)), at((4, 1)))
    env = ArrayEnv(
        source, 2, reward=lambda m: m.position @ (1, 10) + 100 * (m.id + m.group) + 1000 * m.world
    )
    env.reset()
    assert env.step([[W, W], [0, 1]]).rewards.tolist() == [[0, 213], [1001, 1204]]
    single = gym.make(EVACUATION, reward=lambda _: -1)
    single.reset()
    assert single.step(0)[1] == -1.0


@pytest.mark.parametrize(
    ("answer", "words"), [(None, "None for 2"), ([1.0], r"shape \(1,\)"), (np.nan, "NaN")]
)
def test_bad_rewards_are_refused(answer, words):
    env = ArrayEnv(QUEUE, reward=lambda _: answer)
    env.reset()
    with pytest.raises(PedgymError, match=words):
        env.step([[0, 0]])


@pytest.mark.parametrize(
    "source",
    [
        pedgym.load_scenario("room", {"friction": 0.2}),
        ROOT / "scenarios" / "classroom.json",
        [pedgym.load_scenario(QUEUE), ROOT / "scenarios" / "room.json"],
    ],
)
def test_a_spec_goes_through_json_and_makes_the_same_environment(source):
    options = {"scenario": source, "reward": pedgym.Reward(time=2), "radius": np.int64(3)}
    env = gym.make(EVACUATION, **options)
    again = gym.make(EnvSpec.from_json(env.spec.to_json()))
    np.testing.assert_equal(env.reset(seed=1), again.reset(seed=1))
    np.testing.assert_equal(env.step(1), again.step(1))
    many = gym.make_vec(EVACUATION, 2, autoreset_mode=gym.vector.AutoresetMode.DISABLED, **options)
    assert json.loads(many.spec.to_json())["kwargs"]["autoreset_mode"] == "Disabled"
    assert many.autoreset_mode == gym.vector.AutoresetMode.DISABLED


MAKERS = [lambda: gym.make(EVACUATION), lambda: gym.make_vec(EVACUATION, 2), pedgym.parallel_env]


@pytest.mark.parametrize("make", MAKERS)
def test_a_generator_put_in_np_random_decides_the_episodes(make):
    def episodes(seed):
        env = make()
        env.np_random = np.random.default_rng(seed)
        return [pickle.dumps(env.reset()[0]) for _ in range(2)]

    assert episodes(1) == episodes(1)
    assert len({*episodes(1), *episodes(2)}) == 4


def test_render_fps_reaches_the_screen_of_that_environment_alone():
    env = pedgym.parallel_env(QUEUE, render_mode="rgb_array")
    env.reset()
    env.metadata["render_fps"] = 25
    env.render()
    assert env._screens[0].fps == 25
    env.render_fps = 0
    with pytest.raises(PedgymError, match="fps"):
        env.render()
    assert pedgym.parallel_env(QUEUE).metadata["render_fps"] == 10


@pytest.mark.parametrize(
    "name",
    ["worlds", "slots", "format", "records", "maps", "batch", "learners", "max_steps", "scenario"],
)
def test_what_sizes_the_arrays_is_read_only(name):
    env = ArrayEnv("room")
    with pytest.raises(AttributeError, match="read-only"):
        setattr(env, name, 10)
    assert env.reset(seed=0).active.sum() == 60


@pytest.mark.parametrize("make", MAKERS)
def test_so_it_is_in_the_adapters(make):
    env = make().unwrapped
    for name in filter(lambda name: hasattr(env, name), ["array_env", "num_envs", "scenario"]):
        with pytest.raises(AttributeError, match="read-only"):
            setattr(env, name, 10)


def test_threads_that_share_an_environment_take_turns():
    shared, alone = (ArrayEnv(["room", "classroom"], 8, max_steps=20, threads=2) for _ in range(2))
    shared.reset(seed=0), alone.reset(seed=0)
    actions = np.random.default_rng(0).integers(5, size=(8, shared.slots))

    def work(_):
        shared.step(actions)
        shared.world(3).probabilities()

    with ThreadPoolExecutor(4) as pool:
        list(pool.map(work, range(200)))
    for _ in range(200):
        alone.step(actions)
    np.testing.assert_equal(shared.step(actions), alone.step(actions))


@pytest.mark.parametrize("make", MAKERS)
def test_each_thread_gets_the_answer_to_its_own_call(make):
    shared, alone = make().unwrapped, make().unwrapped
    with ThreadPoolExecutor(4) as pool:
        answers = list(pool.map(lambda seed: shared.reset(seed=seed), range(60)))
    np.testing.assert_equal(answers, [alone.reset(seed=seed) for seed in range(60)])
