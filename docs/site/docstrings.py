"""Reads the docstrings' Google style, and links each public name in the manual to its entry."""

from typing import Any

from docutils import nodes
from sphinx.application import Sphinx
from sphinx.ext.napoleon import Config, GoogleDocstring
from sphinx.util.nodes import make_refnode

PAGE = "reference/api"


def convert(app: Sphinx, what: str, name: str, thing: Any, options: Any, lines: list[str]) -> None:
    """As an extension, napoleon would take a property's words before a colon for its type."""
    lines[:] = GoogleDocstring(lines, Config(), what="function").lines()


def link_names(app: Sphinx, doctree: nodes.document, page: str) -> None:
    """A whole path counts everywhere. On the API's page, so does its last part alone."""
    entries = {
        path: entry
        for path, entry in app.env.domains.python_domain.objects.items()
        if entry.objtype in ("class", "exception", "function") and not entry.aliased
    }
    if page == PAGE:
        entries |= {path.rpartition(".")[2]: entry for path, entry in entries.items()}
    for code in list(doctree.findall(nodes.literal)):
        entry = entries.get(code.astext().partition("(")[0])
        if entry and not isinstance(code.parent, nodes.reference | nodes.title):
            code.replace_self(make_refnode(app.builder, page, PAGE, entry.node_id, code.deepcopy()))


def setup(app: Sphinx) -> None:
    app.connect("autodoc-process-docstring", convert)
    app.connect("doctree-resolved", link_names)
