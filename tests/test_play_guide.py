"""`pedgym play --guide`: the user's clicks set the signs, and the scores are real runs."""

import json

import numpy as np
import pytest
from xvfb import desktop

import pedgym
from pedgym.draw import theme
from pedgym.draw.backend import pygame
from pedgym.windows.guide_game import GuideGame

HALL = {
    "version": 2,
    "name": "two doors",
    "map": ["#####C######", "#aaaa......B", "Aaaaa......B", "#aaaa......B", "############"],
    "groups": [{"count": 12, "start": "a"}],
    "events": [{"close": "C"}],
    "signs": [{"at": [2, 2]}, {"at": [9, 2]}],
}


class Player:
    def __init__(self, seed=4):
        self.lines = []
        self.game = GuideGame(pedgym.load_scenario(HALL), seed, self.lines.append)
        self.game.draw(pygame.Surface((900, 600), depth=32))

    def send(self, kind, cell, **fields):
        pixel = self.game.panel.view.cameras[0].to_screen(*np.add(cell, 0.5))
        self.game.handle(pygame.Event(kind, pos=pixel, **fields))

    def click(self, cell, button=1):
        self.send(pygame.MOUSEBUTTONDOWN, cell, button=button)
        self.send(pygame.MOUSEBUTTONUP, cell, button=button)
        return self.game.shown

    def press(self, key):
        self.game.handle(pygame.Event(pygame.KEYDOWN, key=key))

    def finish(self):
        self.press(pygame.K_SPACE)
        while not self.game.scores:
            self.game.tick(0.1)
        return [score.size for _, score in self.game.scores]


def test_clicks_go_through_the_open_exits_and_a_drag_copies():
    player = Player()
    assert [player.click((2, 2))[0] for _ in range(3)] == ["A", "B", ""]  # C is closed
    assert player.click((10, 1), button=3) == ("", "B")
    assert player.click((0, 0)) == player.click((-9, 2)) == player.click((2, 2), 4) == ("", "B")
    player.send(pygame.MOUSEBUTTONDOWN, (2, 2), button=1)
    player.send(pygame.MOUSEMOTION, (9, 2))
    assert player.game.shown == ("A", "A")


def test_the_scores_are_those_of_the_same_guides_in_a_comparison():
    def steps(guide, seed):
        found = pedgym.compare(HALL, guides=[guide], runs=1, seed=seed)
        return found["scenarios"][0]["policies"][0]["runs"][0]["steps"]

    player = Player()
    player.click((2, 2), button=3)
    player.game.tick(5)  # nothing moves before Space
    assert player.finish() == [steps(guide, 4) for guide in ("signs:B-", "quickest", "none")]
    assert steps("signs:B-", 4) != steps("none", 4)
    player.press(pygame.K_n)
    assert player.finish() == [steps(guide, 5) for guide in ("none", "quickest", "none")]
    assert [line[:11] for line in player.lines] == ["Seed 4: you", "Seed 5: you"]


def test_a_scenario_with_nothing_to_guide_is_refused():
    with pytest.raises(pedgym.PedgymError, match="nothing to guide"):
        GuideGame(pedgym.load_scenario("walkway"), 0, print)


@pytest.mark.slow
def test_a_round_in_the_real_window(tmp_path):
    def share(colour):
        return np.all(screen.picture() == colour, axis=2).mean()

    (path := tmp_path / "hall.json").write_text(json.dumps(HALL))
    with desktop() as screen:
        app = screen.python("-m", "pedgym", "play", path, "--guide")
        screen.window("guide two doors")
        (height, width, _), before = screen.picture().shape, share(theme.exit_colour("A"))
        screen.click(0.7 * width, 0.5 * height)
        screen.wait_for(lambda: share(theme.exit_colour("A")) > before, "the sign")
        screen.keys("Up", "Up", "Up", "space")
        screen.wait_for(lambda: share(theme.WHITE) > 0.1, "the scores")
        screen.keys("Escape")
        assert screen.finish(app).startswith("Seed 0: you ")
