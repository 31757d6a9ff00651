"""What `jaxfatigue example beam` works out and shows."""

from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from matplotlib.figure import Figure

import jaxfatigue as jf
from jaxfatigue.examples.beam import (
    BACK_FITTED,
    FLANGE_SLENDERNESS,
    SIZE_BOUNDS,
    WEB_SLENDERNESS,
    IBeam,
    lightest,
)
from jaxfatigue.examples.sections import Section, Worked
from jaxfatigue.report.formats import TextTable, number, whole
from jaxfatigue.report.style import COLOURS, finish, new_axes

LOAD = 0.25
_EXPONENTS = (4.5, 6.0, 10.0)
_TABLE_1 = ((1.21, 0.36, 0.20, 0.05), (1.11, 0.32, 0.22, 0.04), (0.96, 0.24, 0.27, 0.02))
_COVS = (0.2, 0.5, 1.0)
_LEVELS = np.array([0.05, 0.5])


def work_out(progress: Callable[[str], None]) -> Worked:
    progress("Integrating over the beam")
    beam = IBeam()
    part = beam.component()
    lives = np.asarray(part.life(LOAD).life_quantile(_LEVELS))
    log_life = jax.jit(
        jax.grad(lambda one: jnp.log(one.component().life(LOAD).life_quantile(0.05)))
    )
    slopes = jax.tree.map(lambda x, slope: float(x * slope), beam, log_life(beam))
    progress("Finding the lightest beam")
    light = lightest(LOAD, lives[0])
    progress("Finding the hot points")
    laplace = jf.laplace_approximation(beam.severity, beam.boxes, 4.5)
    own, fitted = beam.laplace_rows(_EXPONENTS), BACK_FITTED.laplace_rows(_EXPONENTS)
    progress("Simulating random loads")
    covs = np.linspace(0.1, 1, 10)
    gains = np.array([_random_life(part, cov).equivalent_load(_LEVELS) for cov in covs]) / LOAD
    chosen = [int(np.argmin(np.abs(covs - cov))) for cov in _COVS]
    figures: dict[str, Any] = {
        "integral": float(beam.integral(4.5)),
        "q": float(jnp.exp(-1.5 * part.field.parameters["intercept"])),
        "life": {"cycles": lives[0], "probability": 0.05, "median": lives[1]},
        "life_elasticities": dict(vars(slopes)),
        "lightest": vars(light) | {"area": light.area},
        "hot_points": [
            {"location": place, "severity": value}
            for place, value in zip(
                laplace.locations.tolist(), laplace.severity.tolist(), strict=True
            )
        ],
        "laplace": {"exponents": _EXPONENTS, "over_exact": own[:, 0], "table_1": fitted},
        "equivalent_load": {"cov": _COVS, "over_mean": gains[chosen, 0]},
    }
    sections = [
        Section(
            "Life",
            f"Vehicles of {LOAD} MN cross a beam of 20 m. The integral of its severity to "
            f"the power 4.5 is {figures['integral']:.6g}, and Q is {figures['q']:.6g}. "
            f"Of such beams, 5 % fail within {whole(lives[0])} crossings, and half within "
            f"{whole(lives[1])}.",
            TextTable(
                ["Dimension", "Metres", "Gain in life for 1 % more"],
                [
                    [name.title(), f"{x:g}", f"{vars(slopes)[name]:+.2f} %"]
                    for name, x in vars(beam).items()
                ],
            ),
            lambda: _plot_survival(
                {f"{x} MN": part.life(x) for x in (0.15, 0.2, 0.25, 0.3, 0.35)}, "Constant loads"
            ),
        ),
        Section(
            "The lightest beam",
            f"With {100 * (1 - light.area / beam.area):.0f} % less steel, this section has the "
            f"same life at 5 % failures. Its web may be {WEB_SLENDERNESS} times as high as "
            f"thick, and its flanges {FLANGE_SLENDERNESS} times as wide. Only fatigue is checked.",
            TextTable(
                ["Dimension", "Metres", "Allowed"],
                [
                    [name.title(), f"{vars(light)[name]:.4g}", f"{low:g} to {high:g}"]
                    for name, (low, high) in SIZE_BOUNDS.items()
                ],
            ),
        ),
        Section(
            "Hot points",
            "Shear is highest at the support, and bending in the flange before mid-span.",
            TextTable(
                ["x, y, z in metres", "MPa per MN"],
                [
                    [", ".join(f"{x:.5g}" for x in one["location"]), number(one["severity"], 6)]
                    for one in figures["hot_points"]
                ],
            ),
            lambda: _plot_density(beam, figures),
        ),
        Section(
            "Laplace's approximation",
            "The first column is for this beam. The others are for a beam back-fitted to Table 1 "
            "of the paper, which is in brackets. That checks the formulas, and does not recover "
            "the authors' dimensions.",
            TextTable(
                [
                    "Exponent",
                    "Over exact",
                    "Back-fitted",
                    "At the support",
                    "In its web",
                    "In the other's web",
                ],
                [
                    [
                        f"{k:g}",
                        f"{ratio:.3f}",
                        *(f"{x:.3f} ({y:.2f})" for x, y in zip(row, printed, strict=True)),
                    ]
                    for k, ratio, row, printed in zip(
                        _EXPONENTS, own[:, 0], fitted, _TABLE_1, strict=True
                    )
                ],
            ),
        ),
        Section(
            "Random loads",
            f"The mean stays at {LOAD} MN, and the cube of the load is Gamma distributed. Heavy "
            "vehicles do most of the damage, so scatter shortens the life.",
            plot=lambda: _plot_survival(
                {"Constant": part.life(LOAD)}
                | {f"Variation {c:g}": _random_life(part, np.float64(c)) for c in _COVS},
                "Random loads",
            ),
        ),
        Section(
            "The equivalent load",
            "This constant load, over the mean, gives the same life as the random one.",
            TextTable(
                ["Coefficient of variation", "At 5 % failures", "At 50 %"],
                [[f"{covs[i]:.1f}", *(f"{x:.4f}" for x in gains[i])] for i in chosen],
            ),
            lambda: _plot_gains(covs, gains),
        ),
    ]
    return Worked(
        "The I-beam of Cartiaux, Ehrlacher, Legoll, Libal and Reygner (2023)", sections, figures
    )


@jax.jit
def _random_life(part: jf.Component, cov: Any) -> jf.RandomMiner:
    return part.random_life(jf.GammaLoad(LOAD, cov), jax.random.key(0), paths=200)


def _plot_survival(lives: dict[str, Any], title: str) -> Figure:
    ax, cycles = new_axes(8.0, 3.8), np.geomspace(1e4, 1e8, 160)
    for (name, life), colour in zip(lives.items(), COLOURS, strict=False):
        ax.plot(cycles, life.survival(cycles), color=colour, label=name)
    ax.set(
        xscale="log",
        xlim=(1e4, 1e8),
        ylim=(0, 1.02),
        xlabel="Crossings",
        ylabel="Probability of survival",
    )
    return finish(ax, title, legend="lower left")


def _plot_density(beam: IBeam, figures: dict[str, Any]) -> Figure:
    x, y = np.meshgrid(np.linspace(0, beam.span / 2, 120), np.linspace(0, beam.height / 2, 80))
    density = jax.jit(IBeam.severity)(beam, np.stack([x, y, 0 * x])) ** 4.5 / figures["integral"]
    ax = new_axes(8.0, 3.2)
    filled = ax.contourf(x, y, density, 14, cmap="YlOrRd")
    ax.plot(
        *np.transpose([one["location"][:2] for one in figures["hot_points"]]),
        "o",
        color=COLOURS[0],
        clip_on=False,
    )
    ax.axhline(beam.height / 2 - beam.flange, color="black", ls="--", lw=0.7)
    ax.set(xlabel="From the support, m", ylabel="Above the axis, m")
    ax.figure.colorbar(filled, label="Per m³")
    return finish(ax, "Density of failure in the plane of the web")


def _plot_gains(covs: np.ndarray, gains: np.ndarray) -> Figure:
    ax = new_axes(8.0, 3.2)
    for column, style, name in zip(gains.T, ("-", "o"), ("5 % failures", "50 %"), strict=True):
        ax.plot([0, *covs], [1, *column], style, color=COLOURS[0], mfc="white", label=name)
    ax.set(xlabel="Coefficient of variation of the load", ylabel="Equivalent over mean load")
    return finish(ax, "The equivalent load", legend="upper left")
