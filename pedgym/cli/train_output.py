"""The files that `pedgym train` writes, and those of an earlier training under the same name."""

import os
from pathlib import Path

from pedgym.cli.common import notes
from pedgym.errors import PedgymError
from pedgym.files import check_writable, copy_file, earlier_names


class TrainingOutput:
    """The trained file and its learning curve. Bad paths are refused at once."""

    def __init__(self, path: Path, source: str, overwrite: bool) -> None:
        check_writable(path)
        if path.exists() and path.resolve() == Path(source).resolve():
            raise PedgymError(f"{path} is the scenario. Give the policy another name.")
        self.path, self.curve = path, _curve_of(path)
        check_writable(self.curve)
        self._may_replace = overwrite

    def keep_earlier(self) -> None:
        """Call it before each write. Refusing would stop a script that trains twice to one name."""
        if not self._may_replace and self.path.exists():
            copy = next(c for c in earlier_names(self.path) if not os.path.lexists(_curve_of(c)))
            for old, new in ((self.path, copy), (self.curve, _curve_of(copy))):
                if old.exists():
                    copy_file(old, new)
            notes.print(f"The earlier {self.path.name} is now {copy.name}. --overwrite keeps none.")
        self._may_replace = True


def _curve_of(path: Path) -> Path:
    return path.with_name(f"{path.stem}-curve.png")
