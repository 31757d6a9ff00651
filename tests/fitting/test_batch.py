import jax
import numpy as np
import pytest
from samples import FIELDS, draw, least_squares, line_series

import jaxfatigue as jf


@pytest.mark.slow
def test_unequal_series_match_single_fits():
    series = [draw(FIELDS["stromeyer"], each, seed=each) for each in (3, 5, 4)]
    columns = ([getattr(one, name) for one in series] for name in ("stress", "cycles", "runout"))
    batch = jf.fit_batch(*columns, model="stromeyer")
    for i, tests in enumerate(series):
        single = jf.fit(tests, "stromeyer")
        assert batch.log_likelihood[i] == pytest.approx(single.log_likelihood, abs=1e-7)
        np.testing.assert_allclose(batch.covariance[i], single.covariance, rtol=1e-3)


def test_bad_series_get_a_status_and_spare_the_rest():
    tests = line_series()
    cycles, runout = np.tile(tests.cycles, (4, 1)), np.zeros((4, tests.total))
    cycles[1, 3], runout[2], cycles[3] = np.nan, 1, tests.cycles[::-1]
    batch = jf.fit_batch(tests.stress, cycles, runout)
    too_little = [jf.Status.TOO_LITTLE_DATA] * 2
    assert batch.status.tolist() == [jf.Status.CONVERGED, *too_little, jf.Status.NOT_FALLING]
    assert batch.field.slope[0] == pytest.approx(least_squares(tests)[1])
    assert np.isnan(batch.field.slope[1:]).all()


def test_gradients_are_those_of_the_optimum():
    tests = line_series()

    def slope(log_cycles):
        return jf.fit_batch(tests.stress, jax.numpy.exp(log_cycles)[None]).field.slope[0]

    x = np.log(tests.stress) - np.log(tests.stress).mean()
    gradient = jax.jit(jax.grad(slope))(np.log(tests.cycles))
    np.testing.assert_allclose(gradient, -x / (x @ x), rtol=1e-6)


def test_a_batch_lowers_for_cuda_without_host_callbacks():
    tests = line_series()
    fitting = jax.jit(lambda cycles: jf.fit_batch(tests.stress, cycles).log_likelihood)
    module = jax.export.export(fitting, platforms=["cuda"])(tests.cycles[None])
    assert module.platforms == ("cuda",)  # a host callback makes the export raise


def test_bootstrap_spread_matches_the_standard_errors_and_repeats():
    fit = jf.fit(line_series(20, stop=1e6))
    slopes = jf.bootstrap(fit).field.slope
    assert slopes.std() == pytest.approx(fit.standard_errors["slope"], rel=0.1)
    np.testing.assert_array_equal(slopes, jf.bootstrap(fit).field.slope)
    assert not np.array_equal(slopes, jf.bootstrap(fit, seed=1).field.slope)
    with pytest.raises(jf.InputError, match="replicates"):
        jf.bootstrap(fit, replicates=10**9)
