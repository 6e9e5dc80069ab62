"""Reading text however it was saved, and writing files so that a failure loses nothing."""

import hashlib
import itertools
import json
import locale
import os
import re
import secrets
import shutil
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from pedgym.errors import PedgymError, is_users

# What Western text hardly holds: a run of accented letters, one that is followed by an ASCII sign
# (the second byte of a character), or a byte that Windows-1252 does not use.
_NOT_WESTERN = re.compile(
    rb"[\x80-\xff]{4}|[\x81\x8d\x8f\x90\x9d]|[\x81-\xfe]\\(?![nrt\"])|(?:[\x81-\x9f][@-\xfc]){2}"
)
_EASTERN = {
    "cp932": ("Shift-JIS", "\u3040-\u30ff\u4e00-\u9fff"),
    "euc_kr": ("EUC-KR", "\uac00-\ud7a3"),
    "gbk": ("GBK or Big5", "\u3040-\u30ff\u4e00-\u9fff"),
    "cp950": ("Big5", "\u4e00-\u9fff"),
}


def decode(data: bytes) -> str:
    """Text from UTF-8, UTF-16 or UTF-32, with or without a byte-order mark, or a code page."""
    encoding = encoding_of(data) or ("utf-8" if _is_damaged_utf_8(data) else "cp1252")
    text = plain_lines(data.decode(encoding, errors="replace"))
    fenced = re.fullmatch(r"(\s*+)```[\w-]* *(\n.*\n) *```\s*", text, re.S)  # as a README shows it
    return fenced[1] + fenced[2] if fenced else text


def encoding_of(data: bytes) -> str | None:
    """The Unicode encoding or the system's code page that the data is in, or None for neither."""
    # No file says its code page, but it was most likely saved on this system.
    for encoding in (json.detect_encoding(data), locale.getencoding()):
        with suppress(UnicodeDecodeError):
            data.decode(encoding)
            return encoding
    return None


def _is_damaged_utf_8(data: bytes) -> bool:
    """Whether a few stray bytes are all that keeps the data from being UTF-8."""
    text = data.decode(errors="replace")
    return len(text) - len(text.encode("ascii", "ignore")) > 3 * text.count("\ufffd")


def plain_lines(text: str) -> str:
    """The text without a byte-order mark, and with every line ending in a line feed."""
    return text.lstrip("\ufeff").replace("\r\n", "\n").replace("\r", "\n")


def encoding_fault(data: bytes, *, has_failed: bool = False) -> str | None:
    """Why `decode` garbles the data, with the remedy. None if it looks like Western text.

    With `has_failed`, the text has proved unreadable, and any character beyond ASCII is suspect.
    """
    suspect = re.compile(rb"[\x80-\xff]") if has_failed else _NOT_WESTERN
    if encoding_of(data) or not (sign := suspect.search(data)):
        return None
    line = data.count(b"\n", 0, sign.start()) + 1
    for encoding, (name, script) in _EASTERN.items():
        text = data.decode(encoding, errors="replace")
        if not re.search(f"[^\0-\x7f\u2010-\u2bff\u3000-\u303f\uff01-\uff5e{script}]", text):
            likely = f"perhaps {name}"
            break
    else:
        likely = "a legacy code page"
    return (
        f"line {line} is not in UTF-8, but in an encoding that the file does not name "
        f"({likely}). Save the file as UTF-8."
    )


def digest_of(path: Path) -> str | None:
    """It goes by content, so a file that was only touched keeps it. None if there is no file."""
    if not os.path.isfile(path):  # noqa: PTH113 (it also takes a text too long for a name)
        return None
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def spreadsheet_text(text: str) -> str:
    """For a cell of a CSV file. A spreadsheet would run text that looks like a formula."""
    return f"'{text}" if text.lstrip().startswith(("=", "+", "-", "@")) else text


def check_writable(path: str | os.PathLike[str]) -> None:
    """Refuse an output path before the work that fills it is done."""
    target = Path(path)
    if target.is_dir():
        raise PedgymError(f"{target} is a folder. Give the name of a file.")
    if target.exists() and not target.is_file():
        raise PedgymError(f"{target} is not an ordinary file. Give the name of one.")
    if not target.parent.is_dir():
        raise PedgymError(f"{target}: there is no folder {target.parent}. Create it first.")
    if not os.access(target.parent, os.W_OK):
        raise PedgymError(f"{target}: its folder is read-only. Choose another one.")


@contextmanager
def atomic(path: str | os.PathLike[str]) -> Iterator[Path]:
    """Yield a scratch path with the same suffix, which replaces `path` if the block succeeds."""
    check_writable(path)
    target = Path(path).resolve()
    scratch = target.with_name(f".{target.stem[:50]}.{secrets.token_hex(4)}{target.suffix}")
    try:
        with naming_errors(path, scratch):
            yield scratch
            with scratch.open("rb+") as file:
                os.fsync(file.fileno())
            if target.exists():
                shutil.copymode(target, scratch)
            scratch.replace(target)
    finally:
        with suppress(OSError):  # it would hide why the write failed
            scratch.unlink()


@contextmanager
def naming_errors(path: str | os.PathLike[str], scratch: Path | None = None) -> Iterator[None]:
    """An `OSError` that names no file, as on a full disk, or the scratch file, now names `path`."""
    try:
        yield
    except OSError as error:
        if is_users(error) or error.filename not in (None, scratch, scratch and str(scratch)):
            raise
        raise OSError(error.errno, error.strerror or str(error), os.fspath(path)) from error


def earlier_names(path: Path) -> Iterator[Path]:
    """The free names under which a file can be kept before it is replaced."""
    names = (path.with_name(f"{path.stem}-earlier-{k}{path.suffix}") for k in itertools.count(1))
    return (name for name in names if not os.path.lexists(name))


def copy_file(source: Path, target: Path) -> None:
    with atomic(target) as scratch:
        shutil.copy2(source, scratch)


def write_text(path: str | os.PathLike[str], text: str) -> None:
    """Write UTF-8 text atomically."""
    with atomic(path) as scratch:
        scratch.write_bytes(text.encode())


def written_by(write: Callable[[Path], object], suffix: str) -> bytes:
    """The bytes of the file that a function writes, for one that takes only a path."""
    with tempfile.TemporaryDirectory() as folder:
        write(path := Path(folder, f"file.{suffix}"))
        return path.read_bytes()
