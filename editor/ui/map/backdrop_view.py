"""Drawing the backdrop. It shows on walls too, so that an import can be checked against it."""

import math
from pathlib import Path

import numpy as np
from PIL import Image, ImageOps

from pedgym.draw.backend import pygame
from pedgym.draw.map.camera import Camera
from pedgym.errors import PedgymError

from ...model.backdrop import Backdrop, read_picture


class BackdropView:
    """Keeps the pixels of one picture. `failure` says why there are none."""

    def __init__(self) -> None:
        self.failure = ""
        self._path: Path | None = None
        self._image: Image.Image | None = None
        self._levels: dict[tuple[int, bool, int, float], pygame.Surface] = {}

    def load(self, path: Path) -> tuple[int, int]:
        """Read a picture anew, and return its size in pixels. Raises `PedgymError`."""
        self._image, size = read_picture(path)
        self._path, self._levels, self.failure = path, {}, ""
        return size

    def follow(self, backdrop: Backdrop | None) -> str:
        """Read the picture if it is another one. Returns what went wrong with that."""
        if backdrop and backdrop.path != self._path:
            try:
                self.load(backdrop.path)
            except PedgymError as error:
                self._path, self._image, self.failure = backdrop.path, None, str(error)
                return self.failure
        return ""

    def draw(
        self,
        surface: pygame.Surface,
        camera: Camera,
        backdrop: Backdrop,
        place: tuple[float, float, float, float],
    ) -> None:
        """`place` is its left, top, width and height in the camera's cells."""
        if self._image is None or backdrop.path != self._path or not backdrop.opacity:
            return
        left, top, width, height = place
        shrinking = max(self._image.size) / max(max(width, height) * camera.scale, 1)
        image = self._level(self._image, max(0, math.floor(math.log2(shrinking))), backdrop)
        zoom = width * camera.scale / image.width, height * camera.scale / image.height
        own = Camera(camera.viewport, zoom[0], *camera.to_screen(left, top))
        columns = own.visible(*image.size)[1]
        rows = Camera(camera.viewport, zoom[1], own.left, own.top).visible(*image.size)[0]
        x, y = columns.start, rows.start
        if columns.stop > x and rows.stop > y:
            part = image.subsurface(x, y, columns.stop - x, rows.stop - y)
            size = np.multiply(part.size, zoom).round().clip(1, 3 * max(camera.viewport.size))
            resize = pygame.transform.smoothscale if zoom[0] < 1 else pygame.transform.scale
            shown = resize(part, size.tolist())
            shown.set_alpha(round(255 * backdrop.opacity))
            surface.blit(shown, (own.left + x * zoom[0], own.top + y * zoom[1]))

    def _level(self, whole: Image.Image, halvings: int, backdrop: Backdrop) -> pygame.Surface:
        """The picture shrunk and turned once, so that a frame has little to scale."""
        key = halvings, backdrop.is_mirrored, backdrop.quarter_turns, backdrop.tilt
        if key not in self._levels:
            self._levels = {k: v for k, v in self._levels.items() if k[1:] == key[1:]}
            image = whole.reduce(2**halvings)
            if backdrop.tilt:
                image = image.rotate(
                    -backdrop.tilt, Image.Resampling.BILINEAR, True, fillcolor="white"
                )
            image = ImageOps.mirror(image) if backdrop.is_mirrored else image
            image = image.rotate(-90 * backdrop.quarter_turns, expand=True)
            level = pygame.Surface(image.size, depth=32)
            level.blit(pygame.image.frombytes(image.tobytes(), image.size, "RGB"))
            self._levels[key] = level
        return self._levels[key]
