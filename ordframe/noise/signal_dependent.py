"""Noise whose size follows the signal."""

from dataclasses import dataclass

import numpy as np

from ordframe._util.checks import Array
from ordframe.noise.base import NoiseModel


@dataclass(frozen=True)
class Multiplicative(NoiseModel):
    """Gaussian errors in proportion to the signal. The level is that of their root mean square.

    With independent standard Gaussian e, the error at x is::

        sd * e * x / sqrt(mean(x²))

    where sd is the standard deviation that the level asks for.

    Example:
        >>> import numpy as np
        >>> import ordframe as of
        >>> x = np.tile([1.0, 3.0], 50_000)
        >>> errors = of.noise.Multiplicative(level=0.2).apply(x, rng=0) - x
        >>> round(float(errors[1::2].std() / errors[::2].std()), 1)
        3.0
    """

    def sample(self, signal: Array, times: Array, rng: np.random.Generator) -> Array:
        size = np.sqrt(np.mean(signal**2, axis=1, keepdims=True))
        return signal / np.where(size > 0, size, 1) * rng.standard_normal(signal.shape)


@dataclass(frozen=True)
class Poisson(NoiseModel):
    """Counts, whose mean is in proportion to the signal. A higher level means fewer of them.

    The signal must be nowhere negative. A count is worth the noise's variance, as the level asks
    for it, over the signal's mean. So with `absolute=True`, a level of sqrt(mean) makes the signal
    itself the mean count.

    Example:
        >>> import numpy as np
        >>> import ordframe as of
        >>> counts = of.noise.Poisson(level=2, absolute=True).apply(np.full(50_000, 4.0), rng=0)
        >>> bool((counts % 1 == 0).all()), round(float(counts.mean()), 1)
        (True, 4.0)
    """

    def sample(self, signal: Array, times: Array, rng: np.random.Generator) -> Array:
        """The limit of many counts."""
        return np.sqrt(signal / self._mean(signal)) * rng.standard_normal(signal.shape)

    def corrupt(self, signal: Array, sd: Array, rng: np.random.Generator) -> Array:
        """The runs as counted, in the signal's unit. `sd` is a column: the noise in each run."""
        worth = sd**2 / self._mean(signal)
        counted = worth > 1e-15 * signal.max(axis=1, keepdims=True)
        counts = rng.poisson(np.where(counted, signal / np.where(counted, worth, 1), 0))
        return np.where(counted, worth * counts, signal)

    @staticmethod
    def _mean(signal: Array) -> Array:
        if signal.min() < 0 or not signal.any(axis=1).all():
            raise ValueError(
                "Counts need a signal that is nowhere negative. Shift the model's values, or drop "
                "their sign."
            )
        return signal.mean(axis=1, keepdims=True)
