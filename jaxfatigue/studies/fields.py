"""The S-N fields that a study can name: a straight line, or a saved fit or posterior."""

import dataclasses
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

from jaxfatigue.errors import InputError
from jaxfatigue.io import units
from jaxfatigue.loads.mean_stress import WalkerCorrection
from jaxfatigue.loads.stress_ratio import ratios_in_words
from jaxfatigue.messages import Message, as_message, option
from jaxfatigue.sn.basquin import BasquinLognormal, BasquinWeibull
from jaxfatigue.sn.codes import scatter_of
from jaxfatigue.sn.field import SNField
from jaxfatigue.sn.uncertain import UncertainField
from jaxfatigue.studies.settings import Settings

if TYPE_CHECKING:
    from jaxfatigue.io.saved import SavedField

Measure = Literal["range", "amplitude"]


def basquin_field(
    category: float,
    *,
    weibull_modulus: float | None = None,
    log10_scatter: float | None = None,
    **line: Any,
) -> SNField:
    scatter = scatter_of(weibull_modulus, log10_scatter)
    if weibull_modulus is None:
        return BasquinLognormal.from_category(category, scatter=scatter, **line)
    return BasquinWeibull.from_category(category, weibull_modulus=weibull_modulus, **line)


def measure_of(saved: "SavedField", name: str, given: str | None, usable: Sequence[str]) -> Any:
    measure = given or saved.stress_measure
    if measure not in usable or saved.stress_measure not in (measure, "unspecified"):
        raise InputError(
            f"{name} is a field of {saved.stress_measure} stress, and must be one of: "
            f"{', '.join(usable)}. If it does not say which, give "
            f"{option('stress_measure', 'range')} or another beside it."
        )
    return measure


def is_in_megapascals(saved: "SavedField") -> bool:
    """No unit is taken for MPa."""
    unit = saved.stress_unit
    return not unit or (units.stress_per_unit(unit, 1.0) == 1 and not units.is_strain(unit))


class FieldFile(Settings):
    """The keys with which a study names a saved fit or posterior."""

    file: Path | None = None
    exact: bool = False


class FieldFiles:
    """The saved fields of one run. Each is read once, so all its users share its draws."""

    def __init__(self, folder: Path, progress: Callable[[str], None]) -> None:
        self.folder, self._progress = folder, progress
        self.notes: list[str] = []
        self.warnings: list[str] = []
        self._opened: dict[tuple[Path, bool], tuple[SavedField, SNField | UncertainField]] = {}

    def open(self, named: FieldFile) -> "tuple[SavedField, SNField | UncertainField]":
        """For a study that knows no mean stress."""
        saved, field = self._read(named)
        if saved.stress_ratio is not None:
            self.warnings.append(
                Message(
                    "approximation",
                    f"{named.file} holds at R = {saved.stress_ratio:g}, and this study does not "
                    "correct for mean stress. If its loads have another ratio, fit and save the "
                    "field for that one.",
                )
            )
        return saved, field

    def description(self, named: FieldFile) -> str:
        """Of what the study uses, which is not the best fit if an average lies beside it."""
        from jaxfatigue.fitting.average import FieldAverage

        saved, field = self._read(named)
        kind = "average over models" if isinstance(field, FieldAverage) else f"{saved.model} field"
        return f"{kind} of {saved.stress_measure} stress, {named.file}"

    def in_megapascals(
        self, named: FieldFile, stress_measure: Measure | None
    ) -> tuple[SNField | UncertainField, str]:
        """With its measure. A field of maxima will do if its stress ratio is known."""
        saved, field = self._read(named)
        usable = ["range", "amplitude"] + ([] if saved.stress_ratio is None else ["maximum"])
        measure = measure_of(saved, str(named.file), stress_measure, usable)
        if not is_in_megapascals(saved):
            raise InputError(f"{named.file} is in {saved.stress_unit}, and it must be in MPa.")
        return field, measure

    def walker_correction(self, named: FieldFile) -> WalkerCorrection | None:
        """That of a field which was fitted across stress ratios, for a study that applies it."""
        saved, field = self._read(named)
        try:
            found = WalkerCorrection.of(field if isinstance(field, UncertainField) else saved)
        except InputError as error:
            raise InputError(f"{named.file}: {error}") from None
        if found:
            compression = (
                "A compressive mean counts like a tensile one"
                if found.mirror_compression
                else "Cycles without tension do no damage"
            )
            self.notes.append(
                f"Each cycle is corrected for its mean stress to R = {found.stress_ratio:g}, by "
                f"the Walker exponent of {named.file}, {found.exponent:.3f}. {compression}."
            )
        return found

    def _read(self, named: FieldFile) -> "tuple[SavedField, SNField | UncertainField]":
        assert named.file is not None
        path = self.folder / named.file
        if (key := (path.resolve(), named.exact)) not in self._opened:
            from jaxfatigue.io.saved import load_field

            saved = load_field(path)
            self._opened[key] = saved, self._field(saved, path.name, named.exact)
        return self._opened[key]

    def _field(self, saved: "SavedField", name: str, exact: bool) -> SNField | UncertainField:
        from jaxfatigue.fitting.average import FieldAverage

        posterior = None if exact else saved.posterior
        shared = {} if saved.walker_exponent is None else {"walker_exponent": saved.walker_exponent}
        parameters = saved.field.parameters | shared
        estimated = len(saved.fixed) < len(parameters)
        if not (exact or posterior) and saved.tests and estimated:
            from jaxfatigue.fitting.bayes import fit_bayes

            self._progress(f"Sampling the posterior of {name}")
            fixed: Any = {key: parameters[key] for key in saved.fixed}
            posterior = fit_bayes(saved.tests, saved.model, fixed=fixed)
        of_fit = saved.warnings
        if isinstance(posterior, FieldAverage):  # the fit beside it is not used
            of_fit = tuple(text for text in of_fit if as_message(text).code == "outlier")
        elif posterior:
            posterior = dataclasses.replace(
                posterior, field=saved.field, walker_exponent=saved.walker_exponent
            )
        own = dict.fromkeys([*of_fit, *(posterior.warnings if posterior else ())])
        self.warnings += [as_message(text).about(name) for text in own]
        low, high = saved.tested_stress
        text = (
            f"{name} was fitted to {saved.specimens:,} tests from {low:g} to {high:g} "
            f"{saved.stress_unit or 'units of stress'} ({saved.stress_measure}), and is extended "
            "to all other stresses."
        )
        if isinstance(posterior, FieldAverage):
            text += " It is an average over models, and its middle draw stands as the fitted field."
        if saved.stress_ratios:
            text += (
                f" Those are equivalent stresses at R = {saved.stress_ratio:g}, of tests that ran "
                f"at {ratios_in_words(saved.stress_ratios)} only."
            )
        self.warnings.append(Message("extrapolation", text))
        if not posterior:
            text = f"{name} is taken as exact, with no allowance for the number of its tests."
            self.warnings.append(Message("taken-as-exact", text))
        return posterior or saved.field
