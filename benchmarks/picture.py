"""Draw the README's picture from simulated tests: python benchmarks/picture.py"""

from pathlib import Path

import numpy as np

import jaxfatigue as jf
from jaxfatigue.report.style import BLUE, RED, finish, new_axes

TRUTH = jf.BasquinLognormal(intercept=29.0, slope=3.2, scatter=0.45)
RANGES, YEARLY = np.array([30.0, 50.0, 80.0]), np.array([1e5, 2e4, 2e3])


def structure(field: jf.SNField) -> jf.WeakestLink:
    return jf.WeakestLink([jf.Miner(field, RANGES, YEARLY, duration=1)] * 20)


if __name__ == "__main__":
    left, right = new_axes(8.6, 3.3, 2)
    cycles, years = np.geomspace(2e4, 2e7, 60), np.geomspace(5, 1000, 200)
    for count, colour, size in ((10, RED, 26), (100, BLUE, 5)):
        stress = np.resize([260.0, 200.0, 160.0, 130.0, 100.0], count)
        lives = np.asarray(TRUTH.life_quantile(np.random.default_rng(0).random(count), stress))
        posterior = jf.fit_bayes(jf.Specimens(stress, lives))
        band = {"color": colour, "alpha": 0.2, "lw": 0}
        left.scatter(lives, stress, size, colour, lw=0, label=f"{count} specimens", zorder=3)
        ends = posterior.strength_bound(cycles, confidence=np.array([0.025, 0.975]))
        left.fill_between(cycles, *ends, **band)
        life = jf.UncertainLife(structure, posterior)
        right.fill_between(years, *life.survival_band(years)[::2], **band)
        right.plot(years, life.survival(years), color=colour)
    left.set(xscale="log", yscale="log", xlabel="Cycles", ylabel="Stress range, MPa")
    left.set(xlim=cycles[[0, -1]], ylim=(30, 400))
    left.set_yticks([50, 100, 200, 400], ["50", "100", "200", "400"])
    left.tick_params(axis="y", which="minor", left=False, labelleft=False)
    right.set(xscale="log", xlim=years[[0, -1]], xlabel="Years", ylabel="Probability of survival")
    finish(left, "Simulated tests, and bands on the 5 % curve")
    figure = finish(right, "A structure with twenty such welds")
    figure.savefig(Path(__file__).parents[1] / "docs" / "images" / "chain.png", dpi=110)
