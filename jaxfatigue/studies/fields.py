"""The S-N fields that a study can name: a straight line, or a saved fit."""

from pathlib import Path
from typing import Any, Literal

from jaxfatigue.errors import InputError
from jaxfatigue.sn.basquin import BasquinLognormal, BasquinWeibull
from jaxfatigue.sn.codes import scatter_of
from jaxfatigue.sn.field import SNField

Measure = Literal["range", "amplitude"]


def basquin_field(
    category: float,
    *,
    weibull_modulus: float | None = None,
    log10_scatter: float | None = None,
    **line: Any,
) -> SNField:
    scatter = scatter_of(weibull_modulus, log10_scatter)
    if weibull_modulus is None:
        return BasquinLognormal.from_category(category, scatter=scatter, **line)
    return BasquinWeibull.from_category(category, weibull_modulus=weibull_modulus, **line)


def saved_field(
    path: Path, stress_measure: Measure | None, warnings: list[str]
) -> tuple[SNField, Measure]:
    from jaxfatigue.io.saved import load_field

    saved = load_field(path)
    measure = stress_measure or saved.stress_measure
    if (measure != "range" and measure != "amplitude") or saved.stress_measure not in (
        measure,
        "unspecified",
    ):
        raise InputError(
            f"{path.name} is a field of {saved.stress_measure} stress. It must be one of ranges or "
            'amplitudes; if the file does not say which, give stress_measure = "range" beside it.'
        )
    if saved.stress_unit.replace(" ", "").replace("^", "") not in ("", "MPa", "N/mm2"):
        raise InputError(f"{path.name} is in {saved.stress_unit}, and it must be in MPa.")
    low, high = saved.tested_stress
    warnings.append(
        f"{path.name} was fitted to {saved.specimens:,} tests from {low:g} to {high:g} MPa. It is "
        "taken as exact, with its own scatter, and is extended to all other stresses."
    )
    return saved.field, measure
