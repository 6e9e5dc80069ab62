"""Adds the help of every command to the page of commands. Typer writes it as Markdown."""

import re
import subprocess
import sys

from sphinx.application import Sphinx

PAGE = "reference/commands"
_TYPER = [sys.executable, "-X", "utf8", "-m", "typer", "pedgym.cli", "utils", "docs"]
_TIDYING = {
    r"^## `(.*)`": r"## \1",
    r"^\*\*\w+\*\*:\n": "",  # the labels "Usage", "Arguments" and "Options"
    r"^```console\n\$ ": "```text\n",
    r"\{(\S+)\}(\.\.\.)?": r"\1",
    r"^\* `--help`.*\n": "",
    r" <\S+>`": "`",  # an argument's Python type
    r"\bx>=": "at least ",
    r"^\* (`.+?`): ": r"\n\1\n: ",  # a list of definitions in place of bullets
}


def add_help(app: Sphinx, page: str, source: list[str]) -> None:
    if page != PAGE:
        return
    text = subprocess.check_output([*_TYPER, "--name", "pedgym"], encoding="utf-8")
    text = text[text.index("\n## ") :]
    for pattern, replacement in _TIDYING.items():
        text = re.sub(pattern, replacement, text, flags=re.M)
    source[0] += text


def setup(app: Sphinx) -> None:
    app.connect("source-read", add_help)
