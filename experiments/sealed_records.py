"""The true records of the sealed study, from plain NumPy. Nothing here imports ordframe.

Each function takes the times, the number of records, a generator and the model's parameters.
"""

import numpy as np
import plain_records as plain
from numpy.random import Generator
from plain_records import Array


def square_root_diffusion(
    times: Array, count: int, rng: Generator, rate: float, shape: float
) -> Array:
    """By its exact, noncentral χ² transitions."""
    path = [rng.gamma(shape, 1 / shape, count)]
    for gap in np.diff(times):
        scale = -np.expm1(-rate * gap) / (2 * shape)
        path.append(
            scale * rng.noncentral_chisquare(2 * shape, path[-1] * np.exp(-rate * gap) / scale)
        )
    return np.array(path).T


def hopf(
    times: Array, count: int, rng: Generator, growth: float, speed: float, shear: float
) -> Array:
    def move(z: Array, h: float) -> Array:
        squared = np.abs(z) ** 2
        shocks = rng.standard_normal((1, 2 * count)).view(complex)
        return (
            z * np.exp(h * (growth - squared + 1j * (speed + shear * squared)))
            + 0.2 * np.sqrt(h) * shocks
        )

    return plain.integrate(move, np.full((1, count), 0.5 + 0j), times, 0.01, 100).real


def lozi(times: Array, count: int, rng: Generator, a: float, b: float) -> Array:
    x, y = rng.uniform(-0.05, 0.05, (2, count))
    path = []
    for _ in range(times.size + 500):
        x, y = 1 - a * np.abs(x) + y, b * x
        path.append(x)
    return np.array(path[500:]).T


def ricker_counts(
    times: Array, count: int, rng: Generator, growth: float, scatter: float, effort: float
) -> Array:
    path = [rng.uniform(0.5, 2, count)]
    for _ in range(times.size + 299):
        path.append(path[-1] * np.exp(growth - path[-1] + scatter * rng.standard_normal(count)))
    return rng.poisson(effort * np.array(path[300:]).T).astype(float)


def blowflies(times: Array, count: int, rng: Generator, delay: float, eggs: float) -> Array:
    """By the trapezoidal rule, with 400 steps to a delay."""
    behind, h = 400, delay / 400
    x = np.empty((behind + round((times[-1] + 1100) / h) + 2, count))
    x[: behind + 1] = rng.uniform(0.5, 3, count)
    for i in range(behind, len(x) - 1):
        past = x[i - behind : i - behind + 2]
        born = h * np.mean(eggs * past * np.exp(-past), axis=0)
        x[i + 1] = ((1 - 0.1 * h) * x[i] + born) / (1 + 0.1 * h)
    clock, starts = h * np.arange(-behind, len(x) - behind), rng.uniform(800, 1100, count)
    return np.array(
        [np.interp(start + times, clock, run) for start, run in zip(starts, x.T, strict=True)]
    )


def swell_on_a_slope(
    times: Array,
    count: int,
    rng: Generator,
    period: float,
    damping: float,
    red: float,
    slope: float,
) -> Array:
    line = np.sqrt(12) * (times - times[0]) / np.ptp(times)
    swell = plain.oscillator(times, count, rng, period, damping)
    return swell + red * plain.ou(times, count, rng, 0.05) + slope * line


def stochastic_volatility(
    times: Array, count: int, rng: Generator, rate: float, spread: float
) -> Array:
    sizes = np.exp(spread * plain.ou(times, count, rng, rate))
    return sizes * rng.standard_normal(sizes.shape)


def thinned_counts(times: Array, count: int, rng: Generator, survival: float, mean: float) -> Array:
    path = [rng.poisson(mean, count)]
    for _ in times[1:]:
        path.append(rng.binomial(path[-1], survival) + rng.poisson(mean * (1 - survival), count))
    return np.array(path, float).T
