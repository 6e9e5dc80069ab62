"""The tutorial runs from top to bottom, with its training cut short, and prints what it shows."""

import runpy
from contextlib import chdir

import pytest

from pedgym.engine.state import Layout, State
from support import ROOT

SCRIPTS = ROOT / "docs" / "scripts"
SHORTER = {
    "learn(500_000)": "learn(1)",
    "runs=30": "runs=2, steps=20",
    ': "tuned"': ': "kirchner:k_s=2"',  # the two searches have their own tests
    ': "planned"': ': "signs:-B-B"',
}


def test_the_tutorial_runs_and_its_pictures_can_be_drawn(tmp_path):
    pytest.importorskip("sb3_contrib")
    script = runpy.run_path(str(SCRIPTS / "tutorial.py"))
    page, names, compared = script["PAGE"].read_text("utf-8"), {}, 0
    assert all(long in page for long in SHORTER)
    for block in script["BLOCK"].finditer(page):
        code = block["code"]
        for long, short in SHORTER.items():
            code = code.replace(long, short)
        with chdir(tmp_path):
            printed = script["output_of"](code, names)
        if code == block["code"]:
            assert printed == (block["output"] or ""), "Run `make pictures`."
            compared += bool(printed)
    assert compared == 3
    assert len(names["found"]["scenarios"][0]["policies"]) == 6
    script["draw_pictures"](names, tmp_path)
    drawn, shown = (
        sorted(path.name for path in folder.glob("*.png"))
        for folder in (tmp_path, script["PICTURES"])
    )
    assert drawn == shown


def test_the_diagram_names_fields_that_the_engine_has():
    script = runpy.run_path(str(SCRIPTS / "diagram.py"))
    assert {name for name, _ in script["LAYOUT"]} <= set(Layout._fields)
    assert {name for name, _ in script["STATE"] + script["SCRATCH"]} <= set(State._fields)
