"""Time one model on simulated series, in a process of its own: python large_series.py MODEL N..."""

import json
import sys

import jax
import numpy as np
from timing import medians, peak_gigabytes, seconds

import jaxfatigue as jf

LAMINATE_LIKE = jf.RandomLimit(37.18, 5.1, 0.289, 214.0, 0.031)


def simulated(size: int) -> jf.Specimens:
    stress = np.resize([270.0, 280.0, 300.0, 340.0, 380.0], size)
    lives = np.asarray(LAMINATE_LIKE.sample(jax.random.key(0), stress))
    return jf.Specimens(stress, np.minimum(lives, 2e7).round(), lives > 2e7)


if __name__ == "__main__":
    model, *sizes = sys.argv[1:]
    series = {size: simulated(int(size)) for size in sizes}
    jobs = {size: lambda tests=tests: jf.fit(tests, model) for size, tests in series.items()}
    first = {size: seconds(job) for size, job in jobs.items()}
    print(json.dumps({"first": first, "warm": medians(jobs, 3), "gigabytes": peak_gigabytes()}))
