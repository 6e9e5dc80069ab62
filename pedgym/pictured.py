"""How a notebook gets the picture of an object that lies below all drawing code."""

from collections.abc import Callable
from typing import Any, ClassVar


class Pictured:
    draw: ClassVar[Callable[[Any], bytes]]  # the package sets it

    def _repr_png_(self) -> bytes:
        return Pictured.draw(self)
