"""pygame-ce, imported quietly and checked. Import it from here, and before pygame_gui."""

import os

from pedgym.errors import PedgymError

os.environ.setdefault("PYGAME_HIDE_SUPPORT_PROMPT", "1")  # it would spoil --json
os.environ.setdefault("SDL_NO_SIGNAL_HANDLERS", "1")  # or a process with a window ignores `kill`

_REMEDY = "Run: pip uninstall -y pygame pygame-ce && pip install pygame-ce"

try:
    import pygame
except ImportError as error:
    raise PedgymError(f"pygame-ce cannot be imported ({error}). {_REMEDY}") from None

if not getattr(pygame, "IS_CE", False):
    raise PedgymError(
        f"pedgym draws with pygame-ce, but plain pygame has been installed over it. {_REMEDY}"
    )

__all__ = ["pygame"]
