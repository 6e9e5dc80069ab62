"""`others=`: those who are not learners follow a policy."""

import copy

import gymnasium as gym
import numpy as np
import pytest

import pedgym
from pedgym import ArrayEnv, PolicyError
from support import W, at, scenario, square_room

# Learners come so rarely that a world often runs on without any, while others walk.
TRICKLE = scenario(
    ["A...a", "A...b"],
    {"start": "a", "inflow": 0.08},
    {"start": "b", "inflow": 0.5},
    max_steps=70,
    friction=0.3,
)
CORRIDOR = scenario(
    ["........"] * 3,
    {"count": 4, "heading": "east"},
    {"count": 4, "heading": "west"},
    wrap="x",
    max_steps=15,
)
ROOM = scenario(square_room(5), {"count": 12}, friction=0.5)


class Westward:
    radius = 1

    def __init__(self):
        self.seen = []

    def decide(self, seen):
        self.seen.append(seen)
        return np.full(len(seen), W)


@pytest.mark.parametrize("mode", ["next_step", "same_step"])
@pytest.mark.parametrize("source", [TRICKLE, [ROOM, CORRIDOR, TRICKLE]])
def test_the_rule_as_their_policy_gives_the_very_same_episodes(source, mode):
    options = {"learners": 2, "group": 0, "skip_idle_steps": True, "autoreset_mode": mode}
    steered, plain = (ArrayEnv(source, 5, others=one, **options) for one in ("kirchner", None))
    np.testing.assert_equal(steered.reset(seed=1), plain.reset(seed=1))
    for actions in np.random.default_rng(0).choice([1, W, W, W], size=(60, 5, 2)):
        np.testing.assert_equal(steered.step(actions), plain.step(actions))
    people = steered.world(0).snapshot().present
    assert people.learners.tolist() == plain.world(0).snapshot().present.learners.tolist()


def test_they_do_as_the_policy_says_and_are_told_apart():
    policy = Westward()
    source = scenario(["....A"] * 2, at((0, 0)), at((3, 0), (2, 1)))
    env = gym.make("PedCA-Evacuation-v0", scenario=source, group=0, others=policy)
    env.reset(seed=0)
    env.step(0), env.step(0)
    assert env.unwrapped.array_env.world().positions.tolist() == [[0, 0], [1, 0], [0, 1]]
    first, second = policy.seen
    assert first.observations.shape == (2, 62)
    assert first.keys.tolist() == second.keys.tolist()
    assert first.is_first.all() and not second.is_first.any()


def test_a_function_sees_what_the_learners_see():
    shapes = set()
    env = pedgym.parallel_env(
        ROOM, 1, observation="planes", radius=3, others=lambda seen: shapes.add(seen.shape) or 0
    )
    env.reset(seed=0)
    env.step({"ped_0": 0})
    assert shapes == {env.observation_space("ped_0").shape}


def test_the_policy_can_change_in_an_episode_and_a_copy_continues_identically():
    env, plain = (pedgym.parallel_env(ROOM, 1, others=one) for one in ("random", None))
    env.reset(seed=0)
    env.step({"ped_0": 0})
    twin = copy.deepcopy(env)
    np.testing.assert_equal(twin.step({"ped_0": 0}), env.step({"ped_0": 0}))
    env.others = plain.others = lambda _: 0
    env.reset(seed=0), plain.reset(seed=0)
    before = env.array_env.world().positions.tolist()
    env.step({"ped_0": 0}), plain.step({"ped_0": 0})
    assert env.array_env.world().positions.tolist() == before
    env.others, plain.others = None, "kirchner"
    for _ in range(5):
        np.testing.assert_equal(env.step({"ped_0": 0}), plain.step({"ped_0": 0}))
    assert env.array_env.world().positions.tolist() != before


@pytest.mark.parametrize(
    ("others", "words"), [("gready", "greedy"), (5, "not callable"), ("fang", "does not fit")]
)
def test_a_bad_policy_is_refused(others, words):
    with pytest.raises(PolicyError, match=words):
        ArrayEnv([CORRIDOR, ROOM], learners=1, others=others)


def test_a_policy_that_would_steer_nobody_is_refused():
    with pytest.raises(pedgym.PedgymError, match="everyone is a learner"):
        pedgym.parallel_env(ROOM, others="greedy")
