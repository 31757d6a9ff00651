"""A weld toe and a fastener hole, against plain Monte Carlo by a separate NumPy program."""

import functools

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from jax.scipy.special import log_ndtr
from scipy.special import ndtri
from scipy.stats import qmc

import jaxfatigue as jf

pytestmark = pytest.mark.long
NASGRO = {"p": 0.25, "q": 1.0, "threshold": 1.22, "c_th": 1.21, "critical_intensity": 74.3}
ALLOYS = {
    "walker": lambda u: jf.Paris(np.log(1.67e-9) + u, 3.273, walker=0.618),
    "nasgro": lambda u: jf.Nasgro(np.log(8e-9) + u, 3.2, **NASGRO),
    "small": lambda u: jf.Nasgro(np.log(8e-9) + u, 3.2, **NASGRO, intrinsic_size=0.0381),
}


def lognormal(u, cov):
    variance = np.log1p(cov**2)
    return jnp.exp(np.sqrt(variance) * u - variance / 2)


def weld(u):
    prior = jf.BS7910Prior("air", "high", threshold=0)
    return jf.Crack(
        prior.law(**prior.parameters(u)),
        jf.SurfaceCrack(25.0, 1000.0, 0.2, 30.0),
        stress_range=jf.WeibullSpectrum(0.8, 6.0),
        load_factor=lognormal(u[1], 0.2),
        initial_size=-0.11 * log_ndtr(-u[2]),
        critical_size=20.0,
    )


def hole(alloy, u):
    return jf.Crack(
        jf.ConvertedLaw(ALLOYS[alloy](0.25 * u[0]), "in"),
        jf.HoleCrack(3.175, 50.0),
        stress_range=jf.LoadSpectrum([30.0, 55.0, 100.0], [40.0, 4.0, 1.0], [0.5, 0.3, 0.0]),
        load_factor=lognormal(u[1], 0.08),
        initial_size=-0.06 * log_ndtr(-u[2]),
        critical_size=20.0,
        toughness=1100 + 100 * u[3],
    )


def lives(crack, count, steps=48):
    points = ndtri(qmc.Sobol(4, seed=0).random(count))
    life = jax.jit(jax.vmap(lambda u: crack(u).curve(steps).life() if steps else crack(u).life()))
    return np.concatenate([life(part) for part in points.reshape(-1, 1024, 4)])


def test_a_weld_toe():
    coarse = lives(weld, 2**17)
    np.testing.assert_allclose(coarse[:1024], lives(weld, 1024, None), rtol=3e-3)
    for year, pf, error in ((10, 0.002765, 8.3e-5), (20, 0.0207775, 2.3e-4), (30, 0.05163, 3.5e-4)):
        assert np.mean(coarse < 5e6 * year) == pytest.approx(pf, abs=3 * error)


@pytest.mark.parametrize(
    ("alloy", "pf"), [("walker", 0.045636), ("nasgro", 0.197004), ("small", 0.204955)]
)
def test_a_fastener_hole(alloy, pf):
    crack = functools.partial(hole, alloy)
    coarse, exact = lives(crack, 1024), lives(crack, 1024, None)
    soon = exact < 45 * 20_000
    assert np.quantile(np.abs(coarse[soon] / exact[soon] - 1), 0.9) < 2e-3
    assert np.mean(lives(crack, 2**17, 192) < 45 * 12_000) == pytest.approx(pf, rel=5e-3)
