"""Text on surfaces, in any script.

Pillow sets it rather than `pygame.font`, whose fonts die when any other code calls `pygame.quit`.
"""

import io
import math
from functools import lru_cache
from pathlib import Path
from typing import Any

from PIL import Image, ImageDraw, ImageFont

from pedgym.draw import theme
from pedgym.draw.backend import pygame
from pedgym.draw.fonts import Face, split_by_font

# Text and shapes are drawn this much too large and shrunk, which smooths them. At its own size each
# letter would snap to a whole pixel, which opens gaps inside words.
FINE = 4
_LONGEST = 300  # characters; more fit in no window


@lru_cache(maxsize=64)
def _font(file: Path | None, size: int) -> Any:
    return ImageFont.truetype(file, size * FINE) if file else ImageFont.load_default(size * FINE)


def text_width(text: str, size: int = 14, face: Face = "regular") -> float:
    """The pixels that one line takes up."""
    pieces = split_by_font(text, face)
    return float(sum(_font(file, size).getlength(piece) for file, piece in pieces)) / FINE


@lru_cache(maxsize=1024)
def label(
    text: str,
    size: int = 14,
    colour: theme.Colour = theme.INK,
    face: Face = "regular",
    room: int | None = None,
) -> pygame.Surface:
    """One line with its capitals centred vertically, cut to `room` pixels. Do not alter it."""
    text = kept = "".join(c if c.isprintable() else " " for c in text[:_LONGEST])
    width = text_width(text, size, face)
    while room is not None and text and kept and width > room:
        kept = kept[: min(len(kept) - 1, int(len(kept) * 1.2 * room / width))]
        text = kept.rstrip() + "…" if room > 0 else ""
        width = text_width(text, size, face)
    height = round(size * 1.5)
    ink = Image.new("L", (max(1, math.ceil(width)) * FINE, height * FINE))
    x, baseline = 0.0, round(height / 2 + size * 0.357) * FINE
    for file, piece in split_by_font(text, face):
        font = _font(file, size)
        ImageDraw.Draw(ink).text((x, baseline), piece, fill=255, font=font, anchor="ls")
        x += font.getlength(piece)
    image = Image.new("RGBA", (ink.width // FINE, height), colour)
    image.putalpha(ink.reduce(FINE))
    return _from_image(image)


def write(
    surface: pygame.Surface,
    text: str,
    size: int = 14,
    colour: theme.Colour = theme.INK,
    face: Face = "regular",
    room: int | None = None,
    **anchor: Any,
) -> pygame.Rect:
    """Draw a label at an anchor such as `midleft=(x, y)`, and return its place."""
    image = label(text, size, colour, face, room)
    place = image.get_rect(**anchor)
    surface.blit(image, place)
    return place


def pill(surface: pygame.Surface, text: str, fill: theme.Colour, **anchor: Any) -> pygame.Rect:
    """White words on a coloured ground, kept within the surface's clip."""
    room = surface.get_clip()
    words = label(text, 13, theme.WHITE, room=room.width - 40)
    place = pygame.Surface((words.width + 20, 26)).get_rect(**anchor).clamp(room)
    pygame.draw.rect(surface, fill, place, border_radius=13)
    surface.blit(words, words.get_rect(center=place.center))
    return place


def as_png(surface: pygame.Surface) -> bytes:
    file = io.BytesIO()
    Image.frombytes("RGB", surface.size, pygame.image.tobytes(surface, "RGB")).save(file, "PNG")
    return file.getvalue()


def large_image(size: int, edge: theme.Colour) -> tuple[Image.Image, ImageDraw.ImageDraw]:
    """A clear square that `shrunk` makes `size` pixels wide, and its pen. Shapes fade to `edge`."""
    image = Image.new("RGBA", (size * FINE, size * FINE), (*edge, 0))
    return image, ImageDraw.Draw(image)


def shrunk(image: Image.Image) -> pygame.Surface:
    return _from_image(image.reduce(FINE))


def _from_image(image: Image.Image) -> pygame.Surface:
    """An RGBA image as a surface, in the byte order that pygame blends fastest."""
    return pygame.image.frombytes(image.tobytes("raw", "BGRA"), image.size, "BGRA")
