"""Tells a code for a missing value by how it stands apart from the values."""

import re
from collections.abc import Sequence

import numpy as np

from ordframe._util.checks import Array

_ALL_NINES = (99, 99.9, 99.99, 99.999, 999, 999.9, 999.99, 999.999, 9999, 9999.9, 9999.99, 99999)
_USUAL = np.array([*_ALL_NINES, 999999, 999.25, 32767, 32768, 1e20, 1e30, 9.96921e36])
_MOST_CODES = 3  # At either end.
_LEAST_OTHERS = 6


def mentioned_in(prose: str) -> list[float]:
    """The codes in lines such as "Missing_Value: -999"."""
    words = r"(?:missing|fill|no)[ _]?(?:value|data)s?\b[^\d\n,]{0,20}?"
    return [float(code) for code in re.findall(rf"{words}(-?\d+(?:\.\d+)?)", prose, re.I)]


def cautions_of_codes(
    values: Array, where: str, mentioned: Sequence[float] = (), *, may_be_signed: bool = False
) -> list[str]:
    """With `may_be_signed`, a lone negative value is nothing odd, as on a time axis."""
    ordered = _ends_and_sample(values)
    if ordered.size < 2:
        return []
    lowest, highest = _extremes(ordered), _extremes(ordered[::-1])
    found = {code for side in (lowest, highest) for code in side if _is_usual(code[0])}
    others = ordered[_count(lowest, found) : ordered.size - _count(highest, found)]
    margin = 0.05 * (others[-1] - others[0]) if others.size else np.inf
    inside = (others[0] - margin, others[-1] + margin) if others.size else (-np.inf, np.inf)
    found = {code for code in found if not inside[0] <= code[0] <= inside[1]}

    rest = ordered[sum(n for _, n in lowest[:-1]) : ordered.size - sum(n for _, n in highest[:-1])]
    if np.unique(rest[:: rest.size // 1000 + 1]).size >= _LEAST_OTHERS:
        for side in (lowest, highest):
            found |= _set_apart(side, rest[-1] - rest[0])
        negative = [code for code in lowest if code[0] < 0]
        is_lone = len(negative) <= 2 and not may_be_signed
        if is_lone and all(_is_round(value) and value <= -1 for value, _ in negative):
            # A scale that merely dips below zero does so evenly, and ever more rarely.
            found |= set(negative) if [v for v, _ in negative] != [-2, -1] else set()
    found |= {(code, n) for code in mentioned if (n := int(np.count_nonzero(values == code)))}
    return [
        f"{where} holds {code:.9g} in {count:,} rows, which looks like a missing-value code. "
        f"If it is, give missing={code:.9g}."
        for code, count in sorted((float(f"{v:.7g}") if v % 1 else v, n) for v, n in found)
    ]


def _ends_and_sample(values: Array) -> Array:
    """In order: every value near either end, and a sample of those between, which spares a sort."""
    sample = values[:: values.size // 10_000 + 1]
    distinct = np.unique(sample[~np.isnan(sample)])
    if distinct.size < 4 * _MOST_CODES:
        return np.sort(values[~np.isnan(values)])
    low, high = distinct[_MOST_CODES], distinct[-1 - _MOST_CODES]
    ends = values[(values <= low) | (values >= high)]
    return np.sort(np.concatenate([ends, sample[(sample > low) & (sample < high)]]))


def _extremes(ordered: Array) -> list[tuple[float, int]]:
    """The first few distinct values, with their counts."""
    found, start, size = list[tuple[float, int]](), 0, ordered.size
    ascending = ordered if ordered[0] <= ordered[-1] else ordered[::-1]
    while start < size and len(found) <= _MOST_CODES:
        value = ordered[start]
        count = int(np.searchsorted(ascending, value, "right") - np.searchsorted(ascending, value))
        found.append((float(value), count))
        start += count
    return found


def _count(side: list[tuple[float, int]], codes: set[tuple[float, int]]) -> int:
    """How many values from this end are all codes."""
    total = 0
    for code in side:
        if code not in codes:
            break
        total += code[1]
    return total


def _set_apart(side: list[tuple[float, int]], spread: float) -> set[tuple[float, int]]:
    """The values beyond a gap that is wide for the rest. An outlier is seldom round or repeated."""
    for k in range(len(side) - 1, 0, -1):
        gap, beyond = abs(side[k][0] - side[k - 1][0]) / spread, side[:k]
        if all(
            gap > 100 or (gap > 1 and count >= 3) or (gap > 3 and (_is_round(value) or count > 1))
            for value, count in beyond
        ):
            return set(beyond)
    return set()


def _is_usual(value: float) -> bool:
    return bool(np.isclose(abs(value), _USUAL, rtol=1e-6, atol=0).any())


def _is_round(value: float) -> bool:
    """One digit, or one digit repeated: -1, -200, 8888, -9.99, 7999."""
    digits = f"{abs(value):.5e}".partition("e")[0].replace(".", "").rstrip("0")
    return re.fullmatch(r"\d?|(\d)\1\1+|99|\d999", digits) is not None
