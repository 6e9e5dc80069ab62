"""The jobs that write a report, a GIF or a table of some variants."""

import csv
import io
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path

from pedgym.draw.gif import write_gif
from pedgym.files import spreadsheet_text, write_text
from pedgym.runs.many import run_many
from pedgym.runs.trials import Trial, flat
from pedgym.scenario import Scenario, load_scenario
from pedgym.scenario.plan import is_evacuation

from ..model.document import Variant
from .run_jobs import ENDLESS_STEPS, RUNS


def export(variants: Sequence[Variant], path: Path, seed: int) -> Iterator[Path]:
    """The path's suffix says what is written. `seed` is that of a GIF's runs."""
    WRITERS[path.suffix.lower()](variants, path, seed)
    yield path


def _write_report(variants: Sequence[Variant], path: Path, _: int) -> None:
    from pedgym.study.report import report  # with its charts, it would slow the editor's start

    report(
        [_scenario(variant) for variant in variants],
        path,
        runs=RUNS,
        policy=[variant.policies.policy for variant in variants],
        guide=[variant.policies.guide for variant in variants],
    )


def _write_gif(variants: Sequence[Variant], path: Path, seed: int) -> None:
    sims = [_trial(variant).simulation(seed) for variant in variants]
    steps = None if all(is_evacuation(sim.scenario) for sim in sims) else ENDLESS_STEPS
    write_gif(sims, path, steps=steps)


def _write_table(variants: Sequence[Variant], path: Path, _: int) -> None:
    """A row for each run. One that left people inside has no time, so that no mean takes it in."""
    rows = []
    for variant in variants:
        trial, policies = _trial(variant), variant.policies
        names = {"variant": variant.name, "policy": policies.policy, "guide": policies.guide}
        names = {key: spreadsheet_text(name or "") for key, name in names.items()}
        steps = None if is_evacuation(trial.scenario) else ENDLESS_STEPS
        for row in run_many(replace(trial, steps=steps), range(RUNS)):
            is_cut_off = steps is None and row["evacuated"] < row["people"]
            rows.append(names | flat(row) | dict.fromkeys(("steps", "seconds") * is_cut_off))
    text = io.StringIO()
    writer = csv.DictWriter(text, list(dict.fromkeys(key for row in rows for key in row)))
    writer.writeheader()
    writer.writerows(rows)
    write_text(path, text.getvalue())


def _scenario(variant: Variant) -> Scenario:
    return load_scenario(variant.design.with_settings({"name": variant.name}).scenario)


def _trial(variant: Variant) -> Trial:
    return variant.policies.trial(_scenario(variant))


WRITERS: dict[str, Callable[[Sequence[Variant], Path, int], None]] = {
    ".html": _write_report,
    ".gif": _write_gif,
    ".csv": _write_table,
}
