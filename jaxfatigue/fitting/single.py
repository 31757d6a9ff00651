"""Fit one series of tests: with one model, or with several to rank them."""

import dataclasses
import functools
from collections.abc import Callable, Mapping, Sequence
from typing import Literal

import jax
import numpy as np

from jaxfatigue.background import started
from jaxfatigue.batching import repeat, take
from jaxfatigue.errors import CalculationError, InputError, suggestion
from jaxfatigue.fitting import checks
from jaxfatigue.fitting.catalogue import MODELS, family_of
from jaxfatigue.fitting.family import Family
from jaxfatigue.fitting.likelihood import (
    Optimum,
    Parametrisation,
    best_of,
    curvature,
    log_survival_each,
    maximise_each,
)
from jaxfatigue.fitting.newton import Status
from jaxfatigue.fitting.ratio_checks import warnings_about_ratios
from jaxfatigue.fitting.result import Fit, MaximumLikelihood
from jaxfatigue.fitting.rows import BLOCK, Rows
from jaxfatigue.fitting.specimens import Specimens
from jaxfatigue.fitting.walker import EXPONENT, family_for
from jaxfatigue.messages import Message
from jaxfatigue.numerics import require_float64
from jaxfatigue.sn.field import SNField


def fit(
    tests: Specimens,
    model: str | SNField = "basquin-lognormal",
    *,
    fixed: Mapping[str, float] | None = None,
    throw: bool = True,
) -> Fit:
    """The field of greatest likelihood, with run-outs as censored lives.

    Args:
        tests: from `read_tests`, or `Specimens(stress, cycles, runout)`. If they have
            stress ratios, `walker_exponent` is fitted with the field.
        model: a model's name, or any `SNField` whose values are where the search starts.
        fixed: parameters to hold at given values, such as `{"slope": 3}`.
        throw: raise `CalculationError` if the search does not converge. Otherwise its last point
            is returned with `converged` false.
    """
    checks.require_specimens(tests)
    require_float64()
    space = Parametrisation.of(family_of(model), tests, fixed)
    family, rows = space.family, Rows.of(tests)
    checks.require_enough(tests, space, np.isnan(space.fixed))

    padded = rows.padded()
    best = _search(space, rows, padded)
    status = Status(int(best.status))
    if status != Status.CONVERGED and checks.may_be_reversed(tests):
        raise tests.error(checks.reversed_status(tests))
    unconverged = Message(
        "not-converged", f"The {family.name} fit did not converge: {status.advice}."
    )
    if status != Status.CONVERGED and (throw or not np.isfinite(best.log_likelihood)):
        raise CalculationError(unconverged)

    log_survival = log_survival_each(space, best.x[None], repeat(padded, 1))[0, : len(rows.count)]
    peak = MaximumLikelihood(space, padded, best.x, float(best.log_likelihood), log_survival)
    checks.require_falling_life(tests, peak)
    local = jax.device_get(curvature(space, best.x, best.hessian))
    outliers, about_outliers = checks.find_outliers(tests, peak)
    exponent = None if local.exponent is None else float(local.exponent)
    warnings = [
        *tests.warnings,
        *warnings_about_ratios(tests, exponent, fixed=EXPONENT in (fixed or {})),
        *checks.warnings_about_fit(tests, peak, local),
        *about_outliers,
    ]
    return Fit(
        model=family.name,
        field=jax.tree.map(float, local.field),
        log_likelihood=peak.log_likelihood,
        covariance=local.covariance,
        converged=status == Status.CONVERGED,
        fixed=tuple(name for name in family.coordinates if name in (fixed or {})),
        outliers=tuple(outliers.tolist()),
        warnings=tuple(warnings if status == Status.CONVERGED else [unconverged, *warnings]),
        tests=tests,
        _peak=peak,
        walker_exponent=exponent,
    )


def _search(space: Parametrisation, rows: Rows, padded: Rows) -> Optimum:
    starts = space.family.starts(np.isnan(space.fixed))
    if len(rows.count) > 4 * BLOCK and len(starts) > 1:
        # A sample finds the maxima cheaply, and all the rows then climb each of the high ones.
        maxima = maximise_each(space, rows.thinned(BLOCK), starts)
        height = np.nan_to_num(maxima.log_likelihood, nan=-np.inf)
        _, distinct = np.unique(height.round(2), return_index=True)
        found = maximise_each(
            space, padded, maxima.x[distinct[height[distinct] >= height.max() - 5]]
        )
        if found.status[best_of(found)] == Status.CONVERGED:
            return take(found, best_of(found))
    found = maximise_each(space, padded, starts)
    return take(found, best_of(found))


@dataclasses.dataclass(frozen=True)
class Ranking:
    """Fits from best to worst, unconverged ones last, and why each `failed` model has none."""

    fits: tuple[Fit, ...]
    failed: dict[str, str]

    @property
    def best(self) -> Fit:
        return self.fits[0]


def rank_models(
    tests: Specimens,
    models: Sequence[str | SNField] = MODELS,
    *,
    fixed: Mapping[str, float] | None = None,
    criterion: Literal["aic", "bic"] = "aic",
    progress: Callable[[str], None] = lambda step: None,
) -> Ranking:
    """Fit each model and sort by `criterion`. It raises only if no model gives a result.

    Models that lack a `fixed` parameter are left out, and so is a degenerate fit
    (see `Ranking.failed`), unless it is the only one. `progress` is told of each model in turn.
    """
    if criterion not in ("aic", "bic"):
        raise InputError(f"Models are ranked by 'aic' or 'bic', not '{criterion}'.")
    models = [models] if isinstance(models, str | SNField) else models
    if not models:
        raise InputError("Name at least one model.")
    checks.require_specimens(tests)
    families = [family_for(family_of(model), tests, fixed) for model in models]
    known = dict.fromkeys(name for family in families for name in family.coordinates)
    if unknown := sorted((fixed or {}).keys() - known.keys()):
        name = unknown[0]
        raise InputError(f"There is no parameter '{name}' to fix. {suggestion(name, known)}")
    settings = [{k: v for k, v in (fixed or {}).items() if k in f.coordinates} for f in families]
    for family, own in zip(families, settings, strict=True):
        family.fixed_values(own)  # a bad value is the user's to mend, not one model's failure

    def fitted(model: str | SNField, family: Family, own: Mapping[str, float]) -> Fit:
        if lacking := sorted((fixed or {}).keys() - own.keys()):
            raise InputError(f"{family.name} has no parameter '{lacking[0]}' to fix.")
        return fit(tests, model, fixed=own, throw=False)

    fits: list[Fit] = []
    errors: dict[str, Exception] = {}
    jobs = [functools.partial(fitted, *one) for one in zip(models, families, settings, strict=True)]
    with started(jobs, [family.effort for family in families]) as results:
        for family, result in zip(families, results, strict=True):
            progress(f"Fitting {family.name}")
            try:
                fits.append(result())
            except (InputError, CalculationError) as error:
                errors[family.name] = error
    reasons = {one.model: why for one in fits if (why := checks.spurious(one._peak))}
    if any(one.converged and one.model not in reasons for one in fits):
        fits = [one for one in fits if one.model not in reasons]
        errors |= {model: CalculationError(f"{why}.") for model, why in reasons.items()}
    fits.sort(key=lambda one: (not one.converged, getattr(one, criterion)))
    if not fits:
        raise next(iter(errors.values()))
    if not fits[0].converged:
        raise CalculationError(fits[0].warnings[0])
    prefix = f"{tests.source}: "
    return Ranking(tuple(fits), {k: str(e).removeprefix(prefix) for k, e in errors.items()})
