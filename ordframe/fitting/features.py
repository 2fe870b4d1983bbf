"""What fitting sees of a series: its patterns at several delays, and perhaps its ranks."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ordframe._util.checks import Array, whole
from ordframe.engine.sampling import Sampling, normal_scores
from ordframe.engine.statistics import PatternCounts, Statistic
from ordframe.ordinal.distribution import WINDOWS_PER_PATTERN
from ordframe.ordinal.patterns import Embedding

MAX_DIMENSION = 5
_MAX_FEATURES = 1800
_MOST_DELAYS = 15
_FEWEST_WINDOWS = 30


@dataclass(frozen=True)
class Lens:
    """Patterns of `d` values at each of `delays`; with `ranks`, rank differences at them too."""

    d: int
    delays: tuple[int, ...]
    ranks: bool
    joint: bool = False  # Whether there are several records, whose agreement is a feature too.

    @classmethod
    def chosen(
        cls, samplings: Sequence[Sampling], d: int | None, delays: Sequence[int] | None, ranks: bool
    ) -> Lens:
        """What is not given follows from the records' length and sampling, and not their values."""
        size = sum(min(each.present.sum(), each.measured.sum()) for each in samplings)
        if d is None:
            d = 4 if size >= 2 * WINDOWS_PER_PATTERN * math.factorial(4) else 3
        d = whole("d", d, 2, MAX_DIMENSION)

        def has_windows(delay: int) -> bool:
            counts = (PatternCounts(Embedding(d, delay), s.present).keep.sum() for s in samplings)
            return sum(counts) >= _FEWEST_WINDOWS

        if delays is None:
            # A delay far below the usual gap would see only the interpolation.
            gap = sum(s.present.sum() for s in samplings) / size
            longest = max(each.n for each in samplings) / (10 * (d - 1))
            chosen = list(filter(has_windows, _ladder(max(1, gap / 2), longest)))
        else:
            chosen = sorted(
                {whole("Each of delays", each, 1) for each in np.ravel(delays).tolist()}
            )
        if not chosen or not all(map(has_windows, chosen)):
            raise ValueError(
                f"Fitting needs {_FEWEST_WINDOWS} windows without a gap at each delay, and d = {d} "
                "leaves fewer. Use a longer record, shorter delays or a lower d."
            )
        if len(chosen) * math.factorial(d) > _MAX_FEATURES:
            raise ValueError(f"{len(chosen)} delays are too many at d = {d}. Give fewer.")
        return cls(d, tuple(chosen), ranks, len(samplings) > 1)

    @property
    def delay_of_feature(self) -> Array:
        """The index of each feature's delay."""
        return np.repeat(
            np.arange(len(self.delays)), math.factorial(self.d) + self.ranks + self.joint
        )

    def features(self, tallies: Array) -> Array:
        """From `Tallies`: root frequencies, whose errors are alike, and log mean squares."""
        blocks = tallies.reshape(len(tallies), len(self.delays), -1).astype(float)
        counts, rest = np.split(blocks, [math.factorial(self.d)], axis=-1)
        parts = [np.sqrt(counts / counts.sum(axis=-1, keepdims=True))]
        if self.ranks:
            parts.append(np.log(rest[..., :1] / rest[..., 1:2] + 1e-9))
        if self.joint:
            parts.append(rest[..., -1:])
        return np.concatenate(parts, axis=-1).reshape(len(tallies), -1)


class Tallies(Statistic):
    """For each delay, the pattern counts; and for ranks, a sum of squares and its number of terms.

    The squares are of differences of normal scores. Tallies of several records add up.
    """

    def __init__(self, lens: Lens, present: Array) -> None:
        self._lens, self._present = lens, present
        self._counts = [PatternCounts(Embedding(lens.d, lag), present) for lag in lens.delays]

    def __call__(self, runs: Array) -> Array:
        lens, present = self._lens, self._present
        n_patterns = math.factorial(lens.d)
        tallies = np.zeros((len(runs), len(lens.delays), n_patterns + 2 * lens.ranks), "f4")
        scores = normal_scores(runs, present) if lens.ranks else runs
        for index, (lag, counts) in enumerate(zip(lens.delays, self._counts, strict=True)):
            if counts.keep.size:
                tallies[:, index, :n_patterns] = counts(runs)
            if lens.ranks and lag < present.size:
                pairs = present[lag:] & present[:-lag]
                moves = scores[:, lag:] - scores[:, :-lag]
                moves = moves if pairs.all() else moves[:, pairs]
                tallies[:, index, -2] = np.einsum("ij,ij->i", moves, moves)
                tallies[:, index, -1] = pairs.sum()
        return tallies.reshape(len(runs), -1)


def _ladder(shortest: float, longest: float) -> list[int]:
    """1 to 8, 10, 12, 16, 24, 32, ...; where those are too many, the longer ones only double."""
    rungs = sorted({5, 7, 10} | {base << power for base in (1, 3) for power in range(24)})
    rungs = [rung for rung in rungs if shortest / 1.25 <= rung <= max(longest, 2 * shortest)]
    for rung in rungs[:9:-1]:
        if len(rungs) > _MOST_DELAYS and rung % 3 == 0:
            rungs.remove(rung)
    return rungs[:_MOST_DELAYS]
