"""Update one crack, or a fleet, from its readings."""

import itertools
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from jaxfatigue.probability.chain_settings import ChainSettings
from jaxfatigue.updating import checks, samplers
from jaxfatigue.updating.evidence import Evidence, padded_length
from jaxfatigue.updating.laplace import LaplaceApproximation, find_peaks
from jaxfatigue.updating.model import CrackModel
from jaxfatigue.updating.population import Population
from jaxfatigue.updating.posterior import CrackPosterior
from jaxfatigue.updating.readings import Readings, require_component_count, require_named_readings
from jaxfatigue.updating.samplers import Chains

_DRAWS_AT_ONCE = 130_000
_THINNINGS = (6, 48)
_MOST_PROPOSALS = 500_000
_TRIED_ERRORS = 0.05 / 2 ** np.arange(6)  # as shares of the largest reading
_LOG_ODDS_AGAINST = 2.5  # each of them, beside the error of the tests


class _Fitted(NamedTuple):
    readings: Readings
    error: float
    evidence: Evidence
    peak: LaplaceApproximation


def update(
    model: CrackModel,
    readings: Readings | None = None,
    *,
    chains: int = 4,
    draws: int = 1000,
    warmup: int = 500,
    seed: int = 0,
) -> CrackPosterior:
    """The posterior by NumPyro's NUTS, with `draws` from each chain. No readings give the prior.

    Metropolis-Hastings takes over if NUTS fails its checks, or a threshold splits the posterior.
    """
    if not isinstance(readings, Readings | None):
        raise TypeError("update takes the Readings of one crack. For several, use update_fleet.")
    settings = ChainSettings(chains, draws, warmup, seed)
    one = _with_laplace_fit(model, [Readings() if readings is None else readings])[0]
    return _first_converged(model, one, _runs(model, one, settings, nuts_first=True))


def update_fleet(
    model: CrackModel,
    inspections: Mapping[str, Readings],
    *,
    chains: int = 4,
    draws: int = 1000,
    warmup: int = 500,
    seed: int = 0,
    progress: Callable[[str], None] = lambda step: None,
) -> dict[str, CrackPosterior]:
    """The posterior of each component, by name. They share the model, and nothing else.

    All are sampled in batches, by Metropolis-Hastings around their peaks. One for which that does
    not pass the checks gets a longer run, and then NUTS.
    """
    require_named_readings(inspections)
    require_component_count(len(inspections))
    settings = ChainSettings(chains, draws, warmup, seed)
    for readings in inspections.values():
        model.require_usable(readings)

    found: dict[str, CrackPosterior] = {}
    for names in _batches(inspections, max(_DRAWS_AT_ONCE // (chains * draws), 1)):
        progress(f"Updating: {len(found):,} of {len(inspections):,} components done")
        fitted = _with_laplace_fit(model, [inspections[name] for name in names])
        evidence, peaks = [one.evidence for one in fitted], [one.peak for one in fitted]
        runs = samplers.metropolis(model.paths, evidence, peaks, settings)
        for name, one, run in zip(names, fitted, runs, strict=True):
            quick = [] if model.may_lie_dormant else [run]  # it could miss the other part
            further = _runs(model, one, settings, nuts_first=False)
            found[name] = _first_converged(model, one, itertools.chain(quick, further))
    return {name: found[name] for name in inspections}


def _batches(inspections: Mapping[str, Readings], size: int) -> Iterator[list[str]]:
    def padded(name: str) -> int:
        return padded_length(len(inspections[name]))

    for _, alike in itertools.groupby(sorted(inspections, key=padded), padded):
        while names := list(itertools.islice(alike, size)):
            yield names


def _runs(
    model: CrackModel, one: _Fitted, settings: ChainSettings, *, nuts_first: bool
) -> Iterator[Chains]:
    """Each is only drawn when the one before has failed its checks."""
    paths, evidence, peak = model.paths, one.evidence, one.peak
    if not len(one.readings):
        yield samplers.from_prior(paths, evidence, peak, settings)
        if not one.readings.age:  # or else too few of the prior's draws may have lasted
            return
    nuts_first = nuts_first and not model.may_lie_dormant
    if nuts_first:
        yield samplers.nuts(paths, evidence, peak, settings)
    most = max(_MOST_PROPOSALS // (settings.chains * settings.draws), 2)
    for thinning in sorted({min(thinning, most) for thinning in _THINNINGS}):
        yield samplers.metropolis(paths, [evidence], [peak], settings, thinning)[0]
    if not nuts_first and not model.may_lie_dormant:
        yield samplers.nuts(paths, evidence, peak, settings)


def _first_converged(model: CrackModel, one: _Fitted, runs: Iterable[Chains]) -> CrackPosterior:
    """Or, if none passes its checks, the one that comes nearest."""
    tried = []
    for chains in runs:
        tried.append((chains.diagnostics(chains.log_lives > one.evidence.log_survived), chains))
        if tried[-1][0].converged:
            break
    diagnostics, chains = max(tried, key=lambda pair: (pair[0].converged, pair[0].ess))
    return CrackPosterior(
        model=model,
        readings=one.readings,
        measurement_error=one.error,
        diagnostics=diagnostics,
        evidence=one.evidence,
        peak=one.peak,
        chains=chains,
    )


def _with_laplace_fit(model: CrackModel, histories: Sequence[Readings]) -> list[_Fitted]:
    """Each crack's peak, at the measurement error that was given or that its readings suggest."""

    def at(pairs: list[tuple[Readings, float]]) -> list[_Fitted]:
        evidence = [model.evidence(*pair) for pair in pairs]
        parts = zip(pairs, evidence, find_peaks(model.paths, evidence), strict=True)
        return [_Fitted(*pair, one, peak) for pair, one, peak in parts]

    fitted = at([(readings, model.least_error) for readings in histories])
    if model.measurement_error is not None or not isinstance(model.growth, Population):
        return fitted
    for i, one in enumerate(fitted):
        errors = _TRIED_ERRORS * one.readings.sizes.max(initial=0.0)
        trials = [(one.readings, float(error)) for error in errors[errors > one.error]]
        if trials and checks.plausibility(one.readings, one.peak) < 0.3:
            best = max(at(trials), key=lambda trial: trial.peak.log_evidence)
            if best.peak.log_evidence > one.peak.log_evidence + _LOG_ODDS_AGAINST:
                fitted[i] = best
    return fitted
