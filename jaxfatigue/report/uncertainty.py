"""How every study shows what the few tests behind its field leave open."""

from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from jaxfatigue.assessments.bands import Uncertainty
from jaxfatigue.report.formats import TextTable, percent
from jaxfatigue.sn.uncertain import CONFIDENCE, Spread

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from jaxfatigue.report.panels import Panels

Format = Callable[[float], str]
LEVEL = percent(CONFIDENCE)
LEGEND = (
    "Scatter alone is with the fitted field. The interval is what its tests leave open, and more "
    "tests would narrow it. Both together is the predictive value, the one to decide on."
)


def table(rows: Mapping[str, tuple[Spread | None, Format]]) -> TextTable:
    cells = [
        [
            name,
            shown(one.fitted),
            f"{shown(one.lower)} to {shown(one.upper)}",
            shown(one.predictive),
        ]
        for name, (one, shown) in rows.items()
        if one
    ]
    return TextTable(["", "Scatter alone", f"{LEVEL} credible interval", "Both together"], cells)


def with_few_tests(headline: str, one: Spread | None, shown: Format, unit: str = "") -> str:
    """The value to decide on must stand beside the one that ignores the doubt."""
    if one is None:
        return headline
    unit = "" if np.isinf(one.predictive) else unit
    return f"{headline}; allowing for few tests, {shown(one.predictive)}{unit}"


def sentence(one: Spread, shown: Format, unit: str = "") -> str:
    if np.isinf(one.lower):
        ends = f"has no limit for over {LEVEL} of the fields that they allow"
    elif np.isinf(one.upper):
        ends = f"could be anything from {shown(one.lower)}{unit} up ({LEVEL})"
    else:
        ends = f"could lie from {shown(one.lower)} to {shown(one.upper)}{unit} ({LEVEL})"
    return (
        f"The first figure takes the fitted field as exact. Given the tests, it {ends}. Decide on "
        "the second, which allows for that."
    )


def document(found: Uncertainty | None, unit: str, *, ages: bool = False) -> dict[str, Any] | None:
    if found is None:
        return None
    return {
        "confidence": CONFIDENCE,
        "draws": found.draws,
        unit: found.life._asdict(),
        "pf": found.pf and found.pf._asdict(),
        "survival": {unit: found.times} | found.survival._asdict(),
    } | ({f"remaining_{unit}": found.remaining_life} if ages else {})


def plot_band(found: Uncertainty, label: str, *, ax: "Panels" = None) -> "Figure":
    """The survival, and beside it the tail of the failure probability."""
    from jaxfatigue.report.panels import given_axes  # Matplotlib is slow to import
    from jaxfatigue.report.style import BLUE, RED, finish, new_axes

    axes = given_axes(ax)[:2] or given_axes(new_axes(8.6, 4.0, 2))
    for ax, curve in zip(axes, (found.survival, found.failure_probability), strict=False):
        lower, upper = np.maximum([curve.lower, curve.upper], 1e-300)
        ax.fill_between(
            found.times, lower, upper, color=BLUE, alpha=0.18, lw=0, label=f"{LEVEL} band"
        )
        ax.plot(found.times, curve.fitted, color=BLUE, lw=1.6, label="Scatter alone")
        ax.plot(found.times, curve.predictive, color=RED, lw=1.6, ls="--", label="Both together")
        ax.set(xscale="log", xlabel=label, xlim=found.times[[0, -1]])
    for tail in axes[1:]:
        tail.set(yscale="log", ylim=(found.probability / 1e3, 1.3), ylabel="Probability of failure")
        finish(tail, "Its tail", legend="lower right")
    axes[0].set(ylim=(0, 1.02), ylabel="Probability of survival")
    return finish(axes[0], "Survival, with few tests", legend="best")
