"""A small JSON file beside a scenario, for what belongs to the work but not to the scenario."""

import json
from collections.abc import Callable
from itertools import count
from pathlib import Path
from typing import Any, NamedTuple

from pedgym.errors import PedgymError
from pedgym.files import decode, encoding_fault, write_text

from .document import Document

DAMAGED = (OSError, ValueError, KeyError, TypeError, AttributeError, RecursionError)


class SideFile(NamedTuple):
    """Both functions take the file's folder, to store paths in it `relative`: it may be moved."""

    suffix: str
    version: int
    loss: str  # if it cannot be read
    data_of: Callable[[Document, Path], dict[str, Any]]  # empty if there is nothing to keep
    with_data: Callable[[Document, dict[str, Any], Path], Document]  # raises one of `DAMAGED`

    def load(self, scenario: Path, document: Document) -> Document:
        """Raises `PedgymError` if there is a file, but it cannot be read."""
        file = scenario.with_suffix(self.suffix)
        if not file.is_file():
            return document
        try:
            if fault := encoding_fault(content := file.read_bytes()):
                raise ValueError(fault)
            data = json.loads(decode(content))
            if data["version"] != self.version:
                raise ValueError(f"it has format version {data['version']!r}")
            return self.with_data(document, data, file.parent)
        except DAMAGED as error:
            raise PedgymError(f"{file.name} cannot be read ({error}): {self.loss}.") from None

    def save(self, scenario: Path, document: Document) -> None:
        """A file that cannot be read is never replaced, but put aside under another name."""
        file, data = scenario.with_suffix(self.suffix), self.data_of(document, scenario.parent)
        try:
            self.load(scenario, document)
        except PedgymError:
            if not data:
                return
            names = (file.with_name(f"{file.name}.unread-{k}") for k in count(1))
            file.rename(next(name for name in names if not name.exists()))
        if data:
            write_text(file, json.dumps({"version": self.version, **data}, indent=1) + "\n")
        else:
            file.unlink(missing_ok=True)


def relative(path: str | Path, folder: Path | None) -> str:
    if folder and Path(path).is_relative_to(folder):
        return Path(path).relative_to(folder).as_posix()
    return str(path)
