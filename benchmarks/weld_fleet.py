"""Print the table of welds in docs/performance.md: python benchmarks/weld_fleet.py [WELDS]

Each weld is a surface crack at a toe, with its own thickness, attachment and load. Nothing was
found in years 8 and 16, and the risk is wanted for each year up to 30.
"""

import sys
from typing import NamedTuple

import numpy as np
from scipy.special import gamma, gammainc, gammaincc
from timing import medians, peak_gigabytes, print_table, seconds, shown

import jaxfatigue as jf

YEAR, INSPECTED, YEARS = 5e6, np.array([8, 16]), np.arange(16, 31)
ERROR, STEPS, SAMPLES, COMPARED = 0.05, 48, 20_000, 9
STAGES = np.array([[5.10, 4.80e-18, 2.10e-17], [2.88, 5.86e-13, 1.29e-12]])  # m, mean A, upper A


class Weld(NamedTuple):
    thickness: float
    attachment: float
    scale: float

    def model(self) -> jf.CrackModel:
        return jf.CrackModel(
            jf.BS7910Prior("air", "high", threshold=0),
            jf.SurfaceCrack(self.thickness, 1000.0, 0.2, self.attachment),
            stress_range=jf.WeibullSpectrum(0.8, self.scale),
            load_factor=jf.variable("lognormal", mean=1, cov=0.2),
            initial_size=jf.variable("exponential", mean=0.11),
            critical_size=0.8 * self.thickness,
            detection=jf.DetectionCurve(0.45, 0.9),
        )


def ours(welds: list[Weld]) -> jf.CrackAssessment:
    models = {str(i): weld.model() for i, weld in enumerate(welds)}
    log = dict.fromkeys(models, jf.Readings(nothing_found=YEAR * INSPECTED))
    return jf.assess_cracks(models, log, usage=jf.Usage(cycles_per_year=YEAR), until=30)


def intensities(weld: Weld, a: np.ndarray, c: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """K under a stress of 1 at the deepest point and at the surface, for a/c up to 1."""
    r, d, length = np.minimum(a / c, 1), a / weld.thickness, weld.attachment / weld.thickness

    def toe(x: np.ndarray) -> np.ndarray:
        near, far = 0.51 * length**0.27 * x**-0.31, 0.83 * x ** (-0.15 * length**0.46)
        return np.maximum(np.where(x <= 0.05 * length**0.55, near, far), 1)

    fit = 1.13 - 0.09 * r + (0.89 / (0.2 + r) - 0.54) * d**2
    fit += (0.5 - 1 / (0.65 + r) + 14 * (1 - r) ** 24) * d**4
    width = np.cos(np.minimum(np.pi * c * np.sqrt(d) / 1000, 1.5))
    deepest = fit * np.sqrt(np.pi * a / (1 + 1.464 * r**1.65) / width)
    surface = deepest * (1.1 + 0.35 * d**2) * np.sqrt(r)
    return deepest * toe(d), surface * toe(np.minimum(a, 0.15) / weld.thickness)


def monte_carlo(weld: Weld) -> tuple[np.ndarray, np.ndarray]:
    """Lives in years, and each one's chance of being whole and missed. By midpoint steps."""
    generator, variance = np.random.default_rng(0), np.log(1.04)
    scale = weld.scale * generator.lognormal(-variance / 2, np.sqrt(variance), SAMPLES)
    a, u = generator.exponential(0.11, SAMPLES), generator.standard_normal(SAMPLES)
    (m1, m2), (a1, a2) = (
        STAGES[:, 0],
        (mean * (upper / mean) ** (u / 2) for _, mean, upper in STAGES),
    )
    knee = (a2 / a1) ** (1 / (m1 - m2))

    def rate(unit: np.ndarray) -> np.ndarray:
        k, (p1, p2) = unit * scale, 1 + STAGES[:, 0] / 0.8
        x = (knee / k) ** 0.8
        return a1 * k**m1 * gamma(p1) * gammainc(p1, x) + a2 * k**m2 * gamma(p2) * gammaincc(p2, x)

    c, step = 5 * a, np.log(0.8 * weld.thickness / a) / STEPS
    years, missed = np.zeros(SAMPLES), np.ones(SAMPLES)
    for _ in range(STEPS):
        down, along = map(rate, intensities(weld, a, c))
        middle = a * np.exp(step / 2)
        down, along = map(rate, intensities(weld, middle, c + step / 2 * a * along / down))
        taken = step * middle / down / YEAR
        for year in INSPECTED:
            now = (years <= year) & (year < years + taken)
            size = a[now] * np.exp(step[now] * (year - years[now]) / taken[now])
            missed[now] /= 1 + (size / 0.45) ** 0.9
        a, c, years = a * np.exp(step), c + step * middle * along / down, years + taken
    return years, missed * (years > INSPECTED[-1])


def compared(weld: Weld) -> tuple[float, float, float]:
    """The plain samples that the worst year needs, and both methods' pf by year 30.

    A year's squared error is the mean chance of being missed among its failures, over the expected
    sum of those chances. Too few plain samples fail in it to tell, so ours stand in for them.
    """
    posterior = ours([weld, weld]).components[0].posterior
    points, lives, weights, _ = jf.crack_risk(posterior, edges=YEAR * (YEARS - 16)).sample
    period, missed = (
        np.searchsorted(YEAR * YEARS, lives),
        posterior.missed(points, YEAR * INSPECTED),
    )
    pf, squares = (np.bincount(period, weights[0] * w)[1:-1] for w in (1, missed.prod(axis=1)))
    years, chances = monte_carlo(weld)
    needed = np.max(squares / pf**2) / chances.mean() / ERROR**2
    return needed, pf.sum(), np.average(years <= 30, weights=chances)


def main(count: int) -> None:
    generator = np.random.default_rng(0)
    welds = [Weld(*row) for row in generator.uniform([20, 20, 5], [40, 40, 7], (count, 3)).tolist()]
    first, job_a = seconds(lambda: ours(welds[:2])), Weld(25.0, 30.0, 6.0)
    rows, errors, each = [], [], 0.0

    def run(size: int) -> None:
        found = ours(welds[:size]).components
        errors[:] = np.mean([[year.within.cov for year in one.periods["year"]] for one in found], 0)

    for size in (count // 10, count):
        each = seconds(lambda size=size: run(size)) / size
        rows.append([f"{size:,}", shown(each), f"{max(errors):.1%}", f"{peak_gigabytes():.2f} GB"])
    print(f"The first two, with compiling: {shown(first)}\n")
    print_table(["Welds", "Each", "Mean error of the worst year", "Peak memory"], rows)

    sample = medians({"plain": lambda: monte_carlo(job_a)}, 3)["plain"] / SAMPLES
    needed, found, plain = compared(job_a)
    print(
        f"NumPy takes {1e6 * sample:.0f} µs a sample. By year 30: {plain:.4f}; ours {found:.4f}\n"
    )
    needs = {"t = 25, L = 30, q = 6": needed}
    needs["Mean of the fleet"] = np.mean([compared(weld)[0] for weld in welds[:COMPARED]])
    print_table(
        ["Weld", "Plain samples for 5 %", "NumPy", "Times faster"],
        (
            [name, f"{n:.2g}", shown(n * sample), f"{n * sample / each:.0f}"]
            for name, n in needs.items()
        ),
    )


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 1000)
