"""The errors that bad input raises. The command line prints them without a traceback."""

import difflib
import re
from collections.abc import Iterable

# Control characters other than tab and line feed, those that reorder the text around them, and
# the others that XML forbids.
_UNPRINTABLE = re.compile(
    r"[\x00-\x08\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]"
)


def printable(text: str) -> str:
    """Text that a terminal shows and never obeys: an escape character is spelled `\\x1b`."""
    return _UNPRINTABLE.sub(lambda found: ascii(found[0])[1:-1], text)


class PedgymError(ValueError):
    """Bad input. The message names the cause and a remedy."""

    def __str__(self) -> str:
        return printable(super().__str__())  # it quotes names, and a traceback prints it


class OptionError(PedgymError, TypeError):
    """An unknown keyword argument."""


class ScenarioError(PedgymError):
    """A scenario that cannot be read or cannot run."""


class PolicyError(PedgymError):
    """A policy spec that is malformed or does not fit the environment."""


_USERS = "This was raised in "


def mark_as_users(error: Exception, whose: str) -> None:
    """Note on an exception that it comes from a user's own code, such as 'your policy "x"'."""
    if not isinstance(error, PedgymError) and not is_users(error):
        error.add_note(f"{_USERS}{whose}.")


def is_users(error: BaseException) -> bool:
    return any(note.startswith(_USERS) for note in getattr(error, "__notes__", ()))


def suggest(word: object, known: Iterable[str]) -> str:
    """The remedy for an unknown name: the nearest known one, or else all of them."""
    names = list(known)
    near = difflib.get_close_matches(str(word)[:100].lower(), names, n=1)
    if near:
        return f'Did you mean "{near[0]}"?'
    return f"Use one of: {', '.join(names)}." if names else "Remove it."
