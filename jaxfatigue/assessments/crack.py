"""The whole job for a crack or a fleet: update, forecast, decide and rank."""

import dataclasses
import datetime
import functools
import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from jaxfatigue.assessments.base import AssessmentResult, asked_or_own, float_or_array
from jaxfatigue.assessments.crack_forecast import ComponentForecast, Forecaster, Quantiles
from jaxfatigue.assessments.crack_terms import INTERVAL, DefaultTarget, Terms
from jaxfatigue.errors import CalculationError, InputError, listed, require_fraction
from jaxfatigue.messages import Message, first_and_counted, option
from jaxfatigue.probability.chain_settings import ChainSettings
from jaxfatigue.updating import checks
from jaxfatigue.updating.detection_fit import DetectionFit
from jaxfatigue.updating.first_order import FormUpdate
from jaxfatigue.updating.inference import posteriors_of_fleet, update, update_fleet
from jaxfatigue.updating.model import CrackModel
from jaxfatigue.updating.plan import method_named
from jaxfatigue.updating.posterior import CrackPosterior
from jaxfatigue.updating.readings import Readings, require_component_count
from jaxfatigue.updating.schedule import Planner, Schedule
from jaxfatigue.updating.usage import Usage, cycles_when
from jaxfatigue.workers import Spread, Workers, on_threads, spreading

_NAMED_WARNINGS = 10
_DEFAULT_TARGET = DefaultTarget(1e-3)


@dataclasses.dataclass(frozen=True, kw_only=True)
class CrackAssessment(AssessmentResult):
    """The forecasts for a crack, or for each component of a fleet.

    Attributes:
        model: That of the most urgent component.
        prior: Its forecast before any inspection.
        components: The forecast for each component, the most urgent first.
        targets: The targets by "interval", which is from one inspection to the next, and by
            "year", "flight" or "hour".
        time_unit: "year", "flight" or "hour"; None if there are only cycles.
        life_by_form: With `compare_form`, the life of the most urgent component by FORM.
        detection_fit: The fit of the detection curve, if the model was given one.
        notes: How the inputs were read.
        warnings: Those about the model, and those of the ten most urgent components that have any.
    """

    model: CrackModel
    prior: CrackPosterior
    components: tuple[ComponentForecast, ...]
    horizon: float | None
    schedule: Schedule | None
    confidence: float
    seed: int
    notes: tuple[str, ...]
    warnings: tuple[str, ...]
    life_by_form: Quantiles | None = None
    targets: Mapping[str, float] = dataclasses.field(default_factory=dict)
    until: float | datetime.date | None = None
    time_unit: str | None = None
    shared: tuple[str, ...] = ()

    @property
    def detection_fit(self) -> DetectionFit | None:
        return self.model.detection_fit

    @property
    def levels(self) -> Quantiles:
        """The probabilities at which lives are given."""
        return Quantiles.levels(self.confidence)

    @functools.cached_property
    def prior_life(self) -> Quantiles:
        """The total cycles to the critical size, before any inspection."""
        return Quantiles(*map(float, self.prior.life_quantile(self.levels)))

    def failure_probability(
        self, cycles: ArrayLike | None = None, *, component: str | None = None
    ) -> float | np.ndarray:
        """The probability that a component fails if nothing is done.

        Where sampling cannot resolve so small a probability, this is an upper bound.

        Args:
            cycles: The cycles after the component's last inspection. By default, to the end.
            component: The name of the component. By default, the most urgent.
        """
        one = forecast_of(self, component)
        asked = asked_or_own("cycles", cycles, one.horizon, "horizon")
        # A fleet's samples would not fit in memory, so they are drawn again from the same seed.
        forecaster = Forecaster(
            terms=terms_of(self),
            fleet_size=len(self.components),
            confidence=self.confidence,
            seed=self.seed,
        )
        risk = forecaster.risk(one.posterior, one.usage)
        pf = [risk.failure_probability(further).pf for further in asked.ravel()]
        return float_or_array(np.reshape(pf, asked.shape))


def assess_cracks(
    model: CrackModel | Mapping[str, CrackModel],
    inspections: Mapping[str, Readings] | Readings | None = None,
    *,
    target: float = _DEFAULT_TARGET,
    horizon: float | None = None,
    usage: Usage | Mapping[str, Usage] | None = None,
    until: float | datetime.date | None = None,
    survived: float | datetime.date | None = None,
    time_unit: str | None = None,
    annual_target: float | None = None,
    flight_target: float | None = None,
    hourly_target: float | None = None,
    plan: bool = True,
    plan_method: str | None = None,
    schedule: Schedule | None = None,
    shared: Sequence[str] = (),
    confidence: float = 0.95,
    compare_form: bool = False,
    draws: int = 1000,
    seed: int = 0,
    workers: Workers | None = None,
    progress: Callable[[str], None] = lambda step: None,
) -> CrackAssessment:
    """Update a crack or a fleet on its inspections, forecast it, and plan the next ones.

    Components that have failed, or whose forecast cannot be trusted, come first. The rest are
    ranked by when they are due. With an end and only `target`, they are ranked by their risk.

    Args:
        model: What holds before any inspection: for all components, or for each by name.
        inspections: The `Readings` of one crack, or those of each component by name.
        target: The accepted probability of failing before the next inspection. Beside one of the
            three targets below, it only counts if it is given.
        horizon: The cycles after each component's last inspection for which the risk is wanted.
        usage: The cycles in a year, flight or hour: for all components, or for each by name.
        until: In place of `horizon`, the end for all: a date, or the service in the `time_unit`.
        survived: A date or a service, likewise, at which all components are known to be whole.
            No forecast starts before it.
        time_unit: "year", "flight" or "hour". By default, the only one that `usage` has.
        annual_target: The accepted probability of failing in a year, if whole at its start.
        flight_target: In its place, the same for one flight.
        hourly_target: In its place, the same for one hour.
        plan: Whether to find the fewest inspections that hold one of those three targets.
        plan_method: The method to inspect by. By default, the likeliest to find a dangerous crack.
        schedule: Your own inspections and repairs, up to the end.
        shared: The random inputs that have one value for all components, such as "load_factor".
        confidence: The two-sided level of the intervals on lives and probabilities.
        compare_form: Whether to update the most urgent component by FORM too.
        draws: The draws from each of four chains.
        seed: Seed of the sampling.
        workers: Where the components are worked out. By default, in this process.
        progress: Called with the name of each step.

    Returns:
        A `CrackAssessment`. Its `components` have the forecasts. Read its `warnings`.

    Raises:
        InputError: If the readings do not suit the model, or the times and targets do not fit.
    """
    require_fraction("confidence", confidence)
    rates = {"year": annual_target, "flight": flight_target, "hour": hourly_target}
    targets = {unit: rate for unit, rate in rates.items() if rate is not None}
    if not (targets and isinstance(target, DefaultTarget)):
        targets[INTERVAL] = float(target)
    histories = _histories(inspections, model)
    models, usages = _each(model, histories, "model"), _each(usage or Usage(), histories, "usage")
    terms = Terms(
        targets=targets, horizon=horizon, until=until, time_unit=time_unit, schedule=schedule
    ).with_unit_of(set(usages.values()), survived)
    histories = {n: r.against(models[n].certain_critical_size) for n, r in histories.items()}
    if survived is not None:
        histories = {n: _lasting(r, survived, usages[n], terms) for n, r in histories.items()}
    forecaster = Forecaster(
        terms=terms,
        fleet_size=len(histories),
        confidence=confidence,
        seed=seed,
        plan=plan,
        plan_method=plan_method,
        planner=Planner(schedule, seed) if schedule else None,
    )
    for name, readings in histories.items():
        try:
            _require_usable(forecaster, models[name], readings, usages[name])
        except InputError as error:
            raise InputError(f"{name[:60]}: {error}" if len(histories) > 1 else error) from None

    with spreading(workers, on_threads) as spread:
        if len(histories) == 1 and not shared:
            progress("Updating")
            posteriors = {
                n: update(models[n], r, draws=draws, seed=seed) for n, r in histories.items()
            }
        else:
            settings = ChainSettings(chains=4, draws=draws, warmup=500, seed=seed)
            posteriors = posteriors_of_fleet(models, histories, shared, settings, spread, progress)
        forecasts = _forecasts(forecaster, posteriors, usages, spread, progress)
    common, own = _warnings_about_models(models, histories)
    components = [
        dataclasses.replace(one, warnings=(*one.warnings, *own[one.name])) for one in forecasts
    ]
    components.sort(key=functools.partial(_urgency, terms))

    first, by_form = models[components[0].name], None
    common = [*getattr(inspections, "warnings", ()), *common, *_warnings_about(survived)]
    if compare_form:
        progress("Updating by FORM")
        try:
            by_form = _life_by_form(first, components[0], Quantiles.levels(confidence))
        except (InputError, CalculationError) as error:
            common.append(Message("not-converged", f"There is no comparison with FORM. {error}"))
    progress("Sampling the prior")
    if shared:  # reuses the code that the fleet has compiled
        blank = {"prior": Readings()}
        prior = update_fleet(first, blank, shared=shared, draws=draws, seed=seed)["prior"]
    else:
        prior = update(first, draws=draws, seed=seed)
    return CrackAssessment(
        model=first,
        prior=prior,
        components=tuple(components),
        horizon=horizon,
        schedule=schedule,
        confidence=confidence,
        seed=seed,
        notes=tuple(getattr(inspections, "notes", ())),
        warnings=(*_warnings_about_components(components), *common),
        life_by_form=by_form,
        targets=targets,
        until=until,
        time_unit=terms.time_unit,
        shared=tuple(shared),
    )


def terms_of(result: CrackAssessment) -> Terms:
    keys = [field.name for field in dataclasses.fields(Terms)]
    return Terms(**{key: getattr(result, key) for key in keys})


def forecast_of(result: CrackAssessment, component: str | None) -> ComponentForecast:
    """The forecast with that name. By default, the most urgent."""
    for forecast in result.components:
        if component in (None, forecast.name):
            return forecast
    names = [forecast.name for forecast in result.components]
    raise InputError(f"There is no component '{component}'. There are: {listed(names)}.")


def _forecasts(
    forecaster: Forecaster,
    posteriors: dict[str, CrackPosterior],
    usages: Mapping[str, Usage],
    spread: Spread,
    progress: Callable[[str], None],
) -> list[ComponentForecast]:
    """It empties `posteriors`, since a forecast from a worker brings a copy of its own."""
    names, models = list(posteriors), [one.model for one in posteriors.values()]
    components = ((name, posteriors.pop(name), usages[name]) for name in names)
    forecasts: list[ComponentForecast] = []
    progress("Finding the risk")
    for forecast in spread(functools.partial(_forecast, forecaster), components, shared=models):
        forecasts.append(forecast)
        if len(forecasts) % 50 == 0:
            progress(f"Finding the risk: {len(forecasts):,} of {len(names):,} components done")
    return forecasts


def _forecast(
    forecaster: Forecaster, component: tuple[str, CrackPosterior, Usage]
) -> ComponentForecast:
    return forecaster(*component)


def _histories(inspections: Any, model: Any) -> dict[str, Readings]:
    """A component that has a model and no inspections has an empty history."""
    named = list(model) if isinstance(model, Mapping) else []
    if not isinstance(inspections, Mapping):
        if inspections is not None and len(named) > 1:
            raise InputError("With a model for each component, give the inspections by name too.")
        readings = Readings() if inspections is None else inspections
        inspections = dict.fromkeys(named or ["crack"], readings)
    histories = dict(inspections) | {n: Readings() for n in named if n not in inspections}
    if not histories:
        raise InputError("There are no components.")
    require_component_count(len(histories))
    return histories


def _lasting(
    readings: Readings, survived: float | datetime.date, usage: Usage, terms: Terms
) -> Readings:
    cycles = cycles_when(survived, usage, terms.time_unit)
    return readings if cycles <= readings.age else dataclasses.replace(readings, survived=cycles)


def _each(given: Any, histories: Mapping[str, Readings], what: str) -> dict[str, Any]:
    if not isinstance(given, Mapping):
        return dict.fromkeys(histories, given)
    if missing := [name for name in histories if name not in given]:
        raise InputError(f"There is no {what} for {listed(missing)}.")
    return {name: given[name] for name in histories}


def _require_usable(
    forecaster: Forecaster, model: CrackModel, readings: Readings, usage: Usage
) -> None:
    """Refuses before the sampling what would otherwise fail after it."""
    model.require_usable(readings)
    forecaster.terms.periods_of(usage, readings.age)
    forecaster.terms.scheduled_times(usage, readings.age)
    if forecaster.planner:
        forecaster.planner.method_for(model)
    if forecaster.plan_method is not None:
        method_named(model, forecaster.plan_method, option("plan_method"))


def _life_by_form(model: CrackModel, component: ComponentForecast, levels: Quantiles) -> Quantiles:
    if component.status == "failed":
        raise InputError("The component has failed.")
    form = FormUpdate(model, component.posterior.readings)
    return Quantiles(*map(form.life_quantile, levels))


def _urgency(terms: Terms, one: ComponentForecast) -> tuple[float, ...]:
    pf = 0.0 if one.failure is None or one.failure.is_bound else one.failure.pf
    due = one.inspect_within if terms.target_unit else one.next_inspection.estimate
    if terms.target_unit and not one.needs_inspection:
        due = math.inf
    elif one.usage.has_dates and math.isfinite(due):
        due = one.usage.date_at(one.posterior.readings.age + due).toordinal()
    elif terms.time_unit:
        due /= one.usage.cycles_per(terms.time_unit)
    order = (due, -pf) if terms.target_unit else (-pf, due)
    return one.status != "failed", one.status == "ok", *order, one.remaining_life.median


def _warnings_about(survived: float | datetime.date | None) -> list[str]:
    today = datetime.date.today()
    if not isinstance(survived, datetime.date) or survived.toordinal() <= today.toordinal():
        return []
    text = f"{option('survived')} lies in the future, so the risk until then is left out."
    return [Message("doubtful-time", text)]


def _warnings_about_models(
    models: Mapping[str, CrackModel], histories: Mapping[str, Readings]
) -> tuple[list[str], dict[str, list[str]]]:
    """Those that hold for all components, and the further ones of each."""
    findings = [one for readings in histories.values() for one in readings.findings]
    sized = any(one.size is not None or one.length is not None for one in findings)
    found = {
        one: checks.warnings_about_model(one, sized=sized) for one in dict.fromkeys(models.values())
    }
    first, *others = found.values()
    common: list[str] = [text for text in first if all(text in own for own in others)]
    return common, {
        n: [text for text in found[one] if text not in common] for n, one in models.items()
    }


def _warnings_about_components(components: list[ComponentForecast]) -> list[str]:
    if len(components) == 1:
        return list(components[0].warnings)
    each = [(one.name[:60], one.warnings) for one in components]
    lines, counts = first_and_counted(each, _NAMED_WARNINGS)
    for code, count in counts.items():
        have = "more component has" if count == 1 else "more components have"
        text = f"{count:,} {have} a warning ({code}), which the JSON and the CSV list."
        lines.append(Message(code, text))
    return lines
