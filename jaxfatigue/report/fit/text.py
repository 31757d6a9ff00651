"""The sentences and tables of a fit, shared by the terminal and the HTML page."""

import numpy as np

from jaxfatigue.assessments.fit import Assessment
from jaxfatigue.fitting.average import FieldAverage
from jaxfatigue.fitting.checks import at_one_ratio
from jaxfatigue.fitting.planning import Programme
from jaxfatigue.fitting.posterior import FieldPosterior
from jaxfatigue.fitting.result import Fit
from jaxfatigue.fitting.specimens import Specimens
from jaxfatigue.loads.stress_ratio import ratios_in_words
from jaxfatigue.report.fit import haigh, standards
from jaxfatigue.report.formats import MISSING, TextTable, limit, number, percent, whole
from jaxfatigue.report.loading import stress_name, with_unit
from jaxfatigue.report.staircase import section as staircase
from jaxfatigue.sn.uncertain import CONFIDENCE, credible

SECTIONS = {"haigh": haigh, "staircase": staircase, "standards": standards}  # for the page

_MAX_LISTED_ROWS = 1000
_SHAPES = {
    "line": "Straight line",
    "knee": "Knee, then flatter",
    "limit": "Fatigue limit",
    "steepening": "Steeper at long lives",
}


def title(result: Assessment) -> str:
    return ": ".join(filter(None, ["S-N analysis", result.tests.source]))


def series(tests: Specimens) -> str:
    levels = len(np.unique(tests.stress))
    ratios = "" if tests.stress_ratios is None else f", at {ratios_in_words(tests.stress_ratios)}"
    return (
        f"{tests.total:,} specimens ({tests.failures:,} failed, {tests.runouts:,} ran out) at "
        f"{levels:,} level{'s' * (levels > 1)} of {stress_name(tests)}, from "
        f"{number(tests.stress.min())} to {with_unit(tests.stress.max(), tests)}{ratios}."
    )


def at_ratio(tests: Specimens) -> str:
    return "" if tests.stress_ratio is None else f" at R = {tests.stress_ratio:g}"


def design_meaning(result: Assessment) -> str:
    survive = f"{percent(result.survival)} of specimens survive {whole(result.cycles)} cycles"
    tests, design = result.tests, result.design
    fitted = with_unit(result.strengths[result.best.model], tests)
    name = stress_name(tests)
    if design is None:
        value = f"{fitted}{at_ratio(tests)}"
        return f"On the fitted curve, {survive} at a {name} of {value}. This is no design value."
    kind = "confidence" if result.method == "likelihood-ratio" else "posterior probability"
    claim = f"With {percent(design.confidence)} {kind}, at least {survive} at this {name}."
    if result.average:
        return (
            f"{claim} It comes from an average over models, and allows for the number of tests and "
            "for the shape of the curve. With no such margin, the estimate is "
            f"{with_unit(design.estimate, tests)}."
        )
    return f"{claim} The fitted curve, with no allowance for the number of tests, gives {fitted}."


def weight_table(average: FieldAverage) -> TextTable:
    rows = []
    for shape, name in _SHAPES.items():
        lognormal, weibull = (average.weights[f"{shape}-{law}"] for law in ("lognormal", "weibull"))
        shares = (lognormal + weibull, lognormal, weibull)
        rows.append([name, *(f"{100 * share:.0f} %" for share in shares)])
    return TextTable(["Shape of the curve", "Weight", "Lognormal", "Weibull"], rows)


def average_exponent(average: FieldAverage) -> str:
    if average.walker_exponents is None:
        return ""
    low, median, high = credible(average.walker_exponents)
    return f"Walker's exponent is {median:.3f}, with a 95 % interval of {low:.3f} to {high:.3f}."


def formula(fit: Fit) -> str:
    return fit.field.formula


def model_table(result: Assessment) -> TextTable:
    rows = []
    for fit in result.fits:
        test = result.goodness.get(fit.model)
        rows.append(
            [
                fit.model + ("" if fit.converged else " (not converged)"),
                f"{fit.log_likelihood:.3f}",
                f"{fit.aic:.1f}",
                f"{fit.bic:.1f}",
                f"{test.p_value:.3f}" if test else MISSING,
                number(result.strengths.get(fit.model)),
            ]
        )
    return TextTable(["Model", "Log-likelihood", "AIC", "BIC", "Fit p", "Strength"], rows, 0)


def parameter_table(result: Assessment) -> TextTable:
    fit, rows = result.posterior or result.best, []
    for name, value in (fit.medians if isinstance(fit, FieldPosterior) else fit.parameters).items():
        error = "fixed" if name in fit.fixed else number(fit.standard_errors[name], 3)
        ends = [limit(end, 5) for end in result.intervals.get(name, ())] or [MISSING] * 2
        rows.append([name, number(value, 6), error, *ends])
    level = percent(CONFIDENCE)
    centre = (
        ["Median", "Standard deviation"] if result.posterior else ["Estimate", "Standard error"]
    )
    headings = ["Parameter", *centre, f"{level} lower", f"{level} upper"]
    width = 5 if result.intervals else 3
    return TextTable(headings[:width], [row[:width] for row in rows])


def sampling(posterior: FieldPosterior) -> str:
    checks, given = posterior.diagnostics, posterior.priors
    sampler = "NUTS" if checks.method == "nuts" else "an ensemble sampler"
    priors = "".join(f" The prior of {name} is {law}." for name, law in given.items())
    if given:
        priors += " The fitted curve and any plan take those as known, but the bounds do not."
    return (
        f"The posterior has {posterior.diverging.size:,} draws by {sampler}, worth "
        f"{checks.ess:,.0f} independent ones, with an R-hat of {checks.r_hat:.3f}."
        f"{priors} {'Any other' if given else 'Each'} prior is weak."
    )


def plan_table(result: Assessment) -> TextTable | None:
    if result.plan is None:
        return None
    rows = [
        [with_unit(stress, result.tests), str(count), f"{runouts:.1f}"]
        for stress, count, runouts in zip(*result.plan.best[:3], strict=True)
    ]
    return TextTable([stress_name(result.tests).capitalize(), "Specimens", "Should run out"], rows)


def plan_meaning(result: Assessment) -> str:
    plan = result.plan
    assert plan is not None

    def errors(one: Programme) -> str:
        return f"{100 * one.error:.2g} % ({100 * one.simulated_error:.2g} % in simulation)"

    return (
        f"Stop them at {whole(plan.runout_cycles)} cycles. The standard error of the strength "
        f"would fall from {100 * plan.error:.2g} % to {errors(plan.best)}, against "
        f"{errors(plan.even)} with {len(plan.even.stress)} even steps of stress. The plan takes "
        f"{result.best.model} as right, and does little to check its shape."
    )


def curve_table(result: Assessment) -> TextTable | None:
    if result.curve is None:
        return None
    band, tests, rows = result.curve.band, at_one_ratio(result.tests, result.walker_exponent), []
    columns = (band.cycles, result.curve.stress, band.estimate, band.lower, band.upper)
    for cycles, *stresses in zip(*columns, strict=True):
        tested = tests.cycles.min() <= cycles <= tests.cycles.max()
        tested &= tests.stress.min() <= stresses[0] <= tests.stress.max()
        texts = [limit(stress) if np.isfinite(stresses[1]) else MISSING for stress in stresses]
        rows.append([whole(cycles), *texts, "" if tested else "extrapolated"])
    level = percent(band.confidence)
    centre = "Estimate" if result.average else "Fitted"
    headings = ["Cycles", "Design value", centre, f"{level} lower", f"{level} upper", ""]
    return TextTable(headings, rows, int(np.searchsorted(band.cycles, result.cycles)))


def specimen_table(fit: Fit) -> TextTable | None:
    tests = fit.tests
    if len(tests.stress) > _MAX_LISTED_ROWS:
        return None
    columns = (tests.row_numbers, tests.stress, tests.cycles, tests.runout, tests.count)
    rows = [
        [
            str(row),
            f"{stress:.8g}",
            whole(cycles),
            ("run-out" if runout else "failed")
            + (f" × {count:.0f}" if count > 1 else "")
            + (", outlier?" if row in fit.outliers else ""),
        ]
        for row, stress, cycles, runout, count in zip(*columns, strict=True)
    ]
    headings = ["Row", "Stress", "Cycles", "Outcome"]
    if tests.stress_ratios is not None:
        headings.insert(2, "R")
        for row, ratio in zip(rows, tests.stress_ratios, strict=True):
            row.insert(2, f"{ratio:.3g}")
    return TextTable(headings, rows)


def own_warnings(fit: Fit) -> list[str]:
    return [warning for warning in fit.warnings if warning not in fit.tests.warnings]


def further_warnings(fit: Fit, result: Assessment) -> list[str]:
    """Those that are not shown with the design value."""
    shown = result.warnings if fit is result.best else ()
    return [warning for warning in own_warnings(fit) if not any(warning in one for one in shown)]
