"""One S-N curve as a pyLife user would script it: python with_pylife.py TESTS.csv"""

import sys

import pandas as pd
from pylife.materialdata import woehler


def curve(table: pd.DataFrame) -> pd.Series:
    columns = {"load": table.stress, "cycles": table.cycles, "fracture": table.runout == 0}
    return woehler.MaxLikeFull(pd.DataFrame(columns).fatigue_data).analyze()


if __name__ == "__main__":
    print(curve(pd.read_csv(sys.argv[1])))
