"""Confidence intervals, by inverting the likelihood-ratio test of each parameter in turn."""

import itertools
from dataclasses import dataclass

import numpy as np

from ordframe._util.checks import Array
from ordframe.fitting.learning.likelihood import Likelihood
from ordframe.fitting.reference_table import ReferenceTable

_GRID_POINTS = 33  # Along a range, and again along the part of it that is kept.
_STARTS = 4  # Of each kind, in the search for the best fit.
_CALIBRATING_RUNS = 20  # Over alpha, so that many lie beyond the threshold.
_QUARTERS = 4  # If they are over a quarter of the set, each end's quarter has its own threshold.
_LOW_RIDGE = 1.5  # Times the threshold. The search may miss the optimum by so much.
_HUGE = 1e6  # Stands for the infinite deviance of a point that fails.
# Bias is seen in the products of residuals up to so many runs apart, each clipped against freaks.
_BIAS_LAGS, _FREAK = 4, 4
_RUGGED, _MOST_BIAS = 0.05, 0.5  # Shares of the residuals' variance.
_MOST_ALLOWED = 1.4  # Times the threshold. The calibrating runs have felt a large bias already.
# Levenberg-Marquardt: its steps, its finite difference, its first damping, the factors for that
# after a success and a failure, and the gain in deviance below which it stops.
_DESCENT_STEPS, _PROBE, _DAMPING, _EASED, _TIGHTENED, _CONVERGED = 8, 1e-4, 4.0, 0.3, 10, 0.003
_MIDDLE = 0.5  # Of a range: where a parameter that is not identifiable is put.


@dataclass(frozen=True, eq=False)
class ProfileLikelihood:
    """At each of `points`, the profile deviance: with the nuisance parameters at their best."""

    points: Array
    excess: Array
    threshold: float
    is_rugged: bool = False

    def pieces(self) -> list[tuple[float, float]]:
        """The stretches that are not rejected."""
        margin = np.sqrt(self.excess.clip(0, _HUGE)) - np.sqrt(self.threshold)
        kept = margin <= 0
        # A low or one-point ridge between stretches is more likely the search's than the model's.
        for left, right in itertools.pairwise(np.flatnonzero(kept)):
            kept[left:right] |= (
                right == left + 2 or self.excess[left:right].max() < _LOW_RIDGE * self.threshold
            )
        edges = [0.0] * int(kept[0])
        for i in np.flatnonzero(kept[1:] != kept[:-1]):
            share = margin[i] / (margin[i] - margin[i + 1])
            edges.append(float(self.points[i] + share * (self.points[i + 1] - self.points[i])))
        edges += [1.0] * int(kept[-1])
        return list(zip(edges[::2], edges[1::2], strict=True))


def profiles(
    table: ReferenceTable, summary: Array, alpha: float
) -> tuple[Array, list[ProfileLikelihood]]:
    """The likeliest point, and each parameter's profile."""
    k = table.points.shape[1]
    grids = np.tile(np.linspace(0, 1, _GRID_POINTS), (k, 1))
    if table.likelihood is None:
        return likeliest(table, summary), [ProfileLikelihood(grid, 0 * grid, 1.0) for grid in grids]
    likelihood = table.likelihood
    deviances = likelihood.deviance(summary[None], table.points)[0]
    order = np.argsort(deviances, kind="stable")
    calibrating = order[order >= table.n_training][: round(_CALIBRATING_RUNS / alpha)]
    biased = _biased_shares(table, calibrating)
    thresholds = _thresholds(table, calibrating, biased, alpha)

    def along(grids: Array, known: Array) -> tuple[Array, Array]:
        """From the likeliest `known` point near each value, and from the likeliest of all."""
        starts = np.empty((2, *grids.shape, k))
        starts[0] = known[0]
        for j, grid in enumerate(grids):
            near = np.abs(known[:, j] - grid[:, None]) <= np.ptp(grid) / _GRID_POINTS
            starts[1, j] = known[near.argmax(axis=1)]
            starts[:, j, :, j] = grid
        fixed = np.broadcast_to(np.eye(k, dtype=bool)[:, None], starts.shape)
        found, values = _feasible_descent(table, summary, starts, fixed)
        better = values.argmin(axis=0)[None]
        return np.take_along_axis(found, better[..., None], 0)[0], values.min(axis=0)

    found, values = along(grids, table.points[order])
    starts = np.vstack(
        [found.reshape(-1, k)[np.argsort(values.ravel())[:_STARTS]], table.points[order[:_STARTS]]]
    )
    tops, heights = _feasible_descent(table, summary, starts, np.zeros(starts.shape, bool))
    best, least = tops[heights.argmin()], heights.min()
    if not np.isfinite(least):
        best, least = table.points[order[0]], deviances[order[0]]

    # A second grid spans just the values that are kept, which may be a small part of the range.
    fine = np.empty((k, _GRID_POINTS + 1))
    for j in range(k):
        kept = np.append(grids[j][values[j] - least <= thresholds[j]], best[j])
        reach = np.array([kept.min(), kept.max()]) + np.array([-1, 1]) / (_GRID_POINTS - 1)
        fine[j] = [*np.linspace(max(reach[0], 0), min(reach[1], 1), _GRID_POINTS), best[j]]
    closer, closer_values = along(fine, np.vstack([best, table.points[order]]))
    closer_values[:, -1] = np.minimum(closer_values[:, -1], least)
    if closer_values.min() < least:
        best, least = closer.reshape(-1, k)[closer_values.argmin()], closer_values.min()

    curves = []
    for j in range(k):
        outside = (grids[j] < fine[j].min()) | (grids[j] > fine[j].max())
        points = np.concatenate([grids[j][outside], fine[j]])
        excess = np.concatenate([values[j][outside], closer_values[j]]) - least
        excess[points == best[j]] = 0
        ascending = np.argsort(points, kind="stable")
        curves.append(
            ProfileLikelihood(
                points[ascending],
                excess[ascending] * table.seen[j],
                thresholds[j],
                biased[j] > _RUGGED,
            )
        )
    return best, curves


def _thresholds(table: ReferenceTable, rows: Array, biased: Array, alpha: float) -> Array:
    """What the excess stays below at the truth, in runs like the record; at least the χ² value."""
    from scipy.special import chdtri, ndtri

    assert table.likelihood is not None
    k = table.points.shape[1]
    starts = np.broadcast_to(table.points[rows], (k + 1, rows.size, k))
    fixed = np.broadcast_to(np.eye(k + 1, k, dtype=bool)[:, None], starts.shape)
    values = _descent(table.likelihood, table.summaries[rows], starts, fixed)[1]
    excess = values[:k] - values.min(axis=0)
    groups = [excess]
    if rows.size > (len(table.points) - table.n_training) / _QUARTERS:
        # A small table's nearest runs are spread far, and may hide trouble at the ends of a range.
        by_value = np.take_along_axis(excess, np.argsort(table.points[rows].T, axis=1), axis=1)
        groups += np.array_split(by_value, _QUARTERS, axis=1)[:: _QUARTERS - 1]
    quantiles = [np.quantile(group, 1 - alpha, axis=1, method="higher") for group in groups]
    usual = np.maximum(np.max(quantiles, axis=0), chdtri(1, alpha))
    # That holds on average nearby. Where bias varies from value to value, allow for a large one.
    allowed = 2 * np.sqrt(biased) + ndtri(1 - alpha) * np.sqrt(1 - biased)
    return usual * np.clip(allowed**2 / chdtri(1, alpha), 1, _MOST_ALLOWED)


def _biased_shares(table: ReferenceTable, rows: Array) -> Array:
    """For each parameter, how much of the residuals' variance is shared by runs with like values.

    A chaotic model has detail, such as periodic windows, that is finer than the likelihood learns.
    """
    assert table.likelihood is not None
    points, shares, lags = table.points[rows], [], range(1, _BIAS_LAGS + 1)
    z = table.likelihood.deviance(table.summaries[rows], points)[1].clip(-_FREAK, _FREAK)
    for values in points.T:
        ordered = z[np.argsort(values, kind="stable")]
        products = sum(ordered[lag:].T @ ordered[:-lag] for lag in lags) / (len(lags) * len(z))
        by_chance = np.sqrt(z.shape[1] / len(z))
        shares.append(
            np.linalg.eigvalsh(np.add(products, np.transpose(products)) / 2)[-1] - by_chance
        )
    return np.clip(shares, 0, _MOST_BIAS)


def likeliest(table: ReferenceTable, summary: Array) -> Array:
    """The best point, from a quick search."""
    if table.likelihood is None:
        middle = np.full((1, table.points.shape[1]), _MIDDLE)
        return table.points[0] if table.fails_at(middle)[0] else middle[0]
    starts = table.points[
        np.argsort(table.likelihood.deviance(summary[None], table.points)[0])[:_STARTS]
    ]
    points, values = _feasible_descent(table, summary, starts, np.zeros(starts.shape, bool))
    return points[values.argmin()]


def _feasible_descent(
    table: ReferenceTable, summary: Array, starts: Array, fixed: Array
) -> tuple[Array, Array]:
    """A descent that ends where runs fail does not count, though its start may."""
    assert table.likelihood is not None
    points, values = _descent(table.likelihood, summary, starts, fixed)
    if not (lost := table.fails_at(points)).any():
        return points, values
    points[lost] = starts[lost]
    values[lost] = table.likelihood.deviance(summary[None], starts[lost])[0]
    return points, np.where(table.fails_at(points), np.inf, values)


def _descent(
    likelihood: Likelihood, summaries: Array, starts: Array, fixed: Array
) -> tuple[Array, Array]:
    """Levenberg-Marquardt from every start at once, within the ranges; `fixed` ones stay."""
    shape, k = starts.shape[:-1], starts.shape[-1]
    summaries = np.broadcast_to(summaries, (*shape, likelihood.size)).reshape(-1, likelihood.size)
    points, fixed = starts.reshape(-1, k).copy(), fixed.reshape(-1, k)
    values, z = likelihood.deviance(summaries, points)
    damping = np.full(len(points), _DAMPING)
    active = np.flatnonzero(~fixed.all(axis=1))
    for _ in range(_DESCENT_STEPS):
        if not active.size:
            break
        here, own = points[active], summaries[active]
        probes = (here[:, None] + _PROBE * np.eye(k)).reshape(-1, k)
        beside, z_beside = likelihood.deviance(own.repeat(k, axis=0), probes)
        slope = (beside.reshape(-1, k) - values[active, None]) / (2 * _PROBE)
        jacobian = (z_beside.reshape(len(here), k, -1) - z[active, None]) / _PROBE
        moves = ~(fixed[active] | (here <= 0) & (slope > 0) | (here >= 1) & (slope < 0))
        jacobian *= moves[..., None]
        curvature = jacobian @ jacobian.swapaxes(1, 2) + damping[active, None, None] * np.eye(k)
        trial = (here - np.linalg.solve(curvature, (slope * moves)[..., None])[..., 0]).clip(0, 1)
        new_values, new_z = likelihood.deviance(own, trial)
        gain = values[active] - new_values
        better = active[gain > 0]
        points[better], values[better], z[better] = (
            a[gain > 0] for a in (trial, new_values, new_z)
        )
        damping[active] *= np.where(gain > 0, _EASED, _TIGHTENED)
        active = active[np.abs(gain) > _CONVERGED]
    return points.reshape(starts.shape), values.reshape(shape)
