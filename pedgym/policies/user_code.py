"""A user's function or object: finding it, naming it, and calling it on one thread at a time."""

import hashlib
import os
import re
import sys
import threading
import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from functools import reduce
from importlib import import_module
from importlib.machinery import SourceFileLoader
from pathlib import Path
from types import ModuleType
from typing import Any
from weakref import WeakKeyDictionary, WeakValueDictionary

import numpy as np

from pedgym.arguments import whole_number
from pedgym.engine.state import MAX_RADIUS
from pedgym.errors import PolicyError, mark_as_users, suggest
from pedgym.threads import Guard

SB3_LINES = (
    "  from stable_baselines3 import PPO\n"
    "  model = pedgym.from_sb3(PPO.load({path!r}))\n"
    '  pedgym.compare("room", ["rule", model])'
)

_IN_FILE, _IN_MODULE = r"(?s).+\.py:[\w.]+", r"\w[\w.]*:[\w.]+"

_finding = threading.RLock()
_guards: WeakValueDictionary[int, Guard] = WeakValueDictionary()  # by the object's `id`
_instances: WeakKeyDictionary[type, Any] = WeakKeyDictionary()  # of classes that specs name


class UserCode:
    """A function of one observation (of all, if it is `batched`), or an object with `decide`."""

    def __init__(self, code: Any, name: str | None = None) -> None:
        self.code, self.name = code, name or _name_of(code)
        if isinstance(code, type):
            raise PolicyError(f"the policy {self.name} is a class. Give an object: {self.name}().")
        if getattr(code, "__name__", "") == "decide" and hasattr(code, "__self__"):
            self.code = code = code.__self__
            self.name = name or _name_of(code)
        self.decides = callable(getattr(code, "decide", None))
        self.is_central = False  # it has looked at a whole world
        if not (self.decides or callable(code)):
            raise _unusable(code, self.name)
        self.radius = getattr(code, "radius", None)
        if self.radius is not None:
            self.radius = whole_number(self.radius, f'the radius of the policy "{self.name}"', 1)
            if self.radius > MAX_RADIUS:
                raise self.error(f"asks for the radius {self.radius}. The most is {MAX_RADIUS}")
        smoke = getattr(code, "smoke", None)  # under that name it may keep something of its own
        self.smoke = bool(smoke) if isinstance(smoke, bool | np.bool_) else None
        with _finding:
            self.guard = _guards.setdefault(id(getattr(code, "__self__", code)), Guard())

    def __reduce__(self) -> tuple[Any, ...]:
        return UserCode, (self.code, self.name)

    def __str__(self) -> str:
        return self.name

    def observation_among(self, *forms: str) -> str | None:
        """The form of observation that it asks for, if any."""
        wanted = getattr(self.code, "observation", None)
        if wanted not in (None, *forms):
            known = " or ".join(f'"{form}"' for form in forms)
            raise self.error(f"asks for the observation {wanted!r}. Use {known}")
        return wanted

    def error(self, what: str) -> PolicyError:
        return PolicyError(f'the policy "{self.name}" {what}.')

    @contextmanager
    def running(self) -> Iterator[None]:
        """Around each call: no other thread is inside, and an exception is the user's own."""
        with self.guard, _as_users(self.name):
            yield


def names_code(spec: str) -> bool:
    """Whether a spec has the form `module:name` or `path/to/file.py:name`."""
    return bool(re.fullmatch(_IN_FILE, spec) or re.fullmatch(_IN_MODULE, spec))


def file_of(spec: str) -> Path | None:
    """The file in a spec of the form `path/to/file.py:name`."""
    return Path(spec.rpartition(":")[0]).expanduser() if re.fullmatch(_IN_FILE, spec) else None


def find_code(spec: str) -> UserCode:
    """What such a spec names. Of a class, one object is made, with no arguments."""
    home, _, name = spec.rpartition(":")
    with _finding:
        module = _load(spec, home)
        try:
            code = reduce(getattr, name.split("."), module)
        except AttributeError:
            own = [key for key, value in vars(module).items() if _is_defined_in(value, module)]
            remedy = suggest(name, own) if own else "Define it there."
            raise PolicyError(
                f'the policy "{spec}" cannot be loaded: {home} has no "{name}". {remedy}'
            ) from None
        if isinstance(code, type):
            if code not in _instances:
                with _as_users(spec):
                    _instances[code] = code()
            code = _instances[code]
    return UserCode(code, spec)


def _load(spec: str, home: str) -> ModuleType:
    file = file_of(spec)
    if file and not file.is_file():
        raise PolicyError(f'the policy "{spec}" cannot be loaded: there is no file {file}.')
    folder = str(file.resolve().parent if file else Path.cwd())
    if folder not in sys.path:  # the `pedgym` command starts without it
        sys.path.append(folder)
    try:
        with _as_users(spec):
            return _run_file(file.resolve()) if file else import_module(home)
    except (ImportError, SyntaxError) as error:
        frames = traceback.extract_tb(error.__traceback__)
        place = [f" ({f.filename}, line {f.lineno})" for f in frames if f.name == "<module>"][-1:]
        raise PolicyError(
            f'the policy "{spec}" cannot be loaded: {error}{"".join(place)}.'
        ) from error


def _run_file(path: Path) -> ModuleType:
    """Once for each content, and not as `__main__`, so that a training script does not train."""
    source = path.read_bytes()
    name = f"_pedgym_policy_{hashlib.sha256(os.fsencode(path) + source).hexdigest()[:16]}"
    if name not in sys.modules:
        module = sys.modules[name] = ModuleType(name)
        module.__file__, module.__loader__ = str(path), SourceFileLoader(name, str(path))
        try:
            exec(compile(source, path, "exec", dont_inherit=True), vars(module))
        except BaseException:
            del sys.modules[name]
            raise
    return sys.modules[name]


@contextmanager
def _as_users(name: str) -> Iterator[None]:
    try:
        yield
    except Exception as error:
        mark_as_users(error, f'your policy "{name}"')
        raise


def _is_defined_in(value: Any, module: ModuleType) -> bool:
    return getattr(value, "__module__", None) == module.__name__ or hasattr(value, "decide")


def _name_of(code: Any) -> str:
    name = getattr(code, "name", None)
    if not (name and isinstance(name, str)):
        name = getattr(getattr(code, "func", code), "__name__", type(code).__name__)
    return str(name)


def _unusable(code: Any, name: str) -> PolicyError:
    if hasattr(code, "predict") and hasattr(code, "policy"):
        return PolicyError(f"{name} is a Stable-Baselines3 model. Give pedgym.from_sb3(model).")
    return PolicyError(
        f'the policy "{name}" is not callable. A policy is a spec such as "kirchner:k_s=10", a '
        f"function, or an object with a method decide(seen), and not {code!r:.80}."
    )
