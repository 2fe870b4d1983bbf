"""Fills a series' gaps with values that its own linear dynamics make likely."""

from collections.abc import Iterator

import numpy as np

from ordframe._util.checks import Array

MOST_LAGS = 12
_VALUES_PER_LAG = 30  # With fewer, the coefficients would be mostly noise.
_BURN_IN = 12  # Each round leaves about the missing share of the error in the coefficients.


def imputations(values: Array, count: int, rng: np.random.Generator) -> Iterator[Array]:
    """Copies of `values`, with each NaN drawn from an autoregression, given the other values.

    The autoregression is fitted by stochastic EM: by turns to the filled series, and to fill it.
    """
    from scipy import sparse
    from scipy.sparse.linalg import spsolve

    gaps, n = np.isnan(values), values.size
    mean, known = np.nanmean(values), np.flatnonzero(~gaps)
    order = int(np.clip(known.size // _VALUES_PER_LAG, 1, MOST_LAGS))
    filled = np.interp(np.arange(n), known, values[known] - mean)
    for done in range(_BURN_IN + count):
        lagged = np.lib.stride_tricks.sliding_window_view(filled, order + 1)
        weights = np.r_[-np.linalg.lstsq(lagged[:, :-1], lagged[:, -1])[0], 1]
        spread = np.sqrt(np.mean((lagged @ weights) ** 2))
        # The first values have no past, so their innovations are those of the reversed series.
        forward = sparse.diags(weights, range(order + 1), (n - order, n))
        backward = sparse.diags(weights[::-1], range(order + 1), (min(order, n - order), n))
        innovations = sparse.vstack([backward, forward], "csc")
        # Least squares against random innovations gives a draw from the conditional distribution.
        wanted = spread * rng.standard_normal(innovations.shape[0])
        wanted -= innovations @ np.where(gaps, 0, filled)
        unknown = innovations[:, np.flatnonzero(gaps)]
        filled[gaps] = spsolve((unknown.T @ unknown).tocsc(), unknown.T @ wanted)
        if done >= _BURN_IN:
            yield np.where(gaps, filled + mean, values)
