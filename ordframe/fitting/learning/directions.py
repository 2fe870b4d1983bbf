"""The few combinations of features that move with the unknowns, beyond their own scatter."""

from collections.abc import Sequence

import numpy as np

from ordframe._util.checks import Array

_SHRINKAGE = 0.002
_MOST = 20


def smooth_basis(places: Array, rng: np.random.Generator) -> Array:
    """Functions that can follow any smooth dependence on the places: a row for each place."""
    n, k = places.shape
    size = min(64 * k, 256, n // 16)
    slopes = rng.standard_normal((k, size)) * rng.uniform(1, 6 + 24 / max(k, 1) ** 2, size)
    if k > 2:  # Most of the dependence is on one or two unknowns at a time.
        slopes *= rng.random((k, size)).argsort(axis=0) < rng.integers(1, 4, size)
    waves = np.cos((places @ slopes + rng.uniform(0, 2 * np.pi, size)).astype("f4"))
    return np.column_stack([np.ones(n), places, waves])


def regressed(values: Array, design: Array, ridge: float = 1e-6) -> Array:
    """The coefficients of `values` on `design`."""
    gram = design.T @ design
    return np.linalg.solve(gram + ridge * len(design) * np.eye(len(gram)), design.T @ values)


def whitening(covariance: Array, shrinkage: float) -> Array:
    """A matrix that gives rows of this covariance about unit variance, and no correlation."""
    from scipy.linalg import solve_triangular

    variances = np.diag(covariance)
    # The floor keeps a pattern that no run has from counting infinitely when a record has it.
    spread = shrinkage * (variances + 0.1 * np.median(variances) + 1e-3 * variances.mean()) + 1e-12
    root = np.linalg.cholesky(covariance + np.diag(spread))
    return solve_triangular(root, np.eye(len(root)), lower=True).T


class Directions:
    """Principal fitted components (Cook & Forzani 2008), of one bank or of several together.

    Delays at which nothing depends on the unknowns, or on the model, get next to no weight.
    """

    def __init__(
        self, banks: Sequence[tuple[Array, Array]], fewest: int, rng: np.random.Generator
    ) -> None:
        """Each bank is its places and its features."""
        self._centre = np.mean([features.mean(axis=0) for _, features in banks], axis=0)
        between, within = np.zeros((2, self._centre.size, self._centre.size))
        n_functions = 0
        for places, features in banks:
            design, centred = smooth_basis(places, rng), features - self._centre
            coefficients, n_functions = regressed(centred, design), n_functions + design.shape[1]
            explained = coefficients.T @ (design.T @ design) @ coefficients
            between += explained / len(features)
            within += (centred.T @ centred - explained) / len(features)
        whiten = whitening(within, _SHRINKAGE)
        strengths, axes = np.linalg.eigh(whiten.T @ between @ whiten)
        # The strongest direction that pure scatter would show (Marchenko & Pastur 1967).
        n_runs = sum(len(features) for _, features in banks)
        by_chance = (np.sqrt(n_functions) + np.sqrt(strengths.size)) ** 2 / n_runs
        count = np.clip(np.sum(strengths > 1.3 * by_chance), fewest + 1, fewest + _MOST)
        self._axes = whiten @ axes[:, ::-1][:, :count]

    def __call__(self, features: Array) -> Array:
        return (features - self._centre) @ self._axes
