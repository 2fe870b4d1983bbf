"""How often each ordinal pattern occurs."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ordframe._util.checks import Array
from ordframe.engine.statistics import PatternCounts
from ordframe.fitting.features.base import Block, Gridded
from ordframe.ordinal.patterns import Embedding


@dataclass(frozen=True)
class PatternFrequencies(Block):
    """By inversion code, at each delay. Square roots give rare and common patterns like errors."""

    d: int
    delays: tuple[int, ...]

    @property
    def delay_of_feature(self) -> Array:
        return np.repeat(self.delays, math.factorial(self.d))

    def __call__(self, records: Sequence[Gridded]) -> Array:
        counts = np.zeros((len(records[0].values), len(self.delays), math.factorial(self.d)))
        for record in records:
            for index, delay in enumerate(self.delays):
                count = PatternCounts(Embedding(self.d, delay), record.present)
                if count.keep.size:
                    counts[:, index] += count(record.values)
        return np.sqrt(counts / counts.sum(axis=-1, keepdims=True)).reshape(len(counts), -1)
