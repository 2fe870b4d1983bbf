"""Lorenz curves and the majorization order."""

import numpy as np

from ordframe._checks import Array, number
from ordframe.ordinal.distribution import DistributionLike, probabilities_of, require_same_size


def lorenz_curve(p: DistributionLike) -> Array:
    """S_0 = 0, S_1, ..., S_D = 1, where S_k is the mass of the k most probable patterns."""
    sums = partial_sums(probabilities_of(p))
    return np.concatenate([[0.0], sums / sums[-1]])


def majorizes(p: DistributionLike, q: DistributionLike, *, tolerance: float = 1e-12) -> bool:
    """Whether p's Lorenz curve is nowhere below q's. For samples, use `majorization_test`."""
    upper, lower = lorenz_curve(p), lorenz_curve(q)
    require_same_size(upper[1:], lower[1:])
    return bool((upper >= lower - number("tolerance", tolerance, 0)).all())


def partial_sums(weights: Array) -> Array:
    """Running sums along the last axis, largest weight first."""
    return np.cumsum(np.sort(weights, axis=-1)[..., ::-1], axis=-1, dtype=weights.dtype)
