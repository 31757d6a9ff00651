import jax
import jax.numpy as jnp
import numpy as np
import pytest
from samples import FIELDS
from scipy import integrate, special, stats

import jaxfatigue as jf

SEVERITY, SIZES = np.array([1.0, 0.9, 0.6, 0.0]), np.array([2.0, 6.0, 40.0, 9.0])
LOADS, COUNTS = np.array([200.0, 130.0]), np.array([1.0, 4.0])
WEIBULL = FIELDS["basquin-weibull"]
KEY = jax.random.key(0)


def test_the_size_effect_and_large_exponents():
    steep = jf.BasquinWeibull.from_category(2e8, slope=20.0, weibull_modulus=30.0)
    for field, load in ((WEIBULL, 150.0), (steep, 2e8)):
        part = jf.Component(field, 5.0, 1.0, 5000.0)
        expected = field.life_quantile(0.05, load) / 1000 ** (1 / field.weibull_modulus)
        np.testing.assert_allclose(part.life(load).life_quantile(0.05), expected, rtol=1e-10)
        assert part.allowable_load(0.05, expected) == pytest.approx(load)


@pytest.mark.parametrize("name", ["basquin-weibull", "bilinear"])
def test_the_formulas_against_simulated_flaws(name):
    part = jf.Component(FIELDS[name], 3.0, SEVERITY, SIZES)
    life, (cycles, point) = part.life(LOADS, COUNTS), part.simulate(KEY, 4000, LOADS, COUNTS)
    assert stats.kstest(life.failure_probability(cycles), "uniform").pvalue > 1e-3
    if name == "basquin-weibull":
        shares = SIZES * SEVERITY**8 / (SIZES @ SEVERITY**8)
        np.testing.assert_allclose(part.failure_shares(1e5, LOADS, COUNTS), shares)
        assert stats.chisquare(np.bincount(point), 4000 * shares[:3]).pvalue > 1e-3


def test_any_field_is_the_product_of_its_pieces():
    field = FIELDS["castillo-canteli"]
    expected = np.prod(field.survival(4e5, 140 * SEVERITY) ** (SIZES / 3))
    np.testing.assert_allclose(
        jf.Component(field, 3.0, SEVERITY, SIZES).life(140).survival(4e5), expected
    )
    with pytest.raises(jf.InputError, match="no S-N field"):
        jf.Component(field, 3.0, SEVERITY, SIZES).random_life(LOADS, KEY)


@pytest.mark.long
@pytest.mark.parametrize("name", ["basquin-weibull", "basquin-lognormal"])
def test_random_loads_average_out_in_a_long_life(name):
    part, load = jf.Component(FIELDS[name], 3.0, SEVERITY, SIZES), jf.GammaLoad(100.0, 0.5, 3.2)
    cycles = part.life(load.equivalent()).life_quantile(0.05)
    life = part.random_life(load, KEY, paths=200)
    error = float(life.standard_error(cycles))
    assert life.failure_probability(cycles) == pytest.approx(0.05, abs=4 * error)
    assert error < 5e-4


@pytest.mark.parametrize("name", ["basquin-weibull", "stromeyer"])
def test_gradients(name):
    @jax.jit
    def log_life(severity):
        return jnp.log(
            jf.Component(FIELDS[name], 3.0, severity, SIZES).life(150.0).life_quantile(0.05)
        )

    step = 1e-6 * np.array([1, -2, 3, 0])
    change = float(log_life(SEVERITY + step) - log_life(SEVERITY - step)) / 2
    assert jax.grad(log_life)(SEVERITY) @ step == pytest.approx(change, rel=1e-6, abs=0)


@pytest.mark.slow
def test_laplace_is_exact_for_a_tilted_bell_on_a_face_and_follows_it():
    def log_integral(coupling, points=None):
        def severity(x):
            u, v = x[0] - coupling, x[1]
            return 3 * jnp.exp(-(u**2 + 2 * coupling * u * v + v**2) / 2 - 2 * x[2] + 0 * x[3])

        box = [(-9, -9, 0, 0), (9, 9, 1, 5)]
        return (
            jf.find_hot_points(severity, box, starts=6)
            if points is None
            else jf.laplace_approximation(severity, box, 6.0, points).log_integral
        )

    points = log_integral(0.6)
    value, slope = jax.value_and_grad(log_integral)(0.6, points)
    assert len(points) == 1
    assert np.exp(value) == pytest.approx(3**6 * 2 * np.pi / 6 / 0.8 * -np.expm1(-12) / 12 * 5)
    assert slope == pytest.approx(0.6 / 0.64)


def test_laplace_nears_the_integral_at_inner_and_outer_maxima():
    def severity(x):
        return 2 + jnp.cos(x[0]) + x[0] / 400

    boxes = [[(-np.pi,), (1.0,)], [(1.0,), (5.5,)]]
    found = jf.laplace_approximation(severity, boxes, 400.0)
    np.testing.assert_allclose(found.locations[:, 0], [np.arcsin(1 / 400), 5.5], atol=1e-7)
    exact = integrate.quad(
        lambda x: ((2 + np.cos(x) + x / 400) / 3) ** 400, -np.pi, 5.5, points=[0]
    )[0]
    assert np.exp(found.log_integral - 400 * np.log(3)) == pytest.approx(exact, rel=2e-3)


def test_the_pipes_wall_against_bessel_functions():
    from jaxfatigue.examples.pipe import FREQUENCIES, Pipe

    pipe = Pipe()
    a, b = pipe.radius, pipe.radius + pipe.thickness
    radii = a + pipe.thickness * (special.roots_legendre(80)[0] + 1) / 2
    for i in (0, 40, 700):
        q = np.sqrt(2j * np.pi * FREQUENCIES[i] * pipe.heat_capacity / pipe.conductivity)
        shape = special.iv(0, q * np.append(radii, a)) * special.kv(1, q * b)
        shape += special.kv(0, q * np.append(radii, a)) * special.iv(1, q * b)
        slope = q * (
            special.iv(1, q * a) * special.kv(1, q * b)
            - special.kv(1, q * a) * special.iv(1, q * b)
        )
        temperature = shape / (shape[-1] - pipe.conductivity * slope / pipe.heat_transfer)
        mean = np.average(temperature[:-1], weights=radii * special.roots_legendre(80)[1])
        expected = 189_080 * 16.95e-6 / 0.7 * (mean - temperature[-1])
        np.testing.assert_allclose(pipe.response()[i], expected, rtol=1e-5)
