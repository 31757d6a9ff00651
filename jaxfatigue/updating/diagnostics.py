"""Whether a run of Markov chains can be trusted."""

import dataclasses

import numpy as np
from numpyro.diagnostics import effective_sample_size, split_gelman_rubin

from jaxfatigue.updating.samplers import Chains

MOST_R_HAT = 1.01
FEWEST_EFFECTIVE_DRAWS = 400


@dataclasses.dataclass(frozen=True)
class Diagnostics:
    """The worst over the life and the named parameters.

    Attributes:
        method: "nuts", "metropolis" (with independent proposals), or "prior" for plain draws.
        r_hat: split R-hat, which is near 1 if the chains agree.
        ess: the effective sample size. `life_ess` is that of the life alone.
        divergences: how many trajectories of NUTS broke down.
    """

    method: str
    r_hat: float
    ess: float
    life_ess: float
    divergences: int

    @classmethod
    def of(cls, chains: Chains, possible: np.ndarray) -> "Diagnostics":
        """Only the `possible` draws, those that survive the inspections, count as effective."""
        # The life's tails are heavy where cracks may lie dormant, and would swamp the variances.
        lives = np.clip(chains.log_lives, *np.quantile(chains.log_lives, [0.01, 0.99]))
        series = np.array([lives - lives[0, 0], *chains.named])
        if not np.ptp(lives):  # no crack grows, or all grow alike
            series[0] = series[1]
        with np.errstate(all="ignore"):
            values = np.moveaxis(series, 0, -1)
            r_hats, sizes = split_gelman_rubin(values), effective_sample_size(values)
        # A negative size is how NumPyro reports draws that are better than independent.
        sizes = np.nan_to_num(np.where(sizes < 0, lives.size, sizes.clip(max=lives.size)))
        # Chains can look settled while the proposals hardly reach a region that has weight.
        sizes = sizes.clip(max=chains.efficiency * lives.size) * possible.mean()
        r_hat = np.nan_to_num(r_hats, nan=np.inf, posinf=np.inf).max()
        divergences = int(chains.diverging.sum())
        return cls(chains.method, float(r_hat), float(sizes.min()), float(sizes[0]), divergences)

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
