"""A crack's model and readings, made ready for sampling."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from jaxfatigue.updating import checks
from jaxfatigue.updating.density import Target
from jaxfatigue.updating.laplace import LaplaceApproximation, find_peaks
from jaxfatigue.updating.model import CrackModel
from jaxfatigue.updating.paths import GrowthPaths
from jaxfatigue.updating.population import Population
from jaxfatigue.updating.readings import Readings

_TRIED_ERRORS = 0.05 / 2 ** np.arange(6)  # as shares of the largest reading
_LOG_ODDS_AGAINST = 2.5  # each of them, beside the error of the tests


class Case(NamedTuple):
    model: CrackModel
    paths: GrowthPaths
    readings: Readings
    error: float  # of a measured size, in mm
    targets: list[Target]  # all for one peak

    @property
    def peak(self) -> LaplaceApproximation:
        return self.targets[0].peak


def cases_of(
    model: CrackModel, histories: Sequence[Readings], paths: GrowthPaths | None = None
) -> list[Case]:
    """Each crack's peak, at the measurement error that was given or that its readings suggest.

    The histories have equally many repairs, and evidence of one padded length.
    """
    common = paths or model.paths_for(histories[0])

    def at(pairs: list[tuple[Readings, float]]) -> list[Case]:
        evidence = [model.evidence(*pair) for pair in pairs]
        parts = zip(pairs, evidence, find_peaks(common, evidence), strict=True)
        return [
            Case(model, common, *pair, Target.choices(common, one, peak))
            for pair, one, peak in parts
        ]

    cases = at([(readings, model.least_error) for readings in histories])
    if model.measurement_error is not None or not isinstance(model.growth, Population):
        return cases
    for i, one in enumerate(cases):
        errors = _TRIED_ERRORS * one.readings.sizes.max(initial=0.0)
        trials = [(one.readings, float(error)) for error in errors[errors > one.error]]
        if trials and checks.plausibility(one.readings, one.peak) < 0.3:
            best = max(at(trials), key=lambda trial: trial.peak.log_evidence)
            if best.peak.log_evidence > one.peak.log_evidence + _LOG_ODDS_AGAINST:
                cases[i] = best
    return cases
