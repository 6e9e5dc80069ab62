"""The shape of the source. `make lint` holds the layers."""

from graphlib import TopologicalSorter
from pathlib import Path

import grimp

ROOT = Path(__file__).parents[1]


def test_no_imports_run_in_a_circle(monkeypatch):
    """Those inside functions and those for type checkers count too."""
    monkeypatch.syspath_prepend(ROOT)
    graph = grimp.build_graph("pedgym", "editor", cache_dir=None)
    modules = graph.modules - {"pedgym"}  # which only lists the public names
    assert {"pedgym.runs.many", "editor.app"} <= modules
    TopologicalSorter({m: graph.find_modules_directly_imported_by(m) for m in modules}).prepare()
