"""The editor's colours and text, beside those that it shares with every picture."""

from functools import lru_cache
from typing import Any

from pedgym.draw import theme
from pedgym.draw.backend import pygame
from pedgym.draw.fonts import extra_fonts, noto_font
from pedgym.draw.map.labels import label, text_width, write

PANEL = (249, 250, 252)
SURROUND = (223, 228, 235)  # round the map
BORDER = (211, 217, 226)
ACCENT = (28, 100, 214)
CHOSEN = (222, 234, 252)
FAINT = (140, 149, 163)
ERROR = (208, 48, 40)
WARNING = (190, 120, 0)
GOOD = (16, 128, 72)
BASELINE, BASELINE_LIGHT = (134, 72, 190), (196, 150, 240)

_TIP_WIDTH = 280
_TYPING_SCRIPTS = ("SC", "JP", "KR")
PAD = 14  # pixels at the sides of a panel
LINE = 18  # pixels from one line of text to the next


def _button(fill: Any, hovered: Any, border: Any, chosen: Any = CHOSEN) -> dict[str, Any]:
    fills = {"normal": fill, "hovered": hovered, "disabled": fill, "selected": chosen}
    fills["active"] = theme.mix(hovered, theme.INK, 0.1)
    colours = {f"{state}_bg": colour for state, colour in fills.items()}
    colours |= {f"{state}_border": border or colour for state, colour in fills.items()}
    if border:
        colours["selected_border"] = ACCENT
    return _block(colours)


def _block(colours: dict[str, Any], **misc: str) -> dict[str, Any]:
    shape = {"shape": "rounded_rectangle", "shape_corner_radius": "5", "shadow_width": "0"}
    return {
        "colours": {key: pygame.Color(colour).hex for key, colour in colours.items()},
        "misc": {**shape, "border_width": "1", **misc},
    }


def typing_font(text: str) -> str:
    """The object id for a live text box. It has one font, and these hold Latin letters too."""
    names = (file.name.removeprefix("NotoSans")[:2] for file in extra_fonts(text))
    return next((f"#{name}" for name in names if name in _TYPING_SCRIPTS), "#usual")


def widget_theme() -> dict[str, Any]:
    """The theme for pygame_gui. A button's look is its object id."""
    hovered, dark = (232, 236, 242), theme.mix(ACCENT, theme.INK, 0.2)
    colours = {"dark_bg": theme.WHITE, "normal_border": ACCENT, "selected_bg": (190, 214, 252)}
    colours |= dict.fromkeys(("normal_text", "selected_text", "text_cursor"), theme.INK)
    font = {"font": {"name": "noto_sans", "size": "13"}}
    return {
        "#flat": _button(PANEL, hovered, None),
        "#plain": _button(theme.WHITE, (240, 243, 248), (198, 205, 216)),
        "#primary": _button(ACCENT, dark, None, dark),
        **{
            f"#{script}": {"font": {"name": script, "size": "13", "regular_path": str(file)}}
            for script in _TYPING_SCRIPTS
            if (file := noto_font(script, "regular"))
        },
        "text_entry_line": _block(colours, padding="5,2") | font,
        **dict.fromkeys(("text_box", "text_entry_box"), _block(colours, padding="4,1") | font),
    }


@lru_cache(maxsize=2048)
def wrap(text: str, width: int, size: int = 13, most: int = 12) -> tuple[str, ...]:
    """The lines of a paragraph. A word that fills more than a line, such as a path, is broken."""
    lines: list[str] = []
    for paragraph in text[: 200 * most].split("\n"):
        line = ""
        for word in paragraph.split():
            if line and _width(f"{line} {word}", size) > width:
                lines, line = [*lines, line], ""
            line = f"{line} {word}".lstrip()
            while len(line) > 1 and _width(line, size) > width:
                cut = next(k for k in range(2, len(line) + 1) if _width(line[:k], size) > width) - 1
                lines, line = [*lines, line[:cut]], line[cut:]
        lines.append(line)
    return tuple(lines) if len(lines) <= most else (*lines[: most - 1], f"{lines[most - 1]} …")


def _width(text: str, size: int) -> float:
    return sum(_advance(character, size) for character in text)


@lru_cache(maxsize=2048)
def _advance(character: str, size: int) -> float:
    return text_width(character, size)


def paragraph(
    surface: pygame.Surface,
    text: str,
    left: int,
    top: int,
    width: int,
    colour: theme.Colour = theme.INK,
    size: int = 13,
    most: int = 12,
) -> int:
    """Draw wrapped text, and return the y below it."""
    for line in wrap(text, width, size, most):
        write(surface, line, size, colour, room=width + 4, midleft=(left, top + LINE // 2))
        top += LINE
    return top


def heading(surface: pygame.Surface, text: str, left: int, middle: int) -> pygame.Rect:
    return write(surface, text.upper(), 11, theme.MUTED, "bold", midleft=(left, middle))


@lru_cache(maxsize=128)
def badge(letter: str, fill: theme.Colour, ink: theme.Colour) -> pygame.Surface:
    """A letter on a small square. Do not alter it."""
    image = pygame.Surface((18, 18), pygame.SRCALPHA)
    pygame.draw.rect(image, fill, image.get_rect(), 0, 3)
    pygame.draw.rect(image, theme.mix(fill, theme.INK, 0.3), image.get_rect(), 1, 3)
    write(image, letter, 12, ink, "bold", center=(9, 9))
    return image


def bar(surface: pygame.Surface, area: pygame.Rect, edge: str) -> None:
    """The ground of a panel, with a line along its "top", "bottom", "left" or "right"."""
    line = pygame.Rect(area.topleft, (area.width, 1) if edge in ("top", "bottom") else (1, area.h))
    setattr(line, edge, getattr(area, edge))
    surface.fill(PANEL, area)
    surface.fill(BORDER, line)


def card(surface: pygame.Surface, area: pygame.Rect) -> None:
    """The ground of something that floats above the rest."""
    pygame.draw.rect(surface, theme.mix(BORDER, theme.INK, 0.22), area.inflate(2, 3), 0, 9)
    pygame.draw.rect(surface, PANEL, area, 0, 8)


def tag(surface: pygame.Surface, text: str, fill: theme.Colour, **anchor: Any) -> pygame.Rect:
    """Small words on the map. Returns their place."""
    words = label(text, 11, theme.ink_on(fill), "bold")
    place = words.get_rect(**anchor).inflate(8, 0)
    pygame.draw.rect(surface, fill, place, 0, 5)
    pygame.draw.rect(surface, theme.mix(fill, theme.INK, 0.5), place, 1, 5)
    surface.blit(words, words.get_rect(center=place.center))
    return place


def notice(
    surface: pygame.Surface, text: str, fill: theme.Colour, midbottom: tuple[int, int]
) -> None:
    """A pill that takes more lines where it needs them."""
    room = min(surface.get_clip().width - 60, 620)
    lines = wrap(text, room, most=4)
    place = pygame.Rect(
        0, 0, max(label(line, 13).width for line in lines) + 24, len(lines) * LINE + 10
    )
    place.midbottom = midbottom
    pygame.draw.rect(surface, fill, place, border_radius=13)
    paragraph(surface, text, place.x + 12, place.y + 5, room, theme.WHITE, most=4)


def measuring_line(surface: pygame.Surface, start: tuple[int, int], end: tuple[int, int]) -> None:
    pygame.draw.aaline(surface, ACCENT, start, end, 2)
    for point in (start, end):
        pygame.draw.aacircle(surface, ACCENT, point, 4)


def tooltip(surface: pygame.Surface, owner: pygame.Rect, text: str, x: int) -> None:
    """Below what it explains, or above where there is no room."""
    lines = wrap(text, _TIP_WIDTH)
    width = max(label(line, 13, theme.WHITE).width for line in lines)
    place = pygame.Rect(x - 10, owner.bottom + 6, width + 20, len(lines) * LINE + 12)
    if place.bottom > surface.height:
        place.bottom = owner.top - 6
    place.clamp_ip(surface.get_rect().inflate(-8, -8))
    pygame.draw.rect(surface, theme.INK, place, 0, 6)
    paragraph(surface, text, place.x + 10, place.y + 6, _TIP_WIDTH, theme.WHITE)


def metres(value: float) -> str:
    return f"{round(value, 3) + 0:,.10g}".replace("-", "−")
