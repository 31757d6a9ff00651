"""Studies to run and then edit."""

from pathlib import Path

import numpy as np

from jaxfatigue.errors import InputError
from jaxfatigue.io.writing import write_files
from jaxfatigue.runner import load_study, run_studies
from jaxfatigue.sn.random_limit import RandomLimit

_FIELD = RandomLimit(intercept=23.0, slope=2.2, scatter=0.3, fatigue_limit=80.0, limit_scatter=0.1)
_LEVELS = (260, 200, 160, 130, 110, 100, 90)
_STOP = 10_000_000

_FIT = """\
# Edit this file, then: jaxfatigue run fit.toml --report report.html
kind = "fit"
tests = "simulated-tests.csv"
model = ["basquin-lognormal", "stromeyer", "esope"]  # or "all"
average = true  # the design value allows for the shape of the curve, whichever model fits best

# The design value: the stress that 95 % survive for 2e6 cycles, with a probability of 75 %.
cycles = 2e6
survival = 0.95
confidence = 0.75
"""

_RELIABILITY = """\
# Edit this file, then: jaxfatigue run reliability.toml --report report.html
# An invented welded detail fails when its Miner damage passes what it can bear.
kind = "reliability"
limit_state = "miner_limit - years * yearly_cycles * (stress_range / strength)**3 / 2e6"

[variables]
miner_limit = { distribution = "lognormal", mean = 1, cov = 0.3 }
strength = { distribution = "lognormal", mean = 112, cov = 0.15 }  # MPa, at 2e6 cycles
stress_range = { distribution = "gumbel", mean = 24, std = 2.4 }  # MPa, damage-equivalent
yearly_cycles = { distribution = "normal", mean = 400_000, std = 40_000 }
years = 50

[sweep]
parameter = "years"
from = 10
to = 120
steps = 56
"""

_CRACK = """\
# Edit this file, then: jaxfatigue run crack.toml --report report.html
# The slowest of Virkler's 68 aluminium panels, in MPa and mm, with the prior of Kotulski (1998).
kind = "crack"
geometry = { type = "centre-crack", width = 152.4 }
stress_range = 48.28
initial_size = 9.0
critical_size = 49.8
inspections = "inspections.csv"
measurement_error = 0.2
target = 1e-3  # the accepted probability of failing before the next inspection

# Paris' law as exact gives too narrow a forecast. If you have test curves, replace this table by
# population = "tests.csv"
[prior]
log_c = { mean = -26.155, std = 0.9677, low = -28 }
m = { mean = 2.874, std = 0.1638, high = 3.2 }
correlation = -0.997
"""

_INSPECTIONS = """\
component,cycles,size
panel,16345,9.4
panel,36673,10.0
panel,53883,10.4
panel,72556,11.0
panel,101080,12.0
"""


def simulated_tests() -> str:
    """A CSV table of six specimens a level, drawn by NumPy so that every JAX gives the same."""
    stress = np.repeat(_LEVELS, 6)
    lives = np.asarray(_FIELD.life_quantile(np.random.default_rng(0).random(stress.size), stress))
    rows = [
        f"{i},{level},{min(round(life, -2), _STOP):.0f},{'run-out' if life > _STOP else 'failed'}"
        for i, (level, life) in enumerate(zip(stress, lives, strict=True), 1)
    ]
    heading = "Specimen,Stress range (MPa),Cycles,Outcome"
    return "\n".join(
        ["# Simulated tests of a welded steel detail. Not for design.", heading, *rows, ""]
    )


def run_demo(folder: Path) -> None:
    """Write the inputs to `folder`, keeping any that are there, and run them."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"The folder {folder} cannot be made: {error.strerror}.") from None
    kinds = {"fit": _FIT, "reliability": _RELIABILITY, "crack": _CRACK}
    studies = {folder / f"{kind}.toml": text for kind, text in kinds.items()}
    tables = {"simulated-tests.csv": simulated_tests(), "inspections.csv": _INSPECTIONS}
    inputs = studies | {folder / name: text for name, text in tables.items()}
    write_files({path: text for path, text in inputs.items() if not path.exists()})
    run_studies([(load_study(path), path) for path in studies], report=folder / "report.html")
    print(f"Open the report in a browser. To try your own case, edit the files in {folder}.")
