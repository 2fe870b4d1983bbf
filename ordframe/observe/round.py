"""Rounding to a known step."""

from dataclasses import dataclass

import numpy as np

from ordframe._util.checks import Array, positive
from ordframe.observe.base import Step


@dataclass(frozen=True)
class Round(Step):
    """A value is written as the nearest multiple of `step`.

    It acts after the noise. Without it, a record's ties are matched only approximately.

    Args:
        step: In the unit of the model's values, above 0; 0.01 for two decimals.

    Example:
        >>> import numpy as np
        >>> import ordframe as of
        >>> values, times = np.array([[0.2, 0.7, 3.1]]), np.array([[0.0, 1.0, 2.0]])
        >>> of.observe.Round(0.5).after_noise(values, times, np.random.default_rng(0)).tolist()
        [[0.0, 0.5, 3.0]]
    """

    step: float

    _ignores_neighbours = True

    def __post_init__(self) -> None:
        positive("The rounding step", self.step)

    def after_noise(self, values: Array, times: Array, rng: np.random.Generator) -> Array:
        return self.step * np.rint(values / self.step)
