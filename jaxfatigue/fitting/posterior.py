"""What a Bayesian fit returns."""

import dataclasses
from typing import Any

import numpy as np

from jaxfatigue.errors import require_fraction
from jaxfatigue.fitting.intervals import Interval
from jaxfatigue.fitting.result import Estimates
from jaxfatigue.fitting.specimens import Specimens
from jaxfatigue.fitting.walker import EXPONENT
from jaxfatigue.probability.diagnostics import Diagnostics, for_arviz
from jaxfatigue.sn.uncertain import UncertainField


@dataclasses.dataclass(frozen=True, eq=False)
class FieldPosterior(UncertainField, Estimates):
    """What the tests say of a field. Read `warnings` before using it.

    Attributes:
        field: the most probable field.
        draws: a field with an array for each parameter, chain after chain.
        priors: in words, those that replaced a default.
        diverging: by chain and draw.
        walker_exponent: the most probable one, if the tests have stress ratios.
        walker_exponents: the one that goes with each of `draws`.
    """

    model: str
    log_likelihood: float
    fixed: tuple[str, ...]
    priors: dict[str, str]
    diagnostics: Diagnostics
    diverging: np.ndarray = dataclasses.field(repr=False)
    warnings: tuple[str, ...]
    tests: Specimens
    walker_exponent: float | None = None
    walker_exponents: np.ndarray | None = dataclasses.field(default=None, repr=False)

    @property
    def parameter_draws(self) -> dict[str, Any]:
        """The draws of each of `parameters`."""
        shared = {} if self.walker_exponents is None else {EXPONENT: self.walker_exponents}
        return self.draws.parameters | shared

    @property
    def medians(self) -> dict[str, float]:
        """Of each parameter by itself. Together they need not make a likely field."""
        return {name: float(np.median(x)) for name, x in self.parameter_draws.items()}

    @property
    def covariance(self) -> np.ndarray:
        return np.atleast_2d(np.cov(np.array(list(self.parameter_draws.values()))))

    def intervals(self, *, confidence: float = 0.95) -> dict[str, Interval]:
        """Credible intervals with equal tails."""
        require_fraction("confidence", confidence)
        tails = [(1 - confidence) / 2, (1 + confidence) / 2]
        return {
            name: Interval(*np.quantile(values, tails).tolist())
            for name, values in self.parameter_draws.items()
            if name not in self.fixed
        }

    def to_arviz(self) -> Any:
        by_chain = {
            name: np.reshape(values, self.diverging.shape)
            for name, values in self.parameter_draws.items()
            if name not in self.fixed
        }
        return for_arviz(by_chain, diverging=self.diverging.copy())
