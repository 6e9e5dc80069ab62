"""`pedgym report`."""

import shlex
from pathlib import Path
from typing import Annotated

import typer

from pedgym.cli import options
from pedgym.cli.common import executor_for, out, prepare_policies, progress, wrote


def report(
    sources: Annotated[
        list[str],
        typer.Argument(
            metavar="SCENARIO...",
            help="Bundled names or paths of files: the baseline, and then its variants.",
        ),
    ],
    output: Annotated[Path, options.file("The HTML file to write.")],
    runs: Annotated[int, options.runs(10_000, "Runs of each.")] = 100,
    seed: options.Seed = 0,
    steps: options.Steps = None,
    policy: options.Policy = None,
    guide: options.Guide = None,
    interval: options.Interval = None,
    count: Annotated[
        str | None, typer.Option(metavar="LETTERS", help="The patches that are doors.")
    ] = None,
    changes: options.Set = None,
    title: Annotated[str | None, typer.Option(metavar="TEXT", help="The page's heading.")] = None,
    scheduler: options.Scheduler = None,
) -> None:
    """Compare a design with its variants, and write one page that can be handed in."""
    from pedgym.scenario.changes import parse_change
    from pedgym.study import report as study
    from pedgym.study.report.tables import remarks, verdicts

    given: dict[str, object]
    given = {"runs": runs, "seed": seed or None, "steps": steps, "policy": policy, "guide": guide}
    given |= {"interval": interval, "count": count}
    pairs = [*given.items(), *(("set", change) for change in changes or []), ("title", title)]
    words = [word for key, value in pairs if value is not None for word in (f"--{key}", str(value))]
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
            interval=interval,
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
    wrote(output)
