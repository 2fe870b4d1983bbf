"""From pattern counts to a p-value, for the two calibrated methods."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from ordframe._checks import Array
from ordframe.ordinal.majorization import partial_sums

_MAX_CONSTRAINTS = 5040


@dataclass(frozen=True, eq=False)
class Evidence:
    """A statistic and its null distribution. Low values speak against the null hypothesis."""

    statistic: float
    null_distribution: Array

    @property
    def pvalue(self) -> float:
        as_low = np.count_nonzero(self.null_distribution <= self.statistic)
        return float(as_low + 1) / (self.null_distribution.size + 1)


def most_violated(gaps: Array, floor: float) -> Evidence:
    """Score each row of exchangeable `gaps` by its lowest standardised entry; row 0 is observed.

    The mean and spread are those of all rows, the observed one among them. Every row is so treated
    alike, which is what makes the rank of row 0 exact. `gaps` is overwritten.
    """
    gaps -= gaps.mean(axis=0)
    spread = np.sqrt(np.einsum("ij,ij->j", gaps, gaps) / len(gaps))
    gaps *= 1 / np.maximum(spread, floor)
    scores = gaps.min(axis=1)
    return Evidence(float(scores[0]), scores[1:])


def lorenz_sums(counts: Array) -> Array:
    """Each row's Lorenz curve, in counts, at the ranks that are tested."""
    sums = partial_sums(counts)
    size = counts.shape[-1]
    return sums[..., :-1] if size <= _MAX_CONSTRAINTS else sums[..., tested_ranks(size) - 1]


@lru_cache(maxsize=8)
def tested_ranks(size: int) -> Array:
    """1 to D - 1; beyond d = 7, a fixed subset, which keeps the test exact and memory bounded."""
    if size <= _MAX_CONSTRAINTS:
        return np.arange(1, size)
    return np.unique(np.geomspace(1, size - 1, _MAX_CONSTRAINTS).round()).astype(np.int64)
