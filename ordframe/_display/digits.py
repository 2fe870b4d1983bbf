"""Numbers in words, to the digits that their errors support."""

import math


def to_error(value: float, error: float) -> str:
    """Down to the second digit of `error`. Without a usable error, to three digits."""
    if not (math.isfinite(value) and 0 < error < math.inf):
        return f"{value:.3g}"
    place = _magnitude(float(f"{error:.2g}")) - 1
    rounded = round(value, -place) + 0.0
    if -7 <= place <= 4:
        return f"{rounded:.{max(-place, 0)}f}"
    return f"{rounded:.{_magnitude(rounded) - place}e}" if rounded else "0"


def with_error(value: float, error: float) -> str:
    return f"{to_error(value, error)} ± {to_error(error, error)}"


def within(value: float, low: float, high: float) -> str:
    """To two digits of the interval's width; or of the value, if that is smaller."""
    return to_error(value, min(high - low, abs(value) or math.inf))


def span(low: float, high: float) -> str:
    return f"{within(low, low, high)} to {within(high, low, high)}"


def upper_bound(value: float) -> str:
    """To two digits, rounded up so that it still holds."""
    if not 0 < value < math.inf:
        return f"{value:g}"
    unit = 10.0 ** (_magnitude(value) - 1)
    return f"{math.ceil(round(value / unit, 6)) * unit:.2g}"


def pvalue(p: float, alpha: float) -> str:
    """To two digits, or as many as show on which side of alpha it lies."""
    texts = (f"{p:.{digits}g}" for digits in range(2, 17))
    return next((text for text in texts if (float(text) <= alpha) == (p <= alpha)), repr(p))


def time_taken(seconds: float) -> str:
    for unit, size in (("days", 86_400), ("hours", 3600), ("minutes", 60)):
        if seconds >= 2 * size:
            return f"{seconds / size:.0f} {unit}"
    return f"{seconds:.0f} s" if seconds >= 10 else f"{seconds:.2g} s"


def _magnitude(value: float) -> int:
    return math.floor(math.log10(abs(value)))
