"""What a maximum-likelihood fit returns."""

import dataclasses
import math
from typing import Any, NamedTuple

import numpy as np
from jaxtyping import Float

from jaxfatigue.errors import CalculationError
from jaxfatigue.fitting.likelihood import Parametrisation
from jaxfatigue.fitting.rows import Rows
from jaxfatigue.fitting.specimens import Specimens
from jaxfatigue.fitting.walker import EXPONENT
from jaxfatigue.sn.field import SNField


class MaximumLikelihood(NamedTuple):
    """The optimum in search coordinates, from which profiles and bootstraps set out."""

    space: Parametrisation
    rows: Rows
    x: Float[np.ndarray, " parameter"]
    log_likelihood: float
    log_survival: Float[np.ndarray, " row"]  # of each unpadded row

    @property
    def free(self) -> np.ndarray:
        return np.isnan(self.space.fixed)


class Estimates:
    """For a result that has a `field` and a `covariance`."""

    @property
    def parameters(self: Any) -> dict[str, float]:
        """The field's, and then `walker_exponent` if the fit spans stress ratios."""
        values = {name: np.asarray(value).item() for name, value in self.field.parameters.items()}
        exponent = getattr(self, EXPONENT, None)
        return values if exponent is None else values | {EXPONENT: exponent}

    @property
    def standard_errors(self: Any) -> dict[str, float]:
        return dict(zip(self.parameters, np.sqrt(np.diag(self.covariance)).tolist(), strict=True))


@dataclasses.dataclass(frozen=True, eq=False)
class Fit(Estimates):
    """A field fitted to tests. Read `warnings` before using it.

    Attributes:
        model: the model's name.
        field: the field of greatest likelihood. If the tests have stress ratios, it holds at
            `tests.stress_ratio`.
        log_likelihood: for the density of ln N, so it does not depend on units.
        covariance: the inverse observed information, in the order of `parameters`. Fixed
            parameters have 0. Those on a boundary have NaN, and the rest take them as known.
        fixed: the names of the parameters that were given, not estimated.
        outliers: the row numbers of tests that the field makes implausible. They stay in the fit.
        walker_exponent: the exponent that joins the stress ratios, if the tests have any.
    """

    model: str
    field: SNField
    log_likelihood: float
    covariance: np.ndarray = dataclasses.field(repr=False)
    converged: bool
    fixed: tuple[str, ...]
    outliers: tuple[int, ...]
    warnings: tuple[str, ...]
    tests: Specimens
    _peak: MaximumLikelihood = dataclasses.field(repr=False)
    walker_exponent: float | None = None

    @property
    def aic(self) -> float:
        return 2 * self._estimated - 2 * self.log_likelihood

    @property
    def bic(self) -> float:
        """With run-outs counted in the sample size."""
        return self._estimated * math.log(self.tests.total) - 2 * self.log_likelihood

    @property
    def _estimated(self) -> int:
        return len(self.parameters) - len(self.fixed)


def peak_of(fit: Fit) -> MaximumLikelihood:
    if not isinstance(fit, Fit):
        raise TypeError(
            "This needs the result of fit, or the `best` of a ranking or an assessment."
        )
    if not fit.converged:
        raise CalculationError(f"The {fit.model} fit did not converge, so nothing can rest on it.")
    return fit._peak
