"""A small uncertain flaw under Paris' law with m = 3, whose growth has a closed form.

1/√a falls by the same amount, the `speed`, in each cycle. The references are in NumPy alone.
"""

from typing import NamedTuple

import numpy as np
from scipy.stats import norm

import jaxfatigue as jf

CRITICAL, MEAN_FLAW = 20.0, 0.11
EDDY_CURRENT = jf.DetectionCurve(0.45, 0.9)
STRESS_SPREAD = np.sqrt(np.log(1.04))
LOG_SPEED = -29.33 + 3 * (np.log(20 * 1.12 * np.sqrt(np.pi)) - STRESS_SPREAD**2 / 2) - np.log(2)


def toe_model(stress_range=20.0, y=1.12, **changes):
    given = {
        "stress_range": jf.variable("lognormal", mean=stress_range, cov=0.2),
        "initial_size": jf.variable("exponential", mean=MEAN_FLAW),
        "critical_size": CRITICAL,
        "measurement_error": 0.5,
        "detection": EDDY_CURRENT,
    }
    prior = jf.ParisPrior(log_c=(-29.33, 0.5), m=(3, 0))
    return jf.CrackModel(prior, jf.InfinitePlate(y, aspect_ratio=0.2), **given | changes)


class Flaws(NamedTuple):
    initial: np.ndarray
    speed: np.ndarray

    @classmethod
    def drawn(cls, generator, count, stress=None, law=None):
        """`stress` and `law` are standard normal values, if other flaws have them too."""
        stress, law = (generator.standard_normal(count) if u is None else u for u in (stress, law))
        speed = np.exp(LOG_SPEED + 3 * STRESS_SPREAD * stress + 0.5 * law)
        return cls(generator.exponential(MEAN_FLAW, count), speed)

    @property
    def life(self):
        return (self.initial**-0.5 - CRITICAL**-0.5) / self.speed

    def size(self, cycles):
        return np.maximum(self.initial**-0.5 - self.speed * cycles, CRITICAL**-0.5) ** -2


def pod(size, a50=0.45, slope=0.9):
    return 1 / (1 + (a50 / size) ** slope)


def assert_risk(posterior, horizon, weights, fails):
    """Within four standard errors of both samples."""
    found = jf.crack_risk(posterior).failure_probability(horizon)
    weights = weights / weights.sum()
    expected = weights @ fails
    error = np.hypot(found.cov * found.pf, np.linalg.norm(weights * (fails - expected)))
    assert posterior.diagnostics.converged
    assert error < 0.07 * expected
    assert abs(found.pf - expected) < 4 * error


def remaining_life_after(depth, error, age=12e7):
    """Its quantile function, by quadrature over the speed and the true size at the reading."""
    z, size = np.linspace(-7, 9, 801)[:, None], np.geomspace(1e-5, CRITICAL, 6001)
    speed = np.exp(LOG_SPEED + np.hypot(0.5, 3 * STRESS_SPREAD) * z)
    initial = (size**-0.5 + speed * age) ** -2
    prior = norm.pdf(z) * np.exp(-initial / MEAN_FLAW) * (initial / size) ** 1.5 * size
    weights = (prior * pod(size) * norm.pdf(depth, size, error)).ravel()
    remaining = ((size**-0.5 - CRITICAL**-0.5) / speed).ravel()
    order = np.argsort(remaining)
    return lambda p: np.interp(p, weights[order].cumsum() / weights.sum(), remaining[order])
