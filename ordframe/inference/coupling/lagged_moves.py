"""The correlation of two records' moves at each lag, and which lags could be the peak."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ordframe._util.checks import Array
from ordframe.inference.coupling.common_grid import Pair, Side
from ordframe.measures.pairs import lagged

_CLIP = 2.5  # In root mean squares, so that an outlier does not count for much.
_DELAY_RATIO, _MOST_DELAYS, _FEWEST_MOVES = 3, 4, 15  # The last is end to end, in the overlap.
_FEWEST_PAIRS = 10
_BLOCKS = 24  # For the errors of the correlations. Each must outlast the memory of their products.
_RIVAL_LAGS = 4  # The peak is the best of about so many lags that are nearly independent.
_LEAST_SQUARES = 1e-6  # Below it, a sum of squares is the transform's rounding.
_TINY = 1e-12


@dataclass(frozen=True, eq=False)
class LaggedMoves:
    """A move is the difference of two normal scores, one of the `delays` apart."""

    pair: Pair

    @cached_property
    def delays(self) -> list[int]:
        """From about half the usual gap of the sparser record."""
        sides, step = (self.pair.x, self.pair.y), self.pair.step
        gap = max(np.median(np.diff(np.unique(side.measured_times))) for side in sides)
        first, *longer = (
            max(1, round(gap / step / 2)) * _DELAY_RATIO**i for i in range(_MOST_DELAYS)
        )
        delays = [first, *(d for d in longer if d * _FEWEST_MOVES * step <= self.pair.overlap)]
        if not (usable := [d for d in delays if self._n_pairs(d).min() >= _FEWEST_PAIRS]):
            raise ValueError(
                "The records barely overlap at some lag, because of their gaps. Use a shorter "
                "max_lag, or resample them with a step that bridges the gaps."
            )
        return usable

    def __call__(self, x: Array, y: Array) -> Array:
        """From rows on the common grid, to (2, runs, delays, lags). One row serves for all runs.

        The first are the correlations. The second are scaled by the size of their own terms, so
        that two records' being restless at the same times does not count.
        """
        found = []
        for delay, counts in zip(self.delays, self._counts, strict=True):
            first, second = self._moves(self.pair.x, x, delay), self._moves(self.pair.y, y, delay)
            sums, squares = self._products(first, second), self._products(first**2, second**2)
            found.append([sums / counts, sums / np.sqrt(squares.clip(_LEAST_SQUARES))])
        return np.stack(found, axis=2)

    def plausible_lags(self, x: Array, y: Array, delay: int, curve: Array, alpha: float) -> Array:
        """Which lags the peak of `curve`, the correlations turned positive, does not beat."""
        from scipy.special import stdtrit

        first, second = (
            self._moves(s, v, delay)[0] for s, v in ((self.pair.x, x), (self.pair.y, y))
        )
        reach, counts = self.pair.reach, self._counts[self.delays.index(delay)]
        blocks = np.arange(first.size) * _BLOCKS // first.size
        shares = np.empty((curve.size, _BLOCKS))
        for index, lag in enumerate(range(-reach, reach + 1)):
            products, own = np.multiply(*lagged(first, second, lag)), lagged(blocks, blocks, lag)[0]
            products -= (products != 0) * products.sum() / max(np.count_nonzero(products), 1)
            shares[index] = np.bincount(own, products, _BLOCKS) / counts[index]
        differences = shares - shares[curve.argmax()]
        errors = np.sqrt(np.square(differences).sum(axis=1) * _BLOCKS / (_BLOCKS - 1))
        return curve.max() - curve <= stdtrit(_BLOCKS - 1, 1 - alpha / _RIVAL_LAGS) * errors

    @cached_property
    def _counts(self) -> list[Array]:
        return [self._n_pairs(delay) for delay in self.delays]

    def _n_pairs(self, delay: int) -> Array:
        first, second = (_has_move(side, delay)[None] * 1.0 for side in (self.pair.x, self.pair.y))
        return self._products(first, second)[0].round()

    def _products(self, first: Array, second: Array) -> Array:
        from scipy import fft

        reach = self.pair.reach
        size = fft.next_fast_len(first.shape[1] + reach, real=True)
        sums = fft.irfft(fft.rfft(first, size).conj() * fft.rfft(second, size), size)
        return sums.take(np.arange(-reach, reach + 1), axis=1)

    @staticmethod
    def _moves(side: Side, rows: Array, delay: int) -> Array:
        has_move = _has_move(side, delay)
        moves, count = (rows[:, delay:] - rows[:, :-delay]) * has_move, max(has_move.sum(), 1)
        for limit in (_CLIP, math.inf):  # They are centred and scaled again once they are clipped.
            moves -= has_move * moves.sum(axis=1, keepdims=True) / count
            moves /= np.sqrt(np.einsum("ij,ij->i", moves, moves) / count)[:, None] + _TINY
            moves.clip(-limit, limit, out=moves)
        return moves


def _has_move(side: Side, delay: int) -> Array:
    return side.present[delay:] & side.present[:-delay]
