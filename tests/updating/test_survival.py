"""Cycles survived without a reading, against the closed form of Paris' law with m = 3."""

import numpy as np
import pytest

import jaxfatigue as jf


@pytest.fixture(scope="module")
def model():
    return jf.CrackModel(
        jf.ParisPrior(log_c=(-29.33, 0.5), m=(3, 0)),
        jf.InfinitePlate(1.12),
        stress_range=jf.variable("lognormal", mean=20, cov=0.2),
        initial_size=jf.variable("exponential", mean=0.11),
        critical_size=20,
        measurement_error=0.5,
        detection=jf.DetectionCurve(0.45, 0.9),
    )


@pytest.fixture(scope="module")
def cracks():
    """Draws of 1/√a at the start, and of the amount by which it falls in each cycle."""
    generator, spread, count = np.random.default_rng(0), np.sqrt(np.log(1.04)), 2_000_000
    stress = generator.lognormal(np.log(20) - spread**2 / 2, spread, count)
    speed = generator.lognormal(-29.33, 0.5, count) * (1.12 * stress * np.sqrt(np.pi)) ** 3 / 2
    return generator.exponential(0.11, count) ** -0.5, speed


@pytest.fixture(scope="module")
def lives(cracks):
    return (cracks[0] - 20**-0.5) / cracks[1]


def test_the_age_is_the_later_of_survival_and_the_last_reading():
    assert jf.Readings(survived=5).age == 5
    assert jf.Readings(nothing_found=[3], survived=5).age == 5
    assert jf.Readings([7], [1.0], survived=5).age == 7


@pytest.mark.parametrize("survived", [-1, np.nan, np.inf, "5", [1, 2]])
def test_survived_is_one_number(survived):
    with pytest.raises(jf.InputError, match="survived"):
        jf.Readings(survived=survived)


@pytest.mark.slow
def test_parts_that_were_not_inspected_keep_their_age(model, cracks, lives):
    fleet = {
        "blank": jf.Readings(survived=8e7),
        "old": jf.Readings(survived=3e9),
        "inspected early": jf.Readings(nothing_found=[2e7], survived=8e7),
    }
    sizes = np.maximum(cracks[0] - 2e7 * cracks[1], 1e-9) ** -2
    missed = 1 / (1 + (sizes / 0.45) ** 0.9)
    for one in jf.assess_cracks(model, fleet, horizon=4e7).components:
        age = fleet[one.name].age
        weights = (lives > age) * (missed if len(fleet[one.name]) else 1.0)
        exact = np.average(lives <= age + 4e7, weights=weights)
        assert one.status == "ok"
        assert one.failure.pf == pytest.approx(exact, rel=4 * one.failure.cov)


@pytest.mark.long
@pytest.mark.parametrize("age", [8e7, 1e10])
def test_one_part_alone_with_no_readings(model, lives, age):
    (one,) = jf.assess_cracks(model, jf.Readings(survived=age), horizon=age / 2).components
    assert one.status == "ok"
    exact = np.mean(lives[lives > age] <= 1.5 * age)
    assert one.failure.pf == pytest.approx(exact, rel=4 * one.failure.cov)


@pytest.mark.long
def test_a_schedule_starts_from_the_age(model, cracks, lives):
    risk = jf.crack_risk(jf.update(model, jf.Readings(survived=8e7)))
    planned = jf.scheduled_risk(risk, jf.Schedule(at=[1e7], repair="perfect"), 4e7).failure
    sizes = np.maximum(cracks[0] - 9e7 * cracks[1], 1e-9) ** -2
    unrepaired = np.where(lives > 9e7, 1 / (1 + (sizes / 0.45) ** 0.9), 1.0)
    exact = np.average(unrepaired * (lives <= 1.2e8), weights=lives > 8e7)
    assert planned.pf == pytest.approx(exact, rel=4 * planned.cov)


@pytest.mark.long
def test_form_conditions_on_survival(model, lives):
    form = jf.FormUpdate(model, jf.Readings(survived=4e8))
    for level in (0.05, 0.5):
        exact = np.quantile(lives[lives > 4e8], level)
        assert form.life_quantile(level) == pytest.approx(exact, rel=0.05)


def test_too_many_components_are_refused_before_any_work(model):
    fleet, steps = dict.fromkeys(map(str, range(20_001)), jf.Readings()), []
    for entry in (jf.assess_cracks, jf.update_fleet):
        with pytest.raises(jf.InputError, match="20,001"):
            entry(model, fleet, progress=steps.append)
    assert steps == []
