"""Puts runs through what a record went through. Its methods stand in the order of events."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from ordframe._util.checks import Array, read_only
from ordframe._util.fields import Varied, distinct_rows, inside, rows_of, variants, with_columns
from ordframe._util.streams import RandomLike, seed_of
from ordframe.engine.chunks import VALUES_PER_CHUNK, Chunk
from ordframe.engine.rounding import Rounding
from ordframe.engine.sampling import Sampling
from ordframe.engine.sources import Source, source_for
from ordframe.models.base import DynamicalModel
from ordframe.noise.base import (
    NoiseModel,
    checked_corruption,
    checked_sample,
    is_additive,
    level_unit,
)
from ordframe.observe.base import Step, acts_after_noise, acts_before_noise
from ordframe.observe.smooth import for_whole_steps
from ordframe.ordinal.patterns import break_ties

Reader = Callable[[Array, Chunk], Array]  # From times to the signal at them.
_APART = 1e-8  # Of a step. A noise is promised times that ascend, even where the record's repeat.


@dataclass(frozen=True, eq=False)
class Observer:
    """`rounding` stands in for steps that left ties in the record, and that nobody has named."""

    sampling: Sampling
    steps: tuple[Step, ...] = ()
    noise: NoiseModel | None = None
    rounding: Rounding | None = None
    ties: str = "first"

    @property
    def only_adds_noise(self) -> bool:
        """Whether a run on the grid is just its signal plus its noise."""
        alters = self.rounding or self.ties != "first" or any(map(acts_after_noise, self.steps))
        return self.sampling.is_even and not alters and self._is_additive

    @property
    def _is_additive(self) -> bool:
        return self.noise is None or is_additive(self.noise)

    def positions_for(self, source: Source) -> Array:
        return self.sampling.positions if source.is_continuous else self.sampling.ticks

    def signal(self, source: Source, chunk: Chunk, purpose: str = "runs") -> Array:
        """The clean signal at each measurement."""
        positions, rng = self.positions_for(source), chunk.rng(purpose)
        shape = (len(chunk), positions.size)
        if not any(map(acts_before_noise, self.steps)):
            return source.runs(np.broadcast_to(positions, shape), chunk, rng)

        start, unit = self.sampling.start, self.sampling.step
        if not source.is_continuous:
            unit *= float(np.ptp(self.sampling.positions) / np.ptp(positions))

        def read_source(times: Array, part: Chunk) -> Array:
            rows = distinct_rows(times)
            return source.runs(np.broadcast_to((rows - start) / unit, times.shape), part, rng)

        read: Reader = read_source
        for index, step in enumerate(self.steps):
            if acts_before_noise(step):
                own = step if source.is_continuous else for_whole_steps(step, unit)
                read = partial(_read_through, own, index, read, chunk.rng(f"step {index}"))
        return read(np.broadcast_to(start + unit * positions, shape), chunk)

    def scales(self, source: Source, signal: Array, chunk: Chunk) -> Any:
        """The standard deviation of each run's noise at level 1."""
        assert self.noise is not None
        measured = self.sampling.measured
        runs = signal if measured.all() else signal[:, measured]
        return level_unit(self.noise, source.scales(runs, chunk))

    def draws(self, signal: Array, chunk: Chunk) -> Array:
        """Noise of unit variance at each measurement."""
        assert self.noise is not None
        positions, rng = self.sampling.positions, chunk.rng("noise")
        if not self.sampling.is_even:
            repeats = np.arange(positions.size) - np.searchsorted(positions, positions)
            positions = positions + _APART * repeats
        pairs = _with_own_rows(self.noise, _shape_of_noise(chunk), signal)
        draws = [checked_sample(noise, rows, positions, rng) for noise, rows in pairs]
        return draws[0] if len(draws) == 1 else np.concatenate(draws)

    def unit_noise(self, source: Source, signal: Array, chunk: Chunk) -> Array:
        """The noise at level 1, or at each run's own level. If it is not additive, just its s.d."""
        levels = np.reshape(chunk.varied.get("noise.level", 1.0), (-1, 1))
        sizes = levels * self.scales(source, signal, chunk)
        return self.draws(signal, chunk) * sizes if self._is_additive else sizes

    def noisy(self, signal: Array, unit_noise: Array, level: float, chunk: Chunk) -> Array:
        if self._is_additive:
            return signal + level * unit_noise
        sizes, rng = np.broadcast_to(level * unit_noise, (len(signal), 1)), chunk.rng("noise")
        pairs = _with_own_rows(self.noise, _shape_of_noise(chunk), np.hstack([sizes, signal]))
        return np.concatenate([checked_corruption(n, r[:, 1:], r[:, :1], rng) for n, r in pairs])

    def written(self, values: Array, chunk: Chunk) -> Array:
        """Noisy values as the instrument writes them down."""
        for index, step in enumerate(self.steps):
            if acts_after_noise(step):
                values = _written_by(step, index, read_only(values), self.sampling.times, chunk)
        measured = self.sampling.measured
        if self.rounding is None:
            return values
        if measured.all():
            return self.rounding(values)
        rounded = values.copy()
        rounded[:, measured] = self.rounding(values[:, measured])
        return rounded

    def on_grid(self, measurements: Array, chunk: Chunk) -> Array:
        runs = self.sampling.to_grid(measurements)
        return break_ties(runs, chunk.rng("ties")) if self.ties == "random" else runs


def one_record(model: DynamicalModel, observer: Observer, rng: RandomLike) -> Array:
    """One run's measurements, with the observer's noise at its own level if it has one."""
    source, chunk = source_for(model, observer.sampling, 1), Chunk(np.arange(1), seed_of(rng))
    values = observer.signal(source, chunk, purpose="model")
    if observer.noise is not None:
        unit_noise = observer.unit_noise(source, values, chunk)
        values = observer.noisy(values, unit_noise, observer.noise.level, chunk)
    return observer.written(values, chunk)[0]


def stand_in_for_failures(signal: Array) -> tuple[Array, Array]:
    """The signal with a finite run for each that failed, so no later stage need know; and which."""
    failed = np.isnan(signal[:, :1])
    ramp = np.arange(1.0, signal.shape[1] + 1)
    return np.where(failed, ramp, signal) if failed.any() else signal, failed


def _shape_of_noise(chunk: Chunk) -> Varied:
    return {name: v for name, v in inside(chunk.varied, "noise").items() if name != "level"}


def _with_own_rows(item: Any, varied: Varied, runs: Array) -> Iterable[tuple[Any, Array]]:
    """A noise or a step with all the runs, if it can take them at once; else with each in turn."""
    if (whole := with_columns(item, varied)) is not None:
        return [(whole, runs)]
    return zip(variants(item, varied), runs[:, None], strict=True)


def _read_through(
    step: Step, index: int, read: Reader, rng: np.random.Generator, times: Array, chunk: Chunk
) -> Array:
    """The signal at `times`, as `step` makes it from what `read` serves."""
    own = inside(chunk.varied, f"steps.{index}")
    if (whole := with_columns(step, own)) is None:
        return _read_through_each(list(variants(step, own)), read, rng, times, chunk)
    result, needed = np.empty(times.shape), _times_needed(whole, times, rng)
    size = max(1, VALUES_PER_CHUNK // needed.shape[1])
    for part in (slice(start, start + size) for start in range(0, len(times), size)):
        signal = read(needed[part], chunk[part])
        own_step = with_columns(step, rows_of(own, part))
        result[part] = _before_noise(own_step, signal, needed[part], times[part], rng)
    return result


def _read_through_each(
    steps: list[Step], read: Reader, rng: np.random.Generator, times: Array, chunk: Chunk
) -> Array:
    """The same, where each run has a step of its own."""
    result = np.empty(times.shape)
    wanted = [_times_needed(s, row, rng)[0] for s, row in zip(steps, times[:, None], strict=True)]
    # Runs that need about as many times are read together; the shorter ones run on a little.
    classes = np.ceil(4 * np.log2([row.size for row in wanted]))
    for rows in (np.flatnonzero(classes == each) for each in np.unique(classes)):
        length = max(wanted[row].size for row in rows)
        for part in np.array_split(
            rows, min(rows.size, 1 + rows.size * length // VALUES_PER_CHUNK)
        ):
            signals = read(np.array([_continued(wanted[row], length) for row in part]), chunk[part])
            for row, signal in zip(part, signals, strict=True):
                needed = wanted[row][None]
                result[row] = _before_noise(
                    steps[row], signal[None, : needed.size], needed, times[row, None], rng
                )
    return result


def _continued(times: Array, length: int) -> Array:
    if times.size == length:
        return times
    gap = (times[-1] - times[0]) / max(times.size - 1, 1)
    return np.concatenate([times, times[-1] + gap * np.arange(1, length - times.size + 1)])


def _times_needed(step: Step, times: Array, rng: np.random.Generator) -> Array:
    needed = np.atleast_2d(np.asarray(step.times_needed(read_only(times), rng), dtype=float))
    fits = needed.ndim == 2 and len(needed) in (1, len(times)) and needed.size
    if not (fits and np.isfinite(needed[:, [0, -1]]).all() and (np.diff(needed) >= 0).all()):
        raise ValueError(
            f"{step}.times_needed must return finite times in ascending order: one row, or a row "
            "for each run. Sort them."
        )
    return np.broadcast_to(needed, (len(times), needed.shape[1]))


def _before_noise(
    step: Step, signal: Array, needed: Array, times: Array, rng: np.random.Generator
) -> Array:
    """A run that has failed stays NaN, and the step is spared it."""
    failed = np.isnan(signal[:, 0])
    if failed.all():
        return np.full(times.shape, np.nan)
    if failed.any():
        signal = np.where(failed[:, None], signal[failed.argmin()], signal)
    made = step.before_noise(read_only(signal), needed, read_only(times), rng)
    result = _checked(made, times.shape, step, "before_noise")
    return np.where(failed[:, None], np.nan, result) if failed.any() else result


def _written_by(step: Step, index: int, values: Array, times: Array, chunk: Chunk) -> Array:
    rng, own = chunk.rng(f"step {index} after noise"), inside(chunk.varied, f"steps.{index}")
    pairs = _with_own_rows(step, own, values)
    return np.concatenate(
        [
            _checked(
                each.after_noise(rows, np.broadcast_to(times, rows.shape), rng),
                rows.shape,
                each,
                "after_noise",
            )
            for each, rows in pairs
        ]
    )


def _checked(values: Any, shape: tuple[int, ...], step: Step, method: str) -> Array:
    array = np.asarray(values, dtype=float)
    if array.shape != shape or not np.isfinite(array).all():
        raise ValueError(f"{step}.{method} must return finite values in the shape of `times`.")
    return array
