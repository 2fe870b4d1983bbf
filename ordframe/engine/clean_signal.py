"""The steps before the noise. Each reads the clean signal at whatever times it likes."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from ordframe._util.checks import Array, read_only
from ordframe._util.fields import distinct_rows, inside, rows_of, variants, with_columns
from ordframe.engine.chunks import VALUES_PER_CHUNK, Chunk
from ordframe.engine.sampling import Sampling
from ordframe.engine.sources import Source
from ordframe.observe.base import Step, acts_before_noise, checked_output
from ordframe.observe.smooth import for_whole_steps

Reader = Callable[[Array, Chunk], Array]  # From times to the signal at them.


def clean_signal(
    source: Source,
    steps: Sequence[Step],
    sampling: Sampling,
    chunk: Chunk,
    rng: np.random.Generator,
) -> Array:
    """The signal at each measurement of `sampling`, as the noise will meet it."""
    positions = source.positions_of(sampling)
    shape = (len(chunk), positions.size)
    if not any(map(acts_before_noise, steps)):
        return source.runs(np.broadcast_to(positions, shape), sampling, chunk, rng)

    start, unit = sampling.start, sampling.step
    if not source.is_continuous:
        unit *= float(np.ptp(sampling.positions) / np.ptp(positions))

    def read_source(times: Array, part: Chunk) -> Array:
        rows = (distinct_rows(times) - start) / unit
        return source.runs(np.broadcast_to(rows, times.shape), sampling, part, rng)

    read: Reader = read_source
    for index, step in enumerate(steps):
        if acts_before_noise(step):
            own = step if source.is_continuous else for_whole_steps(step, unit)
            read = partial(_read_through, own, index, read, chunk.rng(f"step {index}"))
    return read(np.broadcast_to(start + unit * positions, shape), chunk)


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
    result = checked_output(made, times.shape, step, "before_noise")
    return np.where(failed[:, None], np.nan, result) if failed.any() else result
