"""The Stable-Baselines3 `VecEnv`, and the example of stock PPO."""

import runpy
import sys
from pathlib import Path

import numpy as np
import pytest

import pedgym
from pedgym import ArrayEnv, PedgymError

sb3 = pytest.importorskip("stable_baselines3")
contrib = pytest.importorskip("sb3_contrib")

from stable_baselines3.common.evaluation import evaluate_policy  # noqa: E402
from stable_baselines3.common.vec_env import VecMonitor, VecNormalize  # noqa: E402

WEST = 4
# Walking west, the first leaves in step 1 and the second in step 4.
QUEUE = {"version": 1, "map": ["A...."], "groups": [{"positions": [[1, 0], [4, 0]]}]}
STREAM = {"version": 1, "map": ["A..a"], "groups": [{"start": "a", "inflow": 0.5}], "max_steps": 40}


def started(scenario, worlds=1, seed=0, **options):
    env = pedgym.sb3_vec_env(scenario, worlds, **options)
    env.seed(seed)
    return env, env.reset()


def go_west(env):
    return env.step(np.full(env.num_envs, WEST))


def test_world_i_gets_the_seed_plus_i_once():
    env, first = started("room", 3, seed=5)
    assert env.seed(5) == [5] * 60 + [6] * 60 + [7] * 60
    np.testing.assert_array_equal(env.reset(), first)
    np.testing.assert_array_equal(first[120:], ArrayEnv("room").reset(7).observations[0])
    assert not np.array_equal(env.reset(), first)


def test_a_row_idles_after_its_pedestrian_left_and_restarts_with_the_world():
    env, first = started(QUEUE)
    twin = ArrayEnv(QUEUE)
    twin.reset(0)
    steps = [(*go_west(env), env.action_masks()) for _ in range(4)]
    lasts = [twin.step([[WEST, WEST]]).observations[0] for _ in range(4)]
    observations, rewards, dones, infos, masks = zip(*steps, strict=True)
    assert np.array(dones).tolist() == [
        [True, False],
        [False, False],
        [False, False],
        [False, True],
    ]
    np.testing.assert_allclose(rewards, [[0.59, 0.09], [0, 0.09], [0, 0.09], [0, 0.59]], atol=1e-6)
    for step in range(3):
        assert not observations[step][0].any()
        assert masks[step][0].tolist() == [True, False, False, False, False]
    for step, row in ((0, 0), (3, 1)):
        info = infos[step][row]
        np.testing.assert_array_equal(info["terminal_observation"], lasts[step][row])
        assert info["TimeLimit.truncated"] is False
        assert info["episode"]["l"] == step + 1
    assert infos[3][1]["episode"]["r"] == pytest.approx(0.86)
    assert "episode" not in infos[3][0]
    np.testing.assert_array_equal(observations[3], first)


def test_the_step_limit_truncates_with_each_worlds_own_last_observation():
    env, _ = started("room", 3, learners=2, max_steps=2, seed=1)
    twin = ArrayEnv("room", 3, learners=2, max_steps=2)
    twin.reset(1)
    for _ in range(2):
        _, _, dones, infos = go_west(env)
        last = twin.step(np.full((3, 2), WEST))
    assert dones.all()
    assert all(info["TimeLimit.truncated"] for info in infos)
    finals = [info["terminal_observation"] for info in infos]
    np.testing.assert_array_equal(finals, last.observations.reshape(6, -1))


@pytest.mark.parametrize("scenario", ["room", STREAM, QUEUE])
def test_masks_belong_to_the_observations_and_each_person_ends_one_episode(scenario):
    env, observations = started(scenario, 2)
    policy, slots = pedgym.load_policy("greedy", env, seed=0), env.array_env.records.slots
    changes = 0
    for _ in range(100):
        np.testing.assert_array_equal(env.action_masks(), env.array_env.format.masks(observations))
        before = np.where(slots["active"], slots["id"], -1).ravel()
        observations, rewards, dones, infos = env.step(policy(observations))
        changed = before != np.where(slots["active"], slots["id"], -1).ravel()
        assert dones[changed & (before != -1)].all()
        assert not dones[before == -1].any()
        assert not rewards[before == -1].any()
        assert [("terminal_observation" in info) for info in infos] == dones.tolist()
        changes += changed.sum()
    assert changes > 20


@pytest.mark.filterwarnings("ignore:The environment is already wrapped")
@pytest.mark.parametrize("wrap", [lambda env: env, VecMonitor, VecNormalize])
@pytest.mark.parametrize("algorithm", [sb3.PPO, contrib.MaskablePPO])
def test_stock_trainers_run_and_repeat_with_a_seed(algorithm, wrap):
    def trained():
        env = wrap(pedgym.sb3_vec_env(STREAM, 2, max_steps=12))
        model = algorithm("MlpPolicy", env, n_steps=16, batch_size=32, n_epochs=1, seed=3)
        return model.learn(1)

    model = trained()
    np.testing.assert_array_equal(model.rollout_buffer.returns, trained().rollout_buffer.returns)
    assert len(model.ep_info_buffer)
    if algorithm is contrib.MaskablePPO:
        buffer = model.rollout_buffer
        assert np.take_along_axis(buffer.action_masks, buffer.actions.astype(int), axis=1).all()
        assert not buffer.action_masks.all()


@pytest.mark.filterwarnings("error")
def test_evaluation_counts_pedestrians_and_not_idle_spells():
    class Westward:
        def predict(self, observations, **_):
            return np.full(len(observations), WEST), None

    env = pedgym.sb3_vec_env(QUEUE)
    _, lengths = evaluate_policy(Westward(), env, 4, return_episode_rewards=True)
    assert sorted(lengths) == [1, 1, 4, 4]


@pytest.mark.filterwarnings("ignore:The environment is already wrapped")
@pytest.mark.parametrize("scenario", [QUEUE, STREAM])
def test_a_monitor_counts_each_pedestrian_once(scenario):
    env = VecMonitor(pedgym.sb3_vec_env(scenario), info_keywords=("seconds", "conflicts"))
    twin = ArrayEnv(scenario, autoreset_mode="same_step", skip_idle_steps=True)
    env.seed(0), env.reset(), twin.reset(0)
    episodes, ends, paid, by_slot = [], 0, 0.0, np.zeros(env.num_envs)
    for _ in range(100):
        episodes += [info["episode"] for info in go_west(env)[3] if "episode" in info]
        now = twin.step(np.full((1, env.num_envs), WEST))
        over = (now.terminated | now.truncated)[0]
        by_slot += now.rewards[0]
        ends, paid = ends + over.sum(), paid + by_slot[over].sum()
        by_slot[over] = 0
    assert len(episodes) == ends > 20
    assert sum(episode["r"] for episode in episodes) == pytest.approx(paid, rel=1e-4)
    if scenario is QUEUE:
        assert [episode["seconds"] for episode in episodes[:2]] == pytest.approx([0.3, 1.2])


def test_set_attr_changes_what_it_can_and_refuses_the_rest():
    env, _ = started(QUEUE, 2)
    env.set_attr("reward", {"progress": 1, "leaving": 0, "time": 0})
    assert go_west(env)[1].tolist() == [1, 1, 1, 1]
    env.set_attr("scenario", QUEUE | {"name": "next"})
    assert [one.name for one in env.get_attr("scenario")] == [""] * 4
    for _ in range(3):
        go_west(env)
    assert [one.name for one in env.get_attr("scenario")] == ["next"] * 4
    assert env.reset_infos == [{"scenario": "next"}] * 4
    env.set_attr("level", 1), env.set_attr("level", 2, [3])
    assert env.get_attr("level") == [1, 1, 1, 2]
    for name, value, indices, words in [
        ("max_steps", 5, None, "cannot be changed"),
        ("radius", 5, None, "cannot be changed"),
        ("reward", "team", [0], "share one"),
        ("reward", "kind", None, "no reward"),
        ("scenario", "room", None, "slots=60"),
    ]:
        with pytest.raises(PedgymError, match=words):
            env.set_attr(name, value, indices)
    assert go_west(env)[1].tolist() == [1, 1, 1, 1]


def test_a_reset_of_one_row_restarts_only_its_world():
    env, first = started(QUEUE, 2)
    go_west(env)
    ((observation, _),) = env.env_method("reset", indices=[0])
    np.testing.assert_array_equal(observation, first[0])
    assert [env.array_env.world(w).steps for w in (0, 1)] == [0, 1]
    assert go_west(env)[2].tolist() == [True, False, False, False]


def test_each_row_gets_a_picture_of_its_world():
    env, _ = started("room", 2, learners=2, render_mode="rgb_array")
    a, b, c, _ = env.get_images()
    assert (a == b).all() and (a == env.render()).all() and (a != c).any()


def test_a_wrong_shape_is_refused_and_the_episode_goes_on():
    env, _ = started(QUEUE)
    with pytest.raises(PedgymError, match=r"shape \(2,\)"):
        env.step(np.zeros(3, int))
    assert go_west(env)[2].tolist() == [True, False]


def test_the_ppo_example_races_the_rule(monkeypatch, capsys):
    stock = sb3.PPO  # whose one rollout would take several seconds
    monkeypatch.setattr(sb3, "PPO", lambda *args, **more: stock(*args, n_steps=64, **more))
    monkeypatch.setattr(sys, "argv", ["ppo.py", "--steps", "1", "--episodes", "2"])
    names = runpy.run_path(str(Path(__file__).parents[1] / "examples" / "ppo.py"))
    assert names["model"].num_timesteps == 64
    assert f"rule {names['by_rule'].mean():.1f}, PPO" in capsys.readouterr().out
    assert (names["by_rule"] < 300).all()
