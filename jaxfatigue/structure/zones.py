"""A structure of zones whose lives are independent (Cartiaux, Legoll, Libal and Reygner 2024)."""

from collections.abc import Iterable

import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

from jaxfatigue.damage.life import LifeDistribution
from jaxfatigue.errors import InputError


class WeakestLink(LifeDistribution):
    """It survives while all its zones do (eq. 5). Their lives share one unit of time."""

    zones: tuple[LifeDistribution, ...]

    def __init__(self, zones: Iterable[LifeDistribution]) -> None:
        self.zones = tuple(zones)
        if not self.zones:
            raise InputError("A structure needs at least one zone.")

    def log_survival(self, time: ArrayLike) -> Array:
        return self._by_zone(time).sum(0)

    def shares(self, time: ArrayLike) -> Array:
        """Each zone's part of the cumulative hazard, along the first axis.

        With one Weibull modulus it is the chance that the zone fails first, at any time.
        """
        by_zone = self._by_zone(time)
        total = by_zone.sum(0)
        return jnp.abs(by_zone / jnp.where(total == 0, 1.0, total))

    def _by_zone(self, time: ArrayLike) -> Array:
        return jnp.stack([zone.log_survival(time) for zone in self.zones])
