"""Cracks for the tests. The simulation is in NumPy alone, and shares nothing with the package."""

import numpy as np

import jaxfatigue as jf

PANEL = jf.CentreCrack(152.4)
LOADED = {"stress_range": 48.28, "initial_size": 9.0, "critical_size": 49.8}
PRIOR = jf.ParisPrior(
    log_c=(-26.155, 0.037 * 26.155),
    m=(2.874, 0.057 * 2.874),
    correlation=-0.997,
    log_c_bounds=(-28, None),
    m_bounds=(None, 3.2),
)
SLOWEST = jf.Readings([16345, 36673, 53883, 72556, 101080], [9.4, 10.0, 10.4, 11.0, 12.0])
SIZES = np.geomspace(9.0, 49.8, 801)


def panel_intensity(sizes, stress_range=48.28):
    return stress_range * np.sqrt(np.pi * sizes / np.cos(np.pi * sizes / 152.4))


def cycles_along(log_rates, sizes):
    """By the trapezium rule, along the last axis."""
    slowness = np.exp(-log_rates)
    steps = (slowness[..., 1:] + slowness[..., :-1]) / 2 * np.diff(sizes)
    return np.cumulative_sum(steps, axis=-1, include_initial=True)


def noisy_curves(generator, count, sizes=SIZES, intensities=None, log_c=-26.2, m=2.9):
    """Cycles to each size, for cracks that share a wave around Paris' law and have noise."""
    log_k = np.log(panel_intensity(sizes) if intensities is None else intensities)
    level, tilt = generator.normal(0, [[[0.1]], [[0.15]]], (2, count, 1))
    noise = generator.standard_normal((count, sizes.size))
    for i, kept in enumerate(np.exp(-np.diff(sizes) / 1.2), 1):
        noise[:, i] = kept * noise[:, i - 1] + np.sqrt(1 - kept**2) * noise[:, i]
    shared = log_c + m * log_k + 0.12 * np.sin(7 * log_k)
    return cycles_along(shared + level + tilt * (log_k - log_k.mean()) + 0.15 * noise, sizes)


def read_at_cycles(generator, curves, cycles, error, sizes=SIZES):
    histories = {}
    for i, curve in enumerate(curves, 1):
        times = np.asarray(cycles, float)[np.less(cycles, curve[-1])]
        measured = np.interp(times, curve, sizes) + generator.normal(0, error, times.size)
        histories[str(i)] = jf.Readings(times, measured)
    return histories


def read_at_sizes(curves, marks, sizes=SIZES):
    return {
        str(i): jf.Readings(np.interp(marks, sizes, one), marks) for i, one in enumerate(curves)
    }
