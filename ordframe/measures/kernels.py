"""Compiled sums over the symbols of windows. A negative symbol is a window that touches a gap."""

import math

import numpy as np

from ordframe._numerics.kernel import Kernel
from ordframe._util.checks import Array


@Kernel
def add_up(symbols: Array, weights: Array, totals: Array) -> None:
    """`symbols` is (kinds, runs, windows). Empty `weights` stand for ones."""
    for kind in symbols:
        for row in range(len(kind)):
            own, total = kind[row], totals[row]
            if weights.size:
                for i in range(own.size):
                    if own[i] >= 0:
                        total[np.uint32(own[i])] += weights[row, i]
            else:
                for symbol in own:
                    if symbol >= 0:
                        total[np.uint32(symbol)] += 1


@Kernel
def add_up_sliding(symbols: Array, weights: Array, size: int, step: int, totals: Array) -> None:
    """The totals of each `size` windows in a row, `step` apart, as they enter and leave."""
    n_symbols = totals.shape[1]
    # `lost` keeps what rounding drops, so that a huge weight leaves no trace when it has gone.
    sums, lost, counts = np.zeros(n_symbols), np.zeros(n_symbols), np.zeros(n_symbols, np.int64)
    low = high = 0
    for row in range(len(totals)):
        start = row * step
        for sign, first, last in ((-1, low, min(start, high)), (1, max(high, start), start + size)):
            for i in range(first, last):
                change = sign * (weights[i] if weights.size else 1.0)
                for symbol in symbols[:, i]:
                    if symbol >= 0:
                        old = sums[symbol]
                        sums[symbol] = new = old + change
                        lost[symbol] += (old - (new - (new - old))) + (change - (new - old))
                        counts[symbol] += sign * (change != 0)
                        if not counts[symbol]:
                            sums[symbol] = lost[symbol] = 0.0
        low, high = start, start + size
        for symbol in range(n_symbols):
            totals[row, symbol] = max(sums[symbol] + lost[symbol], 0.0)


@Kernel
def sliding_shannon(symbols: Array, n_symbols: int, size: int, step: int, found: Array) -> None:
    """Keeps the sum of c ln c over the counts (Unakafova & Keller 2013), as a whole number."""
    scale = 2.0**62 / (size * math.log(size) + 1)  # In which it cannot drift.
    logs = np.log(np.maximum(np.arange(size + 1), 1))
    table = (np.arange(size + 1) * logs * scale).astype(np.int64)
    counts = np.zeros(n_symbols, np.int64)
    total = n = low = high = 0
    for row in range(found.size):
        start = row * step
        for i in range(low, min(start, high)):
            if symbols[i] >= 0:
                count = counts[symbols[i]]
                total, n = total + table[count - 1] - table[count], n - 1
                counts[symbols[i]] = count - 1
        for i in range(max(high, start), start + size):
            if symbols[i] >= 0:
                count = counts[symbols[i]]
                total, n = total + table[count + 1] - table[count], n + 1
                counts[symbols[i]] = count + 1
        low, high = start, start + size
        found[row] = (table[n] - total) / (scale * n) if n else np.nan


@Kernel
def variances(windows: tuple[Array, ...], found: Array) -> None:
    """`windows[k]` holds the k-th values, as (runs, windows)."""
    for row in range(len(found)):
        for i in range(found.shape[1]):
            first, total, squares = windows[0][row, i], 0.0, 0.0
            for each in windows:
                move = each[row, i] - first  # So that an offset costs no digits.
                total, squares = total + move, squares + move * move
            found[row, i] = (squares - total * total / len(windows)) / len(windows)


@Kernel
def sample_ties(runs: Array, lags: tuple[int, ...], stride: int, shares: Array) -> None:
    """The share of each row's windows that hold equal values, from every `stride`-th."""
    for row in range(len(runs)):
        run, n, n_tied = runs[row], 0, 0
        for start in range(0, run.size - lags[-1], stride):
            tied = False
            for a in range(len(lags)):
                for b in range(a):
                    tied |= run[np.uint64(start + lags[a])] == run[np.uint64(start + lags[b])]
            n, n_tied = n + 1, n_tied + tied
        shares[row] = n_tied / max(n, 1)


@Kernel
def count_patches(
    image: Array, offsets: tuple[int, ...], reach: tuple[int, int], counts: Array
) -> int:
    """Add the patches that hold no gap to `counts`, by inversion code; return how many tie."""
    height, width = image.shape
    codes, flags = np.empty(width - reach[1], np.uint32), np.empty(width - reach[1], np.uint32)
    n_tied, flat = 0, image.ravel()
    for row in range(height - reach[0]):
        x = flat[row * width :]
        for i in range(codes.size):
            code, tied, finite = 0, False, True
            for a in range(len(offsets) - 1, -1, -1):
                later, larger = x[np.uint64(i + offsets[a])], 0
                finite &= later == later
                for b in range(a):
                    larger += x[np.uint64(i + offsets[b])] > later
                    tied |= x[np.uint64(i + offsets[b])] == later
                code = code * (a + 1) + larger if a else code
            codes[i], flags[i] = code, finite + 2 * (finite & tied)
        for i in range(codes.size):
            counts[codes[i]] += flags[i] & 1
            n_tied += flags[i] >> 1
    return n_tied
