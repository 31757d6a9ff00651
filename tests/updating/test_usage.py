from datetime import date, timedelta

import pytest
from hypothesis import given
from hypothesis import strategies as st

import jaxfatigue as jf

DATES = st.dates(date(1900, 1, 1), date(2200, 1, 1))


def test_anniversaries_are_whole_years():
    usage = jf.Usage(cycles_per_year=5e6, in_service=date(2000, 2, 29))
    assert usage.cycles_at(date(2015, 2, 28)) == 75e6
    assert usage.cycles_at(date(2016, 2, 29)) == 80e6


@given(DATES, DATES, st.floats(1e-2, 1e9))
def test_a_date_comes_back_from_its_cycles(in_service, day, rate):
    usage = jf.Usage(cycles_per_year=rate, in_service=in_service)
    cycles = usage.cycles_at(day)
    assert usage.date_at(cycles) == day
    assert cycles < usage.cycles_at(day + timedelta(1))
    assert cycles / rate == pytest.approx((day - in_service).days / 365.2425, abs=0.01)


def test_what_is_missing_is_named():
    with pytest.raises(jf.InputError, match="give in_service"):
        jf.Usage(cycles_per_year=1e6).cycles_at(date(2020, 1, 1))
    with pytest.raises(jf.InputError, match="give cycles_per_flight"):
        jf.Usage(cycles_per_year=1e6).cycles_per("flight")
