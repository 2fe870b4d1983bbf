"""How well several records of one history rise and fall together."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ordframe._util.checks import Array
from ordframe.features.base import Block
from ordframe.features.gridded import Gridded


@dataclass(frozen=True)
class Agreement(Block):
    """At each delay, the mean of Kendall's sign products over all pairs of records.

    It shows how much the records share, which sets the scatter of their pooled features.
    """

    delays: tuple[int, ...]

    @property
    def delay_of_feature(self) -> Array:
        return np.array(self.delays)

    def __call__(self, records: Sequence[Gridded]) -> Array:
        n_runs, length = len(records[0].values), max(r.offset + r.present.size for r in records)
        agreement = np.zeros((n_runs, len(self.delays)), "f4")
        for index, delay in enumerate(self.delays):
            rises, voters = np.zeros((n_runs, length), np.int16), np.zeros(length, np.int16)
            for record in records:
                pairs, runs = record.pairs(delay), record.values
                own = slice(record.offset, record.offset + pairs.size)
                voters[own] += pairs
                rises[:, own] += (runs[:, delay:] > runs[:, :-delay]) & pairs
            n_split = np.einsum("ij,ij->i", rises, voters - rises, dtype=np.int64)
            n_pairs = voters.astype(float) @ (voters - 1) / 2
            agreement[:, index] = 1 - 2 * n_split / max(n_pairs, 0.5)
        return agreement
