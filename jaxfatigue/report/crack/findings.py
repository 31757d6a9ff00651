"""What a crack study found, as its report needs it."""

import dataclasses
import functools

from jaxfatigue.assessments.crack import CrackAssessment, Quantiles
from jaxfatigue.updating.detection_fit import DetectionFit


@dataclasses.dataclass(frozen=True)
class Findings:
    """`by_form` is the life of the most urgent component, updated by FORM."""

    assessment: CrackAssessment
    trials: DetectionFit | None = None
    by_form: Quantiles | None = None

    @property
    def warnings(self) -> tuple[str, ...]:
        return self.assessment.warnings

    @functools.cached_property
    def prior_life(self) -> Quantiles:
        return Quantiles(*map(float, self.assessment.prior.life_quantile(self.assessment.levels)))
