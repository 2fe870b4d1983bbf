"""How far the ranks move."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ordframe._util.checks import Array
from ordframe.fitting.features.base import Block, Gridded

_LEAST_SQUARE = 1e-9  # A periodic run does not move at all over its period.


@dataclass(frozen=True)
class RankIncrements(Block):
    """At each delay, the logarithm of the mean squared difference of the normal scores."""

    delays: tuple[int, ...]

    @property
    def delay_of_feature(self) -> Array:
        return np.array(self.delays)

    def __call__(self, records: Sequence[Gridded]) -> Array:
        squares = np.zeros((len(records[0].values), len(self.delays)), "f4")
        counts = np.zeros(len(self.delays))
        for record in records:
            for index, delay in enumerate(self.delays):
                pairs = record.pairs(delay)
                moves = record.scores[:, delay:] - record.scores[:, :-delay]
                moves = moves if pairs.all() else moves[:, pairs]
                squares[:, index] += np.einsum("ij,ij->i", moves, moves).astype("f4")
                counts[index] += pairs.sum()
        return np.log(squares / counts + _LEAST_SQUARE)
