"""What the subcommands share: consoles, the progress bar, and the first steps of their work."""

import json
import random
import sys
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Executor
from contextlib import AbstractContextManager, contextmanager, nullcontext
from pathlib import Path
from typing import TYPE_CHECKING, Any

from rich import box
from rich.console import Console
from rich.progress import MofNCompleteColumn, Progress
from rich.segment import Segment
from rich.table import Table
from rich.text import Text

from pedgym.errors import PedgymError, printable
from pedgym.files import check_writable

if TYPE_CHECKING:
    from pedgym.scenario import Scenario
    from pedgym.study.tables import ResultTable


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


def executor_for(scheduler: str | None) -> AbstractContextManager[Executor | None]:
    """The cluster's executor, or None for this machine's cores."""
    if scheduler is None:
        return nullcontext()
    from pedgym.runs.cluster import connect

    return connect(
        scheduler, on_idle=lambda: notes.print(f"{scheduler} has no worker yet. Waiting for one.")
    )


def check_outputs(*paths: Path | None, sources: Iterable[str] = ()) -> None:
    """Refuse at once a file that cannot be written, or whose place is taken."""
    taken = {Path(source).resolve(): "the scenario" for source in sources if Path(source).is_file()}
    for path in filter(None, paths):
        check_writable(path)
        if what := taken.get(path.resolve()):
            raise PedgymError(f"{path} is {what}. Give each output a file of its own.")
        taken[path.resolve()] = "named for two outputs"


def wrote(*paths: Path | None) -> None:
    for path in filter(None, paths):
        notes.print(f"Wrote {path.resolve()}")


def print_json(data: Any) -> None:
    print(json.dumps(data, allow_nan=False))  # noqa: T201  (JSON spells out control characters)


def table(*headings: str, left: int = 1) -> Table:
    """A table whose first `left` columns hold words, and the others numbers."""
    made = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for index, heading in enumerate(headings):
        made.add_column(heading, justify="left" if index < left else "right", overflow="fold")
    return made


def print_table(block: "ResultTable") -> None:
    made = table(*block.headings, left=block.left)
    for cells, is_aside in block.rows:
        made.add_row(*cells, style="italic" if is_aside else None)
    out.print(made)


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
