"""Learn a `Population` from test curves, as a mixed model of their increments.

Given the variances, the shared curve follows by generalised least squares. The variances maximise
the likelihood with that curve integrated out, under weak priors that keep them off zero.
"""

from collections.abc import Mapping
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
import scipy  # it imports `optimize`, which is slow, when that is first used
from jax import Array
from jax.scipy.linalg import cho_solve, solve_triangular

from jaxfatigue.compiling import jitted
from jaxfatigue.crack.laws import Paris
from jaxfatigue.errors import CalculationError, InputError, listed
from jaxfatigue.messages import Message
from jaxfatigue.numerics import require_float64
from jaxfatigue.updating.increments import (
    INTERVALS,
    Geometries,
    Increments,
    Loads,
    increments_of,
    specimens_of,
    step_above_falls,
    warnings_about_steps,
)
from jaxfatigue.updating.paris_fit import tested_range
from jaxfatigue.updating.population import (
    SEGMENTS,
    DepartingParis,
    Noise,
    Population,
    Scatter,
    basis,
)
from jaxfatigue.updating.readings import Readings

_ENOUGH_SPECIMENS = 10
_STEP_IN_ERRORS = 8.0  # a shorter increment is too noisy for its logarithm to be taken as normal
_PRIOR_WIDTH = np.array([2.0, 1.5, 1.0, 1.5, 1.0, 1.5, 1.5, 2.0])  # in ln, or atanh


class _Spreads(NamedTuple):
    factor: Any
    noise: Noise
    error: Any
    departure: Any  # over the whole range of ΔK

    @classmethod
    def at(cls, xp: Any, x: Any) -> "_Spreads":
        level, tilt, _, std, length, white, error, departure = xp.exp(x)
        factor = xp.array([[level, 0], [tilt * xp.tanh(x[2]), tilt / xp.cosh(x[2])]])
        return cls(factor, Noise(std, length, white), error, departure)


class _Linearised(NamedTuple):
    """For each specimen: its mean ln da/dN over each increment, and what that depends on."""

    real: Any
    edges: Any
    observed: Any
    shared: Any  # on the coefficients of `basis`
    own: Any  # on the specimen's level and tilt
    misread: Any  # on the error of each reading


class _Solution(NamedTuple):
    steps: Increments
    spreads: _Spreads
    log_tested: np.ndarray
    pivot: float
    coefficients: np.ndarray
    covariance: np.ndarray


def learn_population(
    tests: Mapping[str, Readings],
    geometry: Geometries,
    *,
    stress_range: Loads = None,
    load_range: Loads = None,
    stress_ratio: float = 0.0,
    threshold: float | None = None,
    walker: float | None = None,
) -> Population:
    """From constant-amplitude tests of at least three specimens.

    Args:
        tests: by specimen, as from `read_inspections`.
        geometry: of the specimens. Forecasts may be for another, and for another load.
        stress_range: of the tests that do not have their own.
        load_range: in N, in its place for `CompactTension` specimens. It, the stress range and the
            geometry may each be a mapping by specimen.
        threshold: as in `Paris`, like `walker`. They are passed on, not learnt.
    """
    require_float64()
    specimens = specimens_of(tests, geometry, stress_range, load_range)
    factor = float(Paris(0.0, 1.0, walker=walker).log_walker_factor(stress_ratio))

    def thinned(shortest: float) -> Increments:
        return increments_of(tests, specimens, log_walker_factor=factor, shortest=shortest)

    span = thinned(0.0).span
    found = _solve(thinned(step_above_falls(tests, span)))
    longer = thinned(min(_STEP_IN_ERRORS * found.spreads.error, span / 6))
    if longer.real.sum() < 0.9 * found.steps.real.sum():
        found = _solve(longer)

    steps, spreads, log_tested, pivot, coefficients, covariance = found
    level, m, rises = coefficients[0], coefficients[1], coefficients[2:]
    if not m > 0:
        raise InputError(
            f"In these tests growth does not speed up with ΔK: Paris' m would be {m:.2f}. Check "
            "the geometry, and that sizes and cycles are not swapped."
        )
    shift, strays = _calibrated(found)
    law = DepartingParis(
        float(level + shift - m * log_tested[0]),
        float(m),
        threshold=threshold or None,
        walker=walker,
        log_tested=log_tested,
        departure=np.append(0.0, rises.cumsum()),
    )
    count, warnings = len(steps.names), warnings_about_steps(tests, specimens, steps)
    if count < _ENOUGH_SPECIMENS:
        warnings.append(
            Message(
                "thin-data",
                f"The scatter is learnt from only {count} specimens. Forecasts are widened for "
                "that, but small probabilities are rough.",
            )
        )
    if strays:
        warnings.append(
            Message(
                "outlier",
                f"The specimens {listed(strays)} grew at a rate far from the rest, and widen every "
                "forecast. Check their units and loads.",
            )
        )
    log_intensities = steps.log_intensities.mean(axis=-1)[steps.real]
    rates = (np.diff(steps.edges) / np.exp(steps.log_cycles))[steps.real]
    return Population(
        specimens=count,
        law=law,
        rate_std=float(spreads.factor[0, 0]),
        m_std=float(np.hypot(*spreads.factor[1])),
        noise=Noise(*map(float, spreads.noise)),
        measurement_error=float(spreads.error),
        intensity_range=tested_range(steps),
        stress_ratio=stress_ratio,
        warnings=tuple(warnings),
        scatter=Scatter(law, pivot, spreads.factor, float(count - 1)),
        covariance=covariance,
        rates=(np.exp(log_intensities), rates),
    )


def _solve(steps: Increments) -> _Solution:
    log_tested = np.array([steps.log_intensities.min(), steps.log_intensities.max()])
    if np.ptp(log_tested) < 0.02:
        raise InputError("ΔK hardly changes in these tests, so no growth law can be learnt.")
    rows = basis(steps.log_intensities, log_tested)
    shares = np.exp(steps.log_cycles) * steps.real
    shares /= shares.sum(axis=1, keepdims=True)
    pivot = float((shares * steps.log_intensities.mean(axis=-1)).sum(axis=1).mean())

    span = steps.span
    centre = np.log([0.15, 0.2, 1.0, 0.1, span / 30, 0.01 * span**0.5, span / 2000, 0.2])
    limits = np.transpose([centre - 6, centre + 6])
    limits[2], limits[4, 1] = (-2.5, 2.5), np.log(span / 3)  # longer noise would pass for level
    x, coefficients = centre.copy(), np.append([0.0, 3.0], np.zeros(SEGMENTS))
    x[6] = np.log(span / 50)  # a small error has no gradient, and noise would take its place
    for _ in range(3):
        data = _linearised(steps, rows, coefficients, pivot)
        search = scipy.optimize.minimize(
            lambda x, data=data: jax.device_get(_value_and_gradient(x, centre, data)),
            x,
            jac=True,
            method="L-BFGS-B",
            bounds=limits,
            options={"ftol": 1e-7},
        )
        x = search.x
        coefficients, covariance = jax.device_get(_fitted(x, centre, data)[1:])
    if not np.isfinite(search.fun) or search.status == 1:
        raise CalculationError("The fit of the population did not converge. Check the tests.")
    return _Solution(steps, _Spreads.at(np, x), log_tested, pivot, coefficients, covariance)


def _linearised(
    steps: Increments, rows: np.ndarray, coefficients: np.ndarray, pivot: float
) -> _Linearised:
    faster, shares = steps.misfit(rows @ coefficients)
    shared = np.einsum("sjq,sjqk->sjk", shares, rows)
    own = np.stack([shares.sum(-1), (shares * (steps.log_intensities - pivot)).sum(-1)], axis=-1)
    per_length = shares / np.exp(steps.log_lengths)
    starts, ends = np.eye(INTERVALS, INTERVALS + 1), np.eye(INTERVALS, INTERVALS + 1, 1)
    misread = per_length[..., -1:] * ends - per_length[..., :1] * starts
    data = _Linearised(
        steps.real, steps.edges, shared @ coefficients + faster, shared, own, misread
    )
    # Empty specimens fill up to a power of two, so that other tests reuse the compiled code.
    count = len(steps.real)
    index = np.arange(max(1 << (count - 1).bit_length(), 64))
    data = jax.tree.map(lambda leaf: leaf[index % count], data)
    return jax.device_put(data._replace(real=data.real & (index < count)[:, None]))


@jitted
def _fitted(x: Any, centre: Any, data: _Linearised) -> tuple[Array, Array, Array]:
    """Minus the log posterior of the variances; the shared coefficients and their covariance."""
    spreads = _Spreads.at(jnp, x)

    def whitened(one: _Linearised) -> tuple[Array, Array]:
        sources = jnp.hstack([one.own @ spreads.factor, spreads.error * one.misread])
        covariance = sources @ sources.T + spreads.noise.covariance(jnp, one.edges)
        covariance = jnp.where(one.real & one.real[:, None], covariance, jnp.eye(INTERVALS))
        root = jnp.linalg.cholesky(covariance + 1e-10 * jnp.eye(INTERVALS))
        columns = solve_triangular(root, jnp.column_stack([one.shared, one.observed]), lower=True)
        return columns.T @ columns, jnp.log(jnp.diag(root)).sum()

    def unless_empty(one: _Linearised) -> tuple[Array, Array]:
        nothing = jnp.zeros((SEGMENTS + 3, SEGMENTS + 3)), jnp.zeros(())
        return jax.lax.cond(one.real[0], whitened, lambda _: nothing, one)

    gram, log_roots = (part.sum(axis=0) for part in jax.lax.map(unless_empty, data))
    # The departure is a random walk in ln ΔK. The line under it has a flat prior.
    walk = jnp.append(jnp.zeros(2), jnp.full(SEGMENTS, SEGMENTS / spreads.departure**2))
    root = jnp.linalg.cholesky(gram[:-1, :-1] + jnp.diag(walk))
    covariance = cho_solve((root, True), jnp.eye(len(root)))
    coefficients = covariance @ gram[-1, :-1]
    value = (gram[-1, -1] - coefficients @ gram[-1, :-1]) / 2 + log_roots
    value += jnp.log(jnp.diag(root)).sum() + SEGMENTS * jnp.log(spreads.departure)
    return value + (((x - centre) / _PRIOR_WIDTH) ** 2).sum() / 2, coefficients, covariance


@jitted
def _value_and_gradient(x: Any, centre: Any, data: _Linearised) -> tuple[Array, Array]:
    return jax.value_and_grad(lambda x: _fitted(x, centre, data)[0])(x)


def _calibrated(found: _Solution) -> tuple[float, list[str]]:
    """The shift of ln C that makes whole tests last as long as they did, and those that stray.

    A mean of logarithms is not the logarithm of a sum of cycles. The gap depends on how the
    readings were spaced, and has the other sign at fixed cycles than at fixed sizes.
    """
    steps, spreads = found.steps, found.spreads
    faster, _ = steps.misfit(basis(steps.log_intensities, found.log_tested) @ found.coefficients)
    taken = np.exp(steps.log_cycles) * steps.real
    expected = taken * np.exp(faster)
    totals = np.log(expected.sum(axis=1) / taken.sum(axis=1))
    shares = expected / expected.sum(axis=1, keepdims=True)
    pairs = zip(shares, steps.edges, strict=True)
    noise = np.array([w @ spreads.noise.covariance(np, edges) @ w for w, edges in pairs])
    shift = np.average(totals - noise / 2, weights=1 / (noise + spreads.factor[0, 0] ** 2))
    distances = np.abs(totals - np.median(totals))
    far = distances > max(10 * np.median(distances), 1.0)
    return float(shift), [name for name, stray in zip(steps.names, far, strict=True) if stray]
