"""What the results of all assessments share."""

import abc
import json
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from jaxfatigue.errors import InputError, require_positive
from jaxfatigue.io.json_text import strict_json


class AssessmentResult(abc.ABC):
    """The result of `assess`, or of another `assess_` function.

    Attributes:
        warnings: What to know before using the result. Each is a `str` with a `code`.
    """

    warnings: tuple[str, ...]

    @abc.abstractmethod
    def failure_probability(self) -> float | np.ndarray:
        """The probability of failure within the design life or horizon that was assessed.

        Where the result has a time, the first argument gives other times: a number or an array.
        """

    def to_dict(self) -> dict[str, Any]:
        """The document that `--json` prints, in plain Python types. NaN and infinity are None."""
        from jaxfatigue.kinds import kind_of  # the one import that points up

        return json.loads(strict_json(kind_of(self).document(self)))


def asked_or_own(name: str, asked: ArrayLike | None, own: float | None, source: str) -> np.ndarray:
    """The values of an argument, which by default is the assessment's own."""
    if asked is None and own is None:
        raise InputError(f"Give the {name}, since the assessment has no {source}.")
    values = np.asarray(own if asked is None else asked, float)
    require_positive(name, values, or_zero=True)
    return values


def float_or_array(values: ArrayLike) -> float | np.ndarray:
    array = np.asarray(values, float)
    return array if array.ndim else float(array)
