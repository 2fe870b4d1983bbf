"""Runs of any model at any times, each perhaps with parameters of its own.

A model that can do this directly has a method `_runs_at`. Any other is served through `ensemble`.
"""

import math

import numpy as np

from ordframe._numerics.smoothing import typical_gap
from ordframe._util.checks import Array
from ordframe._util.fields import Varied, distinct_rows, is_shared, variants
from ordframe._util.fingerprint import from_library
from ordframe.models.base import DynamicalModel, checked_runs, declared_with, diverged

MAX_RUN_LENGTH = 200_000_000
_POINTS_PER_GAP = 16
VALUES_AT_ONCE = 2**22
_WHOLE = 1e-6


def runs_at(model: DynamicalModel, times: Array, varied: Varied, rng: np.random.Generator) -> Array:
    """A stationary run for each row of `times`, which ascend in model time.

    A run that fails is an error, unless it has parameters of its own: then it is a row of NaN.
    """
    if (
        not (varied or model._keeps_time)
        and (ticks := whole_steps(times, model._dt or 1.0)) is not None
    ):
        return _read_lattice(model, ticks, len(times), rng)
    direct = declared_with(model, "ensemble", "_runs_at")
    if varied and derives_fields(model) and not hasattr(model, "_equation_names"):
        direct = None
    runs = direct(times, varied, rng) if direct else None
    if runs is None and model._keeps_time and not (varied and direct):
        raise ValueError(
            f"{model} depends on time, and an `ensemble` of its own cannot be told the record's "
            "times. Override `observe` instead."
        )
    if runs is None:
        return _one_by_one(model, times, varied, rng) if varied else _on_lattice(model, times, rng)
    failed = ~np.isfinite(runs).all(axis=1)
    if failed.any() and not varied:
        raise diverged(model)
    runs[failed] = np.nan
    return runs


def scales_of(model: DynamicalModel, runs: Array, varied: Varied) -> Array:
    """What a noise level of 1 means for each run, as a column."""
    inner = model
    while declared_with(inner, "signal_scale", "_scales_as_inner"):
        inner = inner.model  # type: ignore[attr-defined]
    if not varied or type(inner).signal_scale is DynamicalModel.signal_scale:
        return np.reshape(model.signal_scale(runs), (-1, 1))
    scales = [
        np.nan if own is None else np.mean(own.signal_scale(run[None]))
        for own, run in zip(variants(model, varied, lenient=True), runs, strict=True)
    ]
    return np.reshape(scales, (-1, 1))


def derives_fields(model: DynamicalModel) -> bool:
    """Whether a user's code sees the fields as they are set, and may so change or refuse them."""
    return not from_library(type(model).__post_init__)


def gaps_of(times: Array) -> Array:
    """The gaps, with a single row if all runs share them, and a single column if they are even."""
    rows = distinct_rows(times)
    if rows.shape[1] < 2:
        return np.zeros((1, 1))
    gaps = np.diff(rows, axis=1)
    mean = (rows[:, -1:] - rows[:, :1]) / gaps.shape[1]
    if np.ptp(gaps[0]) > _WHOLE * mean[0, 0]:
        return gaps
    return mean if (np.ptp(gaps, axis=1, keepdims=True) <= _WHOLE * mean).all() else gaps


def whole_steps(times: Array, spacing: float) -> Array | None:
    """The times in whole steps from the first, if they are such and all runs share them."""
    if not is_shared(times):
        return None
    if times.dtype.kind == "i" and spacing == 1:
        return times[:1] - times[0, 0]
    steps = (times[0] - times[0, 0]) / spacing
    ticks = np.rint(steps)
    # dt is rounded to nine digits, which a long run adds up.
    whole = (np.abs(steps - ticks) <= _WHOLE + 1e-8 * steps).all()
    return ticks.astype(np.int64)[None] if whole else None


def _on_lattice(model: DynamicalModel, times: Array, rng: np.random.Generator) -> Array:
    """Each time moves to the nearest point of a fine lattice, by about 1/32 of a gap at most.

    Reading between the points would smooth a rough path. Moving the times does not.
    """
    spans = times[:, -1] - times[:, 0]
    # Runs on unlike clocks cannot share a lattice, and one at even times needs no finer one.
    if not is_shared(times) and (spans.max() > 1.5 * spans.min() or gaps_of(times).shape[1] == 1):
        return np.concatenate([_on_lattice(model, row[None], rng) for row in times])
    gaps, gap = np.diff(times[0]), typical_gap(times[0])
    spacing = gaps[gaps > 0].min(initial=gap)
    ticks = whole_steps(times, spacing) if spacing >= gap / _POINTS_PER_GAP else None
    if ticks is None:
        rows, spacing = distinct_rows(times), gap / _POINTS_PER_GAP
        # Different times get different points, or they would tie.
        distinct = np.cumsum(np.diff(rows, prepend=rows[:, :1]) > 0, axis=1)
        nearest = np.rint((rows - rows[:, :1]) / spacing).astype(np.int64)
        ticks = np.maximum.accumulate(nearest - distinct, axis=1) + distinct
    return _read_lattice(model._with_dt(float(f"{spacing:.9g}")), ticks, len(times), rng)


def _read_lattice(
    model: DynamicalModel, ticks: Array, n_runs: int, rng: np.random.Generator
) -> Array:
    length = int(ticks[:, -1].max()) + 1
    if length > MAX_RUN_LENGTH:
        raise ValueError(f"Runs of {length:,} points are too long. Give a larger step.")
    if ticks.shape == (1, length) and (ticks[0, 1:] > ticks[0, :-1]).all():
        return checked_runs(model, length, n_runs, rng)
    ticks = np.broadcast_to(ticks, (n_runs, ticks.shape[1]))
    pieces = np.array_split(ticks, min(n_runs, math.ceil(n_runs * length / VALUES_AT_ONCE)))
    return np.concatenate(
        [np.take_along_axis(checked_runs(model, length, len(p), rng), p, axis=1) for p in pieces]
    )


def _one_by_one(
    model: DynamicalModel, times: Array, varied: Varied, rng: np.random.Generator
) -> Array:
    runs = np.full(times.shape, np.nan)
    ticks = None if model._keeps_time else whole_steps(times, model._dt or 1.0)
    for row, own in enumerate(variants(model, varied, lenient=True)):
        try:
            if own is not None and ticks is not None and own._dt == model._dt:
                runs[row] = _read_lattice(own, ticks, 1, rng)[0]
            elif own is not None:
                runs[row] = runs_at(own, times[row : row + 1], {}, rng)[0]
        except ValueError:
            continue
    return runs
