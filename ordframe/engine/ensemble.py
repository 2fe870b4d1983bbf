"""The engine: source, observer and statistic, run in chunks, on threads, from seeds."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, TypeVar

import numpy as np

from ordframe._display.progress import track
from ordframe._util.checks import Array
from ordframe._util.fields import Varied
from ordframe.engine.cache import Memo, RunCache, cached
from ordframe.engine.chunks import RUNS_PER_CHUNK, Chunk, chunks_of, in_threads
from ordframe.engine.observer import Observer
from ordframe.engine.sources import Source
from ordframe.engine.statistics import Statistic

Done = TypeVar("Done")


@dataclass(frozen=True, eq=False)
class Ensemble:
    """`n_runs` runs of a source, as an observer sees them at any level of its noise.

    Every level sees the same runs and the same noise draws. Each chunk of runs has its own random
    streams, so the numbers depend neither on `threads` nor on what is kept. `row_size` is that of
    the statistic's rows, which limits a chunk too. With `keeps`, runs are kept between passes.
    """

    source: Source
    observer: Observer
    n_runs: int
    seed: int
    threads: int = 1
    row_size: int = 1
    varied: Varied = field(default_factory=dict)
    cache: RunCache | None = None
    keeps: bool = False
    kept: Memo = field(default_factory=lambda: Memo(drops_oldest=False))

    @cached_property
    def chunks(self) -> list[Chunk]:
        (first,) = chunks_of(min(self.n_runs, RUNS_PER_CHUNK), 1, self.seed, self.varied)
        length = max(self.observer.run_length(self.source, first), self.row_size)
        return chunks_of(self.n_runs, length, self.seed, self.varied)

    def seen_by(self, **changes: Any) -> Ensemble:
        """The same runs and noise, which are not simulated again, written down in another way."""
        return replace(self, observer=replace(self.observer, **changes))

    def map(
        self,
        statistic: Statistic,
        levels: Sequence[float],
        then: Callable[[Chunk, Array], Done],
        label: str = "runs of the reference",
    ) -> Iterable[list[Done]]:
        """For each chunk, what `then` makes of its statistic at each level.

        The row of a run that failed, as one with parameters of its own may, is NaN.
        """

        def work(chunk: Chunk) -> list[Done]:
            signal, noise, failed = self._signal_and_noise(chunk, max(levels) > 0)
            found = []
            for level in levels:
                if self.observer.only_adds_noise and noise is not None:
                    rows = statistic.of_sum(signal, noise, level)
                else:
                    written = self.observer.written(signal, noise, level, chunk)
                    rows = statistic(self.observer.on_grid(written, chunk))
                found.append(then(chunk, np.where(failed, np.nan, rows) if failed.any() else rows))
            return found

        results = in_threads(work, self.chunks, self.threads, self.row_size)
        return track(results, label, len(self.chunks))

    def table(
        self, statistic: Statistic, level: float, label: str = "runs of the reference"
    ) -> Array:
        """The statistic of every run."""
        pieces = self.map(statistic, [level], lambda _, rows: rows, label)
        return np.concatenate([rows for (rows,) in pieces])

    def measurements(self, level: float) -> Iterator[Array]:
        """Each chunk's runs as they would stand in a file, less those that failed."""
        for chunk in self.chunks:
            signal, noise, failed = self._signal_and_noise(chunk, level > 0)
            yield self.observer.written(signal, noise, level, chunk)[~failed[:, 0]]

    def signal_scale(self) -> float:
        signal = self._signal_and_noise(self.chunks[0], False)[0]
        return float(np.mean(self.observer.scales(self.source, signal, self.chunks[0])))

    def _signal_and_noise(self, chunk: Chunk, noisy: bool) -> tuple[Array, Array | None, Array]:
        observer, source = self.observer, self.source

        def simulate() -> Array:
            basis = (source, replace(observer, noise=None, rounding=None, ties="first"), chunk)
            return cached(self.cache, basis, lambda: observer.signal(source, chunk))

        signal, failed = _stand_in_for_failures(
            self.kept.get(("signal", chunk.label), simulate, keep=self.keeps)
        )
        if not noisy:
            return signal, None, failed

        def draw() -> Array:
            noise = observer.unit_noise(source, signal, chunk)
            return np.where(failed, 0.0, noise) if failed.any() else noise

        return signal, self.kept.get(("noise", chunk.label), draw, keep=self.keeps), failed


def _stand_in_for_failures(signal: Array) -> tuple[Array, Array]:
    """The signal with a finite run for each that failed, so no later stage need know; and which."""
    failed = np.isnan(signal[:, :1])
    ramp = np.arange(1.0, signal.shape[1] + 1)
    return np.where(failed, ramp, signal) if failed.any() else signal, failed
