"""A model as a recorder sees it: smoothed, or without its sign."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from ordframe._checks import Array, choice, positive
from ordframe.models.base import DynamicalModel, checked_model, checked_runs


@dataclass(frozen=True)
class _Filtered(DynamicalModel):
    model: DynamicalModel

    def __post_init__(self) -> None:
        checked_model(self.model)

    def signal_scale(self, runs: Array) -> Array | float:
        return self.model.signal_scale(runs)

    @property
    def time_unit(self) -> str | None:  # type: ignore[override]
        return self.model.time_unit

    @property
    def _dt(self) -> float | None:
        return self.model._dt

    def _with_dt(self, dt: float) -> DynamicalModel:
        return replace(self, model=self.model._with_dt(dt))


@dataclass(frozen=True)
class Unsigned(_Filtered):
    """The absolute value of a model, for records of intensity alone."""

    def ensemble(self, n: int, n_runs: int, rng: np.random.Generator) -> Array:
        return np.abs(checked_runs(self.model, n, n_runs, rng))


@dataclass(frozen=True)
class Smoothed(_Filtered):
    """A moving average of a model, which makes it more orderly.

    `width` is in model time, or in samples for a map. The "exponential" kernel is sediment
    lock-in: each sample averages the field that came after it, with e-folding time `width`.
    For "gaussian" `width` is the standard deviation, and for "boxcar" the full width.
    """

    width: float
    kernel: str = "exponential"

    def __post_init__(self) -> None:
        super().__post_init__()
        positive("The smoothing width", self.width)
        choice("The smoothing kernel", self.kernel, ("exponential", "gaussian", "boxcar"))

    def ensemble(self, n: int, n_runs: int, rng: np.random.Generator) -> Array:
        from scipy.signal import fftconvolve

        weights = self._weights()
        runs = checked_runs(self.model, n + weights.size - 1, n_runs, rng)
        return fftconvolve(runs, weights[None, ::-1], mode="valid", axes=1)

    def _weights(self) -> Array:
        """The kernel's mass over each sample's interval, earliest first."""
        from scipy.special import ndtr

        width = self.width / (self._dt or 1.0)
        if width > 1e5:
            raise ValueError(
                f"A smoothing width of {width:.3g} samples is too long. Check its unit."
            )
        reach = math.ceil({"exponential": 12, "gaussian": 5, "boxcar": 0.5}[self.kernel] * width)
        edges = (np.arange(-reach, reach + 2) - 0.5) / width
        if self.kernel == "exponential":
            mass = -np.expm1(-edges.clip(0))
        else:
            mass = ndtr(edges) if self.kernel == "gaussian" else edges.clip(-0.5, 0.5)
        weights = np.trim_zeros(np.diff(mass))
        return weights / weights.sum()
