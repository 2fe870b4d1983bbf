"""The goodness-of-fit test: is the record typical of some member of the family?

It is first ranked among the table's runs with its summary. They have its estimates too, so that
allows for the fitting. But with many parameters, or fine detail such as a map's periodic windows,
those runs are not near enough to be trusted alone. So a rejection must be confirmed by fresh runs,
at the best fit and at the point whose runs look most like the record.
"""

import itertools
from dataclasses import dataclass

import numpy as np

from ordframe._util.checks import Array
from ordframe._util.streams import stream
from ordframe.fitting.intervals import likeliest
from ordframe.fitting.learning.directions import regressed, whitening
from ordframe.fitting.reference_table import ReferenceTable
from ordframe.inference.methods.scoring import most_violated

_RANKED_RUNS, _FRESH_RUNS = 25, 10  # Over alpha, so that many lie beyond the threshold.
_NEAREST_ONE_IN = 6  # Of a small table's runs, no more are near the record.
_TRAINING_RUNS = 1500  # For the features' covariance: some four runs for each feature.
# The covariance is shrunk a little if it is from those, and much if from the few fresh runs.
_SHRINKAGE, _FRESH_SHRINKAGE = 0.05, 0.5
_LEAST_SPREAD = 0.3  # Of the median one, so that a pattern that runs lack does not swamp the rest.
_PLAINLY_WRONG = 1.5  # Times the least p-value: no fresh run is as far out as the record.
# The random search: its rounds, the runs in each, the best that it keeps, and the decades that its
# steps span below the table's spacing.
_SEARCH_ROUNDS, _SEARCH_RUNS, _SEARCH_KEPT, _SEARCH_DECADES = 6, 48, 8, 2
_NEAR = 3.0  # Two runs of one point differ by 2, in mean squared standard deviations.
_SUMMARY_RIDGE, _POINT_RIDGE = 0.01, 1e-3  # Keep the record from explaining its own misfit.
_UNFAVOURABLE = 0.95  # The quantile at which the record's parameters are taken to be.
_LEAST_SIZE = 1e-3  # A run that matches exactly, as a periodic one may, has a finite logarithm.
_TINY = 1e-6  # Keeps a spread of 0 from dividing.


@dataclass(frozen=True, eq=False)
class GoodnessOfFit:
    """`departures` are each feature's, and `misfits` each delay's, in standard deviations.

    `elsewhere` is a point that looks like the record, when the best fit plainly does not.
    """

    pvalue: float
    departures: Array
    misfits: Array
    elsewhere: Array | None


def goodness_of_fit(
    table: ReferenceTable, features: Array, summary: Array, alpha: float, is_rugged: bool = False
) -> GoodnessOfFit:
    """Where the likelihood `is_rugged`, the best fit is tested even if the family passes."""
    count = min(round(_RANKED_RUNS / alpha) - 1, len(table.points) // _NEAREST_ONE_IN)
    ranked = table.nearest(summary, count if summary.size else len(table.points))
    training = table.nearest(summary, _TRAINING_RUNS, of_training=True)

    # A summary beyond those of all runs must not explain itself away.
    known = table.summaries[np.concatenate([training, ranked])]
    centre = summary.clip(known.min(axis=0), known.max(axis=0))
    offsets = (np.insert(known, training.size, centre, axis=0) - centre) / (
        known.std(axis=0) + _TINY**2
    )
    pairs = itertools.combinations_with_replacement(offsets.T, 2)
    design = np.column_stack([np.ones(len(offsets)), *offsets.T, *(a * b for a, b in pairs)])
    rows = np.vstack([table.features[training], features, table.features[ranked]])
    residuals = rows - design @ regressed(rows[: training.size], design[: training.size])
    usual, residuals = np.split(residuals, [training.size])

    sizes = _sizes(residuals, usual, table)
    sizes -= _trend(sizes, design[training.size :, : 1 + summary.size], table.points[ranked])
    pvalue, elsewhere = most_violated(-sizes, floor=_TINY).pvalue, None
    spread = np.maximum(usual.std(axis=0), _LEAST_SPREAD * np.median(usual.std(axis=0)) + _TINY**2)
    if table.points.size and (pvalue <= alpha or is_rugged):
        at_best = _fresh_pvalue(table, features, likeliest(table, summary), alpha)
        pvalue, plainly_wrong = max(pvalue, at_best), at_best < _PLAINLY_WRONG * alpha / _FRESH_RUNS
        if pvalue <= alpha or plainly_wrong:
            point, distance = _most_alike(table, features, spread)
            pvalue = max(pvalue, _fresh_pvalue(table, features, point, alpha))
            is_near = pvalue > alpha or (is_rugged and distance < _NEAR)
            elsewhere = point if plainly_wrong and is_near else None
    misfits = (sizes[0] - sizes[1:].mean(axis=0)) / (sizes[1:].std(axis=0) + _TINY)
    return GoodnessOfFit(pvalue, residuals[0] / spread, misfits[1:], elsewhere)


def _most_alike(table: ReferenceTable, features: Array, spread: Array) -> tuple[Array, float]:
    """By a random search, the point whose runs look most like the record; and how far they are."""
    rng = stream(table.simulator.seed, "search")
    points, rows = table.points, table.features
    spacing = 2 * len(points) ** (-1 / max(points.shape[1], 2))
    for round_number in range(_SEARCH_ROUNDS + 1):
        best = np.argsort(np.square((rows - features) / spread).sum(axis=1), kind="stable")[
            :_SEARCH_KEPT
        ]
        points, rows = points[best], rows[best]
        if round_number < _SEARCH_ROUNDS:
            parents = points.repeat(_SEARCH_RUNS // len(points), axis=0)
            reach = spacing * 10 ** rng.uniform(-_SEARCH_DECADES, 0, parents.shape)
            tried = (parents + reach * rng.standard_normal(parents.shape)).clip(0, 1)
            found = table.simulator.features(tried, f"search {round_number}")
            points, rows = np.vstack([points, tried]), np.vstack([rows, found])
    # The middle one of the best few, since a single run may be alike by luck.
    middle = np.abs(points - np.median(points, axis=0)).sum(axis=1).argmin()
    return points[middle], float(np.square((rows[middle] - features) / spread).mean())


def _fresh_pvalue(table: ReferenceTable, features: Array, point: Array, alpha: float) -> float:
    """The exact test of the member at one point."""
    fresh = table.simulator.features(np.tile(point, (round(_FRESH_RUNS / alpha) - 1, 1)), "check")
    rows = np.vstack([features, fresh[~np.isnan(fresh[:, 0])]])
    if len(rows) < 2 / alpha:  # Nearly all of them failed.
        return 0.0
    rows -= rows.mean(axis=0)
    return most_violated(-_sizes(rows, rows, table, _FRESH_SHRINKAGE), floor=_TINY).pvalue


def _sizes(
    residuals: Array, usual: Array, table: ReferenceTable, shrinkage: float = _SHRINKAGE
) -> Array:
    """Log Mahalanobis sizes, given `usual` residuals: of all the features, then at each delay."""
    covariance, delays = usual.T @ usual / len(usual), table.simulator.statistic.delay_of_feature
    groups = [np.arange(delays.size), *(np.flatnonzero(delays == i) for i in np.unique(delays))]
    whitened = (residuals[:, g] @ whitening(covariance[np.ix_(g, g)], shrinkage) for g in groups)
    return np.column_stack([np.log((z * z).sum(axis=1) + _LEAST_SIZE) for z in whitened])


def _trend(sizes: Array, summaries: Array, points: Array) -> Array:
    """The part of each misfit that the summary and the parameters explain; row 0 is the record.

    Scatter grows or shrinks with both. The record's parameters are taken to be as unfavourable as
    those of nearly any run like it, so that the test holds at the ends of the ranges too.
    """
    trend = summaries @ regressed(sizes, summaries, _SUMMARY_RIDGE)
    if not points.size:
        return trend
    hidden = points - summaries[1:] @ regressed(points, summaries[1:])
    by_parameters = hidden @ regressed((sizes - trend)[1:], hidden, _POINT_RIDGE)
    return trend + np.vstack([np.quantile(by_parameters, _UNFAVOURABLE, axis=0), by_parameters])
