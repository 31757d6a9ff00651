"""Write simulated-welds.csv: the stress, thickness and detail class of 10,000 invented welds."""

from pathlib import Path

import numpy as np

COUNT = 10_000

generator = np.random.default_rng(0)
# The mean of log10 A for three details, of roughly FAT 90, 80 and 71.
log_a = generator.choice([12.56, 12.41, 12.26], COUNT)
thickness = generator.choice([12, 16, 20, 25, 30, 40, 50], COUNT)
# A weaker detail is put where the stress is lower.
scale = 2.9 * 10 ** ((log_a - 12.56) / 3) * generator.lognormal(0, 0.16, COUNT)
cov = generator.choice([0.15, 0.2], COUNT)  # the stress is from a fine model, or a coarse one

columns = zip(scale, cov, thickness, log_a, strict=True)
rows = [f"W{i},{q:.2f},{v:g},{t},{a:g}\n" for i, (q, v, t, a) in enumerate(columns, 1)]
path = Path(__file__).with_name("simulated-welds.csv")
path.write_text("".join(["name,stress.mean,stress.cov,thickness,log_a.mean\n", *rows]), newline="")
