"""Words for a crack's geometry, law and Weibull ranges, any of whose numbers may be random."""

import dataclasses
import math
from typing import Any

from jaxfatigue.crack.geometry import (
    CentreCrack,
    CompactTension,
    EdgeCrack,
    HoleCrack,
    InfinitePlate,
    TabulatedGeometry,
)
from jaxfatigue.crack.laws import Paris, TwoStage
from jaxfatigue.crack.loading import WeibullSpectrum
from jaxfatigue.crack.nasgro import Nasgro
from jaxfatigue.crack.rate_table import TabulatedLaw
from jaxfatigue.crack.surface import SurfaceCrack
from jaxfatigue.crack.units import UNITS, ConvertedLaw
from jaxfatigue.updating.law_priors import BS7910Prior

_GEOMETRIES: dict[type, str] = {
    InfinitePlate: "infinite plate",
    CentreCrack: "centre crack",
    EdgeCrack: "edge crack",
    SurfaceCrack: "semi-elliptical surface crack",
    CompactTension: "compact-tension specimen",
}
_LAWS: dict[type, str] = {Paris: "Paris' law", TwoStage: "two stages", Nasgro: "NASGRO equation"}
_ENVIRONMENTS = {
    "air": "in air",
    "free-corrosion": "corroding freely in sea water",
    "cathodic-850": "in sea water at -850 mV",
    "cathodic-1100": "in sea water at -1100 mV",
}
_LABELS = {
    "y": "Y = {}",
    "width": "width {} mm",
    "thickness": "thickness {} mm",
    "radius": "radius {} mm",
    "aspect_ratio": "initial a/c {}",
    "attachment_length": "at the toe of an attachment {} mm long (check Mk against BS 7910)",
    "bending_share": "share of bending {}",
    "shape": "shape {}",
    "scale": "scale {} MPa",
    "stress_ratio": "stress ratio {}",
    "largest_range": "up to {} MPa",
    "log_c": "ln C {}",
    "log_c1": "ln C1 {}",
    "log_c2": "ln C2 {}",
    "walker": "Walker's exponent {}",
    "critical_intensity": "Kc {}",
    "constraint": "α {}",
    "flow_ratio": "peak over flow stress {}",
    "c_th": "Cth {}",
    "c_th_negative": "Cth for R < 0 {}",
    "intrinsic_size": "small-crack size {} mm",
    "rate_factor": "times {}",
} | {name: f"{name} {{}}" for name in ("m", "m1", "m2", "n", "p", "q", "threshold")}


def geometry_text(geometry: Any) -> str:
    if isinstance(geometry, HoleCrack):
        cracks = "one through crack" if geometry.cracks == 1 else "two through cracks"
        return _described(f"{cracks} at an open hole (check Y against your handbook)", geometry)
    if isinstance(geometry, TabulatedGeometry):
        return _described(f"Y from a table of {geometry.sizes.size} sizes", geometry)
    if type(geometry) in _GEOMETRIES:
        return _described(_GEOMETRIES[type(geometry)], geometry)
    return "your own"


def weibull_text(spectrum: WeibullSpectrum) -> str:
    return _described("Weibull ranges", spectrum)


def growth_rows(growth: Any) -> list[list[str]]:
    """For a table of inputs, of a law or a prior from a standard."""
    if isinstance(growth, BS7910Prior):
        ratio = "R ≥ 0.5" if growth.stress_ratio == "high" else "R < 0.5"
        steel = f"steel {_ENVIRONMENTS[growth.environment]}, {ratio}"
        threshold = "none" if growth.threshold is None else quantity_text(growth.threshold)
        return [
            ["Growth", f"two stages of BS 7910, with their scatter: {steel}"],
            ["Threshold, MPa√mm", threshold],
        ]
    unit = "mm"
    if isinstance(growth, ConvertedLaw):
        growth, unit = growth.law, growth.constants_in
    if isinstance(growth, TabulatedLaw):
        ratios = ", ".join(f"{ratio:g}" for ratio in growth.stress_ratios)
        name = f"a table of da/dN for R = {ratios}"
    elif (name := _LAWS.get(type(growth), "")) == "":
        return [["Growth", "your own"]]
    return [
        [f"Growth, for {unit} per cycle and {UNITS[unit].intensity_name}", _described(name, growth)]
    ]


def _described(name: str, model: Any) -> str:
    values = {field.name: getattr(model, field.name) for field in dataclasses.fields(model)}
    parts = [
        _LABELS[key].format(quantity_text(value))
        for key, value in values.items()
        if key in _LABELS and value is not None
    ]
    return ", ".join([name, *parts])


def quantity_text(value: Any) -> str:
    if not hasattr(value, "log_prob"):
        return f"{float(value):.6g}"
    try:
        return f"{float(value.mean):.4g} ± {math.sqrt(value.variance):.3g}"
    except NotImplementedError:
        return "random"
