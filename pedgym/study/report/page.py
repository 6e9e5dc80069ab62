"""The report as HTML. It has no script, and refers to no other file."""

from collections.abc import Iterator
from datetime import date
from html import escape
from importlib import import_module
from pathlib import Path

from pedgym.errors import printable
from pedgym.scenario import find_problems
from pedgym.study.compare.summaries import Report
from pedgym.study.compare.words import runs_and_seeds
from pedgym.study.jams import JAM_RUNS
from pedgym.study.report import tables
from pedgym.study.report.assumptions import LIMITS, assumptions
from pedgym.study.report.pictures import Pictures, times_picture
from pedgym.study.report.variants import Variant
from pedgym.study.tables import ResultTable

_STYLE = Path(__file__).with_name("style.css")
_MOST_WARNINGS = 12
_FLOWS = "Means over the runs. A flow is taken from the first person to the last, with any pauses."
_CHANCE = "If an interval holds 0, the change may be chance. The last column counts seeds."


class _Html(str):
    """Markup. Any other text is escaped when it is put into an element."""


def _tag(name: str, /, *children: str, **attributes: str) -> _Html:
    """An attribute that is a keyword ends in an underscore."""
    pairs = "".join(f' {key.rstrip("_")}="{_text(text)}"' for key, text in attributes.items())
    inner = "".join(child if isinstance(child, _Html) else _text(child) for child in children)
    return _Html(f"<{name}{pairs}>" + f"{inner}</{name}>" * (name not in ("img", "meta")))


def _text(text: str) -> str:
    return escape(printable(text))


def page(
    title: str, command: str, variants: list[Variant], numbers: Report, pictures: list[Pictures]
) -> str:
    head = _tag(
        "head",
        _tag("meta", charset="utf-8"),
        _tag("meta", name="viewport", content="width=device-width, initial-scale=1"),
        _tag("title", title),
        _tag("style", _Html(_STYLE.read_text("utf-8"))),
    )
    seeds = runs_and_seeds(len(variants[0].results), numbers["seed"])
    made = f"pedgym {import_module('pedgym').__version__}"
    parts = [
        _tag("h1", title),
        _tag("p", f"{date.today().isoformat()} · {made} · {seeds}", class_="note"),
        _tag("section", *_results(numbers)),
        _tag("section", *_assumptions(variants, command)),
    ]
    for index, (variant, own) in enumerate(zip(variants, pictures, strict=True)):
        content = _design(variant, variants, numbers["variants"][index], own)
        parts.append(_tag("section", *content, id=f"design-{index}", class_="design"))
    return f"<!DOCTYPE html>\n{_tag('html', head, _tag('body', *parts), lang='en')}\n"


def _results(numbers: Report) -> Iterator[str]:
    variants = numbers["variants"]
    yield _tag("h2", "Results")
    yield _tag(
        "ul", *(_tag("li", _tag("b", f"{name}: "), text) for name, text in tables.verdicts(numbers))
    )
    notes = (
        "The time is until the last has left, as a mean over the runs. 19 runs in 20 end within "
        "the 95th percentile. All out is the share of runs in which everyone left."
    )
    if any("exposure" in entry["hazards"] for entry in variants):
        notes += " Exposure is the smoke's extinction (1/m) × seconds, summed over people."
    yield _table(tables.results_table(numbers), notes)
    for entry in variants:
        if text := " ".join(tables.remarks(entry)):
            yield _tag("p", _tag("b", f"{entry['name']}: "), text, class_="warning")
    if len(variants) > 1:
        notes = f"Each variant against {variants[0]['name']}, seed by seed. Less is better. "
        yield _table(tables.changes_table(numbers), notes + _CHANCE)
    yield _figure(times_picture(numbers), "Each run, and the mean.", class_="chart")


def _assumptions(variants: list[Variant], command: str) -> Iterator[str]:
    yield _tag("h2", "Assumptions")
    yield _tag("p", LIMITS)
    if len(variants) > 1:
        yield _tag("p", f"These hold for {variants[0].name}. Each variant lists where it differs.")
    yield _topics(assumptions(variants[0].trial) | {"Made by": _tag("code", command)})


def _design(
    variant: Variant, variants: list[Variant], entry: Report, pictures: Pictures
) -> Iterator[str]:
    scenario, place, seed = variant.scenario, variants.index(variant), variant.results[0].seed
    role = _tag("small", f"Variant {place}" if place else "Baseline") if len(variants) > 1 else ""
    yield _tag("h2", variant.name, " ", role)
    if scenario.description and not (
        place and scenario.description == variants[0].scenario.description
    ):
        yield _tag("p", scenario.description)
    if place:
        yield from _differences(variant, variants[0])
    warnings = [*map(str, find_problems(scenario))]
    if (more := len(warnings) - _MOST_WARNINGS) > 0:
        warnings[_MOST_WARNINGS:] = [f"`pedgym check` lists {more:,} more."]
    for text in warnings:
        yield _tag("p", _tag("b", "Warning: "), text, class_="warning")
    if not warnings:
        yield _tag("p", "The scenario's checks give no warning.", class_="note")
    yield _figure(pictures.plan, f"The plan, with the people as seed {seed} places them.")
    runs = min(len(variant.results), JAM_RUNS)
    yield _figure(
        pictures.jams,
        "Jams: the densest that the crowd gets round each cell for about 3 s"
        + f", as a mean over the first {runs} runs" * (runs > 1)
        + ".",
    )
    if pictures.curve:
        caption = "The evacuation curve: the mean, and the band that holds 9 runs in 10."
        yield _figure(pictures.curve, caption, class_="chart")
    yield _table(tables.places_table(variant, entry), _FLOWS)
    if "floor_seconds" in entry:
        yield _table(tables.floors_table(variant, entry), "When the last person left each floor.")
    yield _figure(pictures.animation, f"The run with seed {seed}.", class_="screen")


def _differences(variant: Variant, baseline: Variant) -> Iterator[str]:
    own, base = assumptions(variant.trial), assumptions(baseline.trial)
    changed = {key: own.get(key, "None.") for key in own | base if own.get(key) != base.get(key)}
    if _drawn(variant) != _drawn(baseline):
        changed.pop("Plan", None)
        changed = {"Plan": f"It is drawn differently. {own['Plan']}"} | changed
    if changed:
        yield _tag("h3", f"Where it differs from {baseline.name}")
        yield _topics(changed)


def _drawn(variant: Variant) -> object:
    scenario = variant.scenario
    return [(one.map, one.layers) for one in scenario.floors or [scenario]]


def _topics(texts: dict[str, str]) -> _Html:
    rows = (_tag("div", _tag("dt", topic), _tag("dd", text)) for topic, text in texts.items())
    return _tag("dl", *rows)


def _table(table: ResultTable, caption: str) -> _Html:
    return _tag("figure", _Html(table.html()), _tag("figcaption", caption), class_="table")


def _figure(address: str, caption: str, **attributes: str) -> _Html:
    picture = _tag("img", src=address, alt=caption)
    return _tag("figure", picture, _tag("figcaption", caption), **attributes)
