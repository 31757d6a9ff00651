"""Fields and simulated series that several test files use."""

import functools

import numpy as np

import jaxfatigue as jf

FIELDS = {
    "basquin-lognormal": jf.BasquinLognormal(29.0, 3.2, 0.45),
    "basquin-weibull": jf.BasquinWeibull(29.0, 3.2, 2.5),
    "bilinear": jf.Bilinear(130.0, 6e5, 3.0, 8.0, 0.3),
    "stromeyer": jf.Stromeyer(22.0, 2.0, 75.0, 0.3),
    "guede": jf.Guede(22.0, 2.0, 75.0, 0.025),
    "esope": jf.Esope(80.0, 30000.0, 0.48, 7.0),
    "random-limit": jf.RandomLimit(22.0, 2.0, 0.25, 80.0, 0.1),
    "castillo-canteli": jf.CastilloCanteli(7.0, 3.2, 9.0, 1.5, 3.0),
    "castillo-canteli-gumbel": jf.CastilloCanteliGumbel(7.0, 3.2, 10.5, 0.45),
    "nishijima": jf.Nishijima(24.5, 2.5, 0.5, 4.3, 0.06),
    "coffin-manson": jf.CoffinManson(200.0, -0.05, 60000.0, -0.52, 0.06),
}
LEVELS = (260.0, 200.0, 160.0, 135.0, 115.0, 100.0)


def draw(field, each=20, stop=5e6, seed=0):
    """Specimens simulated from `field`, `each` at every level."""
    stress = np.repeat(LEVELS, each)
    lives = np.asarray(field.life_quantile(np.random.default_rng(seed).random(stress.size), stress))
    return jf.Specimens(stress, np.minimum(lives, stop), lives > stop, stress_unit="MPa")


def line_series(each=5, stop=np.inf, seed=0):
    return draw(FIELDS["basquin-lognormal"], each, stop, seed)


@functools.cache
def posterior_of_line(each):
    tests = line_series(each)
    return jf.fit_bayes(jf.Specimens(tests.stress, tests.cycles, stress_measure="range"))


def least_squares(tests):
    """Intercept, slope and maximum-likelihood scatter of an uncensored series, and (XᵀX)⁻¹."""
    design = np.column_stack([np.ones(tests.total), -np.log(tests.stress)])
    line, (squares,), *_ = np.linalg.lstsq(design, np.log(tests.cycles))
    return *line, np.sqrt(squares / tests.total), np.linalg.inv(design.T @ design)


def write_csv(tests, path):
    rows = zip(tests.stress, tests.cycles.round(), tests.runout, strict=True)
    lines = [f"{stress:g},{cycles:.0f},{int(runout)}" for stress, cycles, runout in rows]
    path.write_text("\n".join(["Stress range [MPa],Cycles,Run-out", *lines]), encoding="utf-8")
    return path
