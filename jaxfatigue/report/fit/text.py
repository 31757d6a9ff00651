"""The sentences and tables of a fit, shared by the terminal and the HTML page."""

import numpy as np

from jaxfatigue.assessments.fit import Assessment
from jaxfatigue.fitting.planning import Programme
from jaxfatigue.fitting.posterior import FieldPosterior
from jaxfatigue.fitting.result import Fit
from jaxfatigue.fitting.specimens import Specimens
from jaxfatigue.io.units import size_of
from jaxfatigue.report.formats import MISSING, TextTable, limit, number, percent, whole
from jaxfatigue.sn.uncertain import CONFIDENCE

_MAX_LISTED_ROWS = 1000
_MEASURES = {
    "range": "stress range",
    "amplitude": "stress amplitude",
    "maximum": "maximum stress",
    "unspecified": "stress",
}


def title(result: Assessment) -> str:
    return ": ".join(filter(None, ["S-N analysis", result.tests.source]))


def stress_name(tests: Specimens) -> str:
    name = _MEASURES[tests.stress_measure]
    if size_of(tests.stress_unit, "strain"):
        return name.replace("stress", "strain")
    return name.replace("stress", "load") if size_of(tests.stress_unit, "force") else name


def with_unit(value: float, tests: Specimens) -> str:
    return f"{number(value)} {tests.stress_unit}".strip()


def series(tests: Specimens) -> str:
    levels = len(np.unique(tests.stress))
    return (
        f"{tests.total:,} specimens ({tests.failures:,} failed, {tests.runouts:,} ran out) at "
        f"{levels:,} level{'s' * (levels > 1)} of {stress_name(tests)}, from "
        f"{number(tests.stress.min())} to {with_unit(tests.stress.max(), tests)}."
    )


def design_meaning(result: Assessment) -> str:
    survive = f"{percent(result.survival)} of specimens survive {whole(result.cycles)} cycles"
    fitted = with_unit(result.strengths[result.best.model], result.tests)
    name = stress_name(result.tests)
    if result.design is None:
        return f"On the fitted curve, {survive} at a {name} of {fitted}. This is no design value."
    kind = "posterior probability" if result.posterior else "confidence"
    return (
        f"With {percent(result.design.confidence)} {kind}, at least {survive} at this {name}. "
        f"The fitted curve, with no allowance for the number of tests, gives {fitted}."
    )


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
    band, tests, rows = result.curve.band, result.tests, []
    columns = (band.cycles, result.curve.stress, band.estimate, band.lower, band.upper)
    for cycles, *stresses in zip(*columns, strict=True):
        tested = tests.cycles.min() <= cycles <= tests.cycles.max()
        tested &= tests.stress.min() <= stresses[0] <= tests.stress.max()
        texts = [limit(stress) if np.isfinite(stresses[1]) else MISSING for stress in stresses]
        rows.append([whole(cycles), *texts, "" if tested else "extrapolated"])
    level = percent(band.confidence)
    headings = ["Cycles", "Design value", "Fitted", f"{level} lower", f"{level} upper", ""]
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
    return TextTable(["Row", "Stress", "Cycles", "Outcome"], rows)


def own_warnings(fit: Fit) -> list[str]:
    return [warning for warning in fit.warnings if warning not in fit.tests.warnings]
