"""The sharpest peak of the periodogram, which tells a pure cycle from a damped one."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from ordframe._numerics.spectra import sharpest_lines
from ordframe._util.checks import Array
from ordframe.features.base import NO_DELAY, Block, Trait
from ordframe.features.gridded import Gridded

_LEAST = 1e-6  # Keeps a logarithm finite.


@dataclass(frozen=True)
class SpectralLine(Block):
    """In logarithms: the peak's prominence, share of the variance, and frequency."""

    @property
    def delay_of_feature(self) -> Array:
        return np.full(3, NO_DELAY)

    def __call__(self, records: Sequence[Gridded]) -> Array:
        lines = sharpest_lines(max(records, key=lambda each: each.present.sum()).scores)
        return np.log(np.column_stack([lines.prominence, lines.share, lines.cycles]) + _LEAST)

    def traits(self, features: Array) -> Iterable[Trait]:
        blunt = "the record's cycle is less regular", "a damped oscillator could show that"
        sharp = "the record has a more regular cycle", "a sum with a cycle could show that"
        yield Trait("memory", "sharpest spectral peak", [NO_DELAY], features[:, :1], blunt, sharp)
