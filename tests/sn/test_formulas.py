"""Each field against its published formula, written with SciPy."""

import itertools

import jax
import numpy as np
import pytest
from samples import FIELDS
from scipy import integrate, stats

import jaxfatigue as jf

S, N = np.meshgrid([90.0, 120.0, 131.0, 250.0], [5e4, 4e5, 3e6, 1e8])
_CURVE = 22 - 2 * np.log(S - 75)
_V = (np.log(N) - 7) * (np.log(S) - 3.2)
_ABOVE_LIMIT = (24.5 - np.log(N)) / 2.5 - 4.3  # B - E - A ln N
_HYPERBOLA = np.exp(4.3 + (_ABOVE_LIMIT + np.sqrt(_ABOVE_LIMIT**2 + 4 * 0.5 / 2.5)) / 2)
_TWO_LINES = 200 * (2 * N) ** -0.05 + 60000 * (2 * N) ** -0.52
LAWS = {
    "basquin-lognormal": (stats.lognorm(0.45, scale=np.exp(29) * S**-3.2), N),
    "basquin-weibull": (stats.weibull_min(2.5, scale=np.exp(29) * S**-3.2), N),
    "bilinear": (stats.lognorm(0.3, scale=6e5 * (130 / S) ** np.where(S > 130, 3, 8)), N),
    "stromeyer": (stats.norm(_CURVE, 0.3), np.log(N)),
    "guede": (stats.norm(_CURVE, 0.025 * _CURVE), np.log(N)),
    "esope": (stats.norm(80 + 30000 * N**-0.48, 7), S),
    "castillo-canteli": (stats.weibull_min(3, 9, 1.5), _V),
    "castillo-canteli-gumbel": (stats.gumbel_l(10.5, 0.45), _V),
    "nishijima": (stats.lognorm(0.06, scale=_HYPERBOLA), S),
    "coffin-manson": (stats.lognorm(0.06, scale=_TWO_LINES), S),
}


@pytest.mark.parametrize("name", LAWS)
def test_both_tails_match_scipy(name):
    law, value = LAWS[name]
    np.testing.assert_allclose(FIELDS[name].log_survival(N, S), law.logsf(value), rtol=1e-10)
    np.testing.assert_allclose(FIELDS[name].failure_probability(N, S), law.cdf(value), rtol=1e-10)


def test_detail_category():
    # Cartiaux et al. (2023), eq. 11: κ = N S^α / (-ln(1 - p))^(1/m).
    weibull = jf.BasquinWeibull.from_category(200.0, weibull_modulus=1.5)
    assert np.exp(weibull.intercept) == pytest.approx(1.158990e14, rel=1e-6)
    lognormal = jf.BasquinLognormal.from_category(71.0, scatter=0.46, slope=5.0)
    assert lognormal.life_quantile(0.05, 142.0) == pytest.approx(2e6 / 32)


def test_lives_are_endless_below_a_limit():
    assert FIELDS["stromeyer"].life_quantile(0.01, 75.0) == np.inf
    at_median_limit = FIELDS["random-limit"].life_quantile(np.array([0.4, 0.6]), 80.0)
    assert np.isfinite(at_median_limit).tolist() == [True, False]


def test_a_gumbel_tail_beyond_zero_leaves_only_the_limit_as_strength():
    strengths = FIELDS["castillo-canteli-gumbel"].strength_quantile(1e-12, np.array([10.0, 1e6]))
    np.testing.assert_allclose(strengths, np.exp(3.2))


def by_brute_force(field, cycles, stress):
    """The failure probability and density by Simpson's rule on a very fine grid of limits."""
    shapes = {"normal": stats.norm, "sev": stats.gumbel_l}
    log_gap = np.linspace(-35, 2, 400_001)  # ln ln(S / limit)
    log_limit = np.log(stress) - np.exp(log_gap)
    limit = shapes[field.limit_distribution](np.log(field.fatigue_limit), field.limit_scatter)
    location = field.intercept - field.slope * np.log(-stress * np.expm1(-np.exp(log_gap)))
    life = shapes[field.life_distribution](
        location, field.scatter * (location if field.proportional_scatter else 1)
    )
    with np.errstate(over="ignore"):
        weight = limit.pdf(log_limit) * np.exp(log_gap)
        kernels = [life.cdf(np.log(cycles)), life.pdf(np.log(cycles))]
    return integrate.simpson(kernels * weight, x=log_gap)


@pytest.mark.long
@pytest.mark.parametrize(
    ("limit", "life", "proportional"),
    [*itertools.product(["normal", "sev"], ["normal", "sev"], [False]), ("normal", "normal", True)],
)
def test_random_limit_quadrature_holds_when_either_scatter_is_tiny(limit, life, proportional):
    ours = jax.jit(lambda field, n, s: (field.failure_probability(n, s), field.density(n, s)))
    for scatter, limit_scatter in [(0.3, 0.05), (0.005, 0.1), (0.5, 0.002), (0.1, 0.3)]:
        field = jf.RandomLimit(
            *(22.0, 2.0, scatter / (14 if proportional else 1), 80.0, limit_scatter),
            limit_distribution=limit,
            life_distribution=life,
            proportional_scatter=proportional,
        )
        for cycles, stress in [(2.4e5, 200.0), (3e7, 90.0), (1e10, 80.0)]:
            expected = by_brute_force(field, cycles, stress)
            np.testing.assert_allclose(ours(field, cycles, stress), expected, rtol=1e-5)
