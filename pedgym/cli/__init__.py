"""The `pedgym` command. Each subcommand has a file, and imports what is slow only when run."""

import os
import sys
import traceback
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated, Any

import typer
from typer.core import TyperGroup

import pedgym
from pedgym.cli import (
    benchmark,
    check,
    compare,
    edit,
    importing,
    improve,
    listing,
    play,
    replay,
    report,
    reproduce,
    run,
    sweep,
    train,
)
from pedgym.cli.common import announce_compiling, notes, out
from pedgym.errors import PedgymError, is_users, printable


class _Commands(TyperGroup):
    def invoke(self, ctx: Any) -> Any:
        try:
            return super().invoke(ctx)
        except Exception as error:
            # typer prints a usage error itself, with the arguments in it, such as files' names.
            if isinstance(message := vars(error).get("message"), str):
                vars(error)["message"] = printable(message)
            raise


app = typer.Typer(
    cls=_Commands,
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode="markdown",
    context_settings={"help_option_names": ["-h", "--help"]},
)
app.command("run")(run.run)
app.command("compare")(compare.compare)
app.command("benchmark")(benchmark.benchmark)
app.command("report")(report.report)
app.command("train")(train.train)
app.command("replay")(replay.replay)
app.command("play")(play.play)
app.command("list")(listing.list_bundled)
app.command("check")(check.check)
app.command("edit")(edit.edit)
app.command("import")(importing.import_plan)
app.command("improve")(improve.improve)
app.command("sweep")(sweep.sweep)
app.command("reproduce")(reproduce.reproduce)


def _print_version(asked: bool) -> None:
    if asked:
        out.print(f"pedgym {pedgym.__version__}")
        raise typer.Exit


@app.callback()
def _before_any_command(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Show the version.")
    ] = False,
) -> None:
    """Pedestrian cellular automata: run, draw, train and compare. Try `pedgym run room --watch`."""
    announce_compiling()


def main() -> None:
    """Run the command `pedgym` with the arguments in `sys.argv`. Bad input exits with 2."""
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):  # a narrow code page must not turn a name into a crash
            stream.reconfigure(errors="replace")
    try:
        with _plain_warnings(), _users_tracebacks():
            app(prog_name="pedgym")
    except PedgymError as error:
        _fail(str(error))
    except OSError as error:
        _fail(f"{error.filename}: {error.strerror}." if error.filename else f"{error}.")
    except MemoryError:
        _fail("there is not enough memory for this. Use a smaller map or fewer people.")
    except SystemExit as stop:
        if stop.code == 130:  # Ctrl-C. Python would wait for the runs still going in other threads.
            sys.stdout.flush()
            os._exit(130)
        raise


@contextmanager
def _plain_warnings() -> Iterator[None]:
    """Each is shown once, as a line without Python's file and source."""
    shown: dict[str, object] = {}

    def show(message: Warning | str, *_: Any, **__: Any) -> None:
        mine = object()
        if shown.setdefault(str(message), mine) is mine:  # one step, since threads warn too
            notes.print(f"Warning: {message}", style="yellow")

    with warnings.catch_warnings():
        warnings.showwarning = show
        yield


@contextmanager
def _users_tracebacks() -> Iterator[None]:
    """An exception in a user's own code is shown from their first frame on, and exits with 1."""
    try:
        yield
    except Exception as error:
        if not is_users(error):
            raise
        shown = traceback.TracebackException.from_exception(error)
        calling = Path(pedgym.__file__).parent / "policies"
        inside = [Path(frame.filename).parent == calling for frame in shown.stack] + [False]
        first = inside.index(False, inside.index(True)) if any(inside) else 0
        shown.stack[:] = [f for f in shown.stack[first:] if "<frozen " not in f.filename]
        notes.print("".join(shown.format()), end="")
        sys.exit(1)


def _fail(message: str) -> None:
    notes.print(f"Error: {message}", style="red")
    sys.exit(2)
