"""What the components of a fleet tell each other of a quantity that they share.

Given the shared values, the components are independent. So each one's likelihood of those values
is tabulated on a grid, with all that is its own integrated out. A component's prior is then the
common prior times the likelihoods of all the others, and it is updated from there as if alone.
"""

import dataclasses
import functools
import itertools
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from jaxtyping import Float
from scipy.special import ndtri

from jaxfatigue.batching import in_order
from jaxfatigue.errors import InputError, suggestion
from jaxfatigue.messages import Message, option
from jaxfatigue.probability.adaptive import log_sum, normalised
from jaxfatigue.probability.tabulated import TabulatedPrior
from jaxfatigue.updating.cases import Case
from jaxfatigue.updating.density import evaluate
from jaxfatigue.updating.paths import GrowthPaths

_NODES, _DRAWS, _FINE = {1: 25, 2: 15}, {1: 2048, 2: 512}, {1: 1601, 2: 201}  # by dimensions
_REACH = 8.0  # standard deviations of the prior
_LOG_NEGLIGIBLE, _LOG_FLOOR = 25.0, 200.0  # below the highest density or likelihood
_MOST_ZOOMS = 4
_WIDENING = 1.25
_ROUGH = 0.1  # the share of a likelihood that its sampling error may reach


class Likelihood(NamedTuple):
    """Of the shared values, at the nodes of a grid."""

    logarithms: Float[np.ndarray, "*node"]
    errors: Float[np.ndarray, "*node"]


def with_sharing(paths: GrowthPaths, names: Sequence[str]) -> GrowthPaths:
    """Its prior is still the model's. The table only lets all passes share their compiled code."""
    return dataclasses.replace(paths, shared=TabulatedPrior.normal(_coordinates(paths, names)))


def _coordinates(paths: GrowthPaths, names: Sequence[str]) -> tuple[int, ...]:
    """Those on which the named quantities depend. "law" stands for all that the law has."""
    probes = np.eye(paths.dimensions, paths.named_dimensions + 1, 1)
    changes = {
        name: np.abs(values[1:] - values[0]) > 1e-9 * np.abs(values[0])
        for name, values in paths.parameters_of(probes).items()
    }
    of_law = [
        *range(paths.prior.dimensions),
        *map(paths.coordinate, paths.inputs.names_in("growth")),
    ]
    changes["law"] = np.any([*changes.values()], axis=0) & np.isin(range(len(probes.T) - 1), of_law)
    changes.setdefault("log_c", changes["law"])
    known = [name for name in changes if changes[name].any() and "initial_size" not in name]
    for name in names:
        if name not in known:
            fault = "each flaw has its own" if name == "initial_size" else "it is not random"
            raise InputError(f"'{name}' cannot be shared: {fault}. {suggestion(name, known)}")
    found = dict.fromkeys(int(i) for name in names for i in np.flatnonzero(changes[name]))
    if len(found) > max(_NODES):
        raise InputError(
            f"{option('shared')} can hold {max(_NODES)} random quantities, but these are "
            f"{len(found)}. A law whose constant and exponent both scatter counts as two."
        )
    return tuple(found)


def priors_from_others(
    cases: Sequence[Case],
    counts: Sequence[int],
    seed: int,
    progress: Callable[[str], None],
) -> tuple[list[TabulatedPrior], tuple[str, ...]]:
    """The prior of each case, which stands for `counts` alike components; and any warning."""
    places = [case.paths.shared.coordinates for case in cases if case.paths.shared]
    if len({len(own) for own in places}) > 1:
        raise InputError("The shared quantities must be random in the same way in all components.")
    size = len(places[0])
    ranges = np.tile([-_REACH, _REACH], (size, 1))
    for _ in range(_MOST_ZOOMS):
        axes, fine = (
            [np.linspace(low, high, n[size]) for low, high in ranges] for n in (_NODES, _FINE)
        )
        found: list[Likelihood] = []
        job = functools.partial(_likelihood_of, cases, places, axes, seed)
        for one in in_order(job, len(cases)):
            found.append(one)
            progress(f"Finding what is shared: {len(found):,} of {len(cases):,} histories done")
        log_posterior = -np.square(np.meshgrid(*fine, indexing="ij")).sum(axis=0) / 2
        for count, one in zip(counts, found, strict=True):
            log_posterior = log_posterior + count * _refined(one.logarithms, axes, fine)
        last, ranges = ranges, _occupied(log_posterior, fine, margin=np.ptp(ranges, axis=1) / 30)
        if np.all(np.ptp(ranges, axis=1) > np.ptp(last, axis=1) / 2):
            break

    priors = [
        TabulatedPrior.of(own, fine, log_posterior - _refined(one.logarithms, axes, fine))
        for own, one in zip(places, found, strict=True)
    ]
    worst = _refined(np.max([one.errors for one in found], axis=0), axes, fine)
    if normalised(log_posterior.ravel()) @ worst.ravel() < _ROUGH:
        return priors, ()
    doubt = Message(
        "not-converged",
        "Some readings fit only so narrow a range of cracks that what they tell of the shared "
        f"quantities is rough. Compare another {option('seed')}, and a run without "
        f"{option('shared')}.",
    )
    return priors, (doubt,)


def _likelihood_of(
    cases: Sequence[Case], places: list[tuple[int, ...]], axes: list[np.ndarray], seed: int, i: int
) -> Likelihood:
    """By importance sampling of the component's own coordinates, at each node.

    Three draws in four come from the Laplace approximation given the node, and the rest from the
    prior. All nodes use the same Sobol points, so the table is smooth.
    """
    from scipy.stats import qmc  # slow to import

    paths, target, shared = cases[i].paths, cases[i].targets[0], places[i]
    count = _DRAWS[len(shared)]
    if not target.is_conditioned:
        target = target.unmoved()  # a shear would move the shared coordinates too
    nodes = np.array([*itertools.product(*axes)])
    own, mode = np.setdiff1d(range(paths.dimensions), shared), target.peak.mode
    precision = target.peak.eigenvectors * target.peak.precisions @ target.peak.eigenvectors.T
    covariance = np.linalg.inv(precision[np.ix_(own, own)])
    centres = mode[own] - (nodes - mode[[*shared]]) @ precision[[*shared]][:, own] @ covariance
    widening = 1 + (_WIDENING - 1) * min(1.0, 2 / np.sqrt(max(own.size, 1)))
    factor = widening * np.linalg.cholesky(covariance)

    standard = ndtri(qmc.Sobol(own.size + 1, seed=seed).random(count)[:, :-1].clip(1e-12, None))
    from_prior = np.arange(count)[:, None] < count / 4
    drawn = np.where(from_prior, standard, centres[:, None] + standard @ factor.T)
    whitened = (drawn - centres[:, None]) @ np.linalg.inv(factor).T
    near = ((drawn**2 - whitened**2) / 2).sum(axis=-1) - np.log(np.diag(factor)).sum()
    points = np.empty((len(nodes), count, paths.dimensions))
    points[..., own], points[..., [*shared]] = drawn, nodes[:, None]

    found = evaluate(paths, [target], [points.reshape(-1, paths.dimensions).T])
    log_ratios = np.where(
        found.log_lives > target.evidence.log_survived[-1], found.log_ratios, -np.inf
    )
    log_weights = log_ratios.reshape(near.shape) - np.logaddexp(np.log(0.25), np.log(0.75) + near)
    logarithms = np.maximum(log_sum(log_weights.T), -1e250)
    squares = np.exp(2 * (log_weights - logarithms[:, None])).sum(axis=1)
    logarithms = np.maximum(logarithms - logarithms.max(), -_LOG_FLOOR)
    shape = [axis.size for axis in axes]
    return Likelihood(
        logarithms.reshape(shape), np.sqrt(np.abs(squares - 1 / count)).reshape(shape)
    )


def _refined(values: np.ndarray, axes: list[np.ndarray], fine: list[np.ndarray]) -> np.ndarray:
    """By Akima's cubics, which do not ring where a likelihood falls off a cliff."""
    from scipy.interpolate import Akima1DInterpolator  # slow to import

    for index, (axis, wanted) in enumerate(zip(axes, fine, strict=True)):
        values = Akima1DInterpolator(axis, values, axis=index)(wanted)
    return values


def _occupied(log_density: np.ndarray, axes: list[np.ndarray], margin: np.ndarray) -> np.ndarray:
    """The ends of each axis between which the density is not negligible."""
    indices = np.nonzero(log_density > log_density.max() - _LOG_NEGLIGIBLE)
    ends = [axis[[own.min(), own.max()]] for axis, own in zip(axes, indices, strict=True)]
    return np.clip(ends + margin[:, None] * [-1, 1], -_REACH, _REACH)
