"""The Haigh, or constant-life, diagram of a fit across stress ratios."""

import dataclasses
import math

import numpy as np
from jaxtyping import Bool, Float

from jaxfatigue.errors import InputError, require_fraction
from jaxfatigue.fitting.average import FieldAverage
from jaxfatigue.fitting.bounds import checked_cycles, curve_bounds, quantile_curve
from jaxfatigue.fitting.posterior import FieldPosterior
from jaxfatigue.fitting.result import Fit
from jaxfatigue.fitting.specimens import Specimens, walker_terms
from jaxfatigue.loads.stress_ratio import (
    is_compressive,
    is_covered,
    mean_over_amplitude,
    nominal_ratios,
    range_over_peak,
)
from jaxfatigue.messages import option
from jaxfatigue.sn.uncertain import strengths

_USUAL_IN_TENSION, _USUAL_IN_COMPRESSION = (-1.0, 0.0, 0.5, 0.7), (-math.inf, 2.0)
_MOST_TESTED_RATIOS, _MOST_OTHER_LIVES = 6, 3


@dataclasses.dataclass(frozen=True, eq=False)
class HaighDiagram:
    """Strengths by stress ratio, in the measure and unit of the tests.

    Attributes:
        ratios: The tested stress ratios, that of the fit and some usual ones, by rising mean.
        tested: Which of the `ratios` were tested.
        lives: The design life `cycles`, and a few round ones among those tested.
        median: The strength that half of the specimens bear, for each life and ratio.
        design: The design value at `cycles` for each ratio; NaN where there is none.
    """

    tests: Specimens
    walker_exponent: float
    cycles: float
    survival: float
    confidence: float
    ratios: Float[np.ndarray, " ratio"]
    tested: Bool[np.ndarray, " ratio"]
    lives: Float[np.ndarray, " life"]
    median: Float[np.ndarray, "life ratio"]
    design: Float[np.ndarray, " ratio"]
    warnings: tuple[str, ...]

    def amplitude(self, stress: Float[np.ndarray, "... ratio"]) -> Float[np.ndarray, "... ratio"]:
        """The amplitudes of strengths such as `median` or `design`."""
        if self.tests.stress_measure == "maximum":
            return stress * range_over_peak(self.ratios) / 2
        return stress / 2 if self.tests.stress_measure == "range" else stress

    def mean(self, stress: Float[np.ndarray, "... ratio"]) -> Float[np.ndarray, "... ratio"]:
        """The mean stresses that go with those amplitudes."""
        return self.amplitude(stress) * mean_over_amplitude(self.ratios)

    def is_extrapolated(self, ratios: np.ndarray, cycles: float) -> np.ndarray:
        """Whether each of `ratios`, or else the life, lies outside those tested."""
        assert self.tests.stress_ratios is not None
        reached = self.tests.cycles.min() <= cycles <= self.tests.cycles.max()
        return ~(is_covered(ratios, self.tests.stress_ratios) & reached)


def haigh_diagram(
    fit: Fit | FieldPosterior | FieldAverage,
    cycles: float = 2e6,
    *,
    survival: float = 0.95,
    confidence: float = 0.75,
    replicates: int | None = None,
    seed: int = 0,
) -> HaighDiagram:
    """Find the median strength and the design value at several stress ratios.

    Each design value allows for the doubt about Walker's exponent, and so is that of a fit made
    for its ratio.

    Args:
        fit: A fit, a posterior or an average, of tests that have stress ratios.
        cycles: The design life.
        survival: The share of specimens that must survive the design life.
        confidence: The one-sided confidence of the design values.
        replicates: For a maximum-likelihood fit, the series to simulate for the bounds.
        seed: Seed of that simulation.

    Returns:
        A `HaighDiagram`, which `plot_haigh` draws.

    Raises:
        InputError: If the tests have no stress ratios.
    """
    tests, exponent = fit.tests, fit.walker_exponent
    if tests.stress_ratio is None or exponent is None:
        raise InputError(
            "A Haigh diagram needs a fit across stress ratios. Read the tests with "
            f"{option('mean_stress', 'walker')}."
        )
    require_fraction("survival", survival)
    require_fraction("confidence", confidence)
    life = checked_cycles(cycles)
    lives = np.union1d(_other_lives(tests, life.item()), life)
    ratios, tested = _ratios(tests)
    offset, lever = walker_terms(tests.stress_ratio, ratios, tests.stress_measure)

    warnings: list[str] = []
    if isinstance(fit, Fit):
        median = np.outer(quantile_curve(fit, 0.5, lives), np.exp(exponent * lever))
        design = np.empty(len(ratios))
        for i, own in enumerate(lever.tolist()):
            _, bound, found = curve_bounds(
                fit, 1 - survival, life, np.array([confidence]), replicates, seed, lever=own
            )
            design[i] = bound.item()
            warnings += found
    else:
        assert fit.walker_exponents is not None
        factors = np.exp(np.outer(fit.walker_exponents, lever))
        middle = np.asarray(strengths(fit.draws, 0.5, lives))
        median = np.median(middle[:, :, None] * factors[:, None], axis=0)
        low = np.asarray(strengths(fit.draws, 1 - survival, life)) * factors
        design = np.quantile(low, 1 - confidence, axis=0, method="inverted_cdf")

    def at_ratios(stress: np.ndarray) -> np.ndarray:
        return np.where((stress > 0) & (stress < np.inf), stress * np.exp(offset), np.nan)

    return HaighDiagram(
        tests=tests,
        walker_exponent=exponent,
        cycles=life.item(),
        survival=survival,
        confidence=confidence,
        ratios=ratios,
        tested=tested,
        lives=lives,
        median=at_ratios(median),
        design=at_ratios(design),
        warnings=tuple(dict.fromkeys(warnings)),
    )


def _ratios(tests: Specimens) -> tuple[np.ndarray, np.ndarray]:
    """Those to tabulate, and which of them were tested."""
    assert tests.stress_ratios is not None and tests.stress_ratio is not None
    tested = np.unique(nominal_ratios(tests.stress_ratios))
    tested = tested[np.argsort(mean_over_amplitude(tested))]
    wanted = [tests.stress_ratio, *_evenly(tested, _MOST_TESTED_RATIOS)]
    compressive = is_compressive(wanted)
    wanted += _USUAL_IN_COMPRESSION if compressive.any() else ()
    wanted += () if compressive.all() else _USUAL_IN_TENSION
    # Of ratios that are as good as equal, the first stays.
    _, first = np.unique(nominal_ratios(wanted), return_index=True)
    ratios = np.array(wanted)[first]
    ratios = ratios[np.argsort(mean_over_amplitude(ratios))]
    return ratios, np.any([is_covered(ratios, [one]) for one in tested], axis=0)


def _other_lives(tests: Specimens, cycles: float) -> np.ndarray:
    """Powers of ten among the tested lives, clear of the design life."""
    low, high = np.log10([tests.cycles.min(), tests.cycles.max()])
    lives = 10.0 ** np.arange(np.ceil(low), np.floor(high) + 1)
    return _evenly(lives[np.abs(np.log10(lives / cycles)) > 0.4], _MOST_OTHER_LIVES)


def _evenly(values: np.ndarray, most: int) -> np.ndarray:
    return values[np.linspace(0, len(values) - 1, min(most, len(values))).round().astype(int)]
