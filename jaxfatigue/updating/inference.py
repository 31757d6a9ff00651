"""Update one crack, or a fleet, from its readings."""

import dataclasses
import functools
import itertools
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from jaxfatigue import backend
from jaxfatigue.batching import in_order
from jaxfatigue.errors import InputError, listed
from jaxfatigue.probability.chain_settings import ChainSettings
from jaxfatigue.updating import samplers
from jaxfatigue.updating.cases import Case, cases_of
from jaxfatigue.updating.evidence import padded_length
from jaxfatigue.updating.model import CrackModel
from jaxfatigue.updating.paths import GrowthPaths
from jaxfatigue.updating.posterior import CrackPosterior
from jaxfatigue.updating.readings import Readings, require_component_count, require_named_readings
from jaxfatigue.updating.samplers import Chains
from jaxfatigue.updating.shared import priors_from_others, with_sharing
from jaxfatigue.workers import Spread, Workers, on_threads, spreading

_DRAWS_AT_ONCE = 130_000
_THINNINGS = (2, 8, 32, 125)
_MOST_PROPOSALS = 500_000


def update(
    model: CrackModel,
    readings: Readings | None = None,
    *,
    chains: int = 4,
    draws: int = 1000,
    warmup: int = 500,
    seed: int = 0,
) -> CrackPosterior:
    """The posterior of one crack, with `draws` from each chain. No readings give the prior.

    NumPyro's NUTS samples it. Metropolis-Hastings takes over if that fails its checks, and goes
    first if the initial size is random or a threshold splits the posterior.
    """
    if not isinstance(readings, Readings | None):
        raise TypeError("update takes the Readings of one crack. For several, use update_fleet.")
    settings = ChainSettings(chains, draws, warmup, seed)
    (case,) = cases_of(model, [Readings() if readings is None else readings])
    return _first_converged(case, _runs(case, settings, may_start_with_nuts=True))


def update_fleet(
    model: CrackModel | Mapping[str, CrackModel],
    inspections: Mapping[str, Readings],
    *,
    shared: Sequence[str] = (),
    chains: int = 4,
    draws: int = 1000,
    warmup: int = 500,
    seed: int = 0,
    workers: Workers | None = None,
    progress: Callable[[str], None] = lambda step: None,
) -> dict[str, CrackPosterior]:
    """The posterior of each component of a fleet.

    All are sampled in batches, by Metropolis-Hastings around their peaks. One for which that does
    not pass the checks gets a proposal of its own, a longer run, and then NUTS.

    Args:
        model: One for all components, or that of each by its name.
        inspections: The `Readings` of each component, by its name.
        shared: One or two random quantities, such as "load_factor" or "log_c", that lie at the
            same quantile in all components. Inspecting some then updates the rest.
        chains: The number of chains.
        draws: The draws from each chain.
        warmup: The further steps of each chain, if it comes to NUTS.
        seed: Seed of the sampling.
        workers: Where the components are sampled. By default, in this process.
        progress: Called with the name of each step.

    Returns:
        A `CrackPosterior` for each name.
    """
    settings = ChainSettings(chains, draws, warmup, seed)
    with spreading(workers, on_threads) as spread:
        return posteriors_of_fleet(model, inspections, shared, settings, spread, progress)


def posteriors_of_fleet(
    model: CrackModel | Mapping[str, CrackModel],
    inspections: Mapping[str, Readings],
    shared: Sequence[str],
    settings: ChainSettings,
    spread: Spread,
    progress: Callable[[str], None],
) -> dict[str, CrackPosterior]:
    """`update_fleet`, for a caller who has more work for the same cluster."""
    require_named_readings(inspections)
    require_component_count(len(inspections))
    models = models_of(model, inspections)
    for name, readings in inspections.items():
        models[name].require_usable(readings)
    if shared and inspections:
        names = [shared] if isinstance(shared, str) else shared
        return _update_together(models, inspections, names, settings, spread, progress)
    at_once = max(_DRAWS_AT_ONCE, backend.current().samples_per_call)
    groups = _batches(models, inspections, max(at_once // (settings.chains * settings.draws), 1))
    batches = [_Batch(names, models[names[0]], [inspections[n] for n in names]) for names in groups]
    found = _gathered(batches, settings, spread, progress)
    return {name: found[name] for name in inspections}


def update_again(posterior: CrackPosterior, readings: Readings, *, seed: int = 0) -> CrackPosterior:
    """The same component with other readings, and with what its fleet has told of it."""
    paths = dataclasses.replace(posterior.paths, flaws=len(readings.repairs) + 1)
    chains, draws = posterior.chains.log_lives.shape
    settings = ChainSettings(chains, draws, warmup=500, seed=seed)
    return _updated(cases_of(posterior.model, [readings], paths), settings)[0]


def _update_together(
    models: Mapping[str, CrackModel],
    inspections: Mapping[str, Readings],
    shared: Sequence[str],
    settings: ChainSettings,
    spread: Spread,
    progress: Callable[[str], None],
) -> dict[str, CrackPosterior]:
    """Components with one model and one history are worked out once."""
    alike: dict[Any, list[str]] = {}
    for name, readings in inspections.items():
        findings = tuple(one._replace(place="") for one in readings.findings)
        alike.setdefault((id(models[name]), findings, readings.age, *readings.repairs), []).append(
            name
        )
    groups = list(alike.values())

    def alone(index: int) -> Case:
        model, readings = models[groups[index][0]], inspections[groups[index][0]]
        return cases_of(model, [readings], with_sharing(model.paths_for(readings), shared))[0]

    progress("Finding what is shared")
    cases, counts = list(in_order(alone, len(groups))), list(map(len, groups))
    if len(inspections) == 1:
        return dict(zip(inspections, _updated(cases, settings), strict=True))
    priors, doubts = priors_from_others(cases, counts, settings.seed, progress)
    batches = [
        _Batch(names[:1], one.model, [one.readings], dataclasses.replace(one.paths, shared=prior))
        for names, one, prior in zip(groups, cases, priors, strict=True)
    ]
    found = _gathered(batches, settings, spread, progress)
    own = {name: found[names[0]] for names in groups for name in names}
    return {
        name: dataclasses.replace(own[name], readings=readings, _fleet_warnings=doubts)
        for name, readings in inspections.items()
    }


class _Batch(NamedTuple):
    """Components that are sampled together."""

    names: list[str]
    model: CrackModel
    histories: list[Readings]
    paths: GrowthPaths | None = None


def _update_batch(batch: _Batch, settings: ChainSettings) -> list[CrackPosterior]:
    return _updated(cases_of(batch.model, batch.histories, batch.paths), settings)


def _gathered(
    batches: list[_Batch], settings: ChainSettings, spread: Spread, progress: Callable[[str], None]
) -> dict[str, CrackPosterior]:
    found: dict[str, CrackPosterior] = {}
    job = functools.partial(_update_batch, settings=settings)
    total = sum(len(batch.names) for batch in batches)
    progress("Updating")
    results = spread(job, batches, shared=[batch.model for batch in batches])
    for batch, posteriors in zip(batches, results, strict=True):
        found |= zip(batch.names, posteriors, strict=True)
        progress(f"Updating: {len(found):,} of {total:,} components done")
    return found


def models_of(
    model: CrackModel | Mapping[str, CrackModel], names: Iterable[str]
) -> dict[str, CrackModel]:
    if not isinstance(model, Mapping):
        return dict.fromkeys(names, model)
    if missing := [name for name in names if name not in model]:
        raise InputError(f"There is no model for {listed(missing)}.")
    return {name: model[name] for name in names}


def _batches(
    models: Mapping[str, CrackModel], inspections: Mapping[str, Readings], size: int
) -> Iterator[list[str]]:
    """Each has one model, and evidence of one shape."""
    groups: dict[Any, list[str]] = {}
    for name, readings in inspections.items():
        shape = len(readings.repairs), padded_length(readings)
        groups.setdefault((id(models[name]), shape), []).append(name)
    for names in groups.values():
        for first in range(0, len(names), size):
            yield names[first : first + size]


def _updated(cases: Sequence[Case], settings: ChainSettings) -> list[CrackPosterior]:
    """Those with a simple posterior get a first run together."""
    first_runs: dict[int, list[Chains]] = {}
    simple = [i for i, case in enumerate(cases) if _has_one_mode(case) and case.readings.age]
    for _, alike in itertools.groupby(simple, lambda i: type(cases[i].targets[0].move)):
        indices = list(alike)
        targets = [cases[i].targets[0] for i in indices]
        proposals = list(map(samplers.near_peak, targets))
        runs = samplers.metropolis(cases[0].paths, targets, proposals, settings)
        first_runs |= {i: [run] for i, run in zip(indices, runs, strict=True)}
    return [
        _first_converged(case, itertools.chain(first_runs.get(i, []), _runs(case, settings)))
        for i, case in enumerate(cases)
    ]


def _has_one_mode(case: Case) -> bool:
    """A crack may lie dormant; or a measured size may be the error in reading a tiny one."""
    return not (case.model.may_lie_dormant or case.targets[0].is_conditioned)


def _suits_nuts(case: Case, settings: ChainSettings) -> bool:
    """A random initial size makes a funnel."""
    return (
        _has_one_mode(case)
        and not case.paths.size_coordinates
        and samplers.is_nearly_normal(case.paths, case.targets[0], settings.generator(4))
    )


def _runs(
    case: Case, settings: ChainSettings, *, may_start_with_nuts: bool = False
) -> Iterator[Chains]:
    """Each is only drawn when the one before has failed its checks."""
    paths, readings = case.paths, case.readings
    if not len(readings):
        yield samplers.from_prior(paths, case.targets[0], settings)
        if not readings.age:  # or else too few of the prior's draws may have lasted
            return
    nuts_first = may_start_with_nuts and _suits_nuts(case, settings)
    if nuts_first:
        yield samplers.nuts(paths, case.targets[0], settings)
    target, proposal = samplers.adapted(paths, case.targets, settings.generator(3))
    most = max(_MOST_PROPOSALS // (settings.chains * settings.draws), 2)
    for thinning in sorted({min(thinning, most) for thinning in _THINNINGS}):
        yield from samplers.metropolis(paths, [target], [proposal], settings, thinning)
    # In a funnel or across a threshold, NUTS can pass its checks and still miss a region.
    if not nuts_first and _has_one_mode(case):
        yield samplers.nuts(paths, target, settings)


def _first_converged(case: Case, runs: Iterable[Chains]) -> CrackPosterior:
    """Or, if none passes its checks, the one that comes nearest."""
    tried = []
    for chains in runs:
        possible = chains.log_lives > chains.target.evidence.log_survived[-1]
        tried.append((chains.diagnostics(possible), chains))
        if tried[-1][0].converged:
            break
    diagnostics, chains = max(tried, key=lambda pair: (pair[0].converged, pair[0].ess))
    return CrackPosterior(
        model=case.model,
        readings=case.readings,
        measurement_error=case.error,
        diagnostics=diagnostics,
        evidence=chains.target.evidence,
        peak=chains.target.peak,
        chains=chains,
        _shared=case.paths.shared,
    )
