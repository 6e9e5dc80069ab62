"""The window: its layout, its events and its loop."""

import gc
import time
import traceback
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path

import numpy as np

from pedgym.draw.backend import pygame
from pedgym.draw.display import require_display
from pedgym.draw.window import FRAMES_PER_SECOND
from pedgym.errors import PedgymError
from pedgym.files import check_writable
from pedgym.formats.plans import SUFFIXES as PLAN_SUFFIXES

from .model.autosave import leftovers
from .model.backdrop_file import state_folder
from .model.open_file import OpenFile
from .model.templates import EMPTY_ROOM, STARTING_SIZE
from .ui.commands import COMMANDS, MENUS, REPEATING, command_for
from .ui.controls.icons import icon
from .ui.controls.popups import CANCEL, Dialog, Menu
from .ui.controls.style import ACCENT
from .ui.controls.widgets import ENTER
from .ui.dialogs import file_actions
from .ui.dialogs.help import show_help
from .ui.map import results
from .ui.map.canvas import draw_canvas
from .ui.map.pointer import Pointer
from .ui.panels import bars, floor_bar, time_bar
from .ui.panels.sidebar import draw_sidebar
from .ui.state import Editor

SMALLEST_WINDOW = (900, 560)
_LARGEST_START = (1680, 1000)
_TOP, _FOOT, _LEFT = 44, 28, 176
_REPEAT_MS = (350, 45)
_DRAWING_SECONDS = 1.0  # after input the window goes on drawing, for tooltips
_PRESSES = (pygame.MOUSEBUTTONDOWN, pygame.MOUSEBUTTONUP, pygame.KEYDOWN, pygame.DROPFILE)


class App:
    """Needs no window: `frame` takes events and a surface."""

    def __init__(self, surface: pygame.Surface, file: OpenFile, state: Path) -> None:
        self.editor = Editor(surface, file, state)
        self.pointer = Pointer(self.editor)
        self._held: set[int] = set()
        self._draw_until = time.monotonic() + _DRAWING_SECONDS
        self.draw(surface, 0)

    @property
    def title(self) -> str:
        file = self.editor.file
        name = "".join(filter(str.isprintable, file.path.name if file.path else file.name))
        return f"{name}{' *' * file.is_modified} - pedgym editor"

    def frame(
        self, surface: pygame.Surface, events: Iterable[pygame.Event], elapsed: float
    ) -> bool:
        """Take the events, let time pass, and draw. Returns False if there was nothing to draw."""
        is_stale = False
        for event in events:
            if is_stale and event.type in _PRESSES:  # a press must meet what the last one opened
                self.editor.tick(0)
                self.draw(surface, 0)
            is_stale = is_stale or event.type in _PRESSES
            self._draw_until = time.monotonic() + _DRAWING_SECONDS
            with self._catching_faults():
                self._handle(event)
        with self._catching_faults():
            if self.editor.tick(elapsed) or self.editor.ui.is_typing:
                self._draw_until = max(self._draw_until, time.monotonic() + 0.1)
        if time.monotonic() > self._draw_until:
            return False
        self.draw(surface, elapsed)
        return True

    def draw(self, surface: pygame.Surface, elapsed: float) -> None:
        editor, ui, (width, height) = self.editor, self.editor.ui, surface.size
        right, middle = min(max(width * 27 // 100, 316), 400), height - _TOP - _FOOT
        view = pygame.Rect(
            _LEFT, _TOP, max(width - _LEFT - right, 1), max(middle - time_bar.HEIGHT, 1)
        )
        storeys = _cut_top(view, floor_bar.HEIGHT * editor.document.is_building)
        banner = _cut_top(view, results.BANNER * bool(editor.search.state))
        self._place_map(view)
        with editor.showing_errors():
            editor.tools.shown  # noqa: B018 (a gesture that is refused says so here)
        is_pointing = self.pointer.is_on_map
        ui.begin(surface, elapsed)
        draw_canvas(surface, editor, is_pointing)
        self.pointer.draw(surface)
        results.draw_search_banner(surface, editor, banner)
        if storeys.height:
            floor_bar.draw_floor_bar(editor, storeys)
        bars.draw_selection_bar(editor)
        bars.draw_top(editor, pygame.Rect(0, 0, width, _TOP))
        bars.draw_palette(editor, pygame.Rect(0, _TOP, _LEFT, middle))
        time_bar.draw_time_bar(editor, pygame.Rect(view.bottomleft, (view.width, time_bar.HEIGHT)))
        draw_sidebar(editor, pygame.Rect(width - right, _TOP, right, middle))
        bars.draw_status(editor, pygame.Rect(0, height - _FOOT, width, _FOOT), is_pointing)
        if editor.dialog:
            editor.dialog.draw(ui, editor.choose)
        if editor.menu:
            editor.menu.draw(ui, editor.pick_from_menu)
        ui.end()

    @contextmanager
    def _catching_faults(self) -> Iterator[None]:
        """A fault of ours must not cost the user's work."""
        try:
            with self.editor.showing_errors():
                yield
        except Exception as error:
            traceback.print_exc()
            self.editor.tools.cancel()
            text = f"{type(error).__name__}: {error}\nYour work is still open. Save it now."
            self.editor.dialog = Dialog("Something went wrong", text)

    def _place_map(self, area: pygame.Rect) -> None:
        if area != self.editor.camera.viewport:
            self.editor.menu = None
            self.editor.ui.blur()
            self.editor.view.place(area)

    def _handle(self, event: pygame.Event) -> None:
        editor, pointer = self.editor, self.pointer
        if event.type in (pygame.KEYDOWN, pygame.KEYUP):
            self._handle_key(event)
        elif event.type in (pygame.QUIT, pygame.WINDOWCLOSE):
            pointer.release()
            file_actions.ask_to_quit(editor)
        elif event.type == pygame.DROPFILE and not pointer.is_dragging:
            editor.ui.blur()
            editor.dialog = editor.menu = None
            file_actions.open_any(editor, Path(event.file))
        elif event.type == pygame.WINDOWFOCUSLOST:
            self._held.clear()
            pointer.modifiers, pointer.holds_space = 0, False
            pointer.release()
        elif event.type == pygame.WINDOWLEAVE and not pointer.is_dragging:
            editor.ui.mouse = (-1, -1)
        elif pointer.is_dragging:
            editor.ui.mouse = getattr(event, "pos", editor.ui.mouse)
            pointer.handle(event)
        elif not (self._handle_menu(event) or editor.ui.handle(event)):
            pointer.handle(event)

    def _handle_menu(self, event: pygame.Event) -> bool:
        """A click beside an open menu closes it, and the pointer slides along the menu bar."""
        editor, menu = self.editor, self.editor.menu
        if menu and event.type == pygame.MOUSEBUTTONDOWN and not menu.area.collidepoint(event.pos):
            slid_here = menu.has_slid and menu.owner.collidepoint(event.pos)
            editor.menu, menu.has_slid = menu if slid_here else None, False
            return True
        places = {name: bars.menu_place(name) for name in MENUS}
        if menu and event.type == pygame.MOUSEMOTION and menu.owner in places.values():
            for name, place in places.items():
                if place != menu.owner and place.collidepoint(event.pos):
                    bars.open_menu(editor, name, has_slid=True)
        return False

    def _handle_key(self, event: pygame.Event) -> None:
        editor, pointer = self.editor, self.pointer
        pointer.modifiers, is_repeat = event.mod, event.key in self._held
        (self._held.add if event.type == pygame.KEYDOWN else self._held.discard)(event.key)
        was_typing, dialog = editor.ui.is_typing, editor.dialog
        if editor.ui.handle(event) or editor.dialog is not dialog:  # Enter may raise a question
            return
        if event.type == pygame.KEYUP:
            if event.key == pygame.K_SPACE and pointer.holds_space:
                pointer.holds_space = False
                if not pointer.has_panned:  # a tap plays; held, it makes the pointer pan
                    editor.playback.toggle()
        elif editor.menu:
            self._handle_menu_key(editor.menu, event)
        elif editor.dialog:
            if event.key in ENTER and not is_repeat:
                editor.choose(editor.dialog.choices[-1])
            elif event.key in (pygame.K_ESCAPE, pygame.K_F1) and not is_repeat:
                editor.choose(CANCEL)
        elif not (was_typing and event.key == pygame.K_ESCAPE):
            self._handle_shortcut(event, is_repeat)

    def _handle_menu_key(self, menu: Menu, event: pygame.Event) -> None:
        editor, names, typed = self.editor, list(MENUS), getattr(event, "unicode", "")
        places = [bars.menu_place(name) for name in names]
        if event.key in (pygame.K_ESCAPE, pygame.K_F10):
            editor.menu = None
        elif event.key in (pygame.K_UP, pygame.K_DOWN):
            menu.mark_next(1 if event.key == pygame.K_DOWN else -1)
        elif event.key in (pygame.K_LEFT, pygame.K_RIGHT) and menu.owner in places:
            index = places.index(menu.owner) + (1 if event.key == pygame.K_RIGHT else -1)
            bars.open_menu(editor, names[index % len(names)])
        elif event.key in ENTER and (action := menu.marked_action):
            editor.pick_from_menu(action)
        elif typed.isalnum():
            menu.mark_next(1, typed)

    def _handle_shortcut(self, event: pygame.Event, is_repeat: bool) -> None:
        editor, pointer, name = self.editor, self.pointer, command_for(event)
        if is_repeat and name not in REPEATING:
            return
        if pointer.is_dragging:
            pointer.move(editor.ui.mouse)  # Shift may have changed
            if name not in ("escape", "undo", "zoom-in", "zoom-out"):
                return
        if event.key == pygame.K_F1 or getattr(event, "unicode", "") == "?":
            show_help(editor)
        elif event.key == pygame.K_F10:
            bars.open_menu(editor, "File")
        elif name == "play":
            pointer.holds_space, pointer.has_panned = True, False
        elif name and (action := COMMANDS[name].action(editor)):
            action()


def _cut_top(area: pygame.Rect, height: int) -> pygame.Rect:
    """Take a strip off the top of an area, and return it."""
    strip = pygame.Rect(area.topleft, (area.width, height))
    area.update(area.left, strip.bottom, area.width, max(area.height - height, 1))
    return strip


def starting_file(source: str | None) -> tuple[OpenFile, Path | None]:
    """The file to begin with, and a plan to import. A path that is not there yet is a new file."""
    blank = EMPTY_ROOM.build(*STARTING_SIZE)
    if source is None:
        return OpenFile(blank), None
    path = Path(source).expanduser().absolute()
    if path.suffix.lower() in PLAN_SUFFIXES and path.is_file():
        return OpenFile(blank), path
    if path.suffix.lower() == ".json" and not path.exists():
        check_writable(path)
        return OpenFile(blank, path.stem, path), None
    return OpenFile.open(source), None


def edit(source: str | None = None) -> None:
    """Open the editor's window, and return when the user has closed it."""
    file, plan = starting_file(source)
    window = open_window()
    app = App(window.get_surface(), file, state_folder())
    try:
        open_plan = partial(file_actions.open_any, app.editor, plan) if plan else list
        file_actions.offer_recovery(app.editor, leftovers(state_folder()), open_plan)
        _loop(app, window)
    finally:
        app.editor.close()
        pygame.quit()


def open_window(size: tuple[int, int] | None = None) -> pygame.Window:
    require_display()
    try:
        pygame.display.init()
        pygame.font.init()
        width, height = pygame.display.get_desktop_sizes()[0]
        room = np.clip((width - 40, height - 80), SMALLEST_WINDOW, _LARGEST_START).tolist()
        window = pygame.Window("pedgym editor", size or room, resizable=True)
    except pygame.error as error:
        raise PedgymError(f"a window cannot be opened ({error}).") from None
    window.minimum_size = SMALLEST_WINDOW
    window.set_icon(icon("room", ACCENT, 64))
    pygame.key.start_text_input()
    gc.freeze()  # or a full collection, which walks all that was imported, costs several frames
    return window


def _loop(app: App, window: pygame.Window) -> None:
    clock, cursor = pygame.time.Clock(), -1
    while not app.editor.wants_to_quit:
        elapsed = min(clock.tick(FRAMES_PER_SECOND) / 1000, 0.1)
        events = pygame.event.get()  # first: a resize replaces the surface
        if app.frame(window.get_surface(), events, elapsed):
            window.flip()
        if window.title != app.title:
            window.title = app.title
        if cursor != app.pointer.cursor():
            with suppress(pygame.error):  # not every driver has cursors
                pygame.mouse.set_cursor(cursor := app.pointer.cursor())
        if pygame.key.get_repeat() != _REPEAT_MS:  # pygame_gui changes it
            pygame.key.set_repeat(*_REPEAT_MS)
