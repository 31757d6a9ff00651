"""Against values worked out apart from this package, and those that other programs publish."""

import json

import jax
import numpy as np
import pytest

import jaxfatigue as jf

AL_2024 = {"p": 0.25, "q": 1.0, "threshold": 1.22, "c_th": 1.21, "c_th_negative": 0.1}


@pytest.fixture
def values(reference):
    return json.loads((reference.parent / "crack" / "fracture.json").read_text(encoding="utf-8"))


def columns(rows):
    return {key: np.array([row[key] for row in rows], float) for key in rows[0]}


@pytest.mark.parametrize(("load", "share"), [("m", None), ("b", 1.0)])
def test_newman_and_raju(values, load, share):
    table = columns(values["surface_crack"])
    plate = jf.SurfaceCrack(table["t"], table["W"], 1.0, bending_share=share)
    factors = jax.jit(jf.SurfaceCrack.factors)(plate, table["a"], table["c"])
    expected = np.maximum([table[f"Y{load}_deepest"], table[f"Y{load}_surface"]], 0)
    np.testing.assert_allclose(factors, expected, rtol=1e-5, atol=1e-5)


@pytest.mark.parametrize("load", ["membrane", "bending"])
def test_the_weld_toe_factor(values, load):
    table = columns(values["mk"])
    toe = jf.SurfaceCrack(table["t"], 1000.0, 1.0, table["L"])
    log_factors = jax.jit(lambda z: toe.log_magnification(z, bending=load == "bending"))
    np.testing.assert_allclose(np.exp(log_factors(np.log(table["z"]))), table[load], rtol=1e-5)


@pytest.mark.parametrize(("cracks", "name"), [(1, "one"), (2, "two")])
def test_cracks_at_a_hole(values, cracks, name):
    table = columns(values["through_crack_at_hole_infinite_plate"])
    factors = jf.HoleCrack(2.0, 1e7, cracks).factor(2 * table["c_over_r"])
    np.testing.assert_allclose(factors, table[f"{name}_poly"], rtol=1e-5)


def test_the_compact_tension_specimen(values):
    shares, expected = np.array(list(values["compact_tension_f"].items()), float).T
    specimen, sizes = jf.CompactTension(width=50.0, thickness=12.0), 50 * shares
    intensities = specimen.factor(sizes) * specimen.stress(4000.0) * np.sqrt(np.pi * sizes)
    np.testing.assert_allclose(intensities, 4000 * expected / (12 * np.sqrt(50)), rtol=1e-5)


def test_the_constants_of_bs_7910(values):
    names = {"free corrosion": "free-corrosion", "-850 mV": "cathodic-850"}
    names |= {"-1100 mV": "cathodic-1100", "air": "air"}
    for key, row in values["bs7910_two_stage"].items():
        environment, ratio = key.split(" R")
        prior = jf.BS7910Prior(names[environment], "low" if "<" in ratio else "high")
        rates = prior.law(**prior.parameters([0.0])).rate(np.array([100.0, 500.0, 1500.0]))
        np.testing.assert_allclose(rates, row["rate_at_100_500_1500"], rtol=1e-5)
        upper = np.exp(list(prior.parameters([2.0]).values()))
        np.testing.assert_allclose(upper, [row["A1_upper"], row["A2_upper"]])


def test_the_mean_rate_under_weibull_ranges(values):
    table, prior = columns(values["weibull_mean_rate_air_high_R_mean"]), jf.BS7910Prior(threshold=0)
    spectrum = jf.WeibullSpectrum(table["shape"], table["scale"])
    law = prior.law(**prior.parameters([0.0]))
    log_rates = jax.jit(law.under_weibull(spectrum))(np.log(table["K_per_MPa"]))
    np.testing.assert_allclose(np.exp(log_rates), table["rate"], rtol=1e-5)


def test_nasgro_in_inches(values):
    law = jf.Nasgro(np.log(8e-9), 3.2, **AL_2024, critical_intensity=74.3)
    ratios, closure = np.array(list(values["newman_f_alpha2_s0.3"].items()), float).T
    np.testing.assert_allclose(jax.jit(jf.Nasgro.closure)(law, ratios), closure, rtol=1e-5)
    table = columns(values["nasgro_2024_T3_long_crack"])
    rates = jax.jit(jf.ConvertedLaw.rate)(jf.ConvertedLaw(law, "in"), table["dK"], table["R"])
    np.testing.assert_allclose(rates, table["rate"], rtol=1e-4)


def test_the_rate_that_easigrow_publishes():
    law = jf.Nasgro(np.log(6.35e-10), 2.5, q=1.0, critical_intensity=35.16)
    assert jax.jit(jf.Nasgro.rate)(law, 1.0) == pytest.approx(
        2.4406636167321105e-10, rel=1e-9, abs=0
    )


def test_the_intensity_that_process_publishes():
    plate = jf.SurfaceCrack(6.310453838040592, 12.620907676081185, 1.0)
    factor, _ = jax.jit(jf.SurfaceCrack.factors)(plate, 0.89, 2.67)
    intensity = factor * 659.9935186733534 * np.sqrt(np.pi * 0.89e-3)
    assert intensity == pytest.approx(35.744426954844926, rel=1e-9)


def test_the_coil_of_process_in_fine_steps():
    law = jf.Paris(np.log(6.5e-13), 3.5, walker=0.436).from_metres()
    plate = jf.SurfaceCrack(6.31045, 2 * 6.31045, 0.89 / 2.67)
    load = {"stress_range": 660.0, "stress_ratio": 0.2667}
    crack = jf.Crack(law, plate, **load, initial_size=0.89, critical_size=1.979)
    curve = jax.jit(lambda: crack.curve(48))()
    assert curve.cycles[-1] == pytest.approx(1993, rel=2e-3)
    assert 1.979 * np.exp(curve.log_elongation[-1]) == pytest.approx(6.31045, rel=1e-3)
