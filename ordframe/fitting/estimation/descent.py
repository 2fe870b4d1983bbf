"""Minimising a learnt deviance from many starts at once."""

import numpy as np

from ordframe._util.checks import Array
from ordframe.fitting.learning.likelihood import Likelihood
from ordframe.fitting.reference_table import ReferenceTable

# Levenberg-Marquardt: its steps, its finite difference, its first damping, the factors for that
# after a success and a failure, and the gain in deviance below which it stops.
_DESCENT_STEPS, _PROBE, _DAMPING, _EASED, _TIGHTENED, _CONVERGED = 8, 5e-4, 4.0, 0.3, 10, 0.003


def feasible_descent(
    table: ReferenceTable, summary: Array, starts: Array, fixed: Array
) -> tuple[Array, Array]:
    """A descent that ends where runs fail does not count, though its start may."""
    assert table.likelihood is not None
    points, values = descent(table.likelihood, summary, starts, fixed)
    if not (lost := table.fails_at(points)).any():
        return points, values
    points[lost] = starts[lost]
    values[lost] = table.likelihood.deviance(summary[None], starts[lost])[0]
    return points, np.where(table.fails_at(points), np.inf, values)


def descent(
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
