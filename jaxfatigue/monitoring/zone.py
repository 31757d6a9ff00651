"""A zone of a structure, and the damage that the cycles of its sensor do there."""

import dataclasses
import functools
from collections.abc import Callable
from typing import Any, Literal

import numpy as np

from jaxfatigue.damage.miner import damage_per_cycle
from jaxfatigue.errors import InputError, require_choice, require_positive
from jaxfatigue.io import units, vocabulary
from jaxfatigue.loads.mean_stress import WalkerCorrection
from jaxfatigue.messages import option
from jaxfatigue.sn.field import SNField
from jaxfatigue.sn.uncertain import UncertainField, best_field

# Classes 1 % wide, for plots and for fields that do not scale with stress.
CLASS_EDGES = np.geomspace(1e-3, 1e6, 2084)


@dataclasses.dataclass(frozen=True, eq=False)
class Zone:
    """A detail whose stress is safety_factor × elastic_modulus × the strain at a sensor.

    Args:
        curve: its S-N field in MPa, or the posterior of one.
        sensor: a heading, or a column's number from 1. By default, the zone's own name.
        safety_factor: multiplies the stress, as a stress concentration does.
        elastic_modulus: in MPa, for a sensor that reads strain.
        unit: of the sensor, if its heading has none: "microstrain", "mm/m", "MPa" and so on.
        stress_per_unit: the MPa for one unit of the sensor, in place of the two above.
        mean_stress: a function of ranges and means that gives corrected ranges. A posterior
            that was fitted across stress ratios brings its own `WalkerCorrection`.
        static_stress: added to each mean, in MPa, since a gauge does not see the dead load.
        stress_measure: "amplitude" if the curve is one of amplitudes. A `WalkerCorrection` knows
            the measure itself.
    """

    curve: SNField | UncertainField
    _: dataclasses.KW_ONLY
    sensor: str | int | None = None
    safety_factor: float = 1.0
    elastic_modulus: float = 210e3
    unit: str | None = None
    stress_per_unit: float | None = None
    mean_stress: Callable[..., Any] | None = None
    static_stress: float = 0.0
    stress_measure: Literal["range", "amplitude"] = "range"

    def __post_init__(self) -> None:
        for name in ("safety_factor", "elastic_modulus", "stress_per_unit"):
            require_positive(name, getattr(self, name))
        if own := WalkerCorrection.of(self.curve):
            if not isinstance(self.mean_stress, WalkerCorrection | None):
                raise InputError(
                    f"This curve holds at R = {own.stress_ratio:g}, and corrects for mean stress "
                    f"by its own Walker exponent. Leave out {option('mean_stress')}."
                )
            object.__setattr__(self, "mean_stress", self.mean_stress or own)
        if self.sensor == 0:
            raise InputError(
                "The columns of a record are numbered from 1, so there is no sensor 0."
            )
        require_choice("stress measure", self.stress_measure, "range", "amplitude")
        if self.unit is not None and units.stress_per_unit(self.unit, 1.0) is None:
            raise InputError(
                f"There is no unit '{self.unit}'. Choose from: microstrain, mm/m, %, m/m, MPa, "
                f"kPa, Pa, ksi, psi. For any other, give {option('stress_per_unit')}."
            )
        if not 500 <= (modulus := self.elastic_modulus) <= 2e6:
            raise InputError(
                f"{option('elastic_modulus')} is in MPa, as 210000 for steel, not {modulus:g}."
            )

    @property
    def field(self) -> SNField:
        return best_field(self.curve)

    def suits(self, sensor: str, unit: str) -> bool:
        """Whether a sensor that nobody named can be taken to measure stress."""
        stated = units.stress_per_unit(unit, 1.0)
        if stated and unit != "%":
            return True
        if vocabulary.NO_GAUGE(sensor) or "°" in sensor + unit or units.size_of(unit, "climate"):
            return False
        # A bridge's signal may be logged in volts, and "uS" is also written for microstrain.
        is_other = units.unit_of(unit) and not (
            units.is_voltage(unit) or units.seconds_per_unit(unit)
        )
        return bool(stated or self.stress_per_unit or (self.unit and not is_other))

    def scale(self, sensor: str, unit: str) -> float:
        """The MPa for one unit of a sensor, before the safety factor."""
        if self.stress_per_unit:
            return self.stress_per_unit
        stated = units.stress_per_unit(unit, self.elastic_modulus)
        if self.unit and stated and not units.same_unit(unit, self.unit):
            raise InputError(
                f"'{sensor}' is in {unit} by its heading, but its unit is given as {self.unit}. "
                "Correct one of them."
            )
        if scale := stated or units.stress_per_unit(self.unit or "", self.elastic_modulus):
            return scale
        raise unknown_unit(sensor, unit)

    def stresses(self, ranges: np.ndarray, means: np.ndarray, scale: float) -> np.ndarray:
        """What the curve is asked about, for cycles in the unit of the sensor."""
        factor = self.safety_factor * scale
        stress = factor * ranges
        if self.mean_stress is not None:
            stress = _in_blocks(self.mean_stress, stress, factor * means + self.static_stress)
        if isinstance(self.mean_stress, WalkerCorrection):
            return stress
        return stress / 2 if self.stress_measure == "amplitude" else stress

    def damages(self, stress: np.ndarray, probability: float) -> np.ndarray:
        """Of one cycle at each stress."""
        if self.field.scales_with_stress:
            return _in_blocks(
                lambda block: damage_per_cycle(self.field, block, probability), stress
            )
        # Such a field may need a root and an integral for each life, so it is interpolated.
        return np.interp(stress, CLASS_EDGES, _damages_at_edges(self, probability))


def unknown_unit(sensor: str, unit: str) -> InputError:
    if units.stress_per_unit(unit, 1.0):
        return InputError(f"'{sensor}' seems to be no strain. If it is, list it as a zone.")
    found = f"the unit '{unit}', which is no stress or strain" if unit.strip("-") else "no unit"
    return InputError(
        f"'{sensor}' has {found}. Give its unit, such as {option('unit', 'microstrain', 'MPa')}, "
        f"or the MPa for one of its units as {option('stress_per_unit')}."
    )


def classify(stress: np.ndarray, counts: np.ndarray) -> np.ndarray:
    """The cycles in each class, and the sum of their stresses."""
    held = np.clip(stress, CLASS_EDGES[0], CLASS_EDGES[-1])
    place = (np.log(held / CLASS_EDGES[0]) / np.log(CLASS_EDGES[1] / CLASS_EDGES[0])).astype(int)
    sums = (counts, counts * np.minimum(stress, CLASS_EDGES[-1]))
    return np.array([np.bincount(place, weights, CLASS_EDGES.size) for weights in sums])


@functools.lru_cache(maxsize=64)
def _damages_at_edges(zone: Zone, probability: float) -> np.ndarray:
    return np.asarray(damage_per_cycle(zone.field, CLASS_EDGES, probability))


def _in_blocks(function: Callable[..., Any], *columns: np.ndarray) -> np.ndarray:
    """In blocks of two sizes, so that JAX compiles it twice at most."""
    size = columns[0].size
    step = 512 if size <= 2048 else 16_384
    blocks = [np.pad(column, (0, -size % step)).reshape(-1, step) for column in columns]
    return np.concatenate([[], *map(function, *blocks)])[:size]
