"""Gives each source file or folder that the manual links to a page on the site.

So the same relative link works in the repository and on the site.
"""

from collections.abc import Iterator
from html import escape
from pathlib import Path

from docutils import nodes
from sphinx import addnodes
from sphinx.application import Sphinx

ROOT = Path(__file__).resolve().parents[2]
_LANGUAGES = {".py": "python", ".cff": "yaml"}


def _page_of(path: Path) -> str:
    return f"source/{path.relative_to(ROOT).as_posix()}"


def _linked(app: Sphinx) -> set[Path]:
    """Kept in Sphinx's environment, which outlasts a build."""
    return vars(app.env).setdefault("linked_files", set())


def redirect(app: Sphinx, doctree: nodes.document) -> None:
    """MyST has made a download of a link to a file, and a broken link of one to a folder."""
    page, kinds = app.env.docname, (addnodes.download_reference, addnodes.pending_xref)
    for link in list(doctree.findall(lambda node: isinstance(node, kinds))):
        path = (app.srcdir / Path(page).parent / link["reftarget"]).resolve()
        is_shown = path.is_dir() or (path.is_file() and path.suffix in _LANGUAGES)
        if link["reftype"] == "myst" and link.get("refdomain") != "doc" and is_shown:
            _linked(app).add(path)
            address = "../" * page.count("/") + f"{_page_of(path)}.html"
            link.replace_self(
                nodes.reference("", "", *link.children, refuri=address, internal=True)
            )


def pages(app: Sphinx) -> Iterator[tuple[str, dict[str, str], str]]:
    """A folder's page shows the Python files in it."""
    for path in sorted(_linked(app)):
        title = escape(path.relative_to(ROOT).as_posix())
        body = f"<h1>{title}</h1>"
        for file in sorted(path.glob("*.py")) if path.is_dir() else [path]:
            if text := file.read_text("utf-8"):
                body += f"<h2>{escape(file.name)}</h2>" * path.is_dir()
                body += app.builder.highlighter.highlight_block(text, _LANGUAGES[file.suffix])
        yield _page_of(path), {"title": title, "body": body}, "page.html"


def setup(app: Sphinx) -> None:
    app.connect("doctree-read", redirect, priority=400)  # before Sphinx collects the downloads
    app.connect("html-collect-pages", pages)
