"""Drawing the map while it is edited: with its patches, and with what is going to happen."""

from collections.abc import Iterable
from string import ascii_lowercase

from pedgym.draw import theme
from pedgym.draw.backend import pygame
from pedgym.draw.map.areas import draw_areas
from pedgym.draw.map.camera import Camera
from pedgym.draw.map.tiles import draw_map, shade
from pedgym.draw.scene import DrawnSign
from pedgym.engine.state import Array
from pedgym.scenario import Scenario
from pedgym.scenario.boxes import Box
from pedgym.scenario.values import listed_floors

from ...jobs.findings import CheckReport
from ...model.document import WALL, Document
from ...model.features import feature_letters
from ...model.layers import cells_of, is_floor, showing
from ..controls import style

_ZONE, _BELOW = (190, 236, 208), (226, 230, 240)
_CLOSING, _SMOKY = (255, 190, 184), theme.mix(theme.WHITE, theme.SMOKE, 0.7)
_STAIRWAY = theme.mix(theme.DOORWAY, theme.INK, 0.35)
_LABELLED_FROM = 6  # pixels a cell


def draw_design(surface: pygame.Surface, camera: Camera, floor: Document, grid: bool) -> None:
    """Crowds and smoke tint what is under them, so that everything on a cell shows."""
    model, features = floor.model, feature_letters(floor)  # the map is not searched in each frame
    crowds = showing(floor, "".join(k for k in ascii_lowercase if k not in features))
    draw_map(surface, camera, crowds, grid=grid, patches=True, coloured_exits=bool(model.signs))
    rows, columns = camera.visible(floor.width, floor.height)
    seen = Box(columns.start, rows.start, columns.stop - columns.start, rows.stop - rows.start)

    def tint(cells: Array, *colours: theme.Colour) -> None:
        pixels, area = camera.project_part(cells, rows, columns)
        if pixels.any():
            shade(surface, pixels, area, [theme.WHITE, *colours])

    if model.areas:
        draw_treads(surface, camera, floor, tinted=True)
    if model.areas and floor.layers:
        codes = crowds[rows, columns]
        is_both = cells_of(floor, "".join(model.areas), seen) & (codes >= ord("a"))
        tint(is_both * (codes - (ord("a") - 1)), *map(theme.patch_colour, ascii_lowercase))
    closing = "".join(filter(str.islower, "".join(event.close or "" for event in model.events)))
    smoky = "".join(event.smoke or "" for event in model.events)
    stairways = "".join(model.stairways)
    for letters, colour in ((stairways, theme.DOORWAY), (closing, _CLOSING), (smoky, _SMOKY)):
        if letters:
            tint(cells_of(floor, letters, seen), colour)


def draw_treads(
    surface: pygame.Surface, camera: Camera, floor: Document, tinted: bool = False
) -> None:
    """The patterns of stairs and slow floor."""
    areas = floor.model.areas
    for is_stairs in (False, True):
        if ways_up := {k: a.stairs for k, a in areas.items() if bool(a.stairs) == is_stairs}:
            tiles = showing(floor, "".join(ways_up)) if floor.layers else floor.tiles
            draw_areas(surface, camera, tiles, ways_up, tinted=tinted)


def draw_floor_below(
    surface: pygame.Surface, camera: Camera, floor: Document, below: Document
) -> None:
    """Its walls, where this floor has open floor."""
    rows, columns = camera.visible(min(floor.width, below.width), min(floor.height, below.height))
    walls = (below.tiles[rows, columns] == WALL) & is_floor(floor.tiles[rows, columns])
    shade(surface, *camera.project_part(walls, rows, columns), [theme.WHITE, _BELOW])


def seen_rects(camera: Camera, boxes: Iterable[Box]) -> list[pygame.Rect]:
    """Those of some boxes that the camera sees."""
    rects = (camera.rect_of(*box) for box in boxes)
    return [rect for rect in rects if camera.viewport.colliderect(rect)]


def draw_events(
    surface: pygame.Surface, camera: Camera, document: Document, report: CheckReport, is_sheet: bool
) -> None:
    """A frame and a tag for all that may close or smoke, and for stairways."""
    for letter, boxes in report.parts.items():
        tagged = set()
        for box in boxes if letter in document.letters else ():
            rect = camera.rect_of(*box)
            floor = report.floor_at(box[:2]) or 0
            text, colour = _tag(document.model, letter, floor)
            has_caption = is_sheet and colour == _STAIRWAY
            if has_caption or not (text and camera.viewport.colliderect(rect)):
                continue
            rect = rect.inflate(4, 4)
            pygame.draw.rect(surface, colour, rect.clip(surface.get_clip().inflate(8, 8)), 2)
            if camera.scale >= _LABELLED_FROM and floor not in tagged:
                tagged.add(floor)
                if colour == theme.CLOSED:  # below, since smoke may lie over it
                    style.tag(surface, text, colour, midtop=(rect.centerx, rect.bottom + 3))
                else:
                    style.tag(surface, text, colour, midbottom=(rect.centerx, rect.top - 3))


def _tag(model: Scenario, letter: str, floor: int) -> tuple[str, theme.Colour]:
    """With the first time at which something can happen there."""
    events = [e for e in model.events if letter in e.letters and not e.open]
    events = [e for e in events if floor in (listed_floors(e.floor) or [floor])]
    if first := min(events, key=lambda event: event.window, default=None):
        when = f"{first.window[0]:,g} s"
        if first.smoke:
            return f"smoke {letter}, {when}", theme.MUTED
        return f"{letter} closes, {when}", theme.CLOSED
    return f"stairway {letter}" * (letter in model.stairways), _STAIRWAY


def draw_zone(surface: pygame.Surface, camera: Camera, report: CheckReport, sign: int) -> None:
    """Tint the floor that a sign governs."""
    if report.zones is not None:
        shade(surface, *camera.project(report.zones, lambda z: z == sign), [theme.WHITE, _ZONE])


def signs_of(floor: Document, report: CheckReport, number: int) -> list[DrawnSign]:
    """Those that the checks have seen also point the way."""
    left, top = report.corner_of(number)
    ways = {((s.cell[0] - left, s.cell[1] - top), s.shows): s.degrees for s in report.signs}
    signs = (((sign.at[0], sign.at[1]), sign.shows or "") for sign in floor.model.signs)
    return [DrawnSign(cell, shows, ways.get((cell, shows))) for cell, shows in signs]
