"""`PedCA-Guidance-v1`, and the guides that are trained on it."""

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env
from gymnasium.wrappers import FlattenObservation
from pettingzoo.test import parallel_api_test

import pedgym
from pedgym.envs.guidance import unguided
from pedgym.scenario.families import FAMILIES
from pedgym.scenario.plan import Plan
from pedgym.scenario.signs import most_placed, with_signs
from pedgym.stepping.signs.table import FEATURES
from support import at, scenario

ID = "PedCA-Guidance-v1"
TWO = scenario(["A" + "." * 14 + "B"] * 5, {"count": 20}, signs=[{"at": [3, 2]}, {"at": [12, 2]}])
THREE = TWO | {
    "map": ["C" + "." * 20 + "#", *(row + "#" * 6 for row in TWO["map"]), "#" * 22],
    "signs": [*TWO["signs"], {"at": [8, 0]}],
}
# B is nearer, but closes with the door d behind whoever goes there.
TRAP = scenario(
    ["A" + "." * 24 + "aaa.d" + "." * 9 + "B"],
    {"count": 3, "start": "a"},
    rule={"k_s": 99},
    signs=[{"at": [26, 0]}],
    events=[{"close": "dB", "at": 2.7}],
)


def play(env, guide, seed=0):
    observation, info = env.reset(seed=seed)
    total, ends = 0.0, [False]
    while not any(ends):
        observation, reward, *ends, info = env.step(guide(observation))
        total += reward
    return total, ends, info


def test_the_libraries_checkers_and_the_mask():
    env = gym.make(ID, scenario=TRAP, interval=3).unwrapped
    check_env(env, skip_render_check=True)
    parallel_api_test(pedgym.guidance_env(TWO, version=1), num_cycles=20)
    env.reset(seed=0)
    mask = env.step([1])[4]["action_mask"]
    assert {int(env.action_space.sample(mask)[0]) for _ in range(40)} == {0, 1}
    assert pedgym.guidance_env(version=1).scenario.name == "gallery"
    with pytest.raises(pedgym.PedgymError, match="version must be 0 or 1"):
        pedgym.guidance_env(version=2)


def test_the_reward_worked_by_hand():
    people = at((4, 0), (10, 0))
    source = scenario(["A" + "." * 30 + "B"], people, rule={"k_s": 99}, signs=[{"at": [2, 0]}])
    total, ends, info = play(gym.make(ID, scenario=source, interval=0.9), lambda _: [0])
    assert (ends, info["steps"]) == ([True, False], 10)
    assert total == pytest.approx(-(10 + 0.25 * (4 + 10) / 2) / 10)


def test_saving_all_beats_trapping_some_which_beats_trapping_all():
    found = {}
    for turn in range(8):  # the decision at which the sign first shows A
        actions = iter([[0]] * turn + [[1]] * 999)
        total, _, info = play(
            gym.make(ID, scenario=TRAP, interval=0.3, max_steps=99), lambda _, a=actions: next(a)
        )
        found.setdefault(info["trapped"], []).append(total)
    assert {0, 3} < set(found)
    ranked = [found[trapped] for trapped in sorted(found)]
    assert all(min(ranked[k]) > max(ranked[k + 1]) for k in range(len(ranked) - 1))


def test_signs_that_keep_people_inside_are_cut_off_soon_and_cost_more_than_any_time():
    env = gym.make(ID, scenario=TWO)
    blank = play(env, lambda _: [0, 0])[2]["steps"]
    total, ends, info = play(env, lambda _: [2, 1])
    assert ends == [False, True]
    assert 2 * blank < info["steps"] < 5 * blank
    assert total < -1.5 * 3


def test_what_people_know_worked_by_hand():
    groups = (
        at((20, 0), knows="A", sight=2, compliance=0, delay=60),
        at((27, 0), knows="A", sight=2),
        at((10, 0), (12, 0), knows="B"),
    )
    source = scenario(["A" + "." * 29 + "B"], *groups, signs=[{"at": [2, 0]}]) | {"version": 3}
    rows = dict(zip(FEATURES, gym.make(ID, scenario=source).reset(seed=0)[0][0].T, strict=True))
    expected = {
        "knows": [0.5, 0.75],
        "knows_queue": [0, 0.25],
        "heading_there": [0.25, 0.75],
        "obeying": [0, 0.75],
        "has_sight": [0.5, 0.5],
        "waiting": [0.25, 0.25],
        "misled": [0, 0],
        "single_file": [1, 1],
    }
    assert {key: rows[key].tolist() for key in expected} == expected
    seconds = 0.3 * np.array([20, (3 + 20 + 18) / 3])
    np.testing.assert_allclose(rows["their_distance"], seconds / (seconds + 30), rtol=1e-5)
    unaware = source | {"events": [{"close": "A"}], "groups": [at((20, 0), sight=2, knows="A")]}
    table = gym.make(ID, scenario=unaware).reset(seed=0)[0]
    assert table[0, 0, list(FEATURES).index("misled")] == 1


def test_an_episode_under_quickest_is_the_run_that_simulate_makes():
    env = gym.make(ID, interval=3)
    info = play(env, pedgym.load_guide("quickest", env), seed=4)[2]
    run = pedgym.simulate("gallery", seed=4, guide="quickest", interval=3).run()
    assert (info["steps"], info["exposure"]) == (run.steps, run.exposure)
    assert run != pedgym.simulate("gallery", seed=4, guide="quickest").run()


@pytest.mark.parametrize("family", FAMILIES.values(), ids=FAMILIES)
def test_a_familys_spaces_fit_its_maps(family):
    for name in (*family.test_names[::4], *(f"{family.name}-{k}" for k in range(500, 506))):
        one = with_signs(pedgym.load_scenario(name, check=False))
        assert len(Plan(one).signed_exits) <= family.most_exits
        assert len(one.signs) <= most_placed(family.most_exits)
        assert np.less_equal((one.height, one.width), family.largest).all()


def test_a_family_and_its_test_set_have_the_same_spaces():
    training = gym.make(ID, scenario="generated", pool=1, observation="both")
    testing = gym.make(ID, scenario="generated-test", observation="both")
    assert training.observation_space == testing.observation_space
    training.reset(seed=0, options={"scenario": "generated-test-2"})


@pytest.mark.parametrize("is_flat", [False, True])
@pytest.mark.parametrize("observation", ["table", "planes", "both"])
def test_a_model_sets_the_signs_of_a_smaller_map_as_in_its_environment(observation, is_flat):
    from stable_baselines3 import PPO

    env = gym.make(ID, scenario=[TWO, THREE], observation=observation, interval=1.2, max_steps=30)
    env = FlattenObservation(env) if is_flat else env
    kind = "MultiInputPolicy" if observation == "both" and not is_flat else "MlpPolicy"
    model = PPO(kind, env, seed=1)
    model.policy.action_net.bias.data[[0, 3, 4]] = -9  # sign 0 shows A or B, and sign 1 may show C
    guide = pedgym.from_sb3(model, deterministic=True)
    sim, shown = pedgym.simulate(TWO, guide=guide), set()
    seen, _ = env.reset(seed=0, options={"scenario": TWO})
    for _ in range(4):
        seen = env.step(model.predict(seen, deterministic=True)[0])[0]
        sim.run(4)
        assert sim.shown == env.unwrapped.array_env.world().shown
        assert sim.positions.tolist() == env.unwrapped.array_env.world().positions.tolist()
        shown |= set(sim.shown)
    assert shown - {""}
    assert pedgym.simulate(TWO, guide=pedgym.from_sb3(model)).run(8).steps == 8
    with pytest.raises(pedgym.PolicyError, match="has room for 3 signs"):
        pedgym.simulate("hall", guide=guide).run()


class Counting:
    interval, guidance_version = 1.5, 1

    def __init__(self):
        self.shapes = []

    def __call__(self, table):
        self.shapes.append(table.shape)
        return [0, 0]


def test_a_guide_is_asked_at_its_own_interval_unless_the_run_states_one():
    for interval, decisions in ((None, 2), (0.6, 5)):
        pedgym.simulate(TWO, guide=(guide := Counting()), interval=interval).run(10)
        assert guide.shapes == [(2, 2, len(FEATURES))] * decisions
    guide.shapes.clear()
    pedgym.compare(TWO, guides=[guide], runs=1, steps=10, interval=0.3)
    assert len(guide.shapes) == 1 + 10  # with the trial step
    guide.interval = -1
    with pytest.raises(pedgym.PolicyError, match="interval must be"):
        pedgym.simulate(TWO, guide=guide)
    for call in (pedgym.simulate, pedgym.compare):
        with pytest.raises(pedgym.PolicyError, match="Give a guide too"):
            call(TWO, interval=3)
    with pytest.raises(pedgym.PolicyError, match="Guidance-v1"):
        pedgym.load_guide(Counting(), pedgym.guidance_env(TWO))


def fresh_map(_):
    return TWO


def test_a_map_for_one_episode_makes_unguided_runs_only_if_that_lasts_long(monkeypatch):
    kept = gym.make(ID, scenario=TWO)
    cut_at = play(kept, lambda _: [2, 1])[2]["steps"]
    calls, measure = [], unguided._measured
    monkeypatch.setattr(unguided, "_measured", lambda trial: calls.append(1) or measure(trial))
    env = gym.make(ID, scenario=fresh_map, interval=0.3)
    total, ends, _ = play(env, lambda _: [0, 0])
    assert (ends, calls) == ([True, False], [])
    assert -2 < total < -0.5
    total, ends, info = play(env, lambda _: [2, 1])
    assert (ends, calls, info["steps"]) == ([False, True], [1], cut_at)
    assert play(env, lambda _: [2, 1])[0] == total  # the same once the limit is known


def test_on_such_a_map_trapping_still_costs_more_than_any_time():
    safe = TRAP | {"map": ["A" + "." * 9 + "aaa.d" + "." * 24 + "B"]}  # for those left alone
    env = gym.make(ID, scenario=lambda _: safe, interval=0.3)
    total, _, info = play(env, lambda _: [2])
    prepared = env.unwrapped.array_env.batch.maps[0]
    assert info["trapped"] and prepared.max_steps > prepared.least_steps
    assert total * prepared.unguided_steps < -1.5 * prepared.max_steps * (1 + info["trapped"] / 3)


def test_venues_with_and_without_floors_are_stepped_by_one_call():
    pool = gym.make_vec(ID, 3, scenario="venue", pool=3).array_env.maps
    assert [len(one.scenario.floors or "1") for one in pool.maps] == [1, 2, 3]
    assert len({one.words("advance_worlds").kind for one in pool.maps}) == 1
