"""Dialogs and menus: what lies over the window and takes all input until it is closed."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import lru_cache, partial
from typing import NamedTuple

from pedgym.draw import theme
from pedgym.draw.backend import pygame
from pedgym.draw.map.camera import clipped
from pedgym.draw.map.labels import label, write

from . import style
from .widgets import Action, Look, Widgets

Body = Callable[[Widgets, int, int, int], int]  # draws at left, top, width; returns the y below

_MARGIN = 22
_ITEM = 28


class Choice(NamedTuple):
    """A button of a dialog. Without an action it just closes it."""

    text: str
    action: Action | None = None


CANCEL = Choice("Cancel")


@dataclass(eq=False)
class Dialog:
    """Enter makes the last choice. If its action fails, the dialog stays and says why."""

    title: str
    text: str = ""
    choices: Sequence[Choice] = (Choice("OK"),)
    body: Body | None = None
    width: int = 460
    error: str = ""
    texts: dict[str, str] = field(default_factory=dict)  # what its boxes hold

    def draw(self, ui: Widgets, choose: Callable[[Choice], object]) -> None:
        surface = ui.surface
        surface.blit(_dimming(surface.size))
        area = pygame.Rect(0, 0, min(self.width, surface.width - 20), 0)
        with clipped(surface, area):  # a dry run, for the height
            area.height = self._draw_content(ui, area, choose)
        area.midtop = surface.width // 2, max((surface.height - area.height) * 2 // 5, 4)
        ui.cover()
        style.card(surface, area)
        self._draw_content(ui, area, choose)

    def ask(
        self, ui: Widgets, name: str, x: int, y: int, note: str, width: int = 90, hint: str = ""
    ) -> int:
        """A labelled box for `texts[name]`, and the y below it. An empty one shows `hint`."""
        write(ui.surface, name, 13, midleft=(x, y + 14))
        box, commit = pygame.Rect(x + 70, y, width, 28), partial(self.texts.__setitem__, name)
        ui.entry(("dialog", name), box, self.texts[name], commit, placeholder=hint)
        write(ui.surface, note, 13, theme.MUTED, midleft=(box.right + 8, y + 14))
        return y + 36

    def typed(self, ui: Widgets, name: str) -> str:
        """What a box holds at this moment."""
        live = ui.typed(("dialog", name))
        return self.texts[name] if live is None else live

    def _draw_content(
        self, ui: Widgets, area: pygame.Rect, choose: Callable[[Choice], object]
    ) -> int:
        left, width, y = area.left + _MARGIN, area.width - 2 * _MARGIN, area.top + 52
        write(ui.surface, self.title, 17, theme.INK, "bold", width, midleft=(left, area.top + 30))
        if self.text:
            y = style.paragraph(ui.surface, self.text, left, y, width, most=16) + 12
        if self.body:
            y = self.body(ui, left, y, width)
        if self.error:
            y = style.paragraph(ui.surface, self.error, left, y, width, style.ERROR, most=4) + 4
        right = left + width
        for choice in reversed(self.choices):
            place = pygame.Rect(0, y + 8, max(label(choice.text, 13).width + 28, 80), 32)
            place.right, right = right, right - place.width - 8
            look: Look = "primary" if choice is self.choices[-1] else "plain"
            ui.button(
                ("choice", choice.text), place, choice.text, partial(choose, choice), look=look
            )
        return y + 40 + _MARGIN - 4


@lru_cache(maxsize=1)
def _dimming(size: tuple[int, int]) -> pygame.Surface:
    dimming = pygame.Surface(size, pygame.SRCALPHA)
    dimming.fill((*theme.INK, 90))
    return dimming


class Item(NamedTuple):
    """A line of a menu. Without an action it is greyed out."""

    text: str
    action: Action | None
    keys: str = ""
    is_ticked: bool = False
    tip: str = ""


@dataclass(eq=False)
class Menu:
    """It opens at the button that it belongs to. None among the items is a dividing line."""

    owner: pygame.Rect
    items: Sequence[Item | None]
    has_slid: bool = False  # the pointer opened it in passing, so a click there does not close it
    area: pygame.Rect = field(default_factory=lambda: pygame.Rect(0, 0, 0, 0))
    marked: int | None = None  # the item that Enter would choose

    def mark_next(self, step: int, initial: str = "") -> None:
        """Go to the next item that can be chosen, or to the next one that starts with a letter."""
        ticked = (k for k, i in enumerate(self.items) if i and i.is_ticked and not i.keys)
        now = next(ticked, -(step > 0)) if self.marked is None else self.marked
        for k in range(1, len(self.items) + 1):
            item = self.items[index := (now + k * step) % len(self.items)]
            if item and item.action and item.text.lower().startswith(initial.lower()):
                self.marked = index
                return

    @property
    def marked_action(self) -> Action | None:
        item = None if self.marked is None else self.items[self.marked]
        return item.action if item else None

    def draw(self, ui: Widgets, choose: Callable[[Action], object]) -> None:
        items, window = [item for item in self.items if item], ui.surface.get_rect()
        width = max(label(i.text, 13).width + label(i.keys, 12).width for i in items) + 76
        height = len(items) * _ITEM + (len(self.items) - len(items)) * 9
        size = min(max(width, self.owner.width), 420), min(height + 10, window.height - 60)
        self.area = pygame.Rect((self.owner.left, self.owner.bottom + 2), size)
        self.area.clamp_ip(window.inflate(-8, -8))
        ui.cover()
        style.card(ui.surface, self.area)
        with ui.scrolling("menu", self.area.inflate(0, -10)) as scroll:
            y, scroll.height = scroll.top, height
            for index, item in enumerate(self.items):
                row = pygame.Rect(self.area.left + 5, y, self.area.width - 10, _ITEM)
                y += _ITEM if item else 9
                if item is None:
                    ui.surface.fill(style.BORDER, (row.left, row.top + 4, row.width, 1))
                    continue
                if index == self.marked:
                    scroll.reveal(row)
                ui.button(
                    ("item", index),
                    row,
                    item.text,
                    item.action and partial(choose, item.action),
                    symbol="tick" if item.is_ticked else "blank",
                    note=item.keys,
                    tip=item.tip,
                    look="flat",
                    chosen=index == self.marked,
                    left=True,
                )
