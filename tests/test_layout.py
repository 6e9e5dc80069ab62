"""The shape of the source. `make lint` holds the layers."""

import ast
from collections import defaultdict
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


def test_no_two_classes_share_a_name():
    homes = defaultdict(list)
    for path in [*ROOT.glob("pedgym/**/*.py"), *ROOT.glob("editor/**/*.py")]:
        for node in ast.walk(ast.parse(path.read_bytes())):
            if isinstance(node, ast.ClassDef):
                homes[node.name].append(str(path.relative_to(ROOT)))
    assert "Simulation" in homes
    assert {name: paths for name, paths in homes.items() if len(paths) > 1} == {}
