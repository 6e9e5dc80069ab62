"""Pictures: dark walls on a light ground. The lower left corner is (0, 0)."""

import io
import math
import warnings
from dataclasses import replace

import numpy as np
from contourpy import contour_generator
from numpy.lib.stride_tricks import sliding_window_view
from PIL import Image, ImageOps

from pedgym.engine.state import Array, Floats
from pedgym.formats.plans.drawing import (
    Drawing,
    Grid,
    Picture,
    PlanError,
    ScaleError,
    check_extent,
    corners_of,
    look_up,
)
from pedgym.formats.plans.grid.gridding import MAX_PIECES, check_detail
from pedgym.formats.plans.readers.strokes import DARK, sort_strokes
from pedgym.formats.plans.reports import Report

SUFFIXES = (
    ".png", ".jpg", ".jpeg", ".bmp", ".gif", ".tif", ".tiff", ".webp",
    ".pgm", ".pbm", ".ppm", ".pnm",
)  # fmt: skip
MAX_PIXELS = 64_000_000
_FORMATS = ("PNG", "JPEG", "BMP", "GIF", "TIFF", "WEBP", "PPM")
_BUSY_SHARE = 0.1
_CHORDS = (24, 48)  # points of an outline, about a pixel apart: in coarse and in fine pictures
_COARSE = 0.04  # metres a pixel
_MOST_CHORDS = 50_000
_MOST_PIXELS_TRACED = 4_000_000
ROS_UNKNOWN = 205  # the grey in which a robot's map shows what it has not seen
_ROS_FREE = 254


def open_picture(data: bytes) -> Image.Image:
    """The picture, the right way up."""
    try:
        with warnings.catch_warnings(action="ignore"):
            image = Image.open(io.BytesIO(data), formats=_FORMATS)
            if image.width * image.height > MAX_PIXELS:
                raise Image.DecompressionBombError
            return ImageOps.exif_transpose(image)
    except Image.DecompressionBombError:
        raise PlanError("the picture has over 64 million pixels. Shrink or crop it.") from None
    except (OSError, ValueError, SyntaxError, EOFError):
        raise PlanError("the picture is damaged, or is none. Save it again as PNG.") from None


def read_picture(
    data: bytes, scale: float | None, cell_size: float, min_wall: float | None
) -> Drawing:
    image = open_picture(data)
    if scale is None:
        raise ScaleError(
            f"a picture ({image.width:,} × {image.height:,} pixels) does not say how large it is. "
            "Give the metres per pixel, such as --scale 0.02."
        )
    check_extent(np.array([(0, 0), image.size]) * scale, cell_size)
    image = ImageOps.flip(opaque(image))
    drawing, thin_lines, note = _walls_in(image, data.startswith((b"P2", b"P5")), scale, min_wall)
    return replace(
        drawing,
        reports=(Report("drawing", note),) * bool(note),
        unit=f"at {scale:g} m a pixel",
        picture=Picture(np.asarray(image), Grid(np.zeros(2), scale), thin_lines),
    )


def _walls_in(
    image: Image.Image, is_pgm: bool, scale: float, min_wall: float | None
) -> tuple[Drawing, Array | None, str]:
    """The walls, the mask of the lines that are none, and a note on how they were told apart."""
    grey = np.asarray(image.convert("L"))
    if is_robots_map(grey, is_pgm):
        if min_wall:
            raise PlanError("it is a robot's map, whose lines are all wall. Leave out --min-wall.")
        note = "The picture was read as a robot's map: the grey of unknown space is wall."
        return from_free(grey > ROS_UNKNOWN, scale), None, note
    dark = grey < DARK
    if dark.all() or not dark.any():
        raise PlanError("the picture is all dark or all light. Draw black walls on white.")
    _edge_ends(np.pad(dark, 1))  # refuses noise before the slower look at the lines
    if found := sort_strokes(image, grey, scale, min_wall):
        note = (
            f"Lines under {found.least:.2g} m thick, such as door swings, lettering and furniture, "
            "were not taken for walls. Set another thickness with --min-wall, or 0 to keep every "
            "line."
        )
        return from_pixels(found.walls, scale), found.lines, note
    note = (
        "Every dark line became wall. To leave out door swings, lettering and furniture, give the "
        "thickness of the thinnest real wall, such as --min-wall 0.1."
    ) * (min_wall is None)
    if np.count_nonzero((grey > 64) & (grey < 240)) > _BUSY_SHARE * grey.size:
        note += " The picture has much grey or colour, and may be better traced in the editor."
    return from_pixels(dark, scale), None, note.strip()


def is_robots_map(grey: Array, is_pgm: bool) -> bool:
    """Whether the picture has the three greys of a map that ROS saved, and hardly any other."""
    counts = np.array(Image.fromarray(grey).histogram())
    free = counts[_ROS_FREE] + is_pgm * counts[255]
    known = counts[[0, ROS_UNKNOWN, _ROS_FREE, 255]].sum()
    return bool(free and counts[ROS_UNKNOWN] > 0.002 * grey.size and known > 0.97 * grey.size)


def opaque(image: Image.Image) -> Image.Image:
    """The picture in 8 bits of grey or of each colour, on white where it is transparent."""
    if image.mode.startswith("I"):  # 16 bits, which Pillow would clip rather than scale
        return Image.fromarray((np.asarray(image) >> 8).astype(np.uint8))
    if image.has_transparency_data:
        image = Image.alpha_composite(Image.new("RGBA", image.size, "white"), image.convert("RGBA"))
    return image.convert("L" if image.mode in ("1", "L", "F") else "RGB")


def from_pixels(dark: Array, scale: float) -> Drawing:
    """The drawing whose solids are the dark squares of an array that starts at the bottom row."""
    padded = np.pad(dark, 1)

    def is_free(x: Floats, y: Floats) -> Array:
        return ~look_up(dark, x / scale, y / scale)

    walls = np.concatenate([_level_edges(padded), _level_edges(padded.T)[..., ::-1]]) * scale
    edge = corners_of(np.array([(0, 0), dark.shape[::-1]]) * scale)
    return Drawing(walls, is_free, True, edge=edge, chords=_chords(dark, scale))


def from_free(free: Array, scale: float) -> Drawing:
    """As `from_pixels`, where all is solid but the free squares, beyond the edge too."""
    if not free.any():
        raise PlanError("none of it is free space. Check its thresholds and `negate`.")
    solid = from_pixels(free, scale)
    return Drawing(solid.walls, lambda x, y: ~solid.is_free(x, y), False, chords=solid.chords)


def _chords(dark: Array, scale: float) -> Floats:
    """Lines along the straight parts of the dark shapes' outlines, in metres."""
    step = math.ceil(math.sqrt(dark.size / _MOST_PIXELS_TRACED))
    coarse = np.asarray(Image.fromarray(dark.view(np.uint8) * np.uint8(255)).reduce(step)) > 0
    found, span = [np.zeros((0, 2, 2))], _CHORDS[int(scale * step < _COARSE)]
    for points in contour_generator(z=np.pad(coarse, 1, mode="edge")).lines(0.5):
        if len(points) > span:
            every = sliding_window_view(np.asarray(points) @ (1, 1j), span + 1)[::2, :: span // 8]
            run = every[:, -1:] - every[:, :1]
            bulge = abs(((every - every[:, :1]) * run.conj()).imag).max(axis=1)
            ends = every[bulge < 1.2 * abs(run[:, 0])][:, [0, -1]]
            found.append(np.stack([ends.real, ends.imag], axis=-1))
    chords = np.concatenate(found)
    return chords[:: len(chords) // _MOST_CHORDS + 1] * step * scale


def _level_edges(padded: Array) -> Array:
    """The longest lines between a dark and a light row."""
    return np.argwhere(_edge_ends(padded))[:, ::-1].reshape(-1, 2, 2)


def _edge_ends(padded: Array) -> Array:
    edge = padded[1:] != padded[:-1]
    changes = edge[:, 1:] != edge[:, :-1]
    check_detail(int(np.count_nonzero(changes)), MAX_PIECES)
    return changes
