"""Bayesian model averaging: one posterior over several shapes of curve and laws of scatter."""

import dataclasses
from collections.abc import Iterator

import jax
import numpy as np
from jaxtyping import Float

from jaxfatigue.batching import take
from jaxfatigue.errors import require_seed
from jaxfatigue.fitting import checks
from jaxfatigue.fitting.evidence import MODEL_NAMES, sample_all_shapes
from jaxfatigue.fitting.ratio_checks import warnings_about_ratios
from jaxfatigue.fitting.specimens import Specimens
from jaxfatigue.fitting.support import (
    require_enough_to_average,
    shows_trend,
    warnings_about_flat_curve,
)
from jaxfatigue.messages import Message, option
from jaxfatigue.numerics import require_float64
from jaxfatigue.probability.adaptive import effective_size, normalised
from jaxfatigue.probability.tail import thinned, thinned_with_tail
from jaxfatigue.sn.two_slope import TwoSlope
from jaxfatigue.sn.uncertain import UncertainField, Weighted

_DRAWS, _WEIGHTED_DRAWS = 2000, 3000
_FEWEST_EFFECTIVE = 200
_NEGLIGIBLE = 1e-15  # a draw's weight


@dataclasses.dataclass(frozen=True, eq=False)
class FieldAverage(UncertainField):
    """A posterior over several models. Read `warnings` before using it.

    Attributes:
        field: The draw nearest to the middle of all, which stands for them where one must.
        draws: A `TwoSlope` field with an array of equally likely values for each parameter.
        weights: The posterior probability of each model, by name.
        effective_draws: The number of independent draws that the importance sample was worth.
        walker_exponents: For tests at several stress ratios, the exponent of each of the `draws`.
    """

    weights: dict[str, float]
    effective_draws: float
    warnings: tuple[str, ...]
    tests: Specimens
    walker_exponents: Float[np.ndarray, " draw"] | None = dataclasses.field(
        default=None, repr=False
    )

    @property
    def walker_exponent(self) -> float | None:
        """The median of `walker_exponents`."""
        return None if self.walker_exponents is None else float(np.median(self.walker_exponents))


def fit_average(tests: Specimens, *, seed: int = 0) -> FieldAverage:
    """Average S-N models, each weighted by how well it predicts the tests.

    The curve may be straight, flatten at a knee, end in a fatigue limit or steepen, and the
    scatter may be lognormal or Weibull. The priors have no units, and describe real materials.

    Args:
        tests: From `read_tests`, or `Specimens(stress, cycles, runout)`.
        seed: Seed of the importance sampling.

    Returns:
        A `FieldAverage`. Its `strength_bound` is a design value, and its `predictive` a field.

    Raises:
        InputError: If fewer than three specimens failed, all were tested at one stress, or life
            rises with stress.

    Example:
        >>> average = jf.fit_average(jf.read_tests("tests.csv"))
        >>> design_value = average.strength_bound(2e6, survival=0.95, confidence=0.75)
    """
    checks.require_specimens(tests)
    require_float64()
    require_seed(seed)
    require_enough_to_average(tests)
    generator = np.random.default_rng(seed)
    sample = sample_all_shapes(tests, generator)
    weights = normalised(sample.log_weights)
    sample, weights = take((sample, weights), weights > _NEGLIGIBLE)
    strengths = _probe_strengths(sample.fields, tests)

    # In the order of one design strength, few draws give its quantiles as well as all would.
    order = np.argsort(strengths[0])
    plain = generator.permutation(order[thinned(weights[order], _DRAWS)])
    far, far_weights = thinned_with_tail(weights, strengths, _WEIGHTED_DRAWS)
    shares = np.bincount(sample.models, weights / weights.sum(), len(MODEL_NAMES))
    exponents = None if tests.stress_ratios is None else sample.walker_exponents[plain]
    average = FieldAverage(
        field=jax.tree.map(float, take(sample.fields, plain[_middle(strengths[:, plain])])),
        draws=take(sample.fields, plain),
        weighted=Weighted(take(sample.fields, far), far_weights),
        weights=dict(zip(MODEL_NAMES, shares.tolist(), strict=True)),
        effective_draws=effective_size(weights),
        warnings=(),
        tests=tests,
        walker_exponents=exponents,
    )
    return dataclasses.replace(average, warnings=(*tests.warnings, *_warnings_about(average)))


def _probe_strengths(fields: TwoSlope, tests: Specimens) -> Float[np.ndarray, "probe draw"]:
    """ln of strengths in the corners of the diagram where designs lie. The first is the usual."""
    shortest, tested = np.log(tests.cycles.min()), np.log(tests.cycles[~tests.runout]).mean()
    probes = [(-1.645, np.log(2e6)), (0.0, shortest), (0.0, tested), (0.0, np.log(1e9))]
    probes += [(-4.0, shortest), (-4.0, tested), (-4.0, np.log(1e8))]
    # Weibull's tail is the longer: these are its Z for the same probabilities.
    weibull = {-1.645: -1.866, 0.0: 0.164, -4.0: -7.63}
    return np.array(
        [
            fields.log_strength(np.where(fields.weibull, weibull[z], z), log_cycles, np)
            for z, log_cycles in probes
        ]
    )


def _middle(strengths: Float[np.ndarray, "probe draw"]) -> int:
    ranks = strengths.argsort(axis=1).argsort(axis=1) / strengths.shape[1]
    return int(((ranks - 0.5) ** 2).sum(axis=0).argmin())


def _warnings_about(average: FieldAverage) -> Iterator[Message]:
    tests = average.tests
    if average.effective_draws < _FEWEST_EFFECTIVE:
        yield Message(
            "not-converged",
            f"The sample of the average is worth only {average.effective_draws:.0f} draws, so its "
            f"bounds are rough. Compare another {option('seed')}, or name a model.",
        )
    if average.walker_exponent is not None:
        yield from warnings_about_ratios(tests, average.walker_exponent)
    yield from warnings_about_flat_curve(tests)
    if not shows_trend(tests):
        yield Message(
            "thin-data",
            "The tests hardly show life falling with stress, so the slope comes from what other "
            "materials show, and the curve holds only at the tested stresses.",
        )
    if tests.failures < 10:
        yield Message(
            "thin-data",
            f"Thin data: with {tests.failures} failures, the average leans on what tests of other "
            "materials show of slope and scatter.",
        )
