"""What runs are reduced to."""

from abc import ABC, abstractmethod

import numpy as np

from ordframe._util.checks import Array
from ordframe.ordinal.patterns import Embedding, count_runs, encode_runs


class Statistic(ABC):
    """Turns each run on the grid into a row of numbers."""

    @abstractmethod
    def __call__(self, runs: Array) -> Array: ...

    def of_sum(self, signal: Array, noise: Array, level: float) -> Array:
        """Of `signal + level * noise`, which a statistic may work out without forming the sum."""
        return self(signal + level * noise)


class WithGaps(Statistic):
    """The runs themselves, with NaN where the record has no value."""

    def __init__(self, present: Array) -> None:
        self.present = present

    def __call__(self, runs: Array) -> Array:
        return np.where(self.present, runs, np.nan)


class FirstColumns(Statistic):
    def __init__(self, count: int) -> None:
        self.count = count

    def __call__(self, runs: Array) -> Array:
        return runs[:, : self.count]


class _OfWindows(Statistic):
    """`present` marks the grid points that are no gaps. Windows that touch another are left out."""

    def __init__(self, embedding: Embedding, present: Array) -> None:
        self.embedding = embedding
        self.keep = embedding.complete_windows(np.where(present, 0.0, np.nan))


class PatternCounts(_OfWindows):
    """How often each pattern occurs, by inversion code."""

    def __call__(self, runs: Array) -> Array:
        return count_runs(runs, self.embedding, self.keep)

    def of_sum(self, signal: Array, noise: Array, level: float) -> Array:
        return count_runs(signal, self.embedding, self.keep, noise, level)


class PatternCodes(_OfWindows):
    """The pattern of each window."""

    def __call__(self, runs: Array) -> Array:
        return encode_runs(runs, self.embedding)[:, self.keep]
