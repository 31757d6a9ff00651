"""The stress per unit load on a finite-element mesh, and its integrals."""

from collections.abc import Iterable, Mapping
from typing import Any, Literal, Self

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import ArrayLike
from jaxtyping import Float

from jaxfatigue.batching import is_traced
from jaxfatigue.compiling import jitted
from jaxfatigue.errors import InputError, require_choice, require_positive
from jaxfatigue.numerics import safe_log
from jaxfatigue.structure import checks
from jaxfatigue.structure.integration import Block, power_integral, right_side_out
from jaxfatigue.structure.refinement import refine
from jaxfatigue.structure.severity import (
    CRITERIA,
    Criterion,
    linear_parts,
    root_of,
    squared_severity,
)
from jaxfatigue.structure.surface import surface_of

CLASSES = 1000


class StressMesh(eqx.Module):
    """Components of stress are interpolated to Gauss points, where the criterion is taken.

    It is differentiable in the stress, the points and the thickness.

    Args:
        points: The coordinates of the nodes, a row each.
        cells: Pairs of a kind and the points of each such element, from 0 and in VTK's order. A
            kind is tetra, hexahedron, wedge, triangle or quad, or a quadratic one such as tetra10.
        stress: The range per unit load: a scalar, or the columns xx, yy, zz, xy, yz, xz.
        on: Whether the stress has a row for each of the "points" or "cells", or for the
            "cell-nodes" of one cell after another.
        criterion: What makes one severity of a tensor. "principal" is the largest principal
            stress, or 0 if that is compressive; "absolute-principal" is the largest in size.
        thickness: The thickness of plane and shell elements.
        symmetry: How many copies of the mesh make the part.
        order: The number of Gauss points along each direction of an element. See `refined`.

    Raises:
        InputError: If an element is inverted, has NaN, or is of a kind that is not supported.
    """

    points: Float[Array, "point axis"]
    stress: Float[Array, "row component"]
    blocks: tuple[Block, ...]
    thickness: Any
    symmetry: Any
    criterion: Criterion = eqx.field(static=True)
    notes: tuple[str, ...] = eqx.field(static=True)
    warnings: tuple[str, ...] = eqx.field(static=True)

    def __init__(
        self,
        points: ArrayLike,
        cells: Mapping[str, ArrayLike] | Iterable[tuple[str, ArrayLike]],
        stress: ArrayLike,
        *,
        on: Literal["points", "cells", "cell-nodes"] = "points",
        criterion: Criterion = "von-mises",
        thickness: ArrayLike | None = None,
        symmetry: ArrayLike = 1.0,
        order: int = 3,
    ) -> None:
        require_choice("place for the stress", on, "points", "cells", "cell-nodes")
        require_choice("criterion", criterion, *CRITERIA)
        for name, value in (("thickness", thickness), ("symmetry", symmetry), ("order", order)):
            require_positive(name, value)
        pairs = cells.items() if isinstance(cells, Mapping) else cells
        self.points, self.stress = jnp.asarray(points, float), _as_columns(stress)
        findings = checks.Findings()
        groups = checks.usable_groups(pairs, on, self.points.shape, len(self.stress), findings)
        checks.require_thickness(groups, thickness is not None)
        concrete = not is_traced((points, stress))
        if concrete:
            numbers = np.asarray(self.points), np.asarray(self.stress)
            checks.require_numbers(groups, *numbers)
            groups = checks.without_duplicates(groups, *numbers, findings)
            self.points = checks.without_unused_axis(groups, self.points)
        blocks = [Block.of(kind, order, self.points, *group) for kind, group in groups.items()]
        if concrete:
            checks.require_right_side_out(blocks, findings)
        self.blocks = tuple(map(right_side_out, blocks))
        self.thickness, self.symmetry = 1.0 if thickness is None else thickness, symmetry
        self.criterion = criterion
        self.notes, self.warnings = tuple(findings.notes), tuple(findings.warnings)

    def with_stress(self, stress: ArrayLike) -> Self:
        """The same elements under another stress, of the same rows."""
        columns = _as_columns(stress)
        if len(columns) != len(self.stress):
            raise InputError(f"The stress needs {len(self.stress):,} rows, not {len(columns):,}.")
        return eqx.tree_at(lambda mesh: mesh.stress, self, columns)

    @property
    def size(self) -> Array:
        """The volume of the whole part, or the area of a `surface`."""
        return self.copies * sum(block.repeats * block.sizes.sum() for block in self.blocks)

    @property
    def copies(self) -> Array:
        return jnp.multiply(self.thickness, self.symmetry)

    @property
    @jitted
    def severity(self) -> Array:
        """For each row of the stress."""
        return root_of(squared_severity(list(self.parts().T), self.criterion))

    @property
    @jitted
    def peak(self) -> Array:
        """The largest severity at a node or cell."""
        severity = self.severity
        return jnp.stack([severity[block.rows].max() for block in self.blocks]).max()

    def parts(self, scale: ArrayLike = 1.0) -> Array:
        return linear_parts(self.stress / scale, self.criterion)

    @jitted
    def log_integral(self, exponent: ArrayLike) -> Array:
        """ln ∫ severity^exponent over the whole part. No exponent overflows it."""
        peak, exponent = self.scale(), jnp.asarray(exponent, float)
        parts = self.parts(peak)
        total = sum(
            b.repeats * power_integral(b, parts, exponent, self.criterion) for b in self.blocks
        )
        return jnp.where(
            total == 0, -jnp.inf, safe_log(self.copies * total) + exponent * jnp.log(peak)
        )

    @jitted
    def classes(self) -> tuple[Array, Array]:
        """The mean severity and the size of the part in each of 1,000 classes up to the peak."""
        peak, totals = self.scale(), jnp.zeros((2, CLASSES + 1))

        def classify(squared: Array, sizes: Array) -> Array:
            severity = root_of(squared)
            place = jnp.minimum(CLASSES * severity, CLASSES).astype(int)
            return (
                jnp.zeros((2, CLASSES + 1)).at[:, place].add(jnp.stack([sizes * severity, sizes]))
            )

        for block in self.blocks:
            totals += block.repeats * block.map(classify, self.parts(peak), self.criterion).sum(0)
        sums, sizes = totals
        return peak * sums / jnp.where(sizes > 0, sizes, 1.0), self.copies * sizes

    def scale(self) -> Array:
        """What severities are divided by before any power is taken."""
        peak = jax.lax.stop_gradient(self).peak
        return jnp.where(peak == 0, 1.0, peak)

    def refined(self, exponent: float, tolerance: float = 5e-4) -> "StressMesh":
        """Add Gauss points in the elements that need them for `log_integral(exponent)`.

        Args:
            exponent: The power of the severity: the slope times the Weibull modulus.
            tolerance: The relative error to reach.

        Returns:
            The same mesh with finer rules, and a warning if they did not suffice.
        """
        blocks, warnings = refine(
            self.blocks,
            points=self.points,
            parts=self.parts(self.scale()),
            relative=np.asarray(self.severity / self.scale()),
            criterion=self.criterion,
            exponent=exponent,
            tolerance=tolerance,
        )
        return self.replaced(blocks=blocks, warnings=(*self.warnings, *warnings))

    def surface(self, cut_planes: Iterable[tuple[str, float]] = ()) -> "StressMesh":
        """Find the free faces. Two faces that coincide are inside, whether or not they share nodes.

        Args:
            cut_planes: Planes whose faces are no surface, such as ("x", 0) for one of symmetry.

        Returns:
            A mesh of the faces, whose `size` is an area.
        """
        found = surface_of(self.blocks, self.points, self.thickness, cut_planes)
        return self.replaced(
            blocks=found.blocks,
            notes=(*self.notes, *found.notes),
            warnings=(*self.warnings, *found.warnings),
        )

    def replaced(self, **changes: Any) -> Self:
        """Without the checks of `__init__`."""
        mesh = object.__new__(type(self))
        for name in self.__dataclass_fields__:
            object.__setattr__(mesh, name, changes.get(name, getattr(self, name)))
        return mesh


def _as_columns(stress: ArrayLike) -> Array:
    columns = jnp.asarray(stress, float)
    columns = columns[:, None] if columns.ndim == 1 else columns
    if columns.ndim != 2 or columns.shape[1] not in (1, 6):
        raise InputError("The stress is a scalar, or has the six columns xx, yy, zz, xy, yz, xz.")
    return columns
