"""Entropy families, and the statistical complexity that goes with each."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from ordframe._checks import Array, number
from ordframe.ordinal.distribution import DistributionLike, probabilities_of


class Entropy(ABC):
    """A Schur-concave measure of disorder, normalised by its value on the uniform distribution."""

    @abstractmethod
    def value(self, p: Array) -> float:
        """The entropy of a probability vector, which may hold zeros."""

    def divergence(self, p: Array, q: Array) -> float:
        """The matching relative entropy, with q > 0 wherever p > 0. Only complexity needs it."""
        raise ValueError(
            f"{type(self).__name__} has no matching divergence, and so no complexity. "
            "Use Shannon, Renyi or Tsallis, or define `divergence`."
        )


@dataclass(frozen=True)
class Shannon(Entropy):
    """-sum(p ln p), in nats (Bandt & Pompe 2002). The maximum is ln D."""

    def value(self, p: Array) -> float:
        return _renyi_entropy(p, 1)

    def divergence(self, p: Array, q: Array) -> float:
        return _renyi_divergence(p, q, 1)


@dataclass(frozen=True)
class Renyi(Entropy):
    """ln(sum p^order) / (1 - order) (Rényi 1961). The maximum is ln D; order may be infinite."""

    order: float

    def __post_init__(self) -> None:
        if self.order != np.inf:
            number("The Rényi order", self.order, 0)

    def value(self, p: Array) -> float:
        return _renyi_entropy(p, self.order)

    def divergence(self, p: Array, q: Array) -> float:
        return _renyi_divergence(p, q, self.order)


@dataclass(frozen=True)
class Tsallis(Entropy):
    """(1 - sum p^order) / (order - 1) (Tsallis 1988). The maximum is the deformed log of D."""

    order: float

    def __post_init__(self) -> None:
        number("The Tsallis order", self.order, 0)

    def value(self, p: Array) -> float:
        return _deform(_renyi_entropy(p, self.order), 1 - self.order)

    def divergence(self, p: Array, q: Array) -> float:
        return _deform(_renyi_divergence(p, q, self.order), self.order - 1)


@dataclass(frozen=True)
class SharmaMittal(Entropy):
    """((sum p^order)^((1 - degree) / (1 - order)) - 1) / (1 - degree) (Sharma & Mittal 1975).

    It is Rényi's at degree = 1, and Tsallis's at degree = order.
    """

    order: float
    degree: float

    def __post_init__(self) -> None:
        number("The Sharma-Mittal order", self.order, 0)
        number("The Sharma-Mittal degree", self.degree)

    def value(self, p: Array) -> float:
        return _deform(_renyi_entropy(p, self.order), 1 - self.degree)


def entropy(p: DistributionLike, family: Entropy | None = None, *, normalize: bool = True) -> float:
    """The entropy of a distribution: Shannon's by default, and scaled to [0, 1]."""
    family, probabilities = checked_family(family), probabilities_of(p)
    value = family.value(probabilities)
    if not normalize:
        return value
    return _share(value, family.value(np.full(probabilities.size, 1 / probabilities.size)), family)


def complexity(p: DistributionLike, family: Entropy | None = None) -> float:
    """Statistical complexity: entropy times disequilibrium (Martín, Plastino & Rosso 2006)."""
    return entropy(p, family) * disequilibrium(p, family)


def disequilibrium(p: DistributionLike, family: Entropy | None = None) -> float:
    """The Jensen divergence from the uniform distribution, scaled to [0, 1]. It is C / H."""
    family, probabilities = checked_family(family), probabilities_of(p)
    uniform = np.full(probabilities.size, 1 / probabilities.size)
    certain = np.eye(1, probabilities.size)[0]

    def jensen(q: Array) -> float:
        middle = (q + uniform) / 2
        return family.divergence(q, middle) + family.divergence(uniform, middle)

    return _share(jensen(probabilities), jensen(certain), family)


def checked_family(family: Entropy | None) -> Entropy:
    if family is not None and not isinstance(family, Entropy):
        raise ValueError(f"family must be an Entropy, such as entropies.Renyi(2), not {family!r}.")
    return family or Shannon()


def _share(value: float, maximum: float, family: Entropy) -> float:
    if not 0 < maximum < np.inf:
        raise ValueError(f"{family} cannot be normalised here. Use a less extreme order.")
    return min(max(0.0, value / maximum), 1.0)


def _renyi_entropy(p: Array, order: float) -> float:
    p = p[p > 0]
    return 0.0 - _log_power_mean(p, np.log(p), order - 1)


def _renyi_divergence(p: Array, q: Array, order: float) -> float:
    seen = p > 0
    return _log_power_mean(p[seen], np.log(p[seen] / q[seen]), order - 1)


def _log_power_mean(weights: Array, logs: Array, power: float) -> float:
    """ln(sum(weights * exp(power * logs))) / power, accurate for tiny and for huge powers."""
    if power == 0:
        return float((weights * logs).sum())
    if power == np.inf:
        return float(logs.max())
    scaled = power * logs
    if np.abs(scaled).max() < 1:
        return float(np.log1p((weights * np.expm1(scaled)).sum()) / power)
    peak = scaled.max()
    return float((peak + np.log((weights * np.exp(scaled - peak)).sum())) / power)


def _deform(value: float, rate: float) -> float:
    with np.errstate(over="ignore"):
        return value if rate == 0 else float(np.expm1(rate * value) / rate)
