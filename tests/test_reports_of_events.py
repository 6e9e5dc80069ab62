"""What `run`, `sweep` and `compare` say of trapped people, smoke, locks and missing bounds."""

import csv
import json

import numpy as np
import pytest
from test_cli import cli  # noqa: F401

import pedgym
from pedgym.windows.race import Race
from support import command

# One person stands in smoke of 2/m behind a door that closes, and the other walks out.
TRAP = {
    "version": 2,
    "map": ["#########", "#kkd....A", "#########"],
    "groups": [{"positions": [[1, 1], [5, 1]]}],
    "rule": {"name": "kirchner", "k_s": 50, "k_d": 0},
    "events": [{"close": "d"}, {"smoke": "k", "spread": 0, "rise": 0, "extinction": 2}],
}
HEAD_ON = {
    "version": 1,
    "map": ["#######", "A.....B", "#######"],
    "groups": [{"positions": [[1, 1]], "exits": "B"}, {"positions": [[5, 1]], "exits": "A"}],
    "rule": {"name": "kirchner", "k_s": 50, "k_d": 0},
    "max_steps": 200,
}


@pytest.fixture
def say(cli, tmp_path, monkeypatch):  # noqa: F811
    monkeypatch.chdir(tmp_path)
    for name, scenario in {"trap": TRAP, "head-on": HEAD_ON}.items():
        (tmp_path / f"{name}.json").write_text(json.dumps(scenario))

    def run(line):
        code, text, errors = cli(*line.split())
        assert not code, errors
        return " ".join(text.split())

    return run


def test_a_run_with_people_trapped_does_not_read_as_all_out(say):
    text = say("run trap.json --steps 10")  # whoever is trapped stays for those 3 s
    assert "1 of 2 people left in 0.9 s" in text and "all" not in text
    assert "1 person trapped" in text and "Exposure to smoke: 6.0 " in text
    assert "In 3 of 3 runs closed doors left 1 person trapped" in say("run trap.json --runs 3")
    summary = json.loads(say("run trap.json --runs 3 --steps 10 --json"))["summary"]
    assert (summary["finished"], summary["all_out"], summary["trapped"]["mean"]) == (3, 0, 1)
    assert summary["exposure"]["mean"] == pytest.approx(2 * 3)


def test_a_sweep_shows_both(say, tmp_path):
    text = say("sweep trap.json --vary events.1.extinction=1,2 --runs 2 --steps 10")
    assert "All out" in text and "0 of 2" in text and "In 4 of 4 runs closed doors" in text
    assert "1.0 ± 0.0 3.0 ± 0.0" in text and "1.0 ± 0.0 6.0 ± 0.0" in text
    rows = list(csv.DictReader((tmp_path / "sweep.csv").read_text().splitlines()))
    assert [float(row["exposure"]) for row in rows] == pytest.approx([3, 3, 6, 6])


def test_a_comparison_pairs_exposure_by_seed_and_says_why_it_has_no_bound():
    found = pedgym.compare(TRAP, ["rule", "random"], runs=6)
    (report,), text = found["scenarios"], found.table()
    rule, random = ([run["exposure"] for run in p["runs"]] for p in report["policies"])
    (entry,) = (e for e in report["differences"] if e["measure"] == "exposure")
    assert entry["difference"]["mean"] == pytest.approx(np.mean(random) - np.mean(rule))
    assert entry["gain"]["mean"] == pytest.approx(1 - np.mean(random) / np.mean(rule))
    assert entry["gain"]["mean"] < 0 and report["policies"][0]["all_out"] == 0
    assert "All out" in text and "100 %" not in text and "1 person trapped" in text
    assert "no bound: closing doors could trap" in text
    assert list(pedgym.to_frame(found)["trapped"]) == [1] * 12
    brief = pedgym.compare([TRAP, TRAP, TRAP, HEAD_ON], ["rule", "greedy"], runs=2).table()
    assert all(words in brief for words in ("Exposure to smoke,", "trapped", "locked", "no bound"))


@pytest.mark.parametrize(
    "line",
    ["run {}", "run {} --runs 2", "sweep {} --vary friction=0,0.1", "compare {} --policy rule"],
)
def test_a_run_that_is_cut_off_says_whether_it_was_locked(say, line):
    text = say(line.format("head-on.json") + " --runs 2" * line.startswith(("sweep", "compare")))
    assert "2 people are locked around cell [" in text and '"passing": 1' in text
    text = say(line.format("room") + " --steps 20" + " --overwrite" * line.startswith("sweep"))
    assert "No lock was found" in text and "trapped" not in text and "xposure" not in text


def test_a_warning_is_one_plain_line():
    arguments = "--policy", "calibrated:hesitation=0", "--runs", 4, "--steps", 2
    done = command("compare", "bottleneck", *arguments)
    (line,) = (line for line in done.stderr.splitlines() if not line.startswith("Compiling"))
    assert line.startswith("Warning: calibrated:hesitation=0: ") and done.returncode == 0


def test_a_round_of_play_ends_when_the_player_is_trapped():
    from pedgym.envs.single import PedestrianEnv

    scenario = pedgym.load_scenario(TRAP, {"groups.0.positions": [[1, 1]], "events.0.at": 0.5})
    race = Race(PedestrianEnv(scenario), 0)
    while not race.scores:
        race.step(0, 0)
    assert all(score.text.startswith("not out") for score in race.scores)
