"""`pedgym run`."""

from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from pedgym.cli import options
from pedgym.cli.common import (
    check_outputs,
    load,
    notes,
    out,
    prepare_policies,
    print_json,
    progress,
    table,
    wrote,
)
from pedgym.errors import PedgymError

if TYPE_CHECKING:
    from pedgym.runs.trials import Row, Trial
    from pedgym.scenario import Scenario

_OUTPUTS = "The first run"
_EXPOSURE = "extinction × seconds, summed over people"
_TWO_SPEEDS = "Net speed counts steps back as losses. Forward speed leaves them out."


def run(
    source: options.Scenario,
    runs: Annotated[int, options.runs(10**7, "How many runs.")] = 1,
    seed: options.Seed = 0,
    steps: options.Steps = None,
    warmup: Annotated[int, options.warmup("the mean speed")] = 0,
    policy: options.Policy = None,
    guide: options.Guide = None,
    count: Annotated[
        str, typer.Option(metavar="LETTERS", help="Count people and their flow at these patches.")
    ] = "",
    interval: options.Interval = None,
    changes: options.Set = None,
    no_bounds: options.NoBounds = False,
    as_json: options.Json = False,
    watch: Annotated[
        bool, typer.Option("--watch", help="Show it in a window.", rich_help_panel=_OUTPUTS)
    ] = False,
    gif: Annotated[
        Path | None, options.file("Write it as an animated GIF.", panel=_OUTPUTS)
    ] = None,
    floor: Annotated[
        int | None,
        typer.Option(
            min=0,
            metavar="N",
            help="Show one floor in the window or the GIF.",
            rich_help_panel=_OUTPUTS,
        ),
    ] = None,
    record: Annotated[
        Path | None, options.file("Store it for `pedgym replay`.", panel=_OUTPUTS)
    ] = None,
    trajectory: Annotated[
        Path | None,
        options.file("Write it in metres for PedPy (.txt) or JuPedSim (.sqlite).", panel=_OUTPUTS),
    ] = None,
) -> None:
    """Run a scenario, once or many times, and report how long the crowd took."""
    from pedgym.runs.loading import under
    from pedgym.runs.many import run_many
    from pedgym.runs.statistics import summarise
    from pedgym.runs.trials import Trial, check_warmup
    from pedgym.scenario.plan import hazards_of

    scenario = load(source, changes, steps)
    if scenario.sheet.checked_floor(floor) is not None and not (watch or gif):
        raise PedgymError("--floor chooses what is shown. Add --watch or --gif, or leave it out.")
    check_outputs(gif, record, trajectory, sources=[source])
    if trajectory:
        from pedgym.formats.trajectories import check_trajectory_path

        check_trajectory_path(trajectory)
    plain = Trial(scenario, warmup=warmup, interval=interval, count=count)
    trial = under(plain, policy, guide, progress=progress)
    title = (policy or scenario.rule.name) + (f", guide {guide}" if guide else "")
    if warmup:
        check_warmup(warmup, trial.simulation(seed).max_steps, scenario.name)
    prepare_policies([policy], seed, [guide])
    if watch:
        from pedgym.windows.watch import watch as open_window

        open_window(trial.simulation(seed, keep_trace=True), floor=floor)
    if gif:
        from pedgym.draw.gif import write_gif

        write_gif([trial.simulation(seed)], gif, floor=floor)
        wrote(gif)
    if record or trajectory:
        _store(trial, title, seed, record, trajectory)
    prepare_policies([policy], seed, [guide])  # again, so that showing a run changes none
    with progress("Runs", runs) as advance:
        rows = run_many(trial, range(seed, seed + runs), advance)
    summary = summarise(rows, hazards_of(scenario))
    if as_json:
        print_json({"runs": rows, "summary": summary})
    else:
        _report(trial, title, rows, summary)
        if policy == "planner" and not no_bounds:
            _report_bound(trial.scenario, rows)


def _store(
    trial: "Trial", title: str, seed: int, recording: Path | None, trajectory: Path | None
) -> None:
    """Make the first run step by step, and write each snapshot to the files."""
    sim, writers = trial.simulation(seed, keep_trace=bool(recording)), []
    with ExitStack() as files:
        if recording:
            from pedgym.formats.recording import record

            writers.append(record(recording, trial.scenario, seed=seed, title=title))
        if trajectory:
            from pedgym.formats.trajectories import write_trajectory

            writers.append(write_trajectory(trajectory, trial.scenario))
        adders = [files.enter_context(writer) for writer in writers]
        while True:
            snapshot = sim.snapshot()
            for add in adders:
                add(snapshot)
            if sim.done:
                break
            sim.step()
    for path in filter(None, (recording, trajectory)):
        has_more = path is trajectory and trial.scenario.floors
        more = f", and {path.stem}-floor-N{path.suffix} for each floor" if has_more else ""
        notes.print(f"Wrote {path.resolve()}{more}")


def _report(trial: "Trial", title: str, rows: "list[Row]", summary: dict[str, Any]) -> None:
    from pedgym.runs.remarks import on_endings, on_locks

    scenario = trial.scenario
    name, first = f"{scenario.name} ({title}, friction {scenario.friction:g})", rows[0]
    if len(rows) == 1:
        outcome = "cut off. " * (not first["finished"]) + f"{first['evacuated']:,} of"
        outcome = "all" if summary["all_out"] else outcome
        verb = f"{outcome} {first['people']:,} people left in"
        if not first["exits"]:
            verb = f"{first['people']:,} people walked for"
        out.print(f"{name}, seed {first['seed']}: ", end="")
        out.print(f"{verb} {first['seconds']:,.1f} s ({first['steps']:,} steps).", soft_wrap=True)
        if first["forward_speed"] is not None:
            out.print(f"Net speed: {first['net_speed']:.3f} cells a step. ", end="")
            out.print(f"Forward speed: {first['forward_speed']:.3f}.\n{_TWO_SPEEDS}")
        elif first["mean_speed"] is not None:
            out.print(f"Mean speed: {first['mean_speed']:.3f} cells a step.")
        if "exposure" in summary:
            out.print(f"Exposure to smoke: {first['exposure']:,.1f} ({_EXPOSURE}).")
        if "trapped" in summary and not first["trapped"]:
            out.print("Nobody was trapped.")
    else:
        out.print(f"{name}: {len(rows):,} runs, seeds {first['seed']} to {rows[-1]['seed']}.\n")
        out.print(_statistics(summary))
        if summary["forward_speed"]:
            out.print(f"\n{_TWO_SPEEDS}")
        if "exposure" in summary:
            out.print(f"\nExposure to smoke is {_EXPOSURE}.")
        cut_off = len(rows) - summary["finished"]
        if cut_off and first["exits"]:
            out.print(f"\n{cut_off:,} were cut off at the step limit, and are not in the times.")
    for remark in on_endings(rows, on_locks(scenario, rows, trial.guide)):
        out.print("\n" * (len(rows) > 1) + remark, soft_wrap=True)
    if summary["exits"]:
        exits = table("Exit", "People", "Share")
        for letter, use in summary["exits"].items():
            people = f"{use['mean']:,.{int(len(rows) > 1)}f}"
            exits.add_row(letter, people, f"{100 * use['share']:.1f} %")
        out.print()
        out.print(exits)
    for found in _by_place(scenario, summary):
        out.print()
        out.print(found)


def _by_place(scenario: "Scenario", summary: dict[str, Any]) -> Iterator[Any]:
    """The tables of floors and of counts, with means over the runs."""

    def mean(found: dict[str, Any] | None, digits: int) -> str:
        return f"{found['mean']:,.{digits}f}" if found else "-"

    def name(floor: int) -> str:
        return f"{floor} {scenario.sheet.floors[floor].name}".strip()

    if times := summary.get("floor_seconds"):
        floors = table("Floor", "Last left (s)")
        for floor, time in reversed(list(enumerate(times))):
            floors.add_row(
                name(floor), "nobody there" if time and not time["mean"] else mean(time, 1)
            )
        yield floors
    if summary.get("counts"):
        counts, digits = table("Counted at", "People", "Flow (people/s)"), int(summary["runs"] > 1)
        for letter, count in summary["counts"].items():
            floors = count.get("floors", [])[::-1]
            parts = [(f"{letter} on floor {name(one['floor'])}", one) for one in floors]
            for where, one in [(letter, count)] * (len(parts) != 1) + parts:
                counts.add_row(where, mean(one["people"], digits), mean(one["flow"], 2))
        yield counts


def _report_bound(scenario: "Scenario", rows: "list[Row]") -> None:
    from pedgym.runs.remarks import is_optimal, on_optimal
    from pedgym.study.bound.matching import Bounds

    bounds = Bounds(scenario)
    optimal = sum(is_optimal(row, bounds.at(row["seed"]).steps) for row in rows)
    if text := on_optimal("planner", optimal, len(rows)):
        out.print(f"\n{text}")


def _statistics(summary: dict[str, Any]) -> Any:
    statistics = table("", "Mean", "95 % interval", "Median", "95th percentile")
    for key, label, digits in (
        ("seconds", "Time (s)", 1),
        ("steps", "Time (steps)", 1),
        ("net_speed", f"{'Net speed' if summary['forward_speed'] else 'Speed'} (cells/step)", 3),
        ("forward_speed", "Forward speed", 3),
        ("trapped", "People trapped", 1),
        ("exposure", "Exposure", 1),
    ):
        if found := summary.get(key):
            show = f"{{:,.{digits}f}}".format
            interval = " to ".join(map(show, found["ci95"] or []))
            statistics.add_row(
                label, show(found["mean"]), interval, show(found["median"]), show(found["p95"])
            )
    return statistics
