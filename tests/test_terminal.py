"""Users' text never reaches a terminal as escape codes, and breaks no picture."""

import json
import re
import sys
from xml.etree import ElementTree

import pytest
from hypothesis import given
from hypothesis import strategies as st
from rich.text import Text
from typer.testing import CliRunner

import pedgym
from pedgym.cli import app, main
from pedgym.cli.common import _PlainConsole, table
from pedgym.errors import printable

# It sets the window's title and clears the screen, also by the one-byte form of the escape.
NASTY = "a\x1b]0;x\x07\x1b[2J\x9b2J\u202eb"
RAW = re.compile("[\x1b\x07\x9b\u202e]")
ROOM = {"version": 1, "map": ["#A#", "#.#", "###"], "groups": [{"count": 1, "name": NASTY}]}


@pytest.mark.skipif(sys.platform == "win32", reason="no file can have such a name")
@pytest.mark.parametrize(
    "line",
    [
        "check {file}",
        "run {file}",
        "run {file} --runs 2",
        "run {file} --record {text}.npz",
        "compare {file} --policy rule --policy greedy --runs 2",
        "sweep {file} --vary name={text},b --runs 2",
        "check {bad}",
        "run {bad}",
        "run {text}",
        "run {file} {text}",
        "run {file} --set {text}=1",
        "run {file} --policy {text}",
        "replay {file}",
        "import {text}.txt --output x.json",
    ],
)
def test_commands_spell_them_out(line, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    names = {"text": NASTY.replace(";", ""), "file": f"{NASTY}.json", "bad": "bad.json"}
    (tmp_path / names["file"]).write_text(json.dumps(ROOM | {"name": NASTY, "description": NASTY}))
    (tmp_path / names["bad"]).write_text(json.dumps(ROOM | {NASTY: 1}))
    monkeypatch.setattr(sys, "argv", ["pedgym", *(word.format(**names) for word in line.split())])
    with pytest.raises(SystemExit):
        main()
    printed = "".join(capsys.readouterr())
    assert r"a\x1b" in printed and not RAW.search(printed)


def test_a_console_keeps_its_own_colours_and_its_columns():
    console, rows = _PlainConsole(force_terminal=True, color_system="standard"), table("a", "b")
    rows.add_row(NASTY, "1")
    rows.add_row("short", "2")
    with console.capture() as captured:
        console.print(rows, Text(NASTY, "red"))
    shown, colours = re.subn(r"\x1b\[\d+m", "", captured.get())
    assert colours and not RAW.search(shown)
    assert shown.splitlines()[2].rindex("1") == shown.splitlines()[3].rindex("2")


def test_errors_and_the_text_picture_in_python():
    with pytest.raises(pedgym.ScenarioError) as raised:
        pedgym.load_scenario(ROOM | {NASTY: 1})
    assert r"a\x1b" in str(raised.value)
    env = pedgym.parallel_env(scenario=ROOM | {"name": NASTY}, render_mode="ansi")
    env.reset(seed=0)
    assert not RAW.search(str(raised.value) + env.render() + repr(env.unwrapped.scenario))


@pytest.mark.parametrize("heading", [None, "north"])
def test_pictures_take_any_name(heading, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    name = "a\x00\x0b\uffff" + NASTY
    groups = [{"count": 1, "name": name, "heading": heading}]
    (tmp_path / "s.json").write_text(json.dumps(ROOM | {"name": name, "groups": groups}))
    line = "compare s.json --policy rule --policy greedy --runs 2 --figure f.svg --gif f.gif"
    assert CliRunner().invoke(app, line, catch_exceptions=False).exit_code == 0
    assert ElementTree.parse("f.svg").getroot().tag.endswith("svg")
    assert r"a\x00" in (tmp_path / "f.svg").read_text("utf-8")


@given(st.text(st.characters(exclude_categories=["C"]) | st.sampled_from("\n\t\u200d")))
def test_ordinary_text_stays_as_it_is(text):
    assert printable(text) == text
