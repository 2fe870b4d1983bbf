"""A model as a recorder sees it: smoothed, without its sign, reversed, or on another clock."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ordframe._numerics.smoothing import (
    check_kernel,
    held_lead,
    held_weights,
    lattice_for,
    smoothed,
)
from ordframe._util.checks import Array, positive
from ordframe._util.fields import Varied, distinct_rows, inside, is_shared, rows_of
from ordframe.models.base import DynamicalModel, checked_model, checked_runs
from ordframe.models.null_models import Surrogate
from ordframe.models.runs import VALUES_AT_ONCE, runs_at
from ordframe.models.stored import Stored, stretch_starts


@dataclass(frozen=True)
class Filtered(DynamicalModel):
    """A model that wraps another."""

    model: DynamicalModel

    _scales_as_inner = True

    def __post_init__(self) -> None:
        if isinstance(checked_model(self.model), Surrogate):
            raise ValueError(
                "Surrogates are made from the record as it was observed. Pass them bare."
            )

    def signal_scale(self, runs: Array) -> Array | float:
        return self.model.signal_scale(runs)

    @property
    def time_unit(self) -> str | None:  # type: ignore[override]
        """That of the model inside."""
        return self.model.time_unit

    @property
    def _dt(self) -> float | None:
        return self.model._dt

    def _with_dt(self, dt: float) -> DynamicalModel:
        return replace(self, model=self.model._with_dt(dt))

    @property
    def _keeps_time(self) -> bool:  # type: ignore[override]
        return self.model._keeps_time

    @property
    def _time_unit(self) -> str | None:
        return self.model._time_unit

    @property
    def _start_time(self) -> float:
        return self.model._start_time

    def _with_tick(self, tick: float) -> DynamicalModel:
        return replace(self, model=self.model._with_tick(tick))

    def _even_times(self, n: int, n_runs: int, rng: np.random.Generator) -> Array:
        times = self._start_time + (self._dt or 1.0) * np.arange(n)
        if isinstance(stored := innermost(self), Stored):
            starts = stretch_starts(stored, times[-1], at_least=n_runs)
            return rng.choice(starts, (n_runs, 1), replace=False) + times
        return np.broadcast_to(times, (n_runs, n))

    @property
    def _is_forced(self) -> bool:
        return self._keeps_time and not isinstance(innermost(self), Stored)

    def _refuse_forcing(self) -> None:
        if self._is_forced:
            raise ValueError(
                "A forced model runs at the record's own times, so it can be neither reversed nor "
                "given a time_scale. Free the rates in its equations instead."
            )


def innermost(model: DynamicalModel) -> DynamicalModel:
    return innermost(model.model) if isinstance(model, Filtered) else model


@dataclass(frozen=True)
class Unsigned(Filtered):
    """The absolute value of a model, for records of intensity alone.

    Args:
        model: Any model but a surrogate.

    Example:
        >>> import ordframe as of
        >>> dipole = of.models.DW()
        >>> intensity = of.models.Unsigned(dipole).simulate(500, rng=0)
        >>> bool((intensity == abs(dipole.simulate(500, rng=0))).all())
        True
    """

    def ensemble(self, n: int, n_runs: int, rng: np.random.Generator) -> Array:
        return np.abs(checked_runs(self.model, n, n_runs, rng))

    def _runs_at(self, times: Array, varied: Varied, rng: np.random.Generator) -> Array:
        return np.abs(runs_at(self.model, times, inside(varied, "model"), rng))


@dataclass(frozen=True)
class Reversed(Filtered):
    """A model run backward in time, for when its direction is in doubt.

    Args:
        model: Any model but a surrogate or a forced one.

    Example:
        >>> import ordframe as of
        >>> forward = of.models.Henon().simulate(100, rng=0)
        >>> backward = of.models.Reversed(of.models.Henon()).simulate(100, rng=0)
        >>> bool((backward == forward[::-1]).all())
        True
    """

    def __post_init__(self) -> None:
        super().__post_init__()
        self._refuse_forcing()

    def ensemble(self, n: int, n_runs: int, rng: np.random.Generator) -> Array:
        return checked_runs(self.model, n, n_runs, rng)[:, ::-1]

    def _runs_at(self, times: Array, varied: Varied, rng: np.random.Generator) -> Array:
        rows = distinct_rows(times)
        mirrored = rows[:, :1] + (rows[:, -1:] - rows[:, ::-1])
        runs = runs_at(
            self.model, np.broadcast_to(mirrored, times.shape), inside(varied, "model"), rng
        )
        return runs[:, ::-1].copy()


@dataclass(frozen=True)
class Smoothed(Filtered):
    """A moving average of a model in continuous time, which makes it more orderly.

    It averages as the step `observe.Smooth` does, whose width is in the record's time instead.

    Args:
        model: Any model but a surrogate.
        width: In model time, or in samples for a model with no `dt`; above 0.
        kernel: "exponential", "gaussian" or "boxcar", as in `observe.Smooth`.

    Example:
        The mean of five independent values has a fifth of their variance.

        >>> import ordframe as of
        >>> model = of.models.Smoothed(of.models.WhiteNoise(), width=5, kernel="boxcar")
        >>> round(float(model.simulate(200_000, rng=0).var()), 2)
        0.2
    """

    width: float
    kernel: str = "exponential"

    def __post_init__(self) -> None:
        super().__post_init__()
        check_kernel(self.width, self.kernel, strict=True)

    def ensemble(self, n: int, n_runs: int, rng: np.random.Generator) -> Array:
        return self._runs_at(self._even_times(n, n_runs, rng), {}, rng)

    def _runs_at(self, times: Array, varied: Varied, rng: np.random.Generator) -> Array:
        widths, inner = (
            varied.get("width", np.full(len(times), self.width)),
            inside(varied, "model"),
        )
        result = np.empty(times.shape)
        # Runs of like width and like pace share a lattice.
        spans = times[:, -1] - times[:, 0] + widths
        octaves = np.floor(np.log2(widths) / 2) + 1000 * np.rint(2 * np.log2(spans / spans[0]))
        for rows in (np.flatnonzero(octaves == octave) for octave in np.unique(octaves)):
            own = times[: rows.size] if is_shared(times) else times[rows]
            smooth = self._smooth_steps if self._dt is None else self._smooth_path
            result[rows] = smooth(own, widths[rows], rows_of(inner, rows), rng)
        return result

    def _smooth_path(
        self, times: Array, widths: Array, inner: Varied, rng: np.random.Generator
    ) -> Array:
        # A stored run's stretches start far apart, and each is smoothed from its own start.
        origins = times[:, :1] * isinstance(innermost(self), Stored)
        times = times - origins if origins.any() else times
        lattice = lattice_for(times, widths.max(), self.kernel, narrowest=widths.min())
        result, size = np.empty(times.shape), max(1, VALUES_AT_ONCE // lattice.size)
        for rows in (slice(start, start + size) for start in range(0, len(times), size)):
            fine = np.broadcast_to(lattice, (len(times[rows]), lattice.size))
            fine = fine + origins[rows] if origins.any() else fine
            paths = runs_at(self.model, fine, rows_of(inner, rows), rng)
            for width in np.unique(widths[rows]):
                alike = widths[rows] == width
                own = paths[alike], lattice, times[rows][alike]
                result[rows][alike] = smoothed(*own, width, self.kernel)
        return result

    def _smooth_steps(
        self, times: Array, widths: Array, inner: Varied, rng: np.random.Generator
    ) -> Array:
        from scipy.signal import fftconvolve

        tick = getattr(innermost(self), "_tick", 1.0)
        ticks = np.rint((times[0] - times[0, 0]) / tick).astype(np.int64)
        size = held_weights(widths.max(), self.kernel).size
        steps = tick * (np.arange(ticks[-1] + size) - held_lead(size, self.kernel))
        first = distinct_rows(times)[:, :1]
        runs = runs_at(
            self.model, np.broadcast_to(first + steps, (len(times), steps.size)), inner, rng
        )
        result = np.empty(times.shape)
        for width in np.unique(widths):
            weights = held_weights(width, self.kernel)
            averages = fftconvolve(runs[widths == width], weights[None, ::-1], "valid", 1)
            # A narrower kernel's averages start earlier, which matters only if the model is forced.
            early = held_lead(size, self.kernel) - held_lead(weights.size, self.kernel)
            result[widths == width] = averages[:, ticks + early * self._is_forced]
        return result


@dataclass(frozen=True)
class Stretched(Filtered):
    """A model slowed down: each of its time units lasts `time_scale`.

    `dt` is the time between samples on the new clock.
    """

    time_scale: float
    dt: float

    _scales_as_inner = True

    def __post_init__(self) -> None:
        super().__post_init__()
        self._refuse_forcing()
        interval = positive("dt", self.dt) / positive("time_scale", self.time_scale)
        object.__setattr__(self, "_inner", self.model._with_dt(float(f"{interval:.9g}")))

    def ensemble(self, n: int, n_runs: int, rng: np.random.Generator) -> Array:
        return checked_runs(vars(self)["_inner"], n, n_runs, rng)

    def signal_scale(self, runs: Array) -> Array | float:
        return vars(self)["_inner"].signal_scale(runs)

    def _runs_at(self, times: Array, varied: Varied, rng: np.random.Generator) -> Array:
        scale = np.reshape(varied.get("time_scale", self.time_scale), (-1, 1))
        rows = distinct_rows(times)
        first = rows[:, :1] * self._keeps_time  # A stored run's stretch starts where it did.
        own = np.broadcast_to(first + (rows - first) / scale, times.shape)
        return runs_at(vars(self)["_inner"], own, inside(varied, "model"), rng)

    @property
    def _dt(self) -> float:
        return self.dt

    def _with_dt(self, dt: float) -> DynamicalModel:
        return replace(self, dt=dt)
