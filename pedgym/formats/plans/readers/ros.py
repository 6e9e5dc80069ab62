"""Occupancy maps as ROS saves them: a YAML file beside a picture. Only free space is floor."""

import math
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path, PureWindowsPath
from typing import Annotated, Literal

import numpy as np
from PIL import Image
from pydantic import BaseModel, Field, FiniteFloat, ValidationError

from pedgym.engine.state import Array, Floats
from pedgym.extras import require
from pedgym.formats.plans.drawing import Drawing, Grid, Picture, PlanError, check_extent
from pedgym.formats.plans.readers import picture
from pedgym.formats.plans.reports import Report
from pedgym.scenario.places import turned

SUFFIXES = (".yaml", ".yml")
_LONGEST = 2**16


class RosMap(BaseModel):
    """The keys of the YAML file. The defaults are what ROS's map saver writes."""

    image: str
    resolution: Annotated[FiniteFloat, Field(gt=0)]
    origin: Annotated[list[FiniteFloat], Field(min_length=2, max_length=3)]  # x, y, radians
    negate: bool = False
    occupied_thresh: Annotated[float, Field(ge=0, le=1)] = 0.65
    free_thresh: Annotated[float, Field(ge=0, le=1)] = 0.196
    mode: Literal["trinary", "scale", "raw"] = "trinary"

    def picture_beside(self, file: Path) -> Path:
        """A map that was copied may still name a folder of the computer that made it."""
        named = file.parent / self.image
        return named if named.exists() else file.parent / PureWindowsPath(self.image).name


def parse(text: str) -> RosMap:
    yaml = require("yaml", "plans")
    if len(text) > _LONGEST:
        raise PlanError("it is too long for the YAML file of a ROS map. Give the right file.")
    try:
        return RosMap.model_validate(
            yaml.safe_load(text.removeprefix("%YAML:1.0").replace(":\xa0", ": "))
        )
    except (yaml.YAMLError, RecursionError) as error:
        cause = " ".join(str(error).split())[:200]
        raise PlanError(f"the YAML is damaged ({cause}). Save the map again.") from None
    except ValidationError as error:
        fault = error.errors(include_input=False)[0]
        cause = f"{fault['loc'][0]}: {fault['msg']}" if fault["loc"] else "it has no keys"
        raise PlanError(
            f"it is no valid ROS map ({cause}). One needs image, resolution and origin."
        ) from None
    except ValueError:
        raise PlanError("the YAML holds an impossible number or date. Correct it.") from None


def read_ros(
    file: Path, text: str, scale: float | None, cell_size: float, contents: Callable[[Path], bytes]
) -> Drawing:
    """`contents` reads a file. A `scale` replaces the map's resolution."""
    keys = parse(text)
    scale, source = scale or keys.resolution, keys.picture_beside(file)
    try:
        image = picture.open_picture(contents(source))
        check_extent(np.array([(0, 0), image.size]) * scale, cell_size)
    except PlanError as error:
        raise type(error)(f"its image, {keys.image}: {error}") from None
    drawing = picture.from_free(_free(image, keys)[::-1], scale)
    origin, yaw = np.array(keys.origin[:2]), math.degrees(sum(keys.origin[2:]))

    def is_free(x: Floats, y: Floats) -> Array:
        return drawing.is_free(*turned(np.column_stack([x, y]) - origin, -yaw).T)

    assert drawing.chords is not None
    message = f"Read as the ROS map {file.name}. Occupied and unknown space is wall."
    pixels = np.asarray(picture.opaque(image))[::-1]
    return replace(
        drawing,
        walls=origin + turned(drawing.walls, yaw),
        chords=origin + turned(drawing.chords, yaw),
        is_free=is_free,
        reports=(Report("drawing", message),),
        unit=f"at {scale:g} m a pixel",
        picture=Picture(pixels, Grid(origin, scale, yaw), file=source),
    )


def _free(image: Image.Image, keys: RosMap) -> Array:
    if image.mode in ("L", "1") or image.mode.startswith("I"):
        grey, is_known = np.asarray(picture.opaque(image)), np.True_
    else:  # ROS takes the plain mean of the colours
        pixels = np.asarray(image.convert("RGBA"))
        grey = (pixels[..., :3].sum(axis=2, dtype=np.uint16) // 3).astype(np.uint8)
        is_known = pixels[..., 3] == 255
    shades = np.arange(256)
    occupancy = shades / 100 if keys.mode == "raw" else abs(shades / 255 - (not keys.negate))
    is_free = (occupancy < keys.free_thresh) & (occupancy <= keys.occupied_thresh)
    # ROS 2 saves a threshold of 0.25, by which its own grey for unknown space would be free.
    if keys.mode == "trinary" and picture.is_robots_map(grey, is_pgm=True):
        is_free[picture.ROS_UNKNOWN] = False
    return is_free[grey] & is_known
