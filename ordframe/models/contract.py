"""The contract between the engine and a model.

Models form a tree: a sum holds its parts, and a wrapper the model inside it. Every node answers
through four members. `DynamicalModel` gives each a default, so a user writes `ensemble` alone.

- `_clock` says how the model keeps time.
- `_with_step(step)` is the same model, with `step` between its samples.
- `_parts` are the models inside it, by the path of their fields.
- `_runs_at(request, rng)` gives a run for each row of times, or None to be served through
  `ensemble`. It is called through `runs.runs_at`, which checks what it gives.

A model that knows its mean and standard deviation exactly may also declare them, as `_moments`.

They start with an underscore so that no field of a user's model can take their place.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from ordframe._util.checks import Array
from ordframe._util.fields import Varied, distinct_rows, inside, is_shared, rows_of


class Clock(NamedTuple):
    """How a model keeps time.

    Attributes:
        dt: The model time between samples; None if it has no values between its steps.
        unit: That of model time, if it has a name.
        start: For a forced model, its time at the first sample of a record with no times.
        tick: The time that one step of a forced map takes.
        follows_record: Whether a run is made for one record's span, as a trend's or a forced
            model's is. If not, any stretch of a longer run would do.
    """

    dt: float | None = None
    unit: str | None = None
    start: float | None = None
    tick: float = 1.0
    follows_record: bool = False

    @property
    def is_forced(self) -> bool:
        return self.start is not None

    @property
    def step(self) -> float:
        return self.dt or self.tick


@dataclass(frozen=True, eq=False)
class Request:
    """The runs that are wanted of a model.

    Attributes:
        times: A row for each run, ascending in model time.
        varied: Each run's own values of some fields.
        window: The times of the record's first and last sample, as one row or one for each run.
            Smoothing and age errors ask for times beyond them.
        shares, ticks: How far through the window each reading lies, and the step that a model
            with only whole steps has then reached.
    """

    times: Array
    varied: Varied
    window: Array
    shares: Array
    ticks: Array

    @classmethod
    def of(cls, times: Array, varied: Varied | None = None) -> Request:
        """For a record that was measured at just these times."""
        first = times[0] - times[0, 0]
        window = distinct_rows(times)[:, [0, -1]]
        return cls(times, varied or {}, window, first / (first[-1] or 1), np.arange(first.size))

    @classmethod
    def even(cls, clock: Clock, n: int, n_runs: int) -> Request:
        times = (clock.start or 0.0) + clock.step * np.arange(n)
        return cls.of(np.broadcast_to(times, (n_runs, n)))

    def __len__(self) -> int:
        return len(self.times)

    def __getitem__(self, rows: Array) -> Request:
        """For the runs with these indices."""
        times = self.times[: rows.size] if is_shared(self.times) else self.times[rows]
        window = self.window if len(self.window) == 1 else self.window[rows]
        return replace(self, times=times, varied=rows_of(self.varied, rows), window=window)

    def inside(self, path: str) -> Request:
        """For one of the model's parts."""
        return replace(self, varied=inside(self.varied, path))

    def at(self, times: Array) -> Request:
        """At other times: one row, or a row for each run."""
        return replace(self, times=np.broadcast_to(times, (len(self), times.shape[-1])))

    def retimed(self, convert: Callable[[Array], Array]) -> Request:
        """On another clock."""
        return replace(self.at(convert(distinct_rows(self.times))), window=convert(self.window))

    def column(self, model: Any, name: str) -> Array:
        """A field's value, as one row or a row for each run."""
        return np.reshape(self.varied.get(name, getattr(model, name)), (-1, 1))

    def shares_of_window(self) -> Array:
        """The times, from 0 at the record's first sample to 1 at its last."""
        first, length = self.window[:, :1], np.diff(self.window)
        return (distinct_rows(self.times) - first) / np.where(length > 0, length, 1)
