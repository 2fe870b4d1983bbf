"""Blocks of features, and the statistic that joins them."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ordframe._util.checks import Array
from ordframe.engine.joint import side_by_side
from ordframe.engine.sampling import Sampling, normal_scores
from ordframe.engine.statistics import Statistic


@dataclass(frozen=True, eq=False)
class Gridded:
    """The runs of one record on its grid, which starts `offset` steps after the earliest one's.

    `present` marks the points that are no gaps. What stands at the others has no meaning.
    """

    values: Array
    present: Array
    offset: int = 0

    @cached_property
    def scores(self) -> Array:
        """Normal scores, with 0 at a gap."""
        return normal_scores(self.values, self.present)

    def pairs(self, delay: int) -> Array:
        """Which points have a value, and another so much later."""
        return self.present[delay:] & self.present[:-delay]


@dataclass(frozen=True)
class Block(ABC):
    """Some features of a record, or of several records of one history."""

    @property
    @abstractmethod
    def delay_of_feature(self) -> Array:
        """For each of its features, the delay that it looks at."""

    @abstractmethod
    def __call__(self, records: Sequence[Gridded]) -> Array:
        """A row of features for each run."""


@dataclass(frozen=True, eq=False)
class Features(Statistic):
    """The blocks' features, in order of delay. A run holds its records' grids side by side."""

    blocks: tuple[Block, ...]
    samplings: tuple[Sampling, ...]

    def __call__(self, runs: Array) -> Array:
        first = min(each.start for each in self.samplings)
        grids = side_by_side(runs, (each.n for each in self.samplings))
        records = [
            Gridded(values, each.present, round((each.start - first) / each.step))
            for values, each in zip(grids, self.samplings, strict=True)
        ]
        return np.hstack([block(records) for block in self.blocks]).take(self._order, axis=1)

    @cached_property
    def delay_of_feature(self) -> Array:
        return np.concatenate([block.delay_of_feature for block in self.blocks])[self._order]

    def columns_of(self, kind: type[Block]) -> Array:
        """Where the features of such a block stand in a row."""
        own = [[isinstance(each, kind)] * each.delay_of_feature.size for each in self.blocks]
        return np.flatnonzero(np.concatenate(own)[self._order])

    @cached_property
    def _order(self) -> Array:
        delays = np.concatenate([block.delay_of_feature for block in self.blocks])
        return np.argsort(delays, kind="stable")
