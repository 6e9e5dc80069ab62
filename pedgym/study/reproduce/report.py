"""The findings of `reproduce` as JSON, and as a Markdown page with figures."""

import os
import textwrap
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass
from itertools import groupby
from pathlib import Path
from typing import Any

import pedgym
from pedgym.errors import PedgymError
from pedgym.files import check_writable, write_text
from pedgym.plots.charts import Chart
from pedgym.study.reproduce.claims import Claim, Experiment, Finding, Paper

FORMAT_VERSION = 1
PAGE, FIGURES = "validation.md", "images/validation"

_MARK = "<!-- Written by pedgym reproduce"
_READING = """\
Each experiment of the papers is rerun here with pedgym's rules, and code judges each claim by the
criterion beside it. `±` is half a 95 % interval over independent runs. "Below", "above" and "rises"
mean that the 95 % interval of the difference excludes zero. A run cut off at its step limit makes
its mean a lower bound, shown as "over" and drawn hollow. Whatever a search found was measured again
on fresh seeds.

Published values are those that the papers state in words or numbers; none was read off a figure.
Rows marked † compare with an independent implementation of the same rule, written apart from
pedgym's engine, and not with a paper."""


@dataclass(frozen=True)
class Entry:
    paper: Paper
    experiment: Experiment
    finding: Finding

    def figures(self) -> dict[str, Chart]:
        """By path from the page."""
        return {
            f"{FIGURES}/{self.experiment.name}{f'-{k + 1}' if k else ''}.png": chart
            for k, chart in enumerate(self.finding.charts)
        }


@dataclass(frozen=True)
class Reproduction:
    entries: Sequence[Entry]
    seed: int
    quick: bool

    def tally(self) -> str:
        claims = [claim for entry in self.entries for claim in entry.finding.claims]
        counts = Counter((claim.is_independent, claim.holds) for claim in claims)
        return " ".join(
            text.format(counts[kind, True], total)
            for kind, text in (
                (False, "Published claims reproduced: {} of {}."),
                (True, "Comparisons with an independent implementation (†) that agree: {} of {}."),
            )
            if (total := counts[kind, True] + counts[kind, False])
        )

    def to_dict(self) -> dict[str, Any]:
        experiments = [
            {
                "name": entry.experiment.name,
                "paper": entry.paper.name,
                "method": entry.finding.method,
                "claims": [{**asdict(c), "verdict": c.verdict} for c in entry.finding.claims],
                "charts": [asdict(chart) for chart in entry.finding.charts],
            }
            for entry in self.entries
        ]
        about = {"version": FORMAT_VERSION, "seed": self.seed, "quick": self.quick}
        return {**about, "experiments": experiments}

    def write(self, folder: str | os.PathLike[str]) -> Path:
        """Write the page and its figures into a folder, and return the page's path."""
        from pedgym.plots.figures import write_chart

        page = prepare_folder(folder)
        for entry in self.entries:
            for path, chart in entry.figures().items():
                write_chart(chart, page.parent / path)
        write_text(page, "\n\n".join(self._blocks()) + "\n")
        return page

    def _blocks(self) -> Iterator[str]:
        yield f"{_MARK}, format {FORMAT_VERSION}. Edits are lost when it runs again. -->"
        yield "# Validation"
        if self.quick:
            yield "**This is a quick look with very few runs. Its verdicts mean nothing.**"
        yield _READING
        yield _wrap(
            f"`pedgym reproduce --seed {self.seed} --output FOLDER` writes this page and its "
            f"figures (pedgym {pedgym.__version__}). Given the name of an experiment, it runs only "
            "that one, with the same result."
        )
        yield "## Summary"
        yield self.tally()
        yield _table(("Experiment", "About", "Hold", "Do not hold"), map(_overview, self.entries))
        for paper, entries in groupby(self.entries, lambda entry: entry.paper):
            yield f"## {paper.citation}"
            for entry in entries:
                yield from _section(entry)


def prepare_folder(folder: str | os.PathLike[str]) -> Path:
    """Create the folder, or refuse it before any work is done. Returns the page's path."""
    page = Path(folder) / PAGE
    if page.is_file() and not page.read_bytes().startswith(_MARK.encode()):
        raise PedgymError(f"{page} is not from this command. Move it, or choose another folder.")
    try:
        (page.parent / FIGURES).mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise PedgymError(
            f"{folder}: cannot make folders there ({error.strerror}). Choose another one."
        ) from None
    check_writable(page)
    check_writable(page.parent / FIGURES / "figure.png")
    return page


def marked(claim: Claim) -> str:
    return claim.text + " †" * claim.is_independent


def _overview(entry: Entry) -> tuple[str, ...]:
    name, claims = entry.experiment.name, entry.finding.claims
    failed = [marked(claim) for claim in claims if not claim.holds]
    held = f"{len(claims) - len(failed)} of {len(claims)}"
    return f"[{name}](#{name})", entry.experiment.title, held, "; ".join(failed)


def _section(entry: Entry) -> Iterator[str]:
    yield f"### {entry.experiment.name}"
    yield _wrap(f"{entry.experiment.title}. {entry.finding.method}")
    yield _table(
        ("Claim", "Published", "Ours", "Criterion", "Verdict"),
        (
            (
                marked(c),
                c.published,
                c.ours,
                c.criterion,
                c.verdict if c.holds else f"**{c.verdict}**",
            )
            for c in entry.finding.claims
        ),
    )
    for path, chart in entry.figures().items():
        yield f"![{chart.title}]({path})"


def _table(headings: tuple[str, ...], rows: Iterator[tuple[str, ...]]) -> str:
    lines = (headings, ("---",) * len(headings), *rows)
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)


def _wrap(text: str) -> str:
    return textwrap.fill(text, 100, break_on_hyphens=False)
