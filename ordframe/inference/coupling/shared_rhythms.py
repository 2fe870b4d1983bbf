"""A cycle or slow swings that two records have in common, and that could pass for coupling.

Normal scores bend a trend, and let it modulate a season, alike in both records. So these are taken
out on the scale on which they add up with the noise, which the ranks alone suffice to find.
"""

from typing import NamedTuple

import numpy as np

from ordframe._numerics.spectra import periodograms, sharpest_lines
from ordframe._util.checks import Array
from ordframe.inference.coupling.common_grid import Side

_MOST_LINES, _HARMONICS = 4, 3  # A season is seldom a pure sine.
_SAME_LINE = 1.0  # In cycles over the shorter record.
# A polynomial of this degree follows the five or so swings that are too few to make a line. It has
# at least so many measurements for each term.
_SLOW_DEGREE, _VALUES_PER_TERM = 18, 12
# A record drifts if a line explains the first share of its variance, or that polynomial the second.
_TRENDING, _SWINGING = 0.2, 0.7
_ROUNDS, _NODES = 30, 15  # In the search for the additive scale; the second stand for the noise.


class Rhythms(NamedTuple):
    """What the records share, and each one's scores without it."""

    periods: list[float]
    is_slow: bool
    residuals: list[Array]


def shared_rhythms(sides: tuple[Side, Side], scores: list[Array]) -> Rhythms:
    is_slow = all(map(_drifts, sides, scores))

    def without(periods: list[float]) -> list[Array]:
        if not (periods or is_slow):
            return scores
        bases = (_basis(side, periods, is_slow=is_slow) for side in sides)
        return list(map(_on_the_additive_scale, scores, bases))

    residuals = without([])
    first, second = map(_frequencies, sides, residuals)
    slack = _SAME_LINE / min(np.ptp(side.own_times) for side in sides)
    periods = [2 / (a + b) for a in first for b in second if abs(a - b) < slack]
    return Rhythms(periods, is_slow, without(periods) if periods else residuals)


def _basis(side: Side, periods: list[float], *, is_slow: bool) -> Array:
    """Orthonormal. Each wave may grow or fade, which also makes up for an error in its period."""
    times = side.measured_times
    shares = 2 * (times - times[0]) / np.ptp(times) - 1
    degree = min(_SLOW_DEGREE, times.size // _VALUES_PER_TERM) if is_slow else 0
    frequencies = np.outer(np.reciprocal(periods), np.arange(1, _HARMONICS + 1)).ravel()
    waves = np.exp(2j * np.pi * (times - times[0])[:, None] * frequencies)
    waves = np.hstack([waves, waves * shares[:, None]])
    design = np.hstack([np.polynomial.legendre.legvander(shares, degree), waves.real, waves.imag])
    columns, sizes, _ = np.linalg.svd(design, full_matrices=False)
    return columns[:, sizes > 1e-6 * sizes[0]]


def _on_the_additive_scale(scores: Array, basis: Array) -> Array:
    """The residuals, once each value is its rank's quantile of the fit plus Gaussian noise."""
    from scipy.special import ndtr, ndtri

    nodes, values = ndtri((np.arange(_NODES) + 0.5) / _NODES), scores
    ranks = (ndtr(scores) * scores.size * _NODES).astype(int).clip(0, scores.size * _NODES - 1)
    for _ in range(_ROUNDS):
        fit = basis @ (basis.T @ values)
        values = np.sort(fit[:, None] + np.std(values - fit) * nodes / nodes.std(), axis=None)[
            ranks
        ]
        values /= values.std()
    return values - basis @ (basis.T @ values)


def _drifts(side: Side, scores: Array) -> bool:
    basis = _basis(side, [], is_slow=True)
    is_trending = np.corrcoef(side.measured_times, scores)[0, 1] ** 2 > _TRENDING
    return bool(is_trending or np.var(basis @ (basis.T @ scores)) > _SWINGING * scores.var())


def _frequencies(side: Side, scores: Array) -> list[float]:
    found: list[float] = []
    for _ in range(_MOST_LINES):
        basis = _basis(side, [1 / each for each in found], is_slow=False)
        grid = np.interp(side.own_times, side.measured_times, scores - basis @ (basis.T @ scores))
        lines = sharpest_lines(periodograms(np.diff(grid, prepend=grid[0])[None]))
        if not lines.is_clear[0]:
            break
        found.append(float(lines.cycles[0]) / (side.own_times.size * side.step))
    return found
