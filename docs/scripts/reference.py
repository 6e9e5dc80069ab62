"""Writes docs/reference/api.md from the docstrings. `PUBLIC` decides what is public."""

import dataclasses
import inspect
import re
import textwrap
from collections.abc import Iterator
from enum import Enum
from pathlib import Path
from pkgutil import resolve_name
from typing import Any

import gymnasium
import typer

from pedgym.cli import app
from pedgym.files import write_text

PAGE = Path(__file__).parents[1] / "reference/api.md"

# By section: each name as it is imported, and after it the public members of a class. The fields
# of a class are public too, and its docstring describes them.
PUBLIC = {
    "Scenarios": [
        "pedgym.load_scenario",
        "pedgym.save_scenario",
        "pedgym.Scenario width height to_dict",
    ],
    "Running": [
        "pedgym.Simulation step run reset fork done finished steps max_steps scenario seed ids"
        " positions floors cells groups people evacuated trapped exposure turned_away"
        " probabilities trace events closed smoke shown snapshot guard",
        "pedgym.simulate",
        "pedgym.Result net_speed forward_speed mean_speed net_speed_after forward_speed_after"
        " mean_speed_after",
        "pedgym.worlds.Snapshot",
        "pedgym.worlds.People cells",
        "pedgym.scenario.happenings.Happening",
    ],
    "Environments": [
        "pedgym.envs.single.PedestrianEnv reset step action_masks scenario others",
        "pedgym.envs.vector.PedestrianVectorEnv",
        "pedgym.parallel_env",
        "pedgym.aec_env",
        "pedgym.envs.crowd.CrowdEnv reset step state scenario others",
        "pedgym.ArrayEnv reset step world slots scenario others",
        "pedgym.envs.arrays.Transition",
        "pedgym.sb3_vec_env",
        "pedgym.Reward",
        "pedgym.Moves",
    ],
    "Policies": [
        "pedgym.load_policy",
        "pedgym.policies.Policy probabilities seed",
        "pedgym.Seen keys is_first world_index ids world",
        "pedgym.policies.seen.SeenWorld scenario",
        "pedgym.from_sb3",
    ],
    "Guides": [
        "pedgym.envs.guidance.operator.GuidanceEnv action_masks",
        "pedgym.guidance_env",
        "pedgym.load_guide",
        "pedgym.policies.guides.base.Guide",
    ],
    "Studies": [
        "pedgym.compare",
        "pedgym.study.compare.report.Comparison table",
        "pedgym.benchmark",
        "pedgym.study.benchmark.report.Benchmark table markdown",
        "pedgym.report",
        "pedgym.lower_bound",
        "pedgym.study.sweep.sweep",
        "pedgym.study.sweep.results.Sweep rows",
        "pedgym.study.sweep.results.Point summary cut_off",
        "pedgym.improve",
        "pedgym.study.improve.search.Improvement gain is_clear to_dict",
        "pedgym.study.reproduce.reproduce",
        "pedgym.study.reproduce.Reproduction to_dict write",
    ],
    "Measures": [
        "pedgym.measures.evacuation_curve",
        "pedgym.measures.fundamental_diagram",
        "pedgym.measures.FundamentalDiagram",
        "pedgym.measures.time_to_jam",
        "pedgym.measures.snapshots",
        "pedgym.measures.lane_order",
        "pedgym.measures.velocity_profile",
        "pedgym.measures.direction_changes",
        "pedgym.measures.DoorTraffic changes changes_by_chance",
    ],
    "Notebooks": ["pedgym.animate", "pedgym.notebook.Animation save", "pedgym.to_frame"],
    "Floor plans": [
        "pedgym.formats.plans.import_plan",
        "pedgym.draw.plan_preview.preview_plan",
        "pedgym.formats.plans.Imported",
        "pedgym.formats.plans.Report",
        "pedgym.formats.plans.fold_reports",
        "pedgym.formats.plans.list_layers",
        "pedgym.formats.plans.Layer",
        "pedgym.scenario.places.centres_in_metres",
    ],
    "Errors": [
        "pedgym.PedgymError",
        "pedgym.ScenarioError",
        "pedgym.PolicyError",
        "pedgym.formats.plans.PlanError",
        "pedgym.formats.plans.ScaleError",
        "pedgym.formats.plans.LayerError",
    ],
}
# Other paths to the same objects.
ALIASES = {
    "pedgym.policies.load_policy": "pedgym.load_policy",
    "pedgym.envs.crowd.parallel_env": "pedgym.parallel_env",
    "pedgym.envs.crowd.aec_env": "pedgym.aec_env",
}
# Users get these from pedgym and never call them, so the arguments of the class are not public.
NOT_CALLED = {"Scenario", "CrowdEnv", "Policy", "Seen", "Guide", "Comparison", "Benchmark"}

_INTRODUCTION = """\
<!-- Written by `make reference` from the docstrings. Edits here are lost. -->
# Reference

This page defines what is public: the names below keep working in later releases, and all others may
change. `help()` shows the same text for each. A class that a function returns is public for what it
holds, and you need not import it. The environments also have the usual methods of their libraries.

The [fields of a scenario](scenarios.md#fields), the [rules' parameters](rules.md), the
[policy specs](../researchers/environments.md#policies), and the JSON keys and file formats
in the manual are public too. So are the names with which one
[adds a rule or a paper](../explanations/architecture.md):
`Rule`, `AnyRule`, the hooks `prepare`, `weigh`, `settle` and `welcome`, `PAPERS`, `Lab` and
`Finding`. The [glossary](glossary.md) explains the terms."""


def entries() -> Iterator[tuple[str, Any, list[str]]]:
    """The path, the object and the public members of each public name."""
    for names in PUBLIC.values():
        yield from map(_entry, names)


def _entry(line: str) -> tuple[str, Any, list[str]]:
    path, *members = line.split()
    return path, resolve_name(path), members


def fields_of(thing: Any) -> list[str]:
    if dataclasses.is_dataclass(thing):
        return [field.name for field in dataclasses.fields(thing)]
    return list(getattr(thing, "_fields", ()))


def signature_of(thing: Any) -> inspect.Signature | None:
    """Without types, which the docstrings give in words. None for what users do not call."""
    if not callable(thing) or thing.__name__ in NOT_CALLED:
        return None
    if isinstance(thing, type):
        has_defaults = thing.__name__ == "Reward"  # the one record that users make
        if issubclass(thing, Exception) or (fields_of(thing) and not has_defaults):
            return None
        thing = thing.__init__
    parameters = inspect.signature(thing).parameters.values()
    return inspect.Signature(
        [p.replace(annotation=p.empty, default=_plain(p)) for p in parameters if p.name != "self"]
    )


def _plain(parameter: inspect.Parameter) -> Any:
    default = parameter.default
    return default.name.lower() if isinstance(default, Enum) else default


def docstring_of(thing: Any) -> str:
    """Its own. One that it inherits from a library says nothing of pedgym."""
    text = thing.func.__doc__ if hasattr(thing, "func") else thing.__doc__
    return inspect.cleandoc(text or "")


def _markdown(docstring: str) -> Iterator[str]:
    for block in docstring.split("\n\n"):
        heading, _, rest = block.partition("\n")
        if heading in ("Args:", "Attributes:"):
            yield "| Argument | Meaning |" if heading == "Args:" else "| Attribute | Meaning |"
            yield "|---|---|"
            for item in re.split(r"\n(?=\S)", textwrap.dedent(rest)):
                name, _, meaning = item.partition(": ")
                yield _row(f"`{name}`", meaning)
        else:
            yield block
        yield ""


def _row(*cells: str) -> str:
    return "| " + " | ".join(" ".join(cell.split()).replace("|", r"\|") for cell in cells) + " |"


def _call(name: str, thing: Any) -> str:
    return name + str(signature_of(thing) or "").replace("'", '"')


def _described(path: str, thing: Any, members: list[str]) -> Iterator[str]:
    yield f"### {thing.__name__}\n"
    call = textwrap.fill(_call(path, thing), 100, subsequent_indent="    ")
    yield f"```text\n{call}\n```\n"
    yield from _markdown(docstring_of(thing))
    if isinstance(thing, type) and issubclass(thing, Exception):
        yield f"It is a `{thing.__base__.__name__}`.\n"
    yield from (f"Also `{alias}`.\n" for alias, home in ALIASES.items() if home == path)
    if members:
        yield "| Member | Meaning |\n|---|---|"
        for name in members:
            member = inspect.getattr_static(thing, name)
            yield _row(f"`{_call(name, member)}`", docstring_of(member))
        yield ""


def _ids() -> Iterator[str]:
    yield "These ids work in `gymnasium.make`, `gymnasium.make_vec` and `pettingzoo.make`.\n"
    yield "| Id | Default scenario | `gymnasium.make` gives |\n|---|---|---|"
    for name, spec in gymnasium.registry.items():
        if str(spec.entry_point).startswith("pedgym."):
            kind = str(spec.entry_point).rpartition(":")[2]
            yield _row(f"`{name}`", f"`{spec.kwargs['scenario']}`", _link(kind))
    yield ""


def _commands() -> Iterator[str]:
    yield "## Commands\n"
    yield "`pedgym COMMAND --help` explains each option. `python -m pedgym` and `pedgym.cli.main()`"
    yield "run the same program, and `pedgym --version` prints its version.\n"
    yield "| Command | Does | Options |\n|---|---|---|"
    for name, command in typer.main.get_command(app).commands.items():
        words = [word for p in command.params for word in (*p.opts, *p.secondary_opts)]
        flags = [f"`{word}`" for word in words if word.startswith("-")]
        yield _row(f"`pedgym {name}`", command.help.split("\n\n")[0], " ".join(flags))


def _link(title: str) -> str:
    return f"[{title}](#{title.lower().replace(' ', '-')})"


def page() -> str:
    lines = [_INTRODUCTION, "", " · ".join(map(_link, [*PUBLIC, "Commands"])), ""]
    for section, names in PUBLIC.items():
        lines += [f"## {section}\n", *(_ids() if section == "Environments" else ())]
        for name in names:
            lines += _described(*_entry(name))
    return "\n".join([*lines, *_commands()]) + "\n"


if __name__ == "__main__":
    write_text(PAGE, page())
