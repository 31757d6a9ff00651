"""The I-beam under a moving vehicle of Cartiaux et al. (2023), §5, in metres, MN and MPa.

It uses only the public API. The formulas are as printed, though the exact second moment of area
has b e³ / 6, and the usual von Mises stress has 3 (σxy² + σxz²).
"""

from typing import Any

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

import jaxfatigue as jf

SPECIMEN_VOLUME = 3e-5
WEB_SLENDERNESS, FLANGE_SLENDERNESS = 100, 20
SIZE_BOUNDS = {
    "width": (0.3, 0.8),
    "web": (0.008, 0.04),
    "height": (0.5, 2.0),
    "flange": (0.015, 0.1),
}
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(24)


def specimen() -> jf.BasquinWeibull:
    return jf.BasquinWeibull.from_category(200.0, slope=3.0, weibull_modulus=1.5)


class IBeam(eqx.Module):
    """Simply supported. By symmetry, one eighth of it is enough."""

    width: float = 0.65
    web: float = 0.012
    height: float = 1.315
    flange: float = 0.06
    span: float = 20.0

    @property
    def area(self) -> float:
        return 2 * self.width * self.flange + self.web * (self.height - 2 * self.flange)

    @property
    @jax.jit
    def boxes(self) -> Array:
        """The web and the flange of that eighth."""
        length, top = self.span / 2, self.height / 2
        web = [(0, 0, 0), (length, top - self.flange, self.web / 2)]
        return jnp.array([web, [(0, top - self.flange, 0), (length, top, self.width / 2)]])

    def severity(self, point: Array) -> Array:
        """Per MN, with the vehicle where it is worst: right above the point."""
        (x, y, z), (b, f, h, e) = point, (self.width, self.web, self.height, self.flange)
        shear, inner = 1 - x / self.span, h - 2 * e
        inertia = b * e**3 / 12 + b * e * (h - e) ** 2 / 2 + f * inner**3 / 12
        cubes = b * h**3 - (b - f) * inner**3
        xx = y * shear * x / inertia
        xy = 1.5 * shear / f * (b * h**2 - (b - f) * inner**2 - 4 * f * y**2) / cubes
        xz = 1.5 * shear / e * (h**2 - inner**2) / cubes * (b / 2 - z)
        return jnp.sqrt(xx**2 + 3 * (xy + xz) ** 2)

    @jax.jit
    def component(self) -> jf.Component:
        """By Gauss's rule in each box."""
        grid = np.stack(np.meshgrid(*[(_NODES + 1) / 2] * 3, indexing="ij"), -1).reshape(-1, 3)
        weights = np.einsum("i,j,k->ijk", *[_WEIGHTS / 2] * 3).ravel()
        low, sides = self.boxes[:, :1], jnp.diff(self.boxes, axis=1)
        severity = jax.vmap(self.severity)((low + grid * sides).reshape(-1, 3))
        volumes = 8 * sides.prod(-1) * weights
        return jf.Component(specimen(), SPECIMEN_VOLUME, severity, volumes.ravel())

    def integral(self, exponent: Array | float) -> Array:
        part = self.component()
        return part.sizes @ part.severity**exponent

    def laplace_rows(self, exponents: tuple[float, ...] = (4.5, 6.0, 10.0)) -> np.ndarray:
        """Table 1: Laplace over exact, the support's share, and the web's share at both points."""
        found = jf.find_hot_points(self.severity, self.boxes, starts=8)
        points = tuple(sorted(found, key=lambda point: point.box))

        def row(exponent: Array) -> Array:
            laplace = jf.laplace_approximation(self.severity, self.boxes, exponent, points)
            around = laplace.volumes.sum(1)
            parts = 8 * laplace.severity**exponent * around
            shares = jnp.array([parts.sum() / self.integral(exponent), parts[0] / parts.sum()])
            return jnp.append(shares, laplace.volumes[:, 0] / around)

        return np.asarray(jax.jit(jax.vmap(row))(np.array(exponents)))


def lightest(load: float, cycles: float, probability: float = 0.05) -> IBeam:
    """The least area for a life. The limits on its plates are invented stand-ins for buckling."""

    def margins(**sizes: Any) -> list[Any]:
        beam = IBeam(**sizes)
        return [
            jnp.log(beam.component().life(load).life_quantile(probability) / cycles),
            1 - (beam.height - 2 * beam.flange) / beam.web / WEB_SLENDERNESS,
            1 - beam.width / beam.flange / FLANGE_SLENDERNESS,
        ]

    start = {name: getattr(IBeam(), name) for name in SIZE_BOUNDS}
    found = jf.optimise_design(
        lambda **sizes: IBeam(**sizes).area, margins, start, bounds=SIZE_BOUNDS
    )
    return IBeam(**found.values)


BACK_FITTED = IBeam(width=0.1645, web=0.00322, height=1.274, flange=0.0626)
"""The paper's dimensions are only in a figure. These give its Table 1, but need not be its own."""
