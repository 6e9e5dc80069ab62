"""The file in which a sweep keeps its finished runs, so that it can resume.

It is an SQLite database: a write is whole or absent even after `kill -9`, and its lock keeps a
second sweep out.
"""

import json
import sqlite3
from collections.abc import Iterable, Iterator, Mapping
from contextlib import closing, contextmanager
from pathlib import Path

from pedgym.errors import PedgymError
from pedgym.files import atomic, check_writable, digest_of
from pedgym.runs.trials import Row

FORMAT_VERSION = 1
_APPLICATION_ID = int.from_bytes(b"PGSW")


class RunStore:
    """Rows by key, and the digests of the files that were written from them."""

    def __init__(self, database: sqlite3.Connection) -> None:
        self._database = database

    def rows(self) -> dict[str, Row]:
        return {key: json.loads(row) for key, row in self._database.execute("SELECT * FROM runs")}

    def add(self, rows: Mapping[str, Row]) -> None:
        with self._database:
            pairs = [(key, json.dumps(row)) for key, row in rows.items()]
            self._database.executemany("INSERT OR REPLACE INTO runs VALUES (?, ?)", pairs)

    def drop(self, keys: Iterable[str]) -> None:
        with self._database:
            self._database.executemany("DELETE FROM runs WHERE key = ?", zip(keys))

    def has_written(self, path: Path) -> bool:
        """Whether the file is as this sweep wrote it, so that replacing it loses nothing."""
        found = self._database.execute("SELECT 1 FROM files WHERE digest = ?", [digest_of(path)])
        return found.fetchone() is not None

    def remember(self, path: Path) -> None:
        with self._database:
            self._database.execute("INSERT OR IGNORE INTO files VALUES (?)", [digest_of(path)])

    @contextmanager
    def writing(self, path: Path) -> Iterator[Path]:
        """Like `atomic`. The new file is the sweep's own before it takes its name."""
        with atomic(path) as scratch:
            yield scratch
            self.remember(scratch)


@contextmanager
def open_run_store(path: Path | None) -> Iterator[RunStore]:
    """Open or create the file and lock it. With no path, nothing is stored."""
    if path is not None:
        check_writable(path)
    try:
        target = ":memory:" if path is None else path.resolve()
        with closing(sqlite3.connect(target, timeout=0.2)) as database:
            _prepare(database, path)
            yield RunStore(database)
    except sqlite3.DatabaseError as error:
        if error.sqlite_errorname == "SQLITE_BUSY":
            remedy = "another sweep is writing to it. Wait for that one, or choose another output."
        elif error.sqlite_errorname in ("SQLITE_NOTADB", "SQLITE_CORRUPT"):
            remedy = "it is damaged, or no sweep's file. Move it away, or choose another output."
        else:
            remedy = f"{error}. Check its permissions and the free space, and repeat the command."
        raise PedgymError(f"{path}: {remedy}") from None


def _prepare(database: sqlite3.Connection, path: Path | None) -> None:
    database.execute("PRAGMA locking_mode = EXCLUSIVE")
    with database:
        database.execute("BEGIN EXCLUSIVE")
        if not database.execute("SELECT 1 FROM sqlite_master").fetchall():
            database.execute(f"PRAGMA application_id = {_APPLICATION_ID}")
            database.execute(f"PRAGMA user_version = {FORMAT_VERSION}")
            database.execute("CREATE TABLE runs (key TEXT PRIMARY KEY, row TEXT)")
            database.execute("CREATE TABLE files (digest TEXT PRIMARY KEY)")
    kind, version = (
        database.execute(f"PRAGMA {name}").fetchone()[0]
        for name in ("application_id", "user_version")
    )
    if kind != _APPLICATION_ID:
        raise PedgymError(f"{path}: it is no sweep's file. Move it away, or choose another output.")
    if version > FORMAT_VERSION:
        raise PedgymError(
            f"{path}: it has format version {version}, and this pedgym reads up to "
            f"{FORMAT_VERSION}. Upgrade pedgym, or choose another output."
        )
