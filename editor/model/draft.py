"""Setting fields from a form, which may take several entries until they agree."""

import copy
from typing import Any

from pedgym.errors import PedgymError
from pedgym.scenario.changes import apply_changes
from pedgym.scenario.text.json_text import KeyPath, dotted

from .document import Document, SettingError
from .rows import Row
from .words import sentence

_ARRIVALS = {"count": 50, "at": [0, 60]}  # each stands in until it is typed


class Draft:
    """What has been typed but refused.

    It is tried again with each later entry, so that fields which must agree (a list of speeds and
    one of shares, the chances of a matrix) can be changed one at a time.
    """

    def __init__(self) -> None:
        self.texts: dict[KeyPath, list[str]] = {}
        self.errors: dict[KeyPath, str] = {}
        self.refused_by: Document | None = None
        self._values: dict[KeyPath, Any] = {}

    def type(self, document: Document, row: Row, texts: list[str]) -> Document:
        """The document with the entry made, or the same one if it is refused."""
        self.texts[row.path] = texts
        try:
            return self.set(document, row, row.parse(texts))
        except PedgymError as error:
            self._values.pop(row.path, None)
            self.errors[row.path], self.refused_by = str(error), document
            return document

    def set(self, document: Document, row: Row, value: Any) -> Document:
        refusals = []
        for values in ({**self._values, row.path: value}, {row.path: value}):
            try:
                changed = document.with_settings(_changes(document, values))
            except SettingError as error:
                refusals.append(error)
                continue
            for path in values:
                for entries in (self.texts, self.errors, self._values):
                    entries.pop(path, None)
            return changed
        together, alone = refusals
        is_own = alone.path[: len(row.path)] == row.path
        self._values[row.path], self.refused_by = value, document
        self.errors[row.path] = sentence(str(alone if is_own else together))
        return document


def _changes(document: Document, values: dict[KeyPath, Any]) -> dict[str, Any]:
    """Dotted changes. A nested object that they leave empty goes, so that its default holds."""
    changes = {dotted(path): value for path, value in values.items()}
    fields = copy.deepcopy(document.fields)
    for path in values:
        if path[2:3] == ("arrivals",) and len(path) > 3:
            if values[path] is None:
                return {dotted(path[:3]): None}
            fields["groups"][path[1]].setdefault("arrivals", copy.deepcopy(_ARRIVALS))
            changes = {dotted(path[:3]): fields["groups"][path[1]]["arrivals"], **changes}
    apply_changes(fields, changes)
    for path in values:
        if len(path) > (2 if path[0] == "rule" else 3):
            parent: Any = fields
            for key in path[:-1]:
                parent = parent[key]
            if not parent:
                changes[dotted(path[:-1])] = None
    return changes
