"""Exact samplers of stationary Gaussian sequences, shared by models and noises."""

from collections.abc import Callable

import numpy as np

from ordframe._checks import Array
from ordframe._compile import Kernel

_LARGEST_PADDED_EMBEDDING = 2**22
_VALUES_PER_FFT = 2**18


@Kernel
def _autoregress(values: Array, correlations: Array, innovations: Array) -> None:
    for run in values:
        for i in range(1, run.size):
            run[i] = correlations[i - 1] * run[i - 1] + innovations[i - 1] * run[i]


def markov_runs(correlations: Array, n_runs: int, rng: np.random.Generator) -> Array:
    """Unit-variance AR(1) runs with a stationary start; neighbours have the given correlations."""
    values = rng.standard_normal((n_runs, correlations.size + 1))
    _autoregress(values, correlations, np.sqrt(1 - correlations**2))
    return values


def circulant_runs(
    autocovariance: Callable[[Array], Array], n: int, n_runs: int, rng: np.random.Generator
) -> Array:
    """Runs with the given autocovariance at whole lags, in O(n log n) (Davies & Harte 1987)."""
    from scipy import fft

    half = fft.next_fast_len(max(n - 1, 1), real=True)
    while True:
        row = np.asarray(autocovariance(np.arange(half + 1.0)), dtype=float)
        if row.shape != (half + 1,) or not np.isfinite(row).all() or row[0] <= 0:
            raise ValueError("A covariance must be finite at every lag, and positive at lag 0.")
        spectrum = fft.rfft(np.concatenate([row, row[-2:0:-1]])).real
        if spectrum.min() >= -1e-9 * spectrum.max():
            break
        # A slowly decaying kernel needs a longer circle to embed in.
        half *= 2
        if half > max(_LARGEST_PADDED_EMBEDDING, 4 * n):
            raise ValueError(
                "The covariance is not positive definite, or decays too slowly to sample "
                "exactly. Check its formula, or shorten its length scale."
            )
    amplitude = np.sqrt(spectrum.clip(0) * half)
    amplitude[[0, -1]] *= np.sqrt(2)  # These two frequencies have no imaginary part.
    runs = np.empty((n_runs, n))
    batch = max(1, _VALUES_PER_FFT // half)
    for start in range(0, n_runs, batch):
        rows = runs[start : start + batch]
        modes = rng.standard_normal((len(rows), 2 * (half + 1))).view(complex)
        rows[:] = fft.irfft(modes * amplitude)[:, :n]
    return runs
