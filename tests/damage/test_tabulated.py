"""The table of a hazard, which NumPy and JAX both evaluate, against Weibull's closed form."""

import jax
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from jaxfatigue.damage.tabulated import LOG_NEVER, HazardTable, log_hazards

LEVELS = log_hazards(48)


def with_numpy(log_times, log_time):
    return HazardTable.through(log_times, LEVELS).hazard(log_time)


BOTH = pytest.mark.parametrize("hazard", [with_numpy, jax.jit(with_numpy)], ids=["numpy", "jax"])


@BOTH
@given(st.floats(0.5, 30), st.floats(-20, 40), st.floats(-40, 100))
def test_a_weibull_hazard_is_exact_also_past_the_last_level(hazard, modulus, log_scale, level):
    found = hazard(log_scale + LEVELS / modulus, log_scale + level / modulus)
    assert float(found) == pytest.approx(np.exp(level), rel=1e-7, abs=0)


@BOTH
def test_where_the_rest_never_fail_the_hazard_stops_at_the_next_level(hazard):
    log_times = np.where(np.arange(48) < 30, LEVELS, LOG_NEVER)
    assert float(hazard(log_times, 100.0)) == pytest.approx(np.exp(LEVELS[30]))


@BOTH
def test_a_place_that_never_fails_has_no_hazard(hazard):
    assert hazard(np.full(48, LOG_NEVER), np.inf) == 0
