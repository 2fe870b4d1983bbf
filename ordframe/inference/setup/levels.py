"""Noise levels: a user's, checked, or else a ladder of them."""

import numpy as np
from numpy.typing import ArrayLike

from ordframe._util.checks import Array, vector
from ordframe.inference.methods.base import Method


def checked_levels(levels: ArrayLike) -> Array:
    """Ascending, without repeats."""
    array = vector("levels", np.atleast_1d(levels)).astype(float)
    if not (array.size and np.isfinite(array).all() and (array >= 0).all()):
        raise ValueError(
            f"levels must be one or more finite numbers of at least 0, not {levels!r}."
        )
    return np.unique(array)


def ladder(method: Method) -> Array:
    """0, then doubling levels from faint to overwhelming."""
    noise = method.problem.noise
    unit = method.ensemble.signal_scale() if noise is not None and noise.absolute else 1.0
    return unit * np.array([0, *2.0 ** np.arange(-6, 7)])
