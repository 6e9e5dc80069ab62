"""`pedgym benchmark`."""

from pathlib import Path
from typing import Annotated

import typer

from pedgym.cli import options
from pedgym.cli.common import (
    executor_for,
    out,
    prepare_policies,
    print_json,
    print_table,
    progress,
    wrote,
)
from pedgym.errors import PedgymError


def benchmark(
    task: Annotated[str, typer.Argument(metavar="TASK", help="`doors`, `crossing` or `guidance`.")],
    policies: Annotated[
        list[str] | None,
        typer.Option(
            "--policy",
            metavar="SPEC",
            help="Your method. Give it once for each training seed. Default: only the baselines.",
        ),
    ] = None,
    guides: Annotated[
        list[str] | None,
        typer.Option("--guide", metavar="SPEC", help="The same, for the task `guidance`."),
    ] = None,
    name: Annotated[
        str | None, typer.Option(metavar="TEXT", help="What the table calls your method.")
    ] = None,
    training_steps: Annotated[
        int | None,
        typer.Option(
            min=0, metavar="N", help="The learner-steps behind each policy. Default: its file's."
        ),
    ] = None,
    markdown: Annotated[
        bool, typer.Option("--markdown", help="Print the table as Markdown.")
    ] = False,
    figure: Annotated[
        Path | None, options.file("Draw the score profiles: PNG, SVG or PDF.")
    ] = None,
    as_json: options.Json = False,
    scheduler: options.Scheduler = None,
) -> None:
    """Score a method on a frozen test set, beside the stored baselines."""
    from pedgym.study.benchmark import report, running
    from pedgym.study.benchmark.tasks import task_named

    chosen = task_named(task)
    method, other = (guides, policies) if chosen.is_for_guides else (policies, guides)
    if other:
        option = "--guide" if chosen.is_for_guides else "--policy"
        raise PedgymError(f"the task {task} takes your method as {option}.")
    runs = len(method or []) * len(chosen.maps) * len(chosen.seeds)
    if markdown and as_json:
        raise PedgymError("give --markdown or --json, not both.")
    if figure:
        from pedgym.draw.figures import check_figure_path, write_chart

        check_figure_path(figure)
    prepare_policies(policies or [], chosen.seeds[0], guides or [])
    with executor_for(scheduler) as executor, progress("Runs", runs) as advance:
        found = running.benchmark(
            task,
            method or None,
            name=name,
            training_steps=training_steps,
            executor=executor,
            on_progress=advance,
        )
    if as_json:
        print_json(found)
    elif markdown:
        out.print(found.markdown(), soft_wrap=True)
    else:
        out.print(report.setting(found) + "\n")
        print_table(report.table_of(found))
        out.print(
            f"\nA run's score is the time of {found['reference']} over its own, and 0 if it was "
            "cut off.\nIQM is the mean of the middle half. Below each value is its 95 % interval."
        )
    if figure:
        write_chart(report.profiles(found), figure)
        wrote(figure)
