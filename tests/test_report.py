"""A report's numbers are those of `compare`, and its page says what the scenarios say."""

import base64
import io
import json
import re
import runpy
import shlex
from contextlib import contextmanager
from html.parser import HTMLParser
from types import SimpleNamespace
from xml.etree import ElementTree

import pytest
from PIL import Image

import pedgym
from pedgym.runs.trials import Trial
from pedgym.study.compare.comparison import silent
from pedgym.study.report.assumptions import assumptions
from pedgym.study.report.variants import run_variants
from support import ROOT, at, printed, scenario, square_room

NARROW = scenario(square_room(6), {"count": 20}, name="narrow", friction=0.3)
WIDE = NARROW | {"map": square_room(6, 3), "name": "wide"}
TWO_ROOMS = "######### A...#...# #.k.d...B #...#...# #########"


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.addresses, self.rows, self.text, self._in_cell = set(), [], [], "", False
        self.source = path.read_text("utf-8")
        self.feed(self.source)

    def handle_starttag(self, tag, attrs):
        self.tags.add(tag)
        self.addresses += [value for key, value in attrs if key in ("src", "href")]
        if tag == "tr":
            self.rows.append([])
        if tag == "td":
            self.rows[-1].append("")
            self._in_cell = True

    def handle_endtag(self, tag):
        self._in_cell = False

    def handle_data(self, data):
        self.text += data
        if self._in_cell:
            self.rows[-1][-1] += data

    def rows_of(self, name):
        return [row[1:] for row in self.rows if row[:1] == [name]]


@pytest.fixture(autouse=True)
def short_films_in_a_folder(monkeypatch, tmp_path):
    monkeypatch.setattr("pedgym.study.report.pictures._MOST_FRAMES", 3)
    monkeypatch.chdir(tmp_path)


def written(folder, scenarios, **options):
    numbers = pedgym.report(scenarios, folder / "r.html", **options)
    return numbers, Page(folder / "r.html")


@pytest.mark.parametrize(
    "options", [{}, {"policy": "give-way"}, {"guide": "quickest", "interval": 0.5}], ids=str
)
def test_the_numbers_are_those_of_compare(options, tmp_path):
    events = [{"smoke": "k"}, {"close": "Ad", "pick": 1, "at": [0, 2]}]
    first = scenario(TWO_ROOMS, {"count": 12}, name="first", version=2, events=events)
    second = first | {"name": "second", "step_seconds": 0.5}
    numbers, page = written(tmp_path, [first, second], runs=14, seed=3, **options)
    signs = {"guides": options.get("guide"), "interval": options.get("interval")}
    compared = pedgym.compare(
        [first, second], options.get("policy", "rule"), runs=14, seed=3, bounds=False, **signs
    )
    assert ("signs, every 0.5 s." in page.text) == ("interval" in options)
    base, other = (each["policies"][0] for each in compared["scenarios"])
    for mine, theirs in zip(numbers["variants"], (base, other), strict=True):
        for key in ("seconds", "all_out", "trapped", "exposure"):
            assert mine[key] == theirs[key]
        seconds = theirs["seconds"]
        assert page.rows_of(mine["name"])[0] == [
            *("12", "100 %", f"{seconds['mean']:.1f}", "{:.1f} to {:.1f}".format(*seconds["ci95"])),
            *(f"{seconds['p95']:.1f}", "0.0", f"{theirs['exposure']['mean']:.1f}"),
        ]
    change = other["seconds"]["mean"] - base["seconds"]["mean"]
    assert page.rows_of("second")[1][:2] == ["Time (s)", f"+{change:.1f}"]
    assert f"second: {change:.1f} s later (95" in page.text
    at_b = sum(run["exits"]["B"] for run in base["runs"]) / 14
    assert page.rows_of("Exit B")[0][:2] == ["0.4", f"{at_b:.1f}"]
    assert json.loads(json.dumps(numbers, allow_nan=False)) == numbers


def test_the_page_holds_its_pictures_and_names_stay_text(tmp_path):
    name = '<script>alert("$x^$")</script> & \x1b'
    group = {"count": 10, "name": "<iframe>"}
    odd = WIDE | {"name": name, "description": "</p><video>", "groups": [group, {"count": 1}]}
    _, page = written(tmp_path, [odd, NARROW], runs=2, title="</title><object>")
    assert not page.tags & {"script", "iframe", "video", "object", "link"}
    assert "url(" not in page.source and "\x1b" not in page.source
    for text in (name[:-1], "<iframe>", "</p><video>", "</title><object>"):
        assert text in page.text
    kinds = []
    for address in page.addresses:
        kind, data = re.fullmatch(r"data:image/(.*);base64,(.*)", address).groups()
        kinds.append(kind[:3])
        file = io.BytesIO(base64.b64decode(data))
        if kind == "svg+xml":
            assert not [e for e in ElementTree.parse(file).iter() if "script" in e.tag]
        else:
            assert (Image.open(file).n_frames > 1) == (kind == "gif")
    assert kinds == ["svg", *["png", "png", "svg", "gif"] * 2]


def test_a_variant_lists_only_where_it_differs(tmp_path):
    late = NARROW | {"name": "late", "groups": [{"count": 20, "delay": [5, 9]}]}
    _, page = written(tmp_path, [NARROW, late, WIDE], runs=6)
    _, of_late, of_wide = page.text.split("Where it differs from narrow")
    assert of_late.startswith("DelayEach waits 5 to 9 s before moving.The scenario's checks")
    assert of_wide.startswith("PlanIt is drawn differently. 6.2 m² of floor")  # 39 cells
    assert re.search(r"wide: [\d.]+ s sooner \(95", page.text)
    assert [row[0] for row in page.rows_of("Exit A")] == ["0.4", "0.4", "1.2"]


def test_each_design_may_have_its_own_policy(tmp_path):
    numbers, page = written(tmp_path, [NARROW, NARROW], runs=4, policy=[None, "give-way"])
    compared = pedgym.compare(NARROW, ["rule", "give-way"], runs=4)["scenarios"][0]
    mine, theirs = (found["differences"][0]["gain"] for found in (numbers, compared))
    assert [mine["mean"], *mine["ci95"]] == pytest.approx([theirs["mean"], *theirs["ci95"]])
    assert "policy give-way chooses" in page.text.split("Where it differs")[1]
    assert page.rows_of("narrow (2)")


def test_trapping_people_or_cutting_runs_off_is_never_shown_as_a_plain_gain(tmp_path):
    base = scenario("######## A..d...# ########", at((1, 1), (6, 1)), name="open", version=2)
    shut = base | {"name": "shut", "events": [{"close": "d"}]}
    _, page = written(tmp_path, [base, shut, base | {"name": "short", "max_steps": 2}], runs=3)
    assert "shut: on average 1.0 more people are trapped" in page.text and "sooner" not in page.text
    assert page.rows_of("shut")[0][1] == "0 %"
    assert "short: runs were cut off before everyone was out." in page.text
    assert page.rows_of("short")[0][2:4] == ["> 0.6", ""]


def test_the_map_of_jams_is_a_density():
    """Nobody moves for 9 s, and a cell of 0.4 m holds one: 6.25 people/m²."""
    full = scenario("####### A.#aaa# #..aaa# #.#aaa# #######", {"count": 9, "start": "a"})
    trial = Trial(pedgym.load_scenario(full, {"groups.0.delay": [9, 9]}))
    (variant,) = run_variants({"full": trial}, range(2), None, silent)
    assert variant.jams[2, 4] == 6.25 and variant.jams[0, 0] == 0
    assert variant.curve.mean[variant.curve.seconds < 9].max() == 0 and variant.curve.mean[-1] == 9


@pytest.mark.parametrize(
    ("changes", "topic", "words"),
    [
        ({}, "Knowledge", "every exit. They take the shortest way"),
        ({}, "Speed", "1.33 m/s"),
        ({}, "Rule", "not fitted to measured crowds"),
        ({"rule": "calibrated"}, "Knowledge", "every queue, even behind walls"),
        ({"rule": "calibrated", "friction": 0.5}, "Rule", "another value of friction,"),
        ({"groups.0.speed": [0.5, 1]}, "Speed", "0.5 to 1 m/s"),
        ({"groups.0.knows": "B", "groups.0.sight": 9}, "Knowledge", "know exit B. They see"),
        ({"groups.0.exits": "A"}, "Knowledge", "use only exit A"),
        ({"groups.0.delay": {"lognormal": [3, 0.5], "min": 10}}, "Delay", "under 30 s"),
        ({"events": [{"close": "Ad", "at": 4}]}, "Events", "Exit A and patch d close at 4 s."),
        ({"groups": [{"count": 2}] * 2}, "People", "anywhere.\ngroup 1: 2 people start"),
    ],
)
def test_assumptions_follow_the_scenario(changes, topic, words):
    loaded = pedgym.load_scenario(scenario(TWO_ROOMS, {"count": 3}), changes)
    assert words in assumptions(Trial(loaded))[topic]


def test_warnings_are_shown_and_progress_adds_up(tmp_path):
    phases = {}

    @contextmanager
    def progress(label, total):
        done = []
        yield done.append
        phases[label] = sum(done) == total

    sealed = scenario("####### A..#..# #######", at((1, 1)))
    (problem,) = pedgym.scenario.find_problems(pedgym.load_scenario(sealed))
    _, page = written(tmp_path, sealed, runs=1, progress=progress)
    assert f"Warning: {problem}" in page.text
    assert phases == {"Runs": True, "Maps of jams": True, "Pictures": True}


@pytest.mark.parametrize(
    ("scenarios", "output", "options", "words"),
    [
        ([NARROW], "narrow.json", {}, r"End its name in \.html"),
        ([NARROW], "missing/r.html", {}, "no folder"),
        ([], "r.html", {}, "no scenario"),
        ([NARROW, "walkway"], "r.html", {}, "walkway never empties"),
        ([NARROW], "r.html", {"guide": [None, None]}, "list of 2, for 1"),
        ([NARROW], "r.html", {"interval": 1}, "Give a guide too"),
        ([NARROW], "r.html", {"runs": 0}, "runs"),
        ([NARROW], "r.html", {"policy": "give-wya"}, "give-way"),
    ],
)
def test_mistakes_are_named_before_any_work(scenarios, output, options, words, tmp_path):
    with pytest.raises(pedgym.PedgymError, match=words):
        pedgym.report(scenarios, tmp_path / output, progress=pytest.fail, **options)
    assert not list(tmp_path.iterdir())


def test_the_command_names_copies_by_their_files_and_gives_itself(tmp_path):
    for file, data in {"as built.json": NARROW, "b.json": WIDE | {"name": "narrow"}}.items():
        (tmp_path / file).write_text(json.dumps(data))
    line = "report 'as built.json' b.json --runs 2 --seed 4 --guide none --interval 1.5 --count ''"
    line += " --set groups.0.count=7 --output r.html"
    assert printed(*shlex.split(line)).startswith("as built: everyone is out after")
    page = Page(tmp_path / "r.html")
    assert f"pedgym {line}" in page.text and f"pedgym {pedgym.__version__}" in page.text
    assert page.rows_of("b")[0][0] == "7" and "seeds 4 to 5" in page.text


def test_people_and_flow_by_door_and_floor(tmp_path):
    """Three walk in file with a cell between them, so one passes every two steps of 0.3 s."""
    row = scenario("A.d......", at((4, 0), (6, 0), (8, 0)), rule={"name": "kirchner", "k_s": 100})
    _, page = written(tmp_path, row, runs=2)
    assert page.rows_of("Door d") == page.rows_of("Exit A") == [["0.4", "3.0", "1.67"]]
    _, page = written(tmp_path, row, runs=1, count="")
    assert not page.rows_of("Door d") and "runs=1, count='')" in page.text
    floors = [{"map": ["A...s"]}, {"name": "Top", "map": ["....s"]}]
    groups = [{"count": 1, "floor": 0}, {"count": 2, "floor": 1}]
    house = {"version": 3, "floors": floors, "stairways": {"s": {}}, "groups": groups}
    _, page = written(tmp_path, house, runs=3)
    assert [row[::2] for row in page.rows_of("Stairway s")] == [["0", "2.0"], ["1 (Top)", "2.0"]]
    left = sum(pedgym.Simulation(house, seed).run().floor_seconds[1] for seed in range(3)) / 3
    assert page.rows_of("1 (Top)")[0][:2] == ["2.0", f"{left:.1f}"]
    assert "2 people start anywhere on floor 1." in page.text


def test_the_tutorial_takes_two_floor_plans_to_a_report_of_two_variants(tmp_path, monkeypatch):
    script = runpy.run_path(str(ROOT / "docs" / "scripts" / "shell_pages.py"))
    here = SimpleNamespace(check_output=lambda line, **_: printed(*line[5:]))  # after -m pedgym
    monkeypatch.setitem(script["output_of"].__globals__, "subprocess", here)
    shown = script["TUTORIAL"].read_text("utf-8")
    assert script["run_tutorial"](tmp_path) == shown, "Run `make pictures`."
    assert (tmp_path / "plan-0.png").exists() and (tmp_path / "plan-1.png").exists()
    page, names = Page(tmp_path / "report.html"), ["one-stairway", "two-stairways"]
    designs = [
        pedgym.load_scenario(tmp_path / f"{name}.json", {"groups.0.delay": [0, 30]})
        for name in names
    ]
    for found in pedgym.compare(designs, "rule", runs=20, bounds=False)["scenarios"]:
        assert page.rows_of(found["name"])[0][2] == f"{found['policies'][0]['seconds']['mean']:.1f}"
    assert [len(page.rows_of(f"Stairway {letter}")) for letter in "st"] == [4, 2]
