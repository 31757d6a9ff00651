import os
import re
import subprocess
import sys
from pathlib import Path

import nbclient
import nbformat
import pytest
from samples import FIELDS, draw, write_csv

import jaxfatigue as jf

ROOT = Path(__file__).parents[1]
PAGES = [
    p
    for p in (ROOT / "README.md", *sorted(ROOT.glob("docs/*.md")))
    if b"```python" in p.read_bytes()
]

PUBLIC = """
    Assessment Band BasquinLognormal BasquinWeibull BatchFit Bilinear Bootstrap CalculationError
    CastilloCanteli CastilloCanteliGumbel DesignStrength Esope Fit GoodnessOfFit Guede InputError
    Interval MODELS RandomLimit Ranking SNField SavedField Specimens Status Stromeyer __version__
    assess bootstrap confidence_band design_strength fit fit_batch goodness_of_fit load_field
    plot_models plot_probability plot_wohler profile_intervals rank_models read_tests save_field
    write_report

    DesignPoint Estimate FormResult FormStatus PerturbedResponse Reliability SampledResponse
    SormResult assess_reliability form importance_sampling monte_carlo parallel perturb_response
    sample_response series sorm subset_simulation variable
    ReliabilityBatch failure_probability

    CentreCrack ComponentForecast Crack CrackAssessment CrackModel CrackPosterior CrackRisk
    DetectionCurve DetectionFit DetectionTrials Diagnostics EdgeCrack FormUpdate Geometry GrowthLaw
    GrowthPrior InfinitePlate Inspections LoadSpectrum NextInspection Paris ParisFit ParisPrior
    Population Readings Schedule ScheduledRisk TabulatedGeometry assess_cracks crack_risk
    fit_detection fit_paris learn_population observe plot_growth read_detection_trials
    read_inspections scheduled_risk update update_fleet
    Finding SignalTrials fit_signal_detection read_signal_trials
    BS7910Prior CompactTension ConvertedLaw HoleCrack Nasgro SurfaceCrack TabulatedLaw TwoStage
    WeibullSpectrum

    InspectionPlan PeriodRisk Usage

    CodeCurve Cycles DailyDamage GammaLoad LifeAssessment LifeDistribution Miner MinerComparison
    NormalisedDamage Outlook PowerSpectrum RainflowCount RandomMiner RecordCount Records WeakestLink
    Workers Zone assess_life code_curve compare_miner_numbers count_records gerber goodman
    measure_damage plot_miner_numbers plot_survival rainflow read_cycle_damage read_daily_damage
    smith_watson_topper walker

    Component Flaws StressMesh StructureAssessment assess_structure find_hot_points
    laplace_approximation read_mesh read_stress_table

    Envelope ExponentialEnvelope FailureMode IntermittentOscillator LoadRecord Nucleation
    NucleationAssessment NucleationLife Peaks SerebrinskyOrtiz SimulatedLives SplineEnvelope
    assess_nucleation miner_sums nucleate nucleate_by_jumps read_load_record simulate_nucleation
    stiffness_slope

    Design FieldPosterior Plan UncertainLife fit_bayes optimise_design plan_tests plot_posterior
    solve_for Spread Uncertainty

    AssessmentResult ReliabilityDesign ReliabilitySweep design_for_reliability sweep_reliability
    plot plot_sweep

    ChannelCount CohesiveState CredibleInterval DamagePath DesignCurve FailureMap Failures
    FlawResult HotPoint HotSpot Laplace Message Programme Quantiles RecordOutcome RecordedLoad
    ResampledLife Sampled StressTable System UncertainField UncertainRisk Weighted ZoneDamage
    ZoneLife

    CoffinManson DixonMood Evaluation FieldAverage HaighDiagram Hueck Nishijima PassFail PoolingTest
    PredictiveField SeriesAssessment SeriesSet Staircase StaircaseAssessment TwoSlope
    WalkerCorrection assess_series assess_staircase fit_average haigh_diagram plot_haigh
    read_pass_fail read_series write_plots write_workbook
"""


def in_new_process(code, **variables):
    command = [sys.executable, "-c", code]
    return subprocess.check_output(command, env=os.environ | variables, text=True).strip()


def test_the_public_names():
    """A released name stays, so one is only ever added here."""
    assert sorted(jf.__all__) == sorted(PUBLIC.split())
    assert all(getattr(jf, name) is not None for name in jf.__all__)


def test_the_reference_lists_every_public_name():
    page = (ROOT / "docs" / "api.md").read_text(encoding="utf-8")
    assert set(jf.__all__) <= set(re.findall(r"`(\w+)", page))


def test_importing_is_lazy_and_enables_64_bits_unless_told_otherwise():
    code = "import sys, jaxfatigue, jax; print(jax.config.jax_enable_x64, 'optax' in sys.modules)"
    assert in_new_process(code) == "True False"
    assert in_new_process(code, JAX_ENABLE_X64="0") == "False False"


@pytest.mark.slow
def test_batches_are_shared_among_devices():
    code = """
import jax, numpy as np, jaxfatigue as jf
stress = np.repeat([200.0, 150.0, 100.0], 4)
log_lives = 29 - 3 * np.log(stress) + np.random.default_rng(0).normal(0, 0.2, (101, 12))
slopes = jf.fit_batch(stress, np.exp(log_lives)).field.slope
print(jax.device_count(), np.allclose(slopes, -np.polyfit(np.log(stress), log_lives.T, 1)[0]))
limits = np.linspace(1, 9, 30_001)
sweep = jf.form("log(limit / x)", {"x": jf.variable("exponential", mean=1), "limit": limits})
print(np.allclose(sweep.pf, np.exp(-limits)))
"""
    assert in_new_process(code, JAX_NUM_CPU_DEVICES="3") == "3 True\nTrue"


@pytest.mark.slow
@pytest.mark.parametrize("page", PAGES, ids=lambda path: path.name)
def test_the_manuals_samples_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_csv(draw(FIELDS["stromeyer"], each=5), tmp_path / "tests.csv")
    samples = re.findall(r"```python\n(.*?)```", page.read_text(encoding="utf-8"), re.DOTALL)
    names = {"__name__": "__main__"}
    exec("\n".join(samples), names)
    assert "jf" in names


@pytest.mark.parametrize(
    "path",
    [
        # The last takes two minutes, and the study in inference/chain-weld follows the same chain.
        pytest.param(path, marks=pytest.mark.long if "decision" in path.stem else pytest.mark.slow)
        for path in sorted(ROOT.glob("notebooks/*.ipynb"))
    ],
    ids=lambda path: path.stem,
)
def test_the_notebooks_run(path, tmp_path):
    notebook = nbformat.read(path, as_version=4)
    assert not any(cell.get("outputs") for cell in notebook.cells)
    nbclient.execute(notebook, cwd=str(tmp_path))
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    assert any("image/png" in output.get("data", {}) for output in outputs)
