"""What a record went through on its way to patterns, so that model runs can go through it too."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ordframe._checks import Array
from ordframe._compile import Kernel
from ordframe.ordinal.patterns import Embedding
from ordframe.series import SAME_TIME, Interpolation, Series

# Rounding changes a pattern only where it makes a tie, so the tie share bounds its whole effect.
NEGLIGIBLE_TIE_SHARE = 0.002
# A model meets uneven times on a lattice this much finer than the grid, read linearly.
_LATTICE_POINTS_PER_STEP = 8


@dataclass(frozen=True, eq=False)
class Sampling:
    """Measurements at `positions`, interpolated onto 0, 1, ... n - 1, with some windows left out.

    `measured` marks the measurements that exist. `tie_sizes`, if set, are the sizes of the groups
    of equal measurements, in ascending order of value.
    """

    n: int
    positions: Array
    measured: Array
    keep: Array
    tie_sizes: Array | None = None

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
        on_grid = np.abs(offsets - offsets.round()).max() < SAME_TIME
        density = 1 if on_grid else _LATTICE_POINTS_PER_STEP
        size = int(np.ceil(offsets[-1] * density)) + 1
        reader = Interpolation.between(np.arange(size, dtype=float), offsets * density, SAME_TIME)
        return density, size, reader

    def to_grid(self, measurements: Array) -> Array:
        return measurements if self.interpolation is None else self.interpolation(measurements)

    def quantize(self, runs: Array) -> Array:
        """Give each run the record's ties: its values of those ranks are made equal.

        This needs no knowledge of the record's scale or rounding. Runs that have ties of their own
        are left as they are.
        """
        if self.tie_sizes is None:
            return runs
        columns = np.flatnonzero(self.measured)
        order = np.argsort(runs if columns.size == runs.shape[1] else runs[:, columns], axis=1)
        quantized = runs.copy()
        n_own_ties = _merge_ranks(quantized, columns, order, self._rank_of_group)
        return runs if n_own_ties > 10 * NEGLIGIBLE_TIE_SHARE * order.size else quantized

    @cached_property
    def _rank_of_group(self) -> Array:
        """For each rank, the rank whose value it takes. The record may have another length."""
        assert self.tie_sizes is not None
        ranks = np.arange(self.measured.sum())
        edges = np.cumsum([0, *self.tie_sizes]) * (ranks.size / self.tie_sizes.sum())
        group = np.searchsorted(edges, ranks + 0.5, "right") - 1
        middle = ((edges[group] + edges[group + 1]) / 2).astype(np.int64)
        return np.where(self.tie_sizes[group] > 1, middle, ranks)


@Kernel
def _merge_ranks(runs: Array, columns: Array, order: Array, rank_of_group: Array) -> int:
    """Give each rank the value of its group's, in place. Returns the number of ties before."""
    ascending, n_ties = np.empty(columns.size), 0
    for row in range(len(runs)):
        for rank in range(columns.size):
            ascending[rank] = runs[row, columns[order[row, rank]]]
            n_ties += rank > 0 and ascending[rank] == ascending[rank - 1]
        for rank in range(columns.size):
            runs[row, columns[order[row, rank]]] = ascending[rank_of_group[rank]]
    return n_ties


def grid_step(series: Series) -> float:
    assert series.times is not None
    return float(series.times[-1] - series.times[0]) / (series.times.size - 1)
