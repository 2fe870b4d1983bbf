"""Whether a record's late part is like its early one."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from ordframe._util.checks import Array
from ordframe.features.base import NO_DELAY, Block, Trait
from ordframe.features.gridded import HALF, Gridded
from ordframe.features.rank_increments import LEAST_SQUARE

_FIRST = 2.0  # A missing trend spoils the memory too, so it is named before that.


@dataclass(frozen=True)
class Halves(Block):
    """The normal scores' correlation with time; and two contrasts of the halves at each delay.

    Those are log ratios: of the mean squared moves, and of those over the mean squared sums. The
    second is twice the fall in Fisher's z of the autocorrelation.
    """

    delays: tuple[int, ...]
    split: float = HALF  # The share of the record that is its early part.

    @property
    def delay_of_feature(self) -> Array:
        return np.array([NO_DELAY, *self.delays, *self.delays])

    def __call__(self, records: Sequence[Gridded]) -> Array:
        squares = [record.squares(self.delays, self.split) for record in records]
        moves, levels = np.log(np.sum([each[:2] for each in squares], axis=0) + LEAST_SQUARE)
        rougher, wider = moves[1] - moves[0], levels[1] - levels[0]
        unequal = np.log((1 - self.split) / self.split)  # The squares are sums, and not means.
        rise, spread = 0.0, LEAST_SQUARE
        for record in records:
            times = np.arange(record.present.size)
            times = np.where(record.present, times - times[record.present].mean(), 0)
            rise += np.einsum("ij,j->i", record.scores, times)
            spread += np.sqrt(record.present.sum() * np.square(times).sum())
        return np.column_stack([rise / spread, rougher - unequal, rougher - wider])

    def traits(self, features: Array) -> Iterable[Trait]:
        trend = "a sum with a trend could show that"
        falls, rises = ("the record falls over time", trend), ("the record rises over time", trend)
        yield Trait("change", "trend", [NO_DELAY], features[:, :1], falls, rises, _FIRST)
        hint = "the dynamics or the measurements change, so fit the parts separately"
        moves, memory = np.split(features[:, 1:], 2, axis=1)
        late = "later half" if self.split == HALF else f"latest {1 - self.split:.0%}"
        early = "the earlier" if self.split == HALF else f"the earliest {self.split:.0%}"
        smaller = f"the moves are smaller in the {late} than in {early}", hint
        larger = f"the moves are larger in the {late} than in {early}", hint
        yield Trait("change", "late moves, against early", self.delays, moves, smaller, larger)
        longer = f"the {late} has more memory than {early}", hint
        shorter = f"the {late} has less memory than {early}", hint
        yield Trait("change", "early memory, against late", self.delays, memory, longer, shorter)
