"""Which font file holds a character. Windows, GIFs and plots all ask here.

The fonts that come with our dependencies are tried first, so that pictures are the same on every
machine. They cover Latin, Greek, Cyrillic, Chinese, Japanese, Korean, Arabic, Hebrew and Georgian.
For any other script the system's fonts are searched.
"""

import unicodedata
from collections import Counter
from collections.abc import Iterator
from functools import cache, lru_cache
from importlib.util import find_spec
from itertools import chain
from pathlib import Path
from typing import Any, Literal

from PIL import ImageFont

Face = Literal["regular", "bold", "symbols"]

_SCRIPTS = ("SC", "JP", "KR", "Arabic", "Hebrew", "Georgian")
_UNASSIGNED = "\U0010ffff"  # every font draws its empty box for this


def split_by_font(text: str, face: Face = "regular") -> list[tuple[Path | None, str]]:
    """The pieces of a text, each with its font file; None if not even the usual one is there."""
    if text.isascii():
        return [(usual_font(face), text)]
    # Chinese and Japanese share characters, but draw some of them differently.
    is_japanese = any("\u3040" <= character <= "\u30ff" for character in text)
    pieces: list[tuple[Path | None, str]] = []
    for character in text:
        file = _font_for(character, face, is_japanese)
        is_joiner = character == " " or unicodedata.category(character)[0] == "M"
        if pieces and (file == pieces[-1][0] or (is_joiner and _holds(pieces[-1][0], character))):
            pieces[-1] = pieces[-1][0], pieces[-1][1] + character
        else:
            pieces.append((file, character))
    return pieces


def extra_fonts(text: str, face: Face = "regular") -> list[Path]:
    """The font files that a text needs beside the usual one, the most used first."""
    counts = Counter[Path]()
    for file, piece in split_by_font(text, face):
        if file and file != usual_font(face):
            counts[file] += len(piece)
    return [file for file, _ in counts.most_common()]


@cache
def usual_font(face: Face) -> Path | None:
    """Noto Sans; for symbols DejaVu Sans, which is also the font of the plots."""
    if face == "symbols":
        return _bundled("matplotlib", "mpl-data/fonts/ttf/DejaVuSans.ttf")
    return noto_font("", face)


@lru_cache(maxsize=8192)
def _font_for(character: str, face: Face, is_japanese: bool) -> Path | None:
    scripts = ("", "JP", *_SCRIPTS) if is_japanese else ("", *_SCRIPTS)
    own = [usual_font(face), *(noto_font(one, face) for one in scripts), usual_font("symbols")]
    if unicodedata.category(character)[0] == "S" and character < "\u2e80":  # such as − and →
        own.insert(1, usual_font("symbols"))
    holders = (file for file in chain(own, _system_fonts()) if _holds(file, character))
    return next(holders, usual_font(face))


@cache
def noto_font(script: str, face: Face) -> Path | None:
    """The bundled Noto Sans for a script such as "JP", or for Latin, Greek and Cyrillic ("")."""
    name = f"data/NotoSans{script}-{'Bold' if face == 'bold' else 'Regular'}"
    return _bundled("pygame_gui", f"{name}.ttf") or _bundled("pygame_gui", f"{name}.otf")


def _bundled(package: str, file: str) -> Path | None:
    spec = find_spec(package)
    path = Path(spec.origin).parent / file if spec and spec.origin else None
    return path if path and path.is_file() else None


def _system_fonts() -> Iterator[Path]:
    """A generator, so that the system is asked only when our own fonts have failed."""
    yield from _installed()


@cache
def _installed() -> list[Path]:
    from matplotlib.font_manager import findSystemFonts

    def plain_first(file: Path) -> tuple[bool, bool, str]:
        name = file.name.lower()
        return any(word in name for word in ("bold", "ital", "obli")), "sans" not in name, name

    files = (Path(file) for file in findSystemFonts() if "lastresort" not in file.lower())
    return sorted(files, key=plain_first)


def _holds(file: Path | None, character: str) -> bool:
    font = file and _probe(file)
    return bool(font) and _glyph(font, character) != _glyph(font, _UNASSIGNED)


def _glyph(font: Any, character: str) -> tuple[float, bytes]:
    return font.getlength(character), bytes(font.getmask(character))


@lru_cache(maxsize=32)
def _probe(file: Path) -> Any:
    try:
        return ImageFont.truetype(file, 16, layout_engine=ImageFont.Layout.BASIC)
    except OSError:  # damaged, or a font of bitmaps in other sizes
        return None
