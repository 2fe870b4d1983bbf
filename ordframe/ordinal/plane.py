"""The complexity-entropy plane: its bounds, and the zone that majorization allows."""

from dataclasses import dataclass

import numpy as np

from ordframe._checks import Array, choice, whole
from ordframe.ordinal.distribution import (
    DistributionLike,
    OrdinalDistribution,
    probabilities_of,
    require_same_size,
)
from ordframe.ordinal.entropies import Entropy, Shannon, disequilibrium, entropy
from ordframe.ordinal.patterns import Embedding

_ROUNDING = 1e-12


def complexity_bounds(d: int, n_points: int = 500) -> tuple[Array, Array, Array]:
    """(H, least C, greatest C) for Shannon's family, on an even grid of H from 0 to 1.

    Both extremes give one pattern its own mass and share the rest evenly (Martín, Plastino &
    Rosso 2006): the least over all other patterns, the greatest over as few as H allows.
    """
    size = Embedding(d).n_patterns
    h = np.linspace(0, 1, whole("n_points", n_points, 2))
    nats = h * np.log(size)

    def xlogx(x: Array) -> Array:
        return x * np.log(np.where(x > 0, x, 1))

    def extreme(others: Array, ordered: Array, mixed: Array) -> Array:
        """Bisect for the odd pattern's mass, between its most ordered and most mixed values."""
        for _ in range(60):
            mass = (ordered + mixed) / 2
            short = -xlogx(mass) - others * xlogx((1 - mass) / others) < nats
            ordered = np.where(short, mass, ordered)
            mixed = np.where(short, mixed, mass)
        return jensen_shannon(mass, others)

    def jensen_shannon(mass: Array, others: Array) -> Array:
        groups = ((mass, 1), ((1 - mass) / others, others), (0 * mass, size - 1 - others))
        terms = (n * (xlogx(p) / 2 - xlogx((p + 1 / size) / 2)) for p, n in groups)
        return sum(terms, start=-np.log(size) / 2)

    ones = np.ones_like(h)
    fewest = np.clip(np.floor(np.exp(nats)), 1, size - 1)
    least = extreme(ones * (size - 1), ones, ones / size)
    greatest = extreme(fewest, 0 * ones, 1 / (fewest + 1))
    scale = h / jensen_shannon(ones, ones)
    return h, (scale * least).clip(0), (scale * greatest).clip(0)


@dataclass(frozen=True, eq=False)
class AdmissibleZone:
    """The part of the plane open to a noisy copy of a distribution, or to its clean original.

    Noise raises the entropy H and lowers C / H, so a noisy copy lies to the right of the point
    and under the line from the origin through it. The clean original lies left and above.
    """

    probabilities: Array
    direction: str
    family: Entropy | None

    def contains(self, q: DistributionLike) -> bool:
        """Whether q lies in the zone. For samples, `zone_test` allows for their uncertainty."""
        p, q = self.probabilities, probabilities_of(q)
        require_same_size(p, q)
        clean, noisy = (p, q) if self.direction == "noisy" else (q, p)
        return (
            entropy(noisy, self.family) >= entropy(clean, self.family) - _ROUNDING
            and disequilibrium(noisy, self.family) <= disequilibrium(clean, self.family) + _ROUNDING
        )

    def outline(self) -> tuple[Array, Array, Array]:
        """(H, lower C, upper C), for `fill_between`. Shannon's is cut to the plane's bounds."""
        p, family = self.probabilities, self.family
        bounds = None
        if family in (None, Shannon()):
            bounds = complexity_bounds(OrdinalDistribution(p).d, 2000)
        return zone_outline(entropy(p, family), disequilibrium(p, family), self.direction, bounds)


def zone_outline(
    start: float, slope: float, direction: str, bounds: tuple[Array, Array, Array] | None
) -> tuple[Array, Array, Array]:
    h = np.linspace(start, 1 if direction == "noisy" else 0, 500)
    lower, upper = 0 * h, h
    if bounds is not None:
        lower, upper = np.interp(h, bounds[0], bounds[1]), np.interp(h, bounds[0], bounds[2])
    line = np.clip(slope * h, lower, upper)
    return (h, lower, line) if direction == "noisy" else (h, line, upper)


def admissible_zone(
    p: DistributionLike, direction: str = "noisy", family: Entropy | None = None
) -> AdmissibleZone:
    """Where a "noisy" copy of p can lie, or where the "clean" original of p can."""
    direction = choice("direction", direction, ("noisy", "clean"))
    return AdmissibleZone(probabilities_of(p), direction, family)
