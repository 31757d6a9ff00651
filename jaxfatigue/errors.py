"""The two ways a job can fail. Messages name the cause and the cure."""

import difflib
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np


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


def listed(names: Sequence[str], most: int = 5) -> str:
    shown = ", ".join(f"'{name[:40]}'" for name in names[:most])
    return shown + (f" and {len(names) - most:,} more" if len(names) > most else "")


def missing_extra(subject: str, extra: str) -> InputError:
    return InputError(
        f"{subject} needs more packages. In the folder of jaxfatigue, run: "
        f'python -m pip install -c constraints.txt ".[{extra}]"'
    )


def require_choice(name: str, value: str, *choices: str) -> None:
    if value not in choices:
        raise InputError(f"There is no {name} '{value}'. {suggestion(str(value), choices)}")


def require_fraction(name: str, value: float) -> None:
    if not 0 < value < 1:
        raise InputError(f"{name} must lie between 0 and 1, such as 0.95 for 95 %, not {value:g}.")


def require_seed(seed: Any) -> None:
    if not isinstance(seed, int | np.integer) or seed < 0:
        raise InputError(f"The seed must be a whole number from 0 up, not {seed}.")


def is_plain(value: Any) -> bool:
    """Python's and NumPy's numbers can be checked. JAX's may be traced."""
    return isinstance(value, int | float | np.ndarray | np.number)


def require_positive(name: str, value: Any, *, or_zero: bool = False) -> None:
    """It passes whatever `is_plain` does not."""
    if is_plain(value) and not np.all(holds := (value >= 0 if or_zero else value > 0)):
        least = "0 or more" if or_zero else "positive"
        raise InputError(f"{name} must be {least}, not {np.extract(np.invert(holds), value)[0]:g}.")
