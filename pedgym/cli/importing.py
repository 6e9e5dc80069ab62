"""`pedgym import`."""

import shlex
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from pedgym.cli import options
from pedgym.cli.common import check_outputs, notes, out, print_json, table
from pedgym.errors import PedgymError

if TYPE_CHECKING:
    from pedgym.formats.plans import Imported
    from pedgym.formats.plans.importer import PlanImport

_PLACE = "X1,Y1,X2,Y2"
_USUAL_METRES = 6, 300  # of a plan's longer side. Beyond them, its unit is in doubt.
_HARMLESS = ("turned", "exit", "narrowed", "widened")


def import_plan(
    plans: Annotated[
        list[Path],
        typer.Argument(
            metavar="PLAN...",
            help="WKT, DXF, a picture, a ROS or MovingAI map, or a text grid. "
            "For a building, one for each floor from the lowest up.",
        ),
    ],
    output: Annotated[Path | None, options.file("The scenario to write.", "--output", "-o")] = None,
    preview: Annotated[
        Path | None, options.file("Draw the result over the plan, as PNG, SVG or PDF.")
    ] = None,
    scale: Annotated[
        float | None, typer.Option(metavar="M", help="Metres per unit, pixel or tile.")
    ] = None,
    exits: Annotated[
        list[str] | None,
        typer.Option(
            "--exit", metavar=_PLACE, help="Add an exit: a box or `X,Y`, in metres, y upward."
        ),
    ] = None,
    starts: Annotated[
        list[str] | None,
        typer.Option("--start", metavar=_PLACE, help="Where people start. Default: anywhere."),
    ] = None,
    stairways: Annotated[
        list[str] | None,
        typer.Option("--stairway", metavar=_PLACE, help="A stairway's doorway, on all floors."),
    ] = None,
    people: Annotated[
        int | None, typer.Option(min=1, metavar="N", help="How many people to add.")
    ] = None,
    layers: Annotated[
        list[str] | None,
        typer.Option(
            "--layer",
            metavar="NAME[=ROLE]",
            help="Use a DXF layer as `walls` (the default), `obstacles`, `floor`, `exits` or "
            "`starts`, or `ignore` it.",
        ),
    ] = None,
    show_layers: Annotated[
        bool, typer.Option("--list-layers", help="Show a DXF file's layers, and stop.")
    ] = False,
    keep_outside: Annotated[
        bool, typer.Option("--keep-outside", help="Let people walk outside the outer walls too.")
    ] = False,
    turn: Annotated[
        bool, typer.Option("--turn/--no-turn", help="Turn the grid to follow the plan's walls.")
    ] = True,
    min_wall: Annotated[
        float | None,
        typer.Option(
            metavar="M",
            help="In a picture, lines under M metres thick are no walls. 0 keeps every line.",
        ),
    ] = None,
    allow_sealed: Annotated[
        bool, typer.Option("--allow-sealed", help="Go on even if most of the floor has no way out.")
    ] = False,
    changes: options.Set = None,
    force: Annotated[bool, typer.Option("--force", help="Replace an existing file.")] = False,
    as_json: options.Json = False,
) -> None:
    """Turn a floor plan into a scenario, and report where the grid differs from it."""
    from pedgym.formats.plans.importer import floors_of
    from pedgym.scenario import save_scenario
    from pedgym.scenario.changes import parse_change

    if show_layers:
        if len(plans) > 1:
            raise PedgymError("--list-layers shows one file's layers. Give only that file.")
        return _list_layers(plans[0], as_json)
    if not (output or preview):
        raise PedgymError(f"name the scenario to write, such as --output {plans[0].stem}.json.")
    check_outputs(output, preview)
    can_ask = _is_interactive() and not as_json
    if output:
        _check_output(plans, output, force, can_ask)
    jobs = floors_of(
        plans,
        scale=scale,
        exits=[_numbers(text, "--exit", len(plans) > 1) for text in exits or []],
        starts=[_numbers(text, "--start", len(plans) > 1) for text in starts or []],
        stairways=[_numbers(text, "--stairway") for text in stairways or []],
        people=people,
        layers=dict(map(_layer_and_role, layers or [])),
        keep_outside=keep_outside,
        turn=turn,
        min_wall=min_wall,
        allow_sealed=allow_sealed,
        changes=dict(map(parse_change, changes or [])),
    )
    previews = []
    if preview:
        from pedgym.draw.plan_preview import preview_files, previewed

        previews = preview_files(preview, len(jobs))
        with previewed(jobs, preview):
            imported = _run(jobs, can_ask)
    else:
        imported = _run(jobs, can_ask)
    if output:
        save_scenario(imported.scenario, output)
    (_print_json if as_json else _print_report)(jobs, imported, output, previews)


def _run(jobs: "list[PlanImport]", can_ask: bool) -> "Imported":
    from pedgym.formats.plans import ScaleError
    from pedgym.formats.plans.importer import run_floors

    while True:
        try:
            return run_floors(jobs)
        except ScaleError as error:
            if not can_ask:
                raise
            notes.print(str(error))
            scale = typer.prompt("Scale in metres", type=float, err=True)
            for job in jobs:
                job.scale = scale


def _is_interactive() -> bool:
    return sys.stdin.isatty() and notes.is_terminal


def _check_output(plans: list[Path], output: Path, force: bool, can_ask: bool) -> None:
    if not output.exists():
        return
    if any(plan.exists() and output.samefile(plan) for plan in plans):
        raise PedgymError(f"{output} is the plan itself. Choose another name.")
    if not (force or (can_ask and typer.confirm(f"Replace {output}?", err=True))):
        raise PedgymError(f"{output} exists. Choose another name, or replace it with --force.")


def _numbers(text: str, option: str, may_name_floor: bool = False) -> list[float]:
    try:
        numbers = [float(part) for part in text.replace("−", "-").split(",")]
    except ValueError:
        numbers = []
    if len(numbers) not in ((2, 3, 4, 5) if may_name_floor else (2, 4)):
        raise PedgymError(f'{option} "{text}" is no place. Write X,Y or {_PLACE}, in metres.')
    return numbers


def _layer_and_role(text: str) -> tuple[str, str]:
    name, equals, role = text.partition("=")
    return name.strip(), role.strip().lower() if equals else "walls"


def _list_layers(plan: Path, as_json: bool) -> None:
    from pedgym.formats.plans import list_layers

    layers = list_layers(plan)
    if as_json:
        return print_json({"layers": [layer._asdict() for layer in layers]})
    listing = table("Layer", "Role", "Shapes", left=2)
    for layer in layers:
        listing.add_row(layer.name, layer.role, f"{layer.shapes:,}")
    out.print(listing)


def _summary(jobs: "list[PlanImport]", imported: "Imported") -> dict[str, Any]:
    from pedgym.scenario.plan import Plan

    scenario = imported.scenario
    plan, job = Plan(scenario), jobs[0]
    assert job.tile_map
    floor = plan.sheet.floors[0]
    building = {"floors": len(jobs), "stairways": "".join(scenario.stairways)}
    cells = int((~plan.walls & plan.sheet.on_floors([])).sum())
    return {
        "width": floor.width,
        "height": floor.height,
        "cell_size": scenario.cell_size,
        "origin": scenario.origin,
        "rotation": scenario.rotation,
        "floor_area": round(cells * scenario.cell_size**2, 6),
        "exits": plan.exit_letters,
        "guessed_exits": job.tile_map.guessed_exits,
        "plan_size": job.size,
        "people": sum(map(plan.count, scenario.groups)),
        **(building if len(jobs) > 1 else {}),
    }


def _print_json(
    jobs: "list[PlanImport]", imported: "Imported", output: Path | None, previews: list[Path]
) -> None:
    from pedgym.formats.plans import fold_reports

    reports = [
        {"kind": r.kind, "message": r.message, "size": round(r.size, 3), "cells": r.cells.tolist()}
        for r in imported.reports
    ]
    shown = [*map(str, previews)]
    files = {
        "output": output and str(output),
        "preview": shown[0] if len(shown) == 1 else shown or None,
    }
    summary = list(map(str, fold_reports(imported.reports)))
    print_json({**files, **_summary(jobs, imported), "summary": summary, "reports": reports})


def _print_report(
    jobs: "list[PlanImport]", imported: "Imported", output: Path | None, previews: list[Path]
) -> None:
    from pedgym.formats.plans import fold_reports
    from pedgym.formats.plans.drawing import Drawing
    from pedgym.formats.plans.importer import WRONG_UNIT

    def say(text: str, is_warning: bool = False) -> None:
        out.print(text, style="yellow" if is_warning else None, soft_wrap=True)

    for job in jobs:
        assert job.plan
        has_unit = job.scale is not None or job.plan.picture is None  # grids and ROS maps have none
        is_odd = has_unit and not _USUAL_METRES[0] <= max(job.size) <= _USUAL_METRES[1]
        say(
            f"{job.path}: " * (len(jobs) > 1) + job.size_in_words() + f" {WRONG_UNIT}" * is_odd,
            is_odd,
        )
    for report in fold_reports(imported.reports):
        say(report.message, report.kind not in _HARMLESS)
    if any(isinstance(j.plan, Drawing) and j.plan.edge is not None and not j.starts for j in jobs):
        say("In a picture, a garden or a terrace can pass for floor. --start keeps people off it.")
    found = _summary(jobs, imported)
    exits = ", ".join(found["exits"]) + " (guessed)" * bool(found["guessed_exits"])
    floors = stairways = ""
    if len(jobs) > 1:
        floors, stairways = (
            f"{len(jobs)} floors of ",
            f"stairways: {', '.join(found['stairways'])}, ",
        )
    say(
        f"{f'Wrote {output}' if output else 'The map'}: {floors}"
        f"{found['width']:,} × {found['height']:,} cells of {found['cell_size']:g} m, "
        f"{found['floor_area']:,.0f} m² of floor, "
        f"exits: {exits or 'none'}, {stairways}people: {found['people']:,}."
    )
    if previews:
        files, shows = ", ".join(map(str, previews)), "shows" if len(previews) == 1 else "show"
        say(f"Check it in {files}, which {shows} the map over the plan.")
    else:
        say("To see the map over the plan, add --preview FILE.png.")
    if not output:
        return say("To keep it, add --output FILE.json.")
    file = shlex.quote(str(output))
    advice = f"Run it with: pedgym run {file}"
    if not imported.scenario.groups:
        flags = "--people" if found["exits"] else "--exit and --people"
        advice = f"To run it, import it with {flags}, or draw them in: pedgym edit {file}"
    say(advice)
    if imported.scenario.rule.name != "calibrated":
        fitted = f"pedgym run {file} --set rule=calibrated"
        for key in sorted(imported.scenario.model_fields_set & {"friction", "time_gap"}):
            fitted += f" --set {key}=null"
        say(f"For times that are fitted to real crowds: {fitted}")
