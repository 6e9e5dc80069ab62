"""`pedgym compare`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from pedgym.cli import options
from pedgym.cli.common import (
    check_outputs,
    executor_for,
    load,
    out,
    prepare_policies,
    print_json,
    print_table,
    progress,
    wrote,
)

if TYPE_CHECKING:
    from pedgym.scenario import Scenario
    from pedgym.sim.simulation import Simulation

_OUTPUTS = "Pictures and files"
_NO_DISPLAY = "Without one, write a picture with --gif FILE."
_MOST_SHOWN = 6


def compare(
    sources: Annotated[
        list[str],
        typer.Argument(
            metavar="SCENARIO...",
            help="Bundled names, paths of files, or `generated-test` for the test set.",
        ),
    ],
    policies: Annotated[
        list[str] | None,
        typer.Option(
            "--policy",
            metavar="SPEC",
            help="Give it once for each policy. Default: `rule`, `tuned`, "
            "`learned` and `give-way`. Your own is `file.py:name`.",
        ),
    ] = None,
    guides: Annotated[
        list[str] | None,
        typer.Option(
            "--guide",
            metavar="SPEC",
            help="Give it once for each guide: `none`, `quickest`, `planned`, `learned` or a file.",
        ),
    ] = None,
    interval: options.Interval = None,
    learners: options.Learners = "all",
    runs: Annotated[
        int | None, options.runs(100_000, "Runs of each. Default: 100; 20 in a corridor.")
    ] = None,
    seed: options.Seed = 0,
    steps: options.Steps = None,
    warmup: Annotated[int, options.warmup("a corridor's speed")] = 0,
    changes: options.Set = None,
    no_bounds: options.NoBounds = False,
    as_json: options.Json = False,
    scheduler: options.Scheduler = None,
    watch: Annotated[
        bool,
        typer.Option("--watch", help="Show each policy's first run.", rich_help_panel=_OUTPUTS),
    ] = False,
    gif: Annotated[
        Path | None, options.file("Write the first run as an animated GIF.", panel=_OUTPUTS)
    ] = None,
    figure: Annotated[
        Path | None, options.file("Draw the results: PNG, SVG or PDF.", panel=_OUTPUTS)
    ] = None,
    csv: Annotated[Path | None, options.file("Write a row for each run.", panel=_OUTPUTS)] = None,
) -> None:
    """Measure policies against each other and the best possible, from the same starts."""
    from pedgym.scenario.changes import parse_value
    from pedgym.study.compare import comparison as study
    from pedgym.study.compare.csv_file import write_csv

    scenarios = [load(source, changes, steps) for source in study.expanded(sources)]
    check_outputs(gif, figure, csv, sources=sources)
    if figure:
        from pedgym.draw.figures import check_figure_path

        check_figure_path(figure)
    if watch:
        from pedgym.draw.display import require_display

        require_display(_NO_DISPLAY)
    prepare_policies(policies or [], seed, guides or [])
    with executor_for(scheduler) as executor:
        comparison = study.compare(
            scenarios,
            policies,
            guides=guides,
            interval=interval,
            runs=runs,
            seed=seed,
            learners=parse_value(learners),
            warmup=warmup,
            bounds=not no_bounds,
            executor=executor,
            progress=progress,
        )
    print_json(comparison) if as_json else _print(comparison)
    if csv:
        write_csv(comparison, csv)
    if figure:
        from pedgym.study.compare.figure import write_figure

        write_figure(comparison, figure)
    listed = comparison["scenarios"][0]["policies"]
    if gif:
        from pedgym.draw.gif import write_gif

        # Of the default policies, the rule and one challenger are enough for a GIF.
        challenger = next((each for each in listed if each["name"] == "learned"), listed[-1])
        chosen = [listed[0], challenger] if not (policies or guides) else listed[:_MOST_SHOWN]
        shown = _first_runs(scenarios[0], comparison, chosen)
        write_gif(list(shown.values()), gif, titles=list(shown))
    wrote(csv, figure, gif)
    if watch:
        from pedgym.windows.watch import watch_together

        watch_together(_first_runs(scenarios[0], comparison, listed))


def _print(comparison: dict[str, Any]) -> None:
    from pedgym.study.compare.tables import blocks

    for index, block in enumerate(blocks(comparison)):
        if index:
            out.print()
        if isinstance(block, str):
            out.print(block, soft_wrap=True)  # a spec must stay in one piece
        else:
            print_table(block)


def _first_runs(
    scenario: "Scenario", comparison: dict[str, Any], policies: list[dict[str, Any]]
) -> dict[str, "Simulation"]:
    """The first run of each policy, by title."""
    from pedgym.runs.followers import Followers
    from pedgym.runs.trials import Trial
    from pedgym.study.compare.words import label

    report, followers = comparison["scenarios"][0], Followers(comparison["learners"])
    return {
        label(report, policy["name"]): Trial(
            scenario,
            policy=policy["spec"],
            followers=followers,
            guide=policy.get("guide"),
            interval=comparison.get("interval"),
        ).simulation(comparison["seed"], keep_trace=True)
        for policy in policies
    }
