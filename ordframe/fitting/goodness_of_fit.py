"""The fit check: is the record typical of some member of the family?

It is first ranked among the bank's runs with its summary. They have its estimates too, so that
allows for the fitting. But with many unknowns, or fine detail such as a map's periodic windows,
those runs are not near enough to be trusted alone. So a rejection must be confirmed by fresh runs,
at the best fit and at the place whose runs look most like the record.
"""

import itertools
from dataclasses import dataclass

import numpy as np

from ordframe._util.checks import Array
from ordframe._util.streams import stream
from ordframe.fitting.intervals import likeliest
from ordframe.fitting.learning.directions import regressed, whitening
from ordframe.fitting.reference_table import Bank
from ordframe.inference.methods.scoring import most_violated

_RANKED_RUNS, _FRESH_RUNS = 25, 10  # Over alpha.
_TEACHING_RUNS = 1500
_SEARCH_ROUNDS, _SEARCH_RUNS = 6, 48
_NEAR = 3.0  # Two runs of one place differ by 2, in mean squared standard deviations.
_SHRINKAGE = 0.05


@dataclass(frozen=True, eq=False)
class Check:
    """`departures` are each feature's, and `misfits` each delay's, in standard deviations.

    `elsewhere` is a place that looks like the record, when the best fit plainly does not.
    """

    pvalue: float
    departures: Array
    misfits: Array
    elsewhere: Array | None


def check_fit(
    bank: Bank, features: Array, summary: Array, alpha: float, is_rugged: bool = False
) -> Check:
    """Where the likelihood `is_rugged`, the best fit is tested even if the family passes."""
    count = min(round(_RANKED_RUNS / alpha) - 1, len(bank.places) // 6)
    ranked = bank.nearest(summary, count if summary.size else len(bank.places))
    teaching = bank.nearest(summary, _TEACHING_RUNS, held_out=False)

    # A summary beyond those of all runs must not explain itself away.
    known = bank.summaries[np.concatenate([teaching, ranked])]
    centre = summary.clip(known.min(axis=0), known.max(axis=0))
    offsets = (np.insert(known, teaching.size, centre, axis=0) - centre) / (
        known.std(axis=0) + 1e-12
    )
    pairs = itertools.combinations_with_replacement(offsets.T, 2)
    design = np.column_stack([np.ones(len(offsets)), *offsets.T, *(a * b for a, b in pairs)])
    rows = np.vstack([bank.features[teaching], features, bank.features[ranked]])
    residuals = rows - design @ regressed(rows[: teaching.size], design[: teaching.size])
    taught, residuals = np.split(residuals, [teaching.size])

    sizes = _sizes(residuals, taught, bank)
    sizes -= _trend(sizes, design[teaching.size :, : 1 + summary.size], bank.places[ranked])
    pvalue, elsewhere = most_violated(-sizes, floor=1e-6).pvalue, None
    spread = np.maximum(taught.std(axis=0), 0.3 * np.median(taught.std(axis=0)) + 1e-9)
    if bank.places.size and (pvalue <= alpha or is_rugged):
        at_best = _fresh_pvalue(bank, features, likeliest(bank, summary), alpha)
        pvalue, plainly_wrong = max(pvalue, at_best), at_best < 1.5 * alpha / _FRESH_RUNS
        if pvalue <= alpha or plainly_wrong:
            place, distance = _most_alike(bank, features, spread)
            pvalue = max(pvalue, _fresh_pvalue(bank, features, place, alpha))
            is_near = pvalue > alpha or (is_rugged and distance < _NEAR)
            elsewhere = place if plainly_wrong and is_near else None
    misfits = (sizes[0] - sizes[1:].mean(axis=0)) / (sizes[1:].std(axis=0) + 1e-6)
    return Check(pvalue, residuals[0] / spread, misfits[1:], elsewhere)


def _most_alike(bank: Bank, features: Array, spread: Array) -> tuple[Array, float]:
    """By a random search, the place whose runs look most like the record; and how far they are."""
    rng = stream(bank.simulator.seed, "search")
    places, rows = bank.places, bank.features
    spacing = 2 * len(places) ** (-1 / max(places.shape[1], 2))
    for round_number in range(_SEARCH_ROUNDS + 1):
        best = np.argsort(np.square((rows - features) / spread).sum(axis=1), kind="stable")[:8]
        places, rows = places[best], rows[best]
        if round_number < _SEARCH_ROUNDS:
            parents = places.repeat(_SEARCH_RUNS // len(places), axis=0)
            reach = spacing * 10 ** rng.uniform(-2, 0, parents.shape)
            tried = (parents + reach * rng.standard_normal(parents.shape)).clip(0, 1)
            found = bank.simulator.features(tried, f"search {round_number}")
            places, rows = np.vstack([places, tried]), np.vstack([rows, found])
    # The middle one of the best few, since a single run may be alike by luck.
    middle = np.abs(places - np.median(places, axis=0)).sum(axis=1).argmin()
    return places[middle], float(np.square((rows[middle] - features) / spread).mean())


def _fresh_pvalue(bank: Bank, features: Array, place: Array, alpha: float) -> float:
    """The exact test of the member at one place."""
    fresh = bank.simulator.features(np.tile(place, (round(_FRESH_RUNS / alpha) - 1, 1)), "check")
    rows = np.vstack([features, fresh[~np.isnan(fresh[:, 0])]])
    if len(rows) < 2 / alpha:  # Nearly all of them failed.
        return 0.0
    rows -= rows.mean(axis=0)
    # So few runs cannot give the covariance of all the features without much shrinking.
    return most_violated(-_sizes(rows, rows, bank, shrinkage=0.5), floor=1e-6).pvalue


def _sizes(residuals: Array, usual: Array, bank: Bank, shrinkage: float = _SHRINKAGE) -> Array:
    """Log Mahalanobis sizes, given `usual` residuals: of all the features, then at each delay."""
    covariance, delays = usual.T @ usual / len(usual), bank.lens.delay_of_feature
    groups = [np.arange(delays.size), *(np.flatnonzero(delays == i) for i in np.unique(delays))]
    whitened = (residuals[:, g] @ whitening(covariance[np.ix_(g, g)], shrinkage) for g in groups)
    return np.column_stack([np.log((z * z).sum(axis=1) + 1e-3) for z in whitened])


def _trend(sizes: Array, summaries: Array, places: Array) -> Array:
    """The part of each misfit that the summary and the true unknowns explain; row 0 is the record.

    Scatter grows or shrinks with both. The record's unknowns are taken to be as unfavourable as
    those of nearly any run like it, so that the check holds at the ends of the ranges too.
    """
    trend = summaries @ regressed(sizes, summaries, ridge=0.01)
    if not places.size:
        return trend
    hidden = places - summaries[1:] @ regressed(places, summaries[1:])
    by_unknowns = hidden @ regressed((sizes - trend)[1:], hidden, ridge=1e-3)
    return trend + np.vstack([np.quantile(by_unknowns, 0.95, axis=0), by_unknowns])
