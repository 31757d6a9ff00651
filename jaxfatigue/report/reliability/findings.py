"""A reliability result, with what a study adds to it."""

import dataclasses

import numpy as np
from scipy.special import ndtri

from jaxfatigue.assessments.reliability import Reliability


@dataclasses.dataclass(frozen=True)
class Sweep:
    """FORM at each value of a parameter, and the full analysis at a few of them."""

    parameter: str
    values: np.ndarray
    beta: np.ndarray
    pf: np.ndarray
    checks: dict[float, Reliability]
    warnings: tuple[str, ...]

    @property
    def generalised_beta(self) -> np.ndarray:
        """-Φ⁻¹(pf), or the design point's own β where pf has lost its digits."""
        return np.where((self.pf == 0) | (self.pf > 1 - 1e-9), self.beta, -ndtri(self.pf))


@dataclasses.dataclass(frozen=True)
class Sized:
    """The `value` of a parameter that meets a target β, with the analysis that confirms it."""

    parameter: str
    target: float
    value: float
    value_by_form: float
    check: Reliability

    @property
    def beta(self) -> float:
        """With a posterior, that of the predictive risk."""
        found = self.check.uncertainty
        return float(-ndtri(found.pf.predictive if found else self.check.pf))

    @property
    def warnings(self) -> tuple[str, ...]:
        return tuple(f"At the design value: {text}" for text in self.check.warnings)


@dataclasses.dataclass(frozen=True)
class Findings:
    """`parameters` and `gradient` have keys such as "load.mean", or the name of a constant."""

    analysis: Reliability
    limit_state: str = ""
    distributions: dict[str, str] = dataclasses.field(default_factory=dict)
    parameters: dict[str, float] = dataclasses.field(default_factory=dict)
    correlations: dict[tuple[str, str], float] = dataclasses.field(default_factory=dict)
    seed: int | None = None
    sorm_pf: float = np.nan
    gradient: dict[str, float] = dataclasses.field(default_factory=dict)  # of FORM's β
    sweep: Sweep | None = None
    design: Sized | None = None
    field_warnings: tuple[str, ...] = ()

    @property
    def warnings(self) -> tuple[str, ...]:
        parts = (self.analysis, self.sweep, self.design)
        return (*(text for part in parts if part for text in part.warnings), *self.field_warnings)
