"""The examples that train, and what SuperSuit and TorchRL need. `make test-examples` runs this."""

import re
import runpy
import sys

import gymnasium as gym
import numpy as np
import pytest
import supersuit as ss
from torchrl.envs import GymWrapper, PettingZooWrapper

import pedgym
from support import ROOT, W, at, scenario

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning", "ignore::FutureWarning")

QUEUE = scenario(["A...."], at((1, 0), (4, 0)), name="queue")
STREAM = scenario(["A..a"] * 2, {"start": "a", "inflow": 0.3}, max_steps=20, name="stream")


@pytest.mark.parametrize(
    ("name", "amount", "printed"),
    [
        ("sb3_masked", 30_000, r"masked PPO .*\d"),
        ("sb3_recurrent", 4000, r"recurrent PPO .*\d"),
        ("sb3_guide", 1000, r"PPO .*\d"),
        ("supersuit_ppo", 23_000, r"PPO .*\d"),  # past the end of the first episodes
        ("torchrl_crowd", 300, r"PPO .*\d"),
        ("torchrl_mappo", 400, r"MAPPO .*\d"),
        ("ppo_generated", 40_000, r"(?s)generated-test-0.*PPO .*generated-test-1.*PPO "),
        ("minari_dataset", 3, r"Replayed 3 episodes with \d+ steps"),
    ],
)
def test_an_example_runs_to_its_result(name, amount, printed, monkeypatch, capsys, tmp_path):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("MINARI_DATASETS_PATH", str(tmp_path))
    monkeypatch.setattr(sys, "argv", [name, str(amount)])
    runpy.run_path(str(ROOT / "examples" / f"{name}.py"), run_name="__main__")
    assert re.search(printed, capsys.readouterr().out)


def test_supersuits_copies_play_different_episodes():
    env = ss.black_death_v3(pedgym.parallel_env("room"))
    env.reset()
    envs = ss.concat_vec_envs_v1(ss.pettingzoo_env_to_vec_env_v1(env), 3)
    assert len({rows.tobytes() for rows in envs.reset()[0].reshape(3, -1)}) == 3


@pytest.mark.parametrize(
    ("make", "length"),
    [
        (lambda: ss.black_death_v3(pedgym.parallel_env(QUEUE)), 5),  # it adds an empty step
        (lambda: pedgym.parallel_env(QUEUE, fixed_agents=True), 4),
    ],
)
def test_supersuit_goes_on_to_the_next_episode(make, length):
    envs = ss.pettingzoo_env_to_vec_env_v1(make())
    envs.reset(seed=0)
    ends = [envs.step(np.full(2, W))[2].all() for _ in range(2 * length)]
    assert np.flatnonzero(ends).tolist() == [length - 1, 2 * length - 1]


def test_torchrl_takes_fixed_agents_on_varied_maps_with_inflow():
    options = {"fixed_agents": True, "agent_infos": True, "numeric_infos": True}
    crowd = pedgym.parallel_env([QUEUE, STREAM], max_steps=10, **options)
    env = PettingZooWrapper(crowd, use_mask=True, done_on_any=False, seed=0)
    steps = env.rollout(60, break_when_any_done=False)["next"]
    assert steps["done"].sum() >= 6
    assert steps["ped", "info", "people"].max() > 2


def test_torchrl_takes_the_vector_environment():
    envs = gym.make_vec("PedCA-Evacuation-v0", 3, max_steps=4, autoreset_mode="same_step")
    steps = GymWrapper(envs).rollout(8, break_when_any_done=False)["next"]
    assert steps["done"].sum(dim=1).ravel().tolist() == [2, 2, 2]
