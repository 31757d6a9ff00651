"""How likely a part is to crack, and where."""

import dataclasses
import functools
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax.typing import ArrayLike

from jaxfatigue.assessments.bands import Draws, Places, Uncertainty
from jaxfatigue.assessments.base import AssessmentResult, asked_or_own, float_or_array
from jaxfatigue.compiling import jitted
from jaxfatigue.damage.life import LifeDistribution
from jaxfatigue.damage.miner import Miner
from jaxfatigue.damage.tabulated import Spectra
from jaxfatigue.errors import InputError, require_fraction, require_positive
from jaxfatigue.messages import Message
from jaxfatigue.sn.basquin import BasquinWeibull
from jaxfatigue.sn.field import SNField
from jaxfatigue.sn.random_limit import RandomLimit
from jaxfatigue.sn.uncertain import UncertainField, best_field
from jaxfatigue.structure.component import Component, hazard_by_severity
from jaxfatigue.structure.hot_spots import FailureMap, HotSpot, failure_map, hot_spots
from jaxfatigue.structure.mesh import StressMesh
from jaxfatigue.structure.table import StressTable
from jaxfatigue.structure.zones import WeakestLink

_STEPS = np.linspace(0, 1, 1001)
_FEW_ELEMENTS = 10
_SEVERITIES = 96
_LOW_CYCLE, _ENDLESS = 1e3, 1e15
MAX_EXPONENT = 1000.0


class Flaws(NamedTuple):
    """One sort of flaw: its specimens' field or posterior, their size, and where it lies."""

    specimen: SNField | UncertainField
    specimen_size: float
    stress: StressMesh | StressTable
    name: str = "volume"

    @property
    def field(self) -> SNField:
        return best_field(self.specimen)


@dataclasses.dataclass(frozen=True, eq=False)
class FlawResult:
    """`effective_size` is that of a part under the `peak` severity throughout, with the same risk.

    `cycles` is the life quantile from these flaws alone, and `specimen_cycles` that of a specimen
    at the peak. `share` is their part of the risk.
    """

    flaws: Flaws
    component: Component
    size: float
    effective_size: float
    peak: float
    cycles: float
    specimen_cycles: float
    share: float
    failure_map: FailureMap
    hot_spots: tuple[HotSpot, ...]


@dataclasses.dataclass(frozen=True, eq=False)
class StructureAssessment(AssessmentResult):
    """The life of a part, and where it fails.

    With a posterior, all but the last two of these are for its `field`: the most probable one,
    or the middle draw of an average.

    Attributes:
        life: The distribution of the part's life, in cycles.
        cycles: The life by which `probability` fail.
        pf: The probability of failure within `design_cycles`.
        load_factor: What all loads may be multiplied by for `cycles` to be `design_cycles`.
        flaws: The effective size, the hot spots and the map of failure for each sort of flaw.
        notes: How the inputs were read.
        uncertainty: The life and the risk over all draws of a posterior.
        predictive_load_factor: The load factor over all draws of a posterior.
    """

    life: LifeDistribution
    loading: Miner
    probability: float
    cycles: float
    design_cycles: float | None
    pf: float | None
    load_factor: float | None
    flaws: tuple[FlawResult, ...]
    uncertainty: Uncertainty | None
    predictive_load_factor: float | None
    notes: tuple[str, ...]
    warnings: tuple[str, ...]

    def failure_probability(self, cycles: ArrayLike | None = None) -> float | np.ndarray:
        """The probability that the part fails, from new.

        Args:
            cycles: The cycles of the load. By default, `design_cycles`.
        """
        asked = asked_or_own("cycles", cycles, self.design_cycles, "design_cycles")
        return float_or_array(self.life.failure_probability(asked))


def assess_structure(
    flaws: Flaws | Sequence[Flaws],
    load: ArrayLike,
    counts: ArrayLike = 1.0,
    *,
    probability: float = 0.05,
    design_cycles: float | None = None,
) -> StructureAssessment:
    """Find the life of a part as the weakest link of its flaws, and its hot spots.

    The quadrature of a mesh is refined until it has converged.

    Args:
        flaws: One or more sorts of `Flaws`, each with its specimens and its stress per unit load.
        load: A constant load, or evenly mixed classes of loads. The stress is the load times the
            severity, in the measure of the specimens' field: range or amplitude.
        counts: The cycles of each class, in proportion to the others.
        probability: The failure probability at which the life is reported.
        design_cycles: If given, `pf` is the failure probability within so many cycles.

    Returns:
        A `StructureAssessment`. Its `cycles` is the life. Read its `warnings`.

    Raises:
        InputError: If there is no load, or no stress.
    """
    require_fraction("probability", probability)
    require_positive("design_cycles", design_cycles)
    given = [flaws] if isinstance(flaws, Flaws) else list(flaws)
    if not given:
        raise InputError("Give at least one sort of flaw.")
    units = [Miner(one.field, load, counts) for one in given]
    if not np.any(units[0].stress * units[0].counts):
        raise InputError("There is no load above 0.")
    sorts = [_prepared(one, unit, probability) for one, unit in zip(given, units, strict=True)]

    def life_at(factor: float) -> WeakestLink:
        return WeakestLink(
            part.life(factor * units[0].stress, units[0].counts) for _, part in sorts
        )

    life = life_at(1.0)
    cycles = float(life.life_quantile(probability))
    shares = np.asarray(life.shares(min(cycles, _ENDLESS))).tolist()
    found = tuple(
        _result(*sort, unit, float(zone.life_quantile(probability)), probability, share, cycles)
        for sort, unit, zone, share in zip(sorts, units, life.zones, shares, strict=True)
    )
    failure = factor = None
    if design_cycles:
        failure = float(life.failure_probability(design_cycles))
        factor = _rising_root(
            lambda x: float(life_at(x).failure_probability(design_cycles)) - probability, 1.0, 1e-10
        )
    uncertainty = allowed = None
    if any(isinstance(one.specimen, UncertainField) for one in given):
        draws = Draws([_places(one, units[0]) for one, _ in sorts])
        uncertainty = draws.summary(probability, cycles, failure, design_cycles)
        if design_cycles and factor and np.isfinite(factor):
            allowed = _rising_root(
                lambda x: draws.predictive_risk(design_cycles, x) - probability, factor, 1e-3
            )
    notes = dict.fromkeys(note for one in found for note in one.flaws.stress.notes)
    warnings = dict.fromkeys(text for one in found for text in _warnings_about_flaws(one, units[0]))
    warnings |= dict.fromkeys(uncertainty.warnings if uncertainty else ())
    return StructureAssessment(
        life=life,
        loading=units[0],
        probability=probability,
        cycles=cycles,
        design_cycles=design_cycles,
        pf=failure,
        load_factor=factor,
        flaws=found,
        uncertainty=uncertainty,
        predictive_load_factor=allowed,
        notes=tuple(notes),
        warnings=tuple(warnings),
    )


def load_classes(distribution: Any) -> tuple[np.ndarray, np.ndarray]:
    """Loads and counts in narrow classes. A random load averages out to them in any long life."""
    from jaxfatigue.probability.marginals import marginal_of  # NumPyro is slow to import

    standard = np.linspace(-8, 8, 81)
    loads = jax.vmap(marginal_of("load", distribution))(jnp.asarray(standard))
    return np.maximum(np.asarray(loads), 0.0), np.exp(-(standard**2) / 2)


def _prepared(flaws: Flaws, unit: Miner, probability: float) -> tuple[Flaws, Component]:
    specimen, size, stress = flaws.field, flaws.specimen_size, flaws.stress
    if isinstance(specimen, RandomLimit) and unit.stress.size > 1:
        raise InputError("A random-limit field takes too long under variable loads. Use another.")
    if not _peak(stress) > 0:
        raise InputError("The severity is zero everywhere. Is it the right field and criterion?")
    if isinstance(stress, StressTable):
        return flaws, Component(specimen, size, stress.severity, stress.sizes)
    if isinstance(specimen, BasquinWeibull):
        exponent = float(specimen.slope * specimen.weibull_modulus)
        if exponent > MAX_EXPONENT:
            raise InputError(
                f"The slope times the Weibull modulus may be {MAX_EXPONENT:g} at most."
            )
    else:  # the power of the stress that the hazard follows near its peak
        rough = Component.from_mesh(specimen, size, stress).life(unit.stress, unit.counts)
        cycles = min(float(rough.life_quantile(probability)), _ENDLESS)
        lower, upper = np.asarray(_hazards(unit, _peak(stress) * np.array([0.97, 1]), cycles))
        exponent = np.clip(np.log((lower + 1e-300) / (upper + 1e-300)) / np.log(0.97), 3, 100)
    stress = stress.refined(exponent)
    return flaws._replace(stress=stress), Component.from_mesh(specimen, size, stress)


def _places(flaws: Flaws, unit: Miner) -> Places:
    """The part as a few levels of severity, each worth so many specimens."""
    stress = flaws.stress
    points = stress.classes() if isinstance(stress, StressMesh) else (stress.severity, stress.sizes)
    levels, (sizes,) = Spectra.of([points], _SEVERITIES)
    spectra = [(level * unit.stress, unit.counts / unit.duration) for level in levels]
    return Places(flaws.specimen, spectra, sizes / flaws.specimen_size)


def _result(
    flaws: Flaws,
    part: Component,
    unit: Miner,
    own: float,
    probability: float,
    share: float,
    cycles: float,
) -> FlawResult:
    stress, peak = flaws.stress, _peak(flaws.stress)
    if isinstance(specimen := flaws.field, BasquinWeibull):
        exponent, factors = float(specimen.slope * specimen.weibull_modulus), np.ones(2)
    else:
        exponent, factors = 0.0, np.asarray(_hazards(unit, peak * _STEPS, min(cycles, _ENDLESS)))
        factors = factors / (factors[-1] or 1.0)
    relative = np.asarray(part.severity) / peak
    hazards = (
        part.sizes
        * relative**exponent
        * np.interp(relative, np.linspace(0, 1, factors.size), factors)
    )
    if isinstance(stress, StressMesh):
        elements = 1 + max(int(block.numbers.max()) for block in stress.blocks)
        mapped = failure_map(stress, elements, exponent, factors)
        spots = hot_spots(stress, mapped) if mapped.shares.any() else ()
    else:
        mapped = FailureMap(stress.sizes, np.asarray(hazards / (hazards.sum() or 1.0)))
        spots = tuple(_row(stress, mapped, i) for i in mapped.densest(1.0)[:8] if mapped.shares[i])
    at_peak = Miner(specimen, peak * unit.stress, unit.counts).life_quantile(probability)
    return FlawResult(
        flaws=flaws,
        component=part,
        size=float(mapped.sizes.sum()),
        effective_size=float(hazards.sum()),
        peak=peak,
        cycles=own,
        specimen_cycles=float(at_peak),
        share=share,
        failure_map=mapped,
        hot_spots=spots,
    )


def _row(table: StressTable, mapped: FailureMap, i: int) -> HotSpot:
    place = None if table.centres is None else tuple(table.centres[i].tolist())
    return HotSpot(float(mapped.shares[i]), 1, str(table.names[i]), place, float(table.severity[i]))


def _peak(stress: StressMesh | StressTable) -> float:
    if isinstance(stress, StressMesh):
        return float(stress.peak)
    return float(stress.severity.max(where=stress.sizes > 0, initial=0.0))


def _rising_root(excess: Callable[[float], float], start: float, tolerance: float) -> float:
    """Where a rising function is 0, in few calls, since each may go through a whole posterior."""
    from scipy.optimize import brentq

    at = functools.cache(lambda z: excess(start * np.exp(z)))
    near, far = 0.0, 0.2 if at(0.0) < 0 else -0.2
    while (at(near) < 0) == (at(far) < 0):
        near, far = far, 3 * far
        if abs(far) > 50:
            return np.nan
    return float(start * np.exp(brentq(at, near, far, xtol=tolerance)))


def _warnings_about_flaws(found: FlawResult, loading: Miner) -> Iterator[str]:
    flaws, mapped = found.flaws, found.failure_map
    yield from flaws.stress.warnings
    few = mapped.densest(0.5)
    if (
        mapped.shares.any()
        and few.size <= _FEW_ELEMENTS
        and mapped.sizes[few].sum() < 0.05 * found.size
    ):
        yield Message(
            "coarse-mesh",
            f"Only {few.size} of {np.count_nonzero(mapped.sizes):,} elements carry half the risk. "
            "At a singularity, such as a sharp corner, a point load or a support, the life depends "
            "on the mesh. Refine it there and compare.",
        )
    largest = found.peak * loading.stress[loading.counts > 0].max()
    if found.cycles < _LOW_CYCLE:
        yield Message(
            "implausible",
            f"The life is under {_LOW_CYCLE:,.0f} cycles, out of reach of an S-N curve. The "
            f"largest stress is {largest:.4g}: check that the specimen's curve has its unit.",
        )
    elif found.cycles > _ENDLESS:
        yield Message(
            "implausible",
            f"The largest stress, {largest:.4g}, does next to no damage. Unless it is below a "
            "fatigue limit, check that it is in the unit of the specimen's curve.",
        )
    if not 1e-2 < (ratio := found.size / flaws.specimen_size) < 1e7:
        yield Message(
            "doubtful-unit",
            f"The part has {ratio:.2g} times the specimen's size. Check that both have one unit.",
        )
    if (
        not isinstance(flaws.field, BasquinWeibull)
        and found.effective_size > 100 * flaws.specimen_size
    ):
        yield Message(
            "extrapolation",
            f"The part counts as {found.effective_size / flaws.specimen_size:,.0f} specimens, so "
            "its life rests on a tail of their scatter that tests have hardly seen.",
        )


_hazards: Callable[..., Any] = jitted(hazard_by_severity)
