"""A cycle or a trend that two records have in common, and that could pass for coupling."""

import numpy as np

from ordframe._numerics.spectra import periodograms, sharpest_lines
from ordframe._util.checks import Array
from ordframe.inference.coupling.common_grid import Side

_MOST_LINES, _HARMONICS = 4, 3  # A season is seldom a pure sine.
_SAME_LINE = 1.0  # In cycles over the shorter record.
_TRENDING = 0.15  # The share of the variance that a cubic in time explains, beyond chance.
_CUBIC = 3


def shared_periods(sides: tuple[Side, Side], scores: list[Array]) -> list[float]:
    first, second = (_frequencies(*each) for each in zip(sides, scores, strict=True))
    slack = _SAME_LINE / min(np.ptp(side.own_times) for side in sides)
    return [2 / (a + b) for a in first for b in second if abs(a - b) < slack]


def without_cycles(side: Side, scores: Array, periods: list[float]) -> Array:
    """Each wave may grow or fade, which also makes up for a slight error in its period."""
    times = side.measured_times - side.measured_times.mean()
    frequencies = np.outer(np.reciprocal(periods), np.arange(1, _HARMONICS + 1)).ravel()
    waves = np.exp(2j * np.pi * times[:, None] * frequencies)
    waves = np.hstack([waves, waves * times[:, None] / np.ptp(times)])
    design = np.column_stack([np.ones(times.size), waves.real, waves.imag])
    return scores - design @ np.linalg.lstsq(design, scores, rcond=1e-6)[0]


def drifts(side: Side, scores: Array) -> bool:
    curve = np.polynomial.Polynomial.fit(side.measured_times, scores, _CUBIC)(side.measured_times)
    return bool(curve.var() / scores.var() > _TRENDING + 2 * _CUBIC / scores.size)


def _frequencies(side: Side, scores: Array) -> list[float]:
    found: list[float] = []
    for _ in range(_MOST_LINES):
        left = without_cycles(side, scores, [1 / each for each in found]) if found else scores
        grid = np.interp(side.own_times, side.measured_times, left)
        lines = sharpest_lines(periodograms(np.diff(grid, prepend=grid[0])[None]))
        if not lines.is_clear[0]:
            break
        found.append(float(lines.cycles[0]) / (side.own_times.size * side.step))
    return found
