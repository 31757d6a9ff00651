"""Whether a run of Markov chains can be trusted, by our checks or by those of ArviZ."""

import dataclasses
from collections.abc import Mapping
from typing import Any

import numpy as np
from jaxtyping import Bool, Float
from scipy.special import ndtri

from jaxfatigue.errors import missing_extra

MOST_R_HAT = 1.01
FEWEST_EFFECTIVE_DRAWS = 400


@dataclasses.dataclass(frozen=True)
class Diagnostics:
    """The worst over the parameters, and for a crack its life too.

    Attributes:
        method: "nuts", "metropolis" (with independent proposals), "ensemble", or "prior" for plain
            draws.
        r_hat: rank-normalised split R-hat, which is near 1 if the chains agree.
        ess: the effective sample size. `life_ess` is that of a crack's life alone.
        divergences: how many trajectories of NUTS broke down.
    """

    method: str
    r_hat: float
    ess: float
    divergences: int
    life_ess: float = np.nan

    @classmethod
    def of(
        cls,
        method: str,
        series: Float[np.ndarray, "quantity chain draw"],
        diverging: Bool[np.ndarray, "chain draw"],
        efficiency: float = 1.0,
        counted: float = 1.0,
    ) -> "Diagnostics":
        """Any life comes first in `series`. Only the share `counted` of the draws is used."""
        from numpyro.diagnostics import effective_sample_size, split_gelman_rubin  # slow to import

        with np.errstate(all="ignore"):
            r_hats = split_gelman_rubin(np.moveaxis(normal_scores(series), 0, -1))
            sizes = effective_sample_size(np.moveaxis(series, 0, -1))
        # A negative size is how NumPyro reports draws that are better than independent.
        sizes = np.nan_to_num(np.where(sizes < 0, diverging.size, sizes.clip(max=diverging.size)))
        # Chains can look settled while the proposals hardly reach a region that has weight.
        sizes = sizes.clip(max=efficiency * diverging.size) * counted
        r_hat = np.nan_to_num(r_hats, nan=np.inf, posinf=np.inf).max()
        divergences = int(diverging.sum())
        return cls(method, float(r_hat), float(sizes.min()), divergences, float(sizes[0]))

    @property
    def of_parameters(self) -> dict[str, Any]:
        return {key: value for key, value in vars(self).items() if key != "life_ess"}

    @property
    def converged(self) -> bool:
        return not self.faults

    @property
    def faults(self) -> list[str]:
        found = []
        if not self.r_hat <= MOST_R_HAT:
            found.append(f"the chains disagree (R-hat is {self.r_hat:.3f}, above {MOST_R_HAT})")
        if not self.ess >= FEWEST_EFFECTIVE_DRAWS:
            found.append(
                f"it is worth only {self.ess:.0f} independent draws, of the "
                f"{FEWEST_EFFECTIVE_DRAWS} needed"
            )
        if self.divergences:
            found.append(f"{self.divergences:,} trajectories diverged, so it may miss a region")
        return found


def normal_scores(series: np.ndarray) -> np.ndarray:
    """Ranks keep a heavy tail from swamping the variances (Vehtari et al. 2021)."""
    rows = series.reshape(len(series), -1)
    scores = np.empty(rows.shape)
    for row, own in zip(rows, scores, strict=True):
        _, index, ties = np.unique(row, return_inverse=True, return_counts=True)
        own[:] = ndtri((ties.cumsum() - (ties - 1) / 2) / (row.size + 1))[index]
    return scores.reshape(series.shape)


def for_arviz(draws: Mapping[str, np.ndarray], **statistics: np.ndarray) -> Any:
    """All arrays are by chain and draw."""
    try:
        import arviz
    except ImportError:
        raise missing_extra("Exporting to ArviZ", "arviz") from None
    groups: Any = {"posterior": dict(draws), "sample_stats": statistics}
    before_version_1 = arviz.__version__.startswith("0.")
    return arviz.from_dict(**groups) if before_version_1 else arviz.from_dict(groups)
