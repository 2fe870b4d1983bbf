"""Coverage of fit_model's intervals on models that played no part in choosing its method.

python experiments/sealed_study.py [--records 400] [MODEL ...]

Once the method is changed in the light of these models, they are sealed no more: write others.
"""

import argparse
import math
import warnings
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numba
import numpy as np
import plain_records as plain
import sealed_records as true
from joblib import Parallel, delayed
from numpy.random import Generator
from plain_records import Array
from scipy.signal import lfilter

import ordframe as of

M, LEVEL = of.models, "noise.level"
N_SEEDS = 4
MARGIN = 0.05  # Of a range, at each end, from which no truth is drawn.


@dataclass(frozen=True)
class SquareRootDiffusion(M.SDEModel):
    """Cox, Ingersoll and Ross' process, whose values have a gamma distribution of mean 1."""

    rate: float = 0.2
    shape: float = 4.0
    dt: float = 1.0
    initial_state: tuple[float, ...] = (1.0,)

    @staticmethod
    def drift(state: Any, rate: float) -> Any:
        return (rate * (1 - state[0]),)

    @staticmethod
    def diffusion(state: Any, rate: float, shape: float) -> Any:
        return (math.sqrt(2 * rate / shape * max(state[0], 0.0)),)


@dataclass(frozen=True)
class Hopf(M.SDEModel):
    """The normal form of a Hopf bifurcation, with noise."""

    growth: float = 0.1
    speed: float = 0.6
    shear: float = 0.0
    dt: float = 1.0
    initial_state: tuple[float, ...] = (0.5, 0.0)

    @staticmethod
    def drift(state: Any, growth: float, speed: float, shear: float) -> Any:
        x, y = state
        squared = x * x + y * y
        outward, around = growth - squared, speed + shear * squared
        return outward * x - around * y, outward * y + around * x

    @staticmethod
    def diffusion(state: Any) -> Any:
        return 0.2, 0.2


@dataclass(frozen=True)
class Lozi(M.MapModel):
    a: float = 1.6
    b: float = 0.3
    initial_state: tuple[float, ...] = (0.0, 0.0)

    @staticmethod
    def update(state: Any, a: float, b: float) -> Any:
        x, y = state
        return 1 - a * abs(x) + y, b * x


@dataclass(frozen=True)
class Blowflies(M.DelayModel):
    """Nicholson's."""

    delay: float = 15.0
    eggs: float = 6.0
    dt: float = 4.0
    initial_state: tuple[float, ...] = (2.0,)

    @staticmethod
    def drift(state: Any, lag: Any, eggs: float) -> Any:
        return (eggs * lag[0] * math.exp(-lag[0]) - 0.2 * state[0],)


@dataclass(frozen=True)
class RickerCounts(of.DynamicalModel):
    growth: float = 3.0
    scatter: float = 0.3
    effort: float = 10.0

    def ensemble(self, n: int, n_runs: int, rng: Generator) -> Array:
        gains = self.growth + self.scatter * rng.standard_normal((n_runs, n + 200))
        return rng.poisson(self.effort * _populations(gains)[:, 200:])


@numba.njit
def _populations(gains: Array) -> Array:
    sizes = np.ones_like(gains)
    for row in range(len(sizes)):
        for i in range(1, sizes.shape[1]):
            sizes[row, i] = sizes[row, i - 1] * math.exp(gains[row, i] - sizes[row, i - 1])
    return sizes


@dataclass(frozen=True)
class StochasticVolatility(of.DynamicalModel):
    rate: float = 0.05
    spread: float = 0.5

    def ensemble(self, n: int, n_runs: int, rng: Generator) -> Array:
        shocks, kept = rng.standard_normal((n_runs, n)), math.exp(-self.rate)
        shocks[:, 1:] *= math.sqrt(1 - kept**2)
        logs = self.spread * lfilter([1], [1, -kept], shocks)
        return np.exp(logs) * rng.standard_normal(logs.shape)


@dataclass(frozen=True)
class ThinnedCounts(of.DynamicalModel):
    """INAR(1): each arrival stays for a geometric number of steps."""

    survival: float = 0.5
    mean: float = 3.0

    def ensemble(self, n: int, n_runs: int, rng: Generator) -> Array:
        runs = np.empty((n_runs, n))
        for run in runs:
            arrivals = rng.poisson(self.mean * np.r_[1, np.full(n - 1, 1 - self.survival)])
            leaving = np.arange(n).repeat(arrivals) + rng.geometric(
                1 - self.survival, arrivals.sum()
            )
            run[:] = np.cumsum(arrivals - np.bincount(leaving, minlength=n)[:n])
        return runs


@dataclass(frozen=True)
class Sealed:
    """`make` takes the parameters in the order of `free`. Any noise level comes last."""

    model: of.DynamicalModel
    make: Callable[..., Array]
    n: int
    free: dict[str, Any] = field(default_factory=dict)
    is_uneven: bool = False


SWELL = M.Sum(
    {"swell": M.DampedOscillator(), "red": M.OrnsteinUhlenbeck(0.05, dt=1), "slope": M.Trend()}
)
MODELS = {
    "square_root": Sealed(
        SquareRootDiffusion(burn_in=200),
        true.square_root_diffusion,
        400,
        {"rate": (0.05, 0.5, "log"), "shape": (2, 20, "log"), LEVEL: (0, 0.6)},
        is_uneven=True,
    ),
    "hopf": Sealed(
        Hopf(burn_in=100),
        true.hopf,
        250,
        {"growth": (-0.2, 0.3), "speed": (0.4, 0.9), "shear": (-1, 1), LEVEL: (0, 0.8)},
    ),
    "lozi": Sealed(Lozi(), true.lozi, 200, {"a": (1.5, 1.7), "b": (0.2, 0.4), LEVEL: (0.1, 0.7)}),
    "ricker": Sealed(
        RickerCounts(),
        true.ricker_counts,
        150,
        {"growth": (2, 4), "scatter": (0.1, 0.6), "effort": (3, 30, "log")},
    ),
    "blowflies": Sealed(
        Blowflies(burn_in=1000, max_step=1.0),
        true.blowflies,
        160,
        {"delay": (11, 17), "eggs": (4, 9), LEVEL: (0.3, 1.2)},
    ),
    "swell": Sealed(
        SWELL,
        true.swell_on_a_slope,
        500,
        {
            "swell.period": (6, 24, "log"),
            "swell.damping": (0.05, 0.5, "log"),
            "red.weight": (0, 2),
            "slope.weight": (-2, 2),
            LEVEL: (0, 0.6),
        },
        is_uneven=True,
    ),
    "volatility": Sealed(
        StochasticVolatility(),
        true.stochastic_volatility,
        5000,
        {"rate": (0.01, 0.5, "log"), "spread": (0.2, 1)},
    ),
    "thinned": Sealed(
        ThinnedCounts(), true.thinned_counts, 300, {"survival": (0.1, 0.9), "mean": (1, 20, "log")}
    ),
}


def trial(name: str, seed: int, count: int, n_runs: int) -> Array:
    """For records of one random truth: whether each interval covers, and whether the fit fails."""
    sealed, rng = MODELS[name], np.random.default_rng([seed, *name.encode()])
    candidate, step = of.Candidate(sealed.model, sealed.free), getattr(sealed.model, "dt", 1.0)
    truth = {}
    for key, (low, high, *log) in sealed.free.items():
        share = rng.uniform(MARGIN, 1 - MARGIN)
        truth[key] = low * (high / low) ** share if log else low + share * (high - low)
    gaps = rng.exponential(1, sealed.n) if sealed.is_uneven else np.ones(sealed.n)
    times = step * np.cumsum(gaps)
    values = sealed.make(times, count, rng, *(v for key, v in truth.items() if key != LEVEL))
    options: Any = {"n_runs": n_runs, "cache": of.RunCache(), "rng": seed}
    rows = []
    with warnings.catch_warnings(action="ignore", category=of.OrdframeWarning):
        for x in plain.noisy(values, truth.get(LEVEL, 0), rng):
            fit = of.fit_model(candidate, of.Series(x, times).resample(step), **options)
            covers = [fit.intervals[k].low <= v <= fit.intervals[k].high for k, v in truth.items()]
            rows.append([*covers, fit.rejected])
    return np.array(rows)


def line(name: str, count: int, n_runs: int = 16_384) -> str:
    """Each parameter's coverage, the lowest for any one truth, and the false rejections."""
    trials = np.array([trial(name, seed, count // N_SEEDS, n_runs) for seed in range(N_SEEDS)])
    *coverage, rejected = trials.mean(axis=(0, 1))
    listed = ", ".join(f"{k} {c:.3f}" for k, c in zip(MODELS[name].free, coverage, strict=True))
    lowest = trials[..., :-1].mean(axis=1).min()
    return f"| {name} | {MODELS[name].n:,} | {listed} | {lowest:.2f} | {rejected:.3f} |"


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("models", nargs="*", help=", ".join(MODELS))
    parser.add_argument("--records", type=int, default=400)
    parser.add_argument("--workers", type=int, default=-1)
    given = parser.parse_args()
    jobs = (delayed(line)(name, given.records) for name in given.models or MODELS)
    for found in Parallel(given.workers, return_as="generator")(jobs):
        print(found, flush=True)
