"""The `law` and the `prior` of a crack study."""

import math
from typing import Annotated, Any, Literal

import numpy as np
import numpyro.distributions as dist
import pydantic

from jaxfatigue.crack.laws import GrowthLaw, Paris, TwoStage
from jaxfatigue.crack.nasgro import INTRINSIC_SIZE, Nasgro
from jaxfatigue.crack.rate_table import TabulatedLaw
from jaxfatigue.crack.units import UNITS, ConvertedLaw
from jaxfatigue.errors import InputError, suggestion
from jaxfatigue.io.growth_rates import read_growth_rates
from jaxfatigue.studies.crack_inputs import Quantity, StressRatio, Tables
from jaxfatigue.studies.settings import (
    Number,
    Positive,
    Settings,
    TableFile,
    distribution_of,
    is_number,
    table_of,
)
from jaxfatigue.updating.law_priors import BS7910Prior
from jaxfatigue.updating.priors import GrowthPrior, ParisPrior

# For each type: the choices of keys that it needs, and the keys that it may have.
_LAW_KEYS = {
    "bs7910": (("environment",), "stress_ratio"),
    "paris": (("c m", "log_c m"), ""),
    "two-stage": (("c1 m1 c2 m2", "log_c1 m1 log_c2 m2"), ""),
    "nasgro": (
        ("c n", "log_c n"),
        "p q critical_intensity constraint flow_ratio c_th c_th_negative small_crack",
    ),
    "table": (("file", "intensity_ranges rates", "intensity_ranges rates stress_ratios"), ""),
}
_READER_KEYS = "sheet decimal encoding intensity_column rate_column ratio_column"


def number_or_distribution(
    low: float = -math.inf, high: float = math.inf, *, open_end: bool = False
) -> Any:
    """Validates a key whose number may lie from `low` to `high`, or to just below an open end."""

    def check(value: Any) -> Any:
        if isinstance(value, dict):
            if "distribution" not in value:
                raise InputError("the key 'distribution' is missing.")
            distribution_of(value)
        elif not (is_number(value) and low <= value <= high) or (open_end and value == high):
            end = "below" if open_end else "to"
            limits = f" from {low:g}" * (low > -math.inf) + f" {end} {high:g}" * (high < math.inf)
            raise ValueError(f"should be a number{limits}, or a distribution")
        return value

    return pydantic.AfterValidator(check)


AnyQuantity = Annotated[Any, number_or_distribution()]
FromZero = Annotated[Any, number_or_distribution(0)]
Share = Annotated[Any, number_or_distribution(0, 1)]


def value_of(entry: Any, scale: float = 1.0) -> Any:
    """The number or the distribution that a key holds, times `scale`; or None."""
    if isinstance(entry, dict):
        return distribution_of(entry, scale)
    return None if entry is None else float(entry * scale)


def require_type(name: str, types: Any) -> None:
    if name not in types:
        raise InputError(f"there is no type '{name}'. {suggestion(name, types)}")


class LawSettings(TableFile):
    type: str
    environment: str | None = None
    stress_ratio: Literal["high", "low"] = "high"
    c: Quantity = None
    log_c: AnyQuantity = None
    m: Quantity = None
    c1: Quantity = None
    log_c1: AnyQuantity = None
    m1: Quantity = None
    c2: Quantity = None
    log_c2: AnyQuantity = None
    m2: Quantity = None
    n: Quantity = None
    p: FromZero = None
    q: FromZero = None
    critical_intensity: Quantity = None
    constraint: Quantity = None
    flow_ratio: Share = None
    c_th: AnyQuantity = None
    c_th_negative: AnyQuantity = None
    small_crack: bool = False
    intensity_ranges: list[Positive] | None = None
    rates: list[Positive] | None = None
    stress_ratios: list[StressRatio] | None = None
    rate_factor: Quantity = 1.0
    intensity_column: str | int | None = None
    rate_column: str | int | None = None
    ratio_column: str | int | None = None

    @pydantic.model_validator(mode="after")
    def _complete(self) -> Any:
        require_type(self.type, _LAW_KEYS)
        choices, optional = _LAW_KEYS[self.type]
        if self.type == "table":
            optional = f"rate_factor {_READER_KEYS if self.file else ''}"
        self.require_one_of(*choices, beside=f"type {optional}")
        for c, m in (("c", "m"), ("c", "n"), ("c1", "m1"), ("c2", "m2")):
            if all(isinstance(x, dict) for x in (self._entry(c), getattr(self, m))):
                cure = f"Give {m} as a number, and let C carry the scatter."
                if self.type == "paris":
                    cure += " Or replace 'law' by a [prior] with log_c, m and their correlation."
                raise InputError(
                    f"C and {m} are both random, but would be independent, which spreads the life "
                    f"far too widely. {cure}"
                )
        return self

    def build(
        self, tables: Tables, *, threshold: Any, walker: Any, constants_in: str | None
    ) -> GrowthLaw | GrowthPrior:
        """`threshold` and `walker` are the study's keys, and `constants_in` None if it has none."""
        units = UNITS[constants_in or "mm"]
        if walker is not None and self.type != "paris":
            raise InputError(f"'walker' belongs to Paris' law, not to the law '{self.type}'.")
        if self.type == "bs7910":
            in_mm = value_of(threshold, units.intensity)
            return BS7910Prior(str(self.environment), self.stress_ratio, threshold=in_mm)
        if self.type == "table":
            return self._table(tables, value_of(threshold or None, units.intensity), constants_in)
        law = self._formula(value_of(threshold or None), value_of(walker))
        return law if units is UNITS["mm"] else ConvertedLaw(law, str(constants_in))

    def _formula(self, threshold: Any, walker: Any) -> GrowthLaw:
        if self.type == "paris":
            return Paris(self._log("c"), value_of(self.m), threshold=threshold, walker=walker)
        if self.type == "two-stage":
            stages = self._log("c1"), value_of(self.m1), self._log("c2"), value_of(self.m2)
            return TwoStage(*stages, threshold=threshold)
        keys = self.model_fields_set - {"type", "c", "log_c", "small_crack"}
        return Nasgro(
            self._log("c"),
            **{key: value_of(getattr(self, key)) for key in keys},
            threshold=threshold,
            intrinsic_size=INTRINSIC_SIZE if self.small_crack else None,
        )

    def _table(self, tables: Tables, threshold: Any, constants_in: str | None) -> TabulatedLaw:
        law = {"rate_factor": value_of(self.rate_factor), "threshold": threshold}
        if self.file:
            given = {**law, "constants_in": constants_in}
            return tables.read(self, lambda file, **keys: read_growth_rates(file, **keys | given))
        length, intensity, _ = UNITS[constants_in or "mm"]
        ranges, rates = intensity * np.array(self.intensity_ranges), length * np.array(self.rates)
        return TabulatedLaw(ranges, rates, np.array(self.stress_ratios or 0.0), **law)

    def _entry(self, c: str) -> Any:
        return getattr(self, c) or getattr(self, f"log_{c}")

    def _log(self, c: str) -> Any:
        if getattr(self, c) is None:
            return value_of(getattr(self, f"log_{c}"))
        value = value_of(getattr(self, c))
        if isinstance(value, dist.LogNormal):
            return dist.Normal(value.loc, value.scale)
        if not is_number(value):
            raise InputError(f"A random '{c}' must be lognormal. Or give 'log_{c}' in its place.")
        return math.log(value)


class _Normal(Settings):
    mean: Number
    std: Annotated[Number, pydantic.Field(ge=0)]
    low: Number | None = None
    high: Number | None = None


class PriorSettings(Settings):
    log_c: Annotated[_Normal, table_of(_Normal, constant=lambda x: {"mean": x, "std": 0})]
    m: Annotated[_Normal, table_of(_Normal, constant=lambda x: {"mean": x, "std": 0})]
    correlation: Number | None = None

    def build(self, **law: Any) -> ParisPrior:
        if self.correlation is None and self.log_c.std and self.m.std:
            raise InputError(
                "[prior] needs the 'correlation' of log_c and m, which decides the scatter of life."
            )
        return ParisPrior(
            log_c=(self.log_c.mean, self.log_c.std),
            m=(self.m.mean, self.m.std),
            correlation=self.correlation or 0.0,
            log_c_bounds=(self.log_c.low, self.log_c.high),
            m_bounds=(self.m.low, self.m.high),
            **law,
        )
