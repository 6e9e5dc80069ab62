"""When a group's people come, and how long they wait before they start."""

import math
from statistics import NormalDist
from typing import Annotated, Self

from pydantic import AfterValidator, Discriminator, Field, Tag, model_validator

from pedgym.rules.base import FROM_LIST, WHOLE, Model
from pedgym.scenario.values import MAX_SIDE, Seconds, ordered

_LONGEST_DELAY = 1e6  # seconds
_RAREST = 1e-4  # the share of a log-normal's tail that is left out, if it has no `max`

Window = Annotated[tuple[Seconds, Seconds], FROM_LIST, AfterValidator(ordered)]


def _in_order(times: tuple[float, float]) -> tuple[float, float]:
    if times[0] > times[1]:
        raise ValueError(
            f"they would end at {times[1]:g} s, before they begin at {times[0]:g} s. "
            "Write [first, last]."
        )
    return times


class Arrivals(Model):
    """People who come during a run. Whoever finds no room comes as soon as there is some."""

    count: Annotated[int, Field(ge=0, le=MAX_SIDE**2), WHOLE] = Field(description="How many")
    at: Annotated[tuple[Seconds, Seconds], FROM_LIST, AfterValidator(_in_order)] = Field(
        description="The seconds at which the first and the last come"
    )


class LogNormal(Model):
    """Delays of which most are short, and a few long."""

    lognormal: Annotated[
        tuple[Annotated[float, Field(ge=-10, le=13)], Annotated[float, Field(gt=0, le=5)]],
        FROM_LIST,
    ] = Field(description="μ and σ of ln(seconds)")
    min: Seconds = Field(0.0, description="Seconds that are added to every delay")
    max: Seconds | None = Field(None, description="The longest delay, `min` included")

    @model_validator(mode="after")
    def _check_some_are_left(self) -> Self:
        if self.max is not None and (self.max <= self.min or self._share_kept() < _RAREST):
            median = self.min + math.exp(self.lognormal[0])
            raise ValueError(
                f'"max" cuts off nearly all delays: their median is {median:,.4g} s. Raise it. '
                "μ and σ are those of ln(seconds), such as [3.44, 0.94]."
            )
        return self

    def quantiles(self, count: int) -> list[float]:
        """Seconds, for that many shares of the people from 0 to 1."""
        normal, kept = NormalDist(*self.lognormal), self._share_kept()
        shares = (kept * k / (count - 1) for k in range(1, count))
        beyond = (math.exp(normal.inv_cdf(min(share, 1 - 1e-12))) for share in shares)
        return [
            self.min,
            *(min(self.min + seconds, self.max or _LONGEST_DELAY) for seconds in beyond),
        ]

    def _share_kept(self) -> float:
        if self.max is None:
            return 1 - _RAREST
        return NormalDist(*self.lognormal).cdf(math.log(self.max - self.min))


def _form_of(delay: object) -> str:
    if isinstance(delay, dict | LogNormal):
        return "LogNormal"
    return "tuple" if isinstance(delay, list | tuple) else "float"


Delay = Annotated[
    Annotated[Seconds, Tag("float")]
    | Annotated[Window, Tag("tuple")]
    | Annotated[LogNormal, Tag("LogNormal")],
    Discriminator(_form_of),
]


def delay_bounds(delay: float | tuple[float, float] | LogNormal | None) -> tuple[float, float]:
    """The shortest and the longest, in seconds."""
    if isinstance(delay, LogNormal):
        shortest, longest = delay.quantiles(2)
        return shortest, longest
    return delay if isinstance(delay, tuple) else (delay or 0.0, delay or 0.0)
