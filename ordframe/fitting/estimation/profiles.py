"""Each parameter's profile deviance, and the values that it does not reject."""

from __future__ import annotations

import itertools
from dataclasses import dataclass

import numpy as np

from ordframe._util.checks import Array
from ordframe.fitting.estimation.descent import feasible_descent
from ordframe.fitting.reference_table import ReferenceTable

GRID_POINTS = 33  # Along a range, and again along the part of it that is kept.
_STARTS = 4  # Of each kind, in the search for the best fit.
_LOW_RIDGE = 1.5  # Times the threshold. The search may miss the optimum by so much.
_HUGE = 1e6  # Stands for the infinite deviance of a point that fails.
_MIDDLE = 0.5  # Of a range: where a parameter that is not identifiable is put.


@dataclass(frozen=True, eq=False)
class Profile:
    """At each of `shares` of a range, the deviance above the least; beyond `threshold` is rejected.

    The nuisance parameters are at their best, which `points` give.
    """

    shares: Array
    excess: Array
    threshold: float
    points: Array

    def pieces(self, widened: float = 1.0) -> list[tuple[float, float]]:
        """The stretches that are not rejected, with the threshold `widened` times as high."""
        threshold = widened * self.threshold
        margin = np.sqrt(self.excess.clip(0, _HUGE)) - np.sqrt(threshold)
        kept = margin <= 0
        # A low or one-point ridge between stretches is more likely the search's than the model's.
        for left, right in itertools.pairwise(np.flatnonzero(kept)):
            is_low = self.excess[left:right].max() < _LOW_RIDGE * threshold
            kept[left:right] |= right == left + 2 or is_low
        edges = [0.0] if kept[0] else []
        for i in np.flatnonzero(kept[1:] != kept[:-1]):
            share = margin[i] / (margin[i] - margin[i + 1])
            if np.isinf(self.excess[i : i + 2]).any():  # The runs may fail only at the far one.
                share = float(kept[i])
            edges.append(float(self.shares[i] + share * (self.shares[i + 1] - self.shares[i])))
        edges += [1.0] if kept[-1] else []
        return list(zip(edges[::2], edges[1::2], strict=True))

    def span(self, widened: float = 1.0) -> Array:
        return np.ravel(self.pieces(widened))[[0, -1]]


def profiles(
    table: ReferenceTable, summary: Array, thresholds: Array
) -> tuple[Array, list[Profile]]:
    """The likeliest point, and each parameter's profile."""
    k = table.points.shape[1]
    grids = np.tile(np.linspace(0, 1, GRID_POINTS), (k, 1))
    if table.likelihood is None:
        middle = np.full((1, k), _MIDDLE)
        best = table.points[0] if table.fails_at(middle)[0] else middle[0]
        points = np.tile(best, (GRID_POINTS, 1))
        return best, [Profile(grid, 0 * grid, 1.0, points) for grid in grids]
    deviances = table.likelihood.deviance(summary[None], table.points)[0]
    known = table.points[np.argsort(deviances, kind="stable")]

    found, values = _along(table, summary, grids, known)
    lowest = found.reshape(-1, k)[np.argsort(values.ravel())[:_STARTS]]
    starts = np.vstack([lowest, known[:_STARTS]])
    tops, heights = feasible_descent(table, summary, starts, np.zeros(starts.shape, bool))
    best, least = tops[heights.argmin()], heights.min()
    if not np.isfinite(least):
        best, least = known[0], deviances.min()

    # A second grid spans just the values that are kept, which may be a small part of the range.
    fine = np.empty((k, GRID_POINTS + 1))
    for j in range(k):
        kept = np.append(grids[j][values[j] - least <= thresholds[j]], best[j])
        reach = np.array([kept.min(), kept.max()]) + np.array([-1, 1]) / (GRID_POINTS - 1)
        fine[j] = [*np.linspace(max(reach[0], 0), min(reach[1], 1), GRID_POINTS), best[j]]
    closer, closer_values = _along(table, summary, fine, np.vstack([best, known]))
    closer_values[:, -1] = np.minimum(closer_values[:, -1], least)
    if closer_values.min() < least:
        best, least = closer.reshape(-1, k)[closer_values.argmin()], closer_values.min()

    curves = []
    for j in range(k):
        outside = (grids[j] < fine[j].min()) | (grids[j] > fine[j].max())
        shares = np.concatenate([grids[j][outside], fine[j]])
        excess = (np.concatenate([values[j][outside], closer_values[j]]) - least).clip(0)
        excess[(shares == best[j]) | ~table.seen[j]] = 0
        order, points = np.argsort(shares, kind="stable"), np.vstack([found[j][outside], closer[j]])
        curves.append(Profile(shares[order], excess[order], float(thresholds[j]), points[order]))
    return best, curves


def _along(
    table: ReferenceTable, summary: Array, grids: Array, known: Array
) -> tuple[Array, Array]:
    """The best point at each value of each parameter's grid, and its deviance.

    `known` points are in order of their likelihood. A descent starts from the first that is near
    the value, and another from the first of all.
    """
    k = len(grids)
    starts = np.empty((2, *grids.shape, k))
    starts[0] = known[0]
    for j, grid in enumerate(grids):
        near = np.abs(known[:, j] - grid[:, None]) <= np.ptp(grid) / GRID_POINTS
        starts[1, j] = known[near.argmax(axis=1)]
        starts[:, j, :, j] = grid
    fixed = np.broadcast_to(np.eye(k, dtype=bool)[:, None], starts.shape)
    found, values = feasible_descent(table, summary, starts, fixed)
    better = values.argmin(axis=0)[None]
    return np.take_along_axis(found, better[..., None], 0)[0], values.min(axis=0)
