"""How often the 95 % interval of a monitored life holds: python benchmarks/life_coverage.py"""

import numpy as np
from timing import print_table

import jaxfatigue as jf

RUNS = 200


def coverage(days: int, spread: float) -> str:
    """Daily damages are lognormal, with a mean of 1e-4."""
    generator, held = np.random.default_rng(0), 0
    for _ in range(RUNS):
        damages = 1e-4 * generator.lognormal(-(spread**2) / 2, spread, days)
        daily = jf.read_daily_damage({"zone": damages}, weibull_modulus=1.5)
        lower, upper = jf.assess_life(daily).interval
        held += lower <= 1e4 / 365.25 <= upper
    return f"{100 * held / RUNS:.0f} %"


if __name__ == "__main__":
    print_table(
        ["Days recorded", "Scatter of ln damage 0.5", "1.5"],
        ([str(days), coverage(days, 0.5), coverage(days, 1.5)] for days in (7, 30, 365)),
    )
