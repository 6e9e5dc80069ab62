"""`pedgym play`."""

from typing import Annotated

import typer

from pedgym.cli import options
from pedgym.cli.common import load, out


def play(
    source: Annotated[
        str | None,
        typer.Argument(
            metavar="SCENARIO",
            help="A bundled name or a file. Default: room, or concourse with `--guide`.",
        ),
    ] = None,
    seed: Annotated[int, options.seed("The first round's seed.")] = 0,
    changes: options.Set = None,
    guide: Annotated[
        bool, typer.Option("--guide", help="Set the signs for the whole crowd, against `quickest`.")
    ] = False,
) -> None:
    """Steer one pedestrian with the arrow keys, and see whether you beat the rule."""
    from pedgym.draw.display import require_display
    from pedgym.windows.guide_game import GuideGame
    from pedgym.windows.walker_game import WalkerGame

    scenario = load(("concourse" if guide else "room") if source is None else source, changes)
    require_display()
    game = GuideGame if guide else WalkerGame
    game(scenario, seed, report=lambda line: out.print(line, soft_wrap=True)).run()
