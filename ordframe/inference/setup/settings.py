"""How to test."""

import math
from dataclasses import dataclass

from ordframe._util.checks import choice, number, whole

METHODS = ("monte_carlo", "permutation", "multinomial")
MOST_THREADS = 1024


@dataclass(frozen=True)
class Settings:
    """`majorization_test` explains each field."""

    method: str = "auto"
    n_resamples: int = 999
    alpha: float = 0.05
    sampling: str = "auto"
    block_length: int | None = None
    reference_length: int | None = None
    nan_policy: str = "raise"
    threads: int = 1

    def __post_init__(self) -> None:
        choice("method", self.method, ("auto", *METHODS))
        choice("sampling", self.sampling, ("auto", "record", "grid"))
        number("alpha", self.alpha, 0, 1, strict=True)
        limits = {"n_resamples": 10**7, "block_length": 10**9, "reference_length": 10**8}
        for name, limit in (limits | {"threads": MOST_THREADS}).items():
            if getattr(self, name) is not None or name in ("n_resamples", "threads"):
                object.__setattr__(self, name, whole(name, getattr(self, name), 1, limit))
        if 1 / (self.n_resamples + 1) > self.alpha:
            raise ValueError(
                f"With n_resamples={self.n_resamples} no p-value can reach alpha={self.alpha:g}. "
                f"Use at least {self.fewest_runs} resamples."
            )

    @property
    def fewest_runs(self) -> int:
        """With fewer, no p-value can reach alpha."""
        return math.ceil(1 / self.alpha - 1e-9) - 1
