"""The file beside a scenario that says which picture lies on its map, and where."""

import hashlib
import json
import os
from contextlib import suppress
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

import numpy as np

from .backdrop import Backdrop, read_picture
from .document import Document
from .side_file import DAMAGED, SideFile, relative

_NUMBERS = ("left", "bottom", "width", "height", "opacity", "tilt")


def backdrop_data(document: Document, folder: Path | None = None) -> dict[str, Any]:
    backdrop = document.backdrop
    return asdict(backdrop) | {"path": relative(backdrop.path, folder)} if backdrop else {}


def with_backdrop(document: Document, data: dict[str, Any], folder: Path) -> Document:
    numbers = {key: float(data[key]) for key in _NUMBERS}
    if not np.isfinite(list(numbers.values())).all():
        raise ValueError("the picture's place is no number")
    is_mirrored, turns = bool(data["is_mirrored"]), int(data["quarter_turns"]) % 4
    found = Backdrop(folder / data["path"], is_mirrored=is_mirrored, quarter_turns=turns, **numbers)
    return replace(document, backdrop=found)


BACKDROP = SideFile(".backdrop", 2, "no picture is shown", backdrop_data, with_backdrop)


def state_folder() -> Path:
    """Where the editor keeps what is its own."""
    state = os.environ.get("XDG_STATE_HOME") or os.environ.get("LOCALAPPDATA")
    return Path(state or os.path.expanduser("~/.local/state")) / "pedgym" / "editor"  # noqa: PTH111


def backdrop_of_version_1(scenario: Path) -> Backdrop | None:
    """That version lay in the editor's own folder, and gave the picture's top but no height."""
    with suppress(*DAMAGED):
        note = json.loads(file_of_version_1(scenario).read_bytes())
        path, width = Path(note["picture"]), float(note["width"])
        across, down = read_picture(path)[1]
        height = width * down / across
        place = float(note["left"]), float(note["top"]) - height, width, height
        return Backdrop(path, *place, 0.4 if note["opacity"] else 0)
    return None


def file_of_version_1(scenario: Path) -> Path:
    return state_folder() / f"{hashlib.sha256(os.fsencode(scenario)).hexdigest()[:16]}.tracing"
