"""Predict real specimens that a fit has not seen: python benchmarks/held_out.py CORPUS.csv [METHOD]

A quarter of each series is held out, at random or from the lowest stresses. The table is in
docs/average.md. The corpus has the columns series, stress, cycles and runout.
"""

import sys
from collections.abc import Callable, Iterator
from typing import NamedTuple

import jax
import numpy as np
import pandas as pd
from jax import Array
from timing import print_table

import jaxfatigue as jf

MOST_SPECIMENS = 64
LOWEST_TERM = -10.0  # so that one specimen cannot decide the score
LEVELS = (0.05, 0.01, 0.001)


class Prediction(NamedTuple):
    field: jf.SNField
    design_curve: Callable[[np.ndarray], np.ndarray] | None = None


def averaged(tests: jf.Specimens) -> Prediction:
    average = jf.fit_average(tests)
    return Prediction(average.predictive, average.strength_bound)


METHODS = {
    "Average": averaged,
    "Basquin": lambda tests: Prediction(jf.fit(tests).field),
    "AIC": lambda tests: Prediction(jf.rank_models(tests).best.field),
}


def splits(
    corpus: str, held_out: str, seed: int = 0
) -> Iterator[tuple[jf.Specimens, jf.Specimens]]:
    """The tests to fit and those to predict, wherever six failures over 10 % apart remain."""
    generator = np.random.default_rng(seed)
    for _, rows in pd.read_csv(corpus).groupby("series"):
        if len(rows) > MOST_SPECIMENS:
            continue
        tests, quarter = jf.Specimens(rows.stress, rows.cycles, rows.runout), len(rows) // 4
        if held_out == "random":
            hidden = generator.permutation(len(rows)) < quarter
        else:
            hidden = tests.stress <= np.sort(tests.stress)[quarter - 1]
        failed = tests.stress[~hidden & ~tests.runout]
        if len(failed) >= 6 and failed.max() > 1.1 * failed.min():
            yield tests.subset(~hidden), tests.subset(hidden)


class Outcome(NamedTuple):
    series: int
    specimens: int
    score: float
    shares_under: tuple[float, ...]  # each of LEVELS
    share_under_design: float


@jax.jit
def _terms(field: jf.SNField, cycles: Array, stress: Array, runout: Array) -> tuple[Array, Array]:
    return field.log_likelihood(cycles, stress, runout), field.failure_probability(cycles, stress)


def outcome(method: str, corpus: str, held_out: str, seed: int = 0) -> Outcome:
    rows = []
    for seen, unseen in splits(corpus, held_out, seed):
        try:
            field, design_curve = METHODS[method](seen)
        except (jf.InputError, jf.CalculationError):
            continue
        # One length for all series, so that nothing is compiled twice.
        columns = (unseen.cycles, unseen.stress, unseen.runout)
        cycles, stress, runout = (np.resize(column, MOST_SPECIMENS) for column in columns)
        terms, risks = _terms(field, cycles, stress, runout)
        under = ~runout & (stress < design_curve(cycles)) if design_curve else np.nan * cycles
        table = [np.fmax(terms, LOWEST_TERM), np.where(runout, 1.0, risks), under]
        rows.append(np.array(table)[:, : unseen.total])
    terms, risks, under = np.hstack(rows)
    shares = tuple(np.mean(risks < level) for level in LEVELS)
    return Outcome(len(rows), len(terms), terms.mean(), shares, under.mean())


def row(method: str, corpus: str, held_out: str) -> list[str]:
    one = outcome(method, corpus, held_out)
    shares = (*one.shares_under, one.share_under_design)
    percentages = ["" if np.isnan(share) else f"{100 * share:.1f} %" for share in shares]
    counts = (str(one.series), str(one.specimens))
    return [held_out, method, *counts, f"{one.score:.2f}", *percentages]


if __name__ == "__main__":
    corpus, *methods = sys.argv[1:]
    headings = ["Held out", "Method", "Series", "Specimens", "Log score"]
    headings += [*(f"Under {100 * level:g} %" for level in LEVELS), "Under 95/75"]
    cases = [(method, kind) for kind in ("random", "lowest") for method in methods or METHODS]
    print_table(headings, (row(method, corpus, kind) for method, kind in cases))
