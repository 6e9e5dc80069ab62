"""The card that ends a round of `pedgym play`."""

from collections.abc import Sequence
from typing import NamedTuple

from pedgym.draw import theme
from pedgym.draw.backend import pygame
from pedgym.draw.map.labels import write

_ROW = 46


class Score(NamedTuple):
    value: float  # more is better
    size: float  # for a bar
    text: str


def draw_scores(
    surface: pygame.Surface, area: pygame.Rect, headline: str, rows: Sequence[tuple[str, Score]]
) -> None:
    """Dim the area, and show a bar for each name. The first is the user's."""
    card = pygame.Rect(0, 0, min(440, area.width - 16), 116 + _ROW * len(rows))
    card.center = area.center
    surface.fill((205, 205, 205), area, pygame.BLEND_RGB_MULT)
    pygame.draw.rect(surface, theme.WHITE, card, border_radius=12)
    inner, longest = card.inflate(-48, -36), max(1, *(score.size for _, score in rows))
    write(surface, headline, 22, theme.INK, "bold", inner.width, topleft=inner.topleft)
    for k, (name, score) in enumerate(rows):
        y, colour = inner.top + 56 + _ROW * k, theme.MUTED if k else theme.AGENT
        value = write(surface, score.text, 15, theme.INK, "bold", midright=(inner.right, y))
        write(surface, name, 14, room=value.left - inner.left - 8, midleft=(inner.left, y))
        length = max(inner.width * score.size / longest, 4)
        pygame.draw.rect(surface, colour, (inner.left, y + 13, length, 10), border_radius=5)
    again = "R plays this seed again, N the next one."
    write(surface, again, 13, theme.MUTED, bottomleft=inner.bottomleft)
