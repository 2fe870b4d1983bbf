"""When a record was measured, and how measurements get onto its grid."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ordframe._numerics.gaussian import rank_scores
from ordframe._numerics.grids import Interpolation, are_whole
from ordframe._numerics.time_units import SAME_TIME, tolerance
from ordframe._util.checks import Array
from ordframe.series import Series, origin_of


@dataclass(frozen=True, eq=False)
class Sampling:
    """Measurements at `positions`, which may repeat, and a grid at 0, 1, 2, ...

    Grid point i is at the record's time `start + i * step`. `measured` and `present` mark the
    measurements and the grid points that are no gaps. A model that has only whole steps is measured
    at `ticks`. With `by_rank`, what is interpolated is the measurements' normal scores, so that
    their scale does not matter.
    """

    positions: Array
    ticks: Array
    measured: Array
    present: Array
    start: float = 0.0
    step: float = 1.0
    by_rank: bool = False
    is_timed: bool = False
    unit: str | float | None = None

    @classmethod
    def even(cls, n: int, start: float = 0.0, step: float = 1.0) -> Sampling:
        everywhere = np.ones(n, bool)
        return cls(np.arange(n, dtype=float), np.arange(n), everywhere, everywhere, start, step)

    def regular(self, n: int) -> Sampling:
        """`n` even samples on the same clock."""
        return replace(self.even(n, self.start, self.step), is_timed=self.is_timed, unit=self.unit)

    @property
    def n(self) -> int:
        return self.present.size

    @property
    def times(self) -> Array:
        return self.start + self.step * self.positions

    @cached_property
    def is_even(self) -> bool:
        """Whether the measurements are the grid."""
        if self.positions.size != self.n:
            return False
        return bool(np.abs(self.positions - np.arange(self.n)).max() < SAME_TIME)

    @cached_property
    def mixes(self) -> bool:
        """Whether some grid point is made from more than one measurement."""
        if self.is_even:
            return False
        repeats = self._firsts.size < self.positions.size
        return repeats or bool(self._interpolation.weights[self.present].any())

    def to_grid(self, measurements: Array) -> Array:
        """Rows of measurements, as rows on the grid. What stands at a gap has no meaning."""
        if self.is_even:
            return measurements
        if self.by_rank and self.mixes:
            measurements = normal_scores(measurements, self.measured)
        if self._firsts.size < self.positions.size:
            sizes = np.diff(self._firsts, append=self.positions.size)
            measurements = np.add.reduceat(measurements, self._firsts, axis=1) / sizes
        return self._interpolation(measurements)

    @cached_property
    def _firsts(self) -> Array:
        return np.flatnonzero(np.diff(self.positions, prepend=-np.inf))

    @cached_property
    def _interpolation(self) -> Interpolation:
        grid = np.arange(self.n, dtype=float)
        return Interpolation.between(self.positions[self._firsts], grid, SAME_TIME)


@dataclass(frozen=True, eq=False)
class Recorded:
    """A series as its sampling, its measurements, and the values on its grid."""

    sampling: Sampling
    measurements: Array
    values: Array

    @classmethod
    def of(cls, series: Series, *, by_rank: bool) -> Recorded:
        """Values that were changed after resampling stand as they are, unless only rescaled."""
        even = Sampling.even(len(series))
        if series.times is not None and len(series) > 1:
            step = grid_step(series) or 1.0
            even = replace(even, start=series.times[0], step=step, is_timed=True, unit=series.unit)
        present = ~np.isnan(series.values)
        plain = cls(replace(even, measured=present, present=present), series.values, series.values)
        origin = origin_of(series)
        if origin is None:
            return plain
        assert origin.rows.times is not None
        positions = (origin.rows.times - even.start) / even.step
        slack = tolerance(origin.rows.times, even.step) / even.step
        if (
            slack > 2 * SAME_TIME
        ):  # Times far from zero, as dates are, lie on the grid only roughly.
            is_near = np.abs(positions - positions.round()) < slack
            positions = np.where(is_near, positions.round(), positions)
        used = _leaned_on(positions, origin.rows.values, even.positions)
        sampling = replace(
            plain.sampling,
            positions=positions[used],
            ticks=_ticks(positions)[used],
            measured=~np.isnan(origin.rows.values[used]),
            by_rank=by_rank and origin.keeps_order,
        )
        if sampling.is_even:
            return plain
        measurements, values = origin.rows.values[used], series.values
        if sampling.by_rank:
            values = np.where(present, sampling.to_grid(measurements[None])[0], np.nan)
        return cls(sampling, measurements, values)

    def as_gridded(self) -> Recorded:
        """As if the grid's values had been measured."""
        even, present = Sampling.even(self.sampling.n), self.sampling.present
        grid = replace(self.sampling, positions=even.positions, ticks=even.ticks, measured=present)
        return Recorded(grid, self.values, self.values)


def grid_step(series: Series) -> float:
    assert series.times is not None
    return float(series.times[-1] - series.times[0]) / (series.times.size - 1)


def normal_scores(runs: Array, measured: Array) -> Array:
    """The scores of the measured values in each row, with 0 for the rest."""
    if measured.all():
        return rank_scores(runs)
    scores = np.zeros(runs.shape)
    scores[:, measured] = rank_scores(runs[:, measured])
    return scores


def _leaned_on(positions: Array, values: Array, grid: Array) -> Array:
    """Which measurements some grid point leans on. The rest have no effect, and need no runs."""
    distinct, group = np.unique(positions, return_inverse=True)
    leaning = Interpolation.between(distinct, grid, SAME_TIME)
    needed = np.zeros(distinct.size, bool)
    needed[leaning.left] = needed[leaning.right] = True
    measured = ~np.isnan(values)
    return needed[group] & (measured | (np.bincount(group, measured) == 0)[group])


def _ticks(positions: Array) -> Array:
    """A step for each measurement, and for each row that an otherwise even record lacks."""
    gaps = np.diff(positions)
    if (gaps := gaps[gaps > 0]).size:
        least = gaps.min()
        is_usual = abs(least - 1) < SAME_TIME or np.median(gaps) < 1.5 * least
        multiples = np.diff(positions) / least
        if is_usual and are_whole(multiples):
            return np.cumsum(np.r_[0, multiples.round()], dtype=np.int64)
    return np.arange(positions.size)
