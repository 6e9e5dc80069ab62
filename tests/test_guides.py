"""Guides: what they see, what they do, and how they get into runs and studies."""

import csv
import json
from contextlib import nullcontext
from dataclasses import replace

import gymnasium as gym
import numpy as np
import pytest
from typer.testing import CliRunner

import pedgym
from pedgym.cli import app
from pedgym.policies.guides.trained import read_guide
from pedgym.policies.trained import BUNDLED
from pedgym.runs import planned
from pedgym.runs.followers import Followers
from pedgym.runs.many import run_many
from pedgym.runs.trials import Trial
from pedgym.scenario.plan import Plan
from pedgym.scenario.signs import sign_zones, with_signs
from pedgym.stepping.signs.table import FEATURES
from pedgym.study.train.evolution import loss_of
from support import ROOT, at, printed, scenario

# Everyone is nearer to the narrow exit.
LOPSIDED = scenario(
    ["#" + "a" * 7 + "." * 9 + ("B" if 2 <= y <= 6 else "#") for y in range(4)]
    + ["A" + "a" * 7 + "." * 9 + "B"]
    + ["#" + "a" * 7 + "." * 9 + ("B" if y <= 1 else "#") for y in range(4)],
    {"count": 45, "start": "a"},
    friction=0.6,
    name="lopsided",
)


def table_of(source, steps=0, action=0, interval=2):
    """By feature, in its own unit."""
    env = gym.make("PedCA-Guidance-v1", scenario=source, interval=interval, max_steps=999)
    table, _ = env.reset(seed=0)
    for _ in range(steps):
        table = env.step(np.zeros(len(table), int) + action)[0]
    halves = np.array(list(FEATURES.values()))
    values = np.where(halves > 0, table * halves / np.maximum(1 - table, 1e-9), table)
    return dict(zip(FEATURES, np.moveaxis(values, 2, 0), strict=True))


def mean_steps(source, guide, runs=10, **options):
    rows = run_many(Trial(pedgym.load_scenario(source), guide=guide, **options), range(runs))
    assert all(row["finished"] for row in rows)
    return np.mean([row["steps"] for row in rows])


def test_the_table_worked_by_hand():
    signs = [{"at": [2, 0]}, {"at": [28, 0]}]
    people = at((3, 0), (5, 0), (27, 0), delay=[60, 60])
    seen = table_of(scenario(["A" + "." * 29 + "B"], people, signs=signs), 1, [2, 0], 0.3)
    np.testing.assert_allclose(seen["distance"], np.multiply([[4, 26], [27, 3]], 0.3), rtol=1e-5)
    assert seen["shown"].tolist() == [[0, 1], [0, 0]]
    assert seen["heading_there"].tolist() == [[0, 1], [0, 1]]
    np.testing.assert_allclose(seen["here"], [[2, 2], [1, 1]], rtol=1e-5)
    np.testing.assert_allclose(seen["at_exit"], [[0, 1], [0, 1]], rtol=1e-5)
    np.testing.assert_allclose(seen["on_the_way"], [[0, 2], [0, 2]], rtol=1e-5)
    np.testing.assert_allclose(seen["width"], 0.4, rtol=1e-5)
    np.testing.assert_allclose(seen["flow"], 1 / 0.6, rtol=1e-5)  # one in two steps
    assert seen["oncoming"][1, 0] > 0 == seen["oncoming"][0, 1]


def test_standing_is_the_share_who_have_not_moved_for_a_second():
    groups = at((20, 0), (22, 0), (24, 0), delay=[60, 60]), at((12, 0))
    source = scenario(["A" + "." * 60 + "B"], *groups, signs=[{"at": [9, 0]}], rule={"k_s": 99})
    assert table_of(source, 1, interval=0.9)["standing"].tolist() == [[0, 0]]
    assert table_of(source, 1, interval=1.2)["standing"].tolist() == [[0.75, 0.75]]


def choice_of(guide, signs=1, **features):
    """What a guide of version 0 shows for two open exits, given by feature in its own unit."""
    features = {"open": 1, "may_go_there": 1, "here": 1, "flow": 1000} | features
    table = np.zeros((signs, 2, 18), np.float32)
    for k, (name, half) in enumerate(list(FEATURES.items())[:18]):
        value = np.asarray(features.get(name, 0))
        table[..., k] = value / (value + half) if half else value
    env = gym.make("PedCA-Guidance-v0", scenario=LOPSIDED)
    return "".join("-AB"[action] for action in pedgym.load_guide(guide, env)(table))


def test_quickest_v0_takes_twice_the_walk_to_avoid_a_stream_of_oncoming_people_but_not_a_few():
    choices = [choice_of("quickest", distance=[10, 20], oncoming=[x, 0]) for x in (0, 0.05, 0.8)]
    assert choices == ["A", "A", "B"]


@pytest.mark.parametrize(
    ("outputs", "features", "choice"),
    [
        ([0.9, 0, 0], {}, "A"),  # a toll of 9 s on a walk of 10, against a walk of 20
        ([1.1, 0, 0], {}, "B"),
        ([0, 0.6, 0], {}, "A"),  # the walk takes 10 s × e^0.6 = 18 s
        ([0, 0.8, 0], {}, "B"),
        ([0, 0, 0], {"signs": 2, "here": 5, "flow": 1}, "AA"),  # ten are through before 20 s
        ([0, 0, -3], {"signs": 2, "here": 5, "flow": 1}, "BB"),  # now five take 100 s
    ],
)
def test_a_network_of_one_unit_worked_by_hand(outputs, features, choice, tmp_path):
    hidden = np.zeros((1, 18 + 1))
    hidden[0, [list(FEATURES).index("width"), -1]] = 8, -3  # 1 for exit A, and 0 for B
    with np.load(ROOT / "tests" / "data" / "guide-v1.npz") as stored:
        arrays = {**stored, "hidden": hidden, "output": np.array([outputs], float)}
    np.savez(tmp_path / "one.npz", **arrays)
    assert choice_of(tmp_path / "one.npz", distance=[10, 20], width=[2, 0.4], **features) == choice


def test_under_a_guide_nobody_has_read_what_the_scenarios_signs_show():
    signed = LOPSIDED | {"signs": [{"at": [3, 3], "shows": "B"}]}
    unguided = pedgym.Simulation(LOPSIDED).run()
    assert pedgym.simulate(signed, guide="none").run() == unguided != pedgym.simulate(signed).run()


def test_a_map_of_nothing_but_exits_gets_a_sign():
    source = scenario(["AB"], at((0, 0), exits="B"))
    assert pedgym.simulate(source, guide="quickest").run().finished


def test_fixed_signs_do_not_take_planes_for_a_table():
    source = scenario(["A" + "." * (18 - 2) + "B"] * 5, {"count": 10})
    env = gym.make("PedCA-Guidance-v0", scenario=source, observation="planes")
    assert pedgym.load_guide("none", env)(env.reset(seed=0)[0]) in env.action_space


def test_a_guide_sees_smoke_and_closed_exits_but_nothing_of_the_future():
    def seen(events, steps):
        rows, person = ["Akkk.........B"], at((6, 0), delay=[60, 60])
        return table_of(scenario(rows, person, signs=[{"at": [6, 0]}], events=events), steps)

    events = [{"smoke": "k", "at": 5, "rise": 0, "spread": 0}, {"close": "B", "at": 5}]
    early, never = seen(events, 2), seen([], 2)
    assert all((early[name] == never[name]).all() for name in FEATURES)
    late = seen(events, 3)
    assert late["open"].tolist() == [[1, 0]]
    assert 0 < late["smoke"][0, 0] < 3
    assert late["smoke_near"][0, 0] == 1


@pytest.mark.parametrize("name", ["hall", "office", "aircraft", "classroom", "generated-1"])
def test_placed_signs_stand_on_floor_and_rule_all_of_it(name):
    signed = with_signs(pedgym.load_scenario(name))
    assert 1 <= len(signed.signs) <= 48
    assert pedgym.load_scenario(signed.to_dict()) == signed
    plan = Plan(signed)
    assert (sign_zones(signed)[plan.reachable(signed.groups[0])] >= 0).all()


def test_each_room_gets_a_sign_and_a_large_one_several():
    rooms = ["....#....#" + "." * 50] * 4
    rows = [*rooms, "#.###.####" + "." * 50, *["A" + "." * 58 + "B"] * 8]
    x, y = np.array(
        [s.at for s in with_signs(pedgym.load_scenario(scenario(rows, {"count": 9}))).signs]
    ).T
    assert [((y < 4) & (x >= first) & (x < first + 4)).sum() for first in (0, 5)] == [1, 1]
    assert (x >= 10).sum() >= 4


@pytest.mark.parametrize("policy", [None, "greedy"])
def test_with_blank_signs_a_run_equals_the_unguided_one(policy):
    plain = Trial(pedgym.load_scenario("hall"), policy=policy)
    assert run_many(replace(plain, guide="none"), range(2)) == run_many(plain, range(2))


def test_quickest_saves_nearly_half_of_the_time_in_the_hall():
    assert mean_steps("hall", "quickest") < 0.55 * mean_steps("hall", None)


def hall_with(exits, **group):
    """Exits of equal width, evenly along both long walls. People need no help in it."""
    walls = ["#" + "".join(f"####{e * 3}####" for e in exits[k::2]) + "#" for k in (0, 1)]
    rows = [walls[0], *["#" + "." * (len(walls[0]) - 2) + "#"] * 30, walls[1]]
    people = {"count": 40 * len(exits), **group}
    return scenario(rows, people, rule={"name": "calibrated"}) | {"version": 3}


@pytest.mark.parametrize("guide", ["quickest", "learned"])
@pytest.mark.parametrize("crowd", [{"rule.k_q": 0}, {"groups.0.sight": 15}, {}], ids=str)
def test_a_guide_does_no_harm_where_no_help_is_needed(guide, crowd):
    source = pedgym.load_scenario(hall_with("ABCDEFGHIJKLMN"), crowd)
    assert mean_steps(source, guide) < 1.05 * mean_steps(source, "none")


@pytest.mark.parametrize("guide", ["quickest", "learned"])
def test_a_guide_does_no_harm_in_single_file(guide):
    source = pedgym.load_scenario(
        "aircraft", {"rule": "calibrated", "rule.k_q": 0, "friction": 0.05}
    )
    assert mean_steps(source, guide, 4) < 1.05 * mean_steps(source, "none", 4)


def test_quickest_leaves_those_alone_who_know_every_queue():
    source = LOPSIDED | {"rule": {"name": "calibrated"}, "friction": 0.05}
    assert pedgym.simulate(source, guide="quickest").run() == pedgym.simulate(source).run()


@pytest.mark.parametrize("fields", [{"knows": "A"}, {"events": [{"close": "A"}]}], ids=str)
def test_quickest_tells_of_an_unknown_exit_and_of_a_closed_one(fields):
    person = at((40 if "knows" in fields else 25, 1), sight=2, knows=fields.get("knows", "AB"))
    source = scenario(["A" + "." * 58 + "B"] * 3, person, events=fields.get("events", []))
    source |= {"version": 3, "rule": {"name": "calibrated"}}
    assert mean_steps(source, "quickest", 2) < 0.6 * mean_steps(source, "none", 2)


def test_many_exits_get_more_signs_but_not_under_what_was_made_for_version_0():
    source = pedgym.load_scenario(hall_with("ABCDEFGHIJKLMN"))
    fewer = pedgym.guidance_env(source).scenario.signs
    assert len(fewer) <= 48 < len(pedgym.simulate(source, guide="quickest").scenario.signs)
    guides = [f"signs:{'-' * len(fewer)}", lambda table: [0] * len(fewer), "learned:building"]
    assert all(pedgym.simulate(source, guide=one).scenario.signs == fewer for one in guides)
    pedgym.compare(source, guides=[*guides, "quickest"], runs=1, steps=2)


def test_a_loop_of_signs_is_named_and_signs_that_lead_out_are_not(tmp_path):
    signs = [{"at": [5, 0], "shows": "B"}, {"at": [15, 0], "shows": "A"}, {"at": [19, 0]}]
    source = scenario(["A" + "." * 20 + "B"] * 3, at((9, 1)), signs=signs, max_steps=60)

    def remark(guide=None, **options):
        found = pedgym.compare(source, ["rule"], guides=guide, runs=1, **options)
        return found["scenarios"][0]["policies"][0]["lock"]

    assert "loop: [5, 0] shows B, [15, 0] shows A." in remark()
    assert "loop: [15, 0] shows B, [19, 0] shows A." in remark("signs:BBA")
    assert "Allow more steps" in remark("signs:ABB", steps=2)
    pedgym.save_scenario(source, path := tmp_path / "s.json")
    swept = "sweep", path, "--vary", "max_steps=2", "--runs", 1, "--output"
    assert "in a loop" in printed(*swept, tmp_path / "a.csv", "--guide", "signs:BBA")


def test_signs_planned_for_one_follower_are_not_taken_for_those_of_all(monkeypatch):
    monkeypatch.setattr(planned, "_found", {})
    monkeypatch.setattr(planned._SignSearch, "best", lambda s, _: repr(s._trial.followers.learners))
    trial = Trial(pedgym.load_scenario(LOPSIDED), policy="greedy")
    found = [planned.planned_spec(replace(trial, followers=Followers(who))) for who in (1, 1.0)]
    assert found == ["1", "1.0"]


def test_planned_counts_its_runs_up_to_the_total_that_it_announced():
    heard = {}

    def progress(label, total):
        heard[label] = [total]
        return nullcontext(heard[label].append)

    source = scenario(["A......B"], at((2, 0), (3, 0)), name="announced")
    pedgym.compare(source, guides="planned", runs=1, progress=progress)
    total, *done = heard["Runs to plan the signs"]
    assert total == sum(done) > max(done)


def test_a_run_that_traps_more_people_never_wins():
    rows = ["A" + "." * 20 + "aad" + "." * 30 + "B"] * 2
    changes = {"events": [{"close": "dB", "at": 4}], "signs": [{"at": [21, 0]}]}
    source = scenario(rows, {"count": 2, "start": "a"}, rule={"name": "calibrated"}, **changes)
    for guides, score, words in (
        (["none", "signs:B"], (0, 3), "traps more"),
        (["signs:B", "none"], (3, 0), "traps fewer"),
    ):
        found = pedgym.compare([source, source], guides=guides, runs=3)
        time = found["scenarios"][0]["differences"][0]
        assert (time["measure"], time["gain"]) == ("steps", None)
        assert (time["wins"], time["losses"]) == score
        assert found["overall"][0]["wins"] == 2 * bool(score[0])
        assert words in found.table()


def test_quickest_leads_round_smoke():
    rows = ["A" + "k" * 10 + "a" * 5 + "." * 16 + "B"] * 3
    events = [{"smoke": "k", "rise": 0, "spread": 0, "extinction": 5}]
    source = scenario(rows, {"count": 6, "start": "a"}, events=events)
    assert pedgym.simulate(source).run().exits == {"A": 6, "B": 0}
    assert pedgym.simulate(source, guide="quickest").run().exits["B"] >= 5


def test_quickest_does_not_flicker():
    sim, shown = pedgym.simulate("hall", guide="quickest"), []
    while not sim.done:
        sim.run(7)
        shown.append(sim.shown)
    there_and_back = sum(
        first == third != second and "" not in (first, second)
        for signs in zip(shown, shown[1:], shown[2:], strict=False)
        for first, second, third in zip(*signs, strict=True)
    )
    assert there_and_back <= 0.01 * len(shown) * len(shown[0])


def test_a_guided_run_is_the_same_in_parts_in_a_batch_and_under_the_rule_as_a_policy():
    trial = Trial(pedgym.load_scenario(LOPSIDED), guide="quickest")
    rows, sim = run_many(trial, range(3)), trial.simulation(2)
    while not sim.done:
        sim.run(3)
    assert trial.row(sim.run()) == rows[2]
    as_policy = replace(trial, policy="greedy")
    assert as_policy.row(as_policy.simulation(2).run()) == run_many(as_policy, range(3))[2]


def test_compare_runs_each_guide_and_planned_beats_none():
    found = pedgym.compare(LOPSIDED, guides=["none", "quickest", "planned"], runs=20)
    none, quickest, planned = found["scenarios"][0]["policies"]
    assert planned["guide"].startswith("signs:")
    assert max(quickest["steps"]["mean"], planned["steps"]["mean"]) < 0.7 * none["steps"]["mean"]
    assert mean_steps(LOPSIDED, planned["guide"], runs=20) == planned["steps"]["mean"]
    assert min(run["steps"] - run["bound"] for run in quickest["runs"]) >= 0


class Undecided:
    observation = "both"

    def decide(self, seen):
        assert seen.observations["planes"].shape[1:] == (6, 9, 18)
        assert len(seen.keys) == len(seen.is_first) == len(seen.observations["table"])
        return seen.masks * [0.5, 0.1, 0.4]


def test_neither_planning_nor_training_gains_by_trapping_people():
    rows = ["A" + "." * 20 + "aad" + "." * 30 + "B"] * 2
    changes = {"events": [{"close": "dB", "at": 4}], "signs": [{"at": [21, 0]}]}
    source = scenario(rows, {"count": 2, "start": "a"}, rule={"name": "calibrated"}, **changes)
    lured, planned = (pedgym.simulate(source, guide=g).run() for g in ("signs:B", "planned"))
    assert lured.trapped > planned.trapped == 0
    assert lured.steps < planned.steps
    assert loss_of(lured) > loss_of(planned)


def test_ones_own_guides_work_with_any_policy_and_repeat():
    guides = {"all to B": lambda table: np.full(len(table), 2), "undecided": Undecided()}
    first, again = (
        pedgym.compare(LOPSIDED, ["rule", "greedy"], guides=guides, runs=2) for _ in "12"
    )
    assert first == again
    rows = {policy["name"]: policy["runs"] for policy in first["scenarios"][0]["policies"]}
    assert list(rows) == [f"{p} + {g}" for p in ("rule", "greedy") for g in guides]
    assert all(run["exits"]["B"] >= 43 for run in rows["greedy + all to B"])


@pytest.mark.parametrize(
    ("guide", "words"),
    [
        ("quikest", 'Did you mean "quickest"'),
        ("quickest:fast=1", "no parameters"),
        ("signs:AB", "Give each of the"),
        (BUNDLED / "room.npz", "Give it as --policy"),
        (lambda table: [9] * len(table), "gives sign 0 the number 9"),
        (lambda table: [1], "one for each sign"),
        (lambda table: [0.5] * len(table), "whole numbers"),
    ],
)
def test_a_bad_guide_is_refused(guide, words):
    with pytest.raises(pedgym.PolicyError, match=words):
        pedgym.simulate(LOPSIDED, guide=guide).run()


def test_a_crowd_with_headings_cannot_be_guided():
    with pytest.raises(pedgym.ScenarioError, match="nothing to guide"):
        pedgym.simulate("counterflow", guide="quickest")


def test_training_learns_that_the_nearer_exit_always_closes(tmp_path):
    fields = {"rule": {"k_s": 99}, "events": [{"close": "A", "at": 4.5}], "signs": [{"at": [9, 0]}]}
    source = scenario(["A" + "." * 40 + "B"] * 3, at((20, 1)), **fields)
    pedgym.save_scenario(source, tmp_path / "s.json")
    options = "--task", "guide", "--runs", 480, "--output", tmp_path / "g.npz", "--json"
    report = json.loads(printed("train", tmp_path / "s.json", *options))
    assert report["quickest"]["seconds"] == pytest.approx(0.3 * (15 + 15 + 21))  # there and back
    assert report["best"]["seconds"] == pytest.approx(0.3 * (1 + 22))  # a sign takes a step
    assert pedgym.simulate(source, guide=tmp_path / "g.npz").run().steps == 1 + 22


def test_training_leaves_an_earlier_guide_alone_at_first_and_then_keeps_a_copy(
    tmp_path, monkeypatch
):
    def stop(*_):
        raise KeyboardInterrupt

    monkeypatch.chdir(tmp_path)
    pedgym.save_scenario(scenario(["A...B"], at((2, 0))), "s.json")
    (tmp_path / "g.npz").write_text("earlier")
    line = "train s.json --task guide --runs 1 --output g.npz"
    with monkeypatch.context() as patch:
        patch.setattr("pedgym.study.train.guide.evolve", stop)
        assert CliRunner().invoke(app, line).exit_code == 130
    assert (tmp_path / "g.npz").read_text() == "earlier"
    for more in ("", " --overwrite"):
        assert CliRunner().invoke(app, line + more).exit_code == 0
    assert [path.read_text() for path in tmp_path.glob("g-earlier*")] == ["earlier"]
    assert read_guide("g.npz").command.endswith("--runs=1")


def test_train_run_and_sweep_on_the_command_line(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    pedgym.save_scenario(LOPSIDED, tmp_path / "l.json")

    def ran(*arguments):
        return json.loads(printed(*arguments, "--json"))

    report = ran("train", "l.json", "--task", "guide", "--runs", 192, "--output", "g.npz")
    assert report["quickest"]["loss"] < report["none"]["loss"]
    assert read_guide(tmp_path / "g.npz").command == report["command"]
    (row,) = ran("run", "hall", "--guide", "g.npz")["runs"]  # in another building
    assert row["steps"] < 300
    ran("sweep", "l.json", "--vary", "groups.0.compliance=0,1", "--guide", "g.npz", "--runs", 1)
    deaf, obedient = csv.DictReader((tmp_path / "sweep.csv").read_text("utf-8-sig").splitlines())
    assert int(deaf["exit_B"]) < 5 < int(obedient["exit_B"])
    with pytest.raises(pedgym.PolicyError, match="Give it as --guide"):
        pedgym.simulate("room", tmp_path / "g.npz")
