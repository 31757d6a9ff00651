"""Annual risks and plans, against closed forms and a simulation in NumPy alone.

The crack has Y = 1 and m = 3, so 1/√a falls in a straight line. A year is 1e6 cycles.
"""

import itertools
from datetime import date

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import ndtr

import jaxfatigue as jf
from jaxfatigue.messages import codes
from jaxfatigue.updating.periods import Periods
from jaxfatigue.updating.plan import PlanSearch

YEAR, LOG_C, LOG_C_STD, STRESS, CRITICAL = 1e6, -29.0, 0.35, 30.0, 20.0
CURVES = {"EC": (1.0, 2.0), "visual": (12.0, 1.0)}
USAGE = jf.Usage(cycles_per_year=YEAR, in_service=date(2000, 1, 1))


def model(initial=None):
    return jf.CrackModel(
        jf.ParisPrior(log_c=(LOG_C, LOG_C_STD), m=(3.0, 0.0)),
        jf.InfinitePlate(),
        stress_range=STRESS,
        initial_size=initial or jf.variable("lognormal", mean=0.5, cov=0.5),
        critical_size=CRITICAL,
        measurement_error=0.3,
        detection={name: jf.DetectionCurve(*curve) for name, curve in CURVES.items()},
    )


MODEL = model()


def nothing_at(*years, method="EC"):
    return jf.Readings.of([jf.Finding(year * YEAR, False, method=method) for year in years])


class Simulation:
    """A fine grid over both random inputs, so that it has no sampling error."""

    def __init__(self):
        u, v = (
            axis.ravel() for axis in np.meshgrid(*[np.linspace(-5.5, 6.5, n) for n in (701, 733)])
        )
        self.prior = np.exp(-(u**2 + v**2) / 2)
        self.start = (0.5 / np.sqrt(1.25) * np.exp(np.sqrt(np.log(1.25)) * u)) ** -0.5
        self.speed = np.exp(LOG_C + LOG_C_STD * v) * (STRESS * np.sqrt(np.pi)) ** 3 / 2
        self.lives = (self.start - CRITICAL**-0.5) / self.speed

    def missed(self, cycles, method="EC"):
        sizes = np.maximum(self.start - self.speed * cycles, 1e-9) ** -2
        a50, slope = CURVES[method]
        return 1 / (1 + (sizes / a50) ** slope)

    def risks(self, edges, inspections, method="EC"):
        """In each period, and the chance of a find at each inspection."""
        weights, risks, finds = self.prior, np.zeros(len(edges) - 1), []
        for start, end in itertools.pairwise(np.union1d(edges, inspections)):
            weights = weights * (self.lives > start)
            if start in inspections:
                before, weights = weights.sum(), weights * self.missed(start, method)
                finds.append(1 - weights.sum() / before)
            if start >= edges[0]:
                index = np.searchsorted(edges, start, side="right") - 1
                risks[index] += (1 - risks[index]) * (weights @ (self.lives <= end)) / weights.sum()
        return risks, finds


@pytest.fixture(scope="module")
def simulation():
    return Simulation()


def edges_of(periods):
    return [periods[0].start, *(one.end for one in periods)]


def assert_close(periods, true):
    for one, risk in zip(periods, true, strict=True):
        if one.within.is_bound:
            assert 0 < risk <= one.within.pf
        else:
            assert one.within.pf == pytest.approx(risk, rel=4 * one.within.cov + 0.02), one.number


@pytest.fixture(scope="module")
def fleet():
    histories = {
        "clean": nothing_at(10.25),
        "cracked": jf.Readings.of([jf.Finding(8 * YEAR, True, method="EC")]),
        "glanced at": nothing_at(24, method="visual"),
    }
    return jf.assess_cracks(
        MODEL, histories, usage=USAGE, until=date(2030, 1, 1), annual_target=1e-4
    )


def named(result, name):
    return next(one for one in result.components if one.name == name)


def test_annual_risks_match_the_simulation(fleet, simulation):
    years = named(fleet, "clean").periods["year"]
    assert [(one.number, one.length) for one in years[:2]] == [(11, 0.75), (12, 1.0)]
    true, _ = simulation.risks(edges_of(years), [10.25 * YEAR])
    assert_close(years, true)
    whole = np.prod([1 - one.within.pf for one in years if not one.within.is_bound])
    assert years[-1].failure.pf == pytest.approx(1 - whole, rel=1e-3)


def test_the_next_inspection_opens_the_first_year_over_the_target(fleet):
    one = named(fleet, "clean")
    over = next(year for year in one.periods["year"] if year.within.pf_upper > 1e-4)
    assert one.next_inspection_date == date(2000 + over.number - 1, 1, 1)
    assert 10.25 * YEAR + one.next_inspection.lower == over.start == one.plan.inspections[0]
    assert one.method == one.plan.method == "EC"


def test_a_plan_holds_the_risks_that_it_states(fleet, simulation):
    plan = named(fleet, "clean").plan
    true, finds = simulation.risks(edges_of(plan.periods), [10.25 * YEAR, *plan.inspections])
    assert plan.holds
    assert plan.inspections.size > 1
    assert true.max() <= 1e-4
    assert_close(plan.periods, true)
    assert plan.find_probabilities == pytest.approx(finds[1:], abs=0.04)


def test_a_first_year_over_the_target_is_due_when_it_has_used_it_up(fleet, simulation):
    one = named(fleet, "glanced at")
    weights = simulation.prior * simulation.missed(24e6, "visual") * (simulation.lives > 24e6)
    failed = weights @ (simulation.lives <= 24e6 + one.next_inspection.lower) / weights.sum()
    assert 0.4e-4 < failed < 1e-4
    assert one.next_inspection_date.year == 2024
    assert one.plan.inspections[0] <= 24 * YEAR + one.next_inspection.lower


def test_a_known_crack_has_a_date_and_no_plan(fleet):
    one = named(fleet, "cracked")
    assert one.has_known_crack
    assert one.plan is None
    assert one.next_inspection_date > date(2008, 1, 1)


def test_a_fleet_is_ranked_by_date(fleet):
    dates = [one.next_inspection_date for one in fleet.components]
    assert dates == sorted(dates)


@given(
    st.sampled_from(["year", "flight", "hour"]),
    st.floats(0, 300),
    st.floats(1e-3, 150),
    st.floats(0.1, 1e7),
)
def test_periods_cover_the_span_once(unit, start, span, rate):
    usage = jf.Usage(rate, rate, rate, date(1996, 2, 29))
    periods = Periods.of(usage, unit, start * rate, (start + span) * rate)
    lengths = np.array([periods.length(i) for i in range(len(periods))])
    assert lengths.sum() == pytest.approx(span, abs=1e-5)
    assert np.all((lengths > 0) & (lengths <= periods.width))
    assert np.all(lengths[1:-1] == periods.width)
    for index in (0, len(periods) - 1):
        steps = periods.steps(index)
        assert np.all(np.diff([*steps, periods.edges[index + 1]]) > 0)


@pytest.mark.slow
def test_no_fewer_and_no_later_inspections_hold_the_target(simulation):
    target, edges = 2e-4, np.arange(10, 31, 1.0) * YEAR
    result = jf.assess_cracks(MODEL, nothing_at(10), usage=USAGE, until=30, annual_target=target)
    found = tuple(result.components[0].plan.inspections)
    kept = simulation.prior > 1e-8
    order = np.argsort(simulation.lives[kept])
    cuts = np.searchsorted(simulation.lives[kept][order], edges, side="right")
    missed = {n: simulation.missed(n)[kept][order] for n in edges}

    def plans(weights, year, left):
        """Every plan with at most so many inspections, each at the start of a year."""
        if year == len(edges) - 1:
            yield ()
            return
        for times in [(), (edges[year],)][: 1 + (left > 0 and year > 0)]:
            after = weights * missed[times[0]] if times else weights
            if after[cuts[year] : cuts[year + 1]].sum() <= target * after[cuts[year] :].sum():
                yield from ((*times, *rest) for rest in plans(after, year + 1, left - len(times)))

    first = simulation.prior[kept][order] * missed[edges[0]]
    assert len(found) > 1
    assert list(plans(first, 0, len(found) - 1)) == []
    latest = np.max(list(plans(first, 0, len(found))), axis=0)
    assert np.all((latest - YEAR <= found) & (found <= latest))  # its error bars may cost a year


@pytest.mark.long
def test_a_poor_method_needs_several_a_year(simulation):
    settings = {"usage": USAGE, "until": 40, "annual_target": 1e-6, "plan_method": "VISUAL"}
    result = jf.assess_cracks(MODEL, **settings)
    plan = result.components[0].plan
    true, _ = simulation.risks(edges_of(plan.periods), plan.inspections, "visual")
    assert_close(plan.periods, true)
    assert np.diff(plan.inspections).min() < 0.6 * YEAR
    assert plan.holds
    assert codes(result.warnings) in ([], ["approximation"])


@pytest.mark.slow
def test_monthly_inspections_may_not_be_enough():
    settings = {"usage": USAGE, "until": 30, "annual_target": 1e-8, "plan_method": "visual"}
    histories = {"old": nothing_at(20, method="visual"), "young": nothing_at(29.99)}
    result = jf.assess_cracks(MODEL, histories, **settings)
    old = named(result, "old")
    assert not old.plan.holds
    assert (len(old.plan.periods), old.plan.inspections.size) == (1, 11)
    assert codes(old.warnings) == ["target-missed"]


@pytest.mark.slow
def test_a_few_days_of_a_year_raise_no_alarm():
    histories = {"first": nothing_at(11.995), "last": nothing_at(12)}
    result = jf.assess_cracks(MODEL, histories, usage=USAGE, until=16.002, annual_target=1e-4)
    assert [one.needs_inspection for one in result.components] == [False, False]
    assert [one.next_inspection_date for one in result.components] == [None, None]


@pytest.mark.slow
def test_a_schedule_in_dates_and_years_and_a_plan_under_both_targets(simulation):
    schedule = jf.Schedule(at=[date(2005, 1, 1), date(2020, 1, 1), 25.5], method="ec")
    histories, targets = {"a": nothing_at(10), "b": nothing_at(11)}, {"annual_target": 1e-3}
    result = jf.assess_cracks(
        MODEL, histories, usage=USAGE, until=30, schedule=schedule, target=2e-4, **targets
    )
    one = named(result, "a")
    edges = edges_of(one.scheduled_periods)
    assert one.scheduled.inspections.tolist() == [10 * YEAR, 15.5 * YEAR]
    assert_close(one.scheduled_periods, simulation.risks(edges, [10e6, 20e6, 25.5e6])[0])
    inspections = [10 * YEAR, *one.plan.inspections]
    assert 1e-4 < simulation.risks([*inspections, 30 * YEAR], inspections)[0].max() < 2e-4


@pytest.mark.long
def test_a_thin_sample_is_drawn_again(simulation):
    drawn = []

    def resample(readings, edges):
        drawn.append(readings)
        return jf.crack_risk(jf.update_fleet(MODEL, {"": readings})[""], edges=edges - edges[0])

    periods = Periods.of(USAGE, "year", 0, 90 * YEAR)
    risk = jf.crack_risk(jf.update(MODEL), edges=periods.edges)
    plan = PlanSearch(risk, periods, "EC", resample, 1e-5).fewest()
    assert drawn
    assert plan.holds
    assert_close(plan.periods[12:], simulation.risks(periods.edges, plan.inspections)[0][12:])


@pytest.mark.long
def test_the_risk_of_a_flight_has_its_closed_form():
    usage = jf.Usage(cycles_per_flight=1000)
    result = jf.assess_cracks(model(0.5), usage=usage, until=30_000, flight_target=1e-7, plan=False)
    one = result.components[0]
    median = (0.5**-0.5 - CRITICAL**-0.5) * 2 / np.exp(LOG_C) / (STRESS * np.sqrt(np.pi)) ** 3
    flights = one.periods["flight"]
    failed = ndtr(np.log(np.maximum(edges_of(flights), 1e4) / median) / LOG_C_STD)
    true = np.diff(failed) / (1 - failed[:-1])
    assert_close(flights[1:], true[1:])
    assert flights[-1].rate.pf == pytest.approx(true[-1] / 1000, rel=0.15)
    over, due = np.argmax(true / 1000 > 1e-7), one.next_inspection
    # `lower` goes by the upper end of each interval, so it may be one period early, but not late.
    assert flights[over - 1].start <= due.lower <= flights[over].start <= due.upper
    assert one.plan is None
