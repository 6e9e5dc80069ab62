"""Numbers as people type them, and messages as the editor shows them."""

import math
import re

from pedgym.errors import PedgymError


def parse_number(text: str, is_whole: bool = False) -> float:
    """A number as people type it: `0,5` is a half, and `1,000` people are a thousand."""
    plain = text.strip().replace("−", "-")
    if re.fullmatch(r"-?[1-9]\d{0,2}(,\d{3})+", plain):
        if not is_whole:
            raise PedgymError(f'"{plain}" can be read in two ways. Write it without a comma.')
        plain = plain.replace(",", "")
    try:
        number = float(plain.replace(",", "."))
    except ValueError:
        number = math.nan
    if not math.isfinite(number):
        raise PedgymError(f'"{plain[:30]}" is not a number. Write one, such as 2.')
    if is_whole and not number.is_integer():
        raise PedgymError(f"{plain[:30]} is not a whole number. Round it.")
    return int(number) if number.is_integer() and abs(number) < 1e15 else number


def parse_whole(text: str) -> int:
    return int(parse_number(text, is_whole=True))


def sentence(message: str) -> str:
    """A message that was written to follow a path, standing alone."""
    first = message.partition(" ")[0]
    return message[:1].upper() + message[1:] if first.isalpha() else message
