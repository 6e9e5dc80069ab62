"""Choosing who walks and who guides."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import NamedTuple

from pedgym.draw.backend import pygame

from ...model.policy_choice import GUIDES, WALKERS
from ..controls.popups import Item
from ..state import Editor
from .file_dialog import FileDialog


class _Role(NamedTuple):
    title: str
    nobody: str  # the name of the spec None
    specs: Mapping[str | None, str]  # with a sentence on each
    tip: str


_ROLES = {
    "policy": _Role("Walk", "the rule", WALKERS, "Who walks, in the estimate and in Play  (W)"),
    "guide": _Role(
        "Guide",
        "none",
        GUIDES,
        "Who sets the signs  (U)\nA map without signs gets some for the run.",
    ),
}


def draw_menus(editor: Editor, row: pygame.Rect) -> None:
    pitch = (row.width + 6) // len(_ROLES)
    for k, (field, role) in enumerate(_ROLES.items()):
        now = getattr(editor.policies, field)
        items: list[Item | None] = [
            Item(spec or role.nobody, partial(_choose, editor, field, spec), "", spec == now, about)
            for spec, about in role.specs.items()
        ]
        browse = partial(_browse, editor, field)
        items += [None, Item("A trained file…", browse, "", now not in role.specs)]
        name = Path(now).name if now else role.nobody
        place = pygame.Rect(row.left + k * pitch, row.top, pitch - 6, row.height)
        editor.dropdown(field, place, f"{role.title}: {name}", items, tip=role.tip)


def choose_next(editor: Editor, field: str) -> None:
    specs, now = list(_ROLES[field].specs), getattr(editor.policies, field)
    _choose(editor, field, specs[(specs.index(now) + 1) % len(specs)] if now in specs else None)


def _choose(editor: Editor, field: str, spec: str | None) -> None:
    policies = replace(editor.policies, **{field: spec})
    editor.file.record(replace(editor.document, policies=policies), field)


def _browse(editor: Editor, field: str) -> None:
    def take(path: Path) -> None:
        path.open("rb").close()  # so that the dialog itself says if it is missing
        _choose(editor, field, str(path))

    FileDialog(editor, "Choose a file from pedgym train", "Use", (".npz",), take)
