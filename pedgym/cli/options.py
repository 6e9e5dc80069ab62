"""The options and arguments that several subcommands have."""

from collections.abc import Callable
from typing import Annotated, Any

import typer


def at_most(limit: int) -> Callable[[int | None], int | None]:
    """An option's callback. Unlike `max=`, it keeps a huge number out of the help."""

    def check(value: int | None) -> int | None:
        if value is not None and value > limit:
            raise typer.BadParameter(f"it must be at most {limit:,}.")
        return value

    return check


def seed(text: str) -> Any:
    return typer.Option(min=0, callback=at_most(2**63), metavar="S", help=text)


def runs(most: int, text: str) -> Any:
    return typer.Option(min=1, callback=at_most(most), metavar="N", help=text)


def warmup(measures: str) -> Any:
    return typer.Option(min=0, metavar="K", help=f"Leave K steps out of {measures}.")


def file(text: str, *names: str, panel: str | None = None) -> Any:
    return typer.Option(*names, metavar="FILE", help=text, rich_help_panel=panel)


Scenario = Annotated[
    str, typer.Argument(metavar="SCENARIO", help="A bundled name or the path of a file.")
]
Set = Annotated[
    list[str] | None,
    typer.Option(
        "--set",
        metavar="PATH=VALUE",
        help="Change a field, such as `friction=0.6`, `rule.k_s=10` or `groups.0.density=0.2`.",
    ),
]
Seed = Annotated[int, seed("Run i uses the seed S + i.")]
Steps = Annotated[
    int | None,
    typer.Option(min=1, callback=at_most(10**9), metavar="K", help="Stop a run after K steps."),
]
Policy = Annotated[
    str | None,
    typer.Option(
        metavar="SPEC", help="What everyone follows, such as `give-way` or `file.py:name`."
    ),
]
Guide = Annotated[
    str | None,
    typer.Option(
        metavar="SPEC", help="Who sets the signs: `quickest`, `planned`, `learned` or a file."
    ),
]
Interval = Annotated[
    float | None,
    typer.Option(
        metavar="SECONDS", help="Between the guide's decisions. Default: what it states, or 2."
    ),
]
NoBounds = Annotated[
    bool, typer.Option("--no-bounds", help="Do not work out the lower bound, to save its time.")
]
Json = Annotated[bool, typer.Option("--json", help="Print one JSON object and nothing else.")]
Scheduler = Annotated[
    str | None,
    typer.Option(
        "--scheduler",
        metavar="ADDRESS",
        help="Make the runs on a Dask cluster, such as `tcp://127.0.0.1:8786`.",
    ),
]
Learners = Annotated[
    str,
    typer.Option(
        metavar="WHO",
        help="Who follows the policy: `all`, a share such as `0.25`, a number such as `1`, "
        "or `group:0`. The rest follow the rule.",
    ),
]
