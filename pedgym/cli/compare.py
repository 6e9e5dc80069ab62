"""`pedgym compare`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from pedgym.cli.cluster import SchedulerOption, executor_for
from pedgym.cli.common import (
    IntervalOption,
    JsonOption,
    NoBoundsOption,
    SeedOption,
    SetOption,
    StepsOption,
    at_most,
    load,
    notes,
    out,
    prepare_policies,
    print_json,
    progress,
    table,
)
from pedgym.files import check_writable

if TYPE_CHECKING:
    from pedgym.scenario import Scenario
    from pedgym.sim.simulation import Simulation
    from pedgym.study.compare.tables import ResultTable

_OUTPUTS = "Pictures and files"
_NO_DISPLAY = "Without one, write a picture with --gif FILE."
_MOST_SHOWN = 6


def _file_option(text: str) -> Any:
    return typer.Option(metavar="FILE", help=text, rich_help_panel=_OUTPUTS)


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
    interval: IntervalOption = None,
    learners: Annotated[
        str,
        typer.Option(
            metavar="WHO",
            help="Who follows the policies: `all`, a share such as `0.25`, a number such as `1`, "
            "or `group:0`. The rest follow the rule.",
        ),
    ] = "all",
    runs: Annotated[
        int | None,
        typer.Option(
            min=1,
            callback=at_most(100_000),
            metavar="N",
            help="Runs of each. Default: 100; 20 in a corridor.",
        ),
    ] = None,
    seed: SeedOption = 0,
    steps: StepsOption = None,
    warmup: Annotated[
        int, typer.Option(min=0, metavar="K", help="Leave K steps out of a corridor's speed.")
    ] = 0,
    changes: SetOption = None,
    no_bounds: NoBoundsOption = False,
    as_json: JsonOption = False,
    scheduler: SchedulerOption = None,
    watch: Annotated[
        bool,
        typer.Option("--watch", help="Show each policy's first run.", rich_help_panel=_OUTPUTS),
    ] = False,
    gif: Annotated[Path | None, _file_option("Write the first run as an animated GIF.")] = None,
    figure: Annotated[Path | None, _file_option("Draw the results: PNG, SVG or PDF.")] = None,
    csv: Annotated[Path | None, _file_option("Write a row for each run.")] = None,
) -> None:
    """Measure policies against each other and the best possible, from the same starts."""
    from pedgym.scenario.changes import parse_value
    from pedgym.study.compare import comparison as study
    from pedgym.study.compare.csv_file import write_csv

    scenarios = [load(source, changes, steps) for source in study.expanded(sources)]
    for path in filter(None, (gif, figure, csv)):
        check_writable(path)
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
    if gif:
        from pedgym.draw.gif import write_gif

        listed = comparison["scenarios"][0]["policies"]
        # Of the default policies, the rule and one challenger are enough for a GIF.
        challenger = next((each for each in listed if each["name"] == "learned"), listed[-1])
        chosen = [listed[0], challenger] if not (policies or guides) else listed[:_MOST_SHOWN]
        shown = _first_runs(scenarios[0], comparison, chosen)
        write_gif(list(shown.values()), gif, titles=list(shown))
    for path in filter(None, (csv, figure, gif)):
        notes.print(f"Wrote {path.resolve()}")
    if watch:
        from pedgym.windows.watch import watch_together

        listed = comparison["scenarios"][0]["policies"]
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


def print_table(block: "ResultTable") -> None:
    made = table(*block.headings, left=block.left)
    for cells, is_aside in block.rows:
        made.add_row(*cells, style="italic" if is_aside else None)
    out.print(made)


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
