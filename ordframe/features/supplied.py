"""Features of a user's own."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ordframe._util.checks import Array, read_only
from ordframe._util.streams import stream
from ordframe.features.base import NO_DELAY, Block, Trait
from ordframe.features.gridded import Gridded
from ordframe.measures import Measure

_MOST_NUMBERS = 100  # More is a series, and no summary of one.


@dataclass(frozen=True)
class Supplied(Block):
    """A measure, or a function of one series that gives `size` numbers.

    It is given normal scores, so a fit stays invariant under increasing transformations.
    """

    function: Callable[[Array], Any]
    name: str
    size: int

    @property
    def delay_of_feature(self) -> Array:
        return np.full(self.size, NO_DELAY)

    def __call__(self, records: Sequence[Gridded]) -> Array:
        found = [_values(self.function, record) for record in records]
        if any(each.shape[1] != self.size or not np.isfinite(each).all() for each in found):
            raise ValueError(
                f"The feature {self.name} must give as many finite numbers for any series. "
                "A gap in a record is NaN, so use functions such as numpy.nanmean."
            )
        return np.average(found, axis=0, weights=[record.present.sum() for record in records])

    def traits(self, features: Array) -> Iterable[Trait]:
        for index in range(self.size):
            name = self.name if self.size == 1 else f"{self.name}[{index}]"
            low, high = (f"{name} is too low", ""), (f"{name} is too high", "")
            yield Trait(self.name, name, [NO_DELAY], features[:, [index]], low, high)


def supplied_blocks(given: Sequence[Any], record: Gridded, taken: Iterable[str]) -> list[Block]:
    """`record` shows how many numbers each gives. None gets one of the `taken` names."""
    names, blocks = list(taken), list[Block]()
    for function in given:
        name = base = getattr(function, "__name__", type(function).__name__).strip("<>")
        for number in range(2, len(names) + 2):
            name = f"{base}_{number}" if name in names else name
        names.append(name)
        blocks.append(Supplied(function, name, _values(function, record).shape[1]))
    return blocks


def checked_features(given: Any) -> tuple[Any, ...]:
    listed = tuple(given) if isinstance(given, list | tuple) else () if given is None else (given,)
    for each in listed:
        if isinstance(each, type) or not callable(each):
            raise ValueError(
                "features must be measures, such as measures.Irreversibility(d=4), or functions "
                f"of one series, and {each!r} is neither."
            )
    return listed


def _values(function: Callable[[Array], Any], record: Gridded) -> Array:
    scores = np.where(record.present, record.scores.astype(float), np.nan)
    if isinstance(function, Measure):
        return function.of_runs(scores, stream(0, "ties of a feature"))[:, None]
    rows = [np.ravel(np.asarray(function(run), float)) for run in read_only(scores)]
    if len({row.size for row in rows}) > 1 or not 0 < rows[0].size <= _MOST_NUMBERS:
        raise ValueError(f"{function} must give 1 to {_MOST_NUMBERS} numbers, as many each time.")
    return np.array(rows)
