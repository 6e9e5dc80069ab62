"""Keeps a number together with its unit, and an interval in one piece, where a table wraps."""

import re

from sphinx.application import Sphinx

_ROW = re.compile(r"^\|.*", re.M)
_ONE_PIECE = re.compile(r"\([−\d.]+ to [−\d.]+\)|\d ± |\d [%M×]")


def join(app: Sphinx, page: str, source: list[str]) -> None:
    def joined(row: re.Match[str]) -> str:
        return _ONE_PIECE.sub(lambda piece: piece[0].replace(" ", "\N{NO-BREAK SPACE}"), row[0])

    source[0] = _ROW.sub(joined, source[0])


def setup(app: Sphinx) -> None:
    app.connect("source-read", join)
