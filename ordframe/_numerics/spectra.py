"""Finds a cycle that stands clear of a record's spectrum."""

import numpy as np

from ordframe._util.checks import Array

_BANDS = (1, 3, 9, 27)  # In frequencies. A pure cycle fills one, and a damped one many.
_SIDE, _LEAST_SIDE = 3, 8  # A band's background is so many bands on each side, or frequencies.
_FALSE_ALARMS = 0.01  # For each band, if the spectrum were flat. Its slope only lowers that.
_LEAST_SHARE = 0.03  # Of the variance. A moving average has side lobes, but they hold less.
_FEWEST_CYCLES = 5  # Red noise often swings a few times over a record.


def period_of(values: Array) -> float | None:
    """In samples: that of the strongest peak that is above the spectrum on both sides of it."""
    from scipy.special import fdtri

    power = np.abs(np.fft.rfft(np.nan_to_num(values - np.nanmean(values)))) ** 2
    level = 1 - _FALSE_ALARMS / power.size
    strongest, period = _LEAST_SHARE * power.sum(), None
    for band in _BANDS:
        side = max(_SIDE * band, _LEAST_SIDE)
        sums = np.convolve(power, np.ones(band), "valid")[: max(power.size - band + 1, 0)]
        for first in np.flatnonzero(sums > strongest):
            below, above = (
                power[max(first - 1 - side, 1) : first - 1],
                power[first + band + 1 :][:side],
            )
            if first < _FEWEST_CYCLES or sums[first] <= strongest:
                continue
            limits = (
                x.mean() * fdtri(2 * band, 2 * x.size, level) for x in (below, above) if x.size
            )
            if sums[first] / band > max(limits):
                weights = power[first : first + band] ** 2
                frequency = np.average(np.arange(first, first + band), weights=weights)
                strongest, period = sums[first], float(values.size / frequency)
    return period
