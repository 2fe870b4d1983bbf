"""What a record went through on its way to patterns, so that model runs can go through it too."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ordframe._checks import Array
from ordframe.ordinal.patterns import Embedding
from ordframe.series import SAME_TIME, Interpolation, Series, are_whole

# A model meets uneven times on a lattice this much finer than the grid, read linearly.
_LATTICE_POINTS_PER_STEP = 8


@dataclass(frozen=True, eq=False)
class Sampling:
    """Measurements at `positions`, interpolated onto 0, 1, ... n - 1, with some windows left out.

    `measured` marks the measurements that exist.
    """

    n: int
    positions: Array
    measured: Array
    keep: Array

    @classmethod
    def even(cls, n: int, embedding: Embedding) -> Sampling:
        keep = np.ones(embedding.n_windows(n), bool)
        return cls(n, np.arange(n, dtype=float), np.ones(n, bool), keep)

    @classmethod
    def of(cls, series: Series, embedding: Embedding) -> tuple[Sampling, Array]:
        """A series' sampling, and its measurements."""
        n = len(series)
        sampling = replace(cls.even(n, embedding), keep=embedding.complete_windows(series.values))
        measurements = series.values
        if series.samples is not None:
            assert series.times is not None and series.samples.times is not None
            positions = (series.samples.times - series.times[0]) / grid_step(series)
            # Measurements on which no grid point leans have no effect, and need no simulating.
            leaning = Interpolation.between(positions, sampling.positions, SAME_TIME)
            used = np.union1d(leaning.left, leaning.right)
            sampling = replace(sampling, positions=positions[used])
            measurements = series.samples.values[used]
        return replace(sampling, measured=~np.isnan(measurements)), measurements

    @cached_property
    def interpolation(self) -> Interpolation | None:
        grid = np.arange(self.n, dtype=float)
        if self.positions.size == self.n and np.abs(self.positions - grid).max() < SAME_TIME:
            return None
        return Interpolation.between(self.positions, grid, SAME_TIME)

    @cached_property
    def lattice(self) -> tuple[int, int, Interpolation | None]:
        """Points per grid step and in all for a model to simulate, and how to read them."""
        if self.interpolation is None:
            return 1, self.n, None
        offsets = self.positions - self.positions[0]
        density = 1 if are_whole(offsets) else _LATTICE_POINTS_PER_STEP
        size = int(np.ceil(offsets[-1] * density)) + 1
        reader = Interpolation.between(np.arange(size, dtype=float), offsets * density, SAME_TIME)
        return density, size, reader

    def to_grid(self, measurements: Array) -> Array:
        return measurements if self.interpolation is None else self.interpolation(measurements)


def grid_step(series: Series) -> float:
    assert series.times is not None
    return float(series.times[-1] - series.times[0]) / (series.times.size - 1)
