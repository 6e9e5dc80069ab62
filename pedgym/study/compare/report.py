"""What `compare` returns."""

from html import escape
from typing import Any

from pedgym.errors import printable
from pedgym.study.compare.tables import ResultTable, blocks

_CELL = "padding:0.2em 0.7em;text-align:{}"


class Comparison(dict[str, Any]):
    """What `compare` returns: the dict that `pedgym compare --json` prints.

    `found["scenarios"][0]["policies"]` has an entry for each policy, with its `name` and its
    `runs`. In an evacuation the entry has `steps` and `seconds`, and in a corridor `speed`, each
    with a `mean` and its 95 % interval `ci95`. Beside `policies` stand the lower `bound` and the
    paired `differences`. A notebook shows the dict as tables.
    """

    def table(self) -> str:
        """Its tables as plain text, to print."""
        return printable("\n\n".join(map(str, blocks(self))))

    def _repr_html_(self) -> str:
        parts = (
            html_table(b) if isinstance(b, ResultTable) else f"<p>{_text(b)}</p>"
            for b in blocks(self)
        )
        # The classes keep Jupyter from reading dollar signs in names as mathematics.
        return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(parts)}</div>'

    def _repr_pretty_(self, printer: Any, is_cycle: bool) -> None:
        """Or else every run would be stored in the notebook too, as text."""
        printer.text(self.table())


def _text(text: str) -> str:
    return escape(printable(text)).replace("\n", "<br>")


def html_table(table: ResultTable) -> str:
    def row(cells: tuple[str, ...], tag: str, is_aside: bool = False) -> str:
        sides = ("left" if k < table.left else "right" for k in range(len(cells)))
        inner = "".join(
            f'<{tag} style="{_CELL.format(side)}">{_text(cell)}</{tag}>'
            for cell, side in zip(cells, sides, strict=True)
        )
        return f'<tr style="font-style:italic">{inner}</tr>' if is_aside else f"<tr>{inner}</tr>"

    body = "".join(row(cells, "td", is_aside) for cells, is_aside in table.rows)
    head = row(table.headings, "th")
    return f'<table style="margin:0.8em 0"><thead>{head}</thead><tbody>{body}</tbody></table>'
