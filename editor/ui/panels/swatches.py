"""The small pictures of what can be painted."""

from functools import cache

from pedgym.draw import theme
from pedgym.draw.backend import pygame
from pedgym.draw.map.people import sprite

from ..controls import style
from ..controls.icons import icon

_FILLS = {"wall": theme.WALL, "floor": theme.FLOOR, "exit": theme.EXIT}
_INKS = {
    "sign": theme.EXIT,
    "door": theme.ALERT,
    "stairway": theme.mix(theme.DOORWAY, theme.INK, 0.2),
}


@cache
def swatch(material: str, letter: str = "", group: int = 0) -> pygame.Surface:
    """Do not alter it."""
    if material == "person":
        return sprite(18, theme.group_colour(group), None)
    if material == "crowd":
        return style.badge(letter, theme.patch_colour(letter), theme.INK)
    if material in _FILLS:
        return style.badge(letter, _FILLS[material], theme.WHITE)
    return icon(material, _INKS.get(material, theme.MUTED))
