"""A map for each episode: lists, families, functions, and `reset`'s options."""

import copy
import gc
import pickle
import subprocess
import sys
from typing import Any, NamedTuple

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env
from pettingzoo.test import parallel_api_test

import pedgym
from pedgym import ArrayEnv, PedgymError
from pedgym.engine.state import allocate, has_world, read_world
from pedgym.jit import kernel
from pedgym.scenario.choice import choice_of
from pedgym.sim.pool import MapPool
from pedgym.sim.prepared import PreparedMap
from pedgym.sim.tuples import arrays_in
from pedgym.sim.worlds import Worlds
from support import ROOT, SCENARIO_OF, assert_share, at, scenario, square_room

EVACUATION = "PedCA-Evacuation-v0"
# They differ in size, groups, exits, wrapping, inflow, speeds, trace and step length.
MAPS = [
    scenario(square_room(3), {"count": 4}, name="small", max_steps=9),
    scenario(square_room(8, 2), {"count": 20}, name="large", max_steps=14, rule={"k_d": 1}),
    scenario(["a....A"] * 2, {"start": "a", "inflow": 0.4}, name="stream", max_steps=11),
    scenario(
        ["A.......B"] * 3,
        {"count": 5, "exits": "A", "speed": 0.8},
        {"count": 3, "exits": "B"},
        name="two ways",
        max_steps=12,
        time_gap=0.5,
        step_seconds=0.25,
    ),
    scenario(["....."] * 2, {"count": 4, "heading": "east"}, name="ring", wrap="x", max_steps=7),
]
# These need other compiled code: another rule, and nested tuples in the layout.
OTHER_KINDS = [
    MAPS[-1] | {"name": "fang", "rule": {"name": "fang"}},
    scenario(
        ["A..k...B", "...k...."],
        {"count": 6},
        name="events",
        version=2,
        max_steps=13,
        events=[{"close": "AB", "pick": 1, "at": [0, 2]}, {"smoke": "k", "at": 0}],
    ),
]


def room_of_drawn_size(generator):
    side = int(generator.integers(3, 7))
    return scenario(square_room(side), {"count": side}, name=f"side {side}", max_steps=8)


def assert_worlds_equal_lone_ones(maps, steps, **options):
    """Each episode is played again by an environment that knows only that episode's map."""
    mixed = ArrayEnv(maps, 6, **options)
    lone = {one["name"]: ArrayEnv(one, slots=mixed.slots) for one in maps}
    twins, met = [None] * 6, set()
    now, starting = mixed.reset(seed=3), np.ones(6, bool)
    rows = np.random.default_rng(0).integers(5, size=(steps, 6, mixed.slots))
    for last, actions in zip([None, *rows], rows, strict=False):
        for w in range(6):
            world = mixed.world(w)
            if starting[w]:
                twins[w] = copy.deepcopy(lone[world.scenario.name])
                met.add(world.scenario.name)
            expected = twins[w].reset(world.seed) if starting[w] else twins[w].step(last[w, None])
            for field in expected._fields[:9]:
                np.testing.assert_array_equal(getattr(now, field)[w], getattr(expected, field)[0])
            for key, values in expected.statistics.items():
                assert now.statistics[key][w] == values[0]
            np.testing.assert_equal(world.trace, twins[w].world().trace)
            np.testing.assert_equal(world.probabilities(), twins[w].world().probabilities())
        starting, now = now.ended, mixed.step(actions)
    assert met == set(lone)


def test_a_world_among_other_maps_and_rules_runs_as_it_does_alone():
    assert_worlds_equal_lone_ones([*MAPS, *OTHER_KINDS], 70, threads=2)


class Inner(NamedTuple):
    table: Any
    flag: bool
    nothing: tuple


class Outer(NamedTuple):
    small: Any
    inner: Inner
    number: int


@kernel
def add_up(worlds, first, end, out):
    for w in range(first, end):
        if has_world(worlds, w):
            _, world, own = read_world(worlds, w, first)
            table = own.inner.table
            out[w, 0] = own.small + own.number + 1000 * own.inner.flag
            out[w, 1] = table[table.shape[0] - 1, 1]
            out[w, 2] = len(world.occupant)


def test_any_tuples_reach_a_kernel_of_ones_own():
    def prepare(scenario):
        n, prepared = scenario.width, PreparedMap(scenario)
        table = np.arange(4.0 * n).reshape(n, 4)[:, :: 2 if n > 6 else 1]  # two kinds of array
        prepared.supply(add_up=Outer(np.float32(n / 4), Inner(table, n % 2 == 1, ()), -n))
        return prepared

    pool = MapPool(choice_of(MAPS[:4]), prepare)
    pool.pack()
    worlds, out = Worlds(pool.first, 4), np.zeros((4, 3))
    worlds.place(np.arange(4), pool.maps)
    worlds.call(add_up, out)
    assert out.tolist() == [[996.25, 17, 49], [-7.5, 38, 144], [-4.5, 21, 32], [993.25, 34, 55]]


@pytest.mark.slow
def test_so_they_do_under_an_untried_numba():
    program = (
        "import numba; numba.version_info = numba.version_info._replace(short=(99, 0))\n"
        "import sys; sys.path.insert(0, 'tests')\n"
        "import test_varied_maps as tests; tests.test_any_tuples_reach_a_kernel_of_ones_own()\n"
        "assert 'pedgym.jit.map_table' not in sys.modules"
    )
    subprocess.run([sys.executable, "-c", program], cwd=ROOT, check=True)


@pytest.mark.parametrize("name", SCENARIO_OF.values())
def test_fresh_worlds_are_all_zeros_as_a_change_of_map_leaves_them(name):
    arrays = arrays_in(allocate(ArrayEnv(name).target.layout, 1))
    assert not any(any(array.tobytes()) for array in arrays)


@pytest.mark.parametrize(
    "options",
    [
        {"scenario": MAPS},
        {"scenario": room_of_drawn_size},
        {"scenario": "generated", "pool": 5, "max_steps": 6},
        {"scenario": "generated", "pool": 0, "max_steps": 12},
    ],
)
@pytest.mark.parametrize("mode", list(gym.vector.AutoresetMode)[:2])
def test_world_i_equals_a_single_environment_seeded_seed_plus_i(options, mode):
    ours = gym.make_vec(EVACUATION, 3, autoreset_mode=mode, **options)
    singles = gym.make_vec(EVACUATION, 3, "sync", {"autoreset_mode": mode}, **options)
    outcomes = [(ours.reset(seed=7), singles.reset(seed=7))]
    for actions in np.random.default_rng(1).integers(5, size=(30, 3)):
        outcomes.append((ours.step(actions), singles.step(actions)))
    names = set()
    for (*found, info), (*expected, their_info) in outcomes:
        np.testing.assert_equal(found, expected)
        np.testing.assert_equal(info.get("scenario"), their_info.get("scenario"))
        names.update(info.get("scenario", ()))
    assert len(names - {None}) > 2


def test_the_maps_of_a_list_are_equally_likely():
    _, info = gym.make_vec(EVACUATION, 2000, scenario=MAPS).reset(seed=0)
    for one in MAPS:
        assert_share(info["scenario"] == one["name"], 1 / len(MAPS))


def test_a_name_in_the_info_loads_that_map_and_a_test_set_is_a_list():
    env = gym.make(EVACUATION, scenario="generated-test")
    observation, info = env.reset(seed=2)
    assert info["scenario"].startswith("generated-test-")
    again, plain_info = gym.make(EVACUATION, scenario=info["scenario"]).reset(seed=2)
    np.testing.assert_array_equal(observation, again)
    assert "scenario" not in plain_info


def test_a_function_is_asked_for_each_episode_unless_it_has_a_pool():
    level = {"name": "first"}
    fresh, pooled = (
        gym.make(EVACUATION, scenario=lambda _: MAPS[0] | level, pool=pool) for pool in (None, 3)
    )
    level["name"] = "second"
    assert [env.reset()[1]["scenario"] for env in (fresh, pooled)] == ["second", "first"]


def test_a_scenario_given_to_reset_stays_and_equals_one_given_at_the_start():
    env, fresh = ArrayEnv(MAPS[0], 2), ArrayEnv(MAPS[1], 2)
    env.reset(seed=0)
    view = env.world(1)
    np.testing.assert_equal(env.reset(5, options={"scenario": MAPS[1]}), fresh.reset(5))
    for actions in np.random.default_rng(0).integers(5, size=(20, 2, 20)):
        np.testing.assert_equal(env.step(actions), fresh.step(actions))
    assert view.positions.tolist() == fresh.world(1).positions.tolist()
    assert env.batch.shared  # the quick way, for one map


def test_worlds_that_are_not_reset_finish_on_their_old_map():
    env, old = (gym.make_vec(EVACUATION, 2, scenario=MAPS[0]) for _ in range(2))
    env.reset(seed=0), old.reset(seed=0)
    env.step([1, 1]), old.step([1, 1])
    _, info = env.reset(options={"scenario": MAPS[1], "reset_mask": np.array([True, False])})
    assert info["scenario"].tolist() == ["large", None]
    for _ in range(8):
        np.testing.assert_array_equal(env.step([0, 0])[0][1], old.step([0, 0])[0][1])
    assert env.step([0, 0])[4]["scenario"].tolist() == [None, "large"]


def test_pettingzoo_gets_more_names_for_a_larger_crowd():
    for make in (pedgym.parallel_env, pedgym.aec_env):
        env = make(MAPS[0])
        env.reset(seed=0, options={"scenario": MAPS[1]})
        assert len(env.agents) == len(env.possible_agents) == 20
        assert env.state() in env.state_space
        env.reset(options={"scenario": MAPS[0]})
        assert (len(env.agents), len(env.possible_agents)) == (4, 20)
        assert env.state()[0, 5:].all() and env.state()[2].sum() == 4


@pytest.mark.filterwarnings("error", "ignore:No agents present")
@pytest.mark.parametrize("source", [MAPS, room_of_drawn_size])
def test_the_libraries_checkers_pass(source):
    check_env(gym.make(EVACUATION, scenario=source).unwrapped, skip_render_check=True)
    parallel_api_test(pedgym.parallel_env(source), 30)


def test_a_copy_continues_identically_when_the_original_is_gone():
    env, rows = ArrayEnv(MAPS, 4), np.random.default_rng(0).integers(5, size=(30, 4, 20))
    env.reset(seed=0)
    env.step(rows[0])
    twins = copy.deepcopy(env), pickle.loads(pickle.dumps(env))
    expected = [env.step(row) for row in rows]
    del env
    gc.collect()
    for twin in twins:
        np.testing.assert_equal([twin.step(row) for row in rows], expected)


def test_frames_follow_the_map_and_keep_their_size():
    env = gym.make(EVACUATION, scenario=MAPS[0], render_mode="rgb_array")
    env.reset(seed=0)
    first = env.render()
    env.reset(seed=0, options={"scenario": MAPS[3]})
    assert env.render().shape == first.shape
    assert (env.render() != first).mean() > 0.1


def test_a_misspelt_option_gets_a_warning():
    for env in (gym.make(EVACUATION), gym.make_vec(EVACUATION, 2), pedgym.parallel_env()):
        with pytest.warns(UserWarning, match="ignores the option 'senario'. Did you mean \"sc"):
            env.reset(options={"senario": "hall"})


@pytest.mark.parametrize(
    ("source", "options", "words"),
    [
        ([], {}, "empty"),
        (["room", "walkway"], {}, "walkway has 3 actions"),
        (["room", "rooom"], {}, 'Did you mean "room"'),
        (MAPS, {"learners": 5}, "4 people in small"),
        (MAPS, {"slots": 5}, "at least 20"),
        (lambda _: None, {}, "<lambda> returned a bad scenario"),
        ("room", {"pool": 5}, "pool is for"),
        ("generated", {"pool": -1}, "whole number"),
        ("generated", {"pool": 10**9}, "pool=0"),
    ],
)
def test_bad_sources_are_refused(source, options, words):
    with pytest.raises(PedgymError, match=words):
        ArrayEnv(source, **options)


@pytest.mark.parametrize("source", ["walkway", "nowhere", MAPS[1], [MAPS[0], 5]])
def test_a_refused_change_of_scenario_changes_nothing(source):
    env, twin = (ArrayEnv(MAPS[0], slots=4) for _ in range(2))
    env.reset(seed=0), twin.reset(seed=0)
    with pytest.raises(PedgymError):
        env.reset(seed=1, options={"scenario": source})
    for _ in range(12):
        np.testing.assert_equal(env.step([[1] * 4]), twin.step([[1] * 4]))


def test_a_function_that_outgrows_the_slots_is_told_how_many_it_needs():
    now = {"scenario": scenario(["A.."], at((1, 0)))}
    env = ArrayEnv(lambda _: now["scenario"])
    now["scenario"] = MAPS[1]
    with pytest.raises(PedgymError, match="slots=20"):
        env.reset()
