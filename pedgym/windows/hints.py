"""The bar at the foot of a window that names the keys, and a game's banner at the top."""

from collections.abc import Sequence
from functools import lru_cache

from pedgym.draw import theme
from pedgym.draw.backend import pygame
from pedgym.draw.map.labels import label, write
from pedgym.draw.map.panel import WorldPanel
from pedgym.draw.window import desktop_room

Hint = tuple[str, str, bool]  # the key, what it does, and whether that is switched on

_LINE = 28
_EDGE = 6
_SIDE = 24
_BANNER = 40


def draw_hints(surface: pygame.Surface, hints: Sequence[Hint]) -> pygame.Rect:
    """Draw the bar, and return the area that is left above it."""
    bar = hint_bar(tuple(hints), surface.width)
    surface.blit(bar, (0, surface.height - bar.height))
    return pygame.Rect(0, 0, surface.width, max(surface.height - bar.height, 1))


@lru_cache(maxsize=8)
def hint_bar(hints: tuple[Hint, ...], width: int) -> pygame.Surface:
    caps, x, y = [], _SIDE, _EDGE
    for key, action, _ in hints:
        cap = pygame.Rect(0, 0, max(label(key, 12, face="symbols").width + 12, 20), 20)
        needed = cap.width + 6 + label(action, 13).width
        if x > _SIDE and x + needed > width - _SIDE // 2:
            x, y = _SIDE, y + _LINE
        caps.append(cap.move(x, y + 4))
        x += needed + 16
    bar = pygame.Surface((width, y + _LINE + _EDGE), depth=32)
    bar.fill(theme.BAR)
    for cap, (key, action, is_active) in zip(caps, hints, strict=True):
        paper, ink = (theme.WALL, theme.WHITE) if is_active else (theme.WHITE, theme.INK)
        pygame.draw.rect(bar, theme.mix(theme.BAR, theme.INK, 0.25), cap.move(0, 1), 0, 4)
        pygame.draw.rect(bar, paper, cap, 0, 4)
        write(bar, key, 12, ink, "symbols", center=cap.center)
        write(bar, action, 13, midleft=(cap.right + 6, cap.centery))
    return bar


def game_size(panel: WorldPanel, hints: tuple[Hint, ...], least_width: int) -> tuple[int, int]:
    """That of a window with the panel between both bars."""
    most_x, most_y = desktop_room()
    bars = _BANNER + hint_bar(hints, min(least_width, most_x)).height
    width, height = panel.natural_size(most_x, most_y - bars)
    return max(width, min(least_width, most_x)), min(max(height + bars, 460), most_y)


def draw_game_bars(surface: pygame.Surface, task: str, hints: Sequence[Hint]) -> pygame.Rect:
    """Draw both bars, and return the area between them."""
    area = draw_hints(surface, hints)
    banner = surface.fill(theme.WALL, (0, 0, area.width, _BANNER))
    write(surface, task, 15, theme.WHITE, room=area.width - 16, center=banner.center)
    return pygame.Rect(0, _BANNER, area.width, max(area.height - _BANNER, 1))
