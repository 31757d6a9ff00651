"""Print the manual's tables on posteriors: python benchmarks/posterior.py [calibration|laminate]"""

import os
import sys
from pathlib import Path

import jax
import numpy as np
from scipy.stats import chisquare
from timing import print_table, seconds, shown

import jaxfatigue as jf

SERIES, BINS = 500, 10
STRESS, STOP = np.repeat([2.0, 1.4, 1.0], 4), 3e6  # in units of the lowest
PRIORS = {
    "intercept": jf.variable("normal", mean=14.5, std=0.5),
    "slope": jf.variable("lognormal", mean=3.5, cov=0.25),
    "scatter": jf.variable("lognormal", mean=0.45, cov=0.4),
}


def quantities(field: jf.SNField) -> np.ndarray:
    return np.array([*field.parameters.values(), field.strength_quantile(0.05, 2e6)])


def calibration() -> None:
    """If fields are drawn from the prior, each one's rank in its posterior is uniform."""
    ranks: dict[str, list[np.ndarray]] = {"The true priors": [], "Default priors": []}
    unconverged = dict.fromkeys(ranks, 0)
    for seed in range(SERIES):
        *keys, for_lives = jax.random.split(jax.random.key(seed), 4)
        truth = jf.BasquinLognormal(
            *(law.sample(key) for law, key in zip(PRIORS.values(), keys, strict=True))
        )
        lives = np.asarray(truth.sample(for_lives, STRESS))
        tests = jf.Specimens(STRESS, np.minimum(lives, STOP), lives > STOP)
        for name, priors in zip(ranks, (PRIORS, None), strict=True):
            try:
                posterior = jf.fit_bayes(tests, priors=priors, draws=400, seed=seed)
            except jf.InputError:  # too few failures for default priors
                continue
            unconverged[name] += not posterior.diagnostics.converged
            ranks[name].append((quantities(truth) > quantities(posterior.draws).T).mean(0))

    def cell(own: np.ndarray) -> str:
        uniformity = chisquare(np.histogram(own, BINS, (0, 1))[0]).pvalue
        return f"{100 * np.mean(np.abs(own - 0.5) < 0.475):.1f} % (p = {uniformity:.2f})"

    print_table(
        ["Fitted with", "Series", "Unconverged", *PRIORS, "5 % strength", "95/75 is safe"],
        [
            [
                *(name, str(len(own)), str(unconverged[name]), *map(cell, np.transpose(own))),
                f"{100 * np.mean(np.array(own)[:, -1] > 0.25):.1f} %",
            ]
            for name, own in ranks.items()
        ],
    )


def laminate() -> None:
    tests = jf.read_tests(Path(os.environ["JAXFATIGUE_REFERENCE_DATA"], "sn", "laminate.csv"))
    fit, found = jf.fit(tests, "random-limit"), []
    times = [seconds(lambda: found.append(jf.fit_bayes(tests, "random-limit"))) for _ in range(2)]
    profile, credible = jf.profile_intervals(fit), found[0].intervals()
    rows = [
        [name, *(f"{one[name].lower:.4g} to {one[name].upper:.4g}" for one in (profile, credible))]
        for name in profile
    ]
    bounds = (jf.design_strength(fit).stress, found[0].strength_bound())
    rows.append(["95/75 at 2e6 cycles", *(f"{stress:.1f}" for stress in bounds)])
    print_table(["", "Profile likelihood", "Posterior"], rows)
    print(f"{shown(times[1])}, after {shown(times[0] - times[1])} of compiling.")
    print(found[0].diagnostics, *found[0].warnings)


if __name__ == "__main__":
    for part in sys.argv[1:] or ["calibration", "laminate"]:
        {"calibration": calibration, "laminate": laminate}[part]()
