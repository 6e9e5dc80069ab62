"""What docs/reference/api.md declares to be public."""

import dataclasses
import inspect
import re
from pathlib import Path
from pkgutil import resolve_name

PAGE = (Path(__file__).parents[1] / "docs" / "reference" / "api.md").read_text("utf-8")
# A path that ends in () is a class that users do not call, so its arguments are not public.
_ENTRY = r"^\.\. auto\w+:: ([\w.]+)(\(\))?\n(?: +:members: ([^:`]+))?"
_ALIAS = r"^\.\. auto\w+:: ([\w.]+)\n```\n\nAlso `([\w.]+)`"

ENTRIES = re.findall(_ENTRY, PAGE, re.M)
ALIASES = {alias: home for home, alias in re.findall(_ALIAS, PAGE, re.M)}


def parts():
    """Each public thing and member as `module:name`, with its object and whether users call it."""
    for name, is_not_called, members in ENTRIES:
        path, thing = ":".join(name.rsplit(".", 1)), resolve_name(name)
        is_error = isinstance(thing, type) and issubclass(thing, Exception)
        yield path, thing, not (is_not_called or is_error)
        for member in re.findall(r"\w+", members):
            part = inspect.getattr_static(thing, member)
            yield f"{path}.{member}", part, callable(part)


def fields_of(thing):
    if dataclasses.is_dataclass(thing):
        return [field.name for field in dataclasses.fields(thing)]
    return list(getattr(thing, "_fields", ()))
