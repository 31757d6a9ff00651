"""The two ways a job can fail. Messages name the cause and the cure."""

import difflib
from collections.abc import Iterable


class InputError(ValueError):
    """The data or settings cannot be used. The command line exits with 2."""


class CalculationError(RuntimeError):
    """The input was fine, but no trustworthy result was reached. The command line exits with 1."""


def suggestion(word: str, choices: Iterable[str]) -> str:
    """The sentences that follow "there is no such name"."""
    choices = list(choices)
    close = [choice for choice in choices if word and choice.startswith(word.lower())][:2]
    close = close or difflib.get_close_matches(word.lower(), choices, n=1)
    hint = f"Did you mean {' or '.join(map(repr, close))}? " if close else ""
    return f"{hint}Choose from: {', '.join(choices)}."


def require_fraction(name: str, value: float) -> None:
    if not 0 < value < 1:
        raise InputError(f"{name} must lie between 0 and 1, such as 0.95 for 95 %, not {value:g}.")
