"""The Basquin fit as a lifelines user would script it: python with_lifelines.py TESTS.csv"""

import sys

import numpy as np
import pandas as pd
from lifelines import LogNormalAFTFitter


def log_likelihood(table: pd.DataFrame) -> float:
    frame = pd.DataFrame(
        {"cycles": table.cycles, "failed": 1 - table.runout, "log_stress": np.log(table.stress)}
    )
    fitted = LogNormalAFTFitter().fit(frame, "cycles", "failed")
    to_log_cycles = np.log(table.cycles[table.runout == 0]).sum()
    return float(fitted.log_likelihood_ + to_log_cycles)


if __name__ == "__main__":
    print(log_likelihood(pd.read_csv(sys.argv[1])))
