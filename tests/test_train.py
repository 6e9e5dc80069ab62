"""`pedgym train`: its rollouts, its choice of the best, and the command."""

import json
import shlex
import signal
import subprocess
import sys

import numpy as np
import pytest
from PIL import Image
from typer.testing import CliRunner

from pedgym import ArrayEnv, PedgymError, Simulation, load_policy, load_scenario, save_scenario
from pedgym.cli import app
from pedgym.policies.network import Network
from pedgym.policies.trained import task_of
from pedgym.policies.trained_file import read_trained
from pedgym.policies.viewpoint import Viewpoint, input_size
from pedgym.study.train import training as train
from pedgym.study.train.imitation import Lessons
from pedgym.study.train.rollouts import FIRST_TRAINING_SEED, Collector, gather
from pedgym.study.train.settings import Settings, settings_for
from pedgym.study.train.training import Training, TrainingSpec
from pedgym.study.train.validation import FIRST_VALIDATION_SEED, Score, Validation

torch = pytest.importorskip("torch")
pytest.importorskip("sb3_contrib")

# Walking west, the first leaves in step 1 and the second in step 4.
QUEUE = {"version": 1, "map": ["A...."], "groups": [{"positions": [[1, 0], [4, 0]]}]}
SMALL = {"version": 1, "map": ["##A##", *["....."] * 4], "groups": [{"count": 10}], "friction": 0.9}


def forward_valuing_all_at(value):
    def actor(inputs, masks):
        count = len(inputs)
        return np.ones(count, int), np.zeros(count), np.full(count, value, np.float32)

    return actor


def rollout(scenarios, value, gae_lambda, **options):
    seeds = np.random.default_rng(0)
    settings = Settings(rollout=1, gamma=0.5, gae_lambda=gae_lambda)
    batches = [Collector(ArrayEnv(s, **options), seeds, settings) for s in scenarios]
    for batch in batches:
        batch.start(100)
    view = Viewpoint(batches[0].env.format, 2)
    return gather(batches, view, forward_valuing_all_at(value), settings)[0]


@pytest.mark.parametrize("vary", [lambda one: one, lambda one: [one, one]])
def test_returns_follow_each_pedestrian_and_stop_when_it_leaves(vary):
    single = {**QUEUE, "groups": [{"positions": [[2, 0]]}]}
    returns = rollout([vary(QUEUE), vary(single)], 7, 1.0).returns
    leave, walk = 0.59, 0.09
    two, three, four = walk + leave / 2, 1.5 * walk + leave / 4, 1.75 * walk + leave / 8
    by_step = [[leave, four, two], [three, leave], [two], [leave, two], [leave], [leave, four]]
    expected = np.concatenate(by_step)
    np.testing.assert_allclose(returns[: len(expected)], expected, atol=1e-5)


@pytest.mark.parametrize("vary", [lambda one: one, lambda one: [one, one]])
def test_someone_cut_off_by_the_limit_is_valued_and_not_written_off(vary):
    returns = rollout([vary(QUEUE)], 8, 0.5, max_steps=2).returns
    last = 0.09 + 0.5 * 8
    np.testing.assert_allclose(returns[:3], [0.59, 0.09 + 0.5 * (8 + last) / 2, last], atol=1e-5)


def test_who_can_only_stay_is_no_sample_and_its_reward_goes_to_its_last_choice():
    # The first waits two steps for its delay. The second waits behind it, at the corridor's end.
    groups = [{"positions": [[1, 0]], "delay": [0.6, 0.6]}, {"positions": [[2, 0]]}]
    samples = rollout([{"version": 1, "map": ["A.."], "groups": groups}], 7, 1.0)
    leave, walk, wait = 0.59, 0.09, -0.01
    second = walk + leave / 2
    # Everyone is valued in the first step. After that only three choices are left in the episode.
    expected = [1.5 * wait + leave / 4, 1.75 * wait + second / 8, leave, second, leave]
    np.testing.assert_allclose(samples.returns[:5], expected, atol=1e-5)


def test_a_shared_reward_is_the_mean_of_those_in_sight_in_the_same_world():
    settings, options = Settings(neighbours=0.75), {"worlds": 3, "radius": 2}
    plain, shared = (
        Collector(ArrayEnv("crossing", pool=6, **options), np.random.default_rng(0), one)
        for one in (Settings(), settings)
    )
    plain.start(100), shared.start(100)
    actions = np.random.default_rng(0).integers(5, size=len(plain.acting))
    worlds = np.nonzero(plain.env.records.slots["active"])[0]
    cells = plain.env.records.slots["active"].copy()
    own, found = plain.step(actions)[0], shared.step(actions)[0]
    places = plain.env.positions(worlds, plain.env.records.slots["cell"][cells])
    sees = (abs(places[:, None] - places).max(axis=2) <= 2) & (worlds[:, None] == worlds)
    np.testing.assert_allclose(found, own / 4 + 0.75 * (sees @ own) / sees.sum(axis=1), atol=1e-6)
    assert abs(found - own).max() > 0.05


@pytest.mark.parametrize(
    ("scenario", "task"),
    [
        ("room", "doors"),
        ("crossing-1", "crossing"),
        ("rimea-9", "calibrated"),
        ("lanes", "corridor"),
    ],
)
def test_each_kind_of_task_is_told_apart(scenario, task):
    assert task_of(load_scenario(scenario)) == task


def test_a_given_reward_is_not_shared_unless_that_is_given_too():
    assert settings_for("crossing", {})[0].neighbours > 0
    assert settings_for("crossing", {"reward": "selfish"})[0].neighbours == 0
    settings, flags = settings_for("crossing", {"reward": "selfish", "neighbours": 0.5})
    assert (settings.neighbours, flags) == (0.5, "--reward selfish --neighbours 0.5")


def test_validation_measures_time_and_net_speed():
    validation = Validation([load_scenario(QUEUE)], "all")
    assert validation.score(lambda env: load_policy("greedy", env)) == Score(True, 4, 1)
    assert validation.score(lambda env: load_policy("random", env)).finished < 1
    # Of two in a ring of three cells, one can move in each step.
    groups = [{"count": 2, "heading": "east"}]
    ring = load_scenario({"version": 1, "map": ["..."], "wrap": "x", "groups": groups})
    assert Validation([ring], "all").score(lambda env: load_policy("greedy", env)).value == 0.5


def test_getting_everyone_out_comes_before_time():
    assert Score(True, 200, 1).beats(Score(True, 100, 0.99))
    assert Score(True, 100).beats(Score(True, 101))
    assert Score(False, 0.9).beats(Score(False, 0.8))


def test_policies_that_never_finish_are_ranked_by_the_people_left_inside():
    groups = [{"positions": [[1, 0], [2, 0]], "exits": "B"}, {"positions": [[4, 0]], "exits": "A"}]
    groups.append({"positions": [[5, 0]], "exits": "B"})  # only this one can ever leave
    locked = load_scenario({"version": 1, "map": ["A.....B"], "groups": groups, "max_steps": 9})
    validation = Validation([locked], "all")
    greedy = validation.score(lambda env: load_policy("greedy", env))
    idle = validation.score(lambda env: lambda observation: 0)
    assert (greedy, idle) == (Score(True, 9, 0, 0.75), Score(True, 9, 0, 1))
    assert greedy.beats(idle) and not idle.beats(greedy)


def test_the_file_computes_what_torch_does():
    training = Training(TrainingSpec("room", steps=1))
    (checkpoint,) = training.run()
    env = ArrayEnv("room")
    rows = env.reset(0).observations[0]
    inputs, actions = Viewpoint(env.format, 2)(rows)
    masks = np.take_along_axis(env.format.masks(rows), actions, axis=1)
    with torch.no_grad():
        found = training.learner.model.policy.get_distribution(torch.from_numpy(inputs), masks)
    by_action = checkpoint.trained.network.decide(Viewpoint(env.format, 2), rows)
    chances = np.take_along_axis(by_action, actions, axis=1)
    np.testing.assert_allclose(chances, found.distribution.probs, atol=1e-6)
    assert chances.std(axis=0).min() > 0.01
    outputs, log_chances, values = training.learner.act(inputs, masks)
    with torch.no_grad():
        given = torch.from_numpy(inputs), torch.from_numpy(outputs), masks
        by_torch = training.learner.model.policy.evaluate_actions(*given)
    np.testing.assert_allclose([values, log_chances], [by_torch[0].ravel(), by_torch[1]], atol=1e-5)


def test_generated_maps_change_and_stay_apart_from_validation_and_test(monkeypatch):
    names = []
    monkeypatch.setattr(train, "_VALIDATION_MAPS", 2)
    monkeypatch.setattr(train, "_MAPS_AT_ONCE", 2)
    monkeypatch.setattr(train, "load_scenario", lambda n, c: names.append(n) or load_scenario(n, c))
    list(Training(TrainingSpec("generated", {"max_steps": 5}, steps=1)).run())
    seeds = [int(name.removeprefix("generated-")) for name in names]
    assert seeds[:2] == [FIRST_VALIDATION_SEED, FIRST_VALIDATION_SEED + 1]
    assert len(set(seeds[2:])) > 10
    assert min(seeds[2:]) >= FIRST_TRAINING_SEED


def test_one_crossing_is_learned_from_light_crowds_too_and_validated_on_the_whole():
    groups = [
        {"density": 0.5, "start": "a", "exits": "B"},
        {"positions": [[x, y] for x in range(10, 14) for y in range(2)], "exits": "A"},
    ]
    corridor = {"version": 1, "map": ["Aaaaaaaaa......B"] * 2, "groups": groups, "max_steps": 20}
    training = Training(TrainingSpec(corridor, steps=1))
    assert [collector.env.slots for collector in training._collectors[:4]] == [2, 6, 12, 16]
    assert training._collectors[4].env.scenario.name.startswith("crossing-")
    assert training.validation._envs[0].slots == 16


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    save_scenario(load_scenario(SMALL | {"name": "$small_{"}), "small.json")
    return tmp_path


def invoke(line):
    return CliRunner().invoke(app, shlex.split(line), catch_exceptions=False)


def test_training_beats_the_rule_and_keeps_the_best(folder, monkeypatch):
    monkeypatch.setattr(train, "_VALIDATIONS", 4)
    report = json.loads(invoke("train small.json --output p.npz --steps 250000 --json").stdout)
    finished = [row for row in report["validations"] if row["finished"] == 1]
    assert report["best"]["value"] == min(row["value"] for row in finished)
    assert read_trained("p.npz").header.steps == report["best"]["learner_steps"]
    fresh = json.loads(invoke("run small.json --policy p.npz --runs 20 --json").stdout)["summary"]
    by_rule = np.mean([Simulation(SMALL, seed).run().steps for seed in range(20)])
    assert fresh["finished"] == 20
    assert fresh["steps"]["mean"] < 0.7 * by_rule
    assert Image.open("p-curve.png").width > 500
    assert report["beats_rule"]


def test_imitating_the_planner_teaches_taking_turns(folder, monkeypatch):
    monkeypatch.setattr(train, "_VALIDATIONS", 2)
    invoke("train small.json --output p.npz --teacher planner --steps 60000 --radius 2 --layers 64")
    assert "--teacher planner" in read_trained("p.npz").header.command
    fresh = json.loads(invoke("run small.json --policy p.npz --runs 20 --json").stdout)["summary"]
    by_rule = np.mean([Simulation(SMALL, seed).run().steps for seed in range(20)])
    assert fresh["finished"] == 20
    assert fresh["steps"]["mean"] < 0.7 * by_rule


def test_the_planner_teaches_from_where_the_pupil_gets_to():
    # This pupil always walks back, so the planner alone would never be east of the start.
    row = {"version": 1, "map": ["A........"], "groups": [{"positions": [[3, 0]]}]}
    scores = np.array([0, 0, 0, 50, 0], np.float32)
    pupil = Network((np.zeros((input_size(1), 5), np.float32),), (scores,))

    def examples(done):
        env = ArrayEnv(row, 4, radius=1, max_steps=40)
        return Lessons(env, np.random.default_rng(0)).gather(pupil, 200, done)[0]

    (_, masks, outputs), (_, early_masks, _) = examples(1.0), examples(0.0)
    assert (outputs == 1).all()
    assert early_masks[:, 3].all() and not masks[:, 3].all()  # at the east end, back is a wall


def test_a_policy_that_is_no_better_than_the_rule_is_called_so(folder):
    done = invoke("train small.json --output p.npz --steps 1 --set friction=0 --json")
    assert not json.loads(done.stdout)["beats_rule"]
    assert "no better than the rule" in done.stderr


def test_a_later_and_worse_policy_does_not_replace_the_best(folder, monkeypatch):
    scores = iter([Score(True, 30), Score(True, 10, 0.5)])
    monkeypatch.setattr(Validation, "score", lambda *_: next(scores))
    monkeypatch.setattr(train, "_VALIDATIONS", 2)
    invoke("train small.json --output p.npz --steps 30000")
    assert next(scores, None) is None
    assert read_trained("p.npz").header.steps < 25_000


def test_an_earlier_file_and_its_curve_are_kept_unless_overwrite_is_given(folder):
    def trained(options):
        done = invoke(f"train small.json --output p.npz --steps 1 {options}")
        return done.stderr, (folder / "p.npz").read_bytes()

    (folder / "p.npz").write_text("first")
    (folder / "p-curve.png").write_text("its curve")
    told, second = trained("--seed 1")
    assert "p-earlier-1.npz" in told
    assert trained("--seed 2")[1] != second
    trained("--seed 3 --overwrite")
    kept = {path.name: path.read_bytes() for path in folder.glob("p-earlier-*")}
    assert kept.pop("p-earlier-2-curve.png").startswith(b"\x89PNG")
    names = "p-earlier-1.npz", "p-earlier-1-curve.png", "p-earlier-2.npz"
    assert kept == dict(zip(names, (b"first", b"its curve", second), strict=True))


def test_the_stored_command_makes_the_same_file(folder):
    invoke(
        "train small.json --output p.npz --steps 1 --seed 4 --learners 0.5 --set friction=0.1 "
        "--radius 3 --layers 20,70 --gamma 0.9 --neighbours 0.5 --episode-steps 9"
    )
    first = (folder / "p.npz").read_bytes()
    command = read_trained("p.npz").header.command.removeprefix("pedgym")
    invoke(command.replace("--seed 4", "--seed 5"))
    other = read_trained("p.npz").network.weights[0]
    invoke(command)
    assert (folder / "p.npz").read_bytes() == first
    assert [len(biases) for biases in read_trained("p.npz").network.biases] == [20, 70, 5]
    assert invoke("run small.json --policy p.npz --steps 5").exit_code == 0  # with its own radius
    assert not np.array_equal(read_trained("p.npz").network.weights[0], other)


def test_a_corridor_with_inflow_trains_for_some_minutes(folder):
    groups = [{"start": "a", "inflow": 0.3, "heading": "east"}]
    corridor = {"version": 1, "map": ["a....A"] * 2, "groups": groups, "max_steps": 30}
    save_scenario(load_scenario(corridor), "open.json")
    report = json.loads(invoke("train open.json --output p --minutes 0.001 --json").stdout)
    assert report["measure"] == "speed"
    assert "--steps" not in report["command"]
    assert read_trained("p").header.goals == ("heading",)


@pytest.mark.parametrize(
    ("options", "reason"),
    [
        ("--output missing/p.npz", "no folder"),
        ("--output .", "is a folder"),
        ("--output small.json", "is the scenario"),
        ("--output p.npz --minutes nan", "above 0"),
        ("--output p.npz --reward kind", 'no reward "kind"'),
        ("--output p.npz --reward conflict=much", "finite number"),
        ("--output p.npz --gamma nan", "--gamma must be from 0 to 1"),
        ("--output p.npz --layers 64,wide", "such as 128,64"),
        ("--output p.npz --radius 0", "--radius"),
        ("--output p.npz --radius 99", "at most"),
        ("--output p.npz --learners 11", "too many"),
        ("--output p.npz --teacher planer", 'no teacher "planer"'),
        ("--output p.npz --teacher planner --gamma 0.9", "--gamma is for learning from a reward"),
        ("--output p.npz --teacher planner --learners 3", "steers everyone"),
        ("--output p.npz --teacher planner --set time_gap=0.4", "cannot plan"),
        ("--output p.npz --set friction=2", "friction"),
    ],
)
def test_bad_input_is_refused_and_nothing_is_written(folder, options, reason):
    with pytest.raises(PedgymError, match=reason):
        invoke(f"train small.json {options}")
    assert [path.name for path in folder.iterdir()] == ["small.json"]


@pytest.mark.skipif(sys.platform == "win32", reason="needs SIGINT")
def test_ctrl_c_keeps_the_best_so_far(tmp_path):
    path = tmp_path / "p.npz"
    code = (
        "import signal; signal.signal(signal.SIGINT, signal.default_int_handler);"
        "from pedgym.study.train import training; training._VALIDATIONS = 10**9;"
        "from pedgym.cli import main; main()"
    )
    words = ["train", "room", "--output", str(path), "--steps", "1000000000", "--json"]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen([sys.executable, "-c", code, *words], **pipes) as process:
        try:
            assert any("the best so far" in line for line in process.stderr)
            process.send_signal(signal.SIGINT)
            output, errors = process.communicate(timeout=120)
        finally:
            process.kill()
    assert process.returncode == 130
    assert "Traceback" not in errors
    assert read_trained(path).header.steps == json.loads(output)["best"]["learner_steps"]
    assert (tmp_path / "p-curve.png").exists()
