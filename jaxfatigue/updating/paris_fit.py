"""Paris' constants of each specimen, and the prior that their scatter suggests."""

import dataclasses
import functools
from collections.abc import Mapping

import numpy as np

from jaxfatigue.crack.laws import Paris
from jaxfatigue.errors import InputError, listed
from jaxfatigue.messages import Message
from jaxfatigue.updating.increments import (
    Geometries,
    Increments,
    Loads,
    increments_of,
    specimens_of,
    step_above_falls,
    warnings_about_steps,
)
from jaxfatigue.updating.priors import ParisPrior
from jaxfatigue.updating.readings import Readings


@dataclasses.dataclass(frozen=True)
class ParisFit:
    """`log_c` and `m` of each specimen in `names`, and a `prior` with their means and scatter."""

    names: tuple[str, ...]
    log_c: np.ndarray
    m: np.ndarray
    prior: ParisPrior
    intensity_range: tuple[float, float]
    stress_ratio: float
    warnings: tuple[str, ...]

    @property
    def specimens(self) -> int:
        return len(self.names)


def fit_paris(
    tests: Mapping[str, Readings],
    geometry: Geometries,
    *,
    stress_range: Loads = None,
    load_range: Loads = None,
    stress_ratio: float = 0.0,
    threshold: float | None = None,
    walker: float | None = None,
) -> ParisFit:
    """Least squares on the logarithms of each specimen's increments of cycles.

    The arguments are as for `learn_population`, whose forecasts are better calibrated.
    """
    factor = float(Paris(0.0, 1.0, walker=walker).log_walker_factor(stress_ratio))
    specimens = specimens_of(tests, geometry, stress_range, load_range)
    thinned = functools.partial(increments_of, tests, specimens, log_walker_factor=factor)
    # The logarithm of an increment that is mostly error makes growth look too slow.
    steps = thinned(shortest=step_above_falls(tests, thinned().span))
    log_c, m = paris_lines(steps)
    if falling := [name for name, slope in zip(steps.names, m, strict=True) if not slope > 0]:
        raise InputError(f"Growth does not speed up with ΔK in the specimens {listed(falling)}.")
    spreads = np.std([log_c, m], axis=1, ddof=1)
    correlation = np.cov(log_c, m)[0, 1] / max(spreads.prod(), 1e-300)
    prior = ParisPrior(
        log_c=(log_c.mean(), spreads[0]),
        m=(m.mean(), spreads[1]),
        correlation=np.clip(correlation, -1 + 1e-12, 1 - 1e-12),
        m_bounds=(m.min() / 10 if m.mean() < 4 * spreads[1] else None, None),
        threshold=threshold,
        walker=walker,
    )
    doubt = Message(
        "taken-as-exact",
        "Paris' law was fitted to each specimen and taken as exact, so forecasts are too narrow: "
        "they ignore growth noise and the small number of tests.",
    )
    warnings = (*warnings_about_steps(tests, specimens, steps), doubt)
    return ParisFit(
        tuple(steps.names), log_c, m, prior, tested_range(steps), stress_ratio, warnings
    )


def paris_lines(steps: Increments) -> np.ndarray:
    """ln C and m, by Gauss-Newton steps. The problem is linear but for the spread within a step."""
    rows = np.stack([np.ones_like(steps.log_intensities), steps.log_intensities], axis=-1)
    lines = np.tile([0.0, 3.0], (len(rows), 1))
    for _ in range(8):
        faster, shares = steps.misfit(np.einsum("sjqk,sk->sjq", rows, lines))
        design = np.einsum("sjq,sjqk->sjk", shares, rows)
        lines += np.einsum("skj,sj->sk", np.linalg.pinv(design), faster)
    return lines.T


def tested_range(steps: Increments) -> tuple[float, float]:
    """The ΔK that three specimens reached."""
    least = np.sort(steps.log_intensities.min(axis=(1, 2)))[2]
    greatest = np.sort(steps.log_intensities.max(axis=(1, 2)))[-3]
    return float(np.exp(min(least, greatest))), float(np.exp(max(least, greatest)))
