"""How often the interval holds the truth: python benchmarks/reliability_coverage.py [SEEDS]

The problems are read from JAXFATIGUE_REFERENCE_DATA. The table is in docs/validation.md.
"""

import sys

import numpy as np
from reliability_speed import problems
from timing import print_table

import jaxfatigue as jf


def row(name: str, problem: dict, seeds: int) -> list[str]:
    variables = {key: jf.variable(**entry) for key, entry in problem["variables"].items()}
    seeds = seeds // 5 if len(variables) > 50 else seeds
    found = [jf.assess_reliability(problem["limit_state"], variables, seed=s) for s in range(seeds)]
    truth, form = problem["pf"], found[0].form.pf
    return [
        name,
        f"{truth:.2e}",
        "no result" if np.isnan(form) else f"{form / truth:.3g}",
        ", ".join(sorted({one.method for one in found})),
        f"{max(abs(one.pf / truth - 1) for one in found) * 100:.1f} %",
        f"{sum(one.pf_lower <= truth <= one.pf_upper for one in found)} of {seeds}",
    ]


if __name__ == "__main__":
    count = int(sys.argv[1]) if len(sys.argv) > 1 else 50
    headings = ["Problem", "pf", "FORM over pf", "Method", "Worst error", "Covered"]
    print_table(headings, (row(*pair, count) for pair in problems().items()))
