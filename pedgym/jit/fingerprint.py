"""A digest of all that numba reads when it compiles a kernel for some types of arguments.

It follows the names in the kernel's code to other functions and to constants, wherever they are
defined. Of a hook it takes only the version that those arguments pick. So the digest changes with
whatever can change the machine code, and not with paths, file times, comments or other rules.
It is made from the objects in memory, since a file may have been edited after it was imported.
"""

import hashlib
import sys
from collections.abc import Callable, Iterable
from enum import Enum
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numba
import numpy as np

# Every part and hook, with its versions by the class of the first argument. A part has none.
VERSIONS: dict[Callable[..., Any], dict[type, Callable[..., Any]]] = {}

# Their versions stand for their code.
_LIBRARIES = {"numba", "llvmlite", "numpy", *sys.stdlib_module_names}
_SPELLED_OUT = int | float | complex | str | bytes | slice | range | np.generic | np.dtype | None


def fingerprint(function: Callable[..., Any], argument_types: Iterable[Any]) -> str:
    walk = _Walk()
    for argument in argument_types:
        walk.add_type(argument)
    walk.add(function)
    walk.add_picked_versions()
    return hashlib.sha256(repr(walk.facts).encode()).hexdigest()


def _is_library(module: str | None) -> bool:
    return module is not None and (
        module.partition(".")[0] in _LIBRARIES or module.startswith(__package__)
    )


class _Walk:
    def __init__(self) -> None:
        self.facts: list[Any] = []
        self._met: dict[Any, int] = {}  # functions and classes, numbered as they came

    def add_type(self, kind: Any) -> None:
        if isinstance(kind, numba.types.TypeRef):
            self.facts.append("type")
            self.add_type(kind.instance_type)
        elif isinstance(kind, numba.types.BaseTuple):  # its name lacks the names of its fields
            self.add(getattr(kind, "instance_class", tuple))
            self.facts.append(len(kind))
            for member in kind:
                self.add_type(member)
        else:
            self.facts.append(str(kind))

    def add_picked_versions(self) -> None:
        while picked := [
            (hook, kind, version)
            for hook in self._met
            for kind in self._met
            if (version := VERSIONS.get(hook, {}).get(kind)) and (hook, kind) not in self._met
        ]:
            for hook, kind, version in picked:
                self._met[hook, kind] = len(self._met)
                self.add((hook, kind, version))

    def add(self, value: Any, names: tuple[str, ...] = ()) -> None:
        """`names` are those in the code that uses `value`, and so may be its attributes."""
        note = self.facts.append
        note(type(value).__name__)
        if isinstance(value, _SPELLED_OUT | Enum | numba.types.Type):
            note(repr(value.item() if isinstance(value, np.number) else value))
        elif isinstance(value, np.ndarray):
            note((value.dtype, value.shape, value.strides, value.tobytes()))
        elif isinstance(value, tuple):
            self.add(type(value))
            note(len(value))
            for member in value:
                self.add(member)
        elif isinstance(value, frozenset):
            note(sorted(map(repr, value)))
        elif isinstance(value, ModuleType):
            note(value.__name__)
            if not _is_library(value.__name__):
                self._add_named(vars(value), names)
        elif isinstance(value, FunctionType | type):
            self._add_definition(value)
        elif hasattr(value, "py_func"):  # another function that numba compiles
            note(value.targetoptions.get("inline"))
            self.add(value.py_func)
        else:  # built in, or nothing that numba could compile
            note(getattr(value, "__name__", None))

    def _add_definition(self, value: Any) -> None:
        if value in self._met:
            self.facts.append(self._met[value])
            return
        self._met[value] = len(self._met)
        self.facts.append((value.__module__, value.__qualname__, value in VERSIONS))
        if _is_library(value.__module__):
            return
        if isinstance(value, FunctionType):
            self._add_code(value.__code__, value)
            self.add((value.__defaults__, tuple((value.__kwdefaults__ or {}).items())))
            for cell in value.__closure__ or ():
                self.add(cell.cell_contents, value.__code__.co_names)
        elif issubclass(value, Enum):
            self.add(tuple(value))
        elif hasattr(value, "_fields"):
            self.add((value._fields, tuple(value._field_defaults.items())))

    def _add_code(self, code: CodeType, function: FunctionType) -> None:
        self.facts += code.co_code, code.co_exceptiontable, code.co_names, code.co_varnames
        self.facts += code.co_argcount, code.co_kwonlyargcount, code.co_flags
        for constant in code.co_consts:
            if isinstance(constant, CodeType):
                self._add_code(constant, function)
            else:
                self.add(constant)
        self._add_named(function.__globals__, code.co_names)

    def _add_named(self, space: dict[str, Any], names: tuple[str, ...]) -> None:
        for name in names:
            if name in space:
                self.facts.append(name)
                # Leaving the name out ends the walk among modules that import each other.
                self.add(space[name], tuple(other for other in names if other != name))
