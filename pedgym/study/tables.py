"""A table of results, as text or as HTML, and the figures in its cells."""

from html import escape
from typing import Any

from pedgym.errors import printable

_CELL = "padding:0.2em 0.7em;text-align:{}"


class ResultTable:
    """Cells of text. The first `left` columns hold words, and the others numbers."""

    def __init__(self, *headings: str, left: int = 1) -> None:
        self.headings, self.left = headings, left
        self.rows: list[tuple[tuple[str, ...], bool]] = []

    def add_row(self, *cells: str, is_aside: bool = False) -> None:
        self.rows.append((cells + ("",) * (len(self.headings) - len(cells)), is_aside))

    def __str__(self) -> str:
        lines = [[text.replace("\n", " ") for text in self.headings], *(r for r, _ in self.rows)]
        widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
        forms = [f"{{:{'<' if k < self.left else '>'}{width}}}" for k, width in enumerate(widths)]
        return "\n".join("  ".join(forms).format(*line).rstrip() for line in lines)

    def html(self) -> str:
        def row(cells: tuple[str, ...], tag: str, is_aside: bool = False) -> str:
            sides = ("left" if k < self.left else "right" for k in range(len(cells)))
            inner = "".join(
                f'<{tag} style="{_CELL.format(side)}">{html_text(cell)}</{tag}>'
                for cell, side in zip(cells, sides, strict=True)
            )
            return (
                f'<tr style="font-style:italic">{inner}</tr>' if is_aside else f"<tr>{inner}</tr>"
            )

        body = "".join(row(cells, "td", is_aside) for cells, is_aside in self.rows)
        head = row(self.headings, "th")
        return f'<table style="margin:0.8em 0"><thead>{head}</thead><tbody>{body}</tbody></table>'


def html_text(text: str) -> str:
    return escape(printable(text)).replace("\n", "<br>")


def value_text(described: dict[str, Any], key: str = "mean", digits: int = 1) -> str:
    if described[key] is None:
        return f"> {described['at_least'][key]:,.{digits}f}"
    return f"{described[key]:,.{digits}f}"


def share_text(share: float) -> str:
    """Never rounded to all or to none."""
    return f"{min(max(100 * share, 1), 99) if 0 < share < 1 else 100 * share:.0f} %"
