"""The plane of smoke, the cost of exposure, and what environments tell of both."""

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env

import pedgym
from pedgym import ArrayEnv, PedgymError, Reward, load_scenario
from pedgym.stepping.observation import SMOKE

ROOM = load_scenario(
    {
        "version": 2,
        "map": ["####A####", "#.......#", "#.kk#...#", "#...#...#", "#.......#", "#########"],
        "groups": [{"count": 12}],
        "events": [{"smoke": "k", "at": 0.5, "spread": 1, "rise": 2}],
    }
)
STAY = np.zeros((1, 12), int)


def smoky(steps=6, scenario=ROOM, **options):
    env = ArrayEnv(scenario, **options)
    seen = env.reset(seed=3)
    for _ in range(steps):
        seen = env.step(STAY[:, : env.slots])
    return env, seen


@pytest.mark.parametrize(("heading", "turns"), [(None, 0), ("east", 1), ("south", 2)])
def test_the_plane_is_the_smoke_round_the_learner_and_the_rest_is_unchanged(heading, turns):
    scenario = load_scenario(ROOM, {"groups.0.heading": heading})
    env, seen = smoky(6, scenario, smoke=True, observation="planes")
    world, planes = env.world(), seen.observations[0]
    padded = np.pad(world.smoke / (1 + world.smoke), 2)
    assert len(np.unique(padded)) > 4
    for plane, (x, y) in zip(planes[:, SMOKE], world.positions[seen.ids[0]], strict=True):
        assert plane == pytest.approx(np.rot90(padded[y : y + 5, x : x + 5], turns), abs=1e-6)
    plain = smoky(6, scenario, observation="planes")[1].observations[0]
    assert (np.delete(planes, SMOKE, axis=1) == plain).all()


def test_without_a_fire_the_plane_is_empty():
    env, seen = smoky(2, "room", smoke=True, learners=3)
    assert not env.format.split(seen.observations)[0][:, :, SMOKE].any()
    with pytest.raises(PedgymError, match="True or False"):
        ArrayEnv(smoke="no")


@pytest.mark.parametrize("observation", ["flat", "planes"])
@pytest.mark.parametrize("spec", ["rule", "greedy", "random", "give-way", "learned"])
def test_our_policies_choose_the_same_with_the_plane(spec, observation):
    pairs = [smoky(smoke=smoke, observation=observation) for smoke in (False, True)]
    chances = [pedgym.load_policy(spec, env).probabilities(s.observations) for env, s in pairs]
    assert (chances[0] == chances[1]).all() and chances[0][..., 1:].any()


class Sniffer:
    observation, radius = "planes", 1

    def __init__(self, smoke):
        self.smoke, self.seen = smoke, []

    def decide(self, seen):
        self.seen.append(seen.observations)
        return np.zeros(len(seen), int)


def test_an_object_gets_the_plane_if_it_asks():
    in_a_run, as_others, live, blind = map(Sniffer, (True, True, True, False))
    pedgym.compare(ROOM, in_a_run, runs=1, seed=3, steps=7)
    smoky(7, learners=1, others=as_others)
    env, seen = smoky(smoke=True)
    for policy in (live, blind):
        pedgym.load_policy(policy, env)(seen.observations)
    assert live.seen[0][:, SMOKE].any() and (in_a_run.seen[-1] == live.seen[0])[:, SMOKE].all()
    assert as_others.seen[6][:, SMOKE].max() == live.seen[0][:, SMOKE].max()
    assert (np.delete(live.seen[0], SMOKE, axis=1) == blind.seen[0]).all()
    with pytest.raises(PedgymError, match="smoke=True"):
        pedgym.load_policy(live, ArrayEnv(ROOM))


@pytest.mark.parametrize("observation", ["flat", "planes"])
def test_a_trained_model_is_recognised(observation):
    sb3 = pytest.importorskip("stable_baselines3")
    env = gym.make("PedCA-Evacuation-v0", scenario=ROOM, smoke=True, observation=observation)
    policy = pedgym.from_sb3(sb3.PPO("MlpPolicy", env, seed=0))
    assert (policy.smoke, policy.observation, policy.radius) == (True, observation, 2)
    assert pedgym.compare(ROOM, policy, runs=1, steps=3)["scenarios"][0]["runs"] == 1


@pytest.mark.parametrize("start", [{}, {"events.0.at": 0.6, "events.0.rise": 0}])
@pytest.mark.parametrize(
    "reward",
    [Reward(progress=0, leaving=0, time=0, exposure=2, team=0.5), lambda m: -2 * m.exposure],
)
def test_the_charges_add_up_to_the_runs_exposure(reward, start):
    env, seen = smoky(0, load_scenario(ROOM, start), reward=reward)
    policy, paid = pedgym.load_policy("rule", env, seed=0), 0
    while not seen.ended[0]:
        seen = env.step(policy(seen.observations))
        paid += seen.rewards.sum()
    assert paid < -10 and paid == pytest.approx(-2 * seen.statistics["exposure"][0], rel=1e-5)


def test_standing_in_smoke_costs_extinction_times_seconds():
    changes = {"groups.0.positions": [[2, 2]], "events.0.rise": 0}
    seen = smoky(5, load_scenario(ROOM, changes), reward={"exposure": 1, "time": 0})[1]
    assert seen.rewards[0, 0] == pytest.approx(-3 * 0.3)


@pytest.mark.parametrize(
    ("scenario", "keys"),
    [
        ("room", set()),
        (ROOM, {"exposure"}),
        (load_scenario(ROOM, {"events": [{"close": "A", "at": 9}]}), {"trapped"}),
    ],
)
def test_infos_tell_of_what_the_events_can_do(scenario, keys):
    options = {"scenario": scenario, "smoke": True, "max_steps": 2}
    single = gym.make("PedCA-Evacuation-v0", **options)
    check_env(single.unwrapped, skip_render_check=True)
    many = gym.make_vec("PedCA-Evacuation-v0", 2, autoreset_mode="same_step", **options)
    many.reset(seed=0)
    many.step([0, 0])
    infos = [single.reset(seed=0)[1], single.step(0)[4], many.step([0, 0])[4]["final_info"]]
    infos += [*pedgym.parallel_env(**options).reset(seed=0)[1].values()]
    assert all(info.keys() & {"trapped", "exposure"} == keys for info in infos)
