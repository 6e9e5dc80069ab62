"""The part of a picture that holds the map: fitted, folded if it is long and thin, or zoomed."""

import math
from collections.abc import Sequence

from pedgym.draw import theme
from pedgym.draw.backend import pygame
from pedgym.draw.map.building import draw_building
from pedgym.draw.map.camera import Camera, clipped, fitting_scale
from pedgym.draw.map.captions import draw_captions
from pedgym.draw.map.labels import write
from pedgym.draw.map.motion import DrawnPeople
from pedgym.draw.map.overlays import Overlay
from pedgym.draw.map.people import draw_people
from pedgym.draw.map.seams import draw_seams
from pedgym.draw.map.signs import draw_signs
from pedgym.draw.scene import Scene
from pedgym.scenario import Scenario
from pedgym.scenario.boxes import Box
from pedgym.scenario.plan import Plan

MARGIN = 24  # pixels round the map: room for the exits' badges
_CAPTION = 18  # pixels above a floor
_FOLD_FROM = 16  # times as wide as high
_LEGIBLE = 10  # pixels a cell that folding aims for
_GAP = 22  # pixels between the strips of a folded map, for their labels


def arrange(width: int, height: int, room_x: int, room_y: int) -> tuple[float, int, int]:
    """The pixels a cell, the number of strips and the columns in each."""
    best = fitting_scale(width, height, room_x, room_y), 1, width
    if width >= _FOLD_FROM * height and best[0] < _LEGIBLE / 2:
        for strips in range(2, room_y // _GAP):
            columns = math.ceil(width / strips / 10) * 10
            scale = fitting_scale(columns, height, room_x, (room_y - _GAP * (strips - 1)) / strips)
            if best[0] < min(scale, _LEGIBLE):
                best = scale, math.ceil(width / columns), columns
    return best


class MapView:
    """Fits the map to its area until the user zooms or pans."""

    def __init__(self, scenario: Scenario, floor: int | None = None) -> None:
        self.scenario = scenario
        self.floor = scenario.sheet.checked_floor(floor)  # the one that is fitted, if not all
        self.area = pygame.Rect(0, 0, 0, 0)
        self.cameras: list[Camera] = []  # one for each strip
        self.follows_agent = False  # closely, on a map too large to be legible
        self._tiles = Plan(scenario).tiles
        self._is_fitted = True

    @property
    def _shown(self) -> Box:
        if self.floor is None:
            return Box(0, 0, self.scenario.width, self.scenario.height)
        return Box(*self.scenario.sheet.blocks[self.floor][1:])

    def extent(self, room_x: int, room_y: int) -> tuple[int, int]:
        """The pixels that the map takes up when it is fitted into some room."""
        scale, strips, columns = arrange(*self._shown[2:], room_x, room_y)
        height = strips * (round(self._shown.height * scale) + _GAP) - _GAP
        return math.ceil(columns * scale), height

    def change_floor(self, steps: int) -> None:
        """Up or down, with the view of all floors between the highest and the lowest."""
        choices = [None, *range(len(self.scenario.sheet.floors))]
        self.floor = choices[(choices.index(self.floor) + steps) % len(choices)]
        self.fit()

    def place(self, area: pygame.Rect) -> None:
        if area == self.area and self.cameras:
            return
        shift, self.area = pygame.Vector2(area.center) - self.area.center, area
        if self._is_fitted:
            self.fit()
        else:
            self.cameras[0].viewport = area
            self.pan(shift.x, shift.y)

    def fit(self) -> None:
        room = max(self.area.width - 2 * MARGIN, 1), max(self.area.height - 2 * MARGIN, 1)
        scale, strips, columns = arrange(*(shown := self._shown)[2:], *room)
        block = pygame.Rect((0, 0), self.extent(*room))
        block.center = self.area.center
        self._is_fitted, self.cameras = True, []
        height = max(round(shown.height * scale), 1)
        for k in range(strips):
            top = block.top + k * (height + _GAP)
            strip = pygame.Rect(block.left, top, block.width, height) if strips > 1 else self.area
            if self.floor is not None and strips == 1:  # the other floors stay out of the picture
                reach = min(2 * MARGIN, 2 * (self.scenario.sheet.gap * scale - _CAPTION))
                strip = block.inflate(reach, reach).union(block.move(0, -_CAPTION))
            left = block.left - (shown.x + k * columns) * scale
            self.cameras.append(Camera(strip, scale, left, top - shown.y * scale))

    def zoom_at(self, pixel: Sequence[float], factor: float) -> None:
        self._unfold(pixel[1]).zoom_at(pixel, factor)
        self.pan(0, 0)

    def pan(self, dx: float, dy: float) -> None:
        camera = self._unfold(self.area.centery)
        camera.pan(dx, dy)
        camera.keep_in_sight(self.scenario.width, self.scenario.height)

    def draw(
        self, surface: pygame.Surface, drawn: DrawnPeople, overlay: Overlay | None, scene: Scene
    ) -> None:
        scenario = self.scenario
        if self.follows_agent and drawn.marked.any():
            self._follow(*drawn.positions[drawn.marked][0] + 0.5)
        headings = [group.heading for group in scenario.groups]
        for camera in self.cameras:
            whole = camera.rect_of(0, 0, scenario.width, scenario.height)
            draw_building(surface, camera, self._tiles, scenario, overlay, scene)
            if len(self.cameras) == 1:
                draw_seams(surface, camera, scenario.width, scenario.height, scenario.wraps)
            # Those who cross a wrapped edge are cut off at it. The agent's ring may reach out.
            reach = whole.inflate(*(0 if wraps else 2 * MARGIN for wraps in scenario.wraps))
            with clipped(surface, reach):
                draw_people(surface, camera, drawn, headings)
            draw_signs(surface, camera, scene.signs, self._tiles.size)
            if scenario.floors:
                draw_captions(surface, camera, scenario.sheet, drawn.positions[drawn.opacity == 1])
            if len(self.cameras) > 1:
                metres = round(camera.to_map(camera.viewport.topleft)[0]) * scenario.cell_size
                corner = camera.viewport.topleft
                write(surface, f"{metres:,.4g} m", 11, theme.MUTED, bottomleft=corner)

    def _follow(self, x: float, y: float) -> None:
        self.fit()
        if self.cameras[0].scale >= _LEGIBLE:
            return
        scenario, room = self.scenario, self.area.inflate(-2 * MARGIN, -2 * MARGIN)
        camera = Camera(self.area, 1.6 * _LEGIBLE)
        half_x, half_y = room.width / 2 / camera.scale, room.height / 2 / camera.scale
        camera.centre_on(_within(x, half_x, scenario.width), _within(y, half_y, scenario.height))
        self.cameras = [camera]

    def _unfold(self, y: float) -> Camera:
        """Go over to one free camera: that of the strip nearest to a row of pixels."""
        camera = min(self.cameras, key=lambda camera: abs(camera.viewport.centery - y))
        camera.viewport = self.area
        self._is_fitted, self.cameras = False, [camera]
        return camera


def _within(centre: float, half: float, size: int) -> float:
    """The nearest centre from which the view does not reach past the map's ends."""
    return size / 2 if 2 * half > size else min(max(centre, half), size - half)
