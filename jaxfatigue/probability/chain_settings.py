"""How long Markov chains run."""

import dataclasses

import numpy as np

from jaxfatigue.errors import InputError, require_seed

_MOST_DRAWS = 400_000


@dataclasses.dataclass(frozen=True)
class ChainSettings:
    """Of a run: `draws` from each of the `chains`, after `warmup` steps."""

    chains: int
    draws: int
    warmup: int
    seed: int

    def __post_init__(self) -> None:
        require_seed(self.seed)
        if self.chains < 2 or min(self.draws, self.warmup) < 20:
            raise InputError("Checking a run takes at least 2 chains, 20 draws and 20 of warmup.")
        if self.chains * max(self.draws, self.warmup) > _MOST_DRAWS:
            raise InputError(f"All chains together may have {_MOST_DRAWS:,} draws.")

    def generator(self, stream: int) -> np.random.Generator:
        return np.random.default_rng([self.seed, stream])
