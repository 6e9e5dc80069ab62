"""Unsaved work, kept in a file of its own so that a crash loses next to nothing.

Each editor holds a lock beside its autosave. The system frees it however the editor ends, so an
autosave whose lock is free was left behind.
"""

import json
import secrets
import sys
import time
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any

from pedgym.errors import PedgymError
from pedgym.files import write_text

from .backdrop_file import backdrop_data, with_backdrop
from .document import Document
from .open_file import OpenFile
from .side_file import DAMAGED
from .variants_file import variants_data, with_variants

AUTOSAVE_VERSION = 2  # 1 had no variants, policy or guide
_DELAY_SECONDS = 1.0


class Autosave:
    """Writes in a thread, in the order of the calls. `failure` says why the last write failed."""

    def __init__(self, folder: Path) -> None:
        self.path = folder / f"{secrets.token_hex(8)}.autosave"
        self.failure: str | None = None
        self.remark = ""  # on the first of some failures; for the user, who takes it away
        self._lock: IO[bytes] | None = None
        self._writer = ThreadPoolExecutor(1)
        self._seen: Document | None = None
        self._due: float | None = None

    def follow(self, file: OpenFile) -> None:
        """Call often. It keeps the work a moment after an edit."""
        if file.document is not self._seen:
            self._seen, self._due = file.document, self._due or time.monotonic() + _DELAY_SECONDS
        if self._due and time.monotonic() >= self._due:
            self._due = None
            self.keep(file)

    def keep(self, file: OpenFile) -> Future[None]:
        """Write the work if it has unsaved changes, and else remove the autosave."""
        if not file.is_modified:
            return self.discard()
        origin = {"name": file.name, "path": file.path and str(file.path), "stamp": file.digest}
        return self._writer.submit(self._write, origin, file.document)

    def discard(self) -> Future[None]:
        return self._writer.submit(_remove, self.path)

    def close(self) -> None:
        """Whatever is in the autosave now will be offered at the next start."""
        self._writer.shutdown()
        if self._lock:
            self._lock.close()
            _remove(self.path.with_suffix(".lock"))

    def _write(self, origin: dict[str, Any], document: Document) -> None:
        try:
            self.path.parent.mkdir(parents=True, exist_ok=True)
            self._lock = self._lock or _take_lock(self.path)
            data = {"version": AUTOSAVE_VERSION, **origin, "scenario": document.to_dict()}
            data |= variants_data(document)
            if document.backdrop:
                data["backdrop"] = backdrop_data(document)
            write_text(self.path, json.dumps(data))
            self.failure = None
        except (OSError, PedgymError) as error:
            if not self.failure:
                self.remark = f"Autosave failed, so save often. {error}"
            self.failure = str(error)


@dataclass(frozen=True)
class Leftover:
    """The autosave of an editor that did not close in order."""

    path: Path
    written: float

    def recover(self) -> OpenFile:
        try:
            data = json.loads(self.path.read_bytes())
            if data["version"] not in range(1, AUTOSAVE_VERSION + 1):
                raise ValueError(f"it has format version {data['version']}")
            folder = self.path.parent
            document = with_variants(Document.from_dict(data["scenario"]), data, folder)
            if "backdrop" in data:
                document = with_backdrop(document, data["backdrop"], folder)
            path = Path(data["path"]) if data["path"] else None
            return OpenFile(document, str(data["name"]), path, data["stamp"], is_unsaved=True)
        except DAMAGED as error:
            raise PedgymError(f"The autosave {self.path} cannot be read ({error}).") from None

    def discard(self) -> None:
        _remove(self.path)
        _remove(self.path.with_suffix(".lock"))


def leftovers(folder: Path) -> list[Leftover]:
    """The newest first. The autosaves of editors that are still open are not among them."""
    found = []
    for path in folder.glob("[!.]*.autosave"):
        with suppress(OSError):
            if lock := _take_lock(path):
                lock.close()
                found.append(Leftover(path, path.stat().st_mtime))
    return sorted(found, key=lambda leftover: -leftover.written)


def _take_lock(path: Path) -> IO[bytes] | None:
    """The open lock file, or None if another editor holds it."""
    lock = path.with_suffix(".lock").open("ab")
    try:
        if sys.platform == "win32":
            import msvcrt

            msvcrt.locking(lock.fileno(), msvcrt.LK_NBLCK, 1)
        else:
            import fcntl

            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except (BlockingIOError, PermissionError):
        lock.close()
        return None
    except OSError:  # a file system without locks: better to offer too much than too little
        pass
    return lock


def _remove(path: Path) -> None:
    with suppress(OSError):
        path.unlink()
