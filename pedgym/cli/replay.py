"""`pedgym replay`."""

from contextlib import ExitStack
from pathlib import Path
from typing import Annotated

import typer


def replay(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="From `pedgym run --record FILE`.")],
    other: Annotated[
        Path | None, typer.Argument(metavar="[OTHER]", help="A second one, to play beside it.")
    ] = None,
) -> None:
    """Play a recorded run with a time slider, or two side by side."""
    from pedgym.formats.recording import Recording
    from pedgym.windows.replay import Replay

    with ExitStack() as stack:
        Replay([stack.enter_context(Recording(path)) for path in filter(None, (file, other))]).run()
