"""A picture of a floor plan under the grid. It is the editor's own, and no part of the scenario."""

import hashlib
import json
import math
import os
import warnings
from contextlib import suppress
from pathlib import Path

import numpy as np
from PIL import Image, ImageOps

from pedgym.errors import PedgymError
from pedgym.files import write_text
from pedgym.view import theme
from pedgym.view.backend import pygame
from pedgym.view.draw.camera import Camera

from ...model.document import Document
from ...model.shapes import Box
from ...model.work import Work

_FORMATS = ("PNG", "JPEG", "BMP", "GIF", "TIFF", "WEBP", "PPM")
_MOST_PIXELS = 64_000_000
_NOTE_VERSION = 1
_PLACING = ("left", "top", "width", "opacity")
_LONGEST_SIDE = 4096  # pixels that are kept


class Tracing:
    """It is placed in the world's metres, so it stays put when the map is cropped or extended."""

    def __init__(self, path: Path, document: Document) -> None:
        self.path, self._image = path.absolute(), _read(path)
        self.opacity = 0.5
        self._levels: dict[tuple[int, float], pygame.Surface] = {}
        cell, (self.left, bottom) = document.model.cell_size, document.corner
        self.top = bottom + document.height * cell
        self.width = cell * min(document.width, document.height * self._aspect)

    @staticmethod
    def remember(folder: Path, work: Work, tracing: "Tracing | None") -> None:
        """Note in the editor's own folder which picture goes with a file, and where it lies."""
        with suppress(OSError, PedgymError):  # it is a convenience, and no part of the work
            if work.path and tracing:
                note = {"version": _NOTE_VERSION, "picture": str(tracing.path)}
                note |= {key: getattr(tracing, key) for key in _PLACING}
                folder.mkdir(parents=True, exist_ok=True)
                write_text(_note_for(folder, work.path), json.dumps(note))
            elif work.path:
                _note_for(folder, work.path).unlink()

    @classmethod
    def recall(cls, folder: Path, work: Work) -> "Tracing | None":
        with suppress(OSError, ValueError, KeyError, TypeError):
            note = json.loads(_note_for(folder, work.path).read_bytes()) if work.path else {}
            if note["version"] == _NOTE_VERSION:
                tracing = cls(Path(note["picture"]), work.document)
                for key in _PLACING:
                    setattr(tracing, key, float(note[key]))
                return tracing
        return None

    @property
    def _aspect(self) -> float:
        return self._image.width / self._image.height

    def set_width(self, width: float) -> None:
        if not 0.01 <= width <= 1e6:
            raise PedgymError("Make the picture from 0.01 to 1,000,000 m wide.")
        self.width = width

    def place(self, document: Document) -> tuple[float, float, float, float]:
        """Left, top, width and height, in cells."""
        cell, (x, y) = document.model.cell_size, document.corner
        top = document.height - (self.top - y) / cell
        return (self.left - x) / cell, top, self.width / cell, self.width / cell / self._aspect

    def box(self, document: Document) -> Box:
        """The cells that it covers."""
        left, top, width, height = np.round(self.place(document), 6)
        first = math.floor(left), math.floor(top)
        return Box.spanning(first, (math.ceil(left + width) - 1, math.ceil(top + height) - 1))

    def draw(self, surface: pygame.Surface, camera: Camera, document: Document) -> None:
        left, top, width, height = self.place(document)
        pixels = width * camera.scale
        image = self._level(max(0, math.floor(math.log2(self._image.width / max(pixels, 1)))))
        zoom = pixels / image.width, height * camera.scale / image.height
        own = Camera(camera.viewport, zoom[0], *camera.to_screen(left, top))
        columns = own.visible(*image.size)[1]
        rows = Camera(camera.viewport, zoom[1], own.left, own.top).visible(*image.size)[0]
        x, y = columns.start, rows.start
        if columns.stop > x and rows.stop > y:
            part = image.subsurface(x, y, columns.stop - x, rows.stop - y)
            size = np.multiply(part.size, zoom).round().clip(1, 3 * max(camera.viewport.size))
            resize = pygame.transform.smoothscale if zoom[0] < 1 else pygame.transform.scale
            surface.blit(
                resize(part, size.tolist()), (own.left + x * zoom[0], own.top + y * zoom[1])
            )

    def _level(self, halvings: int) -> pygame.Surface:
        """The picture shrunk and faded once, so that a frame has little to scale or blend."""
        key = halvings, self.opacity
        if key not in self._levels:
            self._levels = {k: v for k, v in self._levels.items() if k[1] == self.opacity}
            image = self._image.reduce(2**halvings)
            image = Image.blend(Image.new("RGB", image.size, theme.FLOOR), image, self.opacity)
            level = pygame.Surface(image.size, depth=32)
            level.blit(pygame.image.frombytes(image.tobytes(), image.size, "RGB"))
            self._levels[key] = level
        return self._levels[key]


def _note_for(folder: Path, scenario: Path) -> Path:
    return folder / f"{hashlib.sha256(os.fsencode(scenario)).hexdigest()[:16]}.tracing"


def _read(path: Path) -> Image.Image:
    try:
        with warnings.catch_warnings(action="ignore"), Image.open(path, formats=_FORMATS) as opened:
            if opened.width * opened.height > _MOST_PIXELS:
                raise Image.DecompressionBombError
            image = ImageOps.exif_transpose(opened)
            if image.mode.startswith("I"):  # 16 bits, which Pillow would clip rather than scale
                image = Image.fromarray((np.asarray(image) >> 8).astype(np.uint8))
            image = image.convert("RGBA")
    except Image.DecompressionBombError:
        raise PedgymError(f"{path} has over 64 million pixels. Shrink or crop it.") from None
    except (OSError, ValueError, SyntaxError, EOFError) as error:
        cause = getattr(error, "strerror", None) or "it is damaged, or is no picture"
        raise PedgymError(f"{path} cannot be read: {cause}. Choose a PNG or JPEG file.") from None
    image.thumbnail((_LONGEST_SIDE, _LONGEST_SIDE))
    return Image.alpha_composite(Image.new("RGBA", image.size, "white"), image).convert("RGB")
