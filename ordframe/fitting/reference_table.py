"""Simulated records from all over a candidate's ranges, and what is learnt from them."""

import numpy as np

from ordframe._util.checks import Array
from ordframe._util.streams import stream
from ordframe.fitting.learning.likelihood import Likelihood
from ordframe.fitting.learning.summary_statistics import Summary
from ordframe.fitting.simulator import FOR_THE_TABLE, TRAINING_SHARE, Simulator, spread_points

_FEWEST_RUNS = 500  # With fewer the networks learn them by heart.
_FEWEST_RUNS_PER_TAIL = 25  # Over alpha. The least possible p-value is then a quarter of alpha.
_NEIGHBOURS = 4  # One failed run may be chance, but not so many side by side.


class ReferenceTable:
    """Runs that did not fail: a training set of the first `n_training`, and a calibration set.

    `failed_share` counts the `invalid_share` too.
    """

    def __init__(self, simulator: Simulator, n_runs: int, alpha: float) -> None:
        self.simulator, family, seed = simulator, simulator.family, simulator.seed
        k = len(family.ranges)
        tried = spread_points(n_runs, k, stream(seed, "places"))
        features = simulator.features(tried, FOR_THE_TABLE)
        self._failed = np.isnan(features[:, 0])
        invalid = tried[self._failed][~family.are_valid(tried[self._failed])]
        self.failed_share, self.invalid_share = float(self._failed.mean()), len(invalid) / n_runs
        self.refusal = family.refusal_at(invalid[0]) if len(invalid) else ""
        needed = max(_FEWEST_RUNS, round(_FEWEST_RUNS_PER_TAIL / alpha))
        if n_runs - self._failed.sum() < needed:
            raise ValueError(
                f"{self.failed_share:.0%} of the runs diverge, collapse or have invalid "
                f"parameters, and too few are left: a test at alpha={alpha:g} needs {needed:,}. "
                f"{simulator.why_it_fails(tried[self._failed][0])}"
                "Narrow the ranges, or raise n_runs."
            )
        self.points, self.features = tried[~self._failed], features[~self._failed]
        self.n_training = n = round(TRAINING_SHARE * len(self.points))
        if self.failed_share:
            from scipy.spatial import KDTree

            self._tried = KDTree(tried)

        rng = stream(seed, "learning")
        training, calibration = ((self.points[s], self.features[s]) for s in (np.s_[:n], np.s_[n:]))
        self._summary = Summary(training, calibration, rng) if k else None
        self.seen = self._summary.seen if self._summary else np.zeros(0, bool)
        self.summaries = self.summarize(self.features)
        self.likelihood = None
        if self.seen.any():
            self.likelihood = Likelihood(self.points[:n], self.summaries[:n], rng)

    @property
    def nbytes(self) -> int:
        return self.features.nbytes

    def summarize(self, features: Array) -> Array:
        return self._summary(features) if self._summary else np.zeros((len(features), 0))

    def nearest(self, summary: Array, count: int, *, of_training: bool = False) -> Array:
        """The rows whose summaries are most like this one, in the calibration set by default."""
        rows = np.split(np.arange(len(self.points)), [self.n_training])[not of_training]
        distances = np.square(self.summaries[rows] - summary).sum(axis=1)
        return rows[np.argsort(distances, kind="stable")[:count]]

    def fails_at(self, points: Array) -> Array:
        """Whether each point is invalid, or the runs nearest to it all failed."""
        if not self.failed_share:
            return np.zeros(points.shape[:-1], bool)
        nearest = self._tried.query(points, _NEIGHBOURS)[1]
        return self._failed[nearest].all(axis=-1) | ~self.simulator.family.are_valid(points)
