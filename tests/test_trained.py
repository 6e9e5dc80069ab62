"""Trained policies: their file, what they compute, and the bundled ones."""

import hashlib
import io
import json
import subprocess
import sys
import zipfile
from itertools import pairwise
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pedgym import ArrayEnv, PolicyError, load_policy, load_scenario
from pedgym.policies.network import Network
from pedgym.policies.trained import BUNDLED, learned_names, pick_learned
from pedgym.policies.trained_file import read_trained
from pedgym.runs.loading import simulate

VERSION_1 = Path(__file__).parent / "data" / "policy-v1.npz"
ROOM = ArrayEnv("room")


def crowd_in_motion(env, steps=6):
    now, policy = env.reset(0), load_policy("random", env, seed=0)
    for _ in range(steps):
        now = env.step(policy(now.observations))
    return now.observations[now.active]


def altered(folder, header=None, **arrays):
    contents = dict(np.load(VERSION_1))
    fields = json.loads(contents["header"].tobytes()) | (header or {})
    contents |= {"header": np.frombuffer(json.dumps(fields).encode(), np.uint8), **arrays}
    np.savez(path := folder / "altered.npz", **{k: v for k, v in contents.items() if v is not None})
    return path


def by_the_docs(file, observation):
    """The chances for a flat observation of radius 2, from a network of radius 1."""
    window, own = observation[:125].reshape(5, 5, 5)[[0, 1, 2, 4], 1:4, 1:4], observation[125:]
    around = [0, 1, 2, 1], [1, 2, 1, 0]  # north, east, south, west
    turns = int(window[3][around].argmax())
    turned = np.rot90(window, turns, axes=(1, 2)) * np.reshape([1, 1, 1, 2], (4, 1, 1))
    inputs = np.r_[turned.ravel(), np.roll(own[:4], -turns), np.roll(own[4:8], -turns), own[8:]]
    hidden = np.maximum(inputs @ file["weights_0"] + file["biases_0"], 0)
    odds = np.exp(hidden @ file["weights_1"] + file["biases_1"])
    odds[1:] = np.roll(odds[1:], turns) * (window[0][around] + window[1][around] == 0)
    return odds / odds.sum()


def test_a_version_1_file_computes_what_the_docs_say():
    rows, file = crowd_in_motion(ROOM), dict(np.load(VERSION_1))
    chances = load_policy(VERSION_1, ROOM).probabilities(rows)
    np.testing.assert_allclose(chances, [by_the_docs(file, row) for row in rows], atol=1e-6)


def test_a_version_1_file_gives_the_same_chances_for_ever():
    groups = [{"positions": [[1, 1], [2, 1]]}]
    env = ArrayEnv({"version": 1, "map": ["...#", "...A", "...#"], "groups": groups})
    chances = load_policy(VERSION_1, env).probabilities(env.reset(0).observations[0])
    expected = [
        [0.21198, 0.276048, 0.0, 0.272722, 0.23925],
        [0.22904, 0.266717, 0.261531, 0.242712, 0.0],
    ]
    np.testing.assert_allclose(chances, expected, atol=1e-6)


def test_chances_depend_on_neither_the_batch_nor_the_form_of_observations():
    rows, policy = crowd_in_motion(ROOM), load_policy("learned", ROOM)
    chances = policy.probabilities(rows)
    np.testing.assert_array_equal(chances, [policy.probabilities(row) for row in rows])
    wide = ArrayEnv("room", radius=4, observation="planes")
    from_planes = load_policy("learned", wide).probabilities(crowd_in_motion(wide))
    np.testing.assert_allclose(from_planes, chances, atol=1e-5)


@settings(max_examples=25, deadline=None, derandomize=True)
@given(st.lists(st.integers(1, 140), min_size=2, max_size=4), st.integers(0, 99))
def test_layers_of_any_size_round_each_product_and_sum_in_order(sizes, seed):
    random = np.random.default_rng(seed)
    weights = [random.normal(size=shape).astype(np.float32) for shape in pairwise(sizes)]
    biases = [random.normal(size=size).astype(np.float32) for size in sizes[1:]]
    inputs = values = random.normal(size=(7, sizes[0])).astype(np.float32).clip(max=0)
    for layer, sums in zip(weights, biases, strict=True):
        for column, row in zip(values.T, layer, strict=True):
            sums = sums + column[:, None] * row
        values = np.maximum(sums, 0)
    np.testing.assert_array_equal(Network(tuple(weights), tuple(biases)).outputs(inputs), sums)


@pytest.mark.parametrize(
    ("scenario", "digest"), [("room", "a973e1fc0bfb8ed6"), ("counterflow", "f104b41941a21301")]
)
def test_the_released_policies_give_the_very_chances_of_release_0_1_0(scenario, digest):
    env = ArrayEnv(scenario)
    chances = load_policy("learned", env).probabilities(crowd_in_motion(env))
    assert hashlib.sha256(chances.tobytes()).hexdigest()[:16] == digest


def test_a_blank_observation_and_an_empty_batch_are_answered():
    policy = load_policy("learned", ROOM)
    assert policy(np.zeros(ROOM.format.size)) == 0
    assert policy({}) == {}


@pytest.mark.parametrize(
    ("header", "arrays", "reason"),
    [
        ({"version": 2, "radius": "anything"}, {"weights_0": None}, "version 2.*Upgrade"),
        ({"version": None}, {}, "no valid version"),
        ({"format": "other"}, {}, "something else"),
        ({"radius": 0}, {}, '"radius" in its header'),
        ({"radius": 2}, {}, "do not match"),
        ({"planes": ["walls"]}, {}, "another layout"),
        ({}, {"header": None}, "no header"),
        ({}, {"weights_1": None}, "damaged"),
        ({}, {"biases_1": np.float32([0, 0, np.nan, 0, 0])}, "not numbers"),
        ({}, {"biases_1": np.float32(0)}, "do not match"),
        ({}, {"biases_1": np.array([{}] * 5)}, "holds object"),
    ],
)
def test_a_bad_file_is_refused_with_the_reason(tmp_path, header, arrays, reason):
    path = altered(tmp_path, header)
    contents = {k: v for k, v in (dict(np.load(path)) | arrays).items() if v is not None}
    np.savez(path, **contents)
    with pytest.raises(PolicyError, match=f"altered.npz: .*{reason}"):
        load_policy(path, ROOM)


def test_claimed_sizes_are_not_allocated(tmp_path):
    path, claim = altered(tmp_path, weights_0=None), io.BytesIO()
    fields = {"descr": "<f4", "fortran_order": False, "shape": (10**8, 10**8)}
    np.lib.format.write_array_header_1_0(claim, fields)
    with zipfile.ZipFile(path, "a") as archive:
        archive.writestr("weights_0.npy", claim.getvalue())
    with pytest.raises(PolicyError, match="damaged"):
        read_trained(path)
    with zipfile.ZipFile(path, "a", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        archive.writestr("weights_2.npy", bytes(65 * 2**20))
    with pytest.raises(PolicyError, match="over 64 MB"):
        read_trained(path)


@settings(max_examples=300, deadline=None, derandomize=True)
@given(st.integers(0, VERSION_1.stat().st_size - 1), st.integers(1, 255), st.booleans())
def test_damage_is_refused_or_harmless(tmp_path_factory, place, flip, is_cut):
    data = bytearray(VERSION_1.read_bytes())
    data[place] ^= flip
    path = tmp_path_factory.getbasetemp() / "damaged.npz"
    path.write_bytes(data[:place] if is_cut else data)
    try:
        found = read_trained(path)
    except PolicyError:
        return
    np.testing.assert_equal(vars(found.network), vars(read_trained(VERSION_1).network))


def test_arrays_saved_in_other_ordinary_ways_read_the_same(tmp_path):
    contents = dict(np.load(VERSION_1))
    contents["weights_0"] = np.asfortranarray(contents["weights_0"]).astype(">f4")
    np.savez_compressed(path := tmp_path / "other.npz", **contents)
    rows = crowd_in_motion(ROOM)
    np.testing.assert_array_equal(
        load_policy(str(path), ROOM).probabilities(rows),
        load_policy(VERSION_1, ROOM).probabilities(rows),
    )


@pytest.mark.parametrize(
    ("spec", "changes", "options", "reason"),
    [
        (str(VERSION_1), {"neighbourhood": "moore"}, {}, "5 moves, and here are moore's 9"),
        ("learned:room", {"groups.0.heading": "north"}, {}, "people with a heading"),
        ("learned:room", {}, {"radius": 1}, "radius=2"),
        ("learned", {}, {"radius": 1}, "(?s)no bundled policy fits room.*learned:room: it looks"),
        ("learned:rom", {}, {}, 'Did you mean "room"'),
        ("missing.npz", {}, {}, "no such file"),
        ("some/folder/", {}, {}, "no such file"),
    ],
)
def test_a_misfit_is_refused_with_the_reason(spec, changes, options, reason):
    with pytest.raises(PolicyError, match=reason):
        load_policy(spec, ArrayEnv(load_scenario("room", changes), **options))


@pytest.mark.parametrize(
    ("scenario", "name"),
    [
        ("room", "room"),
        ("large-room", "general"),
        ("generated-3", "general"),
        ("counterflow", "counterflow"),
        ("fang-corridor", "counterflow"),
        ("crossing-3", "imitation"),
        ("rimea-9", "calibrated"),
    ],
)
def test_learned_picks_the_policy_that_suits(scenario, name):
    assert pick_learned(ArrayEnv(scenario, radius=4).target) == name


def test_learned_says_when_the_radius_rules_out_the_one_that_suits():
    with pytest.warns(UserWarning, match="learned:imitation would suit .* radius=4"):
        assert pick_learned(ArrayEnv("crossing-3").target) == "general"


@pytest.mark.filterwarnings("error")
def test_an_environment_made_for_the_earlier_specialist_still_gets_it():
    assert pick_learned(ArrayEnv("crossing-3", radius=3).target) == "crossing"


def test_learned_leaves_a_specialist_to_its_own_task():
    with pytest.raises(PolicyError, match="learned:calibrated: it is for the rule calibrated"):
        pick_learned(ArrayEnv(load_scenario("room", {"neighbourhood": "moore"}), radius=3).target)
    assert (
        pick_learned(ArrayEnv(load_scenario("crossing-3", {"passing": 1}), radius=3).target)
        == "general"
    )


@pytest.mark.parametrize("name", learned_names())
def test_each_bundled_policy_is_small_and_the_docs_give_its_command(name):
    docs = (Path(__file__).parents[1] / "docs" / "researchers/training.md").read_text("utf-8")
    assert f"`{read_trained(BUNDLED / f'{name}.npz').header.command}`" in docs
    assert (BUNDLED / f"{name}.npz").stat().st_size < (400_000 if name == "imitation" else 200_000)


def test_the_bundled_policies_do_their_jobs():
    # 60 people need 119 steps through one cell.
    assert simulate(load_scenario("room"), "learned", 0).run().steps < 1.15 * 119
    assert simulate(load_scenario("counterflow"), "learned", 0).run(200).mean_speed > 0.8
    for seed in range(3):
        scenario = load_scenario(f"generated-{seed}")
        learned, rule = (simulate(scenario, spec, 0).run() for spec in ("learned", "rule"))
        assert learned.finished
        assert learned.steps < rule.steps


def test_the_calibrated_policy_keeps_up_with_its_rule():
    scenario = load_scenario("generated-2", {"rule": "calibrated", "friction": 0.05})
    learned, rule = (simulate(scenario, spec, 0).run() for spec in ("learned", "rule"))
    assert learned.finished
    assert learned.steps < 1.3 * rule.steps


def test_running_a_trained_policy_needs_no_torch():
    code = (
        "import sys; sys.modules['torch'] = None; from pedgym.cli import main;"
        "sys.argv = ['pedgym', 'run', 'room', '--json', '--steps', '5'];"
        f"sys.argv += ['--policy', r'{VERSION_1}'];"
        "main()"
    )
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, check=True)
    assert json.loads(done.stdout)["runs"][0]["steps"] == 5
