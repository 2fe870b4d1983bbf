"""The most general Gaussian noise that the majorization theorem covers."""

from dataclasses import dataclass

import numpy as np

from ordframe._util.checks import Array, number
from ordframe.noise.base import NoiseModel


@dataclass(frozen=True)
class GapDependent(NoiseModel):
    """Noise equicorrelated within a window, set by its sorted gaps; for the premise check only.

    With g the mean gap between the window's sorted values, over the signal's scale, the standard
    deviation is `level * g**power` and the correlation `rho * exp(-g)`. Override `scale` and
    `correlation` for another dependence. It is drawn window by window, so `apply` is refused.

    Args:
        rho: From -1 to 1. In windows of d values the correlation must stay at least -1 / (d - 1).
        power: At least 0.

    Example:
        More of this noise never makes the patterns more orderly.

        >>> import ordframe as of
        >>> noise = of.noise.GapDependent(rho=0.3, power=1)
        >>> of.check_premise(of.models.OrnsteinUhlenbeck(), noise, d=3, n=20_000, rng=0).holds
        True
    """

    rho: float = 0.5
    power: float = 0.5

    def __post_init__(self) -> None:
        super().__post_init__()
        number("rho", self.rho, -1, 1)
        number("power", self.power, 0)

    def scale(self, gaps: Array) -> Array:
        """The standard deviation at level 1 of each window, from its d - 1 gaps (last axis)."""
        return gaps.mean(axis=-1) ** self.power

    def correlation(self, gaps: Array) -> Array:
        """The correlation within each window, from -1 / (d - 1) to 1."""
        return self.rho * np.exp(-gaps.mean(axis=-1))

    def sample(self, signal: Array, times: Array, rng: np.random.Generator) -> Array:
        """Refused: this noise has no series of its own. See `sample_windows`."""
        raise ValueError(
            "Gap-dependent noise is drawn window by window, so it cannot be added to a series. "
            "Use it with the premise check alone, or choose another noise."
        )

    def sample_windows(self, windows: Array, rng: np.random.Generator) -> Array:
        """Noise at level 1 for windows given in units of the signal's scale."""
        d = windows.shape[-1]
        gaps = np.diff(np.sort(windows, axis=-1), axis=-1)
        rho = np.asarray(self.correlation(gaps))[..., None]
        if not ((rho >= -1 / (d - 1)) & (rho <= 1)).all():
            raise ValueError(f"A correlation shared by {d} values must lie in [-1/{d - 1}, 1].")
        draws = rng.standard_normal(windows.shape)
        mean = draws.mean(axis=-1, keepdims=True)
        correlated = np.sqrt(1 - rho) * (draws - mean) + np.sqrt(1 + (d - 1) * rho) * mean
        return np.asarray(self.scale(gaps))[..., None] * correlated
