"""`pedgym reproduce`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer
from rich.text import Text

from pedgym.cli import options
from pedgym.cli.common import executor_for, notes, out, print_json, table
from pedgym.errors import PedgymError

if TYPE_CHECKING:
    from pedgym.study.reproduce.report import Entry

_STYLES = {"reproduced": "green", "close": "yellow", "not reproduced": "bold red"}


def reproduce(
    names: Annotated[
        list[str] | None,
        typer.Argument(metavar="[NAME]...", help="Experiments or papers. Default: all."),
    ] = None,
    output: Annotated[
        Path, typer.Option(metavar="DIR", help="The folder for a page with the table and figures.")
    ] = Path("validation"),
    only_list: Annotated[bool, typer.Option("--list", help="List the names and stop.")] = False,
    seed: Annotated[int, options.seed("The first seed.")] = 0,
    quick: Annotated[
        bool, typer.Option("--quick", help="Make very few runs. The verdicts then mean nothing.")
    ] = False,
    update: Annotated[
        bool, typer.Option("--update", help="Keep the other experiments on the folder's page.")
    ] = False,
    scheduler: options.Scheduler = None,
    as_json: options.Json = False,
) -> None:
    """Rerun the papers' experiments, draw their figures, and judge each claim."""
    from pedgym.study import reproduce as study
    from pedgym.study.reproduce.report import prepare_folder
    from pedgym.study.reproduce.stored import read_findings

    chosen = study.select(names or ())
    if only_list:
        _list([(paper.name, each.name, each.title) for paper, each in chosen], as_json)
        return
    earlier = read_findings(output, study.select()) if update else None
    if earlier and (earlier.seed, earlier.quick) != (seed, quick):
        flags = f"--seed {earlier.seed} and {'with' if earlier.quick else 'without'} --quick"
        raise PedgymError(f"the page in {output} was made with {flags}. Use those again.")
    waiting = [experiment.name for _, experiment in chosen]

    def announce() -> None:
        if waiting:
            place = len(chosen) - len(waiting) + 1
            notes.print(f"Running {waiting.pop(0)} ({place} of {len(chosen)})…", style="dim")

    def show(entry: "Entry") -> None:
        if not as_json:
            _show(entry)
        announce()

    with executor_for(scheduler) as executor:
        prepare_folder(output)
        announce()
        report = study.reproduce(
            names or (), seed=seed, quick=quick, executor=executor, on_finding=show
        )
    order = [experiment for _, experiment in study.select()]
    page = (earlier.updated(report, order) if earlier else report).write(output)
    if as_json:
        print_json(report.to_dict())
    else:
        out.print(report.tally())
    if quick:
        notes.print("That was a quick look, whose verdicts mean nothing.", style="yellow")
    notes.print(f"Wrote {page.resolve()}, with the figures, methods and criteria.")


def _list(rows: list[tuple[str, str, str]], as_json: bool) -> None:
    if as_json:
        print_json({"experiments": [{"paper": p, "name": n, "title": t} for p, n, t in rows]})
        return
    listed = table("Paper", "Experiment", "About", left=3)
    for row in rows:
        listed.add_row(*row)
    out.print(listed)


def _show(entry: "Entry") -> None:
    from pedgym.study.reproduce.report import verdict_and_kind

    claims = table("Claim", "Published", "Ours (± 95 %)", "Verdict", left=4)
    claims.leading, claims.width = 1, min(out.width, 140)
    claims.expand = True
    for column, ratio in zip(claims.columns[:3], (3, 2, 3), strict=True):
        column.ratio = ratio
    claims.columns[3].width = 14
    for claim in entry.finding.claims:
        verdict = Text(verdict_and_kind(claim), _STYLES[claim.verdict])
        claims.add_row(claim.text, claim.published, claim.ours, verdict)
    out.print(f"{entry.experiment.name}: {entry.experiment.title}", style="bold")
    out.print(claims)
    out.print()
