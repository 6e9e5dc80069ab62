"""Pictures: dark walls on a light ground. The lower left corner is (0, 0)."""

import io
import warnings
from dataclasses import replace

import numpy as np
from PIL import Image, ImageOps

from pedgym.engine.state import Array, Floats
from pedgym.formats.plans.drawing import Drawing, PlanError, Report, ScaleError, check_extent
from pedgym.formats.plans.grid.gridding import MAX_PIECES, check_detail

SUFFIXES = (".png", ".jpg", ".jpeg", ".bmp", ".gif", ".tif", ".tiff", ".webp", ".pgm", ".pbm")
MAX_PIXELS = 64_000_000
_FORMATS = ("PNG", "JPEG", "BMP", "GIF", "TIFF", "WEBP", "PPM")
_DARK = 192  # of 255. A hairline that smoothing has spread over two pixels is still a wall.
_BUSY_SHARE = 0.1


def read_picture(data: bytes, scale: float | None, cell_size: float) -> Drawing:
    try:
        with warnings.catch_warnings(action="ignore"):
            image = Image.open(io.BytesIO(data), formats=_FORMATS)
            if image.width * image.height > MAX_PIXELS:
                raise Image.DecompressionBombError
            if scale is None:
                raise ScaleError(
                    f"a picture ({image.width:,} × {image.height:,} pixels) does not say how "
                    "large it is. Give the metres per pixel, such as --scale 0.02."
                )
            check_extent(np.array([(0, 0), image.size]) * scale, cell_size)
            grey = _grey(ImageOps.exif_transpose(image))
    except PlanError:
        raise
    except Image.DecompressionBombError:
        raise PlanError("the picture has over 64 million pixels. Shrink or crop it.") from None
    except (OSError, ValueError, SyntaxError, EOFError):
        raise PlanError("the picture is damaged, or is none. Save it again as PNG.") from None
    dark = grey[::-1] < _DARK
    if dark.all() or not dark.any():
        raise PlanError("the picture is all dark or all light. Draw black walls on white.")
    drawing = from_pixels(dark, scale)
    if np.count_nonzero((grey > 64) & (grey < 240)) > _BUSY_SHARE * grey.size:
        message = (
            "The picture has much grey or colour, and every dark line became wall. If it shows "
            "more than walls, trace over it instead."
        )
        return replace(drawing, reports=(Report("drawing", message),))
    return drawing


def _grey(image: Image.Image) -> Array:
    if image.mode.startswith("I"):  # 16 bits, which Pillow would clip rather than scale
        return np.asarray(image) >> 8
    if image.has_transparency_data:
        image = Image.alpha_composite(Image.new("RGBA", image.size, "white"), image.convert("RGBA"))
    return np.asarray(image.convert("L"))


def from_pixels(dark: Array, scale: float) -> Drawing:
    """The drawing whose solids are the dark squares of an array that starts at the bottom row."""
    padded = np.pad(dark, 1)

    def is_free(x: Floats, y: Floats) -> Array:
        return ~look_up(padded, x / scale + 1, y / scale + 1)

    walls = np.concatenate([_level_edges(padded), _level_edges(padded.T)[..., ::-1]]) * scale
    return Drawing(walls, is_free, True, sheet=(0, 0, dark.shape[1] * scale, len(dark) * scale))


def look_up(pixels: Array, x: Floats, y: Floats) -> Array:
    height, width = pixels.shape
    return pixels[y.clip(0, height - 1).astype(int), x.clip(0, width - 1).astype(int)]


def _level_edges(padded: Array) -> Array:
    """The longest lines between a dark and a light row."""
    edge = padded[1:] != padded[:-1]
    changes = edge[:, 1:] != edge[:, :-1]
    check_detail(int(np.count_nonzero(changes)), MAX_PIECES)
    return np.argwhere(changes)[:, ::-1].reshape(-1, 2, 2)
