"""`pedgym improve`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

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
    wrote,
)
from pedgym.errors import PedgymError

if TYPE_CHECKING:
    from pedgym.scenario.boxes import Box
    from pedgym.study.improve import Improvement


def improve(
    source: options.Scenario,
    move: Annotated[
        str, typer.Option(metavar="LETTERS", help="The exits to move, such as `A` or `AB`.")
    ] = "",
    add: Annotated[
        float | None, typer.Option(metavar="METRES", help="Add one more exit of this width.")
    ] = None,
    output: Annotated[Path | None, options.file("Write the best layout.", "--output", "-o")] = None,
    policy: options.Policy = None,
    guide: options.Guide = None,
    runs: Annotated[int, options.runs(100_000, "Runs that measure the gain.")] = 200,
    seed: Annotated[
        int, options.seed("The gain is measured from this seed on. The search uses later ones.")
    ] = 0,
    changes: options.Set = None,
    as_json: options.Json = False,
) -> None:
    """Find the best place in the outer wall for some exits, or for one more."""
    from pedgym.scenario import save_scenario
    from pedgym.study import improve as study

    if not move and add is None:
        raise PedgymError("say what to place: --move LETTERS, --add METRES, or both.")
    scenario = load(source, changes)
    check_outputs(output)
    prepare_policies([policy], seed, [guide])
    with progress("Searching, %", 100) as advance:
        done = 0

        def hear(share: float) -> None:
            nonlocal done
            advance(int(100 * share) - done)
            done = int(100 * share)

        found = study.improve(
            scenario,
            move=move,
            add=add,
            policy=policy,
            guide=guide,
            runs=runs,
            seed=seed,
            on_progress=hear,
        )
    if output:
        save_scenario(found.scenario, output)
    print_json(found.to_dict()) if as_json else _report(found)
    if output:
        wrote(output)
    elif found.changes:
        notes.print("To keep this layout, add --output FILE.")


def _report(found: "Improvement") -> None:
    lines = [f"{found.scenario.name}: tried {found.places:,} places in the outer wall."]
    for letter, old, new in found.changes:
        metres = max(new.width, new.height) * found.scenario.cell_size
        verb = f"moves from {_cells(old)} to" if old else "is new, at"
        lines.append(f"Exit {letter} ({metres:g} m) {verb} {_cells(new)}.")
    if found.changes:
        interval = ", 95 % interval {:,.1f} to {:,.1f}".format(*found.ci95) if found.ci95 else ""
        lines.append(
            f"Before {found.before:,.1f} s, after {found.after:,.1f} s: a gain of "
            f"{found.gain:,.1f} s{interval}.{'' if found.is_clear else ' That may be chance.'}"
        )
    else:
        lines.append(f"None was better than the present layout, which takes {found.before:,.1f} s.")
    seeds = found.seeds
    lines.append(f"Means over the seeds {seeds[0]} to {seeds[-1]}, which the search did not use.")
    if any(found.cut_off):
        lines.append(
            "People were left inside in {:,} of the runs before and {:,} after. Those count as the "
            "step limit.".format(*found.cut_off)
        )
    out.print("\n".join(lines), soft_wrap=True)


def _cells(box: "Box") -> str:
    return f"cells {[box.x, box.y]}–{[box.x + box.width - 1, box.y + box.height - 1]}"
