"""Gaussian processes, sampled exactly."""

from abc import abstractmethod
from dataclasses import dataclass

import numpy as np

from ordframe._checks import Array, number, positive
from ordframe._gaussian import circulant_runs, markov_runs
from ordframe.models.base import DynamicalModel


@dataclass(frozen=True)
class GaussianProcessModel(DynamicalModel):
    """A stationary zero-mean Gaussian process, given by its autocovariance."""

    @abstractmethod
    def autocovariance(self, lags: Array) -> Array:
        """The covariance at each lag: in model time if there is a field `dt`, else in samples."""

    def ensemble(self, n: int, n_runs: int, rng: np.random.Generator) -> Array:
        dt = self._dt or 1.0
        return circulant_runs(lambda lags: self.autocovariance(dt * lags), n, n_runs, rng)


@dataclass(frozen=True)
class OrnsteinUhlenbeck(DynamicalModel):
    """Ornstein-Uhlenbeck process, dX = -theta (X - mu) dt + sigma dW, by its exact update.

    Its standard deviation is sigma / sqrt(2 theta), and its autocorrelation exp(-theta t).
    """

    theta: float = 1.0
    mu: float = 0.0
    sigma: float = 1.0
    dt: float = 0.1

    def __post_init__(self) -> None:
        super().__post_init__()
        positive("OrnsteinUhlenbeck's theta", self.theta)
        positive("OrnsteinUhlenbeck's sigma", self.sigma)

    def ensemble(self, n: int, n_runs: int, rng: np.random.Generator) -> Array:
        runs = markov_runs(np.full(n - 1, np.exp(-self.theta * self.dt)), n_runs, rng)
        return self.mu + self.sigma / np.sqrt(2 * self.theta) * runs


@dataclass(frozen=True)
class FractionalGaussianNoise(GaussianProcessModel):
    """Fractional Gaussian noise of unit variance (Mandelbrot & Van Ness 1968)."""

    hurst: float = 0.9

    def __post_init__(self) -> None:
        number("The Hurst exponent, hurst,", self.hurst, 0, 1, strict=True)

    def autocovariance(self, lags: Array) -> Array:
        power = 2 * self.hurst
        # (|k+1|^p - 2|k|^p + |k-1|^p) / 2, rearranged so that long lags do not cancel to noise.
        k = np.maximum(lags, 2.0)
        far = k**power * (np.expm1(power * np.log1p(1 / k)) + np.expm1(power * np.log1p(-1 / k)))
        near = (lags + 1) ** power - 2 * lags**power + np.abs(lags - 1) ** power
        return np.where(lags < 2, near, far) / 2


@dataclass(frozen=True)
class FractionalBrownianMotion(DynamicalModel):
    """Fractional Brownian motion; noise levels are in standard deviations of one increment.

    Its variance grows, but its increments, and so its patterns, are stationary.
    """

    hurst: float = 0.9
    dt: float = 1.0

    def __post_init__(self) -> None:
        super().__post_init__()
        FractionalGaussianNoise(self.hurst)

    def ensemble(self, n: int, n_runs: int, rng: np.random.Generator) -> Array:
        increments = FractionalGaussianNoise(self.hurst).ensemble(n, n_runs, rng)
        return self.dt**self.hurst * np.cumsum(increments, axis=1)

    def signal_scale(self, runs: Array) -> float:
        return self.dt**self.hurst
