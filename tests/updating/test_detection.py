"""Named and fitted detection curves."""

import json

import equinox as eqx
import jax
import numpy as np
import pytest
from scipy import stats

import jaxfatigue as jf
from jaxfatigue.messages import codes
from jaxfatigue.studies.crack_inputs import Tables
from jaxfatigue.studies.crack_logs import Detections, build_detection
from jaxfatigue.studies.settings import Settings


class Holder(Settings):
    detection: Detections = None


def built(folder, detection):
    return build_detection(Holder.checked({"detection": detection}, "s").detection, Tables(folder))


@pytest.fixture
def values(reference):
    return json.loads((reference.parent / "crack/fracture.json").read_text())


def simulated(seed, count=80):
    rng = np.random.default_rng(seed)
    sizes = np.exp(rng.uniform(-1.5, 2, count))
    return jf.SignalTrials(sizes, 100 * sizes * np.exp(rng.normal(0, 0.4, count)))


@pytest.mark.parametrize("name", ["good", "normal", "poor", "visual, on length"])
def test_named_curves_match_the_reference(values, name):
    curve, wanted = (
        jf.DetectionCurve.named(f"dnv-c210-{name.split(',')[0]}"),
        values["dnv_pod"][name],
    )
    np.testing.assert_allclose(
        curve.probability(np.array([1, 5, 50.0])), wanted["pod_at_1_5_50"], 1e-5
    )
    assert curve.on == ("length" if "length" in name else "depth")
    assert codes(curve.warnings) == ["unchecked-constants"]


@pytest.mark.slow
@pytest.mark.parametrize("ceiling", [1.0, 0.9])
def test_a_probit_curve_is_lognormal(ceiling):
    curve, x = jf.DetectionCurve(2.0, 2.5, ceiling, link="probit"), np.linspace(-3, 3, 7)
    pod = ceiling * stats.lognorm(0.4, scale=2).cdf(np.exp(x))
    np.testing.assert_allclose(np.exp(curve.log_found(x)), pod, rtol=1e-9)
    np.testing.assert_allclose(np.exp(curve.log_missed(x)), 1 - pod, rtol=1e-6)
    assert curve.probability(curve.size_at(0.8)) == pytest.approx(0.8)
    assert np.isfinite(jax.grad(curve.log_missed)(30.0))


@pytest.mark.parametrize("scale", ["linear", "log"])
def test_signals_match_the_handbook(reference, values, scale):
    path = reference.parent / "crack/mh1823_ex1_ahat.csv"
    levels = {"decision": 200, "floor": 50, "saturation": 1375, "log_signal": scale == "log"}
    fit = built(path.parent, {"file": path.name, "size_unit": "mil", **levels})
    wanted = values[f"mh1823_ex1_{scale}_signal_on_log_size_mils"]
    found = np.array([fit.curve.a50, fit.a90, fit.a90_95]) / 0.0254
    np.testing.assert_allclose(found, [wanted[k] for k in ("a50", "a90", "a90_95")], rtol=2e-5)
    assert 1 / fit.curve.slope == pytest.approx(wanted["sigma"], rel=2e-5)


def test_uncensored_signals_give_least_squares():
    trials = simulated(0)
    fit = jf.fit_signal_detection(trials, decision=150, log_signal=True)
    x, y = np.log(trials.sizes), np.log(trials.signals)
    slope, intercept = np.polyfit(x, y, 1)
    assert fit.curve.slope == pytest.approx(slope / np.std(y - intercept - slope * x))
    assert np.log(fit.curve.a50) == pytest.approx((np.log(150) - intercept) / slope)
    assert fit.warnings == ()


@pytest.mark.slow
def test_the_bound_of_a_censored_fit_holds_its_confidence():
    true = 1.5 * np.exp(0.4 * stats.norm.ppf(0.9))
    levels = {"decision": 150, "floor": 60, "saturation": 400, "log_signal": True}
    bounds = [jf.fit_signal_detection(simulated(i), **levels).a90_95 for i in range(200)]
    assert 0.88 < np.mean(np.array(bounds) > true) < 0.99


def test_a_wrong_scale_and_a_hidden_floor_are_pointed_out():
    trials = simulated(1)
    assert "poor-fit" in codes(jf.fit_signal_detection(trials, decision=150).warnings)
    floored = trials._replace(signals=trials.signals.clip(50))
    fit = jf.fit_signal_detection(floored, decision=150, log_signal=True)
    assert "at-bound" in codes(fit.warnings)


@pytest.mark.parametrize(
    ("signals", "options", "message"),
    [
        ([9, 7, 6, 3, 1], {}, "do not give higher"),
        (np.log([1, 2, 3, 4, 5]), {}, "no scatter"),
        ([5, 5, 5, 5, 5], {}, "no scatter"),
        ([-np.inf, 3, 6, 7, 9], {}, "floor"),
        ([0, 3, 6, 7, 9], {"log_signal": True}, "no logarithm"),
        ([1, 3, 6, 7, 9], {"floor": 5}, "decision"),
        ([1, 3, 6, 7, 9], {"saturation": 5}, "four or more"),
    ],
)
def test_signals_that_fix_no_curve(signals, options, message):
    with pytest.raises(jf.InputError, match=message):
        jf.fit_signal_detection(jf.SignalTrials([1, 2, 3, 4, 5], signals), decision=4, **options)


def test_censored_signals_as_they_are_written():
    table = {"a (mm)": [1, 2, 3, 4, 5], "â (mV)": ["no signal", "<50", 80, ">900", "not tested"]}
    trials = jf.read_signal_trials(table)
    assert ([*trials.signals], trials.floor, trials.saturation) == ([-np.inf, 50, 80, 900], 50, 900)
    assert jf.read_signal_trials({"size": [1, 2], "signal": ["20 %", ">100%"]}).saturation == 100
    with pytest.raises(jf.InputError, match="row 1: the signal is blank"):
        jf.read_signal_trials({"size": [1, 2], "signal": ["", 3]})


def test_trials_on_length_or_on_depth():
    table = {"Length 2a": [10, 20], "Depth": [1, 2], "Hit": [0, 1]}
    assert [*jf.read_detection_trials(table, on="length").sizes] == [10, 20]
    assert [*jf.read_detection_trials(table, on="depth").sizes] == [1, 2]
    assert codes(jf.read_detection_trials({"length": [1], "hit": [1]}).warnings) == [
        "doubtful-size"
    ]


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["hits", "signals"])
def test_an_uncertain_curve_has_the_covariance_of_its_fit(kind):
    trials = simulated(2)
    fit = jf.fit_signal_detection(trials, decision=150, log_signal=True)
    fit = jf.fit_detection(fit.trials) if kind == "hits" else fit
    inverse = jax.scipy.special.logit if kind == "hits" else jax.scipy.special.ndtri

    def line(standard):
        leaves = lambda one: (one.detection_level, one.detection_slope)  # noqa: E731
        curve = eqx.tree_at(leaves, fit.uncertain, tuple(standard))
        scores = inverse(jax.numpy.exp(curve.log_found(np.array([0.0, 1.0]))))
        return np.array([[1.0, 0], [-1, 1]]) @ scores

    jacobian = jax.jit(jax.jacfwd(line))(np.zeros(2))
    np.testing.assert_allclose(line(np.zeros(2)), [fit.curve.intercept, fit.curve.slope])
    np.testing.assert_allclose(jacobian @ jacobian.T, fit.covariance)


def test_a_study_has_one_curve_or_one_for_each_method(tmp_path):
    uncertain = {"distribution": "lognormal", "mean": 1, "cov": 0.2}
    assert built(tmp_path, {"a50": uncertain, "slope": uncertain}).a50.mean == pytest.approx(1)
    tables = {"EC": {"curve": "dnv-c210-good"}, "Visual": {"a50": 30, "a90": 90, "on": "length"}}
    curves = built(tmp_path, tables)
    assert [(one.a50, one.on) for one in curves.values()] == [(0.4, "depth"), (30, "length")]


@pytest.mark.parametrize(
    ("detection", "message"),
    [
        ({"EC": {"curve": "dnv-c210-ultrasound"}}, "Choose from"),
        ({"curve": "dnv-c210-visual", "on": "depth"}, "is on length"),
        ({"EC": {"a50": 1}}, "'EC': give a50 and a90"),
        ({"EC": {"a50": 1, "a90": 2}, "ceiling": 0.9}, "table of each method"),
        ({"file": "x.csv", "floor": 3}, "need a 'decision'"),
    ],
)
def test_mistakes_in_a_study(detection, message):
    with pytest.raises(jf.InputError, match=message):
        Holder.checked({"detection": detection}, "s")
