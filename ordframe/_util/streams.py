"""What `rng` means everywhere: None, a seed, a SeedSequence or a Generator."""

import hashlib
from typing import TypeAlias

import numpy as np

RandomLike: TypeAlias = int | np.random.Generator | np.random.SeedSequence | None


def seed_of(rng: RandomLike) -> int:
    """Reduce `rng` to one integer. A Generator is advanced, as a draw from it would."""
    try:
        return int.from_bytes(np.random.default_rng(rng).bytes(16))
    except (TypeError, ValueError):
        raise ValueError(
            f"rng must be None, a whole number of at least 0 or a numpy Generator, not {rng!r}."
        ) from None


def stream(seed: int, *purpose: object) -> np.random.Generator:
    """The generator for one purpose.

    Streams of different purposes are independent, so a model, its noise and a test may all be
    given the same seed, and work may be done in any order.
    """
    digest = hashlib.sha256(repr((seed, *map(str, purpose))).encode()).digest()
    # SFC64 draws normals about a quarter faster than NumPy's default.
    return np.random.Generator(np.random.SFC64(int.from_bytes(digest)))
