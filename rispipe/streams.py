"""Random streams, keyed by seed, drop and purpose and by nothing else."""

import hashlib
from dataclasses import dataclass, replace

import numpy as np


@dataclass(frozen=True)
class Streams:
    """All the randomness of one drop."""

    seed: int
    drop: int
    family: tuple[str, ...] = ()

    def __call__(self, *purpose: str | int) -> np.random.Generator:
        """Return a new generator, which gives the same numbers whenever the purpose is the same."""
        key = "/".join(map(str, (self.seed, self.drop, *self.family, *purpose)))
        entropy = np.frombuffer(hashlib.sha256(key.encode()).digest(), "<u4", count=4)
        return np.random.Generator(np.random.PCG64(entropy.astype(np.uint32)))

    def apart(self, family: str) -> "Streams":
        """Streams independent of these, for work that must not see the reported draws."""
        return replace(self, family=(*self.family, family))
