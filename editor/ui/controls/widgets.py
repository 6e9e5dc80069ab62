"""pygame_gui's widgets, declared anew in each frame, so that the panels cannot get out of step.

Captions are set by us and not by pygame_gui, which would read users' text as markup or as a key
for translation. Only the box with the cursor in it is a live text widget.
"""

import math
import time
from collections.abc import Callable, Hashable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from typing import Any, Literal

from pedgym.draw import theme
from pedgym.draw.backend import pygame
from pedgym.draw.map.camera import clipped
from pedgym.draw.map.labels import label, write

import pygame_gui  # isort: skip

from . import style
from .icons import icon
from .scroll import Scroll

Action = Callable[[], object]
Drag = Callable[[tuple[int, int], bool], object]
Look = Literal["flat", "plain", "primary"]

_TIP_SECONDS = 0.45
_WHEEL_PIXELS = 60
_WINDOW_KEYS = tuple(b"snoqiezy")  # with Ctrl
ENTER = (pygame.K_RETURN, pygame.K_KP_ENTER)


class _Button(pygame_gui.elements.UIButton):
    """Takes the pointer only where it is in sight and under no dialog."""

    reach = pygame.Rect(0, 0, 0, 0)
    action: Action | None = None

    def hover_point(self, hover_x: float, hover_y: float) -> bool:
        return self.reach.collidepoint(hover_x, hover_y)


@dataclass
class _Box:
    key: Hashable
    rect: pygame.Rect
    reach: pygame.Rect
    text: str
    commit: Callable[[str], object]
    is_prose: bool
    scroll: Scroll | None


class Widgets:
    def __init__(self, surface: pygame.Surface) -> None:
        self.surface = surface
        self.mouse = (-1, -1)
        self.places: dict[Hashable, pygame.Rect] = {}  # of the widgets that can be reached
        self.scrolls: dict[Hashable, Scroll] = {}
        self._manager = pygame_gui.UIManager(surface.size, style.widget_theme(), False)
        self._buttons: dict[Hashable, _Button] = {}
        self._declared: set[Hashable] = set()
        self._boxes: list[_Box] = []
        self._tips: list[tuple[pygame.Rect, str]] = []
        self._live_scrolls: list[Scroll] = []
        self._focus: tuple[_Box, Any] | None = None
        self._wanted_focus: tuple[Hashable, int | None] | None = None
        self._scroll: Scroll | None = None  # the one being drawn
        self._dragged: Scroll | None = None
        self._grips: list[tuple[pygame.Rect, Drag]] = []
        self._gripped: Drag | None = None
        self._clicked: list[Action] = []
        self._resting_since = 0.0

    @property
    def is_typing(self) -> bool:
        return self._focus is not None

    @property
    def is_pointing_at_text(self) -> bool:
        return any(box.reach.collidepoint(self.mouse) for box in self._boxes)

    def covers(self, pixel: tuple[int, int]) -> bool:
        return any(place.collidepoint(pixel) for place in self.places.values())

    def begin(self, surface: pygame.Surface, elapsed: float) -> None:
        if surface.size != self._manager.window_resolution:
            self._manager.set_window_resolution(surface.size)
        self.surface = surface
        # The manager's own `update` also repacks a cache of shapes, which can take a whole frame.
        self._manager.mouse_position = self.mouse
        for button in self._buttons.values():
            button.check_hover(elapsed, False)
        self._manager.get_sprite_group().update(elapsed)
        self._declared.clear()
        self.cover()

    def cover(self) -> None:
        """Put what has been declared so far out of reach: something is drawn over it."""
        for button in self._buttons.values():
            button.reach = pygame.Rect(0, 0, 0, 0)
        self.places, self._boxes, self._tips, self._live_scrolls = {}, [], [], []
        self._grips = []

    def end(self) -> None:
        for key in self._buttons.keys() - self._declared:
            self._buttons.pop(key).kill()
        if self._focus and self._focus[0].key not in self.places:
            self.blur()
        wanted, self._wanted_focus = self._wanted_focus, None
        for box in self._boxes:
            if wanted and box.key == wanted[0]:
                self._enter(box, wanted[1])
        self._draw_tip()

    def button(
        self,
        key: Hashable,
        rect: pygame.Rect,
        text: str,
        action: Action | None,
        *,
        symbol: str | pygame.Surface | None = None,
        note: str = "",
        tip: str = "",
        look: Look = "plain",
        chosen: bool = False,
        left: bool = False,
        colour: theme.Colour | None = None,
    ) -> None:
        """Without an action it is greyed out. `note` stands at its right end."""
        reach = rect.clip(self.surface.get_clip())
        if not reach:
            return
        button = self._button(key, rect, look)
        button.reach, button.action, self.places[key] = reach, action, reach
        if button.is_enabled != bool(action):
            (button.enable if action else button.disable)()
        if chosen or button.is_selected:
            (button.select if chosen else button.unselect)()
        if button.drawable_shape:
            image = button.drawable_shape.get_active_state_surface()
            self.surface.blit(image, rect, special_flags=pygame.BLEND_PREMULTIPLIED)
        ink = theme.WHITE if look == "primary" else style.ACCENT if chosen else theme.INK
        ink = (colour or ink) if action else theme.mix(style.PANEL, theme.MUTED, 0.55)
        picture = icon(symbol, ink) if isinstance(symbol, str) else symbol
        self._caption(rect, text, picture, note, ink, left)
        self.tip(rect, tip)

    def link(self, key: Hashable, rect: pygame.Rect, text: str, action: Action) -> None:
        """A quiet button that adds something."""
        self.button(
            key, rect, text, action, symbol="plus", look="flat", left=True, colour=style.ACCENT
        )

    def options(
        self,
        area: pygame.Rect,
        values: Mapping[str, Any],
        now: object,
        choose: Callable[[Any], object],
        tip: Callable[[str], str] = lambda _: "",
    ) -> None:
        """Buttons side by side, one for each name. That of the value `now` is marked."""
        pitch = (area.width + 4) // len(values)
        for k, (name, value) in enumerate(values.items()):
            place = pygame.Rect(area.left + k * pitch, area.top, pitch - 4, area.height)
            self.button(
                name, place, name, partial(choose, value), tip=tip(name), chosen=value == now
            )

    def icon_button(
        self, key: Hashable, rect: pygame.Rect, symbol: str, action: Action, tip: str
    ) -> None:
        """A quiet button with no words."""
        self.button(key, rect, "", action, symbol=symbol, tip=tip, look="flat", colour=theme.MUTED)

    def remove_button(self, key: Hashable, row: pygame.Rect, action: Action, tip: str) -> None:
        """A bin at the right of a row."""
        self.icon_button(key, pygame.Rect(row.right + 4, row.top, 28, 28), "delete", action, tip)

    def slider(self, key: Hashable, rail: pygame.Rect, slide: Callable[[float], object]) -> None:
        """`slide` hears where the rail is pressed or dragged, from 0 to 1. It draws nothing."""
        self.places[key] = reach = pygame.Rect(rail.left - 9, rail.top - 5, rail.width + 18, 28)
        self.grip(reach, lambda pixel, _: slide(min(max((pixel[0] - rail.x) / rail.w, 0), 1)))

    def grip(self, reach: pygame.Rect, drag: Drag) -> None:
        """A drag that starts in an area goes to `drag`, with whether it has ended."""
        self._grips.append((reach, drag))

    def entry(
        self,
        key: Hashable,
        rect: pygame.Rect,
        text: str,
        commit: Callable[[str], object],
        *,
        placeholder: str = "",
        is_wrong: bool = False,
        is_prose: bool = False,
    ) -> None:
        """`commit` gets changed text when the user presses Enter or goes elsewhere."""
        reach = rect.clip(self.surface.get_clip())
        box = _Box(key, rect, reach, text, commit, is_prose, self._scroll)
        self._boxes.append(box)
        self.places[key] = box.reach
        if self._focus and self._focus[0].key == key:
            element = self._focus[1]
            self._focus = box, element
            if element.rect.topleft != rect.topleft:
                element.set_position(rect.topleft)
            self.surface.blit(element.image, rect, special_flags=pygame.BLEND_PREMULTIPLIED)
        elif box.reach:
            pygame.draw.rect(self.surface, theme.WHITE, rect, 0, 5)
            pygame.draw.rect(self.surface, style.ERROR if is_wrong else style.BORDER, rect, 1, 5)
            words, ink = (text, theme.INK) if text else (placeholder, style.FAINT)
            x, room, lines = rect.x + 7, rect.width - 11, (rect.height - 8) // style.LINE
            if is_prose:
                style.paragraph(self.surface, words, x, rect.y + 4, room - 5, ink, 13, lines)
            else:
                write(self.surface, words, 13, ink, room=room, midleft=(x, rect.centery))

    def tip(self, rect: pygame.Rect, text: str) -> None:
        if text:
            self._tips.append((rect.clip(self.surface.get_clip()), text))

    @contextmanager
    def scrolling(self, key: Hashable, area: pygame.Rect) -> Iterator[Scroll]:
        scroll = self.scrolls.setdefault(key, Scroll(area))
        scroll.area = area
        scroll.move(0)
        self._live_scrolls.append(scroll)
        with clipped(self.surface, area):
            self._scroll = scroll
            yield scroll
            self._scroll = None
            if thumb := scroll.thumb:
                pygame.draw.rect(self.surface, (182, 190, 202), thumb, 0, 3)

    def focus(self, key: Hashable, selected: int | None = None) -> None:
        """Put the cursor in a box of the next frame, with all or so many characters selected."""
        self._wanted_focus = key, selected

    def typed(self, key: Hashable) -> str | None:
        """What is in a box that still has the cursor."""
        return self._focus[1].get_text() if self._focus and self._focus[0].key == key else None

    def blur(self, keep: bool = True) -> None:
        if self._focus:
            (box, element), self._focus = self._focus, None
            text = element.get_text()
            element.kill()
            if keep and text != box.text:
                box.commit(text)

    def handle(self, event: pygame.Event) -> bool:
        """Whether a widget took the event."""
        if event.type in (pygame.MOUSEMOTION, pygame.MOUSEBUTTONDOWN, pygame.MOUSEBUTTONUP):
            self.mouse = event.pos
            # A click or a key puts the tooltip away until the pointer moves again.
            self._resting_since = time.monotonic() if event.type == pygame.MOUSEMOTION else math.inf
            handlers = self._handle_grip, self._handle_scroll, self._handle_pointer
            return any(handler(event) for handler in handlers)
        if event.type == pygame.MOUSEWHEEL:
            under = [s for s in self._live_scrolls if s.area.collidepoint(self.mouse)]
            for scroll in under:
                scroll.move(-event.precise_y * _WHEEL_PIXELS)
            return bool(under)
        if event.type == pygame.KEYDOWN:
            self._resting_since = math.inf
        if self._focus and event.type in (pygame.KEYDOWN, pygame.KEYUP, pygame.TEXTINPUT):
            return self._handle_typing(event, *self._focus)
        return False

    def _handle_pointer(self, event: pygame.Event) -> bool:
        if event.type == pygame.MOUSEMOTION:
            return False
        if event.type == pygame.MOUSEBUTTONDOWN and event.button <= pygame.BUTTON_RIGHT:
            box = next((box for box in self._boxes if box.reach.collidepoint(event.pos)), None)
            if not (box and self._focus and box.key == self._focus[0].key):
                self.blur()
                if box:
                    self.focus(box.key)
                    return True
        elements = [*self._buttons.values(), *([self._focus[1]] if self._focus else [])]
        is_taken = any(element.process_event(event) for element in reversed(elements))
        while self._clicked:
            self._clicked.pop()()
        return is_taken

    def _handle_grip(self, event: pygame.Event) -> bool:
        if event.type == pygame.MOUSEBUTTONDOWN and event.button == pygame.BUTTON_LEFT:
            under = (drag for reach, drag in self._grips if reach.collidepoint(event.pos))
            self._gripped = next(under, None)
            if self._gripped:
                self.blur()
        if not (drag := self._gripped):
            return False
        self._gripped = None if event.type == pygame.MOUSEBUTTONUP else drag
        drag(event.pos, self._gripped is None)
        return True

    def _handle_scroll(self, event: pygame.Event) -> bool:
        dragged = self._dragged
        if event.type == pygame.MOUSEBUTTONDOWN and event.button == pygame.BUTTON_LEFT:
            self._dragged = next((s for s in self._live_scrolls if s.grab(event.pos)), None)
        elif event.type == pygame.MOUSEBUTTONUP:
            self._dragged = None
        elif dragged and event.type == pygame.MOUSEMOTION:
            dragged.drag(event.rel[1])
        return bool(dragged or self._dragged)

    def _handle_typing(self, event: pygame.Event, box: _Box, element: Any) -> bool:
        """Enter, and shortcuts that mean nothing in a text box, go on to the dialog or window."""
        key, mod = (event.key, event.mod) if event.type == pygame.KEYDOWN else (None, 0)
        if key == pygame.K_ESCAPE:
            self.blur(keep=False)
            return False
        if key == pygame.K_TAB:
            keys = [other.key for other in self._boxes]
            self.blur()
            self.focus(
                keys[(keys.index(box.key) + (-1 if mod & pygame.KMOD_SHIFT else 1)) % len(keys)]
            )
            return True
        is_shortcut = mod & (pygame.KMOD_CTRL | pygame.KMOD_GUI) and not mod & pygame.KMOD_ALT
        if (key in ENTER and not box.is_prose) or (is_shortcut and key in _WINDOW_KEYS):
            self.blur()
            return False
        element.process_event(event)
        if style.typing_font(element.get_text()) not in element.object_ids:
            other = self._live_box(box, element.get_text())
            other.edit_position = element.edit_position
            element.kill()
            self._focus = box, other
        return True

    def _live_box(self, box: _Box, text: str) -> Any:
        element: Any
        font = style.typing_font(text)
        if box.is_prose:
            element = pygame_gui.elements.UITextEntryBox(
                box.rect, "", self._manager, object_id=font
            )
            element.should_html_unescape_input_text = False
        else:
            element = pygame_gui.elements.UITextEntryLine(box.rect, self._manager, object_id=font)
        element.set_text(text)
        element.focus()
        return element

    def _enter(self, box: _Box, selected: int | None) -> None:
        self.blur()
        element = self._live_box(box, box.text)
        if not box.is_prose:
            element.edit_position = len(box.text) if selected is None else selected
            element.select_range = [0, element.edit_position]
        self._focus = box, element
        if box.scroll:
            box.scroll.reveal(box.rect)

    def _button(self, key: Hashable, rect: pygame.Rect, look: Look) -> _Button:
        key = key, rect.size, look
        self._declared.add(key)
        if key not in self._buttons:
            made = _Button(rect, "", self._manager, object_id=f"#{look}")
            made.bind(
                pygame_gui.UI_BUTTON_PRESSED, lambda: self._clicked.append(made.action or list)
            )
            self._buttons[key] = made
        button = self._buttons[key]
        if button.rect.topleft != rect.topleft:
            button.set_position(rect.topleft)
        return button

    def _caption(
        self,
        rect: pygame.Rect,
        text: str,
        symbol: pygame.Surface | None,
        note: str,
        ink: theme.Colour,
        left: bool,
    ) -> None:
        right, y = rect.right - 8, rect.centery
        if note == "▾":
            right -= 14
            self.surface.blit(icon("down", ink), (right, y - 9))
        elif note:
            right = write(self.surface, note, 12, style.FAINT, midright=(right, y)).left - 6
        indent = symbol.width + (8 if left else 5) * bool(text) if symbol else 0
        words = label(
            text, 13, ink, room=right - rect.left - (8 if left else -6 * (not note)) - indent
        )
        x = rect.left + 8 if left else rect.centerx - (indent + words.width * bool(text)) // 2
        if symbol:
            self.surface.blit(symbol, symbol.get_rect(midleft=(x, y)))
        self.surface.blit(words, words.get_rect(midleft=(x + indent, y)))

    def _draw_tip(self) -> None:
        under = [(rect, text) for rect, text in self._tips if rect.collidepoint(self.mouse)]
        if under and time.monotonic() - self._resting_since >= _TIP_SECONDS:
            style.tooltip(self.surface, *under[-1], self.mouse[0])
