"""A picture of a floor plan that lies on the map, to draw over. It is no part of the scenario."""

from dataclasses import dataclass, replace
from pathlib import Path

from PIL import Image

from pedgym.errors import PedgymError
from pedgym.formats.plans import PlanError
from pedgym.formats.plans.readers.picture import opaque, open_picture

_LONGEST_SIDE = 4096  # pixels that are kept


@dataclass(frozen=True)
class Backdrop:
    """Placed in metres along the map's axes, so it stays put when the map is cropped or grows."""

    path: Path
    left: float
    bottom: float
    width: float
    height: float
    opacity: float = 0.4
    is_mirrored: bool = False  # left to right, before it is turned
    quarter_turns: int = 0  # clockwise
    tilt: float = 0  # degrees clockwise, before all else; the place is then that of its outline

    def __post_init__(self) -> None:
        if not (0.01 <= self.width <= 1e6 and 0 < self.height < 1e9):
            raise PedgymError("Make the picture from 0.01 to 1,000,000 m wide.")

    def scaled(self, factor: float) -> "Backdrop":
        """Its lower left corner stays."""
        return replace(self, width=self.width * factor, height=self.height * factor)

    def moved(self, right: float, up: float) -> "Backdrop":
        return replace(self, left=self.left + right, bottom=self.bottom + up)


def read_picture(path: Path) -> tuple[Image.Image, tuple[int, int]]:
    """The picture on white, shrunk if it is huge, and its true size in pixels."""
    try:
        image = opaque(open_picture(path.read_bytes()))
    except (OSError, PlanError) as error:
        cause = getattr(error, "strerror", None) or str(error).rstrip(".")
        raise PedgymError(f"{path} cannot be read: {cause}.") from None
    size = image.size
    image.thumbnail((_LONGEST_SIDE, _LONGEST_SIDE))
    return image.convert("RGB"), size
