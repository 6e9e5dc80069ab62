"""`pedgym import`."""

import shlex
import sys
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from pedgym.cli.common import JsonOption, SetOption, notes, out, print_json, table
from pedgym.errors import PedgymError
from pedgym.files import check_writable

if TYPE_CHECKING:
    from pedgym.formats.plans import Imported

_PLACE = "X1,Y1,X2,Y2"
_MOST_NARROWED_SHOWN = 10


def import_plan(
    plan: Annotated[
        Path,
        typer.Argument(
            metavar="PLAN", help="WKT, DXF, a picture, a ROS or MovingAI map, or a text grid."
        ),
    ],
    output: Annotated[
        Path | None, typer.Option("--output", "-o", metavar="FILE", help="The scenario to write.")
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
    changes: SetOption = None,
    force: Annotated[bool, typer.Option("--force", help="Replace an existing file.")] = False,
    as_json: JsonOption = False,
) -> None:
    """Turn a floor plan into a scenario, and report where the grid differs from it."""
    from pedgym.formats import plans
    from pedgym.scenario import save_scenario
    from pedgym.scenario.changes import parse_change

    if show_layers:
        return _list_layers(plan, as_json)
    if output is None:
        raise PedgymError(f"name the scenario to write, such as --output {plan.stem}.json.")
    can_ask = _is_interactive() and not as_json
    _check_output(plan, output, force, can_ask)
    convert = partial(
        plans.import_plan,
        plan,
        exits=[_numbers(text, "--exit") for text in exits or []],
        starts=[_numbers(text, "--start") for text in starts or []],
        people=people,
        layers=dict(map(_layer_and_role, layers or [])),
        keep_outside=keep_outside,
        turn=turn,
        min_wall=min_wall,
        allow_sealed=allow_sealed,
        changes=dict(map(parse_change, changes or [])),
    )
    while True:
        try:
            imported = convert(scale=scale)
            break
        except plans.ScaleError as error:
            if not can_ask:
                raise
            notes.print(str(error))
            scale = typer.prompt("Scale in metres", type=float, err=True)
    save_scenario(imported.scenario, output)
    (_print_json if as_json else _print_report)(imported, output)


def _is_interactive() -> bool:
    return sys.stdin.isatty() and notes.is_terminal


def _check_output(plan: Path, output: Path, force: bool, can_ask: bool) -> None:
    check_writable(output)
    if not output.exists():
        return
    if plan.exists() and output.samefile(plan):
        raise PedgymError(f"{output} is the plan itself. Choose another name.")
    if not (force or (can_ask and typer.confirm(f"Replace {output}?", err=True))):
        raise PedgymError(f"{output} exists. Choose another name, or replace it with --force.")


def _numbers(text: str, option: str) -> list[float]:
    try:
        numbers = [float(part) for part in text.replace("−", "-").split(",")]
    except ValueError:
        numbers = []
    if len(numbers) not in (2, 4):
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


def _summary(imported: "Imported") -> dict[str, Any]:
    from pedgym.scenario.plan import Plan

    scenario = imported.scenario
    plan = Plan(scenario)
    return {
        "width": scenario.width,
        "height": scenario.height,
        "cell_size": scenario.cell_size,
        "origin": scenario.origin,
        "rotation": scenario.rotation,
        "floor_area": round(int((~plan.walls).sum()) * scenario.cell_size**2, 6),
        "exits": plan.exit_letters,
        "people": sum(map(plan.count, scenario.groups)),
    }


def _print_json(imported: "Imported", output: Path) -> None:
    reports = [
        {"kind": report.kind, "message": report.message, "cells": report.cells.tolist()}
        for report in imported.reports
    ]
    print_json({"output": str(output), **_summary(imported), "reports": reports})


def _print_report(imported: "Imported", output: Path) -> None:
    widths = [report for report in imported.reports if report.kind in ("narrowed", "widened")]
    for report in imported.reports:
        if report.kind not in ("narrowed", "widened"):
            style = None if report.kind in ("sealed", "gap", "turned", "exit") else "yellow"
            out.print(report.message, style=style, soft_wrap=True)
    for report in widths[:_MOST_NARROWED_SHOWN]:
        out.print(report.message, soft_wrap=True)
    if more := len(widths[_MOST_NARROWED_SHOWN:]):
        out.print(f"{more:,} more passages differ in width. --json lists them all.")
    found, file = _summary(imported), shlex.quote(str(output))
    out.print(
        f"Wrote {output}: {found['width']:,} × {found['height']:,} cells of "
        f"{found['cell_size']:g} m, {found['floor_area']:,.0f} m² of floor, "
        f"exits: {', '.join(found['exits']) or 'none'}, people: {found['people']:,}.",
        soft_wrap=True,
    )
    advice = f"Run it with: pedgym run {file}"
    if not imported.scenario.groups:
        options = "--people" if found["exits"] else "--exit and --people"
        advice = f"To run it, import it with {options}, or draw them in: pedgym edit {file}"
    out.print(advice, soft_wrap=True)
    if imported.scenario.rule.name != "calibrated":
        fitted = f"pedgym run {file} --set rule=calibrated"
        for key in sorted(imported.scenario.model_fields_set & {"friction", "time_gap"}):
            fitted += f" --set {key}=null"
        out.print(f"For times that are fitted to real crowds: {fitted}", soft_wrap=True)
