"""What the periodogram shows and the delays do not: a sharp peak, and the slowest swings."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from ordframe._numerics.spectra import periodograms, sharpest_lines
from ordframe._util.checks import Array
from ordframe.features.base import NO_DELAY, Block, Trait
from ordframe.features.gridded import Gridded

_LEAST = 1e-6  # Keeps a logarithm finite.
_BAND_EDGES = (1, 3, 7, 15)  # In cycles over the record. The longest delays see the faster ones.


@dataclass(frozen=True)
class Periodogram(Block):
    """In logarithms: the peak's prominence, share of the variance and frequency; and band powers.

    The peak tells a pure cycle from a damped one, and the bands tell long memory from short.
    """

    @property
    def delay_of_feature(self) -> Array:
        return np.full(2 + len(_BAND_EDGES), NO_DELAY)

    def __call__(self, records: Sequence[Gridded]) -> Array:
        power = periodograms(max(records, key=lambda each: each.present.sum()).scores)
        lines, total = sharpest_lines(power), power.sum(axis=1, keepdims=True) + _LEAST
        bands = np.diff(
            power[:, : _BAND_EDGES[-1]]
            .cumsum(axis=1)
            .take(np.subtract(_BAND_EDGES, 1), 1, mode="clip")
        )
        return np.log(
            np.column_stack([lines.prominence, lines.share, lines.cycles, bands / total]) + _LEAST
        )

    def traits(self, features: Array) -> Iterable[Trait]:
        blunt = "the record's cycle is less regular", "a damped oscillator could show that"
        sharp = "the record has a more regular cycle", "a sum with a cycle could show that"
        yield Trait("memory", "sharpest spectral peak", [NO_DELAY], features[:, :1], blunt, sharp)
