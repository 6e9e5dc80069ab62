"""Whether a window can be opened."""

import os
import sys

from pedgym.errors import PedgymError

_UNSEEN_DRIVERS = ("dummy", "offscreen", "evdev")


def has_display() -> bool:
    """Whether a window would appear on some screen."""
    names = ("DISPLAY", "WAYLAND_DISPLAY", "SDL_VIDEODRIVER")
    if sys.platform not in ("win32", "darwin") and not any(map(os.environ.get, names)):
        return False
    from pedgym.draw.backend import pygame

    was_running = pygame.display.get_init()
    try:
        pygame.display.init()  # DISPLAY may name a server that is gone
        return pygame.display.get_driver() not in _UNSEEN_DRIVERS
    except pygame.error:
        return False
    finally:
        if not was_running:
            pygame.display.quit()


def require_display(remedy: str = "") -> None:
    """Refuse to go on without a display, unless SDL_VIDEODRIVER asks for unseen windows."""
    if os.environ.get("SDL_VIDEODRIVER") not in _UNSEEN_DRIVERS and not has_display():
        raise PedgymError(
            "there is no display to open a window on. "
            f"Run this on a desktop, or connect with `ssh -X`. {remedy}".strip()
        )
