"""Where a crack leaves the range of its geometry or its law, and which constants need checking."""

from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
import numpyro.distributions as dist
from jax import Array
from scipy.special import softmax

from jaxfatigue.compiling import jitted
from jaxfatigue.crack.curve import GrowthCurve
from jaxfatigue.crack.geometry import Geometry, HoleCrack
from jaxfatigue.crack.growth import Crack
from jaxfatigue.crack.laws import GrowthLaw
from jaxfatigue.crack.loading import LoadSpectrum, WeibullSpectrum
from jaxfatigue.crack.rate_table import TabulatedLaw
from jaxfatigue.crack.surface import SurfaceCrack
from jaxfatigue.messages import Message
from jaxfatigue.updating.law_priors import BS7910Prior

_TELLING_SHARE = 0.01  # of the life
_RATIO_SLACK = 0.05


def unchecked_constants(geometry: Geometry) -> list[str]:
    """Notes on formulas that were taken from one secondary source."""
    if isinstance(geometry, SurfaceCrack) and geometry.attachment_length is not None:
        return [
            "The weld-toe factor Mk is Maddox's, as the JCSS Model Code gives it for a sharp toe "
            "and 45° flanks. Check its constants against BS 7910."
        ]
    if isinstance(geometry, HoleCrack):
        return [
            "Y at the hole is a fit to Bowie's solution, for an open hole that carries no pin "
            "load. Check its constants against your handbook."
        ]
    return []


def warnings_about_mechanics(growth: Any, crack: Crack, curve: GrowthCurve) -> list[Message]:
    """`growth` is as given to `CrackModel`, `crack` the median one, and `curve` its growth."""
    log_sizes = np.asarray(curve.log_start + curve.step * np.arange(len(curve.cycles)))
    shares = softmax(np.asarray(curve.log_slowness))
    warnings = []
    if isinstance(crack.geometry, SurfaceCrack):
        lengths = np.exp(log_sizes + np.asarray(curve.log_elongation))
        if (beyond := lengths > np.asarray(crack.geometry.width) / 2).any():
            warnings.append(
                Message(
                    "extrapolation",
                    "Y of a surface crack holds up to half the width of the plate. This one is "
                    f"longer from a depth of {np.exp(log_sizes[beyond][0]):.3g} mm on, for "
                    f"{100 * shares[beyond].sum():.2g} % of its life.",
                )
            )
    if isinstance(growth, BS7910Prior):
        warnings += _warnings_about_bs7910(growth, crack)
    if isinstance(crack.law, TabulatedLaw):
        outside = jax.device_get(_outside_table(crack, log_sizes, curve.log_elongation)) @ shares
        warnings += _warnings_about_table(crack.law, outside)
    leaves = jax.tree.leaves(growth, is_leaf=lambda leaf: isinstance(leaf, dist.Distribution))
    if isinstance(growth, GrowthLaw) and not any(isinstance(x, dist.Distribution) for x in leaves):
        warnings.append(
            Message(
                "taken-as-exact",
                "The growth law has no scatter, so the risk is too small unless it is an upper "
                "bound. Give its C, or a table's rate_factor, a distribution.",
            )
        )
    return warnings


def _warnings_about_bs7910(prior: BS7910Prior, crack: Crack) -> list[Message]:
    warnings = []
    if prior.environment == "cathodic-1100":
        warnings.append(
            Message(
                "unchecked-constants",
                "The constants for -1100 mV come from one secondary source. Check them against "
                "BS 7910.",
            )
        )
    if prior.stress_ratio == "low" and (greatest := float(np.max(_classes(crack)[2]))) >= 0.5:
        warnings.append(
            Message(
                "extrapolation",
                f"The load has a stress ratio of {greatest:.2g}, but the law is that for ratios "
                "below 0.5, which is slower. Choose 'high'.",
            )
        )
    return warnings


def _warnings_about_table(law: TabulatedLaw, outside: np.ndarray) -> list[Message]:
    least, greatest = (float(ratio) for ratio in np.asarray(law.stress_ratios)[[0, -1]])
    causes = (
        "ΔK below the table of da/dN, whose first slope was continued",
        "ΔK above the table of da/dN, whose last slope was continued",
        f"stress ratios below the table's least, {least:g}, whose curve was used with the full "
        "ΔK. That is on the safe side",
        f"stress ratios above the table's greatest, {greatest:g}, whose curve was used. Real "
        "growth is faster",
    )
    return [
        Message("extrapolation", f"Over the life, {100 * share:.3g} % of growth is at {cause}.")
        for share, cause in zip(outside.round(3), causes, strict=True)
        if share > _TELLING_SHARE
    ]


def _classes(crack: Crack) -> tuple[Any, Any, Any]:
    """Stress ranges, numbers in proportion to their cycles, and stress ratios."""
    load = crack.stress_range
    if isinstance(load, LoadSpectrum):
        return load.stress_ranges, load.shares, load.stress_ratios
    if isinstance(load, WeibullSpectrum):
        x = np.geomspace(1e-3, 60, 100)
        ranges = load.scale * x ** (1 / load.shape)
        kept = True if load.largest_range is None else ranges <= load.largest_range
        return ranges, x * np.exp(-x) * kept, load.stress_ratio
    return load * np.ones(1), np.ones(1), crack.stress_ratio


@jitted
def _outside_table(crack: Crack, log_sizes: Any, log_elongation: Any) -> Array:
    """At each size, the shares of growth below and above the table: in ΔK, and then in R."""
    law, geometry = crack.law, crack.geometry
    assert isinstance(law, TabulatedLaw)
    unit = geometry.log_unit_intensity(log_sizes)
    if isinstance(geometry, SurfaceCrack):
        log_factors = geometry.log_factors(log_sizes, np.log(2) - log_elongation)[0]
        unit = log_factors + (log_sizes + np.log(np.pi)) / 2
    ranges, counts, ratios = jnp.broadcast_arrays(*_classes(crack))
    intensities = unit[:, None] + jnp.log(ranges * crack.load_factor + 1e-100)
    growth = counts * law.rate(jnp.exp(intensities), ratios)
    low, high = law.at_ratio(law.log_covered, ratios).T
    cases = (
        intensities < low,
        intensities > high,
        ratios < law.stress_ratios[0] - _RATIO_SLACK,
        ratios > law.stress_ratios[-1] + _RATIO_SLACK,
    )
    return jnp.stack([(growth * case).sum(-1) for case in cases]) / (growth.sum(-1) + 1e-300)
