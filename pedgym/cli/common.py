"""What the subcommands share: options, consoles, and the progress bar."""

import json
import random
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Annotated, Any

import typer
from rich import box
from rich.console import Console
from rich.progress import MofNCompleteColumn, Progress
from rich.segment import Segment
from rich.table import Table
from rich.text import Text

from pedgym.errors import printable

if TYPE_CHECKING:
    from pedgym.scenario import Scenario


class _PlainConsole(Console):
    """Names and paths are users' text, so nothing is read as markup or reaches the terminal raw."""

    def __init__(self, **options: Any) -> None:
        super().__init__(markup=False, highlight=False, emoji=False, **options)

    def render_str(self, text: str, **options: Any) -> Text:
        return super().render_str(printable(text), **options)  # before columns are measured

    def render(self, *what: Any, **options: Any) -> Iterator[Segment]:
        for segment in super().render(*what, **options):
            yield segment if segment.control else segment._replace(text=printable(segment.text))


out = _PlainConsole()
notes = _PlainConsole(stderr=True, soft_wrap=True)


def at_most(limit: int) -> Callable[[int | None], int | None]:
    """An option's callback. Unlike `max=`, it keeps a huge number out of the help."""

    def check(value: int | None) -> int | None:
        if value is not None and value > limit:
            raise typer.BadParameter(f"it must be at most {limit:,}.")
        return value

    return check


def seed_option(text: str) -> Any:
    return typer.Option(min=0, callback=at_most(2**63), metavar="S", help=text)


ScenarioArgument = Annotated[
    str, typer.Argument(metavar="SCENARIO", help="A bundled name or the path of a file.")
]
SetOption = Annotated[
    list[str] | None,
    typer.Option(
        "--set",
        metavar="PATH=VALUE",
        help="Change a field, such as `friction=0.6`, `rule.k_s=10` or `groups.0.density=0.2`.",
    ),
]
SeedOption = Annotated[int, seed_option("Run i uses the seed S + i.")]
StepsOption = Annotated[
    int | None,
    typer.Option(min=1, callback=at_most(10**9), metavar="K", help="Stop a run after K steps."),
]
PolicyOption = Annotated[
    str | None,
    typer.Option(
        metavar="SPEC", help="What everyone follows, such as `give-way` or `file.py:name`."
    ),
]
GuideOption = Annotated[
    str | None,
    typer.Option(
        metavar="SPEC", help="Who sets the signs: `quickest`, `planned`, `learned` or a file."
    ),
]
IntervalOption = Annotated[
    float | None,
    typer.Option(
        metavar="SECONDS", help="Between the guide's decisions. Default: what it states, or 2."
    ),
]
NoBoundsOption = Annotated[
    bool, typer.Option("--no-bounds", help="Do not work out the lower bound, to save its time.")
]
JsonOption = Annotated[bool, typer.Option("--json", help="Print one JSON object and nothing else.")]


def load(source: str, changes: list[str] | None = None, steps: int | None = None) -> "Scenario":
    """The scenario that an argument and the options `--set` and `--steps` describe."""
    from pedgym.scenario import load_scenario
    from pedgym.scenario.changes import parse_change
    from pedgym.scenario.checks.basics import unfitted_cells

    limit = {"max_steps": steps} if steps else {}
    scenario = load_scenario(source, dict(map(parse_change, changes or [])) | limit)
    for problem in unfitted_cells(scenario):
        notes.print(f"Warning: {problem.message}", style="yellow")
    return scenario


def prepare_policies(
    specs: Iterable[str | None], seed: int, guides: Iterable[str | None] = ()
) -> None:
    """Load any code of the user's, and seed the global generators, from which it may draw."""
    import numpy as np

    from pedgym.policies.specs import GUIDES, user_code

    if any([*map(user_code, specs), *(user_code(guide, GUIDES) for guide in guides)]):
        random.seed(seed)
        np.random.seed(seed % 2**32)
        if torch := sys.modules.get("torch"):
            torch.manual_seed(seed)


def print_json(data: Any) -> None:
    print(json.dumps(data, allow_nan=False))  # noqa: T201  (JSON spells out control characters)


def table(*headings: str, left: int = 1) -> Table:
    """A table whose first `left` columns hold words, and the others numbers."""
    made = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for index, heading in enumerate(headings):
        made.add_column(heading, justify="left" if index < left else "right", overflow="fold")
    return made


@contextmanager
def progress(label: str, total: int) -> Iterator[Callable[[int], None]]:
    """Yield a function that advances a bar on standard error. A log gets a line for each tenth."""
    columns = *Progress.get_default_columns()[1:], MofNCompleteColumn()
    with Progress(
        label, *columns, console=notes, transient=True, disable=not notes.is_terminal
    ) as bar:
        task = bar.add_task("", total=total)

        def advance(count: int) -> None:
            before = int(bar.tasks[0].completed)
            bar.advance(task, count)
            is_slow = (bar.tasks[0].elapsed or 0) > 2
            if bar.disable and is_slow and 10 * (before + count) // total > 10 * before // total:
                notes.print(f"{label}: {before + count:,} of {total:,}")

        yield advance


def announce_compiling() -> None:
    """Say once why the first run takes longer."""
    from pedgym.jit.events import on_first_compile

    text = "Compiling for this rule, which takes some seconds once."
    on_first_compile(lambda: notes.print(text, style="dim"))
