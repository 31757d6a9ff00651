"""Jobs that are started together behave as if they had run in turn."""

import time

import jax
import jax.numpy as jnp
import pytest

from jaxfatigue.background import started, stop_if_abandoned
from jaxfatigue.messages import current_spelling, spelling


@pytest.mark.parametrize("together", [True, False])
def test_each_result_or_error_comes_in_its_own_place(together):
    jobs = [lambda: "first", lambda: 1 / 0, lambda: "last"]
    with started(jobs, [1, 2, 3], together=together) as (first, failing, last):
        with pytest.raises(ZeroDivisionError):
            failing()
        assert (first(), last()) == ("first", "last")


def test_a_job_sees_the_settings_of_its_caller():
    jobs = [current_spelling, lambda: jnp.result_type(float)]
    with spelling("key"), jax.enable_x64(False), started(jobs, [1, 1]) as results:
        assert [result() for result in results] == ["key", jnp.float32]


def test_an_error_ends_the_other_jobs_at_their_next_step():
    def endless():
        while True:
            stop_if_abandoned()
            time.sleep(0.001)

    with pytest.raises(ZeroDivisionError), started([lambda: 1 / 0, endless], [1, 2]) as results:
        results[0]()
