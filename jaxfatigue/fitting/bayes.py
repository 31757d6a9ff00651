"""Fit a field by Bayes' rule."""

import contextlib
import dataclasses
import functools
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import jax
import numpy as np
from jax import Array
from scipy.stats import chi2

from jaxfatigue.batching import map_columns, map_in_chunks, take
from jaxfatigue.compiling import jitted
from jaxfatigue.errors import CalculationError, InputError, suggestion
from jaxfatigue.fitting import checks
from jaxfatigue.fitting.catalogue import family_of
from jaxfatigue.fitting.density import (
    Density,
    PosteriorModes,
    UserPrior,
    find_modes,
    value_and_slope,
)
from jaxfatigue.fitting.likelihood import Parametrisation
from jaxfatigue.fitting.posterior import FieldPosterior
from jaxfatigue.fitting.ratio_checks import warnings_about_ratios
from jaxfatigue.fitting.rows import Rows
from jaxfatigue.fitting.single import fit
from jaxfatigue.fitting.specimens import Specimens
from jaxfatigue.fitting.walker import EXPONENT
from jaxfatigue.messages import Message
from jaxfatigue.numerics import require_float64
from jaxfatigue.probability.chain_settings import ChainSettings
from jaxfatigue.probability.diagnostics import Diagnostics, normal_scores
from jaxfatigue.probability.ensemble import run_ensemble
from jaxfatigue.probability.nuts import ACCEPTANCES, ChainLength, run_chain
from jaxfatigue.probability.tail import with_tail
from jaxfatigue.sn.field import SNField
from jaxfatigue.sn.uncertain import Weighted

MAX_ROWS, MAX_COSTLY_ROWS = 20_000, 2000
_COSTLY_ROWS_TO_WALK = 48  # with more, an ensemble takes minutes
_WALKERS_A_CHAIN = 4
_TAIL_WORK = 1e8  # terms of the likelihood
_THINNINGS = (40, 200)


class _Run(NamedTuple):
    points: np.ndarray  # by chain, draw and parameter
    diverging: np.ndarray
    diagnostics: Diagnostics


def fit_bayes(
    tests: Specimens,
    model: str | SNField = "basquin-lognormal",
    *,
    fixed: Mapping[str, float] | None = None,
    priors: Mapping[str, Any] | None = None,
    chains: int = 4,
    draws: int = 1000,
    warmup: int = 400,
    seed: int = 0,
) -> FieldPosterior:
    """The posterior of a field. The first arguments are those of `fit`.

    Args:
        priors: by parameter, a NumPyro distribution or a `variable`. The others get weak ones
            that are scaled on the failures, and so do not depend on units.
        draws: from each of the `chains`, after `warmup` steps.
    """
    checks.require_specimens(tests)
    require_float64()
    settings, priors = ChainSettings(chains, draws, warmup, seed), dict(priors or {})
    density = _density(tests, model, fixed, priors)
    modes, runs = find_modes(density), []
    for run in _attempts(density, modes, settings):
        runs.append(run)
        if run.diagnostics.converged:
            break
    run = min(runs, key=lambda one: (len(one.diagnostics.faults), -one.diagnostics.ess))
    points = run.points.reshape(-1, len(density.free))
    best, exponent, log_likelihood = jax.tree.map(float, _at_peak(modes.peaks[0], density))
    misfit = density.space.family.warnings_about_fit(best, density.space.scales)
    names = list(density.space.family.coordinates)
    return FieldPosterior(
        field=best,
        draws=map_columns(_field_at, points.T, density),
        weighted=_weighted(density, points, settings.generator(1)),
        model=density.space.family.name,
        log_likelihood=log_likelihood,
        fixed=tuple(name for name in names if name not in density.free),
        priors={name: density.given[name].described() for name in names if name in priors},
        diagnostics=run.diagnostics,
        diverging=run.diverging,
        warnings=(
            *tests.warnings,
            *warnings_about_ratios(tests, exponent, fixed=EXPONENT not in density.free),
            *misfit,
            *_warnings_about_priors(tests, model, fixed, priors, log_likelihood),
            *_warnings_about_run(tests, density, run),
        ),
        tests=tests,
        walker_exponent=exponent,
        walker_exponents=None if exponent is None else map_columns(_exponent_at, points.T, density),
    )


def _density(
    tests: Specimens,
    model: str | SNField,
    fixed: Mapping[str, float] | None,
    priors: dict[str, Any],
) -> Density:
    space = Parametrisation.of(family_of(model), tests, fixed)
    family, rows = space.family, Rows.of(tests)
    if len(rows.count) > (most := MAX_COSTLY_ROWS if family.costly else MAX_ROWS):
        raise tests.error(
            f"a Bayesian fit of {family.name} takes up to {most:,} rows. With more, the plain fit "
            "says the same"
        )
    free = tuple(name for name in family.coordinates if name not in (fixed or {}))
    if not free:
        raise InputError("All parameters are fixed, so there is no posterior.")
    if strays := sorted(priors.keys() - set(free)):
        raise InputError(
            f"{family.name} has no free parameter '{strays[0]}' to take a prior. "
            f"{suggestion(strays[0], free)}"
        )
    unknown = np.array([name in free and name not in priors for name in family.coordinates])
    checks.require_enough(tests, space, unknown)
    given = {name: UserPrior.of(name, law) for name, law in priors.items()}
    for name in given.keys() & set(family.outline().positive_parameters):
        if not given[name].value(np.zeros(())) > 0:
            raise InputError(f"In {family.name}, {name} is positive, and its prior must be too.")
    # Padding lets series share compiled code, but a costly field pays for each row of it.
    size = -(-len(rows.count) // 16) * 16 if family.costly else None
    return Density(space, take(rows.padded(), slice(size)), given, free)


def _attempts(density: Density, modes: PosteriorModes, settings: ChainSettings) -> Iterator[_Run]:
    """NUTS; then shorter steps, or walkers that need no gradient, for as long as they are asked."""

    def checked(method: str, points: np.ndarray, diverging: np.ndarray) -> _Run:
        found = Diagnostics.of(method, normal_scores(np.moveaxis(points, -1, 0)), diverging)
        return _Run(points, diverging, dataclasses.replace(found, life_ess=np.nan))

    acceptances: tuple[float, ...] = ACCEPTANCES[:1]
    thinnings: tuple[int, ...] = _THINNINGS
    if density.space.family.costly and len(density.rows.count) > _COSTLY_ROWS_TO_WALK:
        acceptances, thinnings = ACCEPTANCES, ()
    elif density.space.family.costly:
        thinnings = _THINNINGS[:1]

    generator = settings.generator(0)
    seeds = generator.integers(2**31, size=settings.chains)
    batch = (seeds, _spread(density, modes, settings.chains, generator))
    for acceptance in acceptances:
        shared = (density, modes.axes, acceptance, ChainLength(settings.warmup, settings.draws))
        yield checked("nuts", *map_in_chunks(_chain, batch, *shared, chunk=2))

    starts = _spread(density, modes, max(_WALKERS_A_CHAIN * settings.chains, 16), generator)
    kept = max(settings.chains * settings.draws // len(starts), 20)
    for thinning in thinnings:
        points = np.asarray(_walk(density, seeds[0], starts, thinning, kept + kept // 4))[:, -kept:]
        yield checked("ensemble", points, np.zeros(points.shape[:2], bool))


def _spread(
    density: Density, modes: PosteriorModes, count: int, generator: np.random.Generator
) -> np.ndarray:
    """Starts around the peaks in turn, so that R-hat shows a chain that cannot leave its own."""
    starts = []
    for peak in np.resize(modes.peaks, (count, len(modes.axes))):
        step, base = modes.axes @ generator.standard_normal(peak.size), _potential_at(density, peak)
        while not _potential_at(density, peak + step) < base + 20:
            step /= 2
        starts.append(peak + step)
    return np.array(starts)


def _potential_at(density: Density, point: np.ndarray) -> float:
    return float(value_and_slope(density, point)[0])


@jitted
def _chain(
    item: tuple[Array, Array], density: Density, axes: Array, acceptance: Array, length: ChainLength
) -> tuple[Array, Array]:
    seed, start = item
    steps, diverging = run_chain(
        lambda z: density.potential(start + axes @ z), seed, 0 * start, acceptance, length
    )
    return start + steps @ axes.T, diverging


@functools.partial(jitted, static_argnames="draws")
def _walk(density: Density, seed: Any, starts: Any, thinning: Any, draws: int) -> Array:
    return run_ensemble(density.potential, seed, starts, thinning, draws)


def _weighted(
    density: Density, points: np.ndarray, generator: np.random.Generator
) -> Weighted | None:
    work = len(density.rows.count) * (100 if density.space.family.costly else 1)
    candidates = int(np.clip(_TAIL_WORK / work, 8192, 65_536))
    found = with_tail(
        points,
        lambda rows: map_in_chunks(_potential, rows, density, chunk=2048),
        candidates,
        generator,
    )
    return Weighted(map_columns(_field_at, found[0].T, density), found[1]) if found else None


@jitted
def _potential(point: Array, density: Density) -> Array:
    return density.potential(point)


def _field_at(point: Array, density: Density) -> SNField:
    return density.field(point)


def _exponent_at(point: Array, density: Density) -> Array | None:
    return density.exponent(point)


@jitted
def _at_peak(point: Array, density: Density) -> tuple[SNField, Array | None, Array]:
    return density.field(point), density.exponent(point), density.log_likelihood(point)


def _warnings_about_priors(
    tests: Specimens,
    model: str | SNField,
    fixed: Mapping[str, float] | None,
    priors: Mapping[str, Any],
    log_likelihood: float,
) -> Iterator[str]:
    """A likelihood-ratio test of the most probable field."""
    with contextlib.suppress(InputError, CalculationError):  # the tests alone may give no fit
        plain = fit(tests, model, fixed=fixed) if priors else None
        if plain and chi2.sf(2 * (plain.log_likelihood - log_likelihood), len(priors)) < 0.01:
            own = ", ".join(f"{name} = {plain.parameters[name]:.3g}" for name in priors)
            yield Message(
                "implausible",
                f"The priors contradict the tests, which by themselves give {own}. Check both.",
            )


def _warnings_about_run(tests: Specimens, density: Density, run: _Run) -> Iterator[str]:
    if faults := run.diagnostics.faults:
        yield (
            Message(
                "not-converged",
                f"The sampling did not converge: {'; '.join(faults)}. Do not rely on the posterior "
                "until a run with more draws, a simpler model or a prior of your own does.",
            )
        )
    points = run.points.reshape(-1, len(density.free))
    for name, values in zip(density.free, points.T, strict=True):
        if name in density.given and abs(np.median(values)) > 2.5:
            yield Message(
                "at-bound",
                f"The tests push {name} to the edge of its prior. Check the prior and its unit.",
            )
        elif name not in density.given and values.std() > 0.6:
            yield Message(
                "thin-data",
                f"The tests say little about {name}, so the result leans on its default prior.",
            )
    if tests.failures < 2 * len(density.free):
        yield Message(
            "thin-data", "With so few failures, the width of the posterior depends on the priors."
        )
