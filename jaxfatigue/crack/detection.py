"""The probability that an inspection finds a crack."""

import math
from typing import Any, Literal, Self

import equinox as eqx
import jax
import jax.numpy as jnp
from jax import Array
from jax.scipy.special import log_ndtr, logit, ndtri
from jax.typing import ArrayLike

from jaxfatigue.errors import InputError, is_plain, require_choice, require_positive
from jaxfatigue.messages import Message
from jaxfatigue.numerics import safe_log

Measure = Literal["depth", "length"]
Link = Literal["logit", "probit"]

# X0 in mm and b of DNV-RP-C210, whose 1 - 1 / (1 + (x / X0)^b) is the log-odds curve
NAMED_CURVES: dict[str, tuple[float, float, Measure]] = {
    "dnv-c210-good": (0.40, 1.43, "depth"),
    "dnv-c210-normal": (0.45, 0.90, "depth"),
    "dnv-c210-poor": (1.16, 0.90, "depth"),
    "dnv-c210-visual": (37.15, 0.954, "length"),
}


class DetectionCurve(eqx.Module):
    """POD(a) = ceiling / (1 + (a50 / a)^slope): the log-odds model of MIL-HDBK-1823A.

    In a `CrackModel`, any of its numbers may be a NumPyro distribution.

    Attributes:
        a50: The size in mm that is found half as often as the largest.
        slope: The slope of the log odds against ln a.
        ceiling: The share of very large cracks that is found.
        on: What the method sees: "depth" is the size a, and "length" runs from tip to tip.
        link: With "probit" the curve is the lognormal one, ceiling Φ(slope ln(a / a50)).
        name: That of a curve from `named`.
    """

    a50: Any
    slope: Any
    ceiling: Any = 1.0
    on: Measure = eqx.field(default="depth", static=True, kw_only=True)
    link: Link = eqx.field(default="logit", static=True, kw_only=True)
    name: str = eqx.field(default="", static=True, kw_only=True)

    def __check_init__(self) -> None:
        for name in ("a50", "slope", "ceiling"):
            require_positive(name, getattr(self, name))
        if is_plain(self.ceiling) and self.ceiling > 1:
            raise InputError(f"ceiling is a share, such as 0.95 for 95 %, not {self.ceiling:g}.")
        require_choice("measure of a crack", self.on, "depth", "length")
        require_choice("link", self.link, "logit", "probit")

    @classmethod
    def through(
        cls, a50: float, a90: float, ceiling: float = 1.0, *, on: Measure = "depth"
    ) -> Self:
        """From the sizes in mm that are found with 50 % and 90 % of the `ceiling`."""
        if not 0 < a50 < a90:
            raise InputError(f"a50 ({a50:g}) must be positive, and a90 ({a90:g}) above it.")
        return cls(a50, math.log(9) / math.log(a90 / a50), ceiling, on=on)

    @classmethod
    def named(cls, name: str, ceiling: float = 1.0) -> Self:
        """A curve of DNV-RP-C210. Check its numbers against the standard.

        Args:
            name: "dnv-c210-good", "dnv-c210-normal" or "dnv-c210-poor" for eddy current, magnetic
                particles and ACFM in such conditions, on depth; or "dnv-c210-visual", on length.
            ceiling: The share of very large cracks that is found.
        """
        require_choice("detection curve", name, *NAMED_CURVES)
        a50, slope, on = NAMED_CURVES[name]
        return cls(a50, slope, ceiling, on=on, name=name)

    @property
    def warnings(self) -> tuple[str, ...]:
        """For a named curve, the request to check it."""
        if self.name not in NAMED_CURVES:
            return ()
        a50, slope, on = NAMED_CURVES[self.name]
        text = (
            f"The detection curve '{self.name}' has X0 = {a50:g} mm of {on} and b = {slope:g}, "
            "from a secondary source. Check them against DNV-RP-C210."
        )
        return (Message("unchecked-constants", text),)

    @property
    def intercept(self) -> Array:
        """The log odds, or the probit, at a size of 1."""
        return -self.slope * jnp.log(self.a50)

    def probability(self, size: ArrayLike) -> Array:
        """The probability of finding a crack whose depth or length, as `on` says, is `size`."""
        return jnp.exp(self.log_found(safe_log(size)))

    def size_at(self, probability: ArrayLike) -> Array:
        """inf where the curve never gets that high."""
        inverse = logit if self.link == "logit" else ndtri
        return self.a50 * jnp.exp(inverse(jnp.minimum(probability / self.ceiling, 1)) / self.slope)

    def log_found(self, log_size: Array) -> Array:
        return jnp.log(self.ceiling) + log_share(self.intercept + self.slope * log_size, self.link)

    def log_missed(self, log_size: Array) -> Array:
        score = self.intercept + self.slope * log_size
        overlooked = safe_log(1 - self.ceiling)
        if self.link == "logit":
            return jax.nn.log_sigmoid(-score) + jax.nn.softplus(score + overlooked)
        too_small = jnp.log(self.ceiling) + log_ndtr(-score)
        return jnp.where(self.ceiling < 1, jnp.logaddexp(overlooked, too_small), too_small)


def log_share(score: Array, link: Link) -> Array:
    """ln of the probability whose log odds, or probit, is `score`."""
    return jax.nn.log_sigmoid(score) if link == "logit" else log_ndtr(score)


class UncertainDetection(eqx.Module):
    """A fitted detection curve with its statistical uncertainty.

    Attributes:
        median: The fitted curve.
        log_pivot: ln of the size at which the errors of the curve's level and slope are unrelated.
        level_error: The standard error of the log odds, or the probit, at that size.
        slope_error: The standard error of ln slope. A lognormal slope stays positive.
        detection_level: The standard normal value of the level, and `detection_slope` likewise.
    """

    median: DetectionCurve
    log_pivot: Any
    level_error: Any
    slope_error: Any
    detection_level: Any
    detection_slope: Any

    @property
    def on(self) -> Measure:
        return self.median.on

    def log_found(self, log_size: Array) -> Array:
        return log_share(self._score(log_size), self.median.link)

    def log_missed(self, log_size: Array) -> Array:
        return log_share(-self._score(log_size), self.median.link)

    def _score(self, log_size: Array) -> Array:
        level = self.median.intercept + self.median.slope * self.log_pivot
        slope = self.median.slope * jnp.exp(self.slope_error * self.detection_slope)
        return level + self.level_error * self.detection_level + slope * (log_size - self.log_pivot)
