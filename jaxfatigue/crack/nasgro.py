"""The NASGRO equation (Forman and Mettu 1992), with Newman's (1984) crack closure."""

import dataclasses
from typing import Any, ClassVar

import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import ArrayLike

from jaxfatigue.crack.laws import LogarithmicLaw, above_threshold
from jaxfatigue.errors import InputError, is_plain, require_positive
from jaxfatigue.numerics import safe_log

INTRINSIC_SIZE = 0.0381  # mm, NASGRO's own
_LEAST = 1e-12  # of the two brackets, which vanish at the threshold and at fracture


class Nasgro(LogarithmicLaw):
    """da/dN = C [(1 - f) ΔK / (1 - R)]^n (1 - ΔKth / ΔK)^p / (1 - Kmax / Kc)^q.

    ΔK is the full range, also for R < 0. The threshold follows version 3 of NASGRO:
    ΔKth = ΔK0 √[a / (a + a0)] / {(1 - f) / [(1 - A0)(1 - R)]}^(1 + Cth R). The ΔK1 of later
    versions belongs to another formula.

    Args:
        log_c: The natural logarithm of C, for mm per cycle and MPa√mm.
        n: The exponent.
        p: The exponent near the threshold.
        q: The exponent near fracture.
        threshold: ΔK0, of a long crack at R = 0, in MPa√mm. None leaves that term out.
        critical_intensity: Kc at the part's thickness, in MPa√mm. None leaves that term out.
        constraint: Newman's α, from 1 for plane stress to 3 for plane strain.
        flow_ratio: The peak stress over the flow stress.
        c_th: Cth, which shapes the threshold against R.
        c_th_negative: Cth for R < 0, if it differs.
        intrinsic_size: a0 in mm, usually 0.0381. With it, small cracks have a lower threshold.
    """

    log_c: Any
    n: Any
    _: dataclasses.KW_ONLY
    p: Any = 0.0
    q: Any = 0.0
    threshold: Any = None
    critical_intensity: Any = None
    constraint: Any = 2.0
    flow_ratio: Any = 0.3
    c_th: Any = 0.0
    c_th_negative: Any = None
    intrinsic_size: Any = None

    weibull_nodes: ClassVar[int] = 48
    panels: ClassVar[int] = 16

    def __check_init__(self) -> None:
        for name in ("n", "critical_intensity", "intrinsic_size", "threshold"):
            require_positive(name, getattr(self, name))
        for name, term in (("p", "threshold"), ("q", "critical_intensity")):
            require_positive(name, value := getattr(self, name), or_zero=True)
            if getattr(self, term) is None and is_plain(value) and np.any(value):
                raise InputError(f"NASGRO's {name} has no effect without a {term}.")
        if self.intrinsic_size is not None and self.threshold is None:
            raise InputError("NASGRO's intrinsic_size has no effect without a threshold.")
        for name, low, high in (("constraint", 1, 3), ("flow_ratio", 0, 0.99)):
            value = getattr(self, name)
            if is_plain(value) and not np.all((value >= low) & (value <= high)):
                raise InputError(f"NASGRO's {name} must lie from {low} to {high}.")

    @property
    def fractures(self) -> bool:
        return self.critical_intensity is not None

    def closure(self, stress_ratio: ArrayLike) -> Array:
        """Newman's f: the K at which the crack opens, over Kmax."""
        alpha, ratio = self.constraint, jnp.asarray(stress_ratio, float)
        cosine = jnp.cos(jnp.pi / 2 * self.flow_ratio)
        a0 = (0.825 - 0.34 * alpha + 0.05 * alpha**2) * cosine ** (1 / alpha)
        a1 = (0.415 - 0.071 * alpha) * self.flow_ratio
        a3 = 2 * a0 + a1 - 1
        cubic = a0 + ratio * (a1 + ratio * (1 - a0 - a1 - a3 + ratio * a3))
        return jnp.where(ratio >= 0, jnp.maximum(ratio, cubic), a0 + a1 * jnp.maximum(ratio, -2))

    def log_rate(self, log_intensity: Array, stress_ratio: ArrayLike) -> Array:
        log_rate = self.log_c + self.n * (log_intensity + self._log_open_share(stress_ratio))
        if self.critical_intensity is not None:
            peak = jnp.exp(log_intensity) / (1 - stress_ratio)
            log_rate -= self.q * jnp.log(jnp.maximum(1 - peak / self.critical_intensity, _LEAST))
        if (onset := self.log_onset(stress_ratio)) is not None:
            share = jnp.exp(jnp.minimum(onset - log_intensity, 0.0))
            log_rate += self.p * jnp.log(jnp.maximum(1 - share, _LEAST))
        return above_threshold(log_rate, log_intensity, onset)

    def log_onset(self, stress_ratio: Any) -> Array | None:
        if self.threshold is None:
            return None
        c_th = self.c_th
        if self.c_th_negative is not None:
            c_th = jnp.where(stress_ratio < 0, self.c_th_negative, c_th)
        opening = self._log_open_share(stress_ratio) - self._log_open_share(0.0)
        return safe_log(self.threshold) - (1 + c_th * stress_ratio) * opening

    def at_size(self, log_size: Array) -> "Nasgro":
        if self.intrinsic_size is None:
            return self
        threshold = self.threshold / jnp.sqrt(1 + self.intrinsic_size * jnp.exp(-log_size))
        return dataclasses.replace(self, threshold=threshold, intrinsic_size=None)

    def _log_open_share(self, stress_ratio: ArrayLike) -> Array:
        return jnp.log((1 - self.closure(stress_ratio)) / (1 - stress_ratio))
