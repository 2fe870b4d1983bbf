"""The published test: a bootstrap with generalized moment selection (Andrews & Soares 2010)."""

import math

import numpy as np

from ordframe._checks import Array
from ordframe._compile import Kernel, helper
from ordframe.inference.scoring import Evidence
from ordframe.ordinal.majorization import partial_sums

_VALUES_PER_CHUNK = 2**20


def multinomial_test(p: Array, q: Array, n_resamples: int, rng: np.random.Generator) -> Evidence:
    """Test that the source of counts `p` majorizes that of counts `q`, both drawn independently."""
    n_p, n_q = int(p.sum()), int(q.sum())
    n_eff = n_p * n_q / (n_p + n_q)
    # Patterns that neither side has seen stay unseen in every resample.
    seen = min(p.size, max(int(np.count_nonzero(counts)) for counts in (p, q)) + 1)
    p, q = (np.sort(counts)[::-1][:seen] for counts in (p, q))
    upper, lower = np.cumsum(p)[:-1] / n_p, np.cumsum(q)[:-1] / n_q
    gaps = upper - lower
    sigma = np.sqrt(upper * (1 - upper) / n_p + lower * (1 - lower) / n_q).clip(1 / n_eff)
    remaining = np.flatnonzero(np.minimum(upper, lower) < 1 - 1 / n_eff)
    if not remaining.size:
        return Evidence(0.0, np.zeros(n_resamples))
    z = (gaps / sigma)[remaining]
    near_binding = z <= math.sqrt(max(math.log(n_eff), 0))
    selected = remaining[near_binding] if near_binding.any() else remaining

    null = np.empty(n_resamples)
    chunk = max(1, _VALUES_PER_CHUNK // seen)
    for start in range(0, n_resamples, chunk):
        size = min(chunk, n_resamples - start)
        curves = [partial_sums(resample(counts, size, rng))[:, selected] for counts in (p, q)]
        recentred = curves[0] / n_p - curves[1] / n_q - gaps[selected]
        null[start : start + size] = (recentred / sigma[selected]).min(axis=1)
    return Evidence(float(z.min()), null)


def resample(counts: Array, size: int, rng: np.random.Generator) -> Array:
    """`size` multinomial draws with the total and the proportions of `counts`.

    Independent Poisson counts are multinomial given their total. So each cell is looked up in a
    Poisson table, aiming a little short, and the few missing items are then dealt one by one.
    That is exact, and several times faster than a binomial draw per cell.
    """
    total = int(counts.sum())
    if not 100 <= total <= min(25 * counts.size**2, 2**31 - 1):  # Dealing would dominate.
        return rng.multinomial(total, counts / total, size)
    draws = np.empty((size, counts.size), np.int32)
    _poissonized_multinomial(counts / total, total, rng, draws)
    return draws


@helper
def _guide(cumulative: Array, guide: Array) -> None:
    """For each even slice of [0, 1), the first index at which a search need start."""
    index = 0
    for i in range(guide.size):
        while cumulative[index] <= i / guide.size:
            index += 1
        guide[i] = index


@Kernel
def _poissonized_multinomial(p: Array, total: int, rng: np.random.Generator, draws: Array) -> None:
    means = p * (total - 1.5 * math.sqrt(total))
    # Nine standard deviations and more leave out less than a double's rounding.
    firsts = np.maximum(means - 9 * np.sqrt(means), 0).astype(np.int64)
    widths = (18 * np.sqrt(means)).astype(np.int64) + 30
    starts = np.cumsum(widths) - widths
    tables, guides = np.empty(widths.sum()), np.empty(widths.sum(), np.int64)
    for cell in range(p.size):
        table = tables[starts[cell] : starts[cell] + widths[cell]]
        mass, table[0] = 1.0, 1.0
        for i in range(1, table.size):
            mass *= means[cell] / (firsts[cell] + i)
            table[i] = table[i - 1] + mass
        table /= table[-1]
        _guide(table, guides[starts[cell] : starts[cell] + widths[cell]])
    cells, cell_guide = np.cumsum(p) / np.cumsum(p)[-1], np.empty(8 * p.size, np.int64)
    _guide(cells, cell_guide)

    for draw in draws:
        missing = -1
        while missing < 0:
            missing = total
            for cell in range(p.size):
                u, start = rng.random(), starts[cell]
                index = guides[start + int(u * widths[cell])]
                while tables[start + index] <= u:
                    index += 1
                draw[cell] = firsts[cell] + index
                missing -= firsts[cell] + index
        for _ in range(missing):
            u = rng.random()
            cell = cell_guide[int(u * cell_guide.size)]
            while cells[cell] <= u:
                cell += 1
            draw[cell] += 1
