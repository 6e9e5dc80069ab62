"""`pedgym report`."""

import shlex
from pathlib import Path
from typing import Annotated

import typer

from pedgym.cli.cluster import SchedulerOption, executor_for
from pedgym.cli.common import (
    GuideOption,
    PolicyOption,
    SeedOption,
    SetOption,
    StepsOption,
    at_most,
    notes,
    out,
    prepare_policies,
    progress,
)


def report(
    sources: Annotated[
        list[str],
        typer.Argument(
            metavar="SCENARIO...",
            help="Bundled names or paths of files: the baseline, and then its variants.",
        ),
    ],
    output: Annotated[Path, typer.Option(metavar="FILE", help="The HTML file to write.")],
    runs: Annotated[
        int, typer.Option(min=1, callback=at_most(10_000), metavar="N", help="Runs of each.")
    ] = 100,
    seed: SeedOption = 0,
    steps: StepsOption = None,
    policy: PolicyOption = None,
    guide: GuideOption = None,
    count: Annotated[
        str | None, typer.Option(metavar="LETTERS", help="The patches that are doors.")
    ] = None,
    changes: SetOption = None,
    title: Annotated[str | None, typer.Option(metavar="TEXT", help="The page's heading.")] = None,
    scheduler: SchedulerOption = None,
) -> None:
    """Compare a design with its variants, and write one page that can be handed in."""
    from pedgym.scenario.changes import parse_change
    from pedgym.study import report as study
    from pedgym.study.report.tables import remarks, verdicts

    options = {"runs": runs, "seed": seed, "steps": steps, "policy": policy, "guide": guide}
    options["count"] = count
    pairs = [*options.items(), *(("set", change) for change in changes or []), ("title", title)]
    words = [word for key, value in pairs if value for word in (f"--{key}", str(value))]
    limit = {"max_steps": steps} if steps else {}
    prepare_policies([policy], seed, [guide])
    with executor_for(scheduler) as executor:
        numbers = study.report(
            sources,
            output,
            runs=runs,
            seed=seed,
            policy=policy,
            guide=guide,
            count=count,
            changes=dict(map(parse_change, changes or [])) | limit,
            title=title,
            command=shlex.join(["pedgym", "report", *sources, *words, "--output", output.name]),
            executor=executor,
            progress=progress,
        )
    for name, text in verdicts(numbers):
        out.print(f"{name}: {text}", soft_wrap=True)
    for entry in numbers["variants"]:
        for text in remarks(entry):
            out.print(f"{entry['name']}: {text}", soft_wrap=True)
    notes.print(f"Wrote {output.resolve()}")
