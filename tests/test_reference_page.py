"""The built reference has every public name, and its docstrings are enough by themselves."""

import inspect
import json
import re
import subprocess
import sys
from html import unescape
from pkgutil import resolve_name

import gymnasium
import pytest
import reference
import released
from sphinx.util.inventory import InventoryFile

import pedgym
from pedgym import measures
from support import ROOT

DATA = ROOT / "tests" / "data"
RELEASES = [json.loads(path.read_bytes()) for path in sorted(DATA.glob("released-*.json"))]
LISTED = json.loads((DATA / "public-names.json").read_bytes())  # of version 0.3.0
PARTS = {path: (thing, is_called) for path, thing, is_called in reference.parts()}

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


class Site:
    """The two pages of the reference, built without the rest of the manual."""

    def __init__(self, folder):
        pages = "include_patterns=reference/api.md,reference/commands.md"
        options = ["-q", "-D", pages, "-D", "root_doc=reference/api", ROOT / "docs", folder]
        subprocess.run([sys.executable, "-m", "sphinx", *options], check=True, capture_output=True)
        objects = InventoryFile.loads((folder / "objects.inv").read_bytes(), uri="").data
        self.names = {name for kind in objects if kind.startswith("py:") for name in objects[kind]}
        self.api, self.commands = (
            (folder / "reference" / page).read_text("utf-8")
            for page in ("api.html", "commands.html")
        )

    def lacks(self, names):
        """Those with no entry, that no code on either page names, and that hold no public name."""
        known = self.names | set(code_in(self.api + self.commands, "code"))
        known |= {name.rpartition(".")[0] for name in self.names}
        return sorted({name.replace(":", ".") for name in names} - known)

    def lacks_flags(self, flags):
        sections = re.findall(r'<section id="pedgym-(\w+)">(.*?)</section>', self.commands, re.S)
        shown = {f"{name} {word}" for name, html in sections for word in code_in(html, "dt")}
        return sorted(set(flags) - shown)


def code_in(html, tag):
    for inner in re.findall(rf"<{tag}\b[^>]*>(.*?)</{tag}>", html, re.S):
        yield from re.findall(r"[\w.-]+", unescape(re.sub(r"<[^>]+>", "", inner)))


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    return Site(tmp_path_factory.mktemp("site"))


def test_the_site_loses_no_name(site):
    for release in RELEASES:
        ids = [name.split()[-1] for name in release["entry points"]]
        fields = [f"{path}.{f}" for path, each in release.get("fields", {}).items() for f in each]
        names = {*release["paths"], *release.get("names", ()), *fields, *ids}
        by_id = {name for name in names if f'"{name}"' in json.dumps(release["entry points"])}
        assert site.lacks(names - by_id - set(released.EXTENSION_POINTS)) == []
        assert site.lacks_flags(release["flags"]) == []
    assert site.lacks(path.partition(":")[2] for path in released.EXTENSION_POINTS) == []

    members = {f"{path}.{m}" for path, each in LISTED["members"].items() for m in each.split()}
    assert {*LISTED["members"], *members} - site.names == set()
    assert site.lacks(LISTED["in the text"]) == []
    assert all(f'id="pedgym-{name}"' in site.commands for name in LISTED["flags"])
    flags = [f"{name} {flag}" for name, each in LISTED["flags"].items() for flag in each.split()]
    assert site.lacks_flags([*flags, *released.flags()]) == []

    for owner, names in RELEASED_MEMBERS.items():
        section = re.search(rf"<h3>{owner}<.*?</section>", site.api, re.S)[0]
        assert set(names.split()) - {*code_in(section, "dt"), *code_in(section, "code")} == set()


def test_it_has_all_that_the_package_exports_or_the_manual_names(site):
    names = {f"pedgym.{name}" for name in pedgym.__all__}
    names |= {f"pedgym.measures.{name}" for name in measures.__all__}
    for page in (ROOT / "README.md", *(ROOT / "docs").rglob("*.md")):
        text = page.read_text("utf-8")
        names |= set(re.findall(r"(?<![\w/.])pedgym(?:\.[A-Za-z]\w*)+", text))
        names |= set(map(".".join, re.findall(r"from (pedgym[\w.]*) import (\w+)", text)))
    assert site.lacks(names) == []


def test_a_colon_in_a_docstring_is_only_a_colon(site):
    assert "The step limit: the scenario" in site.api


def test_it_lists_every_environment_with_its_scenario_and_class():
    specs = [spec for spec in gymnasium.registry.values() if spec.name.startswith("PedCA")]
    rows = re.findall(r"^\| `(PedCA\S+)` \| `(\S+)` \| \[(\w+)\]", reference.PAGE, re.M)
    assert rows == [(s.id, s.kwargs["scenario"], s.entry_point.split(":")[1]) for s in specs]


def test_aliases_lead_to_the_same_objects():
    assert len(reference.ALIASES) == reference.PAGE.count("\nAlso `")
    for alias, home in reference.ALIASES.items():
        assert resolve_name(alias) is resolve_name(home)


@pytest.mark.parametrize("path", PARTS)
def test_a_docstring_names_every_argument_and_field(path):
    thing, is_called = PARTS[path]
    text = thing.__doc__  # its own: one that it inherits from a library says nothing of pedgym
    call = thing.__init__ if isinstance(thing, type) else thing
    names = [
        *(inspect.signature(call).parameters if is_called else ()),
        *reference.fields_of(thing),
    ]
    assert text
    assert {n for n in names if not re.search(rf"`{n}\b|^ +{n}: ", text, re.M)} <= {"self"}, text
