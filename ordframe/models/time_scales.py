"""The time scales that a record can show, from its step and its span."""

from typing import Any

Ranges = dict[str, Any]
LogRange = tuple[float, float, str]

_FASTEST_RATE = 3.0  # Per step. Neighbours then have a correlation of 0.05, as if there were none.
_FEWEST_MEMORIES = 2.0  # In the span. A longer memory looks like a random walk.
_SHORTEST_PERIOD = 2.0  # In steps. A shorter one is aliased.
_FEWEST_PERIODS = 4.0  # In the span. Red noise often swings a few times.
# One swing of a flow or a diffusion lasts so many steps, and the span holds at least so many. A
# solver's cost grows as the swings get shorter.
_STEPS_IN_A_SWING, _FEWEST_SWINGS = (2.5, 100.0), 10.0


def rates(step: float, span: float) -> LogRange:
    return _FEWEST_MEMORIES / span, _FASTEST_RATE / step, "log"


def periods(step: float, span: float) -> LogRange:
    shortest = _SHORTEST_PERIOD * step
    return shortest, max(span / _FEWEST_PERIODS, 2 * shortest), "log"


def time_scales(step: float, span: float, swing: float) -> LogRange:
    """For a model that takes about `swing` of its own time units to rise and fall once."""
    shortest, longest = (count * step for count in _STEPS_IN_A_SWING)
    longest = max(min(longest, span / _FEWEST_SWINGS), 2 * shortest)
    return shortest / swing, longest / swing, "log"
