"""The average on real specimens that it has not seen, and on simulated staircases."""

import runpy
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import jaxfatigue as jf

BENCHMARKS = Path(__file__).parents[2] / "benchmarks"


@pytest.fixture
def benchmark(monkeypatch):
    monkeypatch.syspath_prepend(BENCHMARKS)
    return lambda name: runpy.run_path(str(BENCHMARKS / f"{name}.py"))


@pytest.mark.long
@pytest.mark.parametrize(
    ("held_out", "least", "most", "most_rare", "gain"),
    [("random", 0.025, 0.065, 0.005, 0.2), ("lowest", 0.025, 0.08, 0.012, 0.8)],
)
def test_held_out_specimens_break_as_often_as_predicted(
    benchmark, reference, held_out, least, most, most_rare, gain
):
    outcome = benchmark("held_out")["outcome"]
    average, line = (outcome(m, reference / "corpus.csv", held_out) for m in ("Average", "Basquin"))
    assert average.series == line.series > 80
    assert least <= average.shares_under[0] <= most
    assert average.shares_under[2] <= most_rare
    assert average.score >= line.score + gain


@pytest.mark.long
def test_every_real_series_gets_a_sensible_design_value(reference):
    for name, rows in pd.read_csv(reference / "corpus.csv").groupby("series"):
        result = jf.assess(jf.Specimens(rows.stress, rows.cycles, rows.runout), detail="value")
        reach = max(1, 2e6 / rows.cycles.max()) ** 0.5
        assert rows.stress.min() / 3 / reach < result.design.stress < rows.stress.max(), name
        assert result.average.effective_draws > 500, name


@pytest.mark.long
def test_the_design_value_of_a_staircase_is_safe_at_every_corner(benchmark):
    staircase = benchmark("staircase")
    for corner in staircase["CORNERS"]:
        series = staircase["simulated_tests"](np.random.default_rng(1), 300, *corner)
        values = [jf.fit_average(tests).strength_bound(1e7) for tests in series]
        ratios = np.array(values) / staircase["true_strength"](corner[1])
        assert np.mean(ratios <= 1) >= 0.7, corner
        assert np.median(ratios) >= 0.88, corner
