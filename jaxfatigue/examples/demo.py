"""Studies to run and then edit."""

from pathlib import Path

from jaxfatigue.errors import InputError
from jaxfatigue.io.writing import write_files
from jaxfatigue.runner import load_study, run_studies

_STOP = 10_000_000
# Lives by stress range, drawn from a random-limit field with an intercept of 23, a slope of 2.2, a
# scatter of 0.3, and a limit of 80 with a scatter of 0.1. Drawing them would take seconds.
_LIVES = {
    260: (119_700, 88_300, 62_000, 54_800, 142_000, 164_800),
    200: (287_300, 322_300, 272_200, 438_600, 355_400, 105_100),
    160: (969_000, 331_300, 810_800, 456_600, 979_100, 668_500),
    130: (1_432_900, 1_661_100, 804_500, 1_094_000, 2_244_000, 2_174_800),
    110: (6_860_800, 4_643_700, _STOP, _STOP, 7_893_100, 7_341_600),
    100: (_STOP, _STOP, 5_845_300, _STOP, _STOP, 9_001_400),
    90: (_STOP, _STOP, _STOP, _STOP, _STOP, _STOP),
}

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
    """A CSV table of six specimens a level."""
    tests = [(level, life) for level, lives in _LIVES.items() for life in lives]
    rows = [
        f"{i},{level},{life},{'run-out' if life == _STOP else 'failed'}"
        for i, (level, life) in enumerate(tests, 1)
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
