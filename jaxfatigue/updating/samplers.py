"""Two ways to draw from a posterior: NUTS, and a much cheaper one for where that will do."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Bool, Float

from jaxfatigue.batching import map_in_chunks
from jaxfatigue.compiling import quickly_jitted
from jaxfatigue.probability.chain_settings import ChainSettings
from jaxfatigue.probability.diagnostics import Diagnostics
from jaxfatigue.probability.nuts import ACCEPTANCES, ChainLength, run_chain
from jaxfatigue.probability.proposal import Proposal
from jaxfatigue.updating.density import Target, evaluate
from jaxfatigue.updating.evidence import Evidence
from jaxfatigue.updating.laplace import LaplaceApproximation, proposal_around
from jaxfatigue.updating.paths import GrowthPaths
from jaxfatigue.updating.weighted import Weighted

_BURN_IN = 24
_PILOT_DRAWS, _MOST_PILOTS = 2048, 5
_EFFICIENT, _ADEQUATE = 0.5, 0.12  # effective draws for each proposed one
_BAND_EDGES = np.array([0, 0.04, 0.2, 0.45, 0.7, 0.87, 0.96, 1])  # of the lives, as probabilities


class Chains(NamedTuple):
    """Arrays end in the axes (chain, draw).

    Attributes:
        target: with the move that served best, which the sampling of short lives uses too.
        points: gives the draws in the prior's standard space. A large fleet could not keep them.
        named: the coordinates among them that have names.
        efficiency: the effective proposals for each draw, if they were importance-weighted.
    """

    method: str
    target: Target
    points: Callable[[], np.ndarray]
    named: Float[np.ndarray, "named chain draw"]
    log_lives: Float[np.ndarray, "chain draw"]
    diverging: Bool[np.ndarray, "chain draw"]
    efficiency: float = 1.0

    def diagnostics(self, possible: np.ndarray) -> Diagnostics:
        """Only the `possible` draws, those that survive the inspections, count as effective."""
        # The life's tails are heavy where cracks may lie dormant, and would swamp the variances.
        lives = np.clip(self.log_lives, *np.quantile(self.log_lives, [0.01, 0.99]))
        series = np.array([lives - lives[0, 0], *self.named])
        if not np.ptp(lives):  # no crack grows, or all grow alike
            series[0] = series[1]
        return Diagnostics.of(self.method, series, self.diverging, self.efficiency, possible.mean())


def nuts(paths: GrowthPaths, target: Target, settings: ChainSettings) -> Chains:
    """In coordinates that make the normal approximation at the peak a standard one.

    A run with divergences is repeated once, with shorter steps.
    """
    generator, (evidence, peak, _) = settings.generator(0), target
    starts = generator.standard_normal((settings.chains, paths.dimensions))
    batch = (generator.integers(2**31, size=settings.chains), starts)
    for acceptance in ACCEPTANCES:
        shared = (paths, evidence, peak, acceptance, ChainLength(settings.warmup, settings.draws))
        points, diverging = map_in_chunks(_chain, batch, *shared, chunk=2)
        if not diverging.any():
            break
    return _kept("nuts", paths, target, np.moveaxis(points, -1, 0), diverging)


@quickly_jitted
def _chain(
    item: tuple[Array, Array],
    paths: GrowthPaths,
    evidence: Evidence,
    peak: LaplaceApproximation,
    acceptance: Array,
    length: ChainLength,
) -> tuple[Array, Array]:
    axes = peak.eigenvectors / jnp.sqrt(peak.precisions)

    def potential(whitened: Array) -> Array:
        point = peak.mode + axes @ whitened
        return point @ point / 2 - evidence.log_likelihood(evidence.features(paths, point))

    whitened, diverging = run_chain(potential, *item, acceptance, length)
    return peak.mode + whitened @ axes.T, diverging


def from_prior(paths: GrowthPaths, target: Target, settings: ChainSettings) -> Chains:
    points = settings.generator(0).standard_normal(
        (paths.dimensions, settings.chains, settings.draws)
    )
    return _kept("prior", paths, target, points, np.zeros(points.shape[1:], bool))


def _kept(
    method: str, paths: GrowthPaths, target: Target, points: Any, diverging: np.ndarray
) -> Chains:
    found = evaluate(paths, [target.unmoved()], [points.reshape(len(points), -1)])
    kept = points.astype(np.float32)  # half the memory, and digits enough
    named, log_lives = kept[: paths.named_dimensions], found.log_lives.reshape(diverging.shape)
    return Chains(method, target, lambda: kept.astype(float), named, log_lives, diverging)


def near_peak(target: Target) -> Proposal:
    return proposal_around([target.peak], wide_share=0.2, prior_share=0.02)


def adapted(
    paths: GrowthPaths, targets: Sequence[Target], generator: np.random.Generator
) -> tuple[Target, Proposal]:
    """A proposal fitted to pilot samples, and the one of the `targets` for which it does best.

    Each band of lives gets a normal of its own. So a crack that may be either small and slow, or
    large and fast, is covered in both modes.
    """
    # Noise along the crack has so many coordinates that only one normal can be fitted.
    edges, count = (np.arange(2), 2 * _PILOT_DRAWS) if paths.noise else (_BAND_EDGES, _PILOT_DRAWS)
    tried: list[tuple[float, Target, Proposal]] = []
    for target in targets:
        first = proposal = proposal_around([target.peak], 0.4, 0.05 if paths.noise else 0.3)
        for _ in range(_MOST_PILOTS):
            pilot = Weighted.drawn(paths, target, proposal, generator, count)
            tried.append((pilot.effective / count, target, proposal))
            if tried[-1][0] > _EFFICIENT:
                break
            bands = pilot.bands(pilot.quantiles(edges), np.diff(edges))
            proposal = first.refitted(bands, target.peak.covariance) or first
        if max(one[0] for one in tried) > _ADEQUATE:
            break
    return max(tried, key=lambda one: one[0])[1:]


def is_nearly_normal(paths: GrowthPaths, target: Target, generator: np.random.Generator) -> bool:
    pilot = Weighted.drawn(paths, target, near_peak(target), generator, _PILOT_DRAWS)
    return pilot.effective > _ADEQUATE * _PILOT_DRAWS


def metropolis(
    paths: GrowthPaths,
    targets: Sequence[Target],
    proposals: Sequence[Proposal],
    settings: ChainSettings,
    thinning: int = 1,
) -> list[Chains]:
    """Metropolis-Hastings with independent proposals, for each of several cracks.

    No proposal waits for the last one, so all are evaluated at once, and none needs a gradient.
    Every crack gets the same random numbers: its result does not depend on its neighbours.
    With `thinning`, it takes so many steps for each draw.
    """
    shape = (settings.chains, thinning * (_BURN_IN + settings.draws))
    count = shape[0] * shape[1]
    chance = proposals[0].chance(settings.generator(1), count)
    offers = [proposal.placed(*chance) for proposal in proposals]
    found = evaluate(paths, targets, offers)
    own = [one.log_weights(points) for one, points in zip(proposals, offers, strict=True)]
    log_weights = np.maximum(found.log_ratios + own, -1e300)
    weights = np.exp(log_weights - log_weights.max(axis=1, keepdims=True))
    efficiencies = thinning * weights.mean(axis=1) ** 2 / (weights**2).mean(axis=1)
    held = _accepted(log_weights.reshape(-1, *shape), settings.generator(2))
    held = held[..., ::thinning][..., _BURN_IN:]
    held = held + shape[1] * np.arange(shape[0], dtype=held.dtype)[:, None]

    def chains(i: int) -> Chains:
        proposal, target, index = proposals[i], targets[i], held[i]
        named = found.points[i].T[: paths.named_dimensions, index].astype(np.float32)

        def again() -> np.ndarray:
            if paths.noise is None:
                return named.astype(float)
            points = proposal.draw(settings.generator(1), count)[:, index.ravel()]
            return evaluate(paths, [target], [points]).points[0].T.reshape(-1, *index.shape)

        log_lives, never = found.log_lives[i, index], np.broadcast_to(False, index.shape)
        return Chains("metropolis", target, again, named, log_lives, never, efficiencies[i])

    return [chains(i) for i in range(len(targets))]


def _accepted(log_weights: np.ndarray, generator: np.random.Generator) -> np.ndarray:
    """At each step along the last axis, the index of the proposal that the chain holds."""
    offered = np.ascontiguousarray(np.moveaxis(log_weights, -1, 0))
    favoured = offered + generator.standard_exponential(offered.shape[::2])[:, None]
    moves, current = np.empty(offered.shape, bool), np.full(offered.shape[1:], -np.inf)
    for move, offer, favour in zip(moves, offered, favoured, strict=True):
        np.copyto(current, offer, where=np.greater(favour, current, out=move))
    steps = np.arange(len(moves), dtype=np.int32)
    return np.maximum.accumulate(np.moveaxis(moves, 0, -1) * steps, axis=-1)
