import dataclasses
import re

import numpy as np
import pytest
from matplotlib.figure import Figure
from samples import FIELDS, draw, posterior_of_line

import jaxfatigue as jf
from jaxfatigue.assessments import fit as assessment
from jaxfatigue.messages import Message, codes
from jaxfatigue.report.documents import whole_document
from jaxfatigue.report.formats import number

MARKUP = "<script>alert(1)</script> $\\bad$ {{ 7 * 7 }}"


@pytest.fixture(scope="module")
def result():
    tests = draw(FIELDS["stromeyer"], each=5)
    columns = (tests.stress, tests.cycles, tests.runout)
    labelled = jf.Specimens(*columns, source=MARKUP, stress_unit=MARKUP, notes=[MARKUP])
    return jf.assess(labelled, ["basquin-lognormal", "stromeyer"])


def test_the_page_stands_alone_and_keeps_users_text_as_text(result, tmp_path):
    jf.write_report(result, tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "<script" not in page
    assert "&lt;script&gt;alert(1)&lt;/script&gt; $\\bad$ {{ 7 * 7 }}" in page
    assert re.findall(r'(?:src|href)="(.{10})', page) == ["data:image"] * 3
    for text in (number(result.design.stress), f"{result.best.log_likelihood:.3f}", jf.__version__):
        assert text in page


def test_the_design_curve_passes_through_the_design_value_inside_the_band(result):
    band, curve = result.curve.band, result.curve.stress
    assert curve[band.cycles == 2e6].item() == pytest.approx(result.design.stress)
    assert np.all(np.diff([band.lower, curve, band.estimate, band.upper], axis=0) > 0)


def test_plots_draw_the_field_and_the_tests_on_given_axes(result):
    figure, fit = Figure(), result.best
    ax = figure.add_subplot()
    assert jf.plot_wohler(fit, probabilities=[0.1], ax=ax) is figure
    (line,) = ax.lines
    np.testing.assert_allclose(fit.field.failure_probability(*line.get_data()), 0.1)
    assert [len(dots.get_offsets()) for dots in ax.collections] == [
        fit.tests.failures,
        fit.tests.runouts,
    ]
    assert len(jf.plot_probability(fit).axes[0].collections[0].get_offsets()) == fit.tests.failures


def test_a_failed_bound_leaves_a_warning_and_a_report(result, tmp_path, monkeypatch):
    def fail(*_, **__):
        raise jf.CalculationError("No bound.")

    monkeypatch.setattr(assessment, "design_strength", fail)
    partial = jf.assess(result.tests, ["basquin-lognormal"])
    assert partial.design is None
    assert "not-converged" in codes(partial.warnings)
    jf.write_report(
        dataclasses.replace(partial, failed={"esope": "Some reason."}), tmp_path / "report.html"
    )
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert all(text in page for text in ("No bound.", "Some reason."))


def test_rival_models_that_disagree_are_named():
    # Symmetric residuals give the lognormal a slight lead, and the Weibull a much longer tail.
    stress = np.repeat([200.0, 100.0], 3)
    tests = jf.Specimens(stress, 1e12 * stress**-3 * np.exp([-0.5, 0, 0.5] * 2))
    far = jf.assess(tests, ["basquin-lognormal", "basquin-weibull"], survival=0.9999, detail="fits")
    assert "basquin-weibull" in far.warnings[codes(far.warnings).index("models-disagree")]


@pytest.mark.slow
@pytest.mark.parametrize("count", [1, 3])
def test_a_plot_of_several_panels_fills_the_axes_that_it_is_given(count):
    figure = Figure()
    axes = figure.subplots(1, count)
    posterior = posterior_of_line(2)
    assert jf.plot_posterior(posterior, ax=axes) is figure
    assert [ax.get_title("left") for ax in figure.axes] == list(posterior.parameters)[:count]


def test_only_an_assessment_has_a_report(result, tmp_path):
    with pytest.raises(TypeError):
        jf.write_report(result.best, tmp_path / "report.html")


def test_codes_stand_beside_warnings_at_any_depth():
    inner = {"warnings": (Message("outlier", "A"), "B"), "values": {"warnings": 2.0}}
    document = whole_document("fit", {"fits": [inner]}, (Message("thin-data", "C"),))
    assert document["warning_codes"] == ["thin-data"]
    assert document["fits"][0]["warning_codes"] == ["outlier", "other"]
    assert document["fits"][0]["values"] == {"warnings": 2.0}
