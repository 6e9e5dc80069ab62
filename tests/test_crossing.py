"""The family `crossing`, and the hand-written rule for it."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.ndimage import binary_opening, label
from test_generated import checksum, tiles

import pedgym
from pedgym.scenario import find_problems
from pedgym.scenario.families import FAMILIES
from support import at, scenario

TEST_MAPS = FAMILIES["crossing"].test_names
LOCKED = ["crossing-3", "crossing-4", "crossing-29"]  # a door, a corridor and a junction


def test_the_named_maps_never_change():
    assert checksum(TEST_MAPS) == "1db5a4eddffc339e"
    assert (
        checksum(f"crossing-{seed}" for seed in [*range(60), 2**61, 2**62 + 1])
        == "b31ba061fce5dfd5"
    )


@settings(max_examples=60, deadline=None, derandomize=True)
@given(st.integers(0, 2**64).map("crossing-{}".format) | st.sampled_from(TEST_MAPS))
def test_there_is_room_to_get_past_each_other(name):
    """Where no one cell cuts the floor in two, two free cells suffice to sort people at will."""
    loaded, grid = pedgym.load_scenario(name), tiles(name)
    floor = (grid == ".") | np.char.islower(grid)
    assert (binary_opening(floor, np.ones((2, 2))) == floor).all()
    assert label(floor[1:] & floor[:-1])[1] == label(floor[:, 1:] & floor[:, :-1])[1] == 1
    assert sum(group.count for group in loaded.groups) < floor.sum() / 2
    assert len({group.exits for group in loaded.groups}) == len(loaded.groups) > 1
    assert (loaded.rule.name, loaded.passing) == ("kirchner", None)
    assert not find_problems(loaded)


def test_the_rule_empties_some_maps_and_locks_on_others():
    assert pedgym.Simulation("crossing-2").run().finished
    assert not any(pedgym.Simulation(name).run().finished for name in LOCKED)


@pytest.mark.parametrize("policy", ["keep-right", "learned"])
def test_the_bundled_policies_empty_maps_that_lock_the_rule(policy):
    assert all(pedgym.simulate(name, policy).run().finished for name in LOCKED)


@pytest.mark.parametrize("turns", range(4))
def test_keep_right_dodges_to_its_own_right(turns):
    grid = np.rot90(
        [list(row) for row in ["#A#A#A#", "#..b..#", "#.....#", "#..a..#", "#B#B#B#"]], turns
    )
    groups = [{"count": 1, "start": "a", "exits": "A"}, {"count": 1, "start": "b", "exits": "B"}]
    env = pedgym.ArrayEnv(scenario(["".join(row) for row in grid], *groups), radius=3)
    chances = pedgym.load_policy("keep-right", env).probabilities(env.reset(0).observations[0])
    east, west = (1 + (side - turns) % 4 for side in (1, 3))  # before the map was turned
    assert chances.argmax(axis=1).tolist() == [east, west]


def test_keep_right_walks_alone_without_a_detour_and_never_picks_a_blocked_move():
    alone = scenario(["A......"], at((6, 0)))
    assert pedgym.simulate(alone, "keep-right").run().steps == 6
    env = pedgym.ArrayEnv(pedgym.load_scenario("crossing-3", {"neighbourhood": "moore"}), radius=4)
    policy, now = pedgym.load_policy("keep-right", env, seed=0), env.reset(0)
    for _ in range(30):
        chances = policy.probabilities(now.observations)
        assert not chances[now.active[..., None] & (now.masks == 0)].any()
        np.testing.assert_allclose(chances.sum(axis=-1), 1)
        now = env.step(policy(now.observations))


def test_keep_right_needs_its_radius():
    with pytest.raises(pedgym.PolicyError, match="radius=3"):
        pedgym.load_policy("keep-right", pedgym.ArrayEnv("crossing-0"))
