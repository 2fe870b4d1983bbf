"""A record: values, perhaps with times, and how it gets onto an even grid."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ordframe._checks import Array, is_number, number, positive, suggest, vector
from ordframe._compile import Kernel

MAX_GRID_POINTS = 20_000_000
# Times this close, as a share of the step, are the same: 0.019 Ma is not exactly 19 kyr in floats.
SAME_TIME = 1e-6

_YEAR = 365.25 * 86400
SECONDS_IN = {"ms": 1e-3, "s": 1.0, "min": 60.0, "h": 3600.0, "day": 86400.0, "yr": _YEAR}
SECONDS_IN |= dict.fromkeys(["kyr", "ka"], 1e3 * _YEAR) | dict.fromkeys(["Myr", "Ma"], 1e6 * _YEAR)


@dataclass(frozen=True, eq=False)
class Series:
    """Values in ascending order of time. A NaN is a gap.

    Ages count backward, so they are held as negative times. `unit` is the unit of `times`: a name
    such as "kyr", or the number of model time units in one. `notes` say what was done to the
    data. After `resample`, `samples` holds the measurements behind the grid.
    """

    values: Array
    times: Array | None = None
    unit: str | float | None = None
    name: str = ""
    notes: tuple[str, ...] = ()
    samples: Series | None = field(default=None, repr=False)

    def __post_init__(self) -> None:
        values = vector("values", self.values).astype(float, copy=False)
        if np.isinf(values).any():
            raise ValueError("values holds an infinite value. Mark it as a gap with NaN.")
        if self.times is not None:
            times = vector("times", self.times).astype(float, copy=False)
            if times.size != values.size or not np.isfinite(times).all():
                raise ValueError(f"times must be {values.size} finite numbers, one per value.")
            order = np.argsort(times, kind="stable")
            values = values[order]
            object.__setattr__(self, "times", times[order])
        object.__setattr__(self, "values", values)
        check_unit(self.unit)

    def __len__(self) -> int:
        return self.values.size

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Array:
        return np.array(self.values, dtype=dtype, copy=copy)

    def resample(
        self,
        step: float | None = None,
        *,
        max_gap: float | None = None,
        start: float | None = None,
        stop: float | None = None,
    ) -> Series:
        """Average repeated times, and interpolate linearly onto an even grid.

        `step` defaults to the median gap. The grid runs through the samples if they lie on one,
        and through the multiples of `step` otherwise; `start` and `stop` limit it. A grid point
        that leans on a NaN, or on two samples more than `max_gap` apart, is a gap.
        """
        raw = self.samples or self
        if raw.times is None:
            raise ValueError("This record has no times to resample. Name its time or age column.")
        times, values = average_repeats(raw.times, raw.values)
        if times.size < 2:
            raise ValueError("The record has fewer than two distinct times. Check its time column.")
        notes = list(self.notes)
        if times.size < raw.times.size:
            notes.append(f"Averaged {raw.times.size - times.size} rows that repeat a time.")
        how = "" if step is not None else ", the median gap"
        step = positive("step", step) if step is not None else _median_gap(times)
        grid = _even_grid(times, step, start, stop)
        interpolation = Interpolation.between(times, grid, SAME_TIME * step)
        gridded = interpolation(values)
        unit = f" {self.unit}" if isinstance(self.unit, str) else ""
        verb = "Interpolated onto" if interpolation.weights.any() else "The samples lie on"
        notes.append(f"{verb} a grid of {grid.size:,} points with step {step:g}{unit}{how}.")
        if max_gap is not None:
            limit = positive("max_gap", max_gap) + SAME_TIME * step
            too_long = times[interpolation.right] - times[interpolation.left] > limit
            gridded[too_long] = np.nan
            notes.append(f"{too_long.sum():,} points lie in gaps longer than {max_gap:g}{unit}.")
        samples = Series(values, times, self.unit, self.name)
        return replace(self, values=gridded, times=grid, notes=tuple(notes), samples=samples)


@dataclass(frozen=True, eq=False)
class Interpolation:
    """Linear interpolation as indices and weights, to apply alike to many runs."""

    left: Array
    right: Array
    weights: Array

    @classmethod
    def between(cls, known: Array, wanted: Array, tolerance: float) -> Interpolation:
        # A point on a sample leans on that sample alone, whatever its neighbour holds.
        left = np.clip(np.searchsorted(known, wanted + tolerance, "right") - 1, 0, known.size - 1)
        offsets = wanted - known[left]
        right = np.minimum(left + (offsets > tolerance), known.size - 1)
        gaps = known[right] - known[left]
        return cls(left, right, np.divide(offsets, gaps, out=np.zeros(gaps.size), where=gaps > 0))

    def __call__(self, values: Array) -> Array:
        runs = np.ascontiguousarray(np.atleast_2d(values), dtype=float)
        result = np.empty((len(runs), self.weights.size))
        _interpolate(runs, self.left, self.right, self.weights, result)
        return result if values.ndim == 2 else result[0]


@Kernel
def _interpolate(runs: Array, left: Array, right: Array, weights: Array, result: Array) -> None:
    for row in range(len(runs)):
        for i in range(weights.size):
            # In this form, a point between equal values equals them, and stays a tie.
            start = runs[row, left[i]]
            result[row, i] = start + weights[i] * (runs[row, right[i]] - start)


def average_repeats(times: Array, values: Array) -> tuple[Array, Array]:
    distinct, group = np.unique(times, return_inverse=True)
    present = ~np.isnan(values)
    counts = np.bincount(group, present)
    sums = np.bincount(group, np.where(present, values, 0))
    return distinct, np.divide(sums, counts, out=np.full(distinct.size, np.nan), where=counts > 0)


def check_unit(unit: str | float | None) -> None:
    if is_number(unit):
        positive("unit", unit)
    elif unit is not None and not (isinstance(unit, str) and unit in SECONDS_IN):
        raise ValueError(
            f"Unknown time unit {unit!r}. {suggest(str(unit), SECONDS_IN)} "
            "Or give the number of model time units in one unit of the record."
        )


def conversion(unit: str, target: str) -> float:
    """How many of `target` make one `unit`."""
    return SECONDS_IN[unit] / SECONDS_IN[target]


def _median_gap(times: Array) -> float:
    median = float(np.median(np.diff(times)))
    # Times like 0.1, 0.2, ... give a median with rounding error, which would add up along a grid.
    n_steps = round((times[-1] - times[0]) / median)
    fitted = float(times[-1] - times[0]) / n_steps
    return fitted if abs(fitted - median) < 1e-4 * median and _on_lattice(times, fitted) else median


def are_whole(steps: Array) -> bool:
    """Whether times, counted in steps, are all whole numbers but for rounding."""
    return bool(np.abs(steps - steps.round()).max(initial=0) < SAME_TIME)


def _on_lattice(times: Array, step: float) -> bool:
    return are_whole((times - times[0]) / step)


def _even_grid(times: Array, step: float, start: float | None, stop: float | None) -> Array:
    first = times[0] if start is None else max(times[0], number("start", start))
    last = times[-1] if stop is None else min(times[-1], number("stop", stop))
    if (last - first) / step > MAX_GRID_POINTS:
        raise ValueError(
            f"A step of {step:g} would make {(last - first) / step:.3g} grid points; the limit is "
            f"{MAX_GRID_POINTS:,}. Give a larger step, in the unit of the record's times."
        )
    origin = times[0] if _on_lattice(times, step) else 0.0
    low = np.ceil((first - origin) / step - SAME_TIME)
    high = np.floor((last - origin) / step + SAME_TIME)
    return origin + step * np.arange(low, high + 1)
