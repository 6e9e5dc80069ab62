"""`pedgym sweep`."""

from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from pedgym.cli import options
from pedgym.cli.common import (
    executor_for,
    notes,
    out,
    prepare_policies,
    print_json,
    progress,
    table,
)

if TYPE_CHECKING:
    from pedgym.study.sweep.results import Point, Sweep

_MOST_ROWS = 100


def sweep(
    source: options.Scenario,
    vary: Annotated[
        list[str],
        typer.Option(
            metavar="PATH=VALUES",
            help="A field and its values, such as `rule.k_s=1,3,10`, or `friction=0:0.9:0.3` "
            "for a range. Repeat it for a grid.",
        ),
    ],
    output: Annotated[
        Path, typer.Option(metavar="F.csv", help="A row for each run. The plot is F.png.")
    ] = Path("sweep.csv"),
    runs: Annotated[int, typer.Option(min=1, metavar="N", help="Runs at each point.")] = 10,
    seed: options.Seed = 0,
    steps: options.Steps = None,
    warmup: Annotated[int, options.warmup("speed and flow")] = 0,
    policy: options.Policy = None,
    guide: options.Guide = None,
    interval: options.Interval = None,
    changes: options.Set = None,
    overwrite: Annotated[
        bool, typer.Option("--overwrite", help="Replace the results of a different sweep.")
    ] = False,
    scheduler: options.Scheduler = None,
    as_json: options.Json = False,
) -> None:
    """Vary fields over a grid, and write CSV and a plot. Repeat the command to resume it."""
    from pedgym.scenario.changes import parse_change
    from pedgym.study.sweep import sweeping as study
    from pedgym.study.sweep.values import parse_grid

    grid, fixed = parse_grid(vary), dict(map(parse_change, changes or []))
    _, plot, store = study.output_paths(output)
    prepare_policies([policy], seed, [guide])
    with ExitStack() as stack:
        tally = _Tally(stack)
        try:
            found = study.sweep(
                source,
                grid,
                runs=runs,
                seed=seed,
                steps=steps,
                warmup=warmup,
                changes=fixed,
                policy=policy,
                guide=guide,
                interval=interval,
                output=output,
                overwrite=overwrite,
                executor=stack.enter_context(executor_for(scheduler)),
                on_progress=tally,
                progress=progress,
            )
        except KeyboardInterrupt:
            if tally.done:
                notes.print(
                    f"{tally.done:,} runs are kept in {store}. Repeat the command to go on."
                )
            raise
    if as_json:
        points = [{"values": p.values, "runs": p.runs, "summary": p.summary} for p in found.points]
        print_json({"points": points})
    else:
        _report(found, guide)
    notes.print(f"Wrote {output.resolve()} and {plot.name}")


class _Tally:
    """Starts the progress bar once it is known how many runs remain."""

    def __init__(self, stack: ExitStack) -> None:
        self._stack, self.done = stack, 0
        self._advance: Callable[[int], None] | None = None

    def __call__(self, done: int, total: int) -> None:
        before, self.done = self.done, done
        if self._advance:
            self._advance(done - before)
            return
        if done:
            notes.print(f"Resuming: {done:,} of {total:,} runs are already made.")
        self._advance = self._stack.enter_context(progress("Runs", total - done))


def _report(found: "Sweep", guide: str | None) -> None:
    from pedgym.runs.remarks import on_endings, on_locks
    from pedgym.study.sweep.values import show

    has_times = "seconds" in found.measures
    ended = "All out" if "trapped" in found.measures else "Finished"
    headings = [*found.paths, *([ended] if has_times else []), *found.measures.values()]
    listed = table(*headings, left=len(found.paths))
    for point in found.points[:_MOST_ROWS]:
        finished = [f"{point.summary['all_out']:,} of {len(point.runs):,}"] if has_times else []
        means = [_mean(point, measure) for measure in found.measures]
        listed.add_row(*map(show, point.values.values()), *finished, *means)
    out.print(f"{found.title}: means with 95 % intervals.\n")
    out.print(listed)
    if len(found.points) > _MOST_ROWS:
        out.print(f"\n{len(found.points) - _MOST_ROWS:,} more points are in the file.")
    if cut_off := sum(point.cut_off for point in found.points):
        out.print(f"\n{cut_off:,} runs were cut off at the step limit, and are not in the times.")
    runs = [run for point in found.points for run in point.runs]
    for remark in on_endings(runs):
        out.print(f"\n{remark}", soft_wrap=True)
    locks = [
        (p, text)
        for p in found.points
        if p.scenario and (text := on_locks(p.scenario, p.runs, guide))
    ]
    if locks:
        point, text = max(locks, key=lambda lock: lock[0].summary["locked"])
        where = ", ".join(f"{path} = {show(value)}" for path, value in point.values.items())
        lead = f"Locks were most common at {where}: " * bool(point.summary["locked"])
        out.print(f"\n{lead}{text}", soft_wrap=True)


def _mean(point: "Point", measure: str) -> str:
    digits = 1 if measure in ("seconds", "trapped", "exposure") else 3
    return " ± ".join(f"{n:,.{digits}f}" for n in point.mean(measure) if n is not None) or "none"
