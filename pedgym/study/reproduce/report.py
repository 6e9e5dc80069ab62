"""The findings of `reproduce` as JSON, and as a Markdown page with figures."""

import json
import os
import textwrap
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass, replace
from itertools import groupby
from pathlib import Path
from typing import Any

import pedgym
from pedgym.draw.charts import Chart
from pedgym.errors import PedgymError
from pedgym.files import check_writable, write_text
from pedgym.study.reproduce.claims import KINDS, VERDICTS, Claim, Experiment, Finding, Kind, Paper

FORMAT_VERSION = 1
PAGE, FIGURES = "validation.md", "images/validation"
FINDINGS = f"{FIGURES}/findings.json"  # all that the page and its figures are made from

_MARK = "<!-- Written by pedgym reproduce"
_READING = """\
Each experiment is rerun here with pedgym's rules, and code judges each claim by the criterion
beside it. Published values are those that the sources state in words or numbers; none was read off
a figure. A value outside the error that a paper states is at best "close". Where it states none,
the tolerance is ours.

`±` is half a 95 % interval over independent runs. "Below", "above" and "rises" mean that the 95 %
interval of the difference excludes zero. A run cut off at its step limit makes its mean a lower
bound, shown as "over" and drawn hollow."""


@dataclass(frozen=True)
class Entry:
    paper: Paper
    experiment: Experiment
    finding: Finding
    made_by: str = pedgym.__version__

    def figures(self) -> dict[str, Chart]:
        """By path from the page."""
        return {
            f"{FIGURES}/{self.experiment.name}{f'-{k + 1}' if k else ''}.png": chart
            for k, chart in enumerate(self.finding.charts)
        }


@dataclass(frozen=True)
class Reproduction:
    """What `reproduce` returns.

    Attributes:
        entries: For each experiment: its `paper`, the `experiment` itself, and its `finding`.
        seed: As given to `reproduce`.
        quick: Likewise.
    """

    entries: Sequence[Entry]
    seed: int
    quick: bool

    def counts(self) -> dict[Kind, Counter[str]]:
        """How often each verdict was given, for each kind of claim that occurs."""
        claims = [claim for entry in self.entries for claim in entry.finding.claims]
        found = {kind: Counter(c.verdict for c in claims if c.kind == kind) for kind in KINDS}
        return {kind: verdicts for kind, verdicts in found.items() if verdicts}

    def tally(self) -> str:
        """The counts in words, a line for each kind of claim."""
        return "\n".join(f"{KINDS[kind]}: {_score(n)}." for kind, n in self.counts().items())

    def updated(self, newer: "Reproduction", order: Sequence[Experiment]) -> "Reproduction":
        """With the findings of `newer` added, or in place of ours."""
        entries = {entry.experiment.name: entry for entry in (*self.entries, *newer.entries)}
        return replace(self, entries=[entries[e.name] for e in order if e.name in entries])

    def to_dict(self) -> dict[str, Any]:
        """What `pedgym reproduce --json` prints: the claims, their verdicts and the charts."""
        experiments = [
            {
                "name": entry.experiment.name,
                "paper": entry.paper.name,
                "made_by": entry.made_by,
                "method": entry.finding.method,
                "claims": [
                    # No claim rests on another implementation. The key is part of the format.
                    {**asdict(c), "verdict": c.verdict, "is_independent": False}
                    for c in entry.finding.claims
                ],
                "charts": [asdict(chart) for chart in entry.finding.charts],
            }
            for entry in self.entries
        ]
        about = {"version": FORMAT_VERSION, "seed": self.seed, "quick": self.quick}
        counts = {kind: {v: n[v] for v in VERDICTS} for kind, n in self.counts().items()}
        return {**about, "counts": counts, "experiments": experiments}

    def write(self, folder: str | os.PathLike[str]) -> Path:
        """Write `validation.md` and its figures into `folder`, and return the page's path."""
        from pedgym.draw.figures import write_chart

        page = prepare_folder(folder)
        for entry in self.entries:
            for path, chart in entry.figures().items():
                write_chart(chart, page.parent / path)
        write_text(page.parent / FINDINGS, json.dumps(self.to_dict(), allow_nan=False) + "\n")
        write_text(page, self.page())
        return page

    def page(self) -> str:
        """The page, in Markdown."""
        return "\n\n".join(self._blocks()) + "\n"

    def _blocks(self) -> Iterator[str]:
        yield f"{_MARK}, format {FORMAT_VERSION}. Edits are lost when it runs again. -->"
        yield "# Validation"
        if self.quick:
            yield "**This is a quick look with very few runs. Its verdicts mean nothing.**"
        yield _READING
        versions = " and ".join(sorted({entry.made_by for entry in self.entries}))
        yield _wrap(
            f"`pedgym reproduce --seed {self.seed} --output FOLDER` writes this page and its "
            f"figures (pedgym {versions}). Given the name of an experiment, it runs only "
            "that one, with the same result."
        )
        yield "## Summary"
        yield _table(
            ("Kind", "Meaning", "Claims", *map(str.capitalize, VERDICTS)),
            (
                (kind, KINDS[kind], str(n.total()), *(str(n[v]) for v in VERDICTS))
                for kind, n in self.counts().items()
            ),
        )
        yield _table(
            ("Experiment", "About", "Kind", "Reproduced", "The others"),
            (row for entry in self.entries for row in _overview(entry)),
        )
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


def verdict_and_kind(claim: Claim) -> str:
    return claim.verdict if claim.kind == "paper" else f"{claim.verdict} ({claim.kind})"


def _score(verdicts: Counter[str]) -> str:
    close = f", {verdicts['close']} close" if verdicts["close"] else ""
    return f"{verdicts['reproduced']} of {verdicts.total()} reproduced{close}"


def _overview(entry: Entry) -> Iterator[tuple[str, ...]]:
    name = entry.experiment.name
    for kind in KINDS:
        if claims := [claim for claim in entry.finding.claims if claim.kind == kind]:
            others = [f"**{c.verdict.capitalize()}:** {c.text}." for c in claims if not c.holds]
            held = f"{len(claims) - len(others)} of {len(claims)}"
            link = f"[{name}](#{name.replace('.', '')})"  # a heading's anchor has no dots
            yield link, entry.experiment.title, kind, held, " ".join(others)


def _section(entry: Entry) -> Iterator[str]:
    yield f"### {entry.experiment.name}"
    yield _wrap(f"{entry.experiment.title}. {entry.finding.method}")
    yield _table(
        ("Claim", "Published", "Ours", "Criterion", "Verdict"),
        (
            (
                c.text,
                c.published,
                c.ours,
                c.criterion,
                verdict_and_kind(c) if c.holds else f"**{verdict_and_kind(c)}**",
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
