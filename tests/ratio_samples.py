"""Simulated tests at several stress ratios."""

import functools

import numpy as np

import jaxfatigue as jf

REVERSED_RANGES = np.repeat([420.0, 340.0, 280.0, 230.0], 3)


def series(seed=0, ratios=(-1, 0.1, 0.5), exponent=0.6, stop=np.inf, factors=1.0, **options):
    """Ranges whose lives follow Basquin's line in the equivalent range. `factors` scale lives."""
    ratio = np.repeat(ratios, REVERSED_RANGES.size).astype(float)
    equivalent = np.tile(REVERSED_RANGES, len(ratios))
    mirrored = np.divide(1, ratio, out=ratio.copy(), where=ratio > 1)
    ranges = equivalent * ((1 - mirrored) / 2) ** (1 - exponent)
    noise = 0.4 * np.random.default_rng(seed).normal(size=ratio.size)
    lives = np.exp(47 - 6 * np.log(equivalent) + noise)
    lives *= np.repeat(np.broadcast_to(factors, len(ratios)), REVERSED_RANGES.size)
    options = {"stress_measure": "range", "stress_ratio": -1} | options
    return jf.Specimens(
        ranges, np.minimum(lives, stop), lives > stop, stress_ratios=ratio, **options
    )


@functools.cache
def fitted(ratio=-1.0):
    return jf.fit(series().at_ratio(ratio))
