"""The values that a sweep tries, as the command line writes them."""

import json
import re
from collections.abc import Iterable
from decimal import Decimal
from typing import Any

from pedgym.errors import PedgymError
from pedgym.scenario.changes import parse_value

MOST_POINTS = 10_000

_NUMBER = r"\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d{1,3})?)\s*"


def parse_grid(options: Iterable[str]) -> dict[str, list[Any]]:
    """Read `PATH=V1,V2,…`. A value is JSON, plain text, or the range `START:STOP:STEP`."""
    grid: dict[str, list[Any]] = {}
    for option in options:
        path, equals, text = (part.strip() for part in option.partition("="))
        if not (path and equals and text):
            raise PedgymError(
                f'"{option}" gives no values. Write PATH=V1,V2,… or PATH=START:STOP:STEP, '
                "such as rule.k_s=1,3,10 or friction=0:0.9:0.3."
            )
        if path in grid:
            raise PedgymError(f"{path} is varied twice. Give all its values in one --vary.")
        values = parse_value(f"[{text}]")
        if not isinstance(values, list):
            values = [value for item in text.split(",") for value in _values(item, path)]
        grid[path] = values
    return grid


def show(value: Any) -> str:
    """A value as `--set` takes it."""
    return value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)


def _values(item: str, path: str) -> list[Any]:
    if not item.strip():
        raise PedgymError(f"{path}: one of its values is empty. Remove the spare comma.")
    if not re.fullmatch(f"{_NUMBER}(:{_NUMBER})+", item):
        return [parse_value(item)]
    if item.count(":") != 2:
        raise PedgymError(f'{path}: "{item}" is no range. Write START:STOP:STEP, such as 0:1:0.25.')
    start, stop, step = map(Decimal, item.split(":"))  # decimals, so that 3 × 0.1 is 0.3
    if step == 0 or (stop - start) / step < 0:
        raise PedgymError(f"{path}: steps of {step} never lead from {start} to {stop}. Mend STEP.")
    if (stop - start) / step >= MOST_POINTS:
        raise PedgymError(f'{path}: "{item}" has over {MOST_POINTS:,} values. Take larger steps.')
    kind = int if start == int(start) and step == int(step) else float
    return [kind(start + k * step) for k in range(int((stop - start) / step) + 1)]
