"""Someone who uses the editor in an unseen window."""

import time

from pedgym import load_scenario
from pedgym.draw.backend import pygame
from pedgym.editor.app import App, open_window, starting_file
from pedgym.editor.model.document import Document
from pedgym.editor.model.open_file import OpenFile

MODIFIERS = {"ctrl": pygame.KMOD_LCTRL, "shift": pygame.KMOD_LSHIFT}


def key_event(name, kind=pygame.KEYDOWN):
    *held, key = name.lower().replace("++", "+plus").split("+") if name != "+" else ["plus"]
    key = {
        "esc": "escape",
        "del": "delete",
        "plus": "+",
        "pgup": "page up",
        "pgdn": "page down",
    }.get(key, key)
    mod = sum(MODIFIERS[modifier] for modifier in held)
    return pygame.Event(kind, key=pygame.key.key_code(key), mod=mod, unicode=key * (len(key) == 1))


class User:
    def __init__(self, folder, size=(1280, 720)):
        self.window = open_window(size)
        self.app = App(self.window.get_surface(), starting_file(None)[0], folder)
        self.editor = self.app.editor

    def send(self, *events):
        self.app.frame(self.window.get_surface(), events, 0.05)
        dialog = self.editor.dialog
        assert not dialog or dialog.title != "Something went wrong", dialog.text

    def open(self, data):
        self.editor.load(OpenFile(Document.of(load_scenario(data, check=False))))
        self.send(pygame.Event(pygame.WINDOWEXPOSED))

    def wait(self, condition):
        deadline = time.monotonic() + 120
        self.editor.tick(0)
        while not condition():
            assert time.monotonic() < deadline
            time.sleep(0.02)
            self.editor.tick(0.05)
        self.app.draw(self.window.get_surface(), 0)

    def settle(self):
        self.wait(lambda: not self.editor.analysis.is_busy)

    def pixel(self, place):
        if isinstance(place, tuple) and all(isinstance(number, int) for number in place):
            return self.editor.camera.rect_of(*place).center
        return self.editor.ui.places[place].center

    def drag(self, *places, button=1):
        """A place is a cell, or the key of a widget."""
        self.drag_pixels(*map(self.pixel, places), button=button)

    click = drag

    def drag_pixels(self, *pixels, button=1):
        moves = [pygame.Event(pygame.MOUSEMOTION, pos=pixel, rel=(0, 0)) for pixel in pixels]
        down = pygame.Event(pygame.MOUSEBUTTONDOWN, pos=pixels[0], button=button)
        up = pygame.Event(pygame.MOUSEBUTTONUP, pos=pixels[-1], button=button)
        self.send(moves[0], down, *moves[1:], up)

    def keys(self, *names):
        self.send(*(key_event(n, kind) for n in names for kind in (pygame.KEYDOWN, pygame.KEYUP)))

    def fill_in(self, key, text, then="Return"):
        self.editor.ui.focus(key)
        self.send(pygame.Event(pygame.WINDOWEXPOSED))
        self.send(pygame.Event(pygame.TEXTINPUT, text=text))
        self.keys(then)

    def pick(self, key, text):
        self.click(key)
        self.click(("item", [item and item.text for item in self.editor.menu.items].index(text)))

    def answer(self, text):
        self.click(("choice", text))

    def drop(self, path):
        self.send(pygame.Event(pygame.DROPFILE, file=str(path)))

    def await_import(self):
        self.wait(lambda: not self.editor.importer.is_busy("import"))
