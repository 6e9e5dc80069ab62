"""The README, the docs and the examples work as written, each page in a fresh process."""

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

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
START = "docs/tutorials/start.md"
FRAGMENT = "py"  # in place of "python", for a block that cannot run by itself


def text_of(page):
    return (ROOT / page).read_text(encoding="utf-8")


def python(*arguments, cwd):
    done = subprocess.run([sys.executable, *arguments], cwd=cwd, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout


def fenced(language, page):
    return re.findall(rf"```{language}\n(.*?)```", text_of(page), re.S)


# The tutorial's blocks build on each other, and have a test of their own.
@pytest.mark.parametrize(
    "page",
    [p for p in PAGES if fenced("python", p) and p.name != "crowd.md"],
    ids=lambda p: p.name,
)
def test_python_blocks_each_run_alone_and_print(page, tmp_path):
    if page.name == "plans.md":  # its blocks read the files that its first commands write
        echo, *commands = map(shlex.split, fenced("sh", page)[0].splitlines()[:3])
        (tmp_path / echo[-1]).write_text(echo[1])
        assert [command(*line[1:], cwd=tmp_path).returncode for line in commands] == [0, 0]
    codes = fenced("python", page)
    each = f"for code in {codes!r}: exec(code, {{}}); print(end='\\0')"
    printed = python("-c", each, cwd=tmp_path).split("\0")[:-1]
    assert len(printed) == len(codes) and all(printed)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_no_code_hides_from_the_tests(page):
    languages = re.findall(r"^ *```(.*)", text_of(page), re.M)[::2]
    assert set(languages) <= {"python", FRAGMENT, "sh", "json", "text", "{eval-rst}"}
    for code in fenced(FRAGMENT, page):
        compile(code, page.name, "exec")


def test_the_scenario_shown_loads(tmp_path):
    (code,) = fenced("json", "docs/reference/scenarios.md")
    (tmp_path / "shown.json").write_text(code, encoding="utf-8")
    assert load_scenario(tmp_path / "shown.json").groups


@pytest.mark.parametrize("line", re.findall(r"^pedgym ([^#\n]*)#", text_of(START), re.M))
def test_the_first_commands_run(line, tmp_path):
    arguments = shlex.split(line)
    # Windows have their own tests. Here they only have to be understood.
    is_window = "--watch" in arguments or arguments[0] in ("edit", "play")
    done = command(*arguments, *["--help"] * is_window, cwd=tmp_path)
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


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_to_headings(page):
    for file, anchor in re.findall(r"\]\(([\w./-]*)#([^)]+)\)", text_of(page)):
        headings = re.findall(r"^#+ (.*)", text_of(page.parent / file if file else page), re.M)
        anchors = [re.sub(r"[^\w -]", "", text.lower()).replace(" ", "-") for text in headings]
        assert anchor in anchors, f"{file}#{anchor}"


def test_every_field_parameter_scenario_command_and_page_is_documented():
    docs = "".join(map(text_of, PAGES))
    models = [Scenario, Group, *RULES.values()]
    names = [*RULES, *bundled_names(), *(field for model in models for field in model.model_fields)]
    assert [name for name in names if f"`{name}`" not in docs] == []
    commands, front = text_of("docs/reference/commands.md"), text_of("docs/index.md")
    assert [c.name for c in app.registered_commands if f"`pedgym {c.name}`" not in commands] == []
    assert [page.name for page in PAGES if f"/{page.name})" not in front] == [
        "README.md",
        "index.md",
    ]


def test_the_citation_is_of_this_version():
    assert f"\nversion: {pedgym.__version__}\n" in text_of("CITATION.cff")
