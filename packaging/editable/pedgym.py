"""Stands in for the package in an editable install, and replaces itself with the checkout's.

Putting the checkout itself on the path would make `editor`, `scenarios` and `tests` top-level
names. An import hook would lose against a clone named `pedgym` in the current folder.
"""

import sys
from importlib import import_module
from importlib.util import module_from_spec, spec_from_file_location
from pathlib import Path

_spec = spec_from_file_location("pedgym", Path(__file__).parents[2] / "pedgym" / "__init__.py")
sys.modules["pedgym"] = module_from_spec(_spec)
_spec.loader.exec_module(sys.modules["pedgym"])

if __name__ == "__main__":  # `python -m pedgym` finds this file, and not the package
    import_module("pedgym.__main__")
