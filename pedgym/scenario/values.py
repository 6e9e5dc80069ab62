"""The kinds of value that several parts of a scenario share."""

import re
from typing import Annotated, Literal

from pydantic import AfterValidator, Field

from pedgym.rules.base import FROM_LIST, WHOLE

MAX_SIDE = 4096

Coordinate = Annotated[int, Field(ge=0, lt=MAX_SIDE), WHOLE]
Cell = Annotated[tuple[Coordinate, Coordinate], FROM_LIST]
Seconds = Annotated[float, Field(ge=0, le=1e6)]
Heading = Literal["north", "east", "south", "west"]


def ordered(bounds: tuple[float, float]) -> tuple[float, float]:
    if bounds[0] > bounds[1]:
        raise ValueError(f"{list(bounds)} is the wrong way round. Write [min, max].")
    return bounds


def letters_only(pattern: str, remedy: str) -> AfterValidator:
    """Refuses text in which `pattern` is found."""

    def check(letters: str) -> str:
        if stray := re.search(pattern, letters):
            raise ValueError(f"{stray[0]!r} does not belong here. {remedy}")
        return letters

    return AfterValidator(check)
