"""The small file beside a scenario that says which picture lies on its map, and where."""

import hashlib
import json
import os
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from pedgym.errors import PedgymError
from pedgym.files import decode, write_text

from .backdrop import Backdrop, read_picture

_VERSION = 2
_DAMAGED = (OSError, ValueError, KeyError, TypeError, RecursionError)


def state_folder() -> Path:
    """Where the editor keeps what is its own."""
    state = os.environ.get("XDG_STATE_HOME") or os.environ.get("LOCALAPPDATA")
    return Path(state or os.path.expanduser("~/.local/state")) / "pedgym" / "editor"  # noqa: PTH111


def save_backdrop(scenario: Path, backdrop: Backdrop | None) -> None:
    """A picture in the scenario's folder is named relative to it, so the folder can be moved."""
    file = _file_for(scenario)
    if backdrop is None:
        file.unlink(missing_ok=True)
    else:
        if backdrop.path.is_relative_to(file.parent):
            backdrop = replace(backdrop, path=backdrop.path.relative_to(file.parent))
        write_text(file, json.dumps({"version": _VERSION, **backdrop.to_dict()}) + "\n")
    with suppress(OSError):
        _note_for(scenario).unlink()


def load_backdrop(scenario: Path) -> Backdrop | None:
    """Raises `PedgymError` if there is a file, but it cannot be read."""
    file = _file_for(scenario)
    if not file.is_file():
        return _from_version_1(scenario)
    try:
        data = json.loads(decode(file.read_bytes()))
        if data["version"] != _VERSION:
            raise ValueError(f"it has format version {data['version']}")
        backdrop = Backdrop.from_dict(data)
    except _DAMAGED as error:
        raise PedgymError(f"{file.name} cannot be read ({error}): no picture is shown.") from None
    return replace(backdrop, path=file.parent / backdrop.path)


def _from_version_1(scenario: Path) -> Backdrop | None:
    """That version lay in the editor's own folder, and gave the picture's top but no height."""
    with suppress(*_DAMAGED):
        note = json.loads(_note_for(scenario).read_bytes())
        path, width = Path(note["picture"]), float(note["width"])
        across, down = read_picture(path)[1]
        height = width * down / across
        place = float(note["left"]), float(note["top"]) - height, width, height
        return Backdrop(path, *place, 0.4 if note["opacity"] else 0)
    return None


def _file_for(scenario: Path) -> Path:
    return scenario.with_suffix(".backdrop")


def _note_for(scenario: Path) -> Path:
    return state_folder() / f"{hashlib.sha256(os.fsencode(scenario)).hexdigest()[:16]}.tracing"
