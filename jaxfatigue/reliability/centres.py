"""Where to centre the importance sample of one problem, as a pure function that `vmap` can take.

FORM gives the first design points. Scouts, which are points with so wide a scatter that they meet
any region of failure that matters, then show whether there are others.
Those that fail where no known point explains it are led down to their own design points.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.scipy.special import ndtr, ndtri
from jaxtyping import Bool, Float, Int

from jaxfatigue.reliability.first_order import DesignPoints
from jaxfatigue.reliability.problem import Problem
from jaxfatigue.reliability.search import FormStatus
from jaxfatigue.reliability.vectors import (
    Vector,
    as_vector,
    dot,
    moved,
    norm,
    scaled,
    value_and_gradient,
)

_FEWEST_PLACES, _MOST_PLACES = 12, 40  # for centres
SCOUTS = 1024
_RAYS, _ROUNDS, _TURNS = 8, 4, 60
_NEGLIGIBLE = 1e-3  # of the first-order pf
_SETTLED = 0.03  # standard deviations by which a ray may end beyond its tangent plane
_WIDEST = 20.0
_ENOUGH_FAILING = 0.05


class Centres(NamedTuple):
    """The first `number` rows are design points, at `beta` along the unit vectors `alpha`.

    `missed` is the first-order probability of the failure that they do not cover. It is infinite
    if that is unknown, as at a jump in the limit state.
    """

    alpha: Float[Array, "centre dim"]
    beta: Float[Array, " centre"]
    number: Int[Array, ""]
    missed: Float[Array, ""]


class _Points(NamedTuple):
    """Candidates for centres. Those that are not `open` only fill the arrays."""

    alpha: Float[Array, "point dim"]
    beta: Float[Array, " point"]
    open: Bool[Array, " point"]


class _Search(NamedTuple):
    centres: Centres
    leads: Float[Array, " scout"]  # how far each is past the reach of a point; inf if it is safe
    found: _Points
    rounds: Array


def starts_needed(problem: Problem) -> int:
    """Rays cannot settle in the corners of a parallel system, so FORM must find all of those."""
    return 9 if any(len(mode) > 1 for mode in problem.modes) else 1


def find_centres(
    problem: Problem, by_form: DesignPoints, status: Array, scouts: Float[Array, "dim scout"]
) -> Centres:
    """`status` is that of FORM's search, and `scouts` are `SCOUTS` standard normal points."""
    problem, size = problem.mixed(), len(problem.names)
    room = max(_RAYS - by_form.beta.size, 0)  # the same arrays hold the ends of the rays later
    seeds = jax.tree.map(
        lambda leaf: jnp.pad(leaf, [(0, room), (0, 0)][: leaf.ndim]),
        _Points(by_form.alpha, by_form.beta, by_form.valid),
    )
    origin_fails = ~(problem.margin(jnp.zeros(size)) > 0)
    spread, margins = _spread_and_margins(problem, scouts, seeds, origin_fails)

    def admit_nearest(search: _Search) -> _Search:
        centres, leads, found, _ = search
        i = jnp.where(found.open, found.beta, jnp.inf).argmin()
        alpha, beta = found.alpha[i], found.beta[i]
        reach = _reach(beta)
        apart = found.beta * (found.alpha * alpha).sum(axis=1) < reach
        return search._replace(
            centres=_with_point(centres, alpha, beta),
            leads=jnp.maximum(leads, spread * (alpha @ scouts) - reach),
            found=found._replace(open=found.open & apart & (jnp.arange(apart.size) != i)),
        )

    def one_round(search: _Search) -> _Search:
        search = jax.lax.while_loop(lambda search: search.found.open.any(), admit_nearest, search)
        leads = search.leads.reshape(_RAYS, -1)
        worst = leads.argmin(axis=1) + leads.shape[1] * np.arange(_RAYS)
        found, settled = jax.vmap(_descend, (None, None, 1, 0))(
            problem, search.centres, spread * scouts[:, worst], search.leads[worst] < 0
        )
        lost = (found.open & ~settled).any()
        centres = search.centres._replace(missed=jnp.where(lost, jnp.inf, search.centres.missed))
        found = jax.tree.map(lambda new, old: old.at[:_RAYS].set(new), found, search.found)
        return _Search(centres, search.leads, found, search.rounds + 1)

    def unfinished(search: _Search) -> Array:
        hopeful = (search.rounds <= _ROUNDS) & ~origin_fails
        return hopeful & (search.found.open.any() | (search.rounds == 0))

    # NaN has no slope to follow, so its region is taken for a half-space that is met as often.
    undefined = ndtr(spread * ndtri(jnp.isnan(margins).mean()))
    places = min(max(2 * len(problem.modes), _FEWEST_PLACES), _MOST_PLACES)
    none = Centres(jnp.zeros((places, size)), jnp.full(places, jnp.inf), jnp.asarray(0), undefined)
    first = _Search(none, jnp.where(margins < 0, -1e9, jnp.inf), seeds, jnp.asarray(0))
    end = jax.lax.while_loop(unfinished, one_round, first)
    # A search that followed a slope in vain may have been drawn to a corner too narrow for scouts.
    is_lost = (status == FormStatus.NOT_CONVERGED) | (status == FormStatus.NO_FAILURE)
    incomplete = end.found.open.any() | (end.centres.number == 0) | is_lost
    centres = end.centres._replace(missed=jnp.where(incomplete, jnp.inf, end.centres.missed))

    # Failure that includes the origin is best sampled round it.
    direction = jnp.where(seeds.open[0], seeds.alpha[0], np.full(size, size**-0.5))
    central = _with_point(none._replace(missed=jnp.zeros(())), direction, jnp.zeros(()))
    return jax.tree.map(lambda a, b: jnp.where(origin_fails, a, b), central, centres)


def centres_from_candidates(
    problem: Problem, candidates: DesignPoints, scouts: Float[Array, "dim scout"]
) -> Centres:
    """`find_centres` from the design points of another problem, where this one fails too."""
    beyond = (candidates.beta[:, None] + _SETTLED) * candidates.alpha
    fails = jax.vmap(problem.mixed().margin)(beyond) < 0
    confirmed = candidates._replace(valid=candidates.valid & fails & (candidates.beta > 0))
    return find_centres(problem, confirmed, jnp.asarray(FormStatus.CONVERGED), scouts)


def _spread_and_margins(
    problem: Problem, scouts: Float[Array, "dim scout"], seeds: _Points, origin_fails: Array
) -> tuple[Array, Float[Array, " scout"]]:
    """At this spread, ten scouts meet a half-space that adds a hundredth to pf.

    Without a design point to set it, it grows until many scouts fail.
    """
    nearest = jnp.where(seeds.open, seeds.beta, jnp.inf).min()
    is_known = seeds.open.any() | origin_fails
    first = jnp.where(seeds.open.any(), jnp.sqrt(nearest**2 + 9) / 2.3, 1.4)

    def widen(state: tuple[Array, Array]) -> tuple[Array, Array]:
        spread = jnp.maximum(1.3 * state[0], first)
        return spread, jax.vmap(problem.margin, 1)(spread * scouts)

    def too_narrow(state: tuple[Array, Array]) -> Array:
        spread, margins = state
        few = (margins < 0).mean() < _ENOUGH_FAILING
        return (spread == 0) | (~is_known & few & (spread < _WIDEST))

    return jax.lax.while_loop(too_narrow, widen, (jnp.zeros(()), jnp.zeros(scouts.shape[1])))


def _reach(beta: Array) -> Array:
    """Past this along its normal, the weights of a design point's samples stay moderate."""
    return beta - 1.5 / jnp.maximum(beta, 2.0)


def _with_point(centres: Centres, alpha: Array, beta: Array) -> Centres:
    chance = ndtr(-beta)
    kept = (chance >= _NEGLIGIBLE * ndtr(-centres.beta.min())) & (
        centres.number < centres.beta.size
    )
    place = kept & (jnp.arange(centres.beta.size) == centres.number)
    return Centres(
        alpha=jnp.where(place[:, None], alpha, centres.alpha),
        beta=jnp.where(place, beta, centres.beta),
        number=centres.number + kept,
        missed=centres.missed + jnp.where(kept, 0.0, chance),
    )


class _Ray(NamedTuple):
    u: Vector  # a failing point
    step: Vector
    share: Array  # of the step, to try next
    settled: Array
    open: Array  # not within reach of a centre
    turns: Array


def _descend(
    problem: Problem, known: Centres, start: Float[Array, " dim"], wanted: Array
) -> tuple[_Points, Array]:
    """From a failing point towards its region's design point, and whether it got there.

    Unlike FORM it keeps to the failing side, so the slope of another part cannot lead it astray.
    """
    normals, reaches = known.alpha.T, _reach(known.beta)

    def turn(last: _Ray) -> _Ray:
        u = moved(last.u, last.share, last.step)
        value, gradient = value_and_gradient(problem.margin, u)
        inverse_slope, radius = 1 / norm(gradient), norm(u)
        plane = (value - dot(gradient, u)) * inverse_slope  # the distance of the tangent plane
        aim = jnp.maximum((radius + plane) / 2, 0.6 * radius)
        step = moved(scaled(-aim * inverse_slope, gradient), -1.0, u)
        along = jax.vmap(lambda normal: dot(as_vector(normal), u), 1)(normals)
        new = _Ray(
            u=u,
            step=step,
            share=jnp.minimum(1.5 * last.share, 1.0),
            settled=radius - plane < _SETTLED,
            open=(along < reaches).all(),
            turns=last.turns + 1,
        )
        shorter = last._replace(share=last.share / 3, turns=last.turns + 1)
        fails = (value < 0) & (inverse_slope < jnp.inf)
        return jax.tree.map(lambda a, b: jnp.where(fails, a, b), new, shorter)

    def unfinished(ray: _Ray) -> Array:
        return ray.open & ~ray.settled & (ray.turns < _TURNS) & (ray.share > 1e-6)

    u = as_vector(start)
    first = _Ray(u, scaled(0.0, u), jnp.ones(()), jnp.asarray(False), wanted, jnp.asarray(0))
    end = jax.lax.while_loop(unfinished, turn, first)
    radius = norm(end.u)
    return _Points(jnp.asarray(end.u) / radius, radius, end.open), end.settled
