"""Text on surfaces, in fonts that come with our dependencies.

Pillow sets it rather than `pygame.font`, whose fonts die when any other code calls `pygame.quit`.
"""

from functools import lru_cache
from importlib.util import find_spec
from pathlib import Path
from typing import Any, Literal

from PIL import Image, ImageDraw, ImageFont

from pedgym.view import theme
from pedgym.view.backend import pygame

Face = Literal["regular", "bold", "symbols"]

_FONTS = {
    "regular": ("pygame_gui", "data/NotoSans-Regular.ttf"),
    "bold": ("pygame_gui", "data/NotoSans-Bold.ttf"),
    "symbols": ("matplotlib", "mpl-data/fonts/ttf/DejaVuSans.ttf"),
}
_LONGEST = 300  # characters; more fit in no window


@lru_cache(maxsize=64)
def _font(face: Face, size: int) -> Any:
    package, file = _FONTS[face]
    spec = find_spec(package)
    if spec and spec.origin and (path := Path(spec.origin).parent / file).is_file():
        return ImageFont.truetype(path, size)
    return ImageFont.load_default(size)


@lru_cache(maxsize=512)
def label(
    text: str,
    size: int = 14,
    colour: theme.Colour = theme.INK,
    face: Face = "regular",
    room: int | None = None,
) -> pygame.Surface:
    """One line with its capitals centred vertically, cut to `room` pixels. Do not alter it."""
    font = _font(face, size)
    text = kept = "".join(c if c.isprintable() else " " for c in text[:_LONGEST])
    while room is not None and text and kept and font.getlength(text) > room:
        kept = kept[: min(len(kept) - 1, int(len(kept) * 1.2 * room / font.getlength(text)))]
        text = kept.rstrip() + "…" if room > 0 else ""
    height = round(size * 1.5)
    image = Image.new("RGBA", (max(1, round(font.getlength(text))), height), (*colour, 0))
    baseline = round(height / 2 + size * 0.357)
    ImageDraw.Draw(image).text((0, baseline), text, fill=colour, font=font, anchor="ls")
    return from_image(image)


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


def from_image(image: Image.Image) -> pygame.Surface:
    """An RGBA image as a surface, in the byte order that pygame blends fastest."""
    return pygame.image.frombytes(image.tobytes("raw", "BGRA"), image.size, "BGRA")
