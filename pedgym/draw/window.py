"""Windows that share one process without disturbing each other."""

from collections import deque
from typing import ClassVar, Protocol, Self

from pedgym.draw import theme
from pedgym.draw.backend import pygame
from pedgym.draw.display import require_display
from pedgym.draw.map.people import sprite
from pedgym.errors import PedgymError

FRAMES_PER_SECOND = 60
_LONGEST_TICK = 0.1  # seconds; after a longer hitch the picture goes on where it was
_SMALLEST = (360, 260)


class Window:
    """A resizable window. SDL has one queue of events, so each window sorts it for all."""

    _open: ClassVar[list["Window"]] = []

    def __init__(self, title: str, size: tuple[int, int], remedy: str = "") -> None:
        _start_display(remedy)
        title = "".join(filter(str.isprintable, title))
        try:
            self._window = pygame.Window(f"{title} - pedgym".lstrip(" -"), size, resizable=True)
            self._window.minimum_size = tuple(map(min, _SMALLEST, size))
            self._window.set_icon(sprite(64, theme.group_colour(0), None))
        except pygame.error as error:
            raise PedgymError(f"a window cannot be opened ({error}). {remedy}".strip()) from None
        self.was_dismissed = False  # by the user
        self._events: deque[pygame.Event] = deque(maxlen=1000)
        if not self._open:
            pygame.register_quit(Window._close_all)  # other code may call pygame.quit()
        self._open.append(self)

    @property
    def is_open(self) -> bool:
        return self in self._open and pygame.display.get_init()

    @property
    def surface(self) -> pygame.Surface:
        """Ask anew for each frame: resizing replaces it."""
        return self._window.get_surface()

    def flip(self) -> None:
        self._window.flip()

    def events(self) -> list[pygame.Event]:
        """What happened to this window since the last call. Its close button closes it."""
        for event in pygame.event.get() if self.is_open else []:
            for window in list(self._open):
                if event.type == pygame.QUIT or getattr(event, "window", None) is window._window:
                    window._events.append(event)
                    if event.type in (pygame.QUIT, pygame.WINDOWCLOSE):
                        window.was_dismissed = True
                        window.close()
        events = list(self._events)
        self._events.clear()
        return events

    def close(self) -> None:
        if self.is_open:
            self._window.destroy()
        if self in self._open:
            self._open.remove(self)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    @classmethod
    def _close_all(cls) -> None:
        for window in list(cls._open):
            window.close()


class WindowContent(Protocol):
    """What a window shows."""

    wants_to_quit: bool

    @property
    def is_still(self) -> bool:
        """Whether the picture stays as it is until the next event."""

    def handle(self, event: pygame.Event) -> None: ...

    def tick(self, elapsed: float) -> None: ...

    def draw(self, surface: pygame.Surface) -> None: ...


def run_window(content: WindowContent, title: str, size: tuple[int, int], remedy: str = "") -> None:
    """Show something in a window until the user closes it."""
    with Window(title, size, remedy) as window:
        clock, has_changed = pygame.time.Clock(), True
        while window.is_open and not content.wants_to_quit:
            if has_changed:
                content.draw(window.surface)
                window.flip()
            has_changed = not content.is_still
            content.tick(min(clock.tick(FRAMES_PER_SECOND) / 1000, _LONGEST_TICK))
            for event in window.events():
                content.handle(event)
                has_changed = True


def desktop_room(remedy: str = "") -> tuple[int, int]:
    """The largest size that a new window should have."""
    _start_display(remedy)
    width, height = pygame.display.get_desktop_sizes()[0]
    return max(min(width - 60, 1400), 640), max(min(height - 90, 920), 480)


def _start_display(remedy: str) -> None:
    if not pygame.display.get_init():
        Window._close_all()  # other code has quit the display, and they went with it
    require_display(remedy)
    pygame.display.init()
