import fatpack
import jax
import numpy as np
import pytest
from scipy import stats

import jaxfatigue as jf

STRESS = np.geomspace(5, 400, 60)


@pytest.mark.parametrize(("category", "knee", "cut_off"), [(36, 26.53, 14.57), (80, 58.94, 32.38)])
def test_en_1993(category, knee, cut_off):
    curve = jf.code_curve("EN 1993-1-9", category, weibull_modulus=1.5)
    strengths = curve.strength_quantile(0.05, np.array([2e6, 5e6, 1e8, 1e12]))
    np.testing.assert_allclose(strengths, [category, knee, cut_off, cut_off], atol=0.005)
    lives, peer = curve.life_quantile(0.05, STRESS), fatpack.TriLinearEnduranceCurve(category)
    np.testing.assert_allclose(
        lives[cut_off < STRESS], peer.get_endurance(STRESS[cut_off < STRESS])
    )
    assert np.isinf(lives[cut_off > STRESS]).all()
    assert curve.survival(4e6, category) == pytest.approx(0.95 ** (2**1.5))


def test_dnv():
    ranges = {
        "B1": 106.97,
        "B2": 93.59,
        "C": 73.10,
        "C1": 65.50,
        "C2": 58.48,
        "D": 52.63,
        "E": 46.78,
    }
    ranges |= {
        "F": 41.52,
        "F1": 36.84,
        "F3": 32.75,
        "G": 29.24,
        "W1": 26.32,
        "W2": 23.39,
        "w3": 21.05,
    }
    design = stats.norm.cdf(-2)
    for name, expected in ranges.items():
        assert jf.code_curve("dnv", name).strength_quantile(design, 1e7) == pytest.approx(
            expected, rel=6e-4
        )
    thick = jf.code_curve("dnv", "D", thickness=50, partial_factor=1.1)
    assert thick.life_quantile(0.5, 100) == pytest.approx(10**12.564 / (110 * 2**0.2) ** 3)
    assert thick.life_quantile(design, 10) == pytest.approx(10**15.606 / (11 * 2**0.2) ** 5)


def test_aashto_is_a_straight_line_unless_cut_off():
    ksi, design = 6.894757, stats.norm.cdf(-2)
    curve = jf.code_curve("aashto", "C’", log10_scatter=0.2)
    assert curve.life_quantile(design, 2 * ksi) == pytest.approx(44e8 / 8, rel=1e-6)
    cut = jf.code_curve("aashto", "C'", log10_scatter=0.2, cut_off=True)
    assert np.isinf(cut.life_quantile(design, np.array([11.9, 12.1]) * ksi)).tolist() == [
        True,
        False,
    ]


def test_the_category_can_be_differentiated():
    def life(category):
        return jf.code_curve("en1993", category, weibull_modulus=2).life_quantile(0.05, 71.0)

    assert jax.grad(life)(71.0) == pytest.approx(3 * 2e6 / 71)


@pytest.mark.parametrize(
    ("arguments", "named"),
    [
        (("en1993", 71), "weibull_modulus"),
        (("dnv", "H"), "'H'"),
        (("iiw", 1), "'iiw'"),
    ],
)
def test_refusals(arguments, named):
    with pytest.raises(jf.InputError, match=named):
        jf.code_curve(*arguments)
