"""Print the manual's table on test plans: python benchmarks/planning.py"""

import numpy as np
from timing import print_table

import jaxfatigue as jf

STRESS, STOP, BUDGET = np.repeat([260.0, 200.0, 160.0, 135.0, 115.0, 100.0], 2), 5e6, 20
CASES = [
    ("basquin-lognormal", jf.BasquinLognormal(29.0, 3.2, 0.45), 100.0),
    ("basquin-lognormal", jf.BasquinLognormal(29.0, 3.2, 0.45), 50.0),
    ("basquin-weibull", jf.BasquinWeibull(29.0, 3.2, 2.5), 100.0),
    ("stromeyer", jf.Stromeyer(22.0, 2.0, 75.0, 0.3), 100.0),
]


def row(model: str, truth: jf.SNField, lowest: float) -> list[str]:
    lives = np.asarray(truth.life_quantile(np.random.default_rng(0).random(STRESS.size), STRESS))
    fit = jf.fit(jf.Specimens(STRESS, np.minimum(lives, STOP), lives > STOP), model)
    plan = jf.plan_tests(fit, BUDGET, lowest_stress=lowest, runout_cycles=STOP, replicates=4000)
    levels = zip(plan.best.specimens, plan.best.stress, strict=True)
    return [
        *(model, f"{lowest:g}", ", ".join(f"{count} at {stress:g}" for count, stress in levels)),
        *(f"{100 * p.simulated_error:.2f} % ({100 * p.error:.2f})" for p in (plan.even, plan.best)),
        f"{100 * (1 - (plan.best.simulated_error / plan.even.simulated_error) ** 2):.0f} %",
    ]


if __name__ == "__main__":
    headings = ["Model", "Lowest stress", "Plan", "Even steps", "Planned", "Less variance"]
    print_table(headings, (row(*case) for case in CASES))
