"""One severity from a stress: of a scalar its size, of a tensor von Mises' or a principal value.

A criterion has two steps, so that the linear one can be taken once at the nodes.
"""

import math
from collections.abc import Sequence
from typing import Any, Literal

import jax
import jax.numpy as jnp
from jax import Array

Criterion = Literal["von-mises", "principal", "absolute-principal"]
CRITERIA = ("von-mises", "principal", "absolute-principal")
COMPONENTS = ("xx", "yy", "zz", "xy", "yz", "xz")


def linear_parts(stress: Any, criterion: Criterion) -> Array:
    """Along the last axis. Of a tensor, the first five have von Mises' stress as their norm."""
    if stress.shape[-1] == 1:
        return stress
    xx, yy, zz, *shears = jnp.unstack(stress, axis=-1)
    root = math.sqrt(3)
    parts = [xx - (yy + zz) / 2, root / 2 * (yy - zz), *(root * shear for shear in shears)]
    return jnp.stack(parts if criterion == "von-mises" else [*parts, (xx + yy + zz) / 3], axis=-1)


def squared_severity(parts: Sequence[Array], criterion: Criterion) -> Array:
    """The square, since a power of it needs no root."""
    squared = sum((part * part for part in parts[1:5]), parts[0] * parts[0])
    if len(parts) < 6:
        return squared
    isotropic = squared == 0
    norm = jnp.sqrt(jnp.where(isotropic, 1.0, squared))
    a, b, xy, yz, xz = (part / norm for part in parts[:5])
    shears = a * (xy**2 + xz**2 - 2 * yz**2) + math.sqrt(3) * (
        b * (xy**2 - xz**2) + 2 * xy * yz * xz
    )
    lode = a**3 - 3 * a * b**2 + 1.5 * shears  # cos 3θ
    radius = jnp.where(isotropic, 0.0, 2 / 3 * norm)
    largest = parts[5] + radius * _cosine_of_third(lode)
    if criterion == "principal":
        return jnp.maximum(largest, 0.0) ** 2
    return jnp.maximum(largest, radius * _cosine_of_third(-lode) - parts[5]) ** 2


def root_of(squared: Any) -> Array:
    """With a slope of zero at zero."""
    return jnp.where(squared == 0, 0.0, jnp.sqrt(jnp.where(squared == 0, 1.0, squared)))


def _cosine_of_third(cosine: Array) -> Array:
    """The slope comes from 4c³ - 3c = cosine, since that of arccos is infinite in plain tension."""
    fixed = jax.lax.stop_gradient(cosine)
    third = jnp.cos(jnp.arccos(jnp.clip(fixed, -1.0, 1.0)) / 3)
    return third + (cosine - fixed) / jnp.maximum(12 * third**2 - 3, 1e-7)
