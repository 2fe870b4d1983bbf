"""Noise levels: checking a user's, and searching for an edge among them."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from ordframe._checks import Array, vector
from ordframe.inference.comparison import Comparison

_RELATIVE_PRECISION = 0.01
_MAX_HALVINGS = 12


def checked_levels(levels: ArrayLike) -> Array:
    """Ascending, without repeats."""
    array = vector("levels", np.atleast_1d(levels)).astype(float)
    if not (array.size and np.isfinite(array).all() and (array >= 0).all()):
        raise ValueError(
            f"levels must be one or more finite numbers of at least 0, not {levels!r}."
        )
    return np.unique(array)


def ladder(comparison: Comparison) -> Array:
    """0, then doubling levels from faint to overwhelming."""
    unit = comparison.ensemble.signal_scale() if comparison.noise.absolute else 1.0
    return unit * np.array([0, *2.0 ** np.arange(-6, 7)])


def refine(inside: float, outside: float, is_inside: Callable[[float], bool]) -> None:
    """Bisect between two levels to 1%. `is_inside` keeps the record of what was tried."""
    for _ in range(_MAX_HALVINGS):
        if abs(outside - inside) <= _RELATIVE_PRECISION * max(inside, outside):
            break
        middle = (inside + outside) / 2
        inside, outside = (middle, outside) if is_inside(middle) else (inside, middle)
