"""How often the design value lies below the truth: python benchmarks/design_coverage.py [SERIES]

Each simulated series has 15 specimens, three at each of five stresses, and goes through
`rank_models` and `design_strength`, with 200 replicates to save time. The table is in
docs/validation.md.
"""

import sys

import jax
import numpy as np
from timing import print_table

import jaxfatigue as jf

STRESS = np.repeat([200.0, 160.0, 130.0, 105.0, 85.0], 3)
LOGNORMAL = jf.BasquinLognormal.from_category(80.0, scatter=0.46)
CASES = (  # the true field, the model fitted, and the life at which tests are stopped
    (LOGNORMAL, "basquin-lognormal", np.inf),
    (LOGNORMAL, "basquin-lognormal", 2e6),
    (jf.BasquinWeibull.from_category(80.0, weibull_modulus=2.5), "basquin-weibull", 3e6),
    (jf.Stromeyer(21.5, 1.8, 70.0, 0.4), "stromeyer", 1e7),
    (LOGNORMAL, "all", 5e6),
)


def coverage(truth: jf.SNField, model: str, stop: float, series: int) -> list[str]:
    lives = np.asarray(truth.sample(jax.random.key(0), STRESS, (series,)))
    values = []
    for seed, life in enumerate(lives):
        try:
            tests = jf.Specimens(STRESS, np.minimum(life, stop), life > stop)
            fit = jf.rank_models(tests, jf.MODELS if model == "all" else [model]).best
            designs = [
                jf.design_strength(fit, confidence=c, replicates=200, seed=seed)
                for c in (0.75, 0.95)
            ]
        except (jf.InputError, jf.CalculationError):
            continue
        values.append([designs[0].estimate, *(design.stress for design in designs)])
    held = np.mean(np.array(values) <= float(truth.strength_quantile(0.05, 2e6)), axis=0)
    errors = np.sqrt(held * (1 - held) / len(values))
    shares = [f"{100 * p:.1f} ± {100 * e:.1f} %" for p, e in zip(held, errors, strict=True)]
    return [model, f"{100 * np.mean(lives > stop):.0f} %", str(series - len(values)), *shares]


if __name__ == "__main__":
    count = int(sys.argv[1]) if len(sys.argv) > 1 else 1000
    headings = ["Model", "Run-outs", "Refused", "Fitted 5 % curve", "95/75", "95/95"]
    print_table(headings, (coverage(*case, count) for case in CASES))
