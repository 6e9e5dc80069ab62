"""The kinds of value that several parts of a scenario share."""

import re
from typing import Annotated, Any, Literal, NoReturn

from pydantic import AfterValidator, Field

from pedgym.rules.base import FROM_LIST, WHOLE

MAX_SIDE = 4096
MAX_FLOORS = 200

Coordinate = Annotated[int, Field(ge=0, lt=MAX_SIDE), WHOLE]
_FloorNumber = Annotated[int, Field(ge=0, lt=MAX_FLOORS), WHOLE]
FloorNumbers = _FloorNumber | Annotated[tuple[_FloorNumber, ...], Field(min_length=1), FROM_LIST]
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


def _is_a_cell(numbers: tuple[int, ...]) -> tuple[int, ...]:
    if len(numbers) not in (2, 3):
        size = "short" if len(numbers) < 2 else "long"
        raise ValueError(f"{list(numbers[:6])} is too {size}. A cell is [x, y] or [x, y, floor].")
    return numbers


Cell = Annotated[
    tuple[Coordinate, ...],
    Field(json_schema_extra={"minItems": 2, "maxItems": 3}),
    AfterValidator(_is_a_cell),
    FROM_LIST,
]


def listed_floors(numbers: int | tuple[int, ...] | None) -> list[int]:
    """A `floor` as its numbers, each once and in order. Empty if none is given."""
    return [numbers] if isinstance(numbers, int) else sorted(set(numbers or ()))


class FrozenDict(dict[str, Any]):
    """A dict that cannot change, so that a scenario stays as it was checked, and hashable."""

    def __hash__(self) -> int:  # type: ignore[override]
        return hash(frozenset(self.items()))

    def __reduce__(self) -> tuple[Any, ...]:
        return FrozenDict, (dict(self),)

    def _refuse(self, *_: Any, **__: Any) -> NoReturn:
        raise TypeError("a scenario cannot be changed. Use load_scenario(scenario, changes).")

    __setitem__ = __delitem__ = __ior__ = clear = pop = popitem = setdefault = update = _refuse


def by_patch(values: dict[str, Any]) -> FrozenDict:
    for key in values:
        if not (len(key) == 1 and "a" <= key <= "z"):
            raise ValueError(f'{key[:60]!r} is no patch. Use one small letter, such as "s".')
    return FrozenDict(values)
