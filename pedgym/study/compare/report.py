"""What `compare` returns."""

from typing import Any

from pedgym.errors import printable
from pedgym.study.compare.tables import blocks
from pedgym.study.tables import html_text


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
        parts = (f"<p>{html_text(b)}</p>" if isinstance(b, str) else b.html() for b in blocks(self))
        # The classes keep Jupyter from reading dollar signs in names as mathematics.
        return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(parts)}</div>'

    def _repr_pretty_(self, printer: Any, is_cycle: bool) -> None:
        """Or else every run would be stored in the notebook too, as text."""
        printer.text(self.table())
