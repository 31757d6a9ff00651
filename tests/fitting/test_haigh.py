"""The Haigh diagram, against fits that are made for each of its ratios."""

import json

import jinja2
import numpy as np
import pytest
from ratio_samples import fitted, series

import jaxfatigue as jf
from jaxfatigue.assessments.haigh import haigh_diagram
from jaxfatigue.fitting.average import fit_average
from jaxfatigue.io.json_text import strict_json
from jaxfatigue.report.fit import haigh as section
from jaxfatigue.report.fit.haigh_plot import plot_haigh


@pytest.fixture(scope="module")
def haigh():
    return haigh_diagram(fitted(), 1e6, replicates=100)


@pytest.mark.slow
def test_a_design_value_is_that_of_a_fit_for_its_ratio(haigh):
    assert haigh.ratios.tolist() == [-1, 0, 0.1, 0.5, 0.7]
    own = [jf.design_strength(fitted(ratio), 1e6, replicates=100).stress for ratio in (-1.0, 0.7)]
    assert haigh.design[[0, -1]] == pytest.approx(own, rel=1e-4)


def test_a_median_line_has_one_equivalent_range(haigh):
    equivalent = jf.walker(
        2 * haigh.amplitude(haigh.median), haigh.mean(haigh.median), haigh.walker_exponent
    )
    lives = fitted().field.life_quantile(0.5, equivalent)
    np.testing.assert_allclose(lives, np.tile(haigh.lives[:, None], 5))


def test_the_diagram_does_not_depend_on_the_measure_of_the_tests(haigh):
    ranges = series()
    maxima = jf.Specimens(
        ranges.stress / (1 - ranges.stress_ratios),
        ranges.cycles,
        stress_ratios=ranges.stress_ratios,
        stress_ratio=0.5,
        stress_measure="maximum",
    )
    other = haigh_diagram(jf.fit(maxima), 1e6, replicates=100)
    np.testing.assert_allclose(other.amplitude(other.median), haigh.amplitude(haigh.median), 1e-6)
    np.testing.assert_allclose(other.mean(other.design), haigh.mean(haigh.design), rtol=0.01)


@pytest.mark.slow
def test_each_draw_of_an_average_moves_by_its_own_exponent():
    average = fit_average(series())
    found = haigh_diagram(average, 1e6, confidence=0.95).design
    assert found[0] == pytest.approx(average.strength_bound(1e6, confidence=0.95))
    own = fit_average(series().at_ratio(0.7)).strength_bound(1e6, confidence=0.95)
    assert found[-1] == pytest.approx(own, rel=0.01)


def test_untested_ratios_and_lives_are_marked(haigh):
    remarks = [row[-1] for row in section.strength_table(haigh).rows]
    assert remarks == ["tested", "interpolated", "tested", "tested", "extrapolated"]
    assert haigh.is_extrapolated(haigh.ratios, 1e9).all()
    lines = plot_haigh(haigh).axes[0].lines
    solid = [line.get_xydata() for line in lines if line.get_linestyle() == "-"]
    mean, amplitude = np.concatenate(solid).T
    assert np.nanmax(mean - 3.2 * amplitude) <= 0  # R = 0.5 has a mean of 3 amplitudes


def test_compression_is_the_mirror_image_of_tension_in_every_output():
    haigh = haigh_diagram(jf.fit(series(ratios=(10, -1, 0.1))), 1e6, replicates=20)
    rows = json.loads(strict_json(section.entry(haigh)))["ratios"]
    means = {row["stress_ratio"]: row["design_mean"] for row in rows}
    assert [means[10], means[None]] == pytest.approx([-means[0.1], -means[0]])

    templates = jinja2.Environment(loader=jinja2.PackageLoader("jaxfatigue.report"))
    templates.filters["embedded"] = lambda figure: figure.axes[0].get_xlim()[0] < 0
    macro = templates.get_template("haigh.html").module.haigh_section
    assert 'src="True"' in macro(haigh, section, lambda: plot_haigh(haigh))


def test_a_fit_at_one_ratio_has_no_diagram():
    with pytest.raises(jf.InputError, match="mean_stress"):
        haigh_diagram(jf.fit(series().equivalent(0.6)))
