"""Confidence sets, by inverting the likelihood-ratio test of each unknown in turn."""

import itertools
from dataclasses import dataclass

import numpy as np

from ordframe._util.checks import Array
from ordframe.fitting.learning.likelihood import Likelihood
from ordframe.fitting.reference_table import Bank

_GRID_POINTS = 33
_DESCENT_STEPS = 8
_MOST_ALLOWED = 1.4  # The calibrating runs have felt a large bias already.
_PROBE = 1e-4
_CALIBRATING_RUNS = 20  # Over alpha.


@dataclass(frozen=True, eq=False)
class ProfileLikelihood:
    """At each of `places`, the deviance above the least, with the other unknowns at their best."""

    places: Array
    excess: Array
    threshold: float
    is_rugged: bool = False

    def pieces(self) -> list[tuple[float, float]]:
        """The stretches that are not rejected."""
        margin = np.sqrt(self.excess.clip(0, 1e6)) - np.sqrt(self.threshold)
        kept = margin <= 0
        # A low or one-point ridge between stretches is more likely the search's than the model's.
        for left, right in itertools.pairwise(np.flatnonzero(kept)):
            kept[left:right] |= (
                right == left + 2 or self.excess[left:right].max() < 1.5 * self.threshold
            )
        edges = [0.0] * int(kept[0])
        for i in np.flatnonzero(kept[1:] != kept[:-1]):
            share = margin[i] / (margin[i] - margin[i + 1])
            edges.append(float(self.places[i] + share * (self.places[i + 1] - self.places[i])))
        edges += [1.0] * int(kept[-1])
        return list(zip(edges[::2], edges[1::2], strict=True))


def profiles(bank: Bank, summary: Array, alpha: float) -> tuple[Array, list[ProfileLikelihood]]:
    """The likeliest places, and each unknown's profile."""
    k = bank.places.shape[1]
    grids = np.tile(np.linspace(0, 1, _GRID_POINTS), (k, 1))
    if bank.likelihood is None:
        return np.full(k, 0.5), [ProfileLikelihood(grid, 0 * grid, 1.0) for grid in grids]
    likelihood = bank.likelihood
    deviances = likelihood.misfit(summary[None], bank.places)[0]
    order = np.argsort(deviances, kind="stable")
    held_out = order[order >= bank.n_training][: round(_CALIBRATING_RUNS / alpha)]
    biased = _biased_shares(bank, held_out)
    thresholds = _thresholds(bank, held_out, biased, alpha)

    def along(grids: Array, known: Array) -> tuple[Array, Array]:
        """From the likeliest `known` place near each value, and from the likeliest of all."""
        starts = np.empty((2, *grids.shape, k))
        starts[0] = known[0]
        for j, grid in enumerate(grids):
            near = np.abs(known[:, j] - grid[:, None]) <= np.ptp(grid) / _GRID_POINTS
            starts[1, j] = known[near.argmax(axis=1)]
            starts[:, j, :, j] = grid
        fixed = np.broadcast_to(np.eye(k, dtype=bool)[:, None], starts.shape)
        found, values = _feasible_descent(bank, summary, starts, fixed)
        better = values.argmin(axis=0)[None]
        return np.take_along_axis(found, better[..., None], 0)[0], values.min(axis=0)

    found, values = along(grids, bank.places[order])
    starts = np.vstack(
        [found.reshape(-1, k)[np.argsort(values.ravel())[:4]], bank.places[order[:4]]]
    )
    tops, heights = _feasible_descent(bank, summary, starts, np.zeros(starts.shape, bool))
    best, least = tops[heights.argmin()], heights.min()
    if not np.isfinite(least):
        best, least = bank.places[order[0]], deviances[order[0]]

    # A second grid spans just the values that are kept, which may be a small part of the range.
    fine = np.empty((k, _GRID_POINTS + 1))
    for j in range(k):
        kept = np.append(grids[j][values[j] - least <= thresholds[j]], best[j])
        reach = np.array([kept.min(), kept.max()]) + np.array([-1, 1]) / (_GRID_POINTS - 1)
        fine[j] = [*np.linspace(max(reach[0], 0), min(reach[1], 1), _GRID_POINTS), best[j]]
    closer, closer_values = along(fine, np.vstack([best, bank.places[order]]))
    closer_values[:, -1] = np.minimum(closer_values[:, -1], least)
    if closer_values.min() < least:
        best, least = closer.reshape(-1, k)[closer_values.argmin()], closer_values.min()

    curves = []
    for j in range(k):
        outside = (grids[j] < fine[j].min()) | (grids[j] > fine[j].max())
        places = np.concatenate([grids[j][outside], fine[j]])
        excess = np.concatenate([values[j][outside], closer_values[j]]) - least
        excess[places == best[j]] = 0
        ascending = np.argsort(places, kind="stable")
        curves.append(
            ProfileLikelihood(
                places[ascending], excess[ascending] * bank.seen[j], thresholds[j], biased[j] > 0.05
            )
        )
    return best, curves


def _thresholds(bank: Bank, rows: Array, biased: Array, alpha: float) -> Array:
    """What the excess stays below at the truth, in runs like the record; at least the χ² value."""
    from scipy.special import chdtri, ndtri

    assert bank.likelihood is not None
    k = bank.places.shape[1]
    starts = np.broadcast_to(bank.places[rows], (k + 1, rows.size, k))
    fixed = np.broadcast_to(np.eye(k + 1, k, dtype=bool)[:, None], starts.shape)
    values = _descent(bank.likelihood, bank.summaries[rows], starts, fixed)[1]
    excess = values[:k] - values.min(axis=0)
    groups = [excess]
    if rows.size > (len(bank.places) - bank.n_training) / 4:
        # A small bank's nearest runs are spread far, and may hide trouble at the ends of a range.
        by_value = np.take_along_axis(excess, np.argsort(bank.places[rows].T, axis=1), axis=1)
        groups += np.array_split(by_value, 4, axis=1)[::3]
    quantiles = [np.quantile(group, 1 - alpha, axis=1, method="higher") for group in groups]
    usual = np.maximum(np.max(quantiles, axis=0), chdtri(1, alpha))
    # That holds on average nearby. Where bias varies from value to value, allow for a large one.
    allowed = 2 * np.sqrt(biased) + ndtri(1 - alpha) * np.sqrt(1 - biased)
    return usual * np.clip(allowed**2 / chdtri(1, alpha), 1, _MOST_ALLOWED)


def _biased_shares(bank: Bank, rows: Array) -> Array:
    """For each unknown, how much of the residuals' variance is shared by runs with like values.

    A chaotic model has detail, such as periodic windows, that is finer than the likelihood learns.
    """
    assert bank.likelihood is not None
    places, shares = bank.places[rows], []
    z = bank.likelihood.misfit(bank.summaries[rows], places)[1].clip(-4, 4)
    for values in places.T:
        ordered = z[np.argsort(values, kind="stable")]
        products = sum(ordered[lag:].T @ ordered[:-lag] for lag in range(1, 5)) / (4 * len(z))
        by_chance = np.sqrt(z.shape[1] / len(z))
        shares.append(
            np.linalg.eigvalsh(np.add(products, np.transpose(products)) / 2)[-1] - by_chance
        )
    return np.clip(shares, 0, 0.5)


def likeliest(bank: Bank, summary: Array) -> Array:
    """The best places, from a quick search."""
    if bank.likelihood is None:
        return np.full(bank.places.shape[1], 0.5)
    starts = bank.places[np.argsort(bank.likelihood.misfit(summary[None], bank.places)[0])[:4]]
    places, values = _feasible_descent(bank, summary, starts, np.zeros(starts.shape, bool))
    return places[values.argmin()]


def _feasible_descent(
    bank: Bank, summary: Array, starts: Array, fixed: Array
) -> tuple[Array, Array]:
    """A descent that ends where runs fail does not count, though its start may."""
    assert bank.likelihood is not None
    places, values = _descent(bank.likelihood, summary, starts, fixed)
    if not (lost := bank.fails_at(places)).any():
        return places, values
    places[lost] = starts[lost]
    values[lost] = bank.likelihood.misfit(summary[None], starts[lost])[0]
    return places, np.where(bank.fails_at(places), np.inf, values)


def _descent(
    likelihood: Likelihood, summaries: Array, starts: Array, fixed: Array
) -> tuple[Array, Array]:
    """Levenberg-Marquardt from every start at once, within the ranges, and past fixed unknowns."""
    shape, k = starts.shape[:-1], starts.shape[-1]
    summaries = np.broadcast_to(summaries, (*shape, likelihood.size)).reshape(-1, likelihood.size)
    places, fixed = starts.reshape(-1, k).copy(), fixed.reshape(-1, k)
    values, z = likelihood.misfit(summaries, places)
    damping = np.ones(len(places))
    active = np.flatnonzero(~fixed.all(axis=1))
    for _ in range(_DESCENT_STEPS):
        if not active.size:
            break
        here, own = places[active], summaries[active]
        probes = (here[:, None] + _PROBE * np.eye(k)).reshape(-1, k)
        beside, z_beside = likelihood.misfit(own.repeat(k, axis=0), probes)
        slope = (beside.reshape(-1, k) - values[active, None]) / (2 * _PROBE)
        jacobian = (z_beside.reshape(len(here), k, -1) - z[active, None]) / _PROBE
        moves = ~(fixed[active] | (here <= 0) & (slope > 0) | (here >= 1) & (slope < 0))
        jacobian *= moves[..., None]
        curvature = jacobian @ jacobian.swapaxes(1, 2) + 4 * damping[active, None, None] * np.eye(k)
        trial = (here - np.linalg.solve(curvature, (slope * moves)[..., None])[..., 0]).clip(0, 1)
        new_values, new_z = likelihood.misfit(own, trial)
        gain = values[active] - new_values
        better = active[gain > 0]
        places[better], values[better], z[better] = (
            a[gain > 0] for a in (trial, new_values, new_z)
        )
        damping[active] *= np.where(gain > 0, 0.3, 10)
        active = active[np.abs(gain) > 0.003]
    return places.reshape(starts.shape), values.reshape(shape)
