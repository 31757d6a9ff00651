"""A crack after its inspections."""

import dataclasses
import functools
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from jaxfatigue.crack.curve import NEVER_CYCLES
from jaxfatigue.errors import InputError
from jaxfatigue.messages import Message
from jaxfatigue.probability.diagnostics import Diagnostics, for_arviz
from jaxfatigue.probability.tabulated import TabulatedPrior
from jaxfatigue.updating import checks
from jaxfatigue.updating.evidence import Evidence, method_index
from jaxfatigue.updating.laplace import LaplaceApproximation
from jaxfatigue.updating.model import CrackModel
from jaxfatigue.updating.paths import GrowthPaths
from jaxfatigue.updating.readings import Readings
from jaxfatigue.updating.samplers import Chains


@dataclasses.dataclass(frozen=True, eq=False)
class CrackPosterior:
    """Draws of a crack's growth, given its readings and that it had not failed by the last.

    Attributes:
        measurement_error: the one that was used, in mm.
    """

    model: CrackModel = dataclasses.field(repr=False)
    readings: Readings
    measurement_error: float
    diagnostics: Diagnostics
    evidence: Evidence = dataclasses.field(repr=False)
    peak: LaplaceApproximation = dataclasses.field(repr=False)
    chains: Chains = dataclasses.field(repr=False)
    _shared: TabulatedPrior | None = dataclasses.field(default=None, repr=False)
    _fleet_warnings: tuple[str, ...] = dataclasses.field(default=(), repr=False)

    @functools.cached_property
    def paths(self) -> GrowthPaths:
        return dataclasses.replace(self.model.paths_for(self.readings), shared=self._shared)

    @property
    def start(self) -> float:
        """The cycles at which the present flaw began: those of the last repair, or 0."""
        return float(max(self.readings.repairs, default=0.0))

    @functools.cached_property
    def failed_by(self) -> float:
        """The cycles at the first reading of the critical size or more; inf if there is none.

        A crack that has been repaired since does not count.
        """
        readings = self.readings
        is_present = readings.cycles > max(readings.repairs, default=-1.0)
        critical = is_present & (readings.sizes >= self.model.certain_critical_size)
        return float(readings.cycles[critical].min(initial=np.inf))

    @property
    def contradicts_prior(self) -> bool:
        unlikely = checks.plausibility(self.readings, self.peak) < checks.CONTRADICTORY
        return unlikely and np.isinf(self.failed_by)

    @property
    def warnings(self) -> tuple[str, ...]:
        sized = any(one.size or one.length for one in self.readings.findings)
        return (*self.own_warnings, *checks.warnings_about_model(self.model, sized=sized))

    @property
    def own_warnings(self) -> tuple[str, ...]:
        """Without those of the model, which a fleet shares."""
        found = checks.warnings_about_readings(
            self.model, self.readings, self.peak, self.measurement_error
        )
        if np.isfinite(self.failed_by):
            return (
                Message(
                    "failed",
                    f"The crack had reached its critical size by {self.failed_by:,.0f} cycles.",
                ),
            )
        if faults := self.diagnostics.faults:
            found.append(
                Message(
                    "not-converged",
                    f"The sampling did not converge: {'; '.join(faults)}. Do not rely on the "
                    "forecast until a run with more draws, or a larger measurement error, does.",
                )
            )
        return (*found, *self._fleet_warnings)

    @property
    def possible(self) -> np.ndarray:
        """By chain and draw, whether the part lasts until its last inspection. Only those count."""
        lasting = self.chains.log_lives > self.evidence.log_survived[-1]
        return lasting if lasting.any() else ~lasting

    def lives_from(self, log_lives: np.ndarray) -> np.ndarray:
        lives = self.start + np.exp(np.maximum(log_lives, self.evidence.log_survived[-1]))
        return np.minimum(np.where(lives > NEVER_CYCLES, np.inf, lives), self.failed_by)

    @property
    def draws(self) -> dict[str, np.ndarray]:
        """Of each random parameter, and of the `life`."""
        return {name: values[self.possible] for name, values in self._by_chain().items()}

    def life_quantile(self, probability: ArrayLike) -> Any:
        """The total cycles by which the crack is critical with that probability. It may be inf."""
        return _quantile(self.lives_from(self.chains.log_lives[self.possible]), probability)

    def remaining_life_quantile(self, probability: ArrayLike) -> Any:
        """The same, counted from the last inspection."""
        return np.maximum(self.life_quantile(probability) - self.readings.age, 0.0)

    def size_quantile(self, probability: ArrayLike, cycles: ArrayLike) -> Any:
        """With the axes of `probability`, then those of the total `cycles`. inf means failed.

        After a repair it is the size of the present flaw, which has its initial size until then.
        """
        points = self.chains.points()[:, self.possible]
        log_sizes = self.log_sizes(points, np.ravel(cycles))
        return np.exp(_quantile(log_sizes.reshape(-1, *np.shape(cycles)), probability))

    def log_sizes(self, points: np.ndarray, cycles: np.ndarray) -> np.ndarray:
        """A row for each of the `points`, and a column for each of the total `cycles`."""
        return self.paths.forecast(points, np.subtract(cycles, self.start)).log_sizes

    def missed(self, points: np.ndarray, cycles: np.ndarray, method: str | None = None) -> Any:
        """Likewise, the chance that an inspection by this method would find nothing."""
        return self.inspected(points, cycles, method)[1]

    def inspected(
        self, points: np.ndarray, cycles: np.ndarray, method: str | None = None
    ) -> tuple[np.ndarray, np.ndarray]:
        """`log_sizes` and `missed` together, from one growth of each crack."""
        methods = list(self.model.detections)
        name = methods[method_index(method, methods)]
        forecast = self.paths.forecast(points, np.subtract(cycles, self.start))
        return forecast.log_sizes, forecast.missed[name]

    def to_arviz(self) -> Any:
        """All draws by chain. `possible`, among the sample statistics, marks those that count."""
        diverging = self.chains.diverging.copy()
        return for_arviz(self._by_chain(), diverging=diverging, possible=self.possible)

    def _by_chain(self) -> dict[str, np.ndarray]:
        named = self.chains.named.astype(float)
        values = self.paths.parameters_of(named.reshape(len(named), -1))
        shaped = {name: column.reshape(named.shape[1:]) for name, column in values.items()}
        return shaped | {"life": self.lives_from(self.chains.log_lives)}


def _quantile(values: np.ndarray, probability: Any) -> Any:
    if not np.all(np.greater(probability, 0) & np.less(probability, 1)):
        raise InputError("A probability must lie between 0 and 1, such as 0.05 for 5 %.")
    if np.min(np.minimum(probability, np.subtract(1, probability))) * len(values) < 1:
        raise InputError(
            f"{len(values):,} draws cannot resolve so small a probability. Use crack_risk."
        )
    # Interpolation would turn an infinite value into NaN.
    return np.quantile(values, probability, axis=0, method="inverted_cdf")
