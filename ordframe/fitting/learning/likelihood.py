"""A likelihood that is learnt from simulations.

One network reduces the features to a summary: about one number for each unknown. Another gives the
summary's mean and covariance as functions of the unknowns.
"""

import numpy as np

from ordframe._util.checks import Array
from ordframe.fitting.learning.directions import Directions, regressed
from ordframe.fitting.learning.network import Network

_TAILS = 100.0  # Student's degrees of freedom, so that a freak run or record counts for less.
_VISIBLE = 0.01  # The share of a target's variance that the features must explain.
_JITTER = 0.1


class Summary:
    """Estimates of the unknowns that the features bear on. `seen` marks those unknowns."""

    def __init__(
        self, training: tuple[Array, Array], held_out: tuple[Array, Array], rng: np.random.Generator
    ) -> None:
        places, features = training
        k = places.shape[1]
        self._directions = Directions([training], k, rng)
        # Runs that pile up on the ends of the ranges would flatten the estimates there.
        inner = ((places > 0) & (places < 1)).all(axis=1)
        places, features = places[inner], features[inner]
        inputs, targets = self._directions(features), _targets(places)
        # Two networks err differently, so their mean is nearer the best estimate than either.
        self._networks = [
            Network(inputs, targets, 4 * k, _own_errors, rng, n_steps=_steps_for(places), decay=0.1)
            for _ in range(2)
        ]
        self._kept = np.arange(2 * k)
        found, targets = self(held_out[1]), _targets(held_out[0])
        explained = 1 - np.var(targets - found, axis=0) / np.var(targets, axis=0)
        # The distance from mid-range is needed where two far values look alike, as a and -a do.
        folds = np.zeros(k, bool)
        for j in range(k):
            powers = np.vander(found[:, j], 7)
            left = targets[:, k + j] - powers @ np.linalg.lstsq(powers, targets[:, k + j])[0]
            folds[j] = explained[k + j] - (1 - left.var() / targets[:, k + j].var()) > 0.1
        visible = explained[:k] > max(_VISIBLE, 10 / len(found))
        self._kept, self.seen = np.flatnonzero([*visible, *folds]), visible | folds

    def __call__(self, features: Array) -> Array:
        inputs = self._directions(features)
        return np.mean([network(inputs)[:, self._kept] for network in self._networks], axis=0)


def _steps_for(places: Array) -> int:
    """More unknowns need longer; few runs would be learnt by heart."""
    n_runs, k = places.shape
    return min(1500 * min(max(k, 2), 4), max(n_runs // 2, 400))


def _targets(places: Array) -> Array:
    centred = 2 * places - 1
    return np.hstack([1.7 * centred, 3.3 * centred**2 - 1.1])


def _own_errors(outputs: Array, targets: Array) -> Array:
    """Each estimate comes with its own error, so that it is made sharp wherever it can be."""
    k = targets.shape[1]
    precision = np.exp(-outputs[:, k:].clip(-8, 3))
    z = (outputs[:, :k] - targets) * precision
    weighted = 31 * z / (30 + z * z)
    gradient = np.hstack([weighted * precision, 1 - weighted * z])
    gradient.reshape(len(z), 2, 2, -1)[:, :, 1] *= 0.1  # The folds are a side line.
    return gradient


class Likelihood:
    """Of a summary, at any places in the ranges."""

    def __init__(self, places: Array, summaries: Array, rng: np.random.Generator) -> None:
        self.size = summaries.shape[1]
        self._trend = regressed(summaries, _with_ones(places))
        residuals = summaries - _with_ones(places) @ self._trend
        # Unknowns that trade off have summaries in lockstep, whose tiny differences mean nothing.
        typical = np.median(np.abs(residuals), axis=0)
        residuals = residuals + _JITTER * typical * rng.standard_normal(residuals.shape)
        root = np.linalg.cholesky(np.atleast_2d(np.cov(residuals.T)))
        self._whiten = np.linalg.inv(root).T
        self._below = np.tril_indices(self.size, -1)
        n_outputs, targets = 2 * self.size + self._below[0].size, residuals @ self._whiten
        self._network = Network(
            places,
            targets,
            n_outputs,
            self._gradient,
            rng,
            width=48,
            n_steps=_steps_for(places),
            decay=0.02,
        )

    def misfit(self, summaries: Array, places: Array) -> tuple[Array, Array]:
        """The deviance, which is -2 log likelihood, and the standardised residuals; row by row."""
        mean, root = self._unpacked(self._network(places))
        errors = (summaries - _with_ones(places) @ self._trend) @ self._whiten - mean
        z = np.einsum("ni,nij->nj", errors, root)
        log_precision = np.log(np.einsum("nii->ni", root)).sum(axis=1)
        return (_TAILS + self.size) * np.log1p((z * z).sum(axis=1) / _TAILS) - 2 * log_precision, z

    def _unpacked(self, outputs: Array) -> tuple[Array, Array]:
        """The mean, and the Cholesky factor of the precision."""
        m = self.size
        root = np.zeros((len(outputs), m, m), outputs.dtype)
        root[:, *self._below] = outputs[:, 2 * m :]
        root[:, range(m), range(m)] = 1
        return outputs[:, :m], root * np.exp(outputs[:, None, m : 2 * m].clip(-4, 6))

    def _gradient(self, outputs: Array, targets: Array) -> Array:
        mean, root = self._unpacked(outputs)
        errors = targets - mean
        z = np.einsum("ni,nij->nj", errors, root)
        weighted = z * (_TAILS + self.size) / (_TAILS + (z * z).sum(axis=1, keepdims=True))
        rows, columns = self._below
        by_column = weighted * np.einsum("nii->ni", root)
        by_mean = -np.einsum("nij,nj->ni", root, weighted)
        return np.hstack([by_mean, weighted * z - 1, errors[:, rows] * by_column[:, columns]])


def _with_ones(places: Array) -> Array:
    return np.column_stack([np.ones(len(places)), places])
