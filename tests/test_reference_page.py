"""The reference page is current and complete, and its docstrings are enough by themselves."""

import inspect
import json
import re
import runpy
from pkgutil import resolve_name

import pytest

import pedgym
from pedgym import measures
from support import ROOT

SCRIPT = runpy.run_path(str(ROOT / "docs" / "scripts" / "reference.py"))
ENTRIES = {path: (thing, members) for path, thing, members in SCRIPT["entries"]()}
PAGE = SCRIPT["PAGE"].read_text("utf-8")
PINNED = json.loads((ROOT / "tests" / "data" / "released-0.1.0.json").read_text("utf-8"))

# The attributes and methods that the docs of release 0.1.0 named.
RELEASED_MEMBERS = {
    "Scenario": "width height to_dict",
    "Simulation": "step run reset ids positions groups probabilities trace scenario seed steps"
    " max_steps finished done snapshot",
    "Result": "seed steps seconds finished people evacuated exits updates conflicts mean_speed"
    " mean_speed_after history",
    "ArrayEnv": "reset step world slots observation_space action_space",
    "Transition": "observations masks rewards terminated truncated conflicts active ids ended"
    " statistics final_observations final_masks",
    "CrowdEnv": "agents possible_agents state",
    "Reward": "progress leaving time conflict team",
    "Policy": "probabilities",
    "Sweep": "points",
    "Point": "values summary cut_off",
    "Reproduction": "to_dict write",
    "FundamentalDiagram": "density speed flow",
    "DoorTraffic": "steps directions changes changes_by_chance",
    "Report": "kind message cells",
}


def has_row(text, name):
    return re.search(rf"(?<![\w.-]){re.escape(name)}(?![\w-])", text)


def section(name):
    return PAGE.partition(f"\n### {name}\n")[2].partition("\n##")[0]


def test_the_page_is_current():
    assert SCRIPT["page"]() == PAGE, "Run `make reference`."


def test_it_has_all_that_the_release_named():
    paths = [path.replace(":", ".") for path in PINNED["paths"] if "." not in path.split(":")[1]]
    assert [name for name in paths + list(PINNED["entry points"]) if not has_row(PAGE, name)] == []
    for owner, names in RELEASED_MEMBERS.items():
        assert [n for n in names.split() if not re.search(rf"`{n}[`(]", section(owner))] == []
    for command, flag in map(str.split, PINNED["flags"]):
        assert re.search(rf"^\| `pedgym {command}` .*`{flag}`", PAGE, re.M), (command, flag)


def test_it_has_all_that_the_package_exports_or_the_manual_names():
    names = {f"pedgym.{name}" for name in pedgym.__all__}
    names |= {f"pedgym.measures.{name}" for name in measures.__all__}
    for page in (ROOT / "README.md", *(ROOT / "docs").rglob("*.md")):
        text = page.read_text("utf-8")
        names |= set(re.findall(r"(?<![\w/.])pedgym(?:\.[A-Za-z]\w*)+", text))
        names |= set(map(".".join, re.findall(r"from (pedgym[\w.]*) import (\w+)", text)))
    assert [name for name in sorted(names) if not has_row(PAGE, name)] == []


def test_aliases_lead_to_the_same_objects():
    for alias, home in SCRIPT["ALIASES"].items():
        assert resolve_name(alias) is resolve_name(home)


@pytest.mark.parametrize("path", ENTRIES)
def test_a_docstring_names_every_argument_and_field(path):
    thing, members = ENTRIES[path]
    for part in (thing, *(inspect.getattr_static(thing, name) for name in members)):
        text, signature = SCRIPT["docstring_of"](part), SCRIPT["signature_of"](part)
        names = [*(signature.parameters if signature else ()), *SCRIPT["fields_of"](part)]
        assert text, part
        assert [n for n in names if not re.search(rf"`{n}\b|^ +{n}: ", text, re.M)] == [], text
