"""Validation of a study's settings, with messages for people who have never met pydantic."""

import abc
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Annotated, Any, ClassVar, Literal, Self, TypeVar, get_args

import pydantic

from jaxfatigue.errors import InputError, suggestion
from jaxfatigue.workers import Workers, were_idle

Result = TypeVar("Result")

PARTS_FOR_WORKERS = "records, cases, the cracks of a fleet or series of tests"
_IN_ONE_PIECE = ("reliability", "structure", "nucleation")


def _fraction(value: float) -> float:
    if not 0 < value < 1:
        raise ValueError("should lie between 0 and 1, such as 0.95 for 95 %")
    return value


Number = Annotated[float, pydantic.Strict()]  # so that `true` is not taken for 1
Fraction = Annotated[Number, pydantic.AfterValidator(_fraction)]
Positive = Annotated[Number, pydantic.Field(gt=0)]
Seed = Annotated[int, pydantic.Field(ge=0, lt=2**63)]


class _UnknownKeyError(InputError):
    """The table around this one may know the key."""

    def __init__(self, message: str, key: str = "") -> None:
        super().__init__(message)
        self.key = key


class Settings(pydantic.BaseModel):
    model_config = pydantic.ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)

    @classmethod
    def checked(cls, values: Mapping[str, Any], source: str | None = None) -> Self:
        """`source` names the study file. With None, the keys are command-line options."""
        try:
            settings = cls.model_validate(values)
        except pydantic.ValidationError as error:
            # A misspelt or misplaced key is also a missing one, which is the poorer clue.
            ranks = {"extra_forbidden": 0, "missing": 2}
            first = min(error.errors(), key=lambda found: ranks.get(found["type"], 1))
            problem, unknown = cls._problem_with(first, values, as_flag=source is None)
            problem = f"{source}: {problem}" if source else problem
            raise (_UnknownKeyError(problem, unknown) if unknown else InputError(problem)) from None
        for key, value in values.items():
            if isinstance(value, bool) and type(getattr(settings, key, None)) in (int, float):
                problem = f"'{key}' should be a number, not {str(value).lower()}."
                raise InputError(f"{source}: {problem}" if source else problem)
        return settings

    @classmethod
    def _problem_with(
        cls, error: Mapping[str, Any], values: Mapping[str, Any], *, as_flag: bool
    ) -> tuple[str, str]:
        """A sentence for one of pydantic's errors, and the key that has found no place, if any."""
        key, cause = str(next(iter(error["loc"]), "")), error.get("ctx", {}).get("error")
        name = f"--{key.replace('_', '-')}" if as_flag else f"'{key}'"
        keys = [field.alias or own for own, field in cls.model_fields.items()]
        if isinstance(cause, _UnknownKeyError) and cause.key in keys and cause.key not in values:
            return _misplaced(cause.key, key), ""
        if isinstance(cause, InputError):
            return f"in {name}, {cause}" if key else str(cause), getattr(cause, "key", "")
        if error["type"] == "extra_forbidden":
            if tables := [
                own for own, x in cls.model_fields.items() if _has_key(x.annotation, key)
            ]:
                return f"the key {name} belongs in a table: {' or '.join(tables)}.", key
            return f"there is no key {name}. {suggestion(key, keys)}", key
        if error["type"] == "missing" and len(error["loc"]) == 1:
            holders = [own for own, x in values.items() if isinstance(x, dict) and key in x]
            return _misplaced(key, holders[0]) if holders else f"the key {name} is missing.", ""
        wanted = error["msg"].removeprefix("Value error, ").removeprefix("Input ")
        given = error["input"]
        if error["type"] in ("float_type", "int_type") and isinstance(given, str) and not as_flag:
            wanted = "should be a number, with no quotes, commas or unit"
        shown = repr(given[:60]) if isinstance(given, str) and not as_flag else str(given)[:60]
        return f"{name} {wanted}, not {shown}.", ""

    def require_one_of(self, *choices: str, beside: str) -> None:
        """Each choice lists keys that go together. Those `beside` may join any."""
        given = self.model_fields_set - set(beside.split())
        if all(given != set(choice.split()) for choice in choices):
            wanted = "; or ".join(" and ".join(choice.split()) for choice in choices if choice)
            instead = f", not {' and '.join(sorted(given))}" if given else ""
            raise InputError(f"give {wanted}{instead}.")


def _misplaced(key: str, table: str) -> str:
    return (
        f"'{key}' is no key of '{table}'. Every line below a [heading] belongs to that table, so "
        "move it above the headings."
    )


def _has_key(annotation: Any, key: str) -> bool:
    if isinstance(annotation, type) and issubclass(annotation, Settings):
        return key in annotation.model_fields
    return any(_has_key(part, key) for part in get_args(annotation))


class TableFile(Settings):
    """A table's file, with the options of its reader. A study may give the file's name alone."""

    file: Path | None = None
    sheet: str | None = None
    decimal: Literal[".", ","] | None = None
    encoding: str | None = None

    def read(self, reader: Callable[..., Result], folder: Path) -> Result:
        assert self.file is not None
        options = self.model_dump(include=self.model_fields_set - {"file", "type"})
        return reader(folder / self.file, **options)


def table_of(settings: type[Settings], constant: Callable[[Any], Any] | None = None) -> Any:
    """Validates a table within a study. `constant` gives the table that a number stands for."""

    def check(value: Any) -> Settings:
        if isinstance(value, str) and issubclass(settings, TableFile):
            value = {"type" if "type" in settings.model_fields else "file": value}
        if constant and is_number(value):
            value = constant(value)
        if not isinstance(value, dict):
            raise ValueError(
                f"should be a table with keys from: {', '.join(settings.model_fields)}"
            )
        return settings.checked(value, "")

    return pydantic.BeforeValidator(check)


def tables_of(settings: type[Settings]) -> Any:
    """Validates tables by name: [zones.A] and [zones.B], or [[zones]] with a `name` in each."""

    def check(value: Any) -> dict[str, Settings]:
        if isinstance(value, list) and all(
            isinstance(one, dict) and "name" in one for one in value
        ):
            pairs = [(str(one["name"]), {k: one[k] for k in one if k != "name"}) for one in value]
            if len(value := dict(pairs)) < len(pairs):
                raise InputError("a name is there twice.")
        if not isinstance(value, dict):
            raise ValueError("should be a table for each name")
        for name, one in value.items():
            if not isinstance(one, dict):
                raise _UnknownKeyError(f"'{name}' should be a table, not {str(one)[:60]}.", name)
        if "" in value:
            raise InputError("a name is empty.")
        return {name: settings.checked(one, f"'{name}'") for name, one in value.items()}

    return pydantic.BeforeValidator(check)


def is_number(value: Any) -> bool:
    return type(value) in (int, float) and abs(value) < 1e308


def distribution_of(entry: Mapping[str, Any], scale: float = 1.0) -> Any:
    """What `variable` makes of a table with the key "distribution", in units of 1 / `scale`."""
    from jaxfatigue.probability.variables import variable

    values = {key: value for key, value in entry.items() if key != "distribution"}
    if not all(map(is_number, values.values())):
        raise InputError("the parameters of a distribution must be numbers.")
    values = {key: x if key in ("cov", "shape") else scale * x for key, x in values.items()}
    return variable(str(entry["distribution"]).lower(), **values)


class Study(Settings):
    """`report/<kind>/` shows what `run` returns."""

    kind: ClassVar[str]
    # Where the work runs is no key: opening a study must never connect to another computer.
    _workers: Workers = pydantic.PrivateAttr(default_factory=Workers)

    @classmethod
    def in_file(cls, values: Mapping[str, Any], path: Path) -> Self:
        """The study that the file at `path` states with these keys."""
        return cls.checked(values, str(path))

    def inputs(self, folder: Path) -> list[Path]:
        """The files that it reads."""
        return []

    def outputs(self) -> list[Path]:
        """The files that it writes by itself, since they may not fit in memory."""
        return []

    def require_fit_for_table(self, path: Path) -> None:
        """Refuse a name for --out that does not suit what it would write."""

    @property
    def expected_kind(self) -> str:
        """The kind of its result, as far as its keys tell."""
        return self.kind

    @property
    def workers(self) -> Workers:
        return self._workers

    def on(self, processes: int, scheduler: str | None, cache: Path | None) -> Self:
        """The same study, with where its parts are to be worked out."""
        study = self.model_copy()
        study._workers = Workers(processes, scheduler, cache)
        if were_idle(study.workers) and self.expected_kind in _IN_ONE_PIECE:
            raise InputError(f"Workers take {PARTS_FOR_WORKERS}, and this study has none.")
        return study

    @abc.abstractmethod
    def run(self, folder: Path, *, for_report: bool, progress: Callable[[str], None]) -> Any:
        """A result that has `warnings`. Paths are relative to `folder`."""
