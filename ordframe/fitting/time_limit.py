"""Says early how long a fit will take, and stops one that would take too long."""

import os
from collections.abc import Iterable, Iterator
from time import monotonic
from typing import NamedTuple, TypeVar

from ordframe._display.digits import time_taken
from ordframe._util.checks import warn

Piece = TypeVar("Piece")
_SECONDS_TO_JUDGE = 5.0  # Long enough that a busy moment does not set the pace.
_MINUTES_TO_MENTION = 5.0


class TimeLimit(NamedTuple):
    """The limit is on `work`, which takes `multiple` times as long as the pieces that are timed."""

    minutes: float
    work: str = "Simulating this model"
    multiple: float = 1.0


def _clocks() -> tuple[float, float]:
    """Seconds by the wall, and of work by this process and its finished children."""
    return monotonic(), sum(os.times()[:4])


def _seconds_since(started: tuple[float, float]) -> float:
    """The lesser, since the wall's clock runs on through a pause, and threads add to the work."""
    return min(now - then for now, then in zip(_clocks(), started, strict=True))


def within_time(pieces: Iterable[Piece], total: int, limit: TimeLimit) -> Iterator[Piece]:
    """The pace is that after the first piece, whose time may go into compiling."""
    started, is_judged = _clocks(), False
    for done, piece in enumerate(pieces):
        if not done:
            started = _clocks()
        elif not is_judged and (taken := _seconds_since(started)) > min(
            _SECONDS_TO_JUDGE, 60 * limit.minutes / limit.multiple
        ):
            is_judged, seconds = True, limit.multiple * taken * total / done
            if seconds > 60 * limit.minutes:
                raise ValueError(
                    f"{limit.work} would take about {time_taken(seconds)}, and the limit "
                    f"is max_minutes={limit.minutes:g}. Raise that, or use more threads, fewer "
                    "n_runs, fewer records, or a shorter or coarser record."
                )
            if seconds > 60 * _MINUTES_TO_MENTION:
                warn(f"{limit.work} will take about {time_taken(seconds)}.")
        yield piece
