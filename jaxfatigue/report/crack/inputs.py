"""The inputs of a crack study, as a table."""

import datetime
import math
from typing import Any

from jaxfatigue.assessments.crack import CrackAssessment
from jaxfatigue.crack.loading import LoadSpectrum, WeibullSpectrum
from jaxfatigue.report.crack.mechanics import (
    geometry_text,
    growth_rows,
    quantity_text,
    weibull_text,
)
from jaxfatigue.report.formats import TextTable, number, percent, whole
from jaxfatigue.updating.model import CrackModel
from jaxfatigue.updating.paris_fit import ParisFit
from jaxfatigue.updating.population import Population
from jaxfatigue.updating.priors import ParisPrior

_INPUTS = {
    "stress_range": "Stress range, MPa",
    "load_factor": "Load factor",
    "initial_size": "Initial size, mm",
    "critical_size": "Critical size, mm",
    "toughness": "Toughness, MPa√mm",
}


def input_table(result: CrackAssessment) -> TextTable:
    """Of the most urgent component."""
    model, usage = result.model, result.components[0].usage
    rows = [["Geometry", geometry_text(model.given_geometry)], *_growth(model.growth)]
    for name, value in model.inputs.items():
        if value is not None and not (name == "load_factor" and value == 1):
            rows.append([_INPUTS[name], _quantity(value)])
    if model.inputs["toughness"] is not None:
        rows.append(["Critical size of the median crack, mm", number(model.median.sizes[1])])
    if model.stress_ratio:
        rows.append(["Stress ratio", f"{model.stress_ratio:g}"])
    rows += _paris_extras(model.growth)
    rows.append(["Measurement error, mm", number(model.least_error, 2)])
    rows += _detection(model)
    rows += [[f"Cycles in one {unit}", whole(usage.cycles_per(unit))] for unit in usage.units]
    if usage.in_service:
        rows.append(["In service since", str(usage.in_service)])
    if result.shared:
        rows.append(["The same for all components", ", ".join(result.shared)])
    if schedule := result.schedule:
        listed = [str(at) if isinstance(at, datetime.date) else whole(at) for at in schedule.at]
        times = f"every {whole(schedule.every)}" if schedule.every else f"at {', '.join(listed)}"
        if schedule.has_numbers:
            times += f" {(result.until and result.time_unit) or 'cycle'}s"
        method = f" with {schedule.method}" if schedule.method else ""
        limit = f" from {schedule.repair_size:g} mm" if schedule.repair_size else ""
        rows.append(["Schedule", f"inspect {times}{method}; repair{limit}: {schedule.repair}"])
    return TextTable(["Input", "Value"], rows)


def _detection(model: CrackModel) -> list[list[str]]:
    rows = []
    for name, curve in model.detections.items():
        method, measure = (
            f"{name}: " if name else "",
            "Lengths" if curve.on == "length" else "Sizes",
        )
        a50, a90 = (number(float(curve.size_at(p * curve.ceiling)), 3) for p in (0.5, 0.9))
        most = f", of at most {percent(float(curve.ceiling))}" if curve.ceiling < 1 else ""
        rows.append([f"{method}{measure} found with 50 % and 90 %{most}, mm", f"{a50} and {a90}"])
        if (fit := model.detection_fits.get(name)) and math.isfinite(fit.a90_95):
            rows.append([f"{method}a90 at 95 % confidence, mm", number(fit.a90_95, 3)])
    return rows


def _paris_extras(growth: Any) -> list[list[str]]:
    if not isinstance(growth, Population | ParisFit | ParisPrior):
        return []
    law = growth.law if isinstance(growth, Population) else getattr(growth, "prior", growth)
    rows = []
    if threshold := getattr(law, "threshold", None):
        unit = "m" if getattr(law, "in_metres", False) else "mm"
        rows.append([f"Threshold, MPa√{unit}", _quantity(threshold)])
    if (walker := getattr(law, "walker", None)) is not None:
        rows.append(["Walker's exponent", _quantity(walker)])
    return rows


def _growth(growth: Any) -> list[list[str]]:
    match growth:
        case Population():
            noise = growth.noise
            return [
                ["Growth", f"learnt from {growth.specimens:,} specimens"],
                ["Tested ΔK, MPa√mm", " to ".join(map(number, growth.intensity_range))],
                ["Scatter of ln da/dN between cracks", number(growth.rate_std, 2)],
                ["Noise along a crack", f"{noise.std:.2g}, correlated over {noise.length:.2g} mm"],
            ]
        case ParisFit():
            fitted = f"Paris' law, fitted to each of {growth.specimens:,} specimens"
            return [["Growth", fitted], *_growth(growth.prior)]
        case ParisPrior():
            unit = "m" if growth.in_metres else "mm"
            correlation = [["Their correlation", f"{growth.correlation:.4f}"]]
            return [
                [
                    f"ln C, for {unit} per cycle and MPa√{unit}",
                    "{:.5g} ± {:.3g}".format(*growth.log_c),
                ],
                ["m", "{:.4g} ± {:.3g}".format(*growth.m)],
                *(correlation if growth.m[1] else []),
            ]
    return growth_rows(growth)


def _quantity(value: Any) -> str:
    if isinstance(value, LoadSpectrum):
        return f"a spectrum of {value.shares.size:,} classes, up to {value.stress_ranges.max():.4g}"
    if isinstance(value, WeibullSpectrum):
        return weibull_text(value)
    return quantity_text(value)
