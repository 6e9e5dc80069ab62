"""The cache's folder: one file for each key, which any number of processes may share.

There is no index and no lock. A file appears whole, by a rename, is read in one go, and counts only
if its checksum fits both its key and its content. So any file may be damaged, swapped or deleted at
any moment, and the cost is one more compilation.
"""

import hashlib
import os
import time
from contextlib import suppress
from pathlib import Path

from pedgym.errors import PedgymError
from pedgym.files import atomic

MAX_BYTES = 256 * 2**20
MAX_IDLE_DAYS = 60
_DAY = 86_400
_SUFFIX = ".kernel"
_CHECKSUM_SIZE = 32


def folder() -> Path:
    for variable in ("NUMBA_CACHE_DIR", "XDG_CACHE_HOME", "LOCALAPPDATA"):
        if os.environ.get(variable):
            return Path(os.environ[variable], "pedgym", "kernels")
    return Path.home() / ".cache" / "pedgym" / "kernels"


def read(key: str) -> bytes | None:
    """What was written under `key`, or None if it is missing or damaged."""
    try:
        path = folder() / (key + _SUFFIX)
        data = path.read_bytes()
    except (OSError, RuntimeError):  # RuntimeError: the user has no home folder
        return None
    if data[:_CHECKSUM_SIZE] != _checksum(key, data[_CHECKSUM_SIZE:]):
        return None
    with suppress(OSError):
        os.utime(path)  # its last use
    return data[_CHECKSUM_SIZE:]


def write(key: str, content: bytes) -> None:
    """Keep `content` if the folder can be written, and make room."""
    with suppress(OSError, RuntimeError, PedgymError):
        folder().mkdir(parents=True, exist_ok=True)
        with atomic(folder() / (key + _SUFFIX)) as scratch:
            scratch.write_bytes(_checksum(key, content) + content)
        _prune()


def _checksum(key: str, content: bytes) -> bytes:
    return hashlib.sha256(key.encode() + b"\0" + content).digest()


def _prune() -> None:
    """Delete what has long been idle, and the least recently used beyond the limit of size."""
    files = []
    for path in folder().glob(f"*{_SUFFIX}"):  # the scratch files of killed writers too
        with suppress(OSError):
            status = path.stat()
            files.append((status.st_mtime, status.st_size, path))
    total, oldest = 0, time.time() - MAX_IDLE_DAYS * _DAY
    for used, size, path in sorted(files, reverse=True):
        total += size
        if total > MAX_BYTES or used < oldest:
            with suppress(OSError):
                path.unlink()
