"""Test curves as increments: the cycles that each specimen took from one size to the next.

That is the same for readings at fixed sizes and at fixed cycles, and for tests stopped early.
"""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import jax
import numpy as np
from scipy.special import logsumexp, softmax

from jaxfatigue.compiling import jitted
from jaxfatigue.crack.geometry import CompactTension, Geometry, as_geometry
from jaxfatigue.crack.surface import SurfaceCrack
from jaxfatigue.errors import InputError, is_plain, listed
from jaxfatigue.messages import Message
from jaxfatigue.updating.readings import Readings, require_named_readings

MAX_SPECIMENS = 2000
INTERVALS = 40  # at most, for each specimen
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(8)
_FEWEST_SPECIMENS = 3
_MOST_SHRINKAGE = 0.25


class Increments(NamedTuple):
    """A row for each specimen, padded to `INTERVALS`. Last axes of 8 are quadrature nodes."""

    names: list[str]
    real: np.ndarray  # False for padding
    edges: np.ndarray  # sizes, which go on rising in the padding
    log_cycles: np.ndarray
    log_lengths: np.ndarray  # of the stretch that each node stands for
    log_intensities: np.ndarray

    @property
    def span(self) -> float:
        """How far the median specimen grew, in mm."""
        return float(np.median((np.diff(self.edges) * self.real).sum(axis=1)))

    def misfit(self, log_rates: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """How much faster the cracks were than `log_rates`, and each node's share of the cycles."""
        log_parts = self.log_lengths - log_rates
        faster = logsumexp(log_parts, axis=-1) - self.log_cycles
        return faster * self.real, softmax(log_parts, axis=-1) * self.real[..., None]


class Specimen(NamedTuple):
    geometry: Geometry
    stress_range: float


Geometries = Geometry | Callable[..., Any] | Mapping[str, Geometry]
Loads = float | Mapping[str, float] | None


def specimens_of(
    tests: Mapping[str, Readings], geometry: Geometries, stress_range: Loads, load_range: Loads
) -> dict[str, Specimen]:
    """Each argument is one for all specimens, or a mapping by their names."""
    require_named_readings(tests)
    if stress_range is not None and load_range is not None:
        raise InputError("Give the tests a stress_range or a load_range, not both.")
    specimens = {}
    for name, readings in tests.items():
        shape = as_geometry(_own(geometry, name, "geometry"))
        stress = readings.stress_range or _own(stress_range, name, "stress_range")
        if isinstance(shape, SurfaceCrack):
            raise InputError(
                "Growth cannot be learnt from surface cracks, since their K depends on a shape "
                "that changes. Give the specimens' own geometry, or a table of their Y."
            )
        if not all(isinstance(x, jax.Array) or is_plain(x) for x in _parameters(shape)):
            raise InputError("The specimens' geometry must have numbers, not distributions.")
        if load_range is not None:
            if not isinstance(shape, CompactTension) or readings.stress_range:
                raise InputError(
                    "A load_range is for compact-tension specimens whose table has no stress range."
                )
            stress = shape.stress(_own(load_range, name, "load_range"))
        if not (stress or 0) > 0:
            raise InputError("The tests need their stress range, as a positive number.")
        if readings.repairs.size:
            raise InputError(
                f"'{name}' was repaired, so its readings are not of one crack. Give each crack its "
                "own name, and count its cycles anew."
            )
        specimens[name] = Specimen(shape, float(stress))
    return specimens


def _own(given: Any, name: str, what: str) -> Any:
    if not isinstance(given, Mapping):
        return given
    if name not in given:
        raise InputError(f"The specimen '{name}' has no {what}, unlike {listed(list(given))}.")
    return given[name]


def _parameters(geometry: Geometry) -> list[Any]:
    return jax.tree.leaves(geometry, is_leaf=lambda leaf: hasattr(leaf, "log_prob"))


def increments_of(
    tests: Mapping[str, Readings],
    specimens: Mapping[str, Specimen],
    *,
    log_walker_factor: float = 0.0,
    shortest: float = 0.0,
) -> Increments:
    """Readings are thinned to steps of at least `shortest` mm. Some specimens may be left out."""
    if len(tests) > MAX_SPECIMENS:
        raise InputError(f"There are {len(tests):,} specimens; the limit is {MAX_SPECIMENS:,}.")
    kept = {}
    for name, readings in tests.items():
        require_within(specimens[name].geometry, readings)
        _require_growing(readings)
        if len(index := _thinned(readings, shortest)) >= 3:
            kept[name] = index
    if len(kept) < _FEWEST_SPECIMENS:
        raise InputError(
            f"Only {len(kept)} of the {len(tests)} specimens have three readings that show growth. "
            f"Scatter cannot be learnt from fewer than {_FEWEST_SPECIMENS}; give a prior instead."
        )

    real = np.arange(INTERVALS) < np.array([[len(index) - 1] for index in kept.values()])
    padded = {name: np.pad(i, (0, INTERVALS + 1 - len(i)), "edge") for name, i in kept.items()}
    sizes = np.array([tests[name].sizes[index] for name, index in padded.items()])
    cycles = np.array([tests[name].cycles[index] for name, index in padded.items()])
    # Padding repeats the first interval, so that the geometry is only asked about real sizes.
    lows = np.log(np.where(real, sizes[:, :-1], sizes[:, :1]))
    highs = np.log(np.where(real, sizes[:, 1:], sizes[:, 1:2]))
    half = (highs - lows)[..., None] / 2
    log_sizes = lows[..., None] + half * (1 + _NODES)
    geometries, stresses = zip(*(specimens[name] for name in kept), strict=True)
    unit = np.array(list(map(_log_unit_intensity, geometries, log_sizes)))
    if not np.isfinite(unit).all():
        raise InputError("The geometry's Y is not a positive number at all the sizes tested.")
    return Increments(
        list(kept),
        real,
        sizes + np.pad(np.cumsum(~real, axis=1), [(0, 0), (1, 0)]),
        np.log(np.where(real, np.diff(cycles), 1.0)),
        log_sizes + np.log(half * _WEIGHTS),
        unit + np.log(stresses)[:, None, None] + log_walker_factor,
    )


def step_above_falls(tests: Mapping[str, Readings], span: float) -> float:
    """A step that is long against the error of the readings, judged by how far they shrink."""
    falls = [np.max(np.diff(-one.sizes), initial=0.0) for one in tests.values()]
    return float(min(3 * np.quantile(falls, 0.75), span / 6))


def warnings_about_steps(
    tests: Mapping[str, Readings], specimens: Mapping[str, Specimen], used: Increments
) -> list[str]:
    warnings = list(getattr(tests, "warnings", ()))
    if short := [
        name
        for name, (geometry, _) in specimens.items()
        if isinstance(geometry, CompactTension)
        and np.any(tests[name].sizes < geometry.valid_sizes[0])
    ]:
        warnings.append(
            Message(
                "extrapolation",
                f"The compact-tension formula holds from a fifth of the width, but {listed(short)} "
                "have shorter cracks. Sizes count from the load line, not from the notch.",
            )
        )
    if left_out := [name for name in tests if name not in set(used.names)]:
        warnings.append(
            Message(
                "rows-left-out",
                f"Specimens with fewer than three readings that show growth were left out: "
                f"{listed(left_out)}.",
            )
        )
    if unsized := sum(len(one) - one.sizes.size for one in tests.values()):
        warnings.append(
            Message(
                "rows-left-out", f"{unsized} readings of the tests have no size, and were left out."
            )
        )
    return warnings


def require_within(geometry: Geometry, readings: Readings) -> None:
    largest = float(np.asarray(geometry.largest_size))
    for i in np.flatnonzero(readings.sizes > largest)[:1]:
        raise InputError(
            f"{readings.places[i]}: a size of {readings.sizes[i]:g} mm is beyond the geometry, "
            f"which ends at {largest:g} mm. Check the unit; a centre crack's size is its half "
            "length."
        )


_log_unit_intensity = jitted(lambda geometry, log_sizes: geometry.log_unit_intensity(log_sizes))


def _require_growing(readings: Readings) -> None:
    sizes = readings.sizes
    falls = np.maximum.accumulate(sizes) - sizes
    for i in np.flatnonzero(falls > _MOST_SHRINKAGE * sizes.max(initial=0.0))[:1]:
        raise InputError(
            f"{readings.places[i]}: the crack shrinks from {sizes[:i].max():g} to {sizes[i]:g} mm. "
            "Look for a typing error, or for two specimens under one name."
        )


def _thinned(readings: Readings, shortest: float) -> list[int]:
    """The indices of readings at roughly even steps in ln a, between which the crack grew."""
    sizes, cycles = readings.sizes, readings.cycles
    chosen = np.arange(sizes.size)
    if sizes.size > INTERVALS + 1:
        # By rank, since the first reading past a level is likelier to have an error upwards.
        levels = np.geomspace(sizes.min(), sizes.max(), INTERVALS + 1)[1:-1]
        chosen = np.unique([0, *np.searchsorted(np.sort(sizes), levels), sizes.size - 1])
    trend = np.sort(sizes)
    kept = list(chosen[:1])
    for i in chosen[1:]:
        last = kept[-1]
        grew = trend[i] - trend[last] > shortest and sizes[i] - sizes[last] > shortest / 3
        if grew and cycles[i] > cycles[last]:
            kept.append(i)
    return kept
