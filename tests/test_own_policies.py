"""Users' own functions, objects and Stable-Baselines3 models, wherever a spec goes."""

import json
import subprocess
import sys
import threading
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor

import gymnasium as gym
import numpy as np
import pytest

import pedgym
from pedgym import PolicyError, compare, load_policy, load_scenario
from pedgym.rules import Kirchner
from pedgym.study.sweep import sweep

SMALL = load_scenario("room", {"groups.0.count": 6, "max_steps": 60})


def runs_of(comparison):
    return [policy["runs"] for policy in comparison["scenarios"][0]["policies"]]


class Diary:
    """Walks at random, and keeps all that it sees."""

    def __init__(self, **wishes):
        vars(self).update(wishes, pages=[])

    def decide(self, seen):
        self.pages.append(seen)
        return seen.masks / seen.masks.sum(axis=1, keepdims=True)

    def lives(self):
        """The steps of each pedestrian, which must begin with `is_first` and not have it again."""
        lengths, now = [], {}
        for seen in self.pages:
            assert seen.keys.dtype == np.int64 and len(set(seen.keys)) == len(seen)
            for key, is_first in zip(seen.keys.tolist(), seen.is_first, strict=True):
                if is_first:
                    now[key] = len(lengths)
                    lengths.append(0)
                lengths[now[key]] += 1
        return lengths


class Answer:
    def __init__(self, answer):
        self.decide = lambda seen: answer(len(seen))


def test_probabilities_are_drawn_with_the_rules_own_luck():
    rule = load_policy("rule", pedgym.ArrayEnv(SMALL))
    policies = {"rule": "rule", "object": rule, "function": rule.probabilities}
    by_rule, by_object, by_function = runs_of(compare(SMALL, policies, runs=4))
    for key in ("steps", "conflicts"):
        assert (
            len({tuple(run[key] for run in runs) for runs in (by_rule, by_object, by_function)})
            == 1
        )
    mine, random = runs_of(compare(SMALL, [Diary(), "random"], runs=4))
    assert mine == random


@pytest.mark.parametrize("inflow", [0, 0.002])
def test_a_key_follows_one_pedestrian_from_its_first_step(inflow):
    scenario, diary = load_scenario(SMALL, {"groups.0.inflow": inflow}), Diary()
    sim = pedgym.simulate(scenario, diary, seed=3)
    for _ in range(2):  # the same seed again is a new run
        diary.pages.clear()
        sim.reset(3)
        steps = Counter()
        while not sim.done:
            steps.update(sim.ids.tolist())
            sim.step()
        assert sorted(diary.lives()) == sorted(steps.values())
    assert (len(steps) > 6) == bool(inflow)


def test_it_sees_all_worlds_at_once_in_the_form_that_it_asks_for():
    diary = Diary(observation="planes", radius=3)
    compare(SMALL, diary, runs=5, learners=2, steps=4)
    assert diary.pages[-1].observations.shape == (10, 22, 7, 7)
    assert diary.lives()[-10:] == [4] * 10


def test_load_policy_converts_to_the_form_that_it_asks_for():
    diary, wide = Diary(observation="planes", radius=2), pedgym.ArrayEnv(SMALL, radius=5)
    load_policy(diary, wide)(wide.reset(seed=1).observations)
    expected = pedgym.ArrayEnv(SMALL, observation="planes").reset(seed=1)
    np.testing.assert_allclose(diary.pages[0].observations, expected.observations[0], atol=1e-6)
    assert np.array_equal(diary.pages[0].masks, expected.masks[0])
    with pytest.raises(PolicyError, match="radius=6"):
        load_policy(Diary(radius=6), wide)


def test_in_a_users_own_loop_it_still_knows_who_is_who():
    diary, env = Diary(), gym.make("PedCA-Evacuation-v0", scenario=SMALL)
    policy = load_policy(diary, env, seed=0)
    for steps in (3, 2):
        observation = env.reset(seed=0)[0]
        for _ in range(steps):
            observation = env.step(policy(observation))[0]
    assert diary.lives() == [3, 2]

    diary, env = Diary(), pedgym.parallel_env(scenario=SMALL)
    policy, observations = load_policy(diary, env, seed=0), env.reset(seed=0)[0]
    for _ in range(2):
        observations = env.step(policy(observations))[0]
    assert diary.lives() == [2] * 6
    policy(observations["ped_0"])  # one of six does not tell whose it is
    with pytest.raises(PolicyError, match="who is who"):
        diary.lives()

    diary, env = Diary(), pedgym.ArrayEnv(SMALL, 2, slots=8)
    policy, now = load_policy(diary, env, seed=0), env.reset(seed=[5, 5])
    for _ in range(2):
        now = env.step(policy(now.observations))
    assert diary.lives() == [2] * 12  # no idle slot, and twin worlds apart


def test_one_object_is_never_in_two_threads():
    class Jealous(Diary):
        def decide(self, seen):
            assert self.lock.acquire(blocking=False)
            time.sleep(0.001)
            self.threads.add(threading.current_thread())
            self.lock.release()
            return super().decide(seen)

    mine = Jealous(lock=threading.Lock(), threads=set())
    options = {"policies": {"a": mine, "b": mine.decide}, "runs": 2, "steps": 5}
    alone = compare([SMALL, SMALL], **options)
    assert mine.threads == {threading.current_thread()}
    with ThreadPoolExecutor(4) as pool:
        assert compare([SMALL, SMALL], **options, executor=pool) == alone
        assert all(c == alone for c in pool.map(lambda _: compare([SMALL] * 2, **options), "abc"))


@pytest.mark.parametrize(
    ("policies", "words"),
    [
        (Answer(lambda n: np.zeros((n, 4))), r"shape \(6, 4\)"),
        (Answer(lambda n: None), "gave None"),
        (Answer(lambda n: np.ones((n, 5))), "softmax"),
        (Answer(lambda n: [[2, -1, 0, 0, 0]] * n), "negative"),
        (Answer(lambda n: np.full((n, 5), np.nan)), "nan"),
        (Answer(lambda n: np.full(n, 5)), "action 5"),
        (Answer(lambda n: np.full(n, 1.5)), "action 1.5"),
        (Diary, r"Diary\(\)"),
        (Diary(observation="pixels"), '"flat" or "planes"'),
        (Diary(radius=99), "most is 32"),
        ([Diary(), Diary()], "dict from names"),
        ({1: "rule"}, "name is text"),
        ("models/best.zip", r"(?s)import PPO.*from_sb3\(PPO.load\('models/best.zip'\)\).*compare"),
        ("mine.py", "mine.py:policy"),
        ("absent.py:act", "no file absent.py"),
    ],
)
def test_a_mistake_is_named(policies, words):
    with pytest.raises(PolicyError, match=words):
        compare(SMALL, policies, runs=1)


def test_a_name_in_a_dict_means_nothing_to_us():
    comparison = compare(SMALL, {"tuned": "greedy", "rule": Diary(), "learned": "random"}, runs=2)
    html = comparison._repr_html_()
    assert "kirchner" not in html and "bundled" not in html and "best of" not in html


def test_the_users_exception_stays_theirs():
    with pytest.raises(ZeroDivisionError) as caught:
        compare(SMALL, {"mine": lambda observation: 1 / 0})
    assert "your policy" in caught.value.__notes__[0]


def test_a_sweep_never_takes_stored_runs_for_those_of_changed_code(tmp_path):
    options = {"vary": {"friction": [0]}, "runs": 2, "steps": 3, "output": tmp_path / "a.csv"}
    (path := tmp_path / "mine.py").write_text("def act(observation): return 0")
    first = sweep(SMALL, **options, policy=f"{path}:act")
    assert sweep(SMALL, **options, policy=f"{path}:act") == first
    path.write_text("def act(observation): return 1")
    with pytest.raises(pedgym.PedgymError, match="different sweep"):
        sweep(SMALL, **options, policy=f"{path}:act")
    assert sweep(SMALL, **options, policy=f"{path}:act", overwrite=True).points != first.points
    sweep(SMALL, **options, policy=Diary(), overwrite=True)
    with pytest.raises(pedgym.PedgymError, match="different sweep"):
        sweep(SMALL, **options, policy=Diary())


def test_on_the_command_line(tmp_path):
    (folder := tmp_path / "my models").mkdir()
    (folder / "beside.py").write_text("ACTIONS = 5")
    (folder / "mine.py").write_text(
        "import numpy as np\nfrom beside import ACTIONS\n"
        "class Dice:\n"
        "    def decide(self, seen): return np.random.randint(ACTIONS, size=len(seen))\n"
        "def broken(observation):\n    return open('absent.txt')\n"
        "if __name__ == '__main__': raise SystemExit('trained')\n"
    )

    def run(name):
        words = ["run", "room", "--runs", "3", "--steps", "9", "--json", "--policy", name]
        command = [sys.executable, "-m", "pedgym", *words]
        return subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)

    first, second = (json.loads(run("my models/mine.py:Dice").stdout) for _ in range(2))
    assert (
        first == second
        and len({row["conflicts"] + row["mean_speed"] for row in first["runs"]}) == 3
    )
    failed = run("my models/mine.py:broken")
    assert failed.returncode == 1 and failed.stderr.count('File "') == 1
    assert "line 6, in broken" in failed.stderr and "FileNotFoundError" in failed.stderr
    with pytest.raises(PolicyError, match=r'has no "Dce". Use one of: Dice, broken'):
        compare(SMALL, f"{folder}/mine.py:Dce")


@pytest.mark.parametrize("kind", ["PPO", "MaskablePPO", "RecurrentPPO", "DQN", "normalized"])
def test_a_model_of_stable_baselines_acts_as_its_own_predict_does(kind):
    sb3, contrib = pytest.importorskip("stable_baselines3"), pytest.importorskip("sb3_contrib")
    form = {"observation": "planes", "radius": 1} if kind == "PPO" else {"radius": 3}
    envs = pedgym.sb3_vec_env(SMALL, **form)
    if kind == "normalized":
        envs = sb3.common.vec_env.VecNormalize(envs)
        envs.reset()
    algorithm = getattr(contrib, kind, None) or getattr(sb3, kind, sb3.PPO)
    options = {"buffer_size": 10} if kind == "DQN" else {}
    network = "MlpLstmPolicy" if kind == "RecurrentPPO" else "MlpPolicy"
    model = algorithm(network, envs, seed=0, device="cpu", **options)

    env = pedgym.ArrayEnv(SMALL, 2, autoreset_mode="disabled", **form)
    policy = load_policy(pedgym.from_sb3(model, deterministic=True), env)
    for _ in range(2):
        now, state = env.reset(seed=0), None
        for _ in range(8):
            shown = now.observations.reshape(12, *env.format.shape)
            shown = envs.normalize_obs(shown) if kind == "normalized" else shown
            masks = {"action_masks": now.masks.reshape(12, 5)} if kind == "MaskablePPO" else {}
            expected, state = model.predict(shown, state, deterministic=True, **masks)
            actions = policy(now.observations)
            assert np.array_equal(actions[now.active], expected[now.active.ravel()])
            now = env.step(actions)

    first, again = (compare(SMALL, [pedgym.from_sb3(model)], runs=2, steps=5) for _ in range(2))
    assert first == again and first["scenarios"][0]["policies"][0]["name"] == algorithm.__name__
    with pytest.raises(PolicyError, match=r"from_sb3\(model\)"):
        compare(SMALL, [model])
    with pytest.raises(PolicyError, match="5 actions, and here are 9"):
        compare(load_scenario(SMALL, {"neighbourhood": "moore"}), pedgym.from_sb3(model))


def test_a_policy_knows_who_is_who_under_gymnasiums_own_vector():
    diary, envs = Diary(), gym.make_vec("PedCA-Evacuation-v0", 3, "sync", scenario=SMALL)
    policy, (observations, _) = load_policy(diary, envs, seed=0), envs.reset(seed=0)
    for _ in range(2):
        observations = envs.step(policy(observations))[0]
    assert diary.lives() == [2] * 3


class Reluctant(Kirchner):
    """Its pull towards the exit is a share of `k_s`."""

    share: float = 0.0

    def constants_for(self, layout):
        return Kirchner(k_s=self.k_s * self.share).constants_for(layout)


def test_a_subclass_of_a_rule_is_honoured_or_refused_and_never_replaced(tmp_path):
    mine = SMALL.model_copy(update={"rule": Reluctant(share=0.1)})
    expected = pedgym.Simulation(load_scenario(SMALL, {"rule.k_s": 0.3})).run()
    assert expected != pedgym.Simulation(SMALL).run()
    assert pedgym.simulate(mine, "rule").run() == expected
    assert pedgym.simulate(mine, "kirchner:k_s=30").run() == pedgym.Simulation(SMALL).run()
    assert runs_of(compare(mine, ["rule"], runs=1, steps=60))[0][0]["steps"] == expected.steps
    assert load_scenario(mine, {"rule.share": 0.5}).rule == Reluctant(name="kirchner", share=0.5)
    assert load_scenario(mine, {"rule": "calibrated"}).rule.name == "calibrated"
    with pytest.raises(pedgym.ScenarioError, match="your own class Reluctant"):
        pedgym.save_scenario(mine, tmp_path / "mine.json")
