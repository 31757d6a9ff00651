"""Elements known only by their size and stress, as any solver can list them."""

import dataclasses

import numpy as np


@dataclasses.dataclass(frozen=True, eq=False)
class StressTable:
    """A severity for each element, taken as uniform within it. `sizes` are for the whole part."""

    severity: np.ndarray
    sizes: np.ndarray
    names: np.ndarray
    centres: np.ndarray | None = None
    is_surface: bool = False
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
