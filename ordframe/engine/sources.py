"""Where runs come from."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field

import numpy as np

from ordframe._numerics.grids import are_whole
from ordframe._numerics.time_units import conversion
from ordframe._util.checks import Array
from ordframe._util.fields import distinct_rows, inside
from ordframe.engine.chunks import Chunk
from ordframe.engine.sampling import Sampling
from ordframe.models.base import DynamicalModel, interval_of, keeps_time, on_clock, time_unit_of
from ordframe.models.runs import runs_at, scales_of
from ordframe.models.stored import Stored, stretch_starts
from ordframe.models.wrappers import innermost

_GOLDEN_RATIO = (1 + 5**0.5) / 2


class Source(ABC):
    """Serves runs at the times that it is told."""

    @property
    def is_continuous(self) -> bool:
        """Whether it has values at any time. If not, it is told whole numbers of its own steps."""
        return True

    @abstractmethod
    def runs(self, positions: Array, chunk: Chunk, rng: np.random.Generator) -> Array:
        """A run for each row of `positions`, which are in steps of the record's grid."""

    @abstractmethod
    def scales(self, runs: Array, chunk: Chunk) -> Array | float:
        """What a relative noise level of 1 means for each run."""


@dataclass(frozen=True, eq=False)
class ModelSource(Source):
    """A model whose interval is the record's step.

    Position p is the model time `start + p * step`; and with `offsets`, later by the run's own.
    """

    model: DynamicalModel
    start: float = field(default=0.0, kw_only=True)
    step: float | None = field(default=None, kw_only=True)
    offsets: Array | None = field(default=None, kw_only=True)

    @property
    def is_continuous(self) -> bool:
        return interval_of(self.model) is not None

    def runs(self, positions: Array, chunk: Chunk, rng: np.random.Generator) -> Array:
        rows = distinct_rows(positions)
        self.check_can_serve(rows)
        times = rows * step if (step := self.step or interval_of(self.model)) else rows
        if self.offsets is not None:
            times = times + self.offsets[chunk.rows, None]
        elif self.start:
            times = times + self.start
        varied = inside(chunk.varied, "model")
        return runs_at(self.model, np.broadcast_to(times, positions.shape), varied, rng)

    def check_can_serve(self, rows: Array) -> None:
        if not (self.is_continuous or rows.dtype.kind == "i" or are_whole(rows - rows[:1, :1])):
            raise ValueError(
                f"{self.model} has no values between its steps, so it cannot be read at other "
                "times. Leave out the observation step that moves them, or use a model with a dt."
            )

    def scales(self, runs: Array, chunk: Chunk) -> Array:
        return scales_of(self.model, runs, inside(chunk.varied, "model"))


def source_for(
    model: DynamicalModel, sampling: Sampling, at_least: int, slowest: float = 1.0
) -> ModelSource:
    """A forced model runs at the record's times. A stored one offers `at_least` separate stretches.

    `slowest` is the least time scale that its runs will be given.
    """
    if not keeps_time(model):
        return ModelSource(model)
    dt = interval_of(model)
    positions = sampling.ticks if dt is None else sampling.positions
    if isinstance(stored := innermost(model), Stored):
        starts = stretch_starts(stored, float(np.ptp(positions)) * (dt or 1) / slowest, at_least)
        # A prefix of them is then spread over the whole run.
        starts = starts[np.argsort(np.arange(starts.size) * _GOLDEN_RATIO % 1)]
        return ModelSource(model, offsets=starts - positions[0] * (dt or 1))
    if not sampling.is_timed:
        model, start = on_clock(model, None, 1.0)
        return ModelSource(model, start=start)
    factor = model_time_per_unit(model, sampling.unit)
    step, first = factor * sampling.step, factor * sampling.start
    if dt is None:
        ratio = float(np.ptp(sampling.positions) / np.ptp(positions))
        drift = sampling.positions - ratio * positions
        if np.ptp(drift) > 0.1 * ratio:
            raise ValueError(f"{model} takes whole steps in time, so it needs an even record.")
        step, first = ratio * step, first + drift[0] * step
    model, start = on_clock(model, first, step)
    return ModelSource(model, start=start, step=step)


def model_time_per_unit(model: DynamicalModel, unit: str | float | None) -> float:
    own = time_unit_of(model)
    if unit is None and own is not None:
        raise ValueError(
            f"The model counts time in {own}, and the record's unit is not stated. "
            "Give its unit, such as 'yr', 'kyr' or 'Ma'."
        )
    return conversion(unit, own or unit) if isinstance(unit, str) else unit or 1.0


@dataclass(frozen=True, eq=False)
class SharedSource(ModelSource):
    """Long runs of the model, from which each record takes the stretch that it needs."""

    long_runs: Array

    def runs(self, positions: Array, chunk: Chunk, rng: np.random.Generator) -> Array:
        ticks = np.rint(positions[0] - positions[0, 0]).astype(np.int64)
        return self.long_runs[chunk.rows[0] : chunk.rows[-1] + 1].take(ticks, axis=1)


@dataclass(frozen=True, eq=False)
class SeriesSource(Source):
    """One run: a series' own measurements, at its own times."""

    measurements: Array

    def runs(self, positions: Array, chunk: Chunk, rng: np.random.Generator) -> Array:
        # Windows that touch a gap are masked out; the filler only keeps the arithmetic finite.
        values = self.measurements
        return np.where(np.isnan(values), np.nanmean(values), values)[None]

    def scales(self, runs: Array, chunk: Chunk) -> float:
        return float(runs.std())
