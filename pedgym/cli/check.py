"""`pedgym check`."""

from typing import Annotated

import typer

from pedgym.cli.common import notes, out
from pedgym.errors import ScenarioError


def check(
    files: Annotated[
        list[str], typer.Argument(metavar="FILE...", help="Scenario files or bundled names.")
    ],
) -> None:
    """Say what is wrong with a scenario file. Exits with 2 if it cannot run."""
    if not all([_check_one(file) for file in files]):  # noqa: C419 (every file gets its report)
        raise typer.Exit(2)


def _check_one(file: str) -> bool:
    from pedgym.scenario import find_problems, load_scenario
    from pedgym.scenario.plan import Plan

    try:
        scenario = load_scenario(file)
    except ScenarioError as error:
        notes.print(f"Error: {error}", style="red")
        return False
    problems = find_problems(scenario)
    for problem in problems:
        if problem.severity == "warning":
            out.print(f"Warning: {file}: {problem}", style="yellow", soft_wrap=True)
        else:
            notes.print(f"Error: {file}: {problem}", style="red")
    if any(problem.severity != "warning" for problem in problems):
        return False
    people = sum(map(Plan(scenario).count, scenario.groups))
    out.print(
        f"{file}: OK. {scenario.width} × {scenario.height} cells, {people:,} "
        f"{'person' if people == 1 else 'people'} at the start, rule {scenario.rule.name}.",
        soft_wrap=True,
    )
    return True
