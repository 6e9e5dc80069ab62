"""The window of `--watch` and `replay`: some runs side by side, on one clock."""

import math
import time
from collections.abc import Sequence
from dataclasses import replace

from pedgym.draw import theme
from pedgym.draw.backend import pygame
from pedgym.draw.map.camera import ZOOM
from pedgym.draw.map.labels import pill
from pedgym.draw.map.overlay_source import Kind, OverlaySource
from pedgym.draw.map.panel import WorldPanel, grid_of, side_by_side
from pedgym.draw.seekable import WORK_SECONDS, SeekableRun
from pedgym.draw.window import desktop_room, run_window
from pedgym.windows.hints import Hint, draw_hints, hint_bar
from pedgym.windows.timeline import Timeline

SPEEDS = (0.1, 0.25, 0.5, 1, 1.5, 2, 3, 4, 6, 8, 12, 16, 24, 32, 48, 64, 96, 128, 192, 256, 512)
_SHOW_SECONDS = 30  # a run starts at the speed that shows it in about this long
_ENDLESS_SPEED = 3
_NOTICE_SECONDS = 2.5
_NARROWEST = 1080
_OVERLAY_KEYS: dict[int, Kind] = {pygame.K_1: "field", pygame.K_2: "trace", pygame.K_3: "time"}
_HOLD_SECONDS = 0.35  # after which a held key repeats
_REPEAT_SECONDS = 0.06


def starting_speed(seconds: float | None) -> float:
    """Times real time, for a run of that length or one without an end. Never below 1."""
    wanted = _ENDLESS_SPEED if seconds is None else max(seconds / _SHOW_SECONDS, 1)
    return min(SPEEDS, key=lambda speed: abs(math.log(speed / wanted)))


def next_speed(speed: float, key: int) -> float:
    index = SPEEDS.index(speed) + (1 if key == pygame.K_UP else -1)
    return SPEEDS[min(max(index, 0), len(SPEEDS) - 1)]


class Viewer:
    """Needs no window: `handle` takes events, `tick` lets time pass, and `draw` takes a surface."""

    def __init__(
        self,
        runs: Sequence[SeekableRun],
        speed: float,
        floor: int | None = None,
        timeline: Timeline | None = None,
    ) -> None:
        """Runs whose ends are known can have a `timeline`, and with it go backwards."""
        self.runs, self.speed, self.timeline = runs, speed, timeline
        self._timeline_height, self._is_sliding = timeline.height if timeline else 0, False
        self.panels = [WorldPanel(run.scenario, run.title, floor=floor) for run in runs]
        self.seconds, self.paused, self.wants_to_quit = 0.0, False, False
        self.kind: Kind | None = None
        self._index = 0  # which overlay of that kind
        self._sources = [OverlaySource(run) for run in runs]
        self._step_seconds = min(run.scenario.step_seconds for run in runs)
        self._notice, self._notice_left = "", 0.0
        self._held: tuple[int, float] | None = None  # a key, and the seconds until it repeats
        self._mouse = (0, 0)
        self._grid = ((0, 0), 1)  # the size of an area, and the columns that suit it

    @property
    def end_seconds(self) -> float:
        return max(run.end_seconds for run in self.runs)

    @property
    def is_over(self) -> bool:
        return self.seconds >= self.end_seconds - 1e-9

    @property
    def is_still(self) -> bool:
        return (self.paused or self.is_over) and not self._held and self._notice_left <= 0

    def run(self, remedy: str = "") -> None:
        """Show the window until the user closes it."""
        title = " | ".join(run.title for run in self.runs)
        run_window(self, title, self.natural_size(*desktop_room(remedy)), remedy)

    def natural_size(self, most_x: int, most_y: int) -> tuple[int, int]:
        bars = hint_bar(self._hints(), min(_NARROWEST, most_x)).height + self._timeline_height
        _, width, height = side_by_side(self.panels, most_x, most_y - bars)
        return min(max(width, _NARROWEST), most_x), min(height + bars, most_y)

    def tick(self, elapsed: float) -> None:
        self._notice_left -= elapsed
        if self._held:
            key, wait = self._held
            self._held = key, wait - elapsed if wait > elapsed else _REPEAT_SECONDS
            if wait <= elapsed:
                self._press(key)
        if not (self.paused or self._is_sliding):
            self._seek(self.seconds + elapsed * self.speed, time.monotonic() + WORK_SECONDS)

    def handle(self, event: pygame.Event) -> None:
        if self.timeline and getattr(event, "button", None) == pygame.BUTTON_LEFT:
            is_down = event.type == pygame.MOUSEBUTTONDOWN
            self._is_sliding = is_down and self.timeline.area.collidepoint(event.pos)
        if self.timeline and self._is_sliding and hasattr(event, "pos"):
            steps = round(self.timeline.seconds_at(event.pos[0]) / self._step_seconds)
            self._seek(steps * self._step_seconds)
        elif event.type == pygame.KEYDOWN:
            # The character, where there is one, is right on every keyboard layout.
            typed = getattr(event, "unicode", "")
            key = ord(typed) if typed and typed in "0123+=-" else event.key
            if key == pygame.K_v:
                self._next_overlay(-1 if getattr(event, "mod", 0) & pygame.KMOD_SHIFT else 1)
            elif not (self._held and self._held[0] == key):  # or the system is repeating it too
                self._press(key)
                repeats = key in (pygame.K_LEFT, pygame.K_RIGHT)
                self._held = (key, _HOLD_SECONDS) if repeats else None
        elif event.type in (pygame.KEYUP, pygame.WINDOWFOCUSLOST):
            self._held = None
        elif event.type == pygame.MOUSEWHEEL:
            self._zoom(self._mouse, ZOOM**event.y)
        elif event.type == pygame.MOUSEMOTION:
            self._mouse = event.pos
            if any(event.buttons):
                for panel in self.panels:
                    panel.view.pan(*event.rel)

    def draw(self, surface: pygame.Surface) -> None:
        area = draw_hints(surface, self._hints())
        surface.fill(theme.BACKGROUND, area)
        area.height = max(area.height - self._timeline_height, 1)
        if self.timeline:
            self.timeline.draw(surface, area.bottom, self.seconds)
        if self._grid[0] != area.size:
            self._grid = area.size, side_by_side(self.panels, *area.size)[0]
        places = grid_of(area, len(self.panels), self._grid[1])
        overlays = [source.overlay(self.kind, self._index) for source in self._sources]
        top = max((overlay.top * overlay.per_value for overlay in overlays if overlay), default=1)
        for k, overlay in enumerate(overlays):
            shared = overlay and replace(overlay, top=top / overlay.per_value)  # one scale for all
            self.panels[k].draw(surface, places[k], *self.runs[k].moment(), shared)
        if self._notice_left > 0:
            pill(surface, self._notice, theme.INK, midtop=(area.centerx, area.top + 14))
        elif len(self.panels) == 1 and (self.paused or self.is_over):
            text = "The end" if self.is_over else "Paused"
            pill(surface, text, theme.INK, midtop=(area.centerx, 14))

    def _hints(self) -> tuple[Hint, ...]:
        floors = [("PgUp PgDn", "floor", self.panels[0].view.floor is not None)]
        return (
            ("Space", "pause", self.paused),
            ("← →" if self.timeline else "→", "step", False),
            ("↑ ↓", f"speed {self.speed:g}×", False),
            ("R", "restart", False),
            ("V", "next overlay", self.kind is not None),
            *floors * any(run.scenario.floors for run in self.runs),
            ("Wheel", "zoom", False),
            ("Drag", "pan", False),
            ("F", "fit", False),
            ("Esc", "close", False),
        )

    def _press(self, key: int) -> None:
        if key in (pygame.K_ESCAPE, pygame.K_q):
            self.wants_to_quit = True
        elif key == pygame.K_r or (key == pygame.K_SPACE and self.is_over):
            for run in self.runs:
                run.restart()
            self.seconds, self.paused = 0.0, self.paused and key == pygame.K_r
            self._sources = [OverlaySource(run) for run in self.runs]
        elif key == pygame.K_SPACE:
            self.paused = not self.paused
            if self.paused:  # with everyone on a cell
                self._seek(math.ceil(self._steps()) * self._step_seconds)
        elif key == pygame.K_RIGHT:
            self.paused = True
            self._seek((math.floor(self._steps()) + 1) * self._step_seconds)
        elif key == pygame.K_LEFT and self.timeline:
            self.paused = True
            self._seek((math.ceil(self._steps()) - 1) * self._step_seconds)
        elif key in (pygame.K_HOME, pygame.K_END) and self.timeline:
            self._seek(0 if key == pygame.K_HOME else self.end_seconds)
        elif key in (pygame.K_UP, pygame.K_DOWN):
            self.speed = next_speed(self.speed, key)
        elif key in (pygame.K_PLUS, pygame.K_EQUALS, pygame.K_MINUS):
            factor = 1 / ZOOM if key == pygame.K_MINUS else ZOOM
            self._zoom(self.panels[0].view.area.center, factor)
        elif key == pygame.K_f:
            for panel in self.panels:
                panel.view.fit()
        elif key in (pygame.K_PAGEUP, pygame.K_PAGEDOWN):
            for panel in self.panels:
                panel.view.change_floor(1 if key == pygame.K_PAGEUP else -1)
        elif key == pygame.K_0:
            self.kind = None
        elif key in _OVERLAY_KEYS:
            self._switch(_OVERLAY_KEYS[key])

    def _next_overlay(self, steps: int) -> None:
        """Through all that these runs have, as in the editor."""
        overlays: list[tuple[Kind | None, int]] = [(None, 0)]
        for kind in _OVERLAY_KEYS.values():
            overlays += [(kind, k) for k in range(max(each.count(kind) for each in self._sources))]
        now = overlays.index((self.kind, self._index)) if self.kind else 0
        self.kind, self._index = overlays[(now + steps) % len(overlays)]

    def _switch(self, kind: Kind) -> None:
        """On to the next overlay of a kind, and off after the last."""
        count = max(source.count(kind) for source in self._sources)
        if not count:
            self._notice, self._notice_left = self._sources[0].why_missing(kind), _NOTICE_SECONDS
            return
        self._index = self._index + 1 if kind == self.kind else 0
        self.kind = kind if self._index < count else None

    def _steps(self) -> float:
        return round(self.seconds / self._step_seconds, 6)

    def _seek(self, seconds: float, deadline: float = math.inf) -> None:
        seconds = min(max(seconds, 0), self.end_seconds)
        self.seconds = max(run.seek(seconds, deadline) for run in self.runs)

    def _zoom(self, pixel: tuple[int, int], factor: float) -> None:
        """All panels zoom at the same place in their areas."""
        areas = [panel.view.area for panel in self.panels]
        under = next((area for area in areas if area.collidepoint(pixel)), None)
        offset = pygame.Vector2(pixel) - (under.center if under else pixel)
        for panel, area in zip(self.panels, areas, strict=True):
            panel.view.zoom_at((area.centerx + offset.x, area.centery + offset.y), factor)
