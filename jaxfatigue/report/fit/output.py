"""A fit as a terminal summary, and as the document that --json prints."""

import dataclasses
from typing import Any

from jaxfatigue.assessments.fit import Assessment
from jaxfatigue.fitting.average import FieldAverage
from jaxfatigue.fitting.planning import Plan
from jaxfatigue.fitting.posterior import FieldPosterior
from jaxfatigue.fitting.result import Fit
from jaxfatigue.report import terminal
from jaxfatigue.report.fit import haigh, standards, text
from jaxfatigue.report.formats import percent, whole
from jaxfatigue.report.staircase import section as staircase


def print_summary(result: Assessment) -> None:
    console, tests = terminal.console(), result.tests
    console.print(f"{tests.source}: {text.series(tests)}", style="bold")
    for note in tests.notes:
        console.print(f"  {note}")

    console.print(f"\nModels, best first by {result.criterion.upper()}", style="bold")
    console.print(terminal.table(text.model_table(result)))
    console.print(
        f"  Strength: the fitted {text.stress_name(tests)} that {percent(result.survival)} "
        f"survive for {whole(result.cycles)} cycles."
    )
    if result.goodness:
        console.print("  Fit p: below 0.05, the scatter of the tests speaks against the model.")
    for model, reason in result.failed.items():
        console.print(f"  {model} was not fitted: {reason}")
    if doubted := [fit.model for fit in result.fits if text.further_warnings(fit, result)]:
        console.print(f"  The report and the JSON have warnings on: {', '.join(doubted)}.")

    console.print(f"\n{result.best.model}: {text.formula(result.best)}", style="bold")
    console.print(terminal.table(text.parameter_table(result)))
    if result.posterior:
        console.print(f"  {text.sampling(result.posterior)}")
    if levels := text.plan_table(result):
        console.print("\nFurther tests", style="bold")
        console.print(terminal.table(levels))
        console.print(f"  {text.plan_meaning(result)}")
    standards.print_section(console, result.standards)
    if result.haigh:
        haigh.print_section(console, result.haigh)
    if result.staircase:
        staircase.print_section(console, result.staircase)
    if result.average:
        console.print("\nThe average over models", style="bold")
        console.print(terminal.table(text.weight_table(result.average)))
        if exponent := text.average_exponent(result.average):
            console.print(f"  {exponent}")
    console.print()
    if result.design is not None:
        value = text.with_unit(result.design.stress, tests)
        console.print(f"Design value: {value}{text.at_ratio(tests)}", style="bold")
    console.print(text.design_meaning(result))


def document(result: Assessment) -> dict[str, Any]:
    tests = result.tests
    return {
        "source": tests.source,
        "reading": tests.notes,
        "specimens": tests.total,
        "runouts": tests.runouts,
        "stress_measure": tests.stress_measure,
        "stress_unit": tests.stress_unit,
        "stress_ratio": tests.stress_ratio,
        "ranked_by": result.criterion,
        "seed": result.seed,
        "fits": [_fit_entry(fit, result) for fit in result.fits],
        "failed": [{"model": name, "reason": why} for name, why in result.failed.items()],
        "design": _design_entry(result),
        "average": result.average and _average_entry(result.average),
        "staircase": result.staircase and staircase.entry(result.staircase),
        "standards": standards.entry(result.standards),
        "haigh": result.haigh and haigh.entry(result.haigh),
        "posterior": result.posterior and _posterior_entry(result.posterior),
        "plan": result.plan and _plan_entry(result.plan),
    }


def _design_entry(result: Assessment) -> dict[str, Any] | None:
    if result.design is None:
        return None
    return {
        "model": result.best.model,
        "method": result.method,
        "weights": result.average.weights if result.average else {result.best.model: 1.0},
        "stress_ratio": result.tests.stress_ratio,
        **dataclasses.asdict(result.design),
    }


def _average_entry(average: FieldAverage) -> dict[str, Any]:
    return {"effective_draws": average.effective_draws, "walker_exponent": average.walker_exponent}


def _posterior_entry(posterior: FieldPosterior) -> dict[str, Any]:
    checks = posterior.diagnostics
    return {
        "model": posterior.model,
        "parameters": posterior.parameters,
        "medians": posterior.medians,
        "standard_errors": posterior.standard_errors,
        "intervals": {name: ends._asdict() for name, ends in posterior.intervals().items()},
        "priors": posterior.priors,
        "chains": posterior.diverging.shape[0],
        "draws": posterior.diverging.shape[1],
        "diagnostics": checks.of_parameters | {"converged": checks.converged},
    }


def _plan_entry(plan: Plan) -> dict[str, Any]:
    return vars(plan) | {"best": plan.best._asdict(), "even": plan.even._asdict()}


def _fit_entry(fit: Fit, result: Assessment) -> dict[str, Any]:
    test = result.goodness.get(fit.model)
    profiled = {} if result.posterior else result.intervals
    intervals = {name: ends._asdict() for name, ends in profiled.items()}
    return {
        "model": fit.model,
        "log_likelihood": fit.log_likelihood,
        "aic": fit.aic,
        "bic": fit.bic,
        "converged": fit.converged,
        "parameters": fit.parameters,
        "standard_errors": fit.standard_errors,
        "intervals": intervals if fit is result.best and intervals else None,
        "fixed": fit.fixed,
        "strength": result.strengths.get(fit.model),
        "goodness_of_fit": test and dataclasses.asdict(test),
        "outliers": fit.outliers,
        "warnings": list(dict.fromkeys([*result.warnings, *fit.warnings]))
        if fit is result.best
        else fit.warnings,
    }
