"""The window of `pedgym play`. The world makes a step whenever the user does."""

from collections import deque
from collections.abc import Callable

from pedgym.draw.backend import pygame
from pedgym.draw.map.panel import WorldPanel
from pedgym.draw.window import run_window
from pedgym.engine.moves import AHEAD, NORTH_EAST
from pedgym.envs.single import PedestrianEnv
from pedgym.scenario import Scenario
from pedgym.windows.hints import Hint, draw_game_bars, game_size
from pedgym.windows.race import Race
from pedgym.windows.scores import Score, draw_scores

STEP_SECONDS = 0.2  # on the screen, while a key is held
_CHORD_SECONDS = 0.06  # that a first arrow waits for a second, where diagonals exist
_WIDTH = 820
_WAYS = {
    pygame.K_UP: (0, -1),
    pygame.K_DOWN: (0, 1),
    pygame.K_LEFT: (-1, 0),
    pygame.K_RIGHT: (1, 0),
    pygame.K_SPACE: (0, 0),
}
_ON_SCREEN = {"north": "up", "east": "to the right", "south": "down", "west": "to the left"}


class WalkerGame:
    """Needs no window: `handle` takes events, `tick` lets time pass, and `draw` takes a surface."""

    def __init__(self, scenario: Scenario, seed: int, report: Callable[[str], None]) -> None:
        self.wants_to_quit = False
        self._env, self._report = PedestrianEnv(scenario), report
        self._panel = WorldPanel(scenario, agent="you")
        self._panel.view.follows_agent = True
        self._held: list[int] = []  # keys, the latest last
        self._taps: deque[tuple[int, int]] = deque(maxlen=4)  # a quick tap must not get lost
        self._share, self._chord_left = 1.0, 0.0
        self._start(seed)

    @property
    def is_still(self) -> bool:
        return self._share == 1 and not (self._taps or self._held)

    def run(self) -> None:
        size = game_size(self._panel, self._hints(), _WIDTH)
        run_window(self, f"play {self.race.scenario.name}", size)

    def handle(self, event: pygame.Event) -> None:
        if event.type == pygame.WINDOWFOCUSLOST:
            self._held.clear()
        elif event.type == pygame.KEYUP and event.key in self._held:
            self._held.remove(event.key)
        elif event.type == pygame.KEYDOWN:
            if event.key in (pygame.K_ESCAPE, pygame.K_q):
                self.wants_to_quit = True
            elif event.key in (pygame.K_r, pygame.K_n):
                self._start(self.race.seed + (event.key == pygame.K_n))
            elif event.key in _WAYS and event.key not in self._held and not self.race.scores:
                self._held.append(event.key)
                if self._taps and self._chord_left > 0 and len(self._held) > 1:
                    self._taps.pop()  # the first half of this diagonal
                self._taps.append(self._way())
                self._chord_left = _CHORD_SECONDS * (NORTH_EAST in self.race.moves)

    def tick(self, elapsed: float) -> None:
        self._share = min(self._share + elapsed * (1 + len(self._taps)) / STEP_SECONDS, 1)
        self._chord_left -= elapsed
        if self.race.scores:
            self._taps.clear()
        elif self._share == 1 and self._chord_left <= 0 and (self._taps or self._held):
            self.race.step(*(self._taps.popleft() if self._taps else self._way()))
            self._share = 0.0
            if self.race.scores:
                yours, rules = self.race.scores
                self._report(f"Seed {self.race.seed}: you {yours.text}, the rule {rules.text}.")

    def draw(self, surface: pygame.Surface) -> None:
        race, area = self.race, draw_game_bars(surface, self._task(), self._hints())
        self._panel.draw(surface, area, race.now, race.before, self._share)
        if race.scores and self._share == 1:
            _draw_result(surface, area, race, *race.scores)

    def _start(self, seed: int) -> None:
        self.race = Race(self._env, seed)
        self._panel.title = f"{self.race.scenario.name}, seed {seed}".lstrip(", ")
        self._taps.clear()
        self._share = 1.0

    def _way(self) -> tuple[int, int]:
        """The direction of the latest held key, or of the latest two where they make a diagonal."""
        dx, dy = _WAYS[self._held[-1]]
        if NORTH_EAST in self.race.moves and len(self._held) > 1:
            other_x, other_y = _WAYS[self._held[-2]]
            return dx or other_x, dy or other_y
        return dx, dy

    def _task(self) -> str:
        race = self.race
        if race.exits:
            goal = (
                f"Reach exit {' or '.join(race.exits)}" if len(race.exits) < 4 else "Reach an exit"
            )
        else:
            way = _ON_SCREEN[race.heading or "north"]
            goal = f"Get as far {way} as you can in {race.allowed_seconds:,.4g} s"
        return f"You are the yellow one. {goal}. Time passes only when you step or wait."

    def _hints(self) -> tuple[Hint, ...]:
        moves = self.race.moves
        walk, wait = "step (two for a diagonal)" if NORTH_EAST in moves else "step", "wait"
        if AHEAD not in moves:
            walk, wait = "change lane", "walk on"
        return (
            ("← ↑ ↓ →", f"{walk}, hold to go on", False),
            ("Space", wait, False),
            ("R", "play again", False),
            ("N", "next seed", False),
            ("Esc", "close", False),
        )


def _draw_result(
    surface: pygame.Surface, area: pygame.Rect, race: Race, yours: Score, rules: Score
) -> None:
    headline = "You beat the rule" if yours.value > rules.value else "The rule wins"
    headline = "A draw" if yours.value == rules.value else headline
    baseline = f"The rule ({race.scenario.rule.name}) in your place"
    draw_scores(surface, area, headline, [("You", yours), (baseline, rules)])
