"""The few combinations of features that move with the parameters, beyond their own scatter."""

from collections.abc import Sequence

import numpy as np

from ordframe._util.checks import Array

_SHRINKAGE = 0.002  # Just enough to invert a covariance: pattern counts obey exact constraints.
# With fewer runs than so many for each feature, the covariance is noisy, and is shrunk the more.
_RUNS_PER_FEATURE, _SHRINKAGE_IF_CROWDED = 4, 1.0
_MOST = 20  # Directions beyond one for each parameter. More only slow the networks.
_CLEAR_OF_CHANCE = 1.3  # The strongest direction of pure scatter varies by less than this.
# The random Fourier basis (Rahimi & Recht 2007): so many waves for each parameter, so many in all,
# and so many runs for each wave.
_WAVES_PER_PARAMETER, _MOST_WAVES, _RUNS_PER_WAVE = 64, 256, 16
# Its highest frequency, in radians across a range, is the first plus the second over k². One
# parameter can afford detail, and many cannot.
_SMOOTH_FREQUENCY, _DETAILED_FREQUENCY = 6, 24
_MOST_INTERACTING = 3  # Most of the dependence is on so few parameters at a time.
_RIDGE = 1e-6  # Only makes a regression solvable.
# A variance is at least these shares of the features' median and mean one, so that a pattern that
# no run has does not count infinitely when a record has it.
_FLOOR_OF_MEDIAN, _FLOOR_OF_MEAN, _TINY = 0.1, 1e-3, 1e-12


def smooth_basis(points: Array, rng: np.random.Generator) -> Array:
    """Functions that can follow any smooth dependence on the points: a row for each point."""
    n, k = points.shape
    size = min(_WAVES_PER_PARAMETER * k, _MOST_WAVES, n // _RUNS_PER_WAVE)
    highest = _SMOOTH_FREQUENCY + _DETAILED_FREQUENCY / max(k, 1) ** 2
    slopes = rng.standard_normal((k, size)) * rng.uniform(1, highest, size)
    if k >= _MOST_INTERACTING:
        slopes *= rng.random((k, size)).argsort(axis=0) < rng.integers(
            1, _MOST_INTERACTING + 1, size
        )
    waves = np.cos((points @ slopes + rng.uniform(0, 2 * np.pi, size)).astype("f4"))
    return np.column_stack([np.ones(n), points, waves])


def regressed(values: Array, design: Array, ridge: float = _RIDGE) -> Array:
    """The coefficients of `values` on `design`."""
    gram = design.T @ design
    return np.linalg.solve(gram + ridge * len(design) * np.eye(len(gram)), design.T @ values)


def whitening(covariance: Array, shrinkage: float) -> Array:
    """A matrix that gives rows of this covariance about unit variance, and no correlation."""
    from scipy.linalg import solve_triangular

    variances = np.diag(covariance)
    floor = _FLOOR_OF_MEDIAN * np.median(variances) + _FLOOR_OF_MEAN * variances.mean()
    spread = shrinkage * (variances + floor) + _TINY
    root = np.linalg.cholesky(covariance + np.diag(spread))
    return solve_triangular(root, np.eye(len(root)), lower=True).T


class Directions:
    """Principal fitted components (Cook & Forzani 2008), of one table or of several together.

    Delays at which nothing depends on the parameters, or on the model, get next to no weight.
    """

    def __init__(
        self, tables: Sequence[tuple[Array, Array]], fewest: int, rng: np.random.Generator
    ) -> None:
        """Each table is its points and its features."""
        self._centre = np.mean([features.mean(axis=0) for _, features in tables], axis=0)
        between, within = np.zeros((2, self._centre.size, self._centre.size))
        n_functions = 0
        for points, features in tables:
            design, centred = smooth_basis(points, rng), features - self._centre
            coefficients, n_functions = regressed(centred, design), n_functions + design.shape[1]
            explained = coefficients.T @ (design.T @ design) @ coefficients
            between += explained / len(features)
            within += (centred.T @ centred - explained) / len(features)
        n_runs = sum(len(features) for _, features in tables)
        crowding = self._centre.size / n_runs - 1 / _RUNS_PER_FEATURE
        whiten = whitening(within, max(_SHRINKAGE, _SHRINKAGE_IF_CROWDED * crowding))
        strengths, axes = np.linalg.eigh(whiten.T @ between @ whiten)
        # The strongest direction that pure scatter would show (Marchenko & Pastur 1967).
        by_chance = (np.sqrt(n_functions) + np.sqrt(strengths.size)) ** 2 / n_runs
        count = np.clip(
            np.sum(strengths > _CLEAR_OF_CHANCE * by_chance), fewest + 1, fewest + _MOST
        )
        self._axes = whiten @ axes[:, ::-1][:, :count]

    def __call__(self, features: Array) -> Array:
        return (features - self._centre) @ self._axes
