"""What each entry of a saved field may hold. NumPy would take text and `true` for numbers."""

from collections.abc import Callable
from typing import Any, get_args

from jaxfatigue.fitting.specimens import StressMeasure

Check = Callable[[Any], bool]


def _is_text(value: Any) -> bool:
    return isinstance(value, str)


def _is_number(value: Any) -> bool:
    return type(value) in (int, float) and abs(value) < 1e308


def _is_count(value: Any) -> bool:
    return _is_number(value) and 0 <= value < 2**63 and value == int(value)


def _is_range(value: Any) -> bool:
    return _NUMBERS(value) and len(value) == 2 and 0 < value[0] <= value[1]


def _is_ratio(value: Any) -> bool:
    return value is None or (_is_number(value) and value != 1)


def _list_of(check: Check) -> Check:
    return lambda value: isinstance(value, list) and all(map(check, value))


def _table_of(check: Check) -> Check:
    return lambda value: isinstance(value, dict) and all(map(check, value.values()))


def _null_or(check: Check) -> Check:
    return lambda value: value is None or check(value)


_NUMBERS, _TEXTS = _list_of(_is_number), _list_of(_is_text)
_MAY_BE_NULL = ("tests", "posterior", "average", "weighted")
_DRAWS = {
    "walker_exponents": _null_or(_NUMBERS),
    "draws": _table_of(_NUMBERS),
    "weighted": {"draws": _table_of(_NUMBERS), "weights": _NUMBERS},
}
_ENTRIES: dict[str, Any] = {
    "model": _is_text,
    "parameters": _table_of(_is_number),
    "covariance": {"order": _TEXTS, "matrix": _list_of(_list_of(_null_or(_is_number)))},
    "fixed": _TEXTS,
    "log_likelihood": _is_number,
    "specimens": _is_count,
    "runouts": _is_count,
    "stress_measure": lambda value: value in get_args(StressMeasure),
    "stress_unit": _is_text,
    "stress_ratio": _is_ratio,
    "tested_ratios": lambda value: _list_of(_is_ratio)(value) and len(value) > 0,
    "tested_stress": _is_range,
    "tested_cycles": _is_range,
    "source": _is_text,
    "warnings": _TEXTS,
    "warning_codes": _TEXTS,
    "tests": {
        "stress": _NUMBERS,
        "cycles": _NUMBERS,
        "runout": _list_of(lambda value: value in (False, True)),
        "count": _NUMBERS,
        "stress_ratios": _list_of(_is_ratio),
    },
    "posterior": {
        "priors": _table_of(_is_text),
        "diagnostics": {
            "method": _is_text,
            "r_hat": _null_or(_is_number),
            "ess": _is_number,
            "divergences": _is_count,
        },
        "chains": _is_count,
        "diverged": _list_of(_is_count),
        **_DRAWS,
    },
    "average": {
        "weights": _table_of(_is_number),
        "parameters": _table_of(_is_number),
        "effective_draws": _is_number,
        "warnings": _TEXTS,
        "warning_codes": _TEXTS,
        **_DRAWS,
    },
}


def require_sound_entries(document: dict[str, Any], checks: dict[str, Any] = _ENTRIES) -> None:
    """Raise a `ValueError` that names the first faulty entry. Missing ones are not its concern."""
    for key, check in checks.items():
        value = document.get(key)
        if key not in document or (value is None and key in _MAY_BE_NULL):
            continue
        if isinstance(check, dict) and isinstance(value, dict):
            require_sound_entries(value, check)
        elif isinstance(check, dict) or not check(value):
            raise ValueError(f"its entry '{key}' is damaged. Save the field again")
