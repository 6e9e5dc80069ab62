"""The README, the docs and the examples work as written, each in a fresh process."""

import re
import shlex
import subprocess
import sys

import pytest

import pedgym
from pedgym.cli import app
from pedgym.rules import RULES
from pedgym.scenario import Group, Scenario, bundled_names, load_scenario
from support import ROOT, command

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
# Pages whose Python blocks each stand alone.
RUNNABLE = [
    "README.md",
    "docs/buildings.md",
    "docs/environments.md",
    "docs/guides.md",
    "docs/scenarios.md",
    "docs/simulation.md",
]
RUNNABLE += ["docs/own-policies.md", "docs/notebooks.md"]


def text_of(page):
    return (ROOT / page).read_text(encoding="utf-8")


def blocks(language, *pages):
    found = ((page, re.findall(rf"```{language}\n(.*?)```", text_of(page), re.S)) for page in pages)
    return [
        pytest.param(code, id=f"{page}-{k}")
        for page, codes in found
        for k, code in enumerate(codes)
    ]


def python(*arguments, cwd):
    done = subprocess.run([sys.executable, *arguments], cwd=cwd, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout


@pytest.mark.parametrize("code", blocks("python", *RUNNABLE))
def test_python_blocks_run(code, tmp_path):
    assert python("-c", code, cwd=tmp_path)


@pytest.mark.parametrize("code", blocks("json", "README.md", "docs/scenarios.md"))
def test_scenarios_shown_load(code, tmp_path):
    (tmp_path / "shown.json").write_text(code, encoding="utf-8")
    assert load_scenario(tmp_path / "shown.json").groups


@pytest.mark.parametrize("line", re.findall(r"^pedgym ([^#\n]*)", text_of("README.md"), re.M))
def test_the_readmes_commands_run(line, tmp_path):
    arguments = shlex.split(line)
    # Windows and long studies have their own tests. Here they only have to be understood.
    is_slow = "--watch" in arguments or arguments[0] in (
        "edit",
        "play",
        "train",
        "reproduce",
        "import",
    )
    done = command(*arguments, *["--help"] * is_slow, cwd=tmp_path)
    assert done.returncode == 0, done.stderr


@pytest.mark.parametrize(
    ("name", "output"),
    [
        ("rule_baseline", r"greedy +out in 50 of 50 runs"),
        ("pettingzoo_loop", r"(\d+) of \1 people left"),
        ("own_policy", r"giving way: 1[23]\d steps"),
    ],
)
def test_examples_run(name, output, tmp_path):
    assert re.search(output, python(ROOT / "examples" / f"{name}.py", cwd=tmp_path))


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_to_files(page):
    targets = re.findall(r"\]\((?!https?:)([^)#]+)", text_of(page))
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_every_field_parameter_scenario_command_and_page_is_documented():
    docs = "".join(map(text_of, PAGES))
    models = [Scenario, Group, *RULES.values()]
    names = [*RULES, *bundled_names(), *(field for model in models for field in model.model_fields)]
    assert [name for name in names if f"`{name}`" not in docs] == []
    assert [
        entry.name for entry in app.registered_commands if f"pedgym {entry.name}" not in docs
    ] == []
    assert [
        page.name for page in PAGES[1:] if f"docs/{page.name}" not in text_of("README.md")
    ] == []


def test_the_citation_is_of_this_version():
    assert f"\nversion: {pedgym.__version__}\n" in text_of("CITATION.cff")
