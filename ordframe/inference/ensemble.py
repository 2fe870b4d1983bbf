"""Runs of a reference, observed as a record was, at any noise level."""

from __future__ import annotations

import copy
import math
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from typing import TypeVar

import numpy as np

from ordframe._checks import Array
from ordframe._compile import Kernel
from ordframe._progress import track
from ordframe._random import stream
from ordframe.inference.rounding import Rounding
from ordframe.inference.sampling import Sampling
from ordframe.models.base import DynamicalModel, checked_runs
from ordframe.noise.base import NoiseModel, checked_sample
from ordframe.ordinal.patterns import Embedding, break_ties, count_runs, encode_runs

Item = TypeVar("Item")
Features = Callable[[Array], Array]
Table = tuple[Array, Array | None]  # Features by run, and counts by batch.
Parts = tuple[Array, Array | None]  # Runs, and their noise at level 1.

N_BATCHES = 32
# Beyond this d, a row of all d! counts for each run or batch takes too much memory.
MAX_TABULATED_DIMENSION = 8
_MAX_RUN_LENGTH = 200_000_000
_VALUES_PER_CHUNK = 2**22
_RUNS_PER_CHUNK = 128
_KEPT_BYTES = 300e6  # Chunks beyond this are simulated again from their seeds when needed.
_TABLE_BYTES = 150e6


class Ensemble:
    """`n_runs` runs of a model, or one run that is a given series' measurements.

    Every level sees the same runs and the same noise draws. Each chunk of runs has its own random
    stream, so the numbers do not depend on `threads`. Without `noise` there is only level 0.
    """

    def __init__(
        self,
        source: DynamicalModel | Array,
        sampling: Sampling,
        embedding: Embedding,
        noise: NoiseModel | None,
        n_runs: int,
        seed: int,
        threads: int = 1,
        rounding: Rounding | None = None,
    ) -> None:
        self.source, self.sampling, self.embedding, self.noise = source, sampling, embedding, noise
        self.n_runs, self._seed, self._threads = n_runs, seed, threads
        density, length, _ = sampling.lattice
        if length > _MAX_RUN_LENGTH:
            raise ValueError(f"Runs of {length:,} points are too long. Give a larger step.")
        self._chunks = _chunks(n_runs, max(length, sampling.positions.size, embedding.n_patterns))
        if isinstance(source, DynamicalModel):
            self._fine = source if density == 1 else source._with_dt((source._dt or 1) / density)
            bank = _bank.get()
            self._shared = None
            if bank is not None:
                self._shared = bank.runs(self._fine, length, n_runs, seed, threads)
        self._rounding = rounding
        # Interpolation is linear, so without a tie rule it is done once for all levels.
        self._linear = rounding is None and embedding.ties == "first"
        self._n_kept = _KEPT_BYTES // (16 * max(sampling.n, sampling.positions.size))
        if noise is None and rounding is None:  # Each run is needed only once.
            self._n_kept = 0
        self._kept: dict[int, Parts] = {}
        self._tables: dict[tuple[float, Features], Table] = {}
        self._table_room = int(_TABLE_BYTES / embedding.n_patterns / (4 * n_runs + 8 * N_BATCHES))
        self._planned: list[float] = []

    def rounded_otherwise(self, rounding: Rounding) -> Ensemble:
        """The same runs and noise, which are not simulated again, under another rounding."""
        other = copy.copy(self)
        other._rounding, other._tables = rounding, {}
        return other

    def plan(self, levels: Array) -> None:
        """Say that just these levels will be asked for, so that one pass can serve them all."""
        self._planned = list(levels)
        if len(levels) <= self._table_room and self._rounding is None:
            self._n_kept = 0

    def table(self, level: float, features: Features) -> Table:
        """`features` of each run's pattern counts, and the counts summed into a few batches."""
        if (level, features) in self._tables:
            return self._tables[level, features]
        room = self._table_room - len(self._tables)
        wanted = dict.fromkeys([level, *self._planned])
        levels = [each for each in wanted if (each, features) not in self._tables][: max(1, room)]
        tables = self._tabulate(levels, features)
        if room > 0:
            self._tables |= {(each, features): t for each, t in zip(levels, tables, strict=True)}
        return tables[0]

    def _tabulate(self, levels: list[float], features: Features) -> list[Table]:
        def summarize(index: int) -> list[tuple[Array, Array]]:
            parts = self._signal_and_noise(index, max(levels))
            return [(features(c), c) for c in (self._counts(index, each, parts) for each in levels)]

        tables: list[Table] = []
        shape = (N_BATCHES, self.embedding.n_patterns)
        for chunk, summaries in zip(self._chunks, self._map(summarize), strict=True):
            for i, (values, counts) in enumerate(summaries):
                if chunk.start == 0:
                    batches = (
                        np.zeros(shape, np.int64)
                        if self.embedding.d <= MAX_TABULATED_DIMENSION
                        else None
                    )
                    tables.append((np.empty((self.n_runs, values.shape[1]), values.dtype), batches))
                rows, batches = tables[i]
                rows[chunk.start : chunk.stop] = values
                if batches is not None:
                    _add_to_batches(counts, chunk.start, batches)
        return tables

    def codes(self, level: float) -> Array:
        """The patterns of the kept windows, one run after another."""
        keep = self.sampling.keep
        pieces = self._map(lambda i: encode_runs(self._grid(i, level), self.embedding)[:, keep])
        return np.concatenate([piece.ravel() for piece in pieces])

    def runs(self, level: float) -> Iterator[Array]:
        """Each run on the grid."""
        for index in range(len(self._chunks)):
            yield from self._grid(index, level)

    def signal_scale(self) -> float:
        return float(np.mean(self._scale(self._measurements(0))))

    def _map(self, work: Callable[[int], Item]) -> Iterable[Item]:
        def results() -> Iterator[Item]:
            indices = range(len(self._chunks))
            if self._threads == 1 or len(indices) == 1:
                yield from map(work, indices)
                return
            with ThreadPoolExecutor(self._threads) as pool:
                # A few chunks at a time, so that finished ones do not pile up in memory.
                ahead = max(2, _VALUES_PER_CHUNK // self.embedding.n_patterns // _RUNS_PER_CHUNK)
                for start in range(0, len(indices), ahead * self._threads):
                    yield from pool.map(work, indices[start : start + ahead * self._threads])

        return track(results(), "runs of the reference", len(self._chunks))

    def _counts(self, index: int, level: float, parts: Parts) -> Array:
        if self._linear:
            return count_runs(parts[0], self.embedding, self.sampling.keep, parts[1], level)
        return count_runs(self._grid(index, level, parts), self.embedding, self.sampling.keep)

    def _grid(self, index: int, level: float, parts: Parts | None = None) -> Array:
        runs, noise = parts or self._signal_and_noise(index, level)
        if noise is not None:
            runs = runs + level * noise
        if self._linear:
            return runs
        if self._rounding is not None and self.sampling.measured.all():
            runs = self._rounding(runs)
        elif self._rounding is not None:
            runs, measured = runs.copy(), self.sampling.measured
            runs[:, measured] = self._rounding(runs[:, measured])
        runs = self.sampling.to_grid(runs)
        if self.embedding.ties == "random":
            return break_ties(runs, stream(self._seed, "ties", index))
        return runs

    def _signal_and_noise(self, index: int, level: float) -> Parts:
        """A chunk's runs, and its noise at level 1 once a level above 0 has asked for it."""
        kept = self._kept.get(index)
        if kept is not None and (level == 0 or kept[1] is not None):
            return kept
        already_measured = kept is not None and not (self._linear and self.sampling.interpolation)
        runs = kept[0] if kept and already_measured else self._measurements(index)
        noise = None
        if level > 0:
            assert self.noise is not None
            rng = stream(self._seed, "noise", index)
            noise = checked_sample(self.noise, runs, self.sampling.positions, rng)
            if not self.noise.absolute:
                noise = noise * np.reshape(self._scale(runs), (-1, 1))
        if self._linear:
            runs = self.sampling.to_grid(runs)
            noise = None if noise is None else self.sampling.to_grid(noise)
        if self._chunks[index].stop <= self._n_kept:
            self._kept[index] = runs, noise
        return runs, noise

    def _measurements(self, index: int) -> Array:
        if not isinstance(self.source, DynamicalModel):
            # Windows that touch a gap are masked out; the filler only keeps the arithmetic finite.
            return np.where(self.sampling.measured, self.source, np.nanmean(self.source))[None]
        _, length, reader = self.sampling.lattice
        chunk = self._chunks[index]
        if self._shared is None:
            runs = checked_runs(self._fine, length, len(chunk), stream(self._seed, "runs", index))
        else:
            runs = self._shared[chunk.start : chunk.stop]
        return runs[:, :length] if reader is None else reader(runs)

    def _scale(self, runs: Array) -> Array | float:
        measured = runs if self.sampling.measured.all() else runs[:, self.sampling.measured]
        if isinstance(self.source, DynamicalModel):
            return self.source.signal_scale(measured)
        return measured.std()


@Kernel
def _add_to_batches(counts: Array, first_run: int, batches: Array) -> None:
    for row in range(len(counts)):
        batch, own = batches[(first_run + row) % len(batches)], counts[row]
        for pattern in range(own.size):
            batch[pattern] += own[pattern]


def _chunks(n_runs: int, values_per_run: int) -> list[range]:
    size = min(_RUNS_PER_CHUNK, 2 ** max(0, int(math.log2(_VALUES_PER_CHUNK / values_per_run))))
    return [range(start, min(start + size, n_runs)) for start in range(0, n_runs, size)]


@dataclass
class _Bank:
    """Long runs, from which each record takes a stretch of its own length."""

    duration: float
    _runs: dict[tuple[str, float | None, int, int], Array] = field(default_factory=dict)

    def runs(
        self, model: DynamicalModel, length: int, n_runs: int, seed: int, threads: int
    ) -> Array | None:
        """The shared runs, or None if they are too short to serve or too large to keep."""
        longest = math.ceil(self.duration / (model._dt or 1)) + 2
        if length > longest or 8 * longest * n_runs > _KEPT_BYTES:
            return None
        key = (repr(model), model._dt, n_runs, seed)
        if key not in self._runs:
            while sum(runs.nbytes for runs in self._runs.values()) > _KEPT_BYTES:
                self._runs.pop(next(iter(self._runs)))

            def simulate(chunk: range) -> Array:
                rng = stream(seed, "shared runs", chunk.start)
                return checked_runs(model, longest, len(chunk), rng)

            with ThreadPoolExecutor(threads) as pool:
                self._runs[key] = np.concatenate(list(pool.map(simulate, _chunks(n_runs, longest))))
        return self._runs[key]


_bank: ContextVar[_Bank | None] = ContextVar("bank", default=None)


@contextmanager
def shared_runs(duration: float | None) -> Iterator[None]:
    """Within the block, ensembles of one model and seed share runs that last `duration`.

    None turns sharing off, for work that needs fresh runs every time.
    """
    token = _bank.set(None if duration is None else _Bank(duration))
    try:
        yield
    finally:
        _bank.reset(token)
