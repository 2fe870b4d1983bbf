"""Trends, cycles and oscillations."""

import math
from dataclasses import dataclass

import numpy as np

from ordframe._numerics.kernel import Kernel
from ordframe._util.checks import Array, number, positive, warn
from ordframe._util.fields import distinct_rows
from ordframe.models.base import DynamicalModel
from ordframe.models.contract import Clock, Request
from ordframe.models.runs import gaps_of
from ordframe.models.time_scales import Ranges, periods

# Below this turn, in radians, the closed form of a step's covariance cancels to noise.
_TINY_TURN = 1e-3


@dataclass(frozen=True)
class Trend(DynamicalModel):
    """A straight line that rises over the record's span, with mean 0 and variance 1 there.

    It is meant as a part of a `Sum`, where a negative weight makes it fall.

    Args:
        dt: The model time between samples, above 0. The line is the same for any.

    Example:
        >>> import ordframe as of
        >>> of.models.Trend().simulate(3).round(3).tolist()
        [-1.225, 0.0, 1.225]
    """

    dt: float = 1.0

    _moments = (0.0, 1.0)

    def ensemble(self, n: int, n_runs: int, rng: np.random.Generator) -> Array:
        return self._runs_at(Request.even(self._clock, n, n_runs), rng)

    @property
    def _clock(self) -> Clock:
        return super()._clock._replace(follows_record=True)

    def _runs_at(self, request: Request, rng: np.random.Generator) -> Array:
        n = max(int(np.sum((request.shares >= 0) & (request.shares <= 1))), 2)
        line = (request.shares_of_window() - 0.5) * math.sqrt(12 * (n - 1) / (n + 1))
        return np.broadcast_to(line, request.times.shape).copy()


@dataclass(frozen=True)
class Cycle(DynamicalModel):
    """A pure cycle of unit variance, sqrt(2) sin(2 pi t / period + phase), with a random phase.

    Args:
        period: In model time, above 0.
        dt: The model time between samples, above 0.

    Example:
        >>> import numpy as np
        >>> import ordframe as of
        >>> x = of.models.Cycle(period=12).simulate(120, rng=0)
        >>> np.allclose(x[12:], x[:-12]), round(float(x.std()), 6)
        (True, 1.0)
    """

    period: float = 12.0
    dt: float = 1.0

    _moments = (0.0, 1.0)

    def __post_init__(self) -> None:
        super().__post_init__()
        positive("Cycle's period", self.period)

    def ensemble(self, n: int, n_runs: int, rng: np.random.Generator) -> Array:
        return self._runs_at(Request.even(self._clock, n, n_runs), rng)

    def _runs_at(self, request: Request, rng: np.random.Generator) -> Array:
        return _waves(request.times, request.column(self, "period"), rng)

    def default_ranges(self, step: float, span: float) -> Ranges:
        return {"period": periods(step, span)}


def _waves(times: Array, period: Array, rng: np.random.Generator) -> Array:
    turns = distinct_rows(times) / period + rng.random((len(times), 1))
    return math.sqrt(2) * np.sin(2 * np.pi * turns)


@dataclass(frozen=True)
class NoisySinusoid(DynamicalModel):
    """A sinusoid of random phase, plus white noise whose s.d. is `scatter` times its own.

    With independent standard Gaussian e, it is::

        x(t) = sqrt(2) sin(2 pi t / period + phase) + scatter e

    Args:
        period: In model time, above 0.
        scatter: At least 0. It is drawn anew at each time that is read, so any smoothing all but
            removes it: there, give a noise instead.
        dt: The model time between samples, above 0.

    Example:
        >>> import numpy as np
        >>> import ordframe as of
        >>> x = of.models.NoisySinusoid(period=20, scatter=0).simulate(100, rng=0)
        >>> np.allclose(x[20:], x[:-20]), round(float(x.std()), 6)
        (True, 1.0)
    """

    period: float = 20.0
    scatter: float = 0.3
    dt: float = 1.0

    def __post_init__(self) -> None:
        super().__post_init__()
        positive("NoisySinusoid's period", self.period)
        number("NoisySinusoid's scatter", self.scatter, 0)

    def ensemble(self, n: int, n_runs: int, rng: np.random.Generator) -> Array:
        return self._runs_at(Request.even(self._clock, n, n_runs), rng)

    def _runs_at(self, request: Request, rng: np.random.Generator) -> Array:
        times, scatter = request.times, request.column(self, "scatter")
        if gaps_of(times).max() < self.dt / 7 and not np.ptp(times[:, -1]) and scatter.any():
            warn(
                "NoisySinusoid draws its scatter anew at each time that is read, so any smoothing "
                "all but removes it. Set scatter=0, and give a noise instead."
            )
        waves = _waves(times, request.column(self, "period"), rng)
        return waves + scatter * rng.standard_normal(times.shape)

    @property
    def _moments(self) -> tuple[float, float]:
        return 0.0, math.hypot(1, self.scatter)

    def default_ranges(self, step: float, span: float) -> Ranges:
        return {"period": periods(step, span), "scatter": (0, 2), "noise.level": None}


@dataclass(frozen=True)
class DampedOscillator(DynamicalModel):
    """A damped oscillator that white noise drives, with unit variance; exact at any times.

    It is the continuous-time AR(2) process. With omega = 2 pi / period, the equation is::

        x'' + 2 damping omega x' + omega² x = white noise

    Args:
        period: The natural period, in model time, above 0. The autocorrelation swings with the
            slightly longer one of period / sqrt(1 - damping²).
        damping: The damping ratio, above 0. The oscillation keeps its phase for about
            1 / (2 pi damping) periods, and from 1 on there is none.
        dt: The model time between samples, above 0.

    Example:
        Half a period apart, the correlation is about -exp(-pi damping).

        >>> import numpy as np
        >>> import ordframe as of
        >>> x = of.models.DampedOscillator(period=12, damping=0.1).simulate(200_000, rng=0)
        >>> round(float(np.corrcoef(x[6:], x[:-6])[0, 1]), 1)
        -0.7
    """

    period: float = 12.0
    damping: float = 0.1
    dt: float = 1.0

    _moments = (0.0, 1.0)

    def __post_init__(self) -> None:
        super().__post_init__()
        positive("DampedOscillator's period", self.period)
        positive("DampedOscillator's damping", self.damping)

    def ensemble(self, n: int, n_runs: int, rng: np.random.Generator) -> Array:
        return self._runs_at(Request.even(self._clock, n, n_runs), rng)

    def _runs_at(self, request: Request, rng: np.random.Generator) -> Array:
        turns = 2 * np.pi * gaps_of(request.times) / request.column(self, "period")
        runs, speeds = rng.standard_normal((2, *request.times.shape))
        _oscillate(runs, speeds, turns, request.column(self, "damping")[:, 0].astype(float))
        return runs

    def default_ranges(self, step: float, span: float) -> Ranges:
        return {"period": periods(step, span), "damping": (0.02, 2, "log")}


@Kernel
def _oscillate(runs: Array, shocks: Array, turns: Array, dampings: Array) -> None:
    """Turns standard normal `runs` and `shocks` into paths, by the exact update of (x, x' / omega).

    That state has the identity as its covariance, so a step by the matrix A adds I - A Aᵀ.
    """
    for row in range(len(runs)):
        own_turns, damping = turns[row % len(turns)], dampings[row % len(dampings)]
        root = math.sqrt(abs(1 - damping**2))
        x, v = runs[row, 0], shocks[row, 0]
        xx = xv = vv = shared = own = kick = 0.0
        for i in range(1, runs.shape[1]):
            if i <= own_turns.size:  # A single turn serves every step.
                turn = own_turns[i - 1]
                if damping < 1:
                    decay = math.exp(-damping * turn)
                    cosine, xv = decay * math.cos(root * turn), decay * math.sin(root * turn) / root
                else:
                    slow, lost = math.exp(-turn / (damping + root)), -math.expm1(-2 * root * turn)
                    cosine, xv = slow * (1 - lost / 2), slow * (lost / root / 2 if root else turn)
                xx, vv = cosine + damping * xv, cosine - damping * xv
                fresh_x, fresh_v = 1 - xx**2 - xv**2, 1 - xv**2 - vv**2
                if turn * (1 + damping) < _TINY_TURN:
                    fresh_x = 4 / 3 * damping * turn**3 * (1 - 1.5 * damping * turn)
                kick = math.sqrt(max(fresh_v, 0.0))
                shared = 2 * damping * xv**2 / kick if kick else 0.0
                own = math.sqrt(max(fresh_x - shared**2, 0.0))
            x, v = (
                xx * x + xv * v + shared * shocks[row, i] + own * runs[row, i],
                vv * v - xv * x + kick * shocks[row, i],
            )
            runs[row, i] = x
