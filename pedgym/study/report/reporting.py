"""From scenarios to the written report."""

import os
from collections import Counter
from collections.abc import Mapping, Sequence
from concurrent.futures import Executor
from pathlib import Path
from typing import Any

from pedgym.errors import PedgymError
from pedgym.files import check_writable, decode, write_text
from pedgym.policies.specs import PolicySource, Spec, as_spec
from pedgym.runs.many import Progress, silent
from pedgym.scenario import Scenario, ScenarioSource, load_scenario
from pedgym.scenario.plan import is_evacuation
from pedgym.study.inputs import checked_seeds, free_name, listed_sources
from pedgym.study.report.page import page
from pedgym.study.report.pictures import pictures_of
from pedgym.study.report.variants import numbers_of, run_variants, trials_of

RUNS = 100


def report(
    scenarios: ScenarioSource | Sequence[ScenarioSource],
    output: str | os.PathLike[str],
    *,
    runs: int | None = None,
    seed: int = 0,
    policy: PolicySource | list[PolicySource | None] | None = None,
    guide: PolicySource | list[PolicySource | None] | None = None,
    interval: float | None = None,
    count: str | None = None,
    changes: Mapping[str, Any] | None = None,
    title: str | None = None,
    command: str | None = None,
    executor: Executor | None = None,
    progress: Progress | None = None,
) -> dict[str, Any]:
    """Run a design and its variants on the same seeds, and write the results as one HTML page.

    Args:
        scenarios: One scenario or a list: bundled names, paths, dicts or `Scenario` objects. The
            first is the baseline. Each must be one that empties.
        output: The file to write, ending in `.html`.
        runs: How many seeds. Default: 100.
        seed: The first of them.
        policy: What everyone follows, as for `load_policy`, or a list with one for each scenario.
            Default: the scenario's rule.
        guide: Who sets the signs, as for `load_guide`, or such a list. Default: nobody.
        interval: The seconds between a guide's decisions. Default: what it states, or else 2.
        count: The letters of the patches that are doors. Default: those that close, and those
            that are no start, no area and no source of smoke.
        changes: New values for every scenario, as for `load_scenario`.
        title: The page's heading. Default: it names the baseline.
        command: What the page gives as the way to make it again. Default: this call.
        executor: As for `compare`.
        progress: As for `compare`.

    Returns the page's numbers. `variants` has an entry for each scenario, like that of a policy
    in `compare`. `differences` holds each later one against the baseline, seed by seed.
    """
    progress = progress or silent
    check_writable(output)
    if Path(output).suffix.lower() not in (".html", ".htm"):
        raise PedgymError(f"{output}: a report is a web page. End its name in .html.")
    seeds = checked_seeds(seed, RUNS if runs is None else runs)
    sources = listed_sources(scenarios)
    named = _named(sources, changes)
    policies = _for_each(policy, len(named), "policy")
    guides = _for_each(guide, len(named), "guide")
    trials = trials_of(named, policies, guides, interval, count, executor, progress)
    variants = run_variants(trials, seeds, executor, progress)
    pictures = []
    with progress("Pictures", len(variants)) as advance:
        for variant in variants:
            pictures.append(pictures_of(variant, variants))
            advance(1)
    if command is None:
        options: dict[str, Any] = {"runs": len(seeds), "seed": seeds.start or None, "count": count}
        options |= {"changes": changes or None, "interval": interval}
        options |= {"policy": _shown(policies), "guide": _shown(guides)}
        command = _call(sources, list(named), options)
    numbers = numbers_of(variants)
    title = title or f"Evacuation of {variants[0].name}"
    write_text(output, page(title, command, variants, numbers, pictures))
    return numbers


def _named(sources: list[ScenarioSource], changes: Mapping[str, Any] | None) -> dict[str, Scenario]:
    """A variant is often a copy of a file, with the same name inside. Then the file's counts."""
    scenarios = [load_scenario(source, changes) for source in sources]
    counts, named = Counter(scenario.name for scenario in scenarios), dict[str, Scenario]()
    for source, scenario in zip(sources, scenarios, strict=True):
        name = scenario.name or "scenario"
        if counts[scenario.name] > 1 and isinstance(source, str | os.PathLike):
            name = decode(os.fsencode(Path(source).stem))
        if not is_evacuation(scenario):
            raise PedgymError(
                f"{name} never empties, so it has no evacuation time to report. Give every group "
                "an exit and an end to its inflow, or measure its speed with `pedgym compare`."
            )
        named[free_name(name, named)] = scenario
    return named


def _for_each(given: Any, count: int, what: str) -> list[Spec | None]:
    each = given if isinstance(given, list | tuple) else [given] * count
    if len(each) != count:
        raise PedgymError(
            f"{what} is a list of {len(each)}, for {count} scenarios. Give one for all, or one "
            "for each."
        )
    return [None if one is None else as_spec(one) for one in each]


def _shown(specs: list[Spec | None]) -> object:
    texts = [None if spec is None else str(spec) for spec in specs]
    return texts if len(set(texts)) > 1 else texts[0]


def _call(sources: list[ScenarioSource], names: list[str], options: dict[str, Any]) -> str:
    """A scenario that came from no file stands as its name in angle brackets."""
    shown = (
        repr(os.fspath(source)) if isinstance(source, str | os.PathLike) else f"<{name}>"
        for source, name in zip(sources, names, strict=True)
    )
    given = ", ".join(f"{key}={value!r}" for key, value in options.items() if value is not None)
    return f"pedgym.report([{', '.join(shown)}], 'report.html', {given})"
