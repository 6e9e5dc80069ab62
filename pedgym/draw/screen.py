"""The render modes `human` and `rgb_array` of the environments."""

import time
from typing import Any

import numpy as np

from pedgym.draw.backend import pygame
from pedgym.draw.map.panel import WorldPanel
from pedgym.draw.window import FRAMES_PER_SECOND, Window, desktop_room
from pedgym.engine.state import Array
from pedgym.errors import PedgymError
from pedgym.scenario import Scenario
from pedgym.sim.snapshots import Snapshot

_FRAME_ROOM = (1248, 640)
_REMEDY = 'render_mode="rgb_array" needs none, and SDL_VIDEODRIVER=dummy opens windows unseen.'


class Screen:
    """Shows one scenario's snapshots. A window opens at the first one; a copy has its own."""

    _last: Snapshot | None

    def __init__(self, scenario: Scenario, mode: str, *, fps: float = 10) -> None:
        self.scenario, self.mode = scenario, mode
        self.follow(scenario, fps)
        self._panel = WorldPanel(scenario)
        self._size = self._panel.natural_size(*_FRAME_ROOM)
        self._window: Window | None = None
        self._last = None
        self._shown_at = -np.inf

    def follow(self, scenario: Scenario, fps: float) -> None:
        """Go on with this scenario and pace. Frames and the window keep their size."""
        if not fps > 0:
            raise PedgymError(f"fps must be more than 0 steps a second, not {fps!r}.")
        if scenario is not self.scenario:
            self._panel, self._last = WorldPanel(scenario), None
        self.scenario, self.fps = scenario, fps

    def show(self, snapshot: Snapshot) -> Array | None:
        """Return a fresh (height, width, 3) frame, or move the window's people to `snapshot`."""
        if self.mode == "human":
            self._animate(snapshot)
            return None
        surface = pygame.Surface(self._size, depth=32)
        self._panel.draw(surface, surface.get_rect(), snapshot)
        pixels = np.frombuffer(pygame.image.tobytes(surface, "RGB"), np.uint8)
        return pixels.reshape(surface.height, surface.width, 3).copy()

    def close(self) -> None:
        if self._window:
            self._window.close()
        self._window = self._last = None

    def __getstate__(self) -> dict[str, Any]:
        return {"scenario": self.scenario, "mode": self.mode, "fps": self.fps}

    def __setstate__(self, state: dict[str, Any]) -> None:
        Screen.__init__(self, **state)

    def _animate(self, snapshot: Snapshot) -> None:
        if self._window is None or not (self._window.is_open or self._window.was_dismissed):
            size = self._panel.natural_size(*desktop_room(_REMEDY))
            self._window = Window(self.scenario.name, size, _REMEDY)
        window, before, start = self._window, self._last, time.monotonic()
        # The time that the caller took since the last snapshot counts towards this step.
        end = self._shown_at + 1 / self.fps
        if before is not None and before.step == snapshot.step:
            end = start
        while True:
            window.events()
            if not window.is_open:
                return
            now = time.monotonic()
            due = min(now + 1 / FRAMES_PER_SECOND, end)
            share = (due - start) / (end - start) if due < end else 1.0
            self._panel.draw(window.surface, window.surface.get_rect(), snapshot, before, share)
            time.sleep(max(due - time.monotonic(), 0))
            window.flip()
            if share == 1:
                break
        self._last, self._shown_at = snapshot, time.monotonic()
