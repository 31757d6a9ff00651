"""The S-N curves of design codes, as fields of stress ranges in MPa.

The figures were compared between public implementations, not with the standards themselves.
Check the curve that you use against your copy.
"""

import math
import re
from collections.abc import Callable
from statistics import NormalDist
from typing import NamedTuple

import equinox as eqx
import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

from jaxfatigue.errors import InputError, is_plain, require_positive, suggestion
from jaxfatigue.numerics import safe_log
from jaxfatigue.sn.location_scale import LocationScaleField, LogLife
from jaxfatigue.sn.standard import Normal, SmallestExtremeValue, Standard

_KSI = 6.894757293168361
_LN10 = math.log(10)
EN_CATEGORIES = (36, 40, 45, 50, 56, 63, 71, 80, 90, 100, 112, 125, 140, 160)
_DNV = {  # first slope, log10 a1, log10 a2, thickness exponent
    "B1": (4, 15.117, 17.146, 0.0),
    "B2": (4, 14.885, 16.856, 0.0),
    "C": (3, 12.592, 16.320, 0.05),
    "C1": (3, 12.449, 16.081, 0.10),
    "C2": (3, 12.301, 15.835, 0.15),
    "D": (3, 12.164, 15.606, 0.20),
    "E": (3, 12.010, 15.350, 0.20),
    "F": (3, 11.855, 15.091, 0.25),
    "F1": (3, 11.699, 14.832, 0.25),
    "F3": (3, 11.546, 14.576, 0.25),
    "G": (3, 11.398, 14.330, 0.25),
    "W1": (3, 11.261, 14.101, 0.25),
    "W2": (3, 11.107, 13.845, 0.25),
    "W3": (3, 10.970, 13.617, 0.25),
}
_AASHTO = {  # A in 1e8 ksi³, threshold in ksi
    "A": (250, 24),
    "B": (120, 16),
    "B'": (61, 12),
    "C": (44, 10),
    "C'": (44, 12),
    "D": (22, 7),
    "E": (11, 4.5),
    "E'": (3.9, 2.6),
}


class CodeCurve(LocationScaleField):
    """The longer life of two lines, ln N = intercept - slope ln(stress_factor S), is that by which
    the code's share of details fail. Nothing fails below the cut-off.

    `code_curve` builds one. `scatter` is the standard deviation of ln N, or for a Weibull life,
    1 / modulus.
    """

    intercept: Array | float
    slope: Array | float
    second_intercept: Array | float
    second_slope: Array | float
    cut_off: Array | float
    stress_factor: Array | float
    scatter: Array | float
    probability: float = eqx.field(static=True)
    weibull: bool = eqx.field(static=True)
    label: str = eqx.field(static=True)
    scales_with_stress = True

    @property
    def standard(self) -> Standard:
        return SmallestExtremeValue() if self.weibull else Normal()

    def log_life(self, stress: Array) -> LogLife:
        factored = self.stress_factor * stress
        log_stress = safe_log(factored)
        design = jnp.maximum(
            self.intercept - self.slope * log_stress,
            self.second_intercept - self.second_slope * log_stress,
        )
        endless = (factored <= 0) | (factored < self.cut_off)
        return LogLife(design - self._offset(self.probability), self.scatter, endless)

    def strength_quantile(self, probability: ArrayLike, cycles: ArrayLike) -> Array:
        design = safe_log(cycles) - self._offset(probability) + self._offset(self.probability)
        log_stress = jnp.maximum(
            (self.intercept - design) / self.slope,
            (self.second_intercept - design) / self.second_slope,
        )
        return jnp.maximum(jnp.exp(log_stress), self.cut_off) / self.stress_factor

    def _offset(self, probability: ArrayLike) -> Array:
        return self.scatter * self.standard.quantile(probability)


class _Lines(NamedTuple):
    label: str
    probability: float
    lines: tuple[Array | float, ...]
    limit: Array | float = 0.0
    thickness_exponent: float | None = None


def code_curve(
    code: str,
    category: str | Array | float,
    *,
    weibull_modulus: Array | float | None = None,
    log10_scatter: Array | float | None = None,
    partial_factor: Array | float = 1.0,
    thickness: Array | float | None = None,
    cut_off: bool | None = None,
) -> CodeCurve:
    """A design curve, with a law of scatter around it.

    Args:
        code: "en1993", "dnv" or "aashto".
        category: such as 71, "F1" or "C'".
        weibull_modulus: of the life. Give this, or else:
        log10_scatter: the standard deviation of log10 N. DNV's own is 0.2.
        partial_factor: multiplies every stress range, as γFf γMf does.
        thickness: in mm, for DNV's correction above 25 mm.
        cut_off: whether small ranges do no damage. It is on for EN 1993. It is off for AASHTO,
            whose threshold holds only if no cycle passes it.
    """
    name = re.sub(r"[^a-z0-9]", "", str(code).lower())
    name = _SPELLINGS.get(name, name)
    if name not in _CODES:
        raise InputError(f"There is no code '{code}'. {suggestion(name, _CODES)}")
    found = _CODES[name](category)
    if name == "dnv" and weibull_modulus is None and log10_scatter is None:
        log10_scatter = 0.2
    if cut_off and name == "dnv":
        raise InputError("DNV's curves have no cut-off.")
    require_positive("partial_factor", partial_factor)
    factor = partial_factor
    if thickness is not None:
        if found.thickness_exponent is None:
            raise InputError("Only DNV's curves take a thickness. Reduce the category instead.")
        require_positive("thickness", thickness)
        factor = factor * jnp.maximum(thickness / 25, 1.0) ** found.thickness_exponent
    intercept, slope, second_intercept, second_slope = found.lines
    return CodeCurve(
        intercept,
        slope,
        second_intercept,
        second_slope,
        cut_off=found.limit if (name == "en1993" if cut_off is None else cut_off) else 0.0,
        stress_factor=factor,
        scatter=scatter_of(weibull_modulus, log10_scatter),
        probability=found.probability,
        weibull=weibull_modulus is not None,
        label=found.label,
    )


def scatter_of(
    weibull_modulus: Array | float | None, log10_scatter: Array | float | None
) -> Array | float:
    """The scale of ln N, from whichever of the two is given."""
    require_positive("weibull_modulus", weibull_modulus)
    require_positive("log10_scatter", log10_scatter)
    if weibull_modulus is not None and log10_scatter is None:
        return 1 / weibull_modulus
    if log10_scatter is not None and weibull_modulus is None:
        return _LN10 * log10_scatter
    raise InputError("Give the scatter of life as either weibull_modulus or log10_scatter.")


def _en1993(category: str | Array | float) -> _Lines:
    """Any strength at 2e6 cycles is allowed, since size and other effects reduce a category."""
    if isinstance(category, str):
        if not re.fullmatch(r"\d+(\.\d+)?", category.strip()):
            usual = ", ".join(map(str, EN_CATEGORIES))
            raise InputError(f"An EN 1993 category is a range in MPa ({usual}), not '{category}'.")
        category = float(category)
    require_positive("category", category)
    plain = isinstance(category, int | float) and is_plain(category)
    log = math.log if plain else jnp.log
    knee = category * (2 / 5) ** (1 / 3)
    lines = (math.log(2e6) + 3 * log(category), 3.0, math.log(5e6) + 5 * log(knee), 5.0)
    label = "EN 1993-1-9:2005" + (f", category {category:g}" if plain else "")
    return _Lines(label, 0.05, lines, knee * (5 / 100) ** (1 / 5))


def _dnv(category: str | Array | float) -> _Lines:
    name = _named(category, _DNV)
    slope, first, second, exponent = _DNV[name]
    lines = (first * _LN10, float(slope), second * _LN10, 5.0)
    label = f"DNV-RP-C203 (April 2016) in air, curve {name}"
    return _Lines(label, NormalDist().cdf(-2), lines, thickness_exponent=exponent)


def _aashto(category: str | Array | float) -> _Lines:
    name = _named(category, _AASHTO)
    constant, threshold = _AASHTO[name]
    line = (math.log(constant * 1e8 * _KSI**3), 3.0)
    label = f"AASHTO LRFD (edition not established), category {name}"
    return _Lines(label, NormalDist().cdf(-2), line + line, threshold * _KSI)


def _named(category: object, table: dict) -> str:
    name = str(category).strip().upper().replace("’", "'").replace("′", "'")
    if name not in table:
        raise InputError(f"There is no category '{category}'. Choose from: {', '.join(table)}.")
    return name


_CODES: dict[str, Callable[..., _Lines]] = {"en1993": _en1993, "dnv": _dnv, "aashto": _aashto}
_SPELLINGS = dict.fromkeys(["en199319", "en1993192005", "eurocode", "eurocode3", "ec3"], "en1993")
_SPELLINGS |= {"dnvrpc203": "dnv", "aashtolrfd": "aashto"}
