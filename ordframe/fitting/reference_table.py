"""Simulated records from all over a candidate's ranges, and what is learnt from them."""

import math

import numpy as np

from ordframe._util.checks import Array
from ordframe._util.streams import stream
from ordframe.fitting.learning.likelihood import Likelihood, Summary
from ordframe.fitting.simulator import TRAINING_SHARE, Simulator

_OVERHANG = 0.03  # So much of the runs lie on each end of a range, where estimates pile up too.
_FEWEST_RUNS = 500


class Bank:
    """Runs that did not fail. The first `n_training` teach; the rest are held out, to calibrate."""

    def __init__(self, simulator: Simulator, n_runs: int, seed: int) -> None:
        self.simulator, self.lens, k = simulator, simulator.lens, len(simulator.family.ranges)
        tried = spread_places(n_runs, k, stream(seed, "places"))
        features = simulator.features(tried, "bank")
        self._failed = np.isnan(features[:, 0])
        self.failed_share = float(self._failed.mean())
        if n_runs - self._failed.sum() < _FEWEST_RUNS:
            raise ValueError(
                f"{self.failed_share:.0%} of the runs diverge, collapse or are refused by the "
                f"model, and too few are left. {simulator.why_it_fails(tried[self._failed][0])}"
                "Narrow the ranges, or raise n_runs."
            )
        self.places, self.features = tried[~self._failed], features[~self._failed]
        self.n_training = n = round(TRAINING_SHARE * len(self.places))
        if self.failed_share:
            from scipy.spatial import KDTree

            self._tried = KDTree(tried)

        rng = stream(seed, "learning")
        training, held_out = ((self.places[s], self.features[s]) for s in (np.s_[:n], np.s_[n:]))
        self._summary = Summary(training, held_out, rng) if k else None
        self.seen = self._summary.seen if self._summary else np.zeros(0, bool)
        self.summaries = self.summarize(self.features)
        self.likelihood = None
        if self.seen.any():
            self.likelihood = Likelihood(self.places[:n], self.summaries[:n], rng)

    @property
    def nbytes(self) -> int:
        return self.features.nbytes

    def summarize(self, features: Array) -> Array:
        return self._summary(features) if self._summary else np.zeros((len(features), 0))

    def nearest(self, summary: Array, count: int, *, held_out: bool = True) -> Array:
        """The rows whose summaries are most like this one."""
        rows = np.split(np.arange(len(self.places)), [self.n_training])[held_out]
        distances = np.square(self.summaries[rows] - summary).sum(axis=1)
        return rows[np.argsort(distances, kind="stable")[:count]]

    def fails_at(self, places: Array) -> Array:
        """Whether the runs nearest to each place all failed."""
        if not self.failed_share:
            return np.zeros(places.shape[:-1], bool)
        return self._failed[self._tried.query(places, 4)[1]].all(axis=-1)


def spread_places(n: int, k: int, rng: np.random.Generator) -> Array:
    """Places that fill the ranges more evenly than random ones, as does any stretch of them."""
    if not k:
        return np.zeros((n, 0))
    from scipy.stats import qmc

    points = qmc.Sobol(k, seed=int(rng.integers(2**32))).random_base2(math.ceil(math.log2(n)))[:n]
    return ((1 + 2 * _OVERHANG) * points - _OVERHANG).clip(0, 1)
