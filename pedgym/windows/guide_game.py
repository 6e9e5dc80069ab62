"""The window of `pedgym play --guide`. The user sets the signs while the crowd runs."""

import time
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from pedgym.draw.backend import pygame
from pedgym.draw.map.camera import ZOOM, clipped
from pedgym.draw.map.panel import WorldPanel
from pedgym.draw.map.signs import draw_zone
from pedgym.draw.seekable import WORK_SECONDS, LiveRun
from pedgym.draw.text import clock
from pedgym.draw.window import run_window
from pedgym.policies.guides.base import FixedSigns
from pedgym.runs.trials import Trial
from pedgym.scenario import Scenario
from pedgym.scenario.plan import Plan, hazards_of
from pedgym.scenario.signs import sign_zones, with_signs
from pedgym.sim.simulation import Result
from pedgym.windows.hints import Hint, draw_game_bars, game_size
from pedgym.windows.scores import Score, draw_scores
from pedgym.windows.viewer import next_speed

_BASELINES = {"quickest": "quickest", "none": "No guide"}
_WIDTH = 900
_TURNS = {pygame.BUTTON_LEFT: 1, pygame.BUTTON_RIGHT: -1}


class GuideGame:
    """Needs no window: `handle` takes events, `tick` lets time pass, and `draw` takes a surface."""

    scores: list[tuple[str, Score]] | None  # at the end of a round
    _run: LiveRun
    _seconds: float

    def __init__(self, scenario: Scenario, seed: int, report: Callable[[str], None]) -> None:
        self.scenario = scenario = with_signs(scenario)
        self.panel, self.speed, self.wants_to_quit = WorldPanel(scenario), 2.0, False
        self._report, self._zones = report, sign_zones(scenario)
        self._letters = ["", *Plan(scenario).signed_exits]  # by action
        self._actions = np.zeros(len(scenario.signs), np.int64)
        trial = Trial(scenario, guide=FixedSigns(self._actions), interval=scenario.step_seconds)
        self._sim = trial.simulation(seed)
        self._pointed: int | None = None  # the sign that rules the cell under the mouse
        self._brush: int | None = None  # the action that a drag spreads
        self._mouse = (0, 0)
        self._start(seed)

    @property
    def shown(self) -> tuple[str, ...]:
        """What the user has set. People notice it in the next step."""
        return tuple(self._letters[action] for action in self._actions)

    @property
    def is_still(self) -> bool:
        return self.paused or self.scores is not None

    def run(self) -> None:
        size = game_size(self.panel, self._hints(), _WIDTH)
        run_window(self, f"guide {self.scenario.name}", size)

    def handle(self, event: pygame.Event) -> None:
        if event.type == pygame.KEYDOWN:
            self._press(event.key)
        elif event.type == pygame.MOUSEWHEEL:
            self.panel.view.zoom_at(self._mouse, ZOOM**event.y)
        elif event.type in (pygame.MOUSEBUTTONUP, pygame.WINDOWLEAVE):
            self._brush = None
        elif event.type in (pygame.MOUSEMOTION, pygame.MOUSEBUTTONDOWN):
            self._mouse = event.pos
            self._pointed = sign = None if self.scores else self._sign_at(event.pos)
            if sign is not None and getattr(event, "button", None) in _TURNS:
                self._brush = self._next_action(sign, _TURNS[event.button])
            if sign is not None and self._brush is not None:
                self._actions[sign] = self._brush

    def tick(self, elapsed: float) -> None:
        if self.is_still:
            return
        run, deadline = self._run, time.monotonic() + WORK_SECONDS
        self._seconds = run.seek(self._seconds + elapsed * self.speed, deadline)
        if self._seconds >= run.end_seconds - 1e-9:
            self.scores = [("You", self._score(self._sim.run(0))), *self._baselines]
            self._pointed = None
            told = "; ".join(f"{name.lower()} {score.text}" for name, score in self.scores)
            self._report(f"Seed {self.seed}: {told}.")

    def draw(self, surface: pygame.Surface) -> None:
        task = "Get everyone out fast. Click a sign, or the floor round it, to change its exit."
        task += " Space starts." * (self.paused and not self._seconds)
        area = draw_game_bars(surface, task, self._hints())
        now, before, share = self._run.moment()
        self.panel.draw(surface, area, replace(now, shown=self.shown), before, share)
        if self._pointed is not None:
            with clipped(surface, area):
                for camera in self.panel.view.cameras:
                    draw_zone(surface, camera, self._zones == self._pointed)
        if self.scores:
            draw_scores(surface, area, _headline(*(s.value for _, s in self.scores)), self.scores)

    def _start(self, seed: int) -> None:
        if seed != getattr(self, "seed", None):
            self._baselines = [
                (name, self._score(Trial(self.scenario, guide=spec).simulation(seed).run()))
                for spec, name in _BASELINES.items()
            ]
        self.seed, self.paused, self._seconds, self._actions[:] = seed, True, 0.0, 0
        self.scores = None
        self.panel.title = f"{self.scenario.name}, seed {seed}".lstrip(", ")
        self._sim.reset(seed)
        self._run = LiveRun(self._sim, None, visits=False)

    def _press(self, key: int) -> None:
        if key in (pygame.K_ESCAPE, pygame.K_q):
            self.wants_to_quit = True
        elif key in (pygame.K_r, pygame.K_n):
            self._start(self.seed + (key == pygame.K_n))
        elif key == pygame.K_SPACE:
            self.paused = not self.paused
        elif key in (pygame.K_UP, pygame.K_DOWN):
            self.speed = next_speed(self.speed, key)
        elif key == pygame.K_f:
            self.panel.view.fit()

    def _sign_at(self, pixel: tuple[int, int]) -> int | None:
        """The sign drawn there, which may reach over its cell; else the one that rules there."""
        for camera in self.panel.view.cameras:
            if camera.viewport.collidepoint(pixel):
                cells = Plan(self.scenario).sign_cells
                away = np.hypot(*(cells + 0.5 - camera.to_map(pixel)).T) * camera.scale
                if away.min() <= 9:
                    return int(away.argmin())
                x, y = camera.cell_at(pixel)
                if 0 <= x < self.scenario.width and 0 <= y < self.scenario.height:
                    return int(self._zones[y, x]) if self._zones[y, x] >= 0 else None
        return None

    def _next_action(self, sign: int, turn: int) -> int:
        """Through blank and the exits that are open."""
        action, closed = int(self._actions[sign]), self._sim.closed
        while True:
            action = (action + turn) % len(self._letters)
            if not action or self._letters[action] not in closed:
                return action

    def _score(self, result: Result) -> Score:
        """Getting more people out beats any time."""
        inside, text = result.people - result.evacuated, clock(self.scenario, result.steps)
        if inside:
            text += f", {inside:,} {'trapped' if result.finished else 'not out'}"
        if "exposure" in hazards_of(self.scenario):
            text += f", exposure {result.exposure:,.0f}"
        return Score(-inside * 2**32 - result.steps, result.steps, text)

    def _hints(self) -> tuple[Hint, ...]:
        return (
            ("Click", "next exit", False),
            ("Right click", "back", False),
            ("Drag", "copy it", False),
            ("Space", "pause", self.paused),
            ("↑ ↓", f"speed {self.speed:g}×", False),
            ("R", "again", False),
            ("N", "next seed", False),
            ("Esc", "close", False),
        )


def _headline(yours: float, quickest: float, unguided: float) -> str:
    if yours >= quickest:
        return "You beat quickest" if yours > quickest else "A draw with quickest"
    return "You helped, but quickest wins" if yours > unguided else "Quickest wins"
