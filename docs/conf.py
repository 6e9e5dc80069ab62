"""The settings of the manual's site. `make docs` builds it."""

import sys
from pathlib import Path

import pedgym

sys.path.insert(0, str(Path(__file__).parent / "site"))

project, release = "pedgym", pedgym.__version__
extensions = [
    "myst_parser",
    "sphinx.ext.autodoc",
    "sphinx_copybutton",
    # Ours, in site/.
    "command_help",
    "docstrings",
    "intervals",
    "linked_files",
    "sidebar",
]

myst_heading_anchors = 4  # so that a link to a heading is written as in any Markdown
myst_enable_extensions = ["deflist"]
smartquotes_action = "D"  # only dashes, since quotes in the text mark Python's strings

default_role = "literal"  # in a docstring, as in Markdown
autodoc_typehints = "none"  # the docstrings give the types in words
autodoc_member_order = "groupwise"
maximum_signature_line_length = 200
toc_object_entries = False  # each name has a heading

html_theme = "furo"
html_title = f"pedgym {release}"
html_static_path = ["site/static"]
html_favicon = "site/static/icon.svg"
html_css_files = ["manual.css"]
html_show_copyright = False
html_copy_source = False
html_theme_options = {
    "light_css_variables": {"color-brand-primary": "#0063A0", "color-brand-content": "#0063A0"},
    "dark_css_variables": {"color-brand-primary": "#56B4E9", "color-brand-content": "#56B4E9"},
}
