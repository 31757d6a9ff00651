"""The corrections that SORM makes to FORM for the curvature at each design point."""

import jax
import jax.numpy as jnp
from jax import Array

from jaxfatigue.numerics import cholesky, eigenvalues, log_normal_cdf, log_normal_density
from jaxfatigue.reliability.first_order import DesignPoints
from jaxfatigue.reliability.modes import OneMode, map_modes
from jaxfatigue.reliability.problem import Problem
from jaxfatigue.reliability.search import Margins, value_and_jacobian

NEGLIGIBLE = 1e-6  # a remote point with less of pf than this cannot veto


def corrections(problem: Problem, by_mode: DesignPoints) -> tuple[Array, Array]:
    """The factors on pf by Hohenbichler-Rackwitz and by Breitung, and the nearest's curvatures.

    Several design points share in the factors as they do in the first-order probability.
    """

    def of_mode(mode: OneMode, points: DesignPoints) -> tuple[Array, Array]:
        at_points = jax.vmap(at_point, (None, 0, 0))
        return at_points(mode.margins(problem), mode.restricted(points.u), points.beta)

    factors, curvatures = map_modes(of_mode, problem, by_mode)
    beta = jnp.where(by_mode.valid, by_mode.beta, jnp.inf)
    shares = jax.nn.softmax(log_normal_cdf(-jnp.minimum(beta, 1e3)), axis=None)[..., None]
    factors = jnp.where(shares > NEGLIGIBLE, factors, 1.0)
    nearest = curvatures[jnp.unravel_index(beta.argmin(), beta.shape)]
    if flat := len(problem.names) - 1 - nearest.size:  # along the variables of other modes
        nearest = jnp.sort(jnp.pad(nearest, (0, flat)))
    return (shares * factors).sum(axis=(0, 1)), nearest


def at_point(margins: Margins, u: Array, beta: Array) -> tuple[Array, Array]:
    """The two factors and the curvatures at one design point."""

    def gradient(u: Array) -> tuple[Array, Array]:
        return (value_and_jacobian(margins, u)[1][0],) * 2

    hessian, normal = jax.jacfwd(gradient, has_aux=True)(u)
    length = jnp.linalg.norm(normal)
    # A Householder reflection takes the normal to the last axis; the others span the tangent plane.
    mirror = (normal / length).at[-1].add(jnp.where(normal[-1] < 0, -1.0, 1.0))
    tangents = (jnp.eye(u.size) - 2 * jnp.outer(mirror, mirror) / (mirror @ mirror))[:-1]
    bending = jnp.where(beta < 0, -1.0, 1.0) * tangents @ hessian @ tangents.T / length

    def factor(weight: Array) -> Array:
        return 1 / jnp.diag(cholesky(jnp.eye(u.size - 1) + weight * bending)).prod()

    distance = jnp.abs(beta)
    hazard = jnp.exp(log_normal_density(distance) - log_normal_cdf(-distance))
    curvatures = eigenvalues(bending)
    return jnp.stack([factor(hazard), factor(distance)]), curvatures
