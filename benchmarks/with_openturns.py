"""inference/reliability-shaft as an OpenTURNS user would script it: FORM, then importance sampling.

The copula takes the study's correlation as it is, without Nataf's small correction.
"""

import openturns as ot

VARIABLES = {
    "fatigue_strength": ot.WeibullMinMuSigma(220, 0.08 * 220).getDistribution(),
    "tensile_strength": ot.LogNormalMuSigma(600, 0.05 * 600).getDistribution(),
    "moment": ot.GumbelMuSigma(600, 70).getDistribution(),
    "pull": ot.LogNormalMuSigma(60, 15).getDistribution(),
    "diameter": ot.Normal(40, 0.1),
}
MARGIN = (
    "1 - 32e3 * moment / (pi_ * diameter^3) / fatigue_strength"
    " - 4e3 * pull / (pi_ * diameter^2) / tensile_strength"
)


def failure_probability() -> float:
    correlation = ot.CorrelationMatrix(len(VARIABLES))
    correlation[0, 1] = 0.8
    law = ot.JointDistribution(list(VARIABLES.values()), ot.NormalCopula(correlation))
    formula = ot.SymbolicFunction(list(VARIABLES), [MARGIN])
    margin = ot.CompositeRandomVector(formula, ot.RandomVector(law))
    search = ot.AbdoRackwitz()
    search.setStartingPoint(law.getMean())
    form = ot.FORM(search, ot.ThresholdEvent(margin, ot.Less(), 0.0))
    form.run()
    sampling = ot.PostAnalyticalImportanceSampling(form.getResult())
    sampling.setMaximumCoefficientOfVariation(0.025)
    sampling.setBlockSize(1000)
    sampling.setMaximumOuterSampling(1000)
    sampling.run()
    return sampling.getResult().getProbabilityEstimate()


if __name__ == "__main__":
    print(failure_probability())
