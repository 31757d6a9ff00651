"""One field for several stress ratios, by Walker's equivalent stress with a fitted exponent.

Two cycles do equal damage if they share maximum^(1 - γ) range^γ (Walker 1970). The exponent γ moves
every test to one ratio, where any family of fields then describes them.
"""

from collections.abc import Mapping
from typing import Any

import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxfatigue.errors import InputError
from jaxfatigue.fitting.family import Coordinate, Family, Take
from jaxfatigue.fitting.rows import DataScales, Rows
from jaxfatigue.fitting.specimens import Specimens
from jaxfatigue.loads.stress_ratio import SAME_RATIO, is_compressive, ratios_in_words
from jaxfatigue.messages import Message, option
from jaxfatigue.sn.field import SNField

EXPONENT = "walker_exponent"
LOWEST_EXPONENT, HIGHEST_EXPONENT = -3.0, 4.0  # far past 0 and 1, so that a misfit shows
_UNTOLD = "the tests do not tell the effect of the stress ratio from that of the stress"
_COORDINATE = Coordinate(
    (0.5,),
    LOWEST_EXPONENT,
    HIGHEST_EXPONENT,
    _UNTOLD,
    _UNTOLD,
    shapes_curve=False,
    has_cusps=True,  # where another ratio takes over the lowest stress
    prior=lambda u: 0.5 + 0.4 * u,
)


class WalkerFamily(Family):
    """A `plain` family with the exponent as its last coordinate.

    The scales of stress move with the exponent, so that a fatigue limit stays below the lowest
    failure, and the search is the same whichever ratio the field is for.
    """

    plain: Family
    levels: Rows  # a row for each stress and ratio with failures
    first_guess: Any

    def __init__(self, plain: Family, tests: Specimens, first_guess: float) -> None:
        self.name, self.plain, self.first_guess = plain.name, plain, np.float64(first_guess)
        rows = Rows.of(tests)
        (stress, lever), member = np.unique([rows.stress, rows.lever], axis=1, return_inverse=True)
        failures = np.bincount(member.ravel(), rows.count * ~rows.runout)
        self.levels = Rows(stress, np.ones_like(stress), failures == 0, failures, lever).padded()

    @property
    def coordinates(self) -> dict[str, Coordinate]:
        return self.plain.coordinates | {EXPONENT: _COORDINATE}

    @property
    def costly(self) -> bool:
        return self.plain.costly

    def shared_parameters(self, take: Take) -> dict[str, Array]:
        return {EXPONENT: take(EXPONENT, jnp.asarray)}

    def build(self, take: Take, scales: DataScales) -> SNField:
        moved = DataScales.of(self.levels.equivalent(take(EXPONENT, jnp.asarray)))
        moved = moved._replace(
            log_cycles=scales.log_cycles, slope=scales.slope, scatter=scales.scatter
        )
        return self.plain.build(take, moved)

    def log_strength(self, field: SNField, probability: Array, cycles: Array) -> Array:
        return self.plain.log_strength(field, probability, cycles)

    def warnings_about_fit(self, field: SNField, scales: DataScales) -> list[Message]:
        return self.plain.warnings_about_fit(field, scales)

    def fixed_values(self, fixed: Mapping[str, float] | None) -> np.ndarray:
        values = super().fixed_values(fixed)
        if values[-1] < LOWEST_EXPONENT or values[-1] > HIGHEST_EXPONENT:
            raise InputError(f"{EXPONENT} lies between 0 and 1, and cannot be {values[-1]:g}.")
        return values

    def starts(self, free: np.ndarray) -> np.ndarray:
        starts = self.plain.starts(free[:-1])
        return np.column_stack([starts, np.full(len(starts), self.first_guess)])


def family_for(plain: Family, tests: Specimens, fixed: Mapping[str, float] | None) -> Family:
    """The family that fits these tests: with an exponent if they have stress ratios."""
    if tests.stress_ratios is not None:
        return WalkerFamily(plain, tests, (fixed or {}).get(EXPONENT, rough_exponent(tests)))
    if EXPONENT in (fixed or {}):
        ratios = option("mean_stress", "walker")
        raise InputError(
            f"{EXPONENT} belongs to a fit across stress ratios. Read the tests with {ratios}."
        )
    return plain


def rough_exponent(tests: Specimens) -> float:
    """From a plane through the failures, kept within 0 and 1. It is 0.5 if they do not tell."""
    rows, failed = Rows.of(tests), ~tests.runout
    if rows.lever is None or failed.sum() < 3:
        return 0.5
    columns = [np.ones_like(rows.lever), np.log(rows.stress), rows.lever, np.log(rows.cycles)]
    weighted = (np.sqrt(rows.count) * columns).T[failed]
    (_, of_stress, of_lever), _, rank, _ = np.linalg.lstsq(weighted[:, :3], weighted[:, 3])
    return float(np.clip(of_lever / of_stress, 0, 1)) if rank == 3 and of_stress < 0 else 0.5


def require_ratios(tests: Specimens, curve_parameters: int = 2) -> None:
    """For the failures to determine the exponent, beside so many parameters of the curve."""
    rows, failed = Rows.of(tests), ~tests.runout
    if tests.stress_ratios is None or not failed.any():
        return
    ratios, lever = tests.stress_ratios[failed], rows.lever[failed]
    fix = f"fix the exponent ({option('fix', {EXPONENT: 0.5}, argument='fixed')})"
    if np.ptp(lever) <= SAME_RATIO:
        mirrored = np.unique(is_compressive(ratios)).size > 1
        raise tests.error(
            "Walker's exponent needs failures at two or more stress ratios, but all lie at "
            + ratios_in_words(ratios)
            + (", which count as one, being mirror images of each other" if mirrored else "")
            + f". Test at another ratio, fit each ratio by itself, or {fix}"
        )
    points = np.unique([np.log(rows.stress[failed]), lever], axis=1)
    spreads = np.sqrt(np.abs(np.linalg.eigvalsh(np.cov(points, bias=True))))
    if curve_parameters > 1 and (points.shape[1] <= curve_parameters or spreads[0] < 1e-3):
        raise tests.error(
            "the failures lie at too few stresses to tell the effect of the stress ratio from the "
            f"shape of the curve. Test one ratio at more stresses, choose a simpler model, or {fix}"
        )
