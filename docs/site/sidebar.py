"""Makes the site's sidebar from the front page, so that the pages are listed in one place."""

import re

from sphinx.application import Sphinx


def add_toctrees(app: Sphinx, page: str, source: list[str]) -> None:
    """Each section with a list of links to pages becomes a part of the sidebar."""
    if page != app.config.root_doc:
        return
    for section in source[0].split("\n## ")[1:]:
        if links := re.findall(r"^- \[(.+?)\]\((.+?)\.md\)", section, re.M):
            head = ["```{toctree}", ":hidden:", f":caption: {section.splitlines()[0]}"]
            entries = [f"{title} <{path}>" for title, path in links]
            source[0] += "\n".join(["", *head, "", *entries, "```", ""])


def setup(app: Sphinx) -> None:
    app.connect("source-read", add_toctrees)
